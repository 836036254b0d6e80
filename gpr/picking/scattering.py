"""The odds that each part of a section scatters, as temperate ice does, or is quiet, as cold ice is."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from gpr.arrays import Flags, Floats, Integers
from gpr.errors import warn
from gpr.picking import constants
from gpr.picking.constants import CELLS_PER_PERIOD, MOST_ODDS
from gpr.processing.positions import unrecorded
from gpr.processing.traces import row_envelopes, rows_of, running_mean, sample_at
from gpr.processing.tuning import even_spacing_m, period_ns, wavelength_m
from gpr.radargram import Radargram
from gpr.velocity import ICE_M_PER_US

# A long line is filtered in overlapping blocks, which stay in the cache.
_DIP_BLOCK_TRACES, _DIP_REACH_WAVELENGTHS = 2000, 20


@dataclass(frozen=True)
class Scene:
    """A section on a grid of (columns, cells), half a wavelength by a quarter period.

    Attributes:
        power: The squared envelope, under a gain linear in time.
        quiet: What it would be in cold ice: noise, and the skirt of the bed echo.
        in_view: The ice between the direct wave, which ends at `blind_ns`, and the bed echo.
        traces: The middle of each column among the section's traces.
        faintest: The least power that could be scattering.
    """

    power: Floats
    quiet: Floats
    in_view: Flags
    bed_cell: Integers
    time_ns: Floats
    traces: Floats
    traces_per_column: int
    column_wavelengths: float
    blind_ns: float
    faintest: float

    def band(self, first: Integers, cells: int) -> Flags:
        """The cells in view from `first` downwards, in each column."""
        offset = np.arange(self.time_ns.size) - first[:, None]
        return (offset >= 0) & (offset < cells) & self.in_view

    def log_odds(self, level: Floats) -> Floats:
        """For exponential power p of mean a in cold ice and b in temperate: p (1/a - 1/b) - ln(b/a).

        They are capped, and a point far brighter than the scattering does not count for it at all.
        """
        cold = self.quiet + constants.SMEAR_OF_SCATTERING * level[:, None]
        temperate = np.maximum(self.quiet + level[:, None], constants.LEAST_RATIO * cold)
        odds = self.power * (1 / cold - 1 / temperate) - np.log(temperate / cold)
        around = np.exp(ndimage.uniform_filter(np.log(self.power), (13, 21)))
        pointlike = self.in_view & (self.power > constants.DIFFRACTOR_RATIO * np.maximum(around, self.quiet))
        by_diffractor = ndimage.maximum_filter(pointlike & (self.power > 10 * temperate), (5, 9))
        return np.clip(odds, -MOST_ODDS, MOST_ODDS * ~by_diffractor) * self.in_view

    def likely_level(self) -> Floats:
        """A first guess at the power of scattering: that of what is spread out, not pointlike."""
        excess = ndimage.uniform_filter(np.log(self.power / self.quiet + 1e-3) * self.in_view, 9)
        spread_out = self.in_view & (excess > 0.5)
        return self.level_in(spread_out) if spread_out.any() else np.full(len(self.power), self.faintest)

    def level_in(self, zone: Flags) -> Floats:
        """The power in a zone, smoothed over twenty wavelengths, and carried on where the zone is absent."""
        columns = np.flatnonzero(zone.any(axis=1))
        logarithm = running_mean(np.sum(np.log(self.power) * zone, axis=1)[columns], 41)
        local = constants.MEAN_OVER_GEOMETRIC_MEAN * np.exp(
            logarithm / running_mean(1.0 * zone.sum(axis=1)[columns], 41)
        )
        floor = max(np.quantile(local, 0.75) / constants.PATCHINESS, self.faintest)
        return np.maximum(np.interp(np.arange(len(zone)), columns, local), floor)


def scattering_scene(section: Radargram, bed_twt_ns: Floats) -> Scene:
    """Where the bed is not picked it is interpolated, or else taken to lie below the record."""
    period, wavelength = period_ns(section), wavelength_m(section)
    spacing_m = even_spacing_m(section) or wavelength / 3
    width = max(round(wavelength / 2 / spacing_m), 1)
    time_ns = np.arange(0, max(section.time_ns[-1], 2 * period), period / CELLS_PER_PERIOD)
    starts = np.arange(0, section.traces, width)
    counts = np.diff(starts, append=section.traces)
    traces, cells = starts + (counts - 1) / 2, np.arange(time_ns.size)

    spreading = np.maximum(time_ns / period, 1)
    places = (time_ns - section.start_time_ns) / section.sample_interval_ns
    rows = sample_at(rows_of(section), places) * (spreading / _gain(section, spreading, time_ns)).astype(np.float32)
    live = np.logical_or.reduceat(rows.any(axis=1), starts) & ~np.logical_or.reduceat(unrecorded(section), starts)
    rows /= np.abs(rows).max() or 1
    whole, power = (
        _summed_power(envelopes, width) / counts[:, None] + 1e-20
        for envelopes in (row_envelopes(rows), _gentle_dips(rows, spacing_m / wavelength))
    )

    picked = np.flatnonzero(np.isfinite(bed_twt_ns))
    bed_cell, on_bed = np.full(len(power), cells[-1]), np.zeros(len(power))
    if picked.size:
        bed_cell = np.searchsorted(time_ns, np.interp(traces, picked, bed_twt_ns[picked])).clip(0, cells[-1])
        on_bed = ndimage.maximum_filter1d(whole, 3, axis=1)[np.arange(len(power)), bed_cell]
    periods_above = (ndimage.minimum_filter1d(bed_cell, 3)[:, None] - cells) / CELLS_PER_PERIOD
    skirt = (
        ndimage.maximum_filter1d(on_bed, 5)[:, None]
        / np.maximum(periods_above, constants.BED_GUARD_PERIODS) ** constants.SKIRT_DECAY
    )
    blind_ns = constants.BLIND_PERIODS * period + 1000 * (section.antenna_separation_m or 0) / ICE_M_PER_US
    heard = (time_ns > blind_ns) & live[:, None]
    return Scene(
        power=power,
        quiet=_noise(power / spreading**2, heard) * spreading**2 + constants.SMEAR_OF_BED * skirt + 1e-20,
        in_view=heard & (periods_above > constants.BED_GUARD_PERIODS) & _keeps_amplitudes(section),
        bed_cell=bed_cell,
        time_ns=time_ns,
        traces=traces,
        traces_per_column=width,
        column_wavelengths=width * spacing_m / wavelength,
        blind_ns=blind_ns,
        faintest=constants.FAINTEST_AGAINST_BED
        * float(np.median(on_bed if picked.size else (whole * heard).max(axis=1)))
        + 1e-20,
    )


def _summed_power(envelopes: Floats, width: int) -> Floats:
    """The squares of every `width` rows, added up."""
    total = np.square(envelopes[::width], dtype=float)
    for offset in range(1, width):
        part = envelopes[offset::width]
        total[: len(part)] += np.square(part, dtype=float)
    return total


def _gentle_dips(rows: Floats, spacing_wavelengths: float) -> Floats:
    """The envelope without steep dips and aliased frequencies, where bright echoes leave their tails."""
    overlap = int(_DIP_REACH_WAVELENGTHS / spacing_wavelengths) + 1
    length = max(_DIP_BLOCK_TRACES, 8 * overlap)
    result = np.empty(rows.shape, np.float32)
    for start in range(0, len(rows), length):
        first = max(start - overlap, 0)
        block = _gentle_dips_in_block(rows[first : start + length + overlap], spacing_wavelengths)
        result[start : start + length] = block[start - first :][:length]
    return result


def _gentle_dips_in_block(rows: Floats, spacing_wavelengths: float) -> Floats:
    shape = (fft.next_fast_len(len(rows) + 32), fft.next_fast_len(rows.shape[1] + 32))
    across = np.abs(fft.fftfreq(shape[0], spacing_wavelengths))[:, None] / 2
    down = np.maximum(fft.fftfreq(shape[1]) * CELLS_PER_PERIOD, 1e-3)
    unaliased = np.maximum(0.5 / spacing_wavelengths - across, 1.3)
    keep = 2 * (down > 1e-3) * np.exp(-((across / down / constants.STEEPEST_SINE) ** 4) - (down / unaliased) ** 8)
    return np.abs(fft.ifft2(fft.fft2(rows, shape) * keep.astype(np.float32))[: len(rows), : rows.shape[1]])


def _keeps_amplitudes(section: Radargram) -> bool:
    if all(done.get("method") == "spreading" for done in section.history if done["step"] == "gain"):
        return True
    warn(
        f"{section.name}: its gain cannot be undone, so the cold-temperate transition is not picked. "
        'Use the gain method "spreading", or give control points.'
    )
    return False


def _gain(section: Radargram, spreading: Floats, time_ns: Floats) -> Floats:
    gains = [done for done in section.history if done["step"] == "gain" and done.get("method") == "spreading"]
    power, db_per_m = (sum(done.get(key, 0) for done in gains) for key in ("power", "db_per_m"))
    return spreading**power * 10 ** (db_per_m * ICE_M_PER_US * time_ns / 20_000)


def _noise(power: Floats, usable: Flags) -> float:
    """The quietest patches, but not in the last quarter of the record, where migration thins the noise."""
    usable = usable & (np.arange(power.shape[1]) < 0.75 * power.shape[1])
    patches = ndimage.uniform_filter(power, (7, 3 * CELLS_PER_PERIOD))[usable]
    return 1.3 * max(float(np.quantile(patches, 0.08)), 0.0) if patches.size else 0.0
