"""How much each place and slope looks like a bed: an echo that lines up, over a quiet background."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from gpr.arrays import Flags, Floats, Integers
from gpr.picking import constants
from gpr.picking.constants import CELLS_PER_PERIOD, STEPS_PER_DB
from gpr.picking.stacks import slant_stacks
from gpr.processing.migration.flight import air_path_ns
from gpr.processing.positions import unrecorded
from gpr.processing.traces import blocks, butterworth, filtered, quadrature, rows_of, running_mean, sample_at, smooth
from gpr.processing.tuning import period_ns, wavelength_m
from gpr.radargram import Radargram
from gpr.velocity import ICE_M_PER_US


@dataclass(frozen=True, eq=False)
class Evidence:
    """A section on a coarse grid: columns of about a wavelength, and cells of a quarter period.

    Attributes:
        stack: Works out `contrast`, which is slow and not always needed.
        level_db, background_db: The envelope with spreading made up for, and its background.
        above_db, below_db: The mean level over the periods just before, and the twelve that follow.
        bands: How many echoes keep one time all along the line.
        traces: The middle of each column among the section's traces.
        unit_slope: How many cells a bed at 45° descends in one column.
        usable: Where a bed could be told from the direct wave and the end of the record.
    """

    stack: Callable[[], NDArray[np.int8]]
    level_db: Floats
    background_db: Floats
    above_db: Floats
    below_db: Floats
    bands: int
    time_ns: Floats
    traces: Floats
    unit_slope: float
    usable: Flags
    migrated: bool

    @cached_property
    def contrast(self) -> NDArray[np.int8]:
        """Echo over background in half dB, as (columns, slopes, cells). Slopes are in whole cells per column."""
        return self.stack()

    @property
    def first_cell(self) -> float:
        """How many cells after time zero the grid starts."""
        return float(self.time_ns[0] / (self.time_ns[1] - self.time_ns[0]))

    @property
    def costs(self) -> tuple[float, float, float]:
        """The penalties of a path for a slope, a bend and a corner on this grid."""
        bend = constants.BEND_COST * min(8 / self.unit_slope, 1.5)
        return constants.SLOPE_COST / self.unit_slope**2, bend, constants.CORNER_COST

    def slope_index(self, path: Integers) -> Integers:
        steepest = self.contrast.shape[1] // 2
        return np.diff(path, prepend=2 * path[0] - path[min(1, len(path) - 1)]).clip(-steepest, steepest) + steepest

    def contrast_db(self, path: Integers, first_column: int = 0) -> Floats:
        """The contrast along a path, at the path's own slope."""
        columns = first_column + np.arange(len(path))
        contrast, level = (
            self.contrast[columns, self.slope_index(path), path] / STEPS_PER_DB,
            self.level_db[columns, path],
        )
        beside_a_point = level - ndimage.maximum_filter1d(level, 13) + constants.SIDE_LOBE_DB
        return np.minimum(contrast, beside_a_point).clip(0) * self.usable[columns, path]

    def slope(self, path: Integers) -> Floats:
        """The tangent of a path's dip."""
        return np.gradient(smooth(path.astype(float), 1.5)) / self.unit_slope if len(path) > 1 else np.zeros(len(path))

    def as_recorded(self, path: Integers, first_column: int = 0) -> tuple[Floats, Floats]:
        """The column at which each point of a path was heard, and the time in cells. Migration has moved both."""
        time, slope = smooth(path + self.first_cell, 1.5), self.slope(path) * self.migrated
        return first_column + np.arange(len(path)) + time * slope / self.unit_slope, time * np.hypot(1, slope)


# An editor picks one section again after every click.
_GATHERED: WeakKeyDictionary[Radargram, dict[bool, Evidence]] = WeakKeyDictionary()


def gather_evidence(section: Radargram, *, without_bands: bool = False) -> Evidence:
    """With `without_bands`, echoes that keep one time all along the line are subtracted first."""
    known = _GATHERED.setdefault(section, {})
    if without_bands not in known:
        known[without_bands] = _gather(section, without_bands)
    return known[without_bands]


def _gather(section: Radargram, without_bands: bool) -> Evidence:
    period, wavelength = period_ns(section), wavelength_m(section)
    spacing = _spacing_m(section) or wavelength / 3
    group = max(int(wavelength / 8 / spacing), 1)
    width = max(round(wavelength / (group * spacing)), 1)
    first = max(section.start_time_ns, 0.0)
    time = np.arange(first, max(section.time_ns[-1], first + period), period / CELLS_PER_PERIOD)
    real, imaginary = _analytic(section, time, group)
    if without_bands:
        _subtract_bands(real, imaginary)
    power = _group_means(real**2 + imaginary**2, width)
    starts = np.arange(0, section.traces, group * width)
    live = power.any(axis=1) & ~np.logical_and.reduceat(unrecorded(section), starts)
    # Where the aircraft was higher, the record ends sooner under the surface.
    air_ns = air_path_ns(section)
    last_ns = time[-1] - period - (air_ns[starts, None] - air_ns.min())
    usable = live[:, None] & (time >= after_direct_wave_ns(section, 0.75)) & (time <= last_ns)

    level = 10 * np.log10(power + np.float32(1e-30))
    if air_ns.any():
        # The silence after that end is no quiet ice, so the record's last periods are carried on.
        closing = (time <= last_ns) & (time > last_ns - 4 * period)
        usual_db = np.sum(level * closing, axis=1, keepdims=True) / np.maximum(closing.sum(axis=1, keepdims=True), 1)
        level = np.where((time > last_ns) & closing.any(axis=1, keepdims=True), usual_db, level).astype(np.float32)
    heard = level[live] if live.any() else level
    level = np.maximum(level, _floor_db(heard, time / period))
    band, usual = np.quantile(heard[:: max(len(heard) // 300, 1)], [0.15, 0.5], axis=0).astype(np.float32)
    background, above, below = _background_db(level)
    # What is left of the direct wave is background too.
    top = time < after_direct_wave_ns(section, 2.0)
    background[:, top] = np.maximum(background[:, top], usual[top])

    unit_slope = width * group * spacing / (wavelength / 2 / CELLS_PER_PERIOD)
    steepest = min(
        int(np.ceil(np.tan(np.radians(constants.STEEPEST_BED_DEG)) * unit_slope)), constants.MOST_CELLS_PER_COLUMN
    )
    half_window = max(constants.HALF_WINDOW_WAVELENGTHS * wavelength / (group * spacing), 1.5)
    traces = starts + (np.diff(starts, append=section.traces) - 1) / 2
    peaks = signal.find_peaks(band, prominence=constants.BAND_DB)[0]
    around = np.median(np.minimum(above[:, peaks], background[:, peaks]), axis=0)
    bands = np.count_nonzero((band[peaks] > around + constants.BAND_DB) & usable.any(axis=0)[peaks])
    stack = partial(slant_stacks, real, imaginary, background, width, half_window, steepest, constants.INCOHERENT_SHARE)
    return Evidence(
        stack, level, background, above, below, int(bands), time, traces, unit_slope, usable, section.has_had("migrate")
    )


def _floor_db(level: Floats, periods: Floats) -> Floats:
    """For each cell, the level under which nothing can be told from the traces that loud echoes leave."""
    some = level[:: max(len(level) // 100, 1)] - 300 * (periods < min(2, periods[-1]))
    from_here_on = np.median(np.maximum.accumulate(some[:, ::-1], axis=1)[:, ::-1], axis=0)
    decay = constants.MASKING_DECAY_DB * np.log10(np.maximum(periods, 1))
    reach = constants.MASKING_DECAY_DB * np.log10(constants.MASKING_REACH)
    until = np.maximum.accumulate(from_here_on + decay)
    masking = np.maximum(np.minimum(until - decay + reach, from_here_on[0]), from_here_on)
    return (masking - constants.DYNAMIC_RANGE_DB).astype(np.float32)


def _spacing_m(section: Radargram) -> float | None:
    if section.distance_m is None or section.traces < 2 or not np.isfinite(section.distance_m).all():
        return None
    return float(np.ptp(section.distance_m)) / (section.traces - 1)


def _group_means(rows: Floats, size: int) -> Floats:
    if size == 1:
        return rows
    whole = len(rows) // size * size
    rest = [rows[whole:].mean(axis=0, keepdims=True)] if whole < len(rows) else []
    return np.concatenate([rows[:whole].reshape(-1, size, rows.shape[1]).mean(axis=1), *rest])


def _analytic(section: Radargram, time: Floats, group: int) -> tuple[Floats, Floats]:
    corner = constants.LOW_PASS_OF_CENTRE * 1000 / period_ns(section)
    rows, places = _group_means(rows_of(section), group), (time - section.start_time_ns) / section.sample_interval_ns
    real, imaginary = np.empty((2, len(rows), len(time)), np.float32)
    for block in blocks(rows):
        low = filtered(rows[block], section.sample_interval_ns, lambda mhz: butterworth(mhz, 0, corner, 2))
        real[block], imaginary[block] = sample_at(low, places), sample_at(quadrature(low), places)
    gain = np.ones(len(time)) if section.has_had("gain") else np.maximum(time / period_ns(section), 1)
    scale = (gain / (max(real.max(), -real.min()) or 1.0)).astype(np.float32)
    real *= scale
    imaginary *= scale
    return real, imaginary


def _subtract_bands(real: Floats, imaginary: Floats) -> None:
    stride = max(len(real) // 500, 1)
    shared = [np.median(part[::stride], axis=0) for part in (real, imaginary)]
    # Where a band is absent, subtracting it would leave its ghost.
    present = real**2 + imaginary**2 > (0.4 * np.hypot(*shared)) ** 2
    present &= present.mean(axis=0) > 0.85
    # The antennas' coupling changes along the line, and the strength of all the bands with it.
    unit = present.any(axis=0) / np.maximum(np.median(real[::stride] ** 2 + imaginary[::stride] ** 2, axis=0), 1e-30)
    match = (real @ (unit * shared[0]) + imaginary @ (unit * shared[1])) / (unit @ np.hypot(*shared) ** 2 + 1e-30)
    strength = (running_mean(match, 9).clip(0.5, 1.5).astype(np.float32))[:, None] * present
    real -= shared[0] * strength
    imaginary -= shared[1] * strength


def after_direct_wave_ns(section: Radargram, periods: float) -> float:
    ground_wave = 1000 * (section.antenna_separation_m or 0) / ICE_M_PER_US
    time = ground_wave + periods * period_ns(section)
    return float(np.sqrt(time**2 - ground_wave**2)) if section.has_had("offset_correction") else time


def _background_db(level: Floats) -> tuple[Floats, Floats, Floats]:
    """The background, and the levels above and below. It is mostly the ice just above, since a rough bed trails a coda.

    Where the level steps far up and stays there, as at the top of scattering ice, it is the level below.
    """
    along = running_mean(level, constants.BACKGROUND_COLUMNS, axis=0)
    above, below = _following(along[:, ::-1], constants.ABOVE_CELLS)[:, ::-1], _following(along, constants.BELOW_CELLS)
    above, below = np.where(np.isnan(above), below, above), np.where(np.isnan(below), above, below)
    step = below - above
    share = np.where(
        step > 0,
        constants.ABOVE_SHARE_RISING * np.clip(2 - step / constants.GENTLE_STEP_DB, 0, 1),
        np.float32(constants.ABOVE_SHARE_FALLING),
    )
    background = np.maximum(share * above + (1 - share) * below, above - constants.MOST_CREDIT_FOR_QUIET_DB)
    background, above, below = (np.where(np.isnan(each), level, each) for each in (background, above, below))
    return background, above, below


def _following(level: Floats, window: int) -> Floats:
    """The mean of the cells that follow each one's pulse. NaN where less than a period of them is left."""
    cells = level.shape[1]
    total = np.pad(np.cumsum(level, axis=1), ((0, 0), (1, 0)))
    first = np.minimum(np.arange(cells) + constants.PULSE_CELLS, cells)
    stop = np.minimum(first + window, cells)
    count = np.where(stop - first < CELLS_PER_PERIOD, np.nan, stop - first).astype(np.float32)
    return (total[:, stop] - total[:, first]) / count
