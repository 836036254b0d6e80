"""Hyperbolae on the survey's lines, and the water content that they and the gathers give."""

from collections.abc import Sequence
from concurrent.futures import BrokenExecutor, Executor
from functools import partial
from pathlib import Path

import numpy as np

from gpr.arrays import Floats
from gpr.console import progress
from gpr.errors import InputError, collected_warnings
from gpr.formats import read
from gpr.geodata.points import Points
from gpr.messages import message_of
from gpr.picking.store import LineFiles
from gpr.processing.tuning import even_spacing_m, wavelength_m
from gpr.properties.diffractions.apexes import find_apexes
from gpr.properties.diffractions.hyperbolae import Hyperbola, find_hyperbolae
from gpr.properties.diffractions.temperate import temperate_water_content
from gpr.properties.estimate import Estimate
from gpr.survey.folder import Step
from gpr.survey.gathers import IceVelocities, pooled_velocities

_FIELDS = ("distance_m", "twt_ns", "depth_m", "velocity_m_per_us")
# Within this distance of a gather, it alone speaks for the temperate ice.
_NEAR_GATHER_M = 200.0


def search_lines(
    folder: Path, names: Sequence[str], earlier: dict[str, Step], pool: Executor | None
) -> dict[str, Step]:
    """Find the hyperbolae of each line that was processed anew."""
    steps = {
        name: earlier[name]
        for name in names
        if name in earlier and earlier[name].inputs == LineFiles(folder, name).read_record().inputs
        if "apexes" in earlier[name].results
    }
    waiting = [name for name in names if name not in steps]
    with progress("Finding hyperbolae", len(waiting)) as advance:
        try:
            for done, step in enumerate((pool.map if pool else map)(partial(_search, folder), waiting), 1):
                steps[waiting[done - 1]] = step
                advance(done)
        except BrokenExecutor:
            return search_lines(folder, names, steps, None)
    return {name: steps[name] for name in names}


def stored_hyperbolae(step: Step) -> list[Hyperbola]:
    """Rebuild the hyperbolae that `search_lines` found, without their curves."""
    return [
        Hyperbola(
            curve_distance_m=np.empty(0),
            curve_time_ns=np.empty(0),
            **{name: Estimate(*found[name]) for name in _FIELDS},
        )
        for found in step.results.get("found", [])
    ]


def water_points(folder: Path, hyperbolae: dict[str, Step], measured: Sequence[IceVelocities]) -> Points:
    """The water content under each trace that has a transition, where any velocity tells it."""
    parts = [np.empty((4, 0))]
    for name, step in hyperbolae.items():
        columns = LineFiles(folder, name).read_columns()
        if np.isfinite(columns["cts_twt_ns"]).any():
            parts.append(np.array([columns["x"], columns["y"], *_line_water(columns, step, measured)]))
    rows = np.hstack(parts)
    return Points(*rows[:, np.isfinite(rows).all(axis=0)])


def _line_water(columns: dict[str, Floats], step: Step, measured: Sequence[IceVelocities]) -> tuple[Floats, Floats]:
    """Weigh the gathers by the inverse square of their distance, if all have a place."""
    overall = pooled_velocities(measured)
    sources = [each for each in measured if each.temperate]
    if not sources or not all(each.place for each in sources):
        sources = [overall]
    estimates, weights = [], []
    for source in sources:
        water = temperate_water_content(
            np.nan_to_num(columns["distance_m"]),
            columns["cts_twt_ns"],
            stored_hyperbolae(step),
            cold_m_per_us=source.cold or overall.cold,
            temperate_m_per_us=source.temperate,
            # A gather's cold velocity is a mean from the surface down, which holds the snow already.
            snow_twt_ns=None if overall.cold else columns.get("snow_twt_ns"),
        )
        east, north = source.place or (0.0, 0.0)
        weight = 1 / ((columns["x"] - east) ** 2 + (columns["y"] - north) ** 2 + _NEAR_GATHER_M**2)
        estimates.append([water.value * weight, water.error * weight])
        weights.append(weight)
    value, error = np.sum(estimates, axis=0) / np.sum(weights, axis=0)
    return value, error


def _search(folder: Path, name: str) -> Step:
    files = LineFiles(folder, name)
    record, found = files.read_record(), []
    with collected_warnings() as messages:
        line = files.read_amplitudes(read(files.section))
        apexes = [list(apex) for apex in find_apexes(line)] if line and not record.is_gather else []
        # Traces over half a wavelength apart alias the flanks.
        if line and not record.is_gather and (even_spacing_m(line) or np.inf) < wavelength_m(line) / 2:
            try:
                found = [each for each in find_hyperbolae(line) if not each.velocity_m_per_us.flag]
            except InputError as error:
                messages.append("No hyperbolae were looked for. " + message_of(error))
    estimates = [{field: getattr(each, field) for field in _FIELDS} for each in found]
    plain = [{key: [float(each.value), float(each.error)] for key, each in row.items()} for row in estimates]
    return Step(inputs=record.inputs, warnings=messages, results={"found": plain, "apexes": apexes})
