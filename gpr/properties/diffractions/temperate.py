"""The velocity and water content of the temperate layer along a line."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpr.arrays import Floats
from gpr.properties.dielectrics.mixing import Host, flagged_water_content
from gpr.properties.diffractions.hyperbolae import Hyperbola, mean_velocity
from gpr.properties.estimate import Estimate, Measured, as_estimate
from gpr.properties.travel_times.dix import dix_velocity
from gpr.velocity import ICE_M_PER_US, SNOW_ERROR_M_PER_US, SNOW_M_PER_US

# Water content drifts along a glacier: by about half a point, or 2.5 m/µs, in this distance.
_DRIFT_M_PER_US, _DRIFT_DISTANCE_M = 2.5, 200.0
_WORST_ERROR_M_PER_US = 10.0


def temperate_water_content(
    distance_m: Floats,
    cts_twt_ns: Floats,
    hyperbolae: Sequence[Hyperbola] = (),
    *,
    cold_m_per_us: Measured | None = None,
    temperate_m_per_us: Measured | None = None,
    snow_twt_ns: Floats | None = None,
) -> Estimate:
    """Estimate the water content of the temperate layer along a line.

    Each hyperbola under the cold-temperate transition gives the layer's velocity by `dix_velocity`. These are averaged
    with `temperate_m_per_us`, with errors that grow with distance, and `water_content` turns the result into water
    (after Lapazaran's thesis, §5.3). It is a mean over depth, and does not use the strength of the scattering.

    Args:
        distance_m: The distance of each trace along the line, in m.
        cts_twt_ns: The transition's two-way time on each trace in ns, and NaN where the ice is cold to the bed.
        hyperbolae: What `find_hyperbolae` gives for this line.
        cold_m_per_us: The velocity of the dry ice in m/µs. By default it is that of the hyperbolae in cold ice, or else
            that of pure ice.
        temperate_m_per_us: The layer's velocity in m/µs, if a CMP gather or a borehole has measured it.
        snow_twt_ns: The two-way time of the snow's base on each trace in ns, and NaN where there is none. Snow
            makes hyperbolae too fast for the ice, and is taken out of them by Dix's formula. Leave it out if
            `cold_m_per_us` is a mean that includes the snow.

    Returns:
        Water as a fraction of the volume for each trace, and NaN where the ice is cold or nothing was measured.

    Examples:
        >>> import numpy as np
        >>> from gpr.properties import temperate_water_content
        >>> distance_m, cts_twt_ns = np.array([0.0, 100.0]), np.array([np.nan, 600.0])
        >>> water = temperate_water_content(distance_m, cts_twt_ns, cold_m_per_us=169.0, temperate_m_per_us=161.0)
        >>> print(water.value.round(3), water.error.round(3))
        [  nan 0.016] [  nan 0.005]
    """
    snow_ns = np.zeros(distance_m.size) if snow_twt_ns is None else np.nan_to_num(snow_twt_ns)
    traces = [np.abs(distance_m - item.distance_m.value).argmin() for item in hyperbolae]
    pairs = [
        (_under_snow(item, snow_ns[trace]), np.maximum(cts_twt_ns[trace] - snow_ns[trace], 0))
        for item, trace in zip(hyperbolae, traces, strict=True)
        if item.twt_ns.value > snow_ns[trace]
    ]
    above = mean_velocity([item for item, top_ns in pairs if not item.twt_ns.value > top_ns])
    cold = as_estimate(cold_m_per_us) if cold_m_per_us is not None else None if above.flag else above

    sources = []
    if temperate_m_per_us is not None:
        given = as_estimate(temperate_m_per_us)
        sources.append((given.value, np.full(distance_m.size, given.error**2 + _DRIFT_M_PER_US**2)))
    for item, top_ns in pairs:
        velocity = _interval_velocity(item, top_ns, cold)
        if velocity and not velocity.flag and velocity.error < _WORST_ERROR_M_PER_US:
            away = np.minimum(np.abs(distance_m - item.distance_m.value) / _DRIFT_DISTANCE_M, 1)
            sources.append((velocity.value, velocity.error**2 + _DRIFT_M_PER_US**2 * away))
    if not sources or np.isnan(cts_twt_ns).all():
        missing = np.full(distance_m.size, np.nan)
        return Estimate(missing, missing, "no velocity was measured in temperate ice")
    speeds, variances = (np.array(column) for column in zip(*sources, strict=True))
    mean = speeds @ (1 / variances) / np.sum(1 / variances, axis=0)
    # The sources share the cold velocity and the drift, so together they are no surer than the best of them.
    layer = Estimate(np.where(np.isnan(cts_twt_ns), np.nan, mean), np.sqrt(variances.min(axis=0)))
    return flagged_water_content(layer, Host(cold), None)


def _under_snow(hyperbola: Hyperbola, snow_ns: float) -> Hyperbola:
    """The same diffractor, with its time and its RMS velocity counted from the base of the snow."""
    measured = hyperbola.velocity_m_per_us
    if snow_ns <= 0 or np.isnan(measured.value):
        return hyperbola
    in_ice = dix_velocity(snow_ns, Estimate(SNOW_M_PER_US, SNOW_ERROR_M_PER_US), hyperbola.twt_ns, measured)
    return replace(
        hyperbola,
        twt_ns=replace(hyperbola.twt_ns, value=hyperbola.twt_ns.value - snow_ns),
        velocity_m_per_us=replace(in_ice, flag=measured.flag or in_ice.flag),
    )


def _interval_velocity(hyperbola: Hyperbola, transition_ns: float, cold: Estimate | None) -> Estimate | None:
    if hyperbola.velocity_m_per_us.flag or not hyperbola.twt_ns.value > transition_ns:
        return None
    if transition_ns == 0:
        return hyperbola.velocity_m_per_us
    above = cold or Estimate(ICE_M_PER_US, 2.0)
    return dix_velocity(transition_ns, above, hyperbola.twt_ns, hyperbola.velocity_m_per_us)
