"""A seeded forward model of a common-offset radar line. Everything that it makes is labelled synthetic.

Echoes follow straight rays, which bend once on a flown line. The bed is a row of Huygens sources, so that
dips, bow-ties and edge diffractions appear where they should and a migration has something real to undo.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from gpr.arrays import Floats
from gpr.errors import InputError
from gpr.radargram import Radargram
from gpr.rays import Ice, add_echoes, by_distance
from gpr.velocity import AIR_M_PER_US, ICE_M_PER_US, SNOW_M_PER_US

__all__ = ["synthetic_line"]

type Wavelet = Literal["ricker", "monocycle", "ringing"]

_OVERSAMPLING = 4
_BLOCK_TRACES = 512
_SURFACE_REFLECTIVITY = 0.28
_RINGING_PERIODS = 8.0


def synthetic_line(
    distance_m: ArrayLike,
    thickness_m: ArrayLike,
    *,
    surface_m: ArrayLike | None = None,
    transition_depth_m: ArrayLike | None = None,
    bed_reflectivity: ArrayLike = -0.3,
    diffractors: Sequence[tuple[float, float]] = (),
    frequency_mhz: float = 25.0,
    antenna_separation_m: float = 4.0,
    velocity_m_per_us: float = ICE_M_PER_US,
    temperate_velocity_m_per_us: float | None = None,
    attenuation_db_per_m: float = 0.02,
    scattering_db: ArrayLike = -14.0,
    noise_db: float | None = -24.0,
    wavelet: Wavelet = "ricker",
    direct_wave: float = 1.0,
    wow: float = 0.02,
    multiples: bool = True,
    clip: float | None = None,
    sample_interval_ns: float | None = None,
    samples: int | None = None,
    time_zero_ns: float | None = None,
    seed: int = 0,
    name: str = "synthetic",
    snow_depth_m: ArrayLike = 0.0,
    snow_velocity_m_per_us: float = SNOW_M_PER_US,
    layers: Sequence[tuple[ArrayLike, ArrayLike]] = (),
    side_echoes: Sequence[tuple[ArrayLike, ArrayLike]] = (),
    bed_roughness: float = 0.0,
    ringing: float = 0.0,
    flight_height_m: ArrayLike = 0.0,
) -> Radargram:
    """Simulate the raw recording of one trace at each `distance_m`, which must not decrease.

    Args:
        thickness_m, surface_m, transition_depth_m, bed_reflectivity: One value, or one for each trace.
            Ice under the transition scatters; NaN means cold to the bed. A reflectivity of 0 hides the bed.
        diffractors: (distance, depth) of point objects, in m.
        scattering_db: Level of the scattering, relative to a bed of reflectivity 0.3 at the same depth.
        noise_db: White noise, relative to the echo of such a bed under the thickest ice. None for none.
        direct_wave, wow: Their amplitudes. The direct wave's 1 is that of a mirror a wavelength down.
        clip: The amplitude at which the receiver saturates.
        time_zero_ns: When the pulse's envelope peaks at the transmitter. Three periods by default.
        snow_depth_m: The part of the thickness that is snow. Its base reflects as its velocity implies.
        layers: (depth in m, reflectivity) of gently dipping reflectors in firn or ice. NaN ends a layer.
        side_echoes: (two-way time in ns, reflectivity) of echoes from beside the line, as from a valley wall.
        bed_roughness: The amplitude of the coda that trails the bed's echo, over that of the echo.
        ringing: The first amplitude of the antennas' ringing, on the scale of `direct_wave`.
        flight_height_m: The antennas' height above the surface. `elevation_m` is then that of the antennas.

    The result has `distance_m` and `elevation_m`. Add map positions with `dataclasses.replace`.

    >>> synthetic_line(np.arange(0.0, 200.0, 2.0), 80.0, samples=400).data.shape
    (400, 100)
    """
    distance = np.asarray(distance_m, dtype=float)
    if distance.ndim != 1 or distance.size < 2 or not (np.diff(distance) >= 0).all():
        raise InputError("A synthetic line needs two or more distances that do not decrease.")

    def per_trace(values: ArrayLike | None, fallback: float = 0.0) -> Floats:
        return np.broadcast_to(np.asarray(fallback if values is None else values, dtype=float), distance.shape)

    thickness, surface, reflectivity = per_trace(thickness_m), per_trace(surface_m), per_trace(bed_reflectivity)
    transition, snow, height = (
        per_trace(transition_depth_m, np.nan),
        per_trace(snow_depth_m),
        per_trace(flight_height_m),
    )
    snow = np.minimum(snow, thickness)
    ice = Ice(distance, surface, thickness, transition, velocity_m_per_us, temperate_velocity_m_per_us)
    period = 1000 / frequency_mhz
    wavelength = velocity_m_per_us / frequency_mhz
    interval = sample_interval_ns or period / 10
    time_zero = 3 * period if time_zero_ns is None else time_zero_ns
    deepest = max(float(thickness.max()), wavelength)
    air_path_ns = 2000 * height / AIR_M_PER_US
    window_ns = time_zero + air_path_ns.max() + 2600 * deepest / velocity_m_per_us + 12 * period
    samples = samples or int(window_ns / interval)
    reach = samples * interval * velocity_m_per_us / 2000
    random = np.random.default_rng(seed)

    mirrors = [ice.mirror(reflectivity, wavelength, reach, bounces=1)]
    if multiples:
        mirrors.append(ice.mirror(_SURFACE_REFLECTIVITY * reflectivity**2, wavelength, reach, bounces=2))
    point_x, point_depth = np.reshape(diffractors, (-1, 2)).T
    points = [
        ice.scatterers(0.3 * 10 ** (per_trace(scattering_db) / 20), wavelength, random),
        ice.sources(point_x, point_depth, 0.15),
    ]
    if bed_roughness:
        points.append(ice.rubble(bed_roughness * reflectivity, wavelength, random))
    slope = np.interp(distance, ice.distance, np.gradient(ice.surface, ice.distance)) if height.any() else 0 * height
    stations = np.column_stack([distance, surface, slope, snow, height])

    # Each of these echoes is one spike on a trace: its two-way time, its spreading range, and its strength.
    above_m = height * AIR_M_PER_US / velocity_m_per_us
    snow_ns = 2000 * snow / snow_velocity_m_per_us
    snow_base = (velocity_m_per_us - snow_velocity_m_per_us) / (velocity_m_per_us + snow_velocity_m_per_us)
    offset_ns = 1000 * antenna_separation_m / np.where(height > 0, AIR_M_PER_US, snow_velocity_m_per_us)
    events = [(np.hypot(air_path_ns + snow_ns, offset_ns), above_m + snow, snow_base * (snow > 0))]
    events.append(
        (np.hypot(air_path_ns + 2 * snow_ns, offset_ns), above_m + 2 * snow, 0.13 * snow_base**2 * (snow > 0))
    )
    for bounces, strength in ((1, -_SURFACE_REFLECTIVITY), (2, 0.02 * multiples)):
        surface_ns = np.hypot(bounces * air_path_ns / np.hypot(1, slope), offset_ns)
        events.append((surface_ns, bounces * above_m, strength * (height > 0)))
    for depth_m, layer_reflectivity in layers:
        range_m = np.interp(distance, ice.distance, ice.specular_m(per_trace(depth_m)))
        twt_ns = np.hypot(air_path_ns + snow_ns + 2000 * (range_m - snow) / velocity_m_per_us, offset_ns)
        loss = 10 ** (-attenuation_db_per_m * range_m / 10)
        events.append((twt_ns, above_m + range_m, loss * per_trace(layer_reflectivity)))
    for side_ns, wall_reflectivity in side_echoes:
        range_m = per_trace(side_ns) * velocity_m_per_us / 2000
        loss = 10 ** (-attenuation_db_per_m * range_m / 10)
        events.append((per_trace(side_ns), range_m, loss * per_trace(wall_reflectivity)))

    padded = fft.next_fast_len(samples + int(12 * period / interval), real=True)
    frequency = fft.rfftfreq(padded, interval)
    pulse = _spectrum(wavelet, frequency * period, padded) * np.exp(-2j * np.pi * frequency * time_zero)
    # A sum over Huygens sources half-integrates the pulse, and the second filter undoes that.
    families = [
        (by_distance(points), pulse),
        (by_distance(mirrors), pulse * np.sqrt(1j * frequency * period)),
    ]
    data = np.zeros((distance.size, samples), np.float32)
    for start in range(0, distance.size, _BLOCK_TRACES):
        block = slice(start, start + _BLOCK_TRACES)
        for sources, response in families:
            spikes = np.zeros((distance[block].size, padded * _OVERSAMPLING), np.float32)
            add_echoes(
                spikes, stations[block], sources, antenna_separation_m, reach, interval / _OVERSAMPLING,
                samples * _OVERSAMPLING, attenuation_db_per_m, wavelength, 1000 / snow_velocity_m_per_us,
            )  # fmt: skip
            for twt_ns, range_m, size in events if response is pulse else ():
                amplitude = size * wavelength / np.maximum(range_m, wavelength)
                _add_spikes(spikes, twt_ns[block] * _OVERSAMPLING / interval, amplitude[block], samples * _OVERSAMPLING)
            data[block] += fft.irfft(fft.rfft(spikes)[:, : frequency.size] * response, padded)[:, :samples]

    air_ns = 1000 * antenna_separation_m / AIR_M_PER_US
    ground_ns = 1000 * antenna_separation_m / velocity_m_per_us
    ground_wave = 0.0 if height.any() else 0.3
    arrivals = np.exp(-2j * np.pi * frequency * air_ns) + ground_wave * np.exp(-2j * np.pi * frequency * ground_ns)
    coupling = 1 + 0.03 * np.sin(distance / (9 * wavelength) + random.uniform(0, 2 * np.pi))
    data += np.outer(direct_wave * coupling, fft.irfft(pulse * arrivals, padded)[:samples]).astype(np.float32)
    if ringing:
        # The pulse goes back and forth between the antennas, the cables and the sledge.
        delays = random.uniform(1.0, 3.5) * np.arange(1, 30)
        delays = delays[delays * period < samples * interval - time_zero]
        sizes = ringing * random.uniform(0.4, 1, delays.size) * np.exp(-delays / _RINGING_PERIODS)
        train = sizes @ np.exp(-2j * np.pi * np.outer(air_ns + delays * period, frequency))
        sway = 1 + 0.15 * np.sin(distance / (7 * wavelength) + random.uniform(0, 2 * np.pi))
        data += np.outer(sway, fft.irfft(pulse * train, padded)[:samples]).astype(np.float32)
    since_air_wave = np.maximum(interval * np.arange(samples) - time_zero - air_ns, 0) / (3 * period)
    data += wow * (0.2 + since_air_wave * np.exp(1 - since_air_wave))
    if noise_db is not None:
        weakest_db = noise_db - 2 * attenuation_db_per_m * deepest
        noise = random.standard_normal(data.shape, dtype=np.float32)
        data += noise * float(0.3 * wavelength / (deepest + above_m.mean()) * 10 ** (weakest_db / 20))
    return Radargram(
        data=(data if clip is None else data.clip(-clip, clip)).T,
        sample_interval_ns=interval,
        name=name,
        antenna_frequency_mhz=frequency_mhz,
        antenna_separation_m=antenna_separation_m,
        distance_m=distance,
        elevation_m=None if surface_m is None else surface + height,
        header={"comment": f"synthetic data, seed {seed}"},
    )


def _add_spikes(spikes: Floats, places: Floats, amplitudes: Floats, stop: int) -> None:
    rows = np.flatnonzero((places >= 0) & (places < stop) & np.isfinite(amplitudes))
    whole, part = np.divmod(places[rows], 1)
    spikes[rows, whole.astype(int)] += amplitudes[rows] * (1 - part)
    spikes[rows, whole.astype(int) + 1] += amplitudes[rows] * part


def _spectrum(wavelet: Wavelet, relative_frequency: Floats, samples: int) -> np.ndarray:
    """The pulse's spectrum, scaled so that its envelope peaks at 1 at time 0."""
    if wavelet == "ricker":
        spectrum = relative_frequency**2 * np.exp(-(relative_frequency**2)) + 0j
    elif wavelet == "monocycle":
        spectrum = 1j * relative_frequency * np.exp(-(relative_frequency**2) / 2)
    else:
        resonance = 1 + 2.5j * (relative_frequency - 1)
        spectrum = relative_frequency**2 * np.exp(-(relative_frequency**2)) / resonance**2
    envelope = np.abs(2 * fft.ifft(spectrum, 8 * samples)) * 8
    peak = (int(envelope.argmax()) + 4 * samples) % (8 * samples) - 4 * samples
    return spectrum / envelope.max() * np.exp(2j * np.pi * np.arange(spectrum.size) * peak / (8 * samples))
