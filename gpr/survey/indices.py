"""Reflection indices for a folder of processed lines."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gpr.console import progress
from gpr.errors import InputError, warn
from gpr.figures import save_figure
from gpr.folders import holding
from gpr.geodata.tables import write_table
from gpr.picking.store import LineFiles, processed_lines
from gpr.properties.figures import indices_figure, repeats_figure
from gpr.properties.outputs import output_paths
from gpr.properties.reflections.indices import IndexWindows, Indices, normalise_indices, reflection_indices
from gpr.properties.reflections.repeats import compare_repeats


@holding("gpr indices", "output")
def write_indices(
    folder: Path,
    output: Path,
    chosen: Sequence[str] | None = None,
    *,
    repeats: bool = False,
    quiet_share: float = 1.0,
    minus_one: bool = False,
    windows: IndexWindows | None = None,
) -> dict[str, Any]:
    """Write indices.csv and a figure for each line, from the stored picks, and return each bed's classes."""
    lines = processed_lines(folder, chosen)
    endings = ["indices.csv", "repeats.csv", "repeats.png", *(f"{files.name}_indices.png" for files in lines)]
    paths = output_paths(output, "", endings, [files.figure for files in lines])
    measured = [(files, indices) for files in lines if (indices := _measured(files, windows))]
    if not measured:
        raise InputError(f"{folder}: no line has true amplitudes. Process the files as they were recorded.")
    survey = normalise_indices([indices for _, indices in measured], quiet_share=quiet_share)
    if repeats:
        compared = compare_repeats(survey, quiet_share=quiet_share)
        write_table(paths["repeats.csv"], compared.columns())
        save_figure(paths["repeats.png"], repeats_figure(compared), dpi=110)
    parts = [_columns(indices, minus_one) for indices in survey]
    write_table(paths["indices.csv"], {name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
    with progress("Drawing", len(survey)) as report:
        for done, ((files, _), indices) in enumerate(zip(measured, survey, strict=True), 1):
            whole = replace(indices, line=files.read_amplitudes(indices.line) or indices.line)
            save_figure(paths[f"{files.name}_indices.png"], indices_figure(whole), dpi=110)
            report(done)
    shares = [
        {kind: part["wet_bed"].count(kind) / len(part["trace"]) for kind in ("wet", "obscured", "dry")}
        for part in parts
    ]
    return {"lines": [{"name": files.name, "bed": bed} for (files, _), bed in zip(measured, shares, strict=True)]}


def _measured(files: LineFiles, windows: IndexWindows | None) -> Indices | None:
    section = files.read_section()
    amplitudes = files.read_amplitudes(section)
    if amplitudes is None:
        warn(f"{files.name}: it had been gained or migrated before it was read, so it has no indices.")
        return None
    picks = files.read_columns()
    model, distance_m = files.read_record().velocity, np.nan_to_num(picks["distance_m"])
    # The model has no snow, so its transition lies at the picked time, and not at cts_depth_m.
    model = model.with_transition(distance_m, model.depth_m(picks["cts_twt_ns"], distance_m))
    return reflection_indices(
        replace(amplitudes, name=files.name),
        picks["twt_ns"],
        picks["thickness_m"],
        picks["cts_twt_ns"],
        velocity_m_per_us=model,
        migrated=section.has_had("migrate"),
        windows=windows,
    ).without_samples()


def _columns(indices: Indices, minus_one: bool) -> dict[str, Any]:
    line = indices.line
    return {
        "profile": [line.name] * line.traces,
        "trace": np.arange(line.traces),
        "distance_m": np.full(line.traces, np.nan) if line.distance_m is None else line.distance_m,
        "thickness_m": indices.thickness_m,
        **indices.columns(minus_one=minus_one),
    }
