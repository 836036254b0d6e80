"""Repeat surveys of one line, on a common distance axis and a common trend."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from gpr.arrays import Floats
from gpr.brief import prints_briefly
from gpr.errors import InputError, warn
from gpr.geodata.crs import transform
from gpr.processing.tuning import wavelength_m
from gpr.properties.reflections.indices import Indices, normalised_together
from gpr.radargram import Radargram

_COMPARED = ("brpn", "ire", "iren")
_NEAR_WAVELENGTHS, _NEAR_M = 2.0, 10.0


@prints_briefly
@dataclass(frozen=True)
class Repeats:
    """Indices in dB as (surveys, places), in order of time, in bins of a wavelength. Errors are BRPN's."""

    names: list[str]
    distance_m: Floats
    levels_db: dict[str, Floats]
    errors_db: Floats

    def change_db(self, name: str = "brpn") -> Floats:
        """Each survey less the first."""
        return self.levels_db[name] - self.levels_db[name][0]

    def columns(self) -> dict[str, Any]:
        """A row for each place of each survey."""
        return {
            "profile": np.repeat(self.names, self.distance_m.size),
            "distance_m": np.tile(self.distance_m, len(self.names)),
            **{f"{name}_db": levels.ravel() for name, levels in self.levels_db.items()},
            "brpn_change_db": self.change_db().ravel(),
            "brpn_change_error_db": np.hypot(self.errors_db, self.errors_db[0]).ravel(),
        }


def compare_repeats(surveys: Sequence[Indices], *, quiet_share: float = 1.0) -> Repeats:
    """Compare surveys of one line from different dates, to see where the bed has become brighter or dimmer.

    Each is projected on the track of the earliest, whichever way it was walked, and all are normalised by one trend
    (Lapazaran's thesis, §4.3). Lines without map positions are matched by distance, with a warning. The antennas and
    the gain must be the same on all: a change of gain looks like a change of the whole bed.

    Args:
        surveys: What `reflection_indices` gives for each date. Lines without clock times keep this order.
        quiet_share: The share of the traces, those of lowest internal power, that sets the bed's trend. Lower it from 1
            where scattering in temperate ice dims much of the bed.

    Returns:
        BRPN, IRE and IREN in dB as (surveys, places), in bins of a wavelength or more along `distance_m`. `change_db()`
        is each survey less the first, and `columns()` makes a table.

    Examples:
        >>> import numpy as np
        >>> from gpr.processing import dewow, time_zero
        >>> from gpr.synthetic import synthetic_line
        >>> from gpr.properties import compare_repeats, reflection_indices
        >>> thickness_m = np.linspace(60, 80, 50)
        >>> def survey(reflectivity):
        ...     line = time_zero(dewow(synthetic_line(4.0 * np.arange(50), thickness_m, bed_reflectivity=reflectivity)))
        ...     return reflection_indices(line, 2000 * thickness_m / 168, thickness_m)
        >>> print(f"{np.nanmedian(compare_repeats([survey(-0.3), survey(-0.6)]).change_db()[1]):.0f} dB")
        6 dB
    """
    if len(surveys) < 2:
        raise InputError("Comparing repeats needs two or more surveys of the line. Process them in one run.")
    if len({survey.line.antenna_frequency_mhz for survey in surveys}) > 1:
        raise InputError("These surveys used different antennas, so their echoes cannot be compared.")
    clocks = [np.nan if (clock := survey.line.clock_s) is None else np.fmin.reduce(clock) for survey in surveys]
    order = np.argsort(clocks, kind="stable") if np.isfinite(clocks).all() else range(len(surveys))
    ordered = normalised_together([surveys[i] for i in order], quiet_share)
    first = ordered[0].line
    along = [_along(survey.line, first) for survey in ordered]
    step_m = max(
        wavelength_m(first),
        *(2 * float(np.ptp(_distance_m(survey.line))) / survey.line.traces for survey in ordered),
    )
    edges_m = np.arange(np.nanmin(along[0]), np.nanmax(along[0]) + step_m, step_m)

    def binned(values: list[Floats]) -> Floats:
        return np.array([_bin_means(places, each, edges_m) for places, each in zip(along, values, strict=True)])

    return Repeats(
        names=[survey.line.name for survey in ordered],
        distance_m=edges_m[:-1] + step_m / 2,
        levels_db={name: binned([survey.db(name) for survey in ordered]) for name in _COMPARED},
        errors_db=binned([survey.errors_db["brp"] for survey in ordered]),
    )


def _distance_m(line: Radargram) -> Floats:
    if line.distance_m is None:
        raise InputError(f"{line.name}: it has no distances, so it cannot be matched. Give a trace spacing.")
    return line.distance_m


def _along(line: Radargram, first: Radargram) -> Floats:
    """Where each trace lies on the first survey's distance axis, or NaN if it is off that track."""
    if line is first:
        return _distance_m(first)
    if not (line.has_positions and first.has_positions and line.crs and first.crs):
        warn(f"{line.name}: without map positions, it is taken to start where {first.name} does.")
        return _distance_m(line) - _distance_m(line)[0] + _distance_m(first)[0]
    places = np.column_stack(transform(np.asarray(line.x), np.asarray(line.y), line.crs, first.crs))
    track = np.column_stack([np.asarray(first.x), np.asarray(first.y)])
    located, known = (
        np.flatnonzero(np.isfinite(track).all(axis=1)),
        np.flatnonzero(np.isfinite(places).all(axis=1)),
    )
    reach_m = max(_NEAR_WAVELENGTHS * wavelength_m(first), _NEAR_M)
    own, nearest = shapely.STRtree(shapely.points(track[located])).query_nearest(
        shapely.points(places[known]), max_distance=reach_m, all_matches=False
    )
    if own.size < line.traces / 10:
        raise InputError(f"{line.name}: it does not run within {reach_m:.0f} m of {first.name}, so it is no repeat.")
    along_m = np.full(line.traces, np.nan)
    # Traces past either end of the track would all fall on that end.
    inside = (nearest > 0) & (nearest < located.size - 1)
    along_m[known[own[inside]]] = _distance_m(first)[located[nearest[inside]]]
    return along_m


def _bin_means(places_m: Floats, values: Floats, edges_m: Floats) -> Floats:
    known = np.isfinite(places_m + values)
    count = np.histogram(places_m[known], edges_m)[0]
    return np.histogram(places_m[known], edges_m, weights=values[known])[0] / np.where(count > 0, count, np.nan)
