"""What the commands print and write."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gpr.console import say
from gpr.errors import InputError, warn
from gpr.files import PathLike, protect_inputs, remove_outputs, write_json
from gpr.properties.estimate import Estimate
from gpr.properties.travel_times.dix import Layer, layered_model
from gpr.velocity import write_velocity

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMAT_VERSION = 1


def output_paths(folder: Path | None, stem: str, endings: Iterable[str], inputs: Iterable[PathLike]) -> dict[str, Path]:
    """The path for each ending, after checking that none is an input. Empty without a folder."""
    if folder is None:
        return {}
    paths = {ending: folder / f"{stem}{ending}" for ending in endings}
    protect_inputs(paths.values(), inputs)
    return paths


def write_results(paths: Mapping[str, Path], summary: Mapping[str, Any], figures: Mapping[str, "Figure"]) -> None:
    from gpr.figures import save_figure

    write_json(paths[".json"], {"format_version": _FORMAT_VERSION, **summary})
    for ending, figure in figures.items():
        save_figure(paths[ending], figure, dpi=110)
    say(f"Results are in {paths['.json'].parent}.")


def write_layered_model(path: Path, layers: Sequence[Layer], source: str) -> None:
    """Write the model if the layers give one. If not, none from an earlier run may stay."""
    try:
        write_velocity(path, layered_model(layers, source))
    except InputError as error:
        warn(str(error))
        remove_outputs([path])


def shown(estimate: Estimate, decimals: int = 1, scale: float = 1.0) -> str:
    if not np.isfinite(estimate.value):
        return "-"
    error = f" ± {scale * estimate.error:.{decimals}f}" if estimate.error else ""
    return f"{scale * estimate.value:.{decimals}f}{error}"


def text_table(header: Sequence[str], rows: Iterable[Sequence[str | None]]) -> str:
    """Columns, aligned.

    >>> print(text_table(["law", "m/µs"], [["robin", "168.4"]]))
    law    m/µs
    robin  168.4
    """
    cells = [list(header), *([cell or "" for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def layers_text(layers: Sequence[Layer], water_reference: str) -> str:
    if not layers:
        return "No layers."
    rows = [
        [
            str(number),
            shown(layer.depth_m, 2),
            shown(layer.velocity_m_per_us),
            shown(layer.water_content, 2, 100),
        ]
        for number, layer in enumerate(layers, 1)
    ]
    notes = [f"Layer {number}: {flag}." for number, layer in enumerate(layers, 1) for flag in layer.summary()["flags"]]
    if any(np.isfinite(layer.water_content.value) for layer in layers):
        notes.insert(0, f"Water is measured against {water_reference}.")
    table = text_table(["Layer", "Base (m)", "Velocity (m/µs)", "Water (%)"], rows)
    return "\n".join([table, "Errors are one sigma.", *notes])
