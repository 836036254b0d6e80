"""What a sweep or a region's forecast found, its error, and how far to trust it."""

from collections.abc import Sequence

import numpy as np

from glaciermodel.output.verdict import volume_change
from glaciermodel.studies.sweeps.forecast_error import volume_band
from glaciermodel.studies.sweeps.region import Total
from glaciermodel.studies.sweeps.spread import Outcome, by_group
from gpr.wording import counted, listed, rounded, with_error

_FEW_DRAWS = 10
_NONE_FINISHED = ["No run finished, so there is no result.", "The warnings say why each one failed."]


def sweep_verdict(outcomes: Sequence[Outcome]) -> list[str]:
    """Three sentences, or two if every member failed."""
    if not (finished := [one for one in outcomes if not one.failure]):
        return _NONE_FINISHED
    first, groups = finished[0].member, by_group(finished)
    years = _span([one.summary["year"] for one in finished], 6)
    if first.draw and (fewest := min(map(len, groups.values()))) > 1:
        bands = [volume_band(members) for members in groups.values()]
        cases = f", over {len(bands)} cases" * (len(bands) > 1)
        return [
            f"In year {years} the glacier holds {_span([band.mean[-1] for band in bands])} km³ of ice{cases}, "
            f"from {_span([band.mean[0] for band in bands])} km³ at the start.",
            f"With 95 % confidence it holds {rounded(min(band.low[-1] for band in bands))} to "
            f"{rounded(max(band.high[-1] for band in bands))} km³, if the climate is as given.",
            f"{_completeness(outcomes)}, and the band rests on {fewest} draws"
            f"{', too few for more than a rough width' * (fewest < _FEW_DRAWS)}.",
        ]
    volumes, speeds = ([one.summary[name] for one in finished] for name in ("volume_km3", "max_surface_speed_m_per_a"))
    if any(len(one.series["year"]) > 1 for one in finished):
        answer = (
            f"In year {years} the members hold {_span(volumes)} km³ of ice, from "
            f"{_span([one.summary['first_volume_km3'] for one in finished])} km³ at the start."
        )
        values, what, unit = volumes, "last volume", "km³"
    else:
        answer = f"The members move at up to {_span(speeds)} m/a, and hold {_span(volumes)} km³ of ice."
        values, what, unit = speeds, "top speed", "m/a"
    varied = [*first.varied, *["the bed"] * (first.bed_seed is not None), *["the fitted state"] * bool(first.draw)]
    if not varied or len(groups) > len({str(one.member.varied) for one in finished}):
        varied.append("the case")
    if len(finished) == 1:
        return [answer, "One member gives no spread.", f"{_completeness(outcomes)}."]
    spread = with_error(float(np.mean(values)), float(np.std(values, ddof=1)), unit)
    return [
        answer,
        f"Their {what} is {spread} (mean and standard deviation), from varying {listed(varied, 4)}.",
        f"{_completeness(outcomes)}; the spread holds no error that was not varied, so the true error may be larger.",
    ]


def region_verdict(outcomes: Sequence[Outcome], totals: Sequence[Total]) -> list[str]:
    """Three sentences, or two if every glacier failed."""
    if not totals:
        return _NONE_FINISHED
    sums = [total.summary() for total in totals]
    first, evolves = sums[0], any(one["year"] > one["first_year"] for one in sums)
    glaciers = counted(max(one["glaciers"] for one in sums), "glacier")
    before, after = (_span([one[name] for one in sums]) for name in ("first_volume_km3", "volume_km3"))
    if not evolves:
        answer = f"The ice of {glaciers} comes to {after} km³, on {_span([one['area_km2'] for one in sums])} km²."
    elif len(sums) == 1:
        answer = (
            f"From year {first['first_year']:g} to {first['year']:g} the volume of {glaciers} "
            f"{volume_change(first['first_volume_km3'], first['volume_km3'])}."
        )
    else:
        answer = (
            f"By year {_span([one['year'] for one in sums], 6)} the volume of {glaciers} is {after} km³ over "
            f"{len(sums)} variants, from {before} km³ at the start."
        )
    known = "is taken as exact, since not every thickness came with an error"
    if error_km3 := first["first_volume_error_km3"]:
        known = f"is {with_error(first['first_volume_km3'], error_km3, 'km³')} (one sigma)"
    return [
        answer,
        f"The {'first ' * evolves}volume {known}{'; the error of its change is not estimated' * evolves}.",
        f"{_completeness(outcomes)}; the totals were not scored against observations, so read them as what the "
        "settings imply.",
    ]


def _completeness(outcomes: Sequence[Outcome]) -> str:
    if failed := sum(bool(one.failure) for one in outcomes):
        return f"Treat this with caution, since it lacks the {failed} of {len(outcomes)} runs that failed"
    warned = sum(bool(one.summary["warnings"]) for one in outcomes)
    if len(outcomes) == 1:
        return "The run finished" + " with warnings" * warned
    return f"All {len(outcomes)} runs finished" + (f", {warned} of them with warnings" if warned else "")


def _span(values: Sequence[float], digits: int = 3) -> str:
    return " to ".join(dict.fromkeys(rounded(end(values), digits) for end in (min, max)))
