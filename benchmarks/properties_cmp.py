"""Accuracy of `gpr cmp` on unlike synthetic gathers, and how often its 95 % intervals hold the truth.

Half are full-wave gathers. The others are Ricker pulses at ray-traced times, with no phase change at all.
Usage: python benchmarks/properties_cmp.py [GATHERS] [FIRST_SEED]
"""

import sys
import warnings

import numpy as np

from gpr import DataWarning, InputError, Radargram
from gpr.properties.gathers.cmp import analyse_gather
from gpr.properties.gathers.moveout import ray_times_ns
from gpr.properties.gathers.synthetic import synthetic_gather

KINDS = {
    "cold": ["cold"],
    "temperate": ["temperate"],
    "cold over temperate": ["cold", "temperate"],
    "firn over cold": ["firn", "cold"],
    "firn, cold, temperate": ["firn", "cold", "temperate"],
    "cold, temperate, wetter": ["cold", "temperate", "wetter"],
}
VELOCITIES = {"firn": (185, 215), "cold": (167, 170), "temperate": (156, 162), "wetter": (144, 150)}


def draw_case(seed: int) -> dict:
    random = np.random.default_rng(seed)
    kinds = list(KINDS.values())[seed % len(KINDS)]
    frequency_mhz = float(random.choice([10, 15, 25, 50, 100]))
    wavelength_m = 168 / frequency_mhz
    depths_m = np.cumsum(random.uniform(2.5, 8, len(kinds))) * wavelength_m
    traces = int(random.integers(24, 80))
    reach_m = max(depths_m[-1] * random.uniform(1, 2.5), 8 * wavelength_m)
    return {
        "depths_m": depths_m.tolist(),
        "velocities_m_per_us": [random.uniform(*VELOCITIES[kind]) for kind in kinds],
        "bed_velocity_m_per_us": random.uniform(60, 120),
        "frequency_mhz": frequency_mhz,
        "offsets_m": np.arange(1, traces + 1) * reach_m / traces,
        "signal_to_noise_db": random.uniform(20, 40),
        "seed": seed,
    }


def ray_gather(depths_m, velocities_m_per_us, frequency_mhz, offsets_m, signal_to_noise_db, seed, **_) -> Radargram:
    speeds, period_ns = np.array(velocities_m_per_us), 1000 / frequency_mhz
    steps_ns = 2000 * np.diff(depths_m, prepend=0) / speeds
    arrivals = [(offsets_m / 0.299792458, 3.0), (1000 * offsets_m / speeds[0], 3.0)]
    arrivals += [(ray_times_ns(offsets_m, steps_ns[:i], speeds[:i]), 1.0) for i in range(1, speeds.size + 1)]
    time_ns = np.arange(-3 * period_ns, arrivals[-1][0].max() + 5 * period_ns, period_ns / 12)
    data = np.random.default_rng(seed).normal(0, 4 * 10 ** (-signal_to_noise_db / 20), (time_ns.size, offsets_m.size))
    for times_ns, amplitude in arrivals:
        square = (np.pi * (time_ns[:, None] - times_ns) / period_ns) ** 2
        data += amplitude * (1 - 2 * square) * np.exp(-square)
    return Radargram(
        data=data,
        sample_interval_ns=period_ns / 12,
        antenna_frequency_mhz=frequency_mhz,
        distance_m=offsets_m,
    )


def report(simulate, seeds: range) -> None:
    misses, errors, right = [], [], 0
    for seed in seeds:
        case = draw_case(seed)
        try:
            layers = analyse_gather(simulate(**case)).layers
        except InputError as error:
            print(f"seed {seed}: {error}")
            continue
        if len(layers) != len(case["depths_m"]):
            found = [layer.depth_m.value for layer in layers]
            print(f"seed {seed}: bases at {np.round(case['depths_m'])}, found {np.round(found)}")
            continue
        right += 1
        for layer, depth, velocity in zip(layers, case["depths_m"], case["velocities_m_per_us"], strict=True):
            misses.append([layer.depth_m.value - depth, layer.velocity_m_per_us.value - velocity])
            errors.append([layer.depth_m.error, layer.velocity_m_per_us.error])
    print(f"{simulate.__name__}: the right number of layers in {right} of {len(seeds)}")
    for name, miss, error in zip(["depth (m)", "velocity (m/µs)"], np.abs(misses).T, np.transpose(errors), strict=True):
        print(
            f"  {name}: median miss {np.median(miss):.2f}, worst {miss.max():.2f}; "
            f"the 95 % interval holds {np.mean(miss < 1.96 * error):.1%} of {miss.size}"
        )


def main(gathers: int = 120, first_seed: int = 2000) -> None:
    warnings.simplefilter("ignore", DataWarning)
    for simulate in (synthetic_gather, ray_gather):
        report(simulate, range(first_seed, first_seed + gathers // 2))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
