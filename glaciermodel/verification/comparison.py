"""A benchmark's profile beside published or exact ones."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import PchipInterpolator, griddata

from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.files import write_figure
from gpr.geodata.tables import read_matrix, write_table

type Profile = Mapping[str, Floats]

_REFERENCE_MODEL = "oga1"
_LABELS = {
    "x_hat": "x / L",
    "surface_vx_m_per_a": "Surface velocity along x (m/a)",
    "surface_m": "Surface (m)",
}
_PUBLISHED_COLUMNS = {
    "f": {"surface_m": 2, "surface_vx_m_per_a": 3},
    "a": {"surface_vx_m_per_a": 2},
    "c": {"surface_vx_m_per_a": 2},
}


def read_published(folder: Path, code: str, x_hat: Floats) -> dict[str, Profile]:
    """Each model's profile from the files named as in ISMIP-HOM, such as oga1a080.txt for the code a080."""
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder. Give the one that holds the published results.")
    profiles: dict[str, Profile] = {}
    for path in sorted(folder.rglob(f"????{code}.txt", case_sensitive=False)):
        table, columns = read_matrix(path), _PUBLISHED_COLUMNS.get(code[0], {"surface_vx_m_per_a": 1})
        if table.shape[1] <= max(columns.values()):
            raise InputError(f"{path}: it has too few columns for this experiment. Remove it from the folder.")
        profiles[path.name[:4].lower()] = {
            name: _along(table, column, code[0], x_hat) for name, column in columns.items()
        }
    if not profiles:
        warn(f"{folder}: it has no published result for {code}.")
    return profiles


def misfits(profile: Profile, others: Mapping[str, Profile], *, every: int = 1) -> dict[str, float]:
    """The greatest distances from the reference model, as fractions of its peak speed or its surface's range.

    "where_outside" counts only the points that are outside the band of all published models, and
    "beyond_published" is the distance from that band.
    """
    figures = {}
    for name, whole_reference in others.get(_REFERENCE_MODEL, {}).items():
        ours, reference = profile[name][::every], whole_reference[::every]
        everyones = np.array([other[name][::every] for other in others.values()])
        scale = np.ptp(reference) if name == "surface_m" else np.abs(reference).max()
        beyond = np.maximum(np.nanmin(everyones, axis=0) - ours, ours - np.nanmax(everyones, axis=0)) / scale
        distance = np.abs(ours - reference) / scale
        quantity = name.removesuffix("_per_a").removesuffix("_m")
        figures[f"{quantity}_from_{_REFERENCE_MODEL}"] = float(distance.max())
        figures[f"{quantity}_where_outside"] = float(distance[beyond > 0].max(initial=0))
        figures[f"{quantity}_beyond_published"] = float(beyond.max(initial=0))
    return figures


def closest_approach(earlier: Mapping[float, Profile], others: Mapping[str, Profile]) -> dict[str, float]:
    """The year in which a run came nearest to the reference model, and its greatest distance then, over the range.

    The reference model's results for F are not yet steady: they still hold a wave as long as the domain.
    """
    reference = others.get(_REFERENCE_MODEL)
    if not earlier or reference is None:
        return {}
    distances = {
        year: max(float(np.abs(profile[name] - theirs).max() / np.ptp(theirs)) for name, theirs in reference.items())
        for year, profile in earlier.items()
    }
    year = min(distances, key=distances.__getitem__)
    return {f"year_nearest_{_REFERENCE_MODEL}": year, f"nearest_to_{_REFERENCE_MODEL}": distances[year]}


def write_profile(folder: Path, title: str, profile: Profile, others: Mapping[str, Profile]) -> None:
    write_table(folder / "profile.csv", profile)
    across, *names = profile
    figure = Figure(figsize=(7, 1 + 3 * len(names)), layout="constrained")
    for axes, name in zip(figure.subplots(len(names), squeeze=False)[:, 0], names, strict=True):
        axes.plot(profile[across], profile[name], color="black", linewidth=2.5, label="glaciermodel")
        for model, other in others.items():
            axes.plot(profile[across], other[name], "--", linewidth=1.2, label=model)
        axes.set(xlabel=_LABELS[across], ylabel=_LABELS[name])
        axes.legend()
    figure.suptitle(title)
    write_figure(folder / "profile.png", figure)


def _along(table: Floats, column: int, letter: str, x_hat: Floats) -> Floats:
    """NaN where a model's grid stops short."""
    table = table[np.isfinite(table[:, column])]
    if letter not in "acf":
        x, first = np.unique(table[:, 0], return_index=True)
        return PchipInterpolator(x, table[first, column], extrapolate=False)(x_hat)
    places = table[:, :2]
    if letter == "f":
        # Some models give kilometres from the centre.
        places = (places - places.min(axis=0)) / np.ptp(places, axis=0)
    line = np.column_stack([x_hat, np.full(len(x_hat), 0.5 if letter == "f" else 0.25)])
    return griddata(places, table[:, column], line, method="cubic")
