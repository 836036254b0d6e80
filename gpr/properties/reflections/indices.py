"""Reflection indices: the power and energy returned by the bed, the transition and the ice between."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import lsq_linear

from gpr.arrays import Flags, Floats, Integers
from gpr.brief import prints_briefly
from gpr.errors import InputError, warn
from gpr.processing.positions import unrecorded
from gpr.processing.timing import direct_wave_end_ns
from gpr.processing.traces import blocks, rows_of, running_mean
from gpr.processing.tuning import centre_frequency_mhz, period_ns, wavelength_m
from gpr.properties.reflections.demigration import first_echo_ns, focusing_gain, normal_rays
from gpr.radargram import Radargram
from gpr.velocity import ICE_M_PER_US, VelocityModel

# The window is 175 ns at 25 MHz. It opens half a period before the pulse starts, which is a period before its peak.
_WINDOW_PERIODS, _LEAD_PERIODS = 4.375, 1.0
_QUIET_BEFORE_PERIODS = 1.5
_NORMALISED = ("brp", "brm", "irp", "ire", "hrp", "irpc", "irec", "irpt", "iret")
_HIGH_DB, _BRIGHT_DB = 3.0, 2.0
# Lines whose frequencies are within this ratio share one trend of echo strength with thickness.
_SAME_ANTENNA_RATIO = 1.25


@dataclass(frozen=True)
class IndexWindows:
    """The windows of time in which `reflection_indices` measures, to match those of another study.

    Each is a start and an end in ns. One that is left out follows from the pulse's period.

    Attributes:
        bed_ns: For BRP, BRM and HRP, counted from the pick. By default it starts a period before the pick and is 4.375
            periods long, which is 175 ns at 25 MHz.
        internal_ns: For IRP, IRE and their parts, from time zero. By default it starts after the direct wave. It ends
            at the bed's window at the latest, so (0, inf) takes all the ice from the surface down.
        noise_ns: For NP, from time zero. By default it is the record up to 1.5 periods before time zero.

    Examples:
        The window of Lapazaran's thesis, for 25 MHz:

        >>> from gpr.properties import IndexWindows
        >>> IndexWindows(bed_ns=(-20.0, 155.0))
        IndexWindows(bed_ns=(-20.0, 155.0), internal_ns=None, noise_ns=None)
    """

    bed_ns: tuple[float, float] | None = None
    internal_ns: tuple[float, float] | None = None
    noise_ns: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        for name, window in (("bed", self.bed_ns), ("internal", self.internal_ns), ("noise", self.noise_ns)):
            if window and not (-np.inf < window[0] < window[1] and (name == "internal" or window[1] < np.inf)):
                raise InputError(f"The {name} window is {window[0]:g} to {window[1]:g} ns. Give a start, then an end.")
        if self.bed_ns and not self.bed_ns[0] <= 0 <= self.bed_ns[1]:
            raise InputError("The bed window counts from the pick, and must hold it. Give one such as -20 to 155 ns.")


@prints_briefly
@dataclass(frozen=True)
class Indices:
    """The indices of one line by their lower-case names, one linear value a trace, NaN where there is none.

    `line` holds the true amplitudes, and `bed_echo_ns` is when the bed is first heard on each of its traces.
    """

    line: Radargram
    values: Mapping[str, Floats]
    errors_db: Mapping[str, Floats]
    thickness_m: Floats
    transition_m: Floats
    bed_echo_ns: Floats
    transition_echo_ns: Floats

    def without_samples(self) -> "Indices":
        """The same indices in little memory, for pooling over a survey. They can no longer be drawn."""
        return replace(self, line=replace(self.line, data=self.line.data[:1].copy()))

    def db(self, name: str) -> Floats:
        return decibels(self.values[name])

    def bed_is_heard(self) -> Flags:
        """Where the bed's echo rises out of the noise."""
        return np.isfinite(self.db("brp")) & ~(self.values["brp"] < 2 * self.values["np"])

    def bed_class(self) -> list[str]:
        """Wet, obscured or dry for each trace: see `classify_bed`. It needs normalised indices."""
        heard = self.bed_is_heard() & np.isfinite(self.db("brpn"))
        return classify_bed(
            self.db("reflectivity"), self.db("iren"), heard, self.line.distance_m, wavelength_m(self.line)
        )

    def columns(self, *, minus_one: bool = False) -> dict[str, Any]:
        """Every index, linear and in dB, for a table. `minus_one` takes 1 from the normalised ratios."""
        table: dict[str, Any] = {}
        for name, values in self.values.items():
            table[name] = values - (minus_one and name[:-1] in _NORMALISED and name.endswith("n"))
            table[f"{name}_db"] = self.db(name)
            if name in self.errors_db:
                table[f"{name}_error_db"] = self.errors_db[name]
        return table | ({"wet_bed": self.bed_class()} if "brpn" in self.values else {})


def decibels(power: Floats) -> Floats:
    """10 log₁₀ of a power, and NaN where there is none."""
    return 10 * np.log10(np.where(power > 0, power, np.nan))


def reflection_indices(
    line: Radargram,
    bed_twt_ns: Floats,
    thickness_m: Floats,
    cts_twt_ns: Floats | None = None,
    *,
    velocity_m_per_us: float | VelocityModel = ICE_M_PER_US,
    migrated: bool = True,
    windows: IndexWindows | None = None,
) -> Indices:
    """Measure how much power the bed, the cold-temperate transition and the ice return along a line.

    In a window of samples a, the energy is Σ a² and the power is its mean (Lapazaran's thesis, §4.3). BRP and BRM are
    the bed's power and its largest a². IRP and IRE are the power and energy of the ice above it, with a last letter C
    or T for the cold or the temperate layer. HRP is the transition's power, and NP the noise's. All depend on depth and
    on the instrument, so compare them only after `normalise_indices`.

    Picks from a migrated section are carried back along their rays, so BRP, BRM and HRP belong to the point under each
    trace, though another trace recorded them. The other indices belong to the trace itself.

    Args:
        line: A line with its time zero and its true amplitudes: no gain, deconvolution or migration.
        bed_twt_ns: The bed's two-way time on each trace in ns, and NaN where it is not picked.
        thickness_m: The thickness of the ice at each trace in m.
        cts_twt_ns: The transition's two-way time on each trace in ns, and NaN where the ice is cold.
        velocity_m_per_us: The velocity in m/µs, or the model, with which the picks were migrated.
        migrated: Whether the picks come from a migrated section.
        windows: Windows to use instead of the usual ones. One that starts inside the direct wave needs a line that has
            had a horizontal filter.

    Returns:
        The indices. `values["brp"]` and its like have a value for each trace, in the square of the samples' unit, and
        `db("brp")` gives it in dB.

    Examples:
        A wet patch that reflects twice the amplitude is about 6 dB brighter:

        >>> import numpy as np
        >>> from gpr.processing import dewow, time_zero
        >>> from gpr.synthetic import synthetic_line
        >>> from gpr.properties import reflection_indices
        >>> distance_m = np.arange(0.0, 400, 4)
        >>> thickness_m, wet = 60 + distance_m / 20, abs(distance_m - 200) < 40
        >>> line = time_zero(dewow(synthetic_line(distance_m, thickness_m, bed_reflectivity=np.where(wet, -0.6, -0.3))))
        >>> indices = reflection_indices(line, 2000 * thickness_m / 168, thickness_m)
        >>> print(f"{indices.db('brp')[wet].mean() - indices.db('brp')[~wet].mean():.0f} dB")
        6 dB
    """
    if altering := [name for name in ("gain", "deconvolve", "migrate") if line.has_had(name)]:
        raise InputError(f"{line.name}: reflection indices need true amplitudes, but it has had {altering[0]}.")
    cts_twt_ns = np.full(line.traces, np.nan) if cts_twt_ns is None else cts_twt_ns
    if not np.shape(bed_twt_ns) == np.shape(thickness_m) == np.shape(cts_twt_ns) == (line.traces,):
        raise InputError(f"{line.name}: give one pick and one thickness for each of its {line.traces} traces.")
    model, period = VelocityModel.of(velocity_m_per_us), period_ns(line)
    chosen, own = windows or IndexWindows(), np.arange(line.traces)
    first_ns, last_ns = chosen.bed_ns or (-_LEAD_PERIODS * period, (_WINDOW_PERIODS - _LEAD_PERIODS) * period)
    lead_ns, length_ns = -first_ns, last_ns - first_ns
    top_ns, bottom_ns = chosen.internal_ns or (direct_wave_end_ns(line), np.inf)
    quiet_ns = chosen.noise_ns or (line.start_time_ns, -_QUIET_BEFORE_PERIODS * period)
    if chosen.internal_ns and not line.has_had("horizontal_filter") and top_ns < direct_wave_end_ns(line):
        warn(f"{line.name}: the internal window holds the direct wave. Remove that with horizontal_filter.")
    bed_echo_ns, cts_echo_ns = (first_echo_ns(line, picks, model, migrated) for picks in (bed_twt_ns, cts_twt_ns))
    bed_trace, bed_ns = normal_rays(line, bed_twt_ns, model, migrated)
    cts_trace, cts_ns = normal_rays(line, np.where(cts_twt_ns > 0, cts_twt_ns, np.nan), model, migrated)
    above_bed_ns = bed_echo_ns - lead_ns
    end_ns = np.minimum(above_bed_ns, bottom_ns)
    split_ns = np.clip(np.fmin(cts_echo_ns - lead_ns, end_ns), top_ns, end_ns)
    measured = {
        ("np", None): _measure(line, own, *quiet_ns),
        ("brp", None): _measure(line, bed_trace, bed_ns - lead_ns, bed_ns - lead_ns + length_ns),
        ("irp", "ire"): _measure(line, own, top_ns, end_ns),
        ("hrp", None): _measure(
            line, cts_trace, cts_ns - lead_ns, np.fmin(cts_ns - lead_ns + length_ns, above_bed_ns[cts_trace])
        ),
        ("irpc", "irec"): _measure(line, own, top_ns, split_ns),
        ("irpt", "iret"): _measure(line, own, split_ns, end_ns),
    }
    for name, given in (("brp", chosen.bed_ns), ("ire", chosen.internal_ns), ("np", chosen.noise_ns)):
        power = next(window.power for names, window in measured.items() if name in names)
        if given and np.isnan(power).all():
            warn(f"{line.name}: no trace has enough samples for {name.upper()} from {given[0]:g} to {given[1]:g} ns.")
    noise = measured["np", None].power
    noise_power = float(np.nanmedian(noise)) if np.isfinite(noise).any() else np.nan
    values, errors_db = {}, {}
    for (power_name, energy_name), window in measured.items():
        values[power_name] = window.power
        errors_db[power_name] = window.error_db(noise_power, period / line.sample_interval_ns)
        if energy_name:
            values[energy_name] = window.power * window.samples
    values["brm"] = measured["brp", None].peak
    values["focusing"] = focusing_gain(line, bed_trace, bed_ns, model) * np.where(np.isnan(bed_ns), np.nan, 1)
    transition_m = model.depth_m(cts_twt_ns, 0.0 if line.distance_m is None else line.distance_m)
    return Indices(line, values, errors_db, thickness_m, transition_m, bed_echo_ns, cts_echo_ns)


def normalise_indices(survey: Sequence[Indices], *, quiet_share: float = 1.0) -> list[Indices]:
    """Take the effect of depth out of reflection indices, so that places can be compared.

    Each index is divided by its least-squares trend with the thickness H, pooled over the lines of one frequency
    (Lapazaran's thesis, §4.3). In dB the trend is a + b log H. The bed's has a further term c H, and is held to fall as
    spreading and loss do. The result is relative: a bed that is wet everywhere looks the same as one that is dry
    everywhere.

    Args:
        survey: What `reflection_indices` gives for each line. The instrument's gain must be the same on all.
        quiet_share: The share of the traces, those of lowest internal power, that sets the bed's trend. Lower it from 1
            where scattering in temperate ice dims much of the bed.

    Returns:
        The lines in the same order, with ratios added under names that end in n, such as "brpn" and "iren".
        "reflectivity" is the bed's ratio without the focusing by its curvature, and `bed_class()` interprets it.

    Examples:
        >>> import numpy as np
        >>> from gpr.processing import dewow, time_zero
        >>> from gpr.synthetic import synthetic_line
        >>> from gpr.properties import normalise_indices, reflection_indices
        >>> distance_m = np.arange(0.0, 400, 4)
        >>> thickness_m, wet = 60 + distance_m / 20, abs(distance_m - 200) < 40
        >>> line = time_zero(dewow(synthetic_line(distance_m, thickness_m, bed_reflectivity=np.where(wet, -0.6, -0.3))))
        >>> indices = reflection_indices(line, 2000 * thickness_m / 168, thickness_m)
        >>> [normalised] = normalise_indices([indices])
        >>> normalised.bed_class()[10::20]
        ['dry', 'dry', 'wet', 'dry', 'dry']
    """
    antennas = antenna_numbers(np.array([centre_frequency_mhz(indices.line) for indices in survey]))
    done = list(survey)
    for antenna in np.unique(antennas):
        numbers = np.flatnonzero(antennas == antenna).tolist()
        for i, indices in zip(numbers, normalised_together([survey[i] for i in numbers], quiet_share), strict=True):
            done[i] = indices
    return done


def antenna_numbers(frequencies_mhz: Floats) -> Integers:
    """Number the antennas from 0. One antenna's centre frequency differs a little from line to line."""
    distinct = np.unique(frequencies_mhz)
    lowest_of_next = distinct[1:][distinct[1:] > _SAME_ANTENNA_RATIO * distinct[:-1]]
    return np.searchsorted(lowest_of_next, frequencies_mhz, side="right")


def normalised_together(group: Sequence[Indices], quiet_share: float) -> list[Indices]:
    """The lines with their ratios to the one trend that they set together."""
    if not 0 < quiet_share <= 1:
        raise InputError(f"The share of quiet traces must be above 0 and at most 1, not {quiet_share:g}.")
    ice_m = np.concatenate([indices.thickness_m for indices in group])
    cold_m = np.concatenate([indices.transition_m for indices in group])
    inside = np.concatenate([indices.values["irp"] for indices in group])
    quiet = np.ones(inside.size, dtype=bool)
    if quiet_share < 1 and np.isfinite(inside).any():
        quiet = inside <= np.nanquantile(inside, quiet_share)
    depths_m = {"hrp": cold_m, "irpt": ice_m - cold_m, "iret": ice_m - cold_m}
    depths_m |= dict.fromkeys(("irpc", "irec"), np.fmin(cold_m, ice_m))
    ends = np.cumsum([indices.line.traces for indices in group])[:-1]
    ratios = {}
    for name in _NORMALISED:
        level_db = np.concatenate([indices.db(name) for indices in group])
        of_bed = name in ("brp", "brm")
        ratio = over_trend(depths_m.get(name, ice_m), level_db, falling=of_bed, chosen=quiet | (not of_bed))
        ratios[f"{name}n"] = np.split(ratio, ends)
    level_db = np.concatenate([indices.db("brp") - indices.db("focusing") for indices in group])
    ratios["reflectivity"] = np.split(relative_reflectivity(ice_m, level_db, quiet), ends)
    return [
        replace(indices, values={**indices.values, **{name: parts[i] for name, parts in ratios.items()}})
        for i, indices in enumerate(group)
    ]


def relative_reflectivity(thickness_m: Floats, unfocused_db: Floats, chosen: Flags | bool = True) -> Floats:
    """BRP without the gain from focusing, over its trend with thickness, and scaled to a median of 1."""
    ratio = over_trend(thickness_m, unfocused_db, falling=True, chosen=chosen)
    return ratio / (np.nanmedian(ratio) if np.isfinite(ratio).any() else 1)


def classify_bed(
    reflectivity_db: Floats, iren_db: Floats, heard: Flags, distance_m: Floats | None, wavelength_m: float
) -> list[str]:
    """Along a line: wet under a bright echo, obscured under a dim one that scattering may explain, else dry.

    The class is relative to the survey, and empty where the echo is not heard.
    """
    spacing_m = 0.0 if distance_m is None else float(np.ptp(distance_m)) / heard.size
    window = 2 * wavelength_m / spacing_m if spacing_m > 0 else 5
    bright, scattering = (_mean_along(level, window) > _HIGH_DB for level in (reflectivity_db, iren_db))
    return np.select([~heard, bright, scattering], ["", "wet", "obscured"], "dry").tolist()


def over_trend(depth_m: Floats, level_db: Floats, *, falling: bool, chosen: Flags | bool = True) -> Floats:
    """The linear ratio of an index to the trend with depth that the chosen traces set.

    A `falling` trend is the bed's. Its shape is fitted again without the bright traces, since wet patches and
    troughs that focus lie mostly under thick ice, and would hide the loss with depth.
    """
    depth_m = np.where(depth_m > 0, depth_m, np.nan)
    known = np.isfinite(depth_m + level_db) & chosen
    if known.sum() < 3:
        return np.full(depth_m.size, np.nan)
    relative = depth_m / np.median(depth_m[known])
    terms = np.column_stack([np.ones(depth_m.size), np.log10(relative), relative - 1])[:, : 2 + falling]
    bounds = ([-np.inf, -40, -np.inf], [np.inf, 0, 0]) if falling else (-np.inf, np.inf)
    fitted = known
    for _ in range(6 if falling else 1):
        excess_db = level_db - terms @ lsq_linear(terms[fitted], level_db[fitted], bounds, method="bvls").x
        fitted = known & (excess_db <= max(_BRIGHT_DB, np.median(excess_db[known])))
    return 10 ** ((excess_db - excess_db[known].mean()) / 10)


@dataclass(frozen=True)
class _Window:
    power: Floats
    peak: Floats
    samples: Floats

    def error_db(self, noise_power: float, samples_per_period: float) -> Floats:
        """What noise does to a power P over n independent samples: var = (4 P N - 2 N²)/n."""
        share = np.minimum(noise_power / self.power, 1)
        independent = np.maximum(3 * self.samples / samples_per_period, 1)
        return 10 / np.log(10) * np.sqrt((4 * share - 2 * share**2) / independent)


def _measure(line: Radargram, traces: np.ndarray, start_ns: Any, end_ns: Any) -> _Window:
    """Mean and largest squared sample in a window on each of these traces. Half of it must be recorded."""
    rows, time_ns = rows_of(line), line.time_ns
    start_ns, end_ns, _ = np.broadcast_arrays(start_ns, end_ns, traces)
    energy, peak, count = np.zeros((3, line.traces))
    for block in blocks(rows):
        inside = (time_ns >= start_ns[block, None]) & (time_ns < end_ns[block, None])
        squares = np.square(rows[traces[block]], dtype=float) * inside
        energy[block], peak[block], count[block] = (
            squares.sum(axis=1),
            squares.max(axis=1),
            inside.sum(axis=1),
        )
    samples = np.maximum(count, np.floor((end_ns - start_ns) / line.sample_interval_ns))
    missing = np.where((energy > 0) & (count >= np.maximum(samples / 2, 3)) & ~unrecorded(line)[traces], 1, np.nan)
    return _Window(energy / np.maximum(samples, 1) * missing, peak * missing, samples)


def _mean_along(values: Floats, window: float) -> Floats:
    known = np.isfinite(values)
    share = running_mean(known.astype(float), window)
    return running_mean(np.where(known, values, 0.0), window) / np.where(share > 1e-6, share, np.nan)
