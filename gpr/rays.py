"""The rays of the synthetic lines: the glacier as rows of sources, and their echoes at each trace."""

from collections.abc import Sequence

import numba
import numpy as np

from gpr.arrays import Floats
from gpr.velocity import AIR_M_PER_US

_SCATTERERS_PER_SQUARE_WAVELENGTH = 3.0
_RUBBLE_PER_WAVELENGTH, _RUBBLE_WAVELENGTHS = 6.0, 1.5
# Antennas on ice send little energy along the surface.
_BEAM_COSINES = (0.35, 0.6)
_AIR_NS_PER_M = 1000 / AIR_M_PER_US


class Ice:
    """The glacier under the line, as rows of (x, z, slowness in ns/m, strength, normal x, normal z)."""

    def __init__(
        self,
        distance: Floats,
        surface: Floats,
        thickness: Floats,
        transition: Floats,
        cold_velocity: float,
        temperate_velocity: float | None,
    ) -> None:
        self.distance, first = np.unique(distance, return_index=True)
        self.first = first
        self.surface, self.thickness = surface[first], thickness[first]
        self.cold = np.fmin(transition[first], self.thickness)
        self.cold_slowness = 1000 / cold_velocity
        self.temperate_slowness = 1000 / (temperate_velocity or cold_velocity)

    def along(self, values: Floats, x: Floats) -> Floats:
        """Interpolate, and carry the trend on past each end."""
        edge = x.clip(self.distance[0], self.distance[-1])
        return 2 * np.interp(edge, self.distance, values) - np.interp(2 * edge - x, self.distance, values)

    def sources(self, x: Floats, depth: Floats, strength: Floats | float, bounces: int = 1) -> Floats:
        cold_share = np.minimum(np.interp(x, self.distance, self.cold) / np.maximum(depth, 1e-6), 1)
        slowness = cold_share * self.cold_slowness + (1 - cold_share) * self.temperate_slowness
        z = self.along(self.surface, x) - bounces * depth
        return np.column_stack(np.broadcast_arrays(x, z, slowness, strength, 0.0, 0.0))

    def mirror(self, reflectivity: Floats, wavelength: float, reach: float, bounces: int) -> Floats:
        step = wavelength / 16
        x = np.arange(self.distance[0] - reach, self.distance[-1] + reach, step)
        depth = self.along(self.thickness, x)
        strength = np.interp(x, self.distance, reflectivity[self.first]) * (depth > 0)
        rows = self.sources(x, depth, strength * step * np.sqrt(2) / wavelength, bounces)
        rows[:, 4], rows[:, 5] = -np.gradient(rows[:, 1], step), 1.0
        return rows

    def rubble(self, strength: Floats, wavelength: float, random: np.random.Generator) -> Floats:
        """Points just under the bed. They stand for relief beside the line, whose echoes trail the bed's."""
        count = int(_RUBBLE_PER_WAVELENGTH * np.ptp(self.distance) / wavelength)
        x = random.uniform(self.distance[0], self.distance[-1], count)
        thickness = np.interp(x, self.distance, self.thickness)
        size = np.interp(x, self.distance, strength[self.first]) * random.standard_normal(count)
        depth = thickness + wavelength * random.exponential(_RUBBLE_WAVELENGTHS, count)
        return self.sources(x, depth, size / np.sqrt(np.maximum(thickness / wavelength, 1)))

    def scatterers(self, strength: Floats, wavelength: float, random: np.random.Generator) -> Floats:
        length, tallest = np.ptp(self.distance), float((self.thickness - self.cold).max())
        count = int(_SCATTERERS_PER_SQUARE_WAVELENGTH * length * tallest / wavelength**2)
        x = self.distance[0] + length * random.random(count)
        depth = np.interp(x, self.distance, self.cold) + tallest * random.random(count)
        inside = depth < np.interp(x, self.distance, self.thickness)
        x, depth = x[inside], depth[inside]
        # The number of scatterers that answer at one instant grows with depth.
        answering = 0.4 * _SCATTERERS_PER_SQUARE_WAVELENGTH * np.maximum(depth / wavelength, 1)
        size = np.interp(x, self.distance, strength[self.first]) * random.standard_normal(x.size)
        return self.sources(x, depth, size / np.sqrt(answering / 2))

    def specular_m(self, depth: Floats) -> Floats:
        """The range from each of `distance` to a gently dipping layer. NaN where it is absent, or under the bed."""
        depth = depth[self.first]
        dip = np.nan_to_num(np.gradient(depth - self.surface, self.distance))
        heard_at = np.maximum.accumulate(self.distance + np.nan_to_num(depth) * dip)
        rise = np.interp(heard_at, self.distance, self.surface) - self.surface
        reach = np.hypot(heard_at - self.distance, depth + rise)
        return np.interp(self.distance, heard_at, np.where(depth < self.thickness, reach, np.nan))


def by_distance(groups: Sequence[Floats]) -> Floats:
    rows = np.concatenate(groups)
    rows = rows[rows[:, 3] != 0]
    return rows[np.argsort(rows[:, 0])]


@numba.njit(cache=True, fastmath=True)
def add_echoes(
    spikes: Floats,
    stations: Floats,
    sources: Floats,
    separation: float,
    reach: float,
    interval: float,
    last_sample: int,
    attenuation_db_per_m: float,
    wavelength: float,
    snow_slowness: float,
) -> None:
    """Add a spike for each source to each trace.

    `stations` has a row for each trace: x, the surface's z and slope, the snow's depth, and the flight height.
    """
    low, high = _BEAM_COSINES
    source_x = sources[:, 0].copy()
    for i in range(len(stations)):
        x, z, slope, snow, height = stations[i]
        for j in range(np.searchsorted(source_x, x - reach), np.searchsorted(source_x, x + reach)):
            across, up, slowness = x - sources[j, 0], z - sources[j, 1], sources[j, 2]
            air, offset, beam = 0.0, separation, 1.0
            if height > 0:
                if up - slope * across <= 0:
                    continue
                entry = _entry(across, up, slope, height, slowness)
                air, across, up = np.hypot(entry, height - slope * entry), across + entry, up + slope * entry
                beam, offset = (height - slope * entry) / air, 0.0
            direct = np.sqrt(across**2 + up**2) + 1e-9
            path = np.sqrt(across**2 + up**2 + offset**2 / 4) + 1e-9
            time = 2 * (path * slowness + air * _AIR_NS_PER_M)
            if height > 0:
                time = np.hypot(time, separation * _AIR_NS_PER_M)
            if snow > 0:
                # To first order a thin layer changes only the vertical slowness.
                sideways = (slowness * across / direct) ** 2
                time -= 2 * snow * (slowness * up / direct - np.sqrt(max(snow_slowness**2 - sideways, 0.0)))
            sample = time / interval
            if up < low * direct or not 0 <= sample < last_sample:
                continue
            beam = min(beam, (up / direct - low) / (high - low))
            spread = path + air * slowness / _AIR_NS_PER_M
            amplitude = sources[j, 3] * beam**2 * (3 - 2 * beam) * wavelength / max(spread, wavelength)
            amplitude *= np.exp(-0.2302585 * attenuation_db_per_m * path)
            if sources[j, 5] != 0:
                facing = max(across * sources[j, 4] + up * sources[j, 5], 0.0) / direct
                amplitude *= facing * np.sqrt(wavelength / spread)
            k = int(sample)
            spikes[i, k] += amplitude * (k + 1 - sample)
            spikes[i, k + 1] += amplitude * (sample - k)


@numba.njit(cache=True, fastmath=True)
def _entry(across: float, up: float, slope: float, height: float, slowness: float) -> float:
    """How far ahead of the antennas the quickest ray enters a plane surface, by Fermat's principle."""
    low, high = -abs(across) - height - abs(up), abs(across) + height + abs(up)
    for _ in range(18):
        entry = (low + high) / 2
        fall, run, rise = height - slope * entry, across + entry, up + slope * entry
        in_air = (entry - slope * fall) / np.sqrt(entry**2 + fall**2)
        in_ice = (run + slope * rise) / np.sqrt(run**2 + rise**2 + 1e-12)
        if _AIR_NS_PER_M * in_air + slowness * in_ice > 0:
            high = entry
        else:
            low = entry
    return (low + high) / 2
