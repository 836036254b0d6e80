"""From a raw CMP or WARR gather to layers with depth, velocity and water content."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from gpr.arrays import Flags, Floats
from gpr.brief import prints_briefly
from gpr.errors import InputError, warn
from gpr.messages import message_of, setting
from gpr.properties.estimate import Estimate, Measured, checked_velocity, pooled
from gpr.properties.gathers.direct_waves import DirectWave, decay_exponent, first_arrival, ground_wave, start_offset_m
from gpr.properties.gathers.moveout import Spread
from gpr.properties.gathers.primaries import sort_echoes
from gpr.properties.gathers.reflectors import Reflector, beyond, chosen_reflectors, find_reflectors, with_refraction
from gpr.properties.gathers.spectra import VelocitySpectrum, velocity_spectrum
from gpr.properties.travel_times.dix import Layer, dix_layers, layered_model, with_water_content
from gpr.properties.travel_times.echoes import Echoes, signal_frequency_mhz
from gpr.radargram import Radargram
from gpr.velocity import AIR_M_PER_US, VelocityModel

_FEWEST_TRACES, _MOST_TRACES = 8, 2000
_AIR_TOLERANCE = 0.04
_STEEPEST_DECAY = 3.5
_GROUND_WAVE_PERIODS = 0.05
# Direct waves and reflections differ a little in shape, and so in where their envelopes peak.
_PULSE_SHAPE_PERIODS = 0.01


@prints_briefly
@dataclass(frozen=True)
class GatherAnalysis:
    """What a gather shows. `time_zero_ns` is on the recorded axis; every other time counts from it."""

    name: str
    layers: list[Layer]
    water_reference: str
    reflectors: list[Reflector]
    rejected: dict[str, list[Reflector]]
    time_zero_ns: Estimate
    air_velocity_m_per_us: Estimate | None
    ground_velocity_m_per_us: Estimate | None
    spread: Spread
    echoes: Echoes
    spectrum: VelocitySpectrum

    def velocity_model(self) -> VelocityModel:
        """The layers, for migration and depth conversion."""
        return layered_model(self.layers, self.name)

    def summary(self) -> dict[str, Any]:
        """Plain values for JSON. Errors are one sigma."""
        layers = [
            layer.summary()
            | reflector.twt_ns.fields("twt", "ns")
            | reflector.rms_m_per_us.fields("rms_velocity", "m_per_us")
            for layer, reflector in zip(self.layers, self.reflectors, strict=True)
        ]
        missing = Estimate(np.nan, np.nan)
        return {
            "layers": layers,
            "water_reference": self.water_reference,
            **self.time_zero_ns.fields("time_zero", "ns"),
            **(self.air_velocity_m_per_us or missing).fields("air_velocity", "m_per_us"),
            **(self.ground_velocity_m_per_us or missing).fields("ground_velocity", "m_per_us"),
            "offset_range_m": self.spread.offsets_m[[0, -1]].tolist(),
            "rejected_twt_ns": {kind: [echo.twt_ns.value for echo in found] for kind, found in self.rejected.items()},
        }


def analyse_gather(
    gather: Radargram,
    *,
    offsets_m: ArrayLike | None = None,
    relief_m: ArrayLike = 0.0,
    dip_degrees: float = 0.0,
    warr: bool = False,
    time_zero_ns: float | None = None,
    reflectors_ns: Sequence[float] = (),
    dry_velocity_m_per_us: Measured | None = None,
) -> GatherAnalysis:
    """Turn a raw common-midpoint (CMP) or wide-angle (WARR) gather into layers with velocity and water content.

    The air and ground waves give time zero and check the offsets. Peaks of the semblance show the reflections, each is
    fitted with t² = t₀² + (x cos(dip)/v)², and Dix's formula gives the layers between them (Lapazaran's thesis, §4.1.2
    and eqs. 5.2 and 5.5). For a profile at one offset, use `find_hyperbolae`.

    Args:
        gather: The traces as they were recorded, with the antennas' separations in `distance_m`.
        offsets_m: The separation for each trace in m, where the file's is missing or wrong.
        relief_m: For each trace, the heights of both antennas above the datum in m, added together.
        dip_degrees: The reflectors' dip along the line. In a WARR it is positive if they deepen towards the moving
            antenna.
        warr: Whether one antenna stood still.
        time_zero_ns: The recorded time in ns at which the pulse would peak at zero offset, where no direct wave shows
            it.
        reflectors_ns: Two-way times in ns, at zero offset, of the reflections to use instead of those found.
        dry_velocity_m_per_us: The velocity of this ice without water, in m/µs. By default it is the cold layer's.

    Returns:
        The analysis. Each of its `layers` has the `depth_m` of its base, `velocity_m_per_us`, and `water_content` as a
        fraction of the volume. Its `velocity_model()` serves migration, and `gather_figure` draws it.

    Examples:
        >>> from gpr.properties import analyse_gather, synthetic_gather
        >>> analysis = analyse_gather(synthetic_gather([60.0], [168.0]))
        >>> [(round(layer.depth_m.value), round(layer.velocity_m_per_us.value)) for layer in analysis.layers]
        [(60, 168)]
    """
    try:
        echoes, spread = _prepared(gather, offsets_m, relief_m)
        spread = replace(spread, dip_degrees=dip_degrees, warr=warr)
        first = first_arrival(echoes, spread.offsets_m)
        air = _air_wave(first, echoes, spread, time_zero_ns is None)
        ground = first
        if air is not None:
            separation_m = (gather.antenna_separation_m or 0.0) if offsets_m is None else 0.0
            offsets, ground = _offsets_and_ground_wave(echoes, spread.offsets_m, air, separation_m, gather.name)
            spread = replace(spread, offsets_m=offsets)
        zero = _time_zero(air, ground, spread, time_zero_ns, echoes.period_ns, gather.name)
        echoes = replace(echoes, start_ns=echoes.start_ns - zero.value)
        direct_ns = 1000 * spread.offsets_m / AIR_M_PER_US
        if ground is not None:
            direct_ns = np.maximum(direct_ns, ground.times_ns(spread.offsets_m) - zero.value)
        muted = echoes.time_ns[:, None] < direct_ns + echoes.period_ns
        rejected: dict[str, list[Reflector]] = {}
        if len(reflectors_ns):
            spectrum = velocity_spectrum(echoes, spread, muted)
            reflectors = chosen_reflectors(echoes, spread, muted, spectrum, reflectors_ns)
        else:
            spectrum, reflectors, rejected = _search(echoes, spread, muted, ground, gather.name)
    except InputError as error:
        raise InputError(f"{gather.name}: " + message_of(error)) from error
    reflectors = with_refraction(echoes, spread, reflectors)
    layers, reference = _layers(
        reflectors, np.hypot(zero.error, _PULSE_SHAPE_PERIODS * echoes.period_ns), dry_velocity_m_per_us
    )
    if not layers:
        warn(f"{gather.name}: no reflection from under the surface stands out. Look at the velocity spectrum.")
    surface = None if ground is None else ground.velocity_m_per_us
    return GatherAnalysis(
        name=gather.name,
        layers=layers,
        water_reference=reference,
        reflectors=reflectors,
        rejected=rejected,
        time_zero_ns=zero,
        air_velocity_m_per_us=first.velocity_m_per_us if first and air else None,
        ground_velocity_m_per_us=surface and checked_velocity(surface.value, surface.error),
        spread=spread,
        echoes=echoes,
        spectrum=spectrum,
    )


def _prepared(gather: Radargram, offsets_m: ArrayLike | None, relief_m: ArrayLike) -> tuple[Echoes, Spread]:
    """The live traces in order of offset."""
    if gather.traces > _MOST_TRACES:
        raise InputError(f"{gather.traces} traces are too many for a gather (at most {_MOST_TRACES}). Is it a profile?")
    stated = gather.distance_m if offsets_m is None else offsets_m
    offsets = np.abs(np.asarray(np.nan if stated is None else stated, dtype=float))
    if not np.isfinite(offsets).all() or np.ptp(offsets) == 0:
        raise InputError(
            "the antenna separations are not known. If this is a gather, give them (" + setting("offsets") + ")."
        )
    if offsets.shape != (gather.traces,) or np.size(relief_m) not in (1, gather.traces):
        raise InputError(f"give one offset and one height for each of its {gather.traces} traces.")
    data = np.asarray(gather.data, dtype=float)
    live = np.isfinite(data).all(axis=0) & (data != data[0]).any(axis=0)
    if np.unique(offsets[live]).size < _FEWEST_TRACES:
        raise InputError(f"a gather needs live traces at {_FEWEST_TRACES} or more offsets.")
    if not live.all():
        warn(f"{gather.name}: {np.sum(~live)} dead traces are left out.")
    order = np.flatnonzero(live)[np.argsort(offsets[live], kind="stable")]
    data = data[:, order] - np.median(data[:, order], axis=0)
    frequency_mhz = signal_frequency_mhz(data, gather.sample_interval_ns, gather.antenna_frequency_mhz)
    echoes = Echoes.of(data, gather.start_time_ns, gather.sample_interval_ns, frequency_mhz)
    return echoes, Spread(offsets[order], np.broadcast_to(relief_m, offsets.shape)[order])


def _air_wave(first: DirectWave | None, echoes: Echoes, spread: Spread, needed: bool) -> DirectWave | None:
    """The first arrival's speed marks it as the air wave, the ground wave, or a sign of wrong offsets."""
    if first is None:
        return None
    if first.ns_per_m * np.ptp(spread.offsets_m) < echoes.period_ns / 4:
        raise InputError("the first arrival does not come later with distance. Is this a profile, not a gather?")
    speed = first.velocity_m_per_us
    if abs(speed.value - AIR_M_PER_US) < _AIR_TOLERANCE * AIR_M_PER_US + 3 * speed.error:
        return first.at_light_speed()
    halved = abs(2 * speed.value / AIR_M_PER_US - 1) < _AIR_TOLERANCE
    if speed.value > 0.85 * AIR_M_PER_US or (halved and needed):
        raise InputError(
            f"the first arrival travels at {speed.value:.0f} m/µs, where the air wave has 300. "
            f"The offsets may need to be {AIR_M_PER_US / speed.value:.2f} times as large: "
            "give them ("
            + setting("offsets")
            + "), or check the sample interval."
            + (" If it is the ground wave, give time zero (" + setting("time_zero") + ")." if halved else "")
        )
    return None


def _offsets_and_ground_wave(
    echoes: Echoes, offsets_m: Floats, air: DirectWave, separation_m: float, name: str
) -> tuple[Floats, DirectWave | None]:
    """Files often count position from some other place than zero separation. The direct waves tell."""

    def from_separation(cause: str) -> Floats:
        warn(
            f"{name}: positions start at {offsets_m[0]:g} m, but {cause}. The first offset is taken to be "
            f"the antenna separation, {separation_m:g} m. If it was not, give " + setting("offsets") + "."
        )
        return offsets_m - offsets_m[0] + separation_m

    if 0 < separation_m < offsets_m[0] / 2 and decay_exponent(echoes, offsets_m, air) > _STEEPEST_DECAY:
        offsets_m = from_separation("the air wave fades too fast for that")
    stated_m = float(offsets_m[0])
    ground = ground_wave(echoes, offsets_m, air, max(stated_m, separation_m))
    if ground is None:
        return from_separation(
            "two antennas cannot stand in one place"
        ) if stated_m == 0 < separation_m else offsets_m, None
    measured_m = start_offset_m(air, ground)
    tolerance_m = 0.5 * echoes.period_ns / (ground.ns_per_m - air.ns_per_m)
    miss_m, cause = abs(measured_m - stated_m), f"the air and ground waves show {measured_m:.1f} m"
    if miss_m > tolerance_m or stated_m == 0:
        if separation_m and abs(measured_m - separation_m) < miss_m / 2:
            return from_separation(cause), ground
        if miss_m > tolerance_m:
            warn(
                f"{name}: the first offset is {stated_m:g} m, but {cause}. If it is wrong, give "
                + setting("offsets")
                + "."
            )
    return offsets_m, ground


def _search(
    echoes: Echoes, spread: Spread, muted: Flags, ground: DirectWave | None, name: str
) -> tuple[VelocitySpectrum, list[Reflector], dict[str, list[Reflector]]]:
    """The spectrum, the primaries and the other echoes."""
    # Only under a surface of snow can a reflection be nearly as fast as an echo through the air.
    fastest_m_per_us = 270.0 if ground is not None and ground.velocity_m_per_us.value > 200 else 230.0
    spectrum = velocity_spectrum(echoes, spread, muted)
    found = find_reflectors(echoes, spread, muted, spectrum)
    primaries, rejected = sort_echoes(found, echoes.period_ns, fastest_m_per_us)
    for share in (1 / 2, 1 / 3, 1 / 4) if rejected and not primaries else ():
        inner = muted | beyond(spread, share)
        closer = velocity_spectrum(echoes, spread, inner)
        if primaries := sort_echoes(find_reflectors(echoes, spread, inner, closer), echoes.period_ns, fastest_m_per_us)[
            0
        ]:
            reach_m = spread.offsets_m[~beyond(spread, share)].max()
            warn(f"{name}: echoes through the air prevail, so only offsets up to {reach_m:g} m are used.")
            return closer, primaries, rejected
    return spectrum, primaries, rejected


def _time_zero(
    air: DirectWave | None,
    ground: DirectWave | None,
    spread: Spread,
    given_ns: float | None,
    period_ns: float,
    name: str,
) -> Estimate:
    if given_ns is not None:
        if not np.isfinite(given_ns):
            raise InputError("time zero must be a number of nanoseconds.")
        return Estimate(given_ns)
    if air is not None:
        zero = air.emission_ns(spread.offsets_m[0])
        if ground is None:
            return zero
        # The ground wave steadies a faint air wave, unless firn or a wrong offset has moved it.
        other = ground.emission_ns(spread.offsets_m[0])
        other = replace(other, error=np.hypot(other.error, _GROUND_WAVE_PERIODS * period_ns))
        agree = abs(zero.value - other.value) < 3 * np.hypot(zero.error, other.error)
        return pooled([zero, other]) if agree else zero
    if ground is None:
        raise InputError(
            "no air or ground wave can be followed. If this is a gather, give time zero (" + setting("time_zero") + ")."
        )
    warn(f"{name}: no air wave was found, so the ground wave gives time zero and the offsets go unchecked.")
    return ground.emission_ns(spread.offsets_m[0])


def _layers(
    reflectors: Sequence[Reflector], zero_error_ns: float, dry_velocity_m_per_us: Measured | None
) -> tuple[list[Layer], str]:
    if not reflectors:
        return [], "nothing"
    # An error in time zero moves every reflection together.
    shared = zero_error_ns * np.concatenate([reflector.picks.fit.response for reflector in reflectors])
    covariance = block_diag(*[reflector.picks.fit.covariance for reflector in reflectors]) + np.outer(shared, shared)
    twt_ns, rms = np.array([reflector.picks.fit.parameters for reflector in reflectors]).T
    layers, velocity_covariance = dix_layers(twt_ns, rms, covariance)
    return with_water_content(layers, dry_velocity_m_per_us, velocity_covariance)
