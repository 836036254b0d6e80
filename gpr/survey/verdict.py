"""What a survey found, its error, and how far to trust it."""

from collections.abc import Iterator, Mapping
from typing import Any

from gpr.wording import counted, listed, per_cent, rounded, with_error

ERROR_SOURCES = {
    "interpolation": "interpolation between the lines",
    "picking": "the picks",
    "doubtful_points": "doubtful picks",
    "velocity": "the radar wave's velocity",
    "outline": "the outline",
}
_FEW_PICKED = 0.7
# These two are shares of the mean thickness and of the volume.
_LARGE_MISFIT, _LARGE_ERROR = 0.1, 0.15


def verdict(summary: Mapping[str, Any], *, velocity_doubt: str | None = None) -> list[str]:
    """Three sentences from the contents of summary.json, of a survey that has maps."""
    volume, error, parts = (summary[f"volume_{name}km3"] for name in ("", "error_", "error_parts_"))
    largest = max(parts, key=parts.get)
    doubts = [*_doubts(summary), *filter(None, [velocity_doubt])]
    if doubts:
        trust = f"Treat it with caution: {listed(doubts)}."
    else:
        trust = (
            f"It passes the survey's own checks: {per_cent(picked_share(summary))} of the traces have a bed, and the "
            f"lines agree to {rounded(summary['crossover_rms_m'], 2)} m RMS at "
            f"{counted(summary['crossovers'], 'crossing')}{', but read the warnings' * bool(summary['warnings'])}."
        )
    return [
        f"The glacier holds {with_error(volume, error, 'km³')} of ice on {rounded(summary['area_km2'])} km², and is "
        f"{summary['mean_thickness_m']:.0f} m thick on average and {summary['max_thickness_m']:.0f} m at most.",
        f"That error is one sigma, or {per_cent(error / volume, 1)} of the volume, and its largest part comes from "
        f"{ERROR_SOURCES.get(largest, largest)}.",
        trust,
    ]


def picked_share(summary: Mapping[str, Any]) -> float:
    picked, traces = (sum(line[name] for line in summary["lines"]) for name in ("picked_traces", "traces"))
    return picked / traces


def _doubts(summary: Mapping[str, Any]) -> Iterator[str]:
    if summary["failed"]:
        yield f"{counted(len(summary['failed']), 'file')} failed"
    if (share := picked_share(summary)) < _FEW_PICKED:
        yield f"only {per_cent(share)} of the traces have a bed"
    if not summary["crossovers"]:
        yield "no lines cross to check each other"
    elif summary["crossover_rms_m"] > _LARGE_MISFIT * summary["mean_thickness_m"]:
        yield f"crossing lines differ by {rounded(summary['crossover_rms_m'], 2)} m RMS"
    if suspects := summary["suspect_lines"]:
        yield f"the crossings cast doubt on {counted(len(suspects), 'line')}"
    if contradictions := summary["contradictions"]:
        yield f"soundings contradict each other in {counted(len(contradictions), 'place')}"
    if summary["volume_error_km3"] > _LARGE_ERROR * summary["volume_km3"]:
        yield "the error is large"
