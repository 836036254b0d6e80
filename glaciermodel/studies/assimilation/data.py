"""Observations as the fit takes them: values with errors, each a weighted mean of a field at a date."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
from scipy import sparse

from glaciermodel.mesh.geometry import Geometry
from gpr.arrays import Flags, Floats

type Quantity = Literal["surface", "speed", "balance", "thickness"]

UNITS: dict[Quantity, str] = {"surface": "m", "speed": "m/a", "balance": "m w.e./a", "thickness": "m"}


@dataclass(frozen=True, eq=False, kw_only=True)
class Data:
    """One file's observations, as means over cells of the mesh. Every array has a row for each mean.

    Attributes:
        label: What to call them in a message.
        sampling: From the nodes to the rows.
        errors: One sigma, as stated.
        crowding: How many rows lie so close to each that their errors, and the model's, are the same.
        years: The dates.
        since: If given, the values are changes since this date.
    """

    label: str
    path: Path | None
    quantity: Quantity
    points: Floats
    sampling: sparse.csr_array
    values: Floats
    errors: Floats
    crowding: Floats
    years: Floats
    since: float | None = None

    def __len__(self) -> int:
        return len(self.values)

    def only(self, kept: Flags) -> "Data":
        arrays = ("points", "sampling", "values", "errors", "crowding", "years")
        return replace(self, **{name: getattr(self, name)[np.flatnonzero(kept)] for name in arrays})


def typical_thickness_m(geometry: Geometry) -> float:
    """The scale of the fields that are fitted: the thickness of the ice around an average cubic metre."""
    return geometry.footprint.integrate(geometry.thickness_m**2) / geometry.volume_m3


def cell_means(
    label: str,
    path: Path | None,
    quantity: Quantity,
    geometry: Geometry,
    points: Floats,
    values: Floats,
    errors: Floats | float,
    years: Floats | float,
    *,
    is_map: bool = True,
) -> Data:
    """Average the values of each cell and date. Errors do not shrink, since neighbours share theirs.

    The errors of a map are also shared between cells, over about twice the ice's thickness.
    """
    footprint = geometry.footprint
    errors, years = (np.broadcast_to(np.asarray(given, dtype=float), values.shape) for given in (errors, years))
    cells = footprint.cells_at(points)
    keys, rows, counts = np.unique(np.column_stack([cells, years]), axis=0, return_inverse=True, return_counts=True)
    mean = sparse.csr_array((1 / counts[rows], (rows, np.arange(len(rows)))))
    shared = (2 * typical_thickness_m(geometry) / footprint.cell_sizes_m[keys[:, 0].astype(int)]) ** footprint.dimension
    return Data(
        label=label,
        path=path,
        quantity=quantity,
        points=mean @ points,
        sampling=mean @ footprint.interpolator(points),
        values=mean @ values,
        errors=mean @ errors,
        crowding=np.maximum(shared * is_map, 1),
        years=keys[:, 1],
    )
