"""The bed picker on seeded synthetic lines under field conditions: accuracy, cover and reliability.

    python benchmarks/picking.py [--lines 300] [--figure FILE]
    python benchmarks/picking.py --fit

The first reports on seeds that had no part in any constant; its exit status is 1 if a target is missed.
The second fits the weights of gpr/picking/constants.py on other seeds, and writes them there.
"""

import argparse
import re
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from picking_lines import CONDITIONS, Trial, trial
from scipy.optimize import minimize
from scipy.special import expit

from gpr import DataWarning
from gpr.console import progress
from gpr.picking import constants
from gpr.picking.bed import pick_bed
from gpr.picking.choice import Choice, choose, probabilities
from gpr.picking.course import find_course
from gpr.picking.thickness import ice_thickness
from gpr.picking.traits import is_shallow
from gpr.processing import run_flow
from gpr.processing.tuning import period_ns
from gpr.velocity import ICE_M_PER_US, SNOW_M_PER_US, VelocityModel

FITTING_SEEDS, FIRST_UNSEEN_SEED = range(960), 240_000
EDGES = np.array([0, 0.2, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.95, 0.98, 1.0001])
# A weight keeps the sign that physics gives it, so that it cannot learn a quirk of the forward model.
BOUNDS = dict.fromkeys(("audible", "length", "span", "leads", "coda", "horizon", "support"), (0, None))
# The test bed has few loud multiples and few faint echoes that are wrong, so these two have a least size.
BOUNDS |= {"constant": (None, None), "multiple": (None, -7.0), "echo": (1.0, None)}
# A bed where there is none is the worse mistake, so a column without a bed counts this many times in the fit.
WEIGHT_WITHOUT_BED = 10.0


def processed(seeds: Sequence[int]) -> Iterable[Trial]:
    with progress("Picking lines", len(seeds)) as advance:
        for done, seed in enumerate(seeds, 1):
            raw = trial(seed)
            yield replace(raw, line=run_flow(raw.line))
            advance(done)


def true_twt_ns(case: Trial) -> np.ndarray:
    return 2000 * ((case.thickness_m - case.snow_m) / ICE_M_PER_US + case.snow_m / SNOW_M_PER_US)


def outcome(case: Trial) -> dict[str, np.ndarray]:
    bed = pick_bed(case.line)
    thickness = ice_thickness(case.line, bed.twt_ns, VelocityModel.of(ICE_M_PER_US), 0, bed.snow_twt_ns).thickness_m
    return {
        "condition": np.full(len(thickness), CONDITIONS.index(case.condition)),
        "confidence": bed.confidence,
        "right": np.abs(thickness - case.thickness_m) <= ICE_M_PER_US / case.line.antenna_frequency_mhz / 2,
        "on_echo": np.abs(bed.twt_ns - true_twt_ns(case)) <= period_ns(case.line),
        "visible": case.visible,
        "absent": case.absent,
    }


def pooled(outcomes: Sequence[Mapping[str, np.ndarray]]) -> dict[str, np.ndarray]:
    return {name: np.concatenate([each[name] for each in outcomes]) for name in outcomes[0]}


def scores(traces: Mapping[str, np.ndarray]) -> tuple[float, ...]:
    """Of the picks over 0.5: the share that is right, of the visible bed that they rightly cover, and of no bed."""
    sure = traces["confidence"] > 0.5
    shares = (traces["right"][sure], (sure & traces["right"])[traces["visible"]], sure[traces["absent"]])
    return tuple(float(each.mean()) if each.size else np.nan for each in shares)


def reliability(traces: Mapping[str, np.ndarray]) -> np.ndarray:
    """Rows of the mean confidence, the share that is right, and the number of picks."""
    bins = np.digitize(traces["confidence"], EDGES) * (traces["confidence"] > 0)
    return np.array(
        [
            [traces["confidence"][bins == i].mean(), traces["right"][bins == i].mean(), np.sum(bins == i)]
            for i in np.unique(bins[bins > 0])
        ]
    )


def report(traces: Mapping[str, np.ndarray]) -> bool:
    print(f"{'':14}{'right':>8}{'cover':>8}{'false':>8}")
    for number, name in [*enumerate(CONDITIONS), (-1, "all")]:
        rows = (traces["condition"] == number) | (number < 0)
        print(
            f"{name:14}" + "".join(f"{each:8.1%}" for each in scores({key: each[rows] for key, each in traces.items()}))
        )
    print(f"{len(rows)} traces: bed seen on {traces['visible'].sum()}, absent on {traces['absent'].sum()}")
    print(
        "judged by two-way time, without the snow's correction:",
        *(f"{each:.1%}" for each in scores({**traces, "right": traces["on_echo"]})),
    )
    for confidence, right, count in reliability(traces):
        print(f"confidence {confidence:.3f}: {right:.3f} of {count:.0f} picks are right")
    right, cover, false = scores(traces)
    return right >= 0.95 and cover >= 0.85 and false < 0.03


def reliability_figure(traces: Mapping[str, np.ndarray]) -> Figure:
    figure = Figure(figsize=(4.6, 4.2), layout="constrained")
    axes, (confidence, right, count) = figure.subplots(), reliability(traces).T
    axes.plot([0, 1], [0, 1], color="0.6", linewidth=0.8)
    axes.plot(confidence, right, "o-", color="#d55e00")
    for x, y, picks in zip(confidence, right, count, strict=True):
        axes.annotate(f"{picks:,.0f}", (x, y), (-6, 2), textcoords="offset points", fontsize=7, ha="right")
    axes.set(xlabel="Confidence", ylabel="Share within half a wavelength of the bed", aspect="equal")
    axes.set_title("Picks on unseen synthetic lines, with their numbers", fontsize=10)
    return figure


def logistic(
    rows: Sequence[tuple[Mapping[str, np.ndarray], np.ndarray, np.ndarray]], names: Sequence[str]
) -> dict[str, float]:
    """Weights from (traits, truth, how often each column counts), by logistic regression with a mild pull to 0."""
    traits = np.concatenate([np.column_stack([each[name][counts > 0] for name in names]) for each, _, counts in rows])
    truth = np.concatenate([right[counts > 0] for _, right, counts in rows])
    times = np.concatenate([counts[counts > 0] for _, _, counts in rows])
    pull = 3.0 * np.array([name != "constant" for name in names])

    def misfit(weights: np.ndarray) -> tuple[float, np.ndarray]:
        odds = traits @ weights
        cost = times @ (np.logaddexp(0, odds) - truth * odds) + pull @ weights**2
        return cost, traits.T @ (times * (expit(odds) - truth)) + 2 * pull * weights

    bounds = [BOUNDS.get(name, (None, 0)) for name in names]
    weights = minimize(misfit, np.zeros(len(names)), jac=True, bounds=bounds).x
    return dict(zip(names, weights.round(2).tolist(), strict=True))


def true_cells(case: Trial, choice: Choice) -> np.ndarray:
    """The bed's cell in each column."""
    return true_twt_ns(case)[choice.evidence.traces.astype(int)] * constants.CELLS_PER_PERIOD / period_ns(case.line)


def fit(cases: Iterable[Trial]) -> tuple[dict[str, float], dict[str, float]]:
    lines = []
    for case in cases:
        choice = choose(case.line)
        times = np.where(case.absent[choice.evidence.traces.astype(int)], WEIGHT_WITHOUT_BED, 1.0)
        lines.append((case, choice, true_cells(case, choice), times))
    rows = []
    for _, choice, truth, times in lines:
        on_bed = [
            np.abs(each.cells - truth[each.span]) <= 1.25 * constants.CELLS_PER_PERIOD for each in choice.horizons
        ]
        found = np.zeros(len(truth), bool)
        for horizon, right in zip(choice.horizons, on_bed, strict=True):
            found[horizon.span] |= right
        for horizon, traits, right in zip(choice.horizons, choice.traits, on_bed, strict=True):
            counts = right | ~found[horizon.span] | (horizon.cells > truth[horizon.span])
            rows.append((traits, right, counts * times[horizon.span] * (not is_shallow(choice.evidence, horizon))))
    weights = logistic(rows, list(constants.BED_WEIGHTS))
    rows = []
    for case, choice, _, times in lines:
        choice.probabilities[:] = probabilities(choice.evidence, choice.horizons, choice.traits, weights)
        course, picks = find_course(choice, choice.probabilities, {}), outcome(case)
        right, picked = (each[choice.evidence.traces.astype(int)] for each in (picks["right"], picks["confidence"] > 0))
        rows.append((course.traits, right, course.seen * picked * times))
    return weights, logistic(rows, list(constants.CONFIDENCE_WEIGHTS))


def store(*tables: Mapping[str, float]) -> None:
    path = Path(constants.__file__)
    values = iter(value for table in tables for value in table.values())
    text = re.sub(
        r'(?m)^(    "\w+": )\S+,', lambda row: f"{row[1]}{next(values) + 0.0},", path.read_text(encoding="utf-8")
    )
    path.write_text(text, encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--lines", type=int, default=300)
    parser.add_argument("--figure", type=Path, help="draw the reliability curve here")
    parser.add_argument("--fit", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    if options.fit:
        store(*fit(processed(FITTING_SEEDS)))
        return
    traces = pooled([outcome(case) for case in processed(range(FIRST_UNSEEN_SEED, FIRST_UNSEEN_SEED + options.lines))])
    if options.figure:
        reliability_figure(traces).savefig(options.figure, dpi=110)
    sys.exit(not report(traces))


if __name__ == "__main__":
    main()
