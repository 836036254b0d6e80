"""Compare the ground-roll filters on a synthetic shot with a known answer.

Usage: python benchmarks/signal_ground_roll.py [PICTURE.png]
"""

import sys

from gpr.signal import apply_filter, ground_roll_band
from gpr.signal.bands import band_pass
from gpr.signal.figures import plot_panels
from gpr.signal.filters import FILTERS
from gpr.signal.synthetic import ground_roll_shot

VARIANTS = {"npsp": [{"interference": "median"}, {"recover": "most-linear"}], "s-transform": [{"roundness": 0.5}]}


def main() -> None:
    shot = ground_roll_shot()
    results = {}
    for name in FILTERS:
        for options in [{}, *VARIANTS.get(name, [])]:
            label = " ".join([name, *(f"{key}={value}" for key, value in options.items())])
            results[label] = apply_filter(name, shot.record, shot.sample_interval_s, shot.offsets_m, **options)
    results["low cut"] = shot.record - band_pass(shot.record, ground_roll_band(*shot.record))
    print("| Filter | Gain (dB) | Reflections lost |\n|---|---|---|")
    for label, result in results.items():
        gain_db, lost = shot.score(result)
        print(f"| {label} | {gain_db:.1f} | {lost:.0%} |")
    if len(sys.argv) > 1:
        panels = {"record": shot.record[:1]} | {name: results[name][0][None] for name in ("oblique", "tau-p")}
        figure = plot_panels(panels, shot.sample_interval_s, "Synthetic shot, vertical component")
        figure.savefig(sys.argv[1], dpi=65)


if __name__ == "__main__":
    main()
