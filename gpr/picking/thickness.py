"""From picked times to thickness, with its error."""

from dataclasses import dataclass

import numpy as np

from gpr.arrays import Floats
from gpr.processing.migration.flight import flight_height_m, is_continued
from gpr.processing.migration.surface import smooth_surface_m
from gpr.processing.traces import runs, smooth
from gpr.processing.tuning import period_ns, wavelength_m
from gpr.properties.estimate import ICE_VELOCITIES_M_PER_US
from gpr.radargram import Radargram
from gpr.velocity import AIR_M_PER_US, SNOW_ERROR_M_PER_US, SNOW_M_PER_US, VelocityModel

POSITION_ERROR_M = 2.0


@dataclass(frozen=True, eq=False)
class Thickness:
    """For each trace: the thickness, its whole error, and the velocity's part, which no averaging removes."""

    thickness_m: Floats
    error_m: Floats
    systematic_error_m: Floats


def ice_thickness(
    section: Radargram,
    twt_ns: Floats,
    model: VelocityModel,
    position_error_m: float = POSITION_ERROR_M,
    snow_twt_ns: Floats | None = None,
) -> Thickness:
    """Thickness h = ½ ∫ v dt, with error² = ¼ (t e_v)² + ¼ (v / f)² + (e_x dh/dx)².

    It counts from the surface, so it includes the snow down to `snow_twt_ns`, at the snow's own velocity.
    """
    distance = distance_or_zero(section)
    snow_ns = _time_in_snow_ns(twt_ns, model, snow_twt_ns)
    thickness = depth_under_snow_m(twt_ns, distance, model, snow_twt_ns)
    gradient = np.zeros(section.traces)
    if np.ptp(distance) > 0:
        spacing = float(np.ptp(distance)) / (section.traces - 1)
        if section.has_had("migrate_picks") and not section.has_had("migrate"):
            surface, height = smooth_surface_m(section, spacing), flight_height_m(section)
            if height is None or is_continued(section):
                thickness = _under_all_wavefronts(distance, surface, thickness)
            else:
                thickness = _along_refracted_rays(distance, surface, height, thickness, model.surface_m_per_us)
        for run in runs(np.isfinite(thickness)):
            if run.stop - run.start > 1:
                gradient[run] = np.gradient(smooth(thickness[run], wavelength_m(section) / spacing), spacing)
    systematic = np.hypot(twt_ns * model.velocity_error_m_per_us(), snow_ns * SNOW_ERROR_M_PER_US) / 2000
    timing = period_ns(section) * model.rms_m_per_us(twt_ns, distance) / 2000
    return Thickness(thickness, np.sqrt(systematic**2 + timing**2 + (position_error_m * gradient) ** 2), systematic)


def depth_under_snow_m(twt_ns: Floats, distance_m: Floats, model: VelocityModel, snow_twt_ns: Floats | None) -> Floats:
    """The depth under the surface at each trace's time, with the part above `snow_twt_ns` at the snow's velocity."""
    faster = SNOW_M_PER_US - model.surface_m_per_us
    return model.depth_m(twt_ns, distance_m) + _time_in_snow_ns(twt_ns, model, snow_twt_ns) * faster / 2000


def _time_in_snow_ns(twt_ns: Floats, model: VelocityModel, snow_twt_ns: Floats | None) -> Floats:
    """Return the two-way time spent in snow. It is 0 if the velocity model has a snow or firn layer of its own."""
    if snow_twt_ns is None or model.surface_m_per_us > max(ICE_VELOCITIES_M_PER_US):
        return np.zeros(len(twt_ns))
    return np.minimum(np.nan_to_num(snow_twt_ns), twt_ns)


def distance_or_zero(section: Radargram) -> Floats:
    return np.zeros(section.traces) if section.distance_m is None else np.nan_to_num(section.distance_m)


def _under_all_wavefronts(distance: Floats, surface: Floats, range_m: Floats) -> Floats:
    """Migrate a pick: each range is to the nearest point of the bed, which lies outside every such circle."""
    thickness, index = range_m.copy(), np.arange(len(range_m))
    for side in (-1, 1):
        for shift in range(1, len(index)):
            other = (index + side * shift).clip(0, index[-1])
            squared = range_m[other] ** 2 - (distance[other] - distance) ** 2
            if not (np.abs(distance[other] - distance)[other == index + side * shift] < np.fmax.reduce(range_m)).any():
                break
            depth = surface - surface[other] + np.sqrt(np.where(squared > 0, squared, np.nan))
            thickness = np.fmax(thickness, depth)
    return np.where(np.isfinite(range_m), thickness, np.nan)


def _along_refracted_rays(
    distance: Floats, surface: Floats, height: Floats, range_m: Floats, velocity_m_per_us: float
) -> Floats:
    """Migrate the pick of a flown line whose traces were only shifted. The pick's slope gives each ray's angle."""
    thickness, index = np.full(len(range_m), np.nan), AIR_M_PER_US / velocity_m_per_us
    for run in runs(np.isfinite(range_m)):
        x = distance[run]
        if len(x) < 3:
            thickness[run] = range_m[run]
            continue
        tilt = np.arctan(np.gradient(surface[run], x))
        sine = np.clip(np.gradient(smooth(range_m[run], 5.0), x) * np.cos(tilt), -0.9 / index, 0.9 / index)
        in_air, above = np.arcsin(index * sine), height[run] * np.cos(tilt)
        path = range_m[run] - above * (1 / np.cos(in_air) - 1) / index
        entry = x - above / np.cos(in_air) * np.sin(in_air - tilt)
        place = np.maximum.accumulate(entry - path * np.sin(np.arcsin(sine) - tilt))
        bed = np.interp(entry, distance, surface) - path * np.cos(np.arcsin(sine) - tilt)
        thickness[run] = surface[run] - np.interp(x, place, bed, left=np.nan, right=np.nan)
    return thickness
