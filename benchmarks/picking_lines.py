"""The picker's test bed: seeded synthetic lines under field conditions, each with its truth.

Each line has one leading condition, and may have any of the others as well.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage

from gpr.processing import bandpass, dewow, envelope
from gpr.radargram import Radargram
from gpr.synthetic import synthetic_line
from gpr.velocity import AIR_M_PER_US, ICE_M_PER_US

CONDITIONS = (
    "clean", "snow", "firn", "layers", "bright layer", "scattering", "lossy", "ringing", "short record", "no bed",
    "valley wall", "flown",
)  # fmt: skip
# The bed is visible where its raw echo is this far over everything else that is heard with it.
VISIBLE_DB = 3.0
# On one line, nothing tells a shallower layer in bare ice from the base of snow.
_SHALLOWEST_LAYER_M = 9.0
_CHANCE_OF_OTHERS = {"snow": 0.5, "scattering": 0.3, "layers": 0.12, "firn": 0.12, "ringing": 0.15, "lossy": 0.12}


@dataclass(frozen=True, eq=False)
class Trial:
    """A raw line, and for each trace the truth. Where the bed is neither visible nor absent, it is too faint."""

    line: Radargram
    condition: str
    thickness_m: np.ndarray
    snow_m: np.ndarray
    visible: np.ndarray
    absent: np.ndarray


def trial(seed: int) -> Trial:
    random = np.random.default_rng([16, seed])
    leading = CONDITIONS[seed % len(CONDITIONS)]
    has = {leading} | {name for name, chance in _CHANCE_OF_OTHERS.items() if random.random() < chance}
    has = {leading} if leading == "clean" else has
    if "firn" in has:
        has.add("snow")
    if leading == "no bed" and random.random() < 0.4:
        has.add("layers")
    mhz = 5 * 100 ** random.random()
    wavelength, period = ICE_M_PER_US / mhz, 1000 / mhz
    x = wavelength * random.uniform(0.22, 0.45) * np.arange(random.integers(200, 360))

    def wander(shortest: float, longest: float) -> np.ndarray:
        """Relief of about unit amplitude, with lengths between these numbers of wavelengths."""
        lengths = wavelength * shortest * (longest / shortest) ** random.random(4)
        waves = lengths[:, None] * np.sin(2 * np.pi * (x / lengths[:, None] + random.random((4, 1))))
        return waves.sum(axis=0) / np.linalg.norm(lengths)

    mean_m = wavelength * np.clip(2.8 * mhz**0.48 * random.uniform(0.6, 1.5), 6, 60)
    mean_m *= 1.6 if leading == "no bed" else 1
    relief = wander(50, 250) + 0.04 * wander(10, 30)
    relief *= min(
        random.uniform(0.05, 0.55) / np.abs(np.gradient(relief, x)).max(), 0.6 * mean_m / np.abs(relief).max()
    )
    level = random.random() < 0.05
    relief *= not level
    thickness = mean_m + relief
    surface = random.uniform(-0.1, 0.1) * x + wavelength * random.uniform(0, 0.5) * wander(60, 200)
    options: dict[str, Any] = {
        "surface_m": surface * (not level),
        "frequency_mhz": mhz,
        "antenna_separation_m": wavelength * random.uniform(0.2, 1.0),
        "attenuation_db_per_m": random.uniform(*(10, 22) if "lossy" in has else (0.5, 6)) / mean_m,
        "noise_db": random.uniform(-32, -4),
        "wavelet": ("ricker", "monocycle", "ringing")[random.integers(3)],
        "bed_reflectivity": -random.uniform(0.15, 0.5) * 10 ** (random.uniform(0, 0.3) * wander(15, 80)),
        "bed_roughness": random.uniform(0, 0.7) * (random.random() < 0.4),
        "diffractors": [
            (random.choice(x), random.uniform(0.2, 0.9) * thickness.min()) for _ in range(random.poisson(1))
        ],
        "sample_interval_ns": period / random.uniform(6, 9),
        "seed": seed,
    }
    snow, height, layers = 0 * x, 0 * x, []
    if "snow" in has:
        snow = min(random.uniform(0.6, 4.5), 0.3 * thickness.min()) * (1 + random.uniform(0.03, 0.25) * wander(25, 150))
        options["snow_velocity_m_per_us"] = random.uniform(220, 240)
        if random.random() < 0.4:  # The base of superimposed ice.
            layers.append((snow + random.uniform(0.3, 1.5) * (1 + 0.3 * wander(25, 150)), random.uniform(-0.06, 0.06)))
    if "firn" in has:
        shape = 1 + random.uniform(0.03, 0.2) * wander(40, 200)
        for depth in np.linspace(0, min(random.uniform(10, 50), 0.5 * thickness.min()), random.integers(4, 10))[1:]:
            layers.append((snow + depth * random.uniform(0.9, 1.1) * shape, random.normal(0, 0.04)))
    if "layers" in has:
        shape, size = wander(60, 250), random.uniform(0.01, 0.08)
        shares = np.arange(
            max(0.1, _SHALLOWEST_LAYER_M / mean_m),
            random.uniform(0.6, 0.92),
            random.uniform(1.0, 4.0) * wavelength / mean_m,
        )
        for share in shares + random.uniform(-0.3, 0.3, len(shares)) * wavelength / mean_m:
            depth = share * (mean_m + share * relief + 0.04 * (1 - share) * mean_m * shape)
            layers.append((depth, random.normal(0, size) * (1 + 0.3 * wander(20, 100))))
    if "bright layer" in has:
        depth = max(random.uniform(0.25, 0.7) * thickness.min(), _SHALLOWEST_LAYER_M) * (1 + 0.15 * wander(60, 250))
        layers.append((depth, random.choice([-1, 1]) * random.uniform(0.1, 0.5)))
    if "scattering" in has:
        top = random.uniform(0.1, 0.7) * mean_m * (1 + 0.15 * wander(50, 200))
        level_db = random.uniform(-10, -2) + 5 * wander(25, 90) if leading == "scattering" else random.uniform(-22, -9)
        options |= {"transition_depth_m": top, "scattering_db": level_db}
        if leading == "scattering":
            options["bed_reflectivity"] *= np.clip(0.8 + wander(25, 70), 0.05, 1)
    if leading != "clean" and random.random() < 0.3:  # Crevasses, debris bands and pockets of water.
        for _ in range(random.integers(1, 6)):
            along = (x - random.choice(x)) / wavelength
            depth = random.uniform(0.2, 0.9) * mean_m + wavelength * (
                random.uniform(-0.3, 0.3) * along + 0.3 * wander(6, 20)
            )
            fading = np.exp(-((along / random.uniform(3, 14)) ** 2)) * (1 + 0.5 * wander(4, 12))
            layers.append((np.where(depth > wavelength, depth, np.nan), random.normal(0, 0.08) * fading))
    if "ringing" in has:
        options["ringing"] = 10 ** random.uniform(-1.7, -0.4)
    if "valley wall" in has:
        # The line nears a wall, whose echo comes through the air or the ice, before or after the bed's.
        along = (x - random.choice(x)) * random.choice([-1, 1])
        range_m = (
            mean_m * random.uniform(0.6, 1.4) + random.uniform(0.1, 0.5) * along + wavelength * wander(40, 150) / 2
        )
        fading = np.exp(-((along / (np.ptp(x) * random.uniform(0.15, 0.6))) ** 2)) * (range_m > 2 * wavelength)
        options["side_echoes"] = [(2000 * range_m / ICE_M_PER_US, random.uniform(0.04, 0.3) * fading)]
    elif random.random() < 0.12:  # The base of a layer of sediment.
        under_m = thickness + wavelength * random.uniform(1.2, 4) * (1 + 0.3 * wander(25, 100))
        strength = options["bed_reflectivity"] * random.uniform(0.1, 0.5) * np.clip(0.5 + wander(30, 100), 0, 1)
        options["side_echoes"] = [(2000 * under_m / ICE_M_PER_US, strength * ("flown" not in has))]
    if "flown" in has:
        height = np.clip(wavelength * random.uniform(4, 25), 3, 150) * (1 + random.uniform(0.05, 0.15) * wander(25, 90))

    end_m = thickness.max() * random.choice([1.15, 1.4, 2.2]) + 4 * wavelength
    if "short record" in has:
        end_m = np.quantile(thickness, random.uniform(0.25, 0.75)) + wavelength
    if "no bed" in has:
        end_m = max(random.uniform(0.6, 0.9) * thickness.min() - wavelength, 2 * wavelength)
    end_ns = 2000 * (end_m / ICE_M_PER_US + height.mean() / AIR_M_PER_US)
    options |= {"snow_depth_m": snow, "flight_height_m": height}
    options["samples"] = int((end_ns + 3 * period) / options["sample_interval_ns"])
    line = synthetic_line(x, thickness, layers=layers, **options)
    visible, absent = _audibility(line, thickness, options)
    if random.random() < 0.3:
        line = replace(line, data=line.data.clip(-0.5, 0.5))
    line = replace(line, name=f"seed_{seed}", elevation_m=line.elevation_m + random.normal(0, 0.03, x.size))
    return Trial(line, leading, thickness, snow, visible, absent)


def _audibility(line: Radargram, thickness: np.ndarray, options: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    """Follow each point of the bed along its normal ray to the raw line, and listen there with and without it."""
    x, surface, height = line.distance_m, options["surface_m"], options["flight_height_m"]
    alone = {
        "transition_depth_m": None, "diffractors": (), "side_echoes": (), "bed_roughness": 0, "ringing": 0,
        "noise_db": None, "direct_wave": 0, "wow": 0, "multiples": False,
    }  # fmt: skip
    bed = synthetic_line(x, thickness, **options | alone).data
    if options["snow_depth_m"].any() or height.any():
        bed = bed - synthetic_line(x, thickness, **options | alone | {"bed_reflectivity": 0}).data
    period = 1000 / line.antenna_frequency_mhz
    samples = int(period / line.sample_interval_ns)
    echo, rest = (envelope(bandpass(dewow(replace(line, data=part)))) ** 2 for part in (bed, line.data - bed))
    echo, rest = ndimage.maximum_filter1d(echo, samples, axis=0), ndimage.uniform_filter(rest, (2 * samples, 9))

    dip, tilt = np.arctan(np.gradient(thickness - surface, x)), np.arctan(np.gradient(surface, x))
    path_m = thickness * np.cos(tilt) / np.cos(dip + tilt)
    in_air = np.arcsin(np.clip(np.sin(dip + tilt) * AIR_M_PER_US / ICE_M_PER_US, -0.99, 0.99)) - tilt
    exit_m = x + path_m * np.sin(dip)
    place_m = exit_m + np.interp(exit_m, x, height) * np.tan(in_air)
    snow_ns = 2000 * options["snow_depth_m"] * (1 / ICE_M_PER_US - 1 / options.get("snow_velocity_m_per_us", 230))
    twt_ns = 2000 * (path_m / ICE_M_PER_US + np.interp(place_m, x, height) / np.cos(in_air) / AIR_M_PER_US) - snow_ns
    last_ns = line.time_ns[-1] - 3 * period
    heard = (
        ((twt_ns + 3 * period) / line.sample_interval_ns).astype(int).clip(0, line.samples - 1),
        np.searchsorted(x, place_m).clip(0, x.size - 1),
    )
    clear = echo[heard] > 10 ** (VISIBLE_DB / 10) * rest[heard]
    return clear & (place_m >= x[0]) & (place_m <= x[-1]) & (twt_ns < last_ns - period), twt_ns > last_ns + period
