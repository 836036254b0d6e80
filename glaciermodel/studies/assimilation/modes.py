"""Smooth patterns on a glacier, in which its fields are fitted."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import eigsh

from glaciermodel.mesh import shapes
from glaciermodel.mesh.geometry import Geometry
from gpr.arrays import Floats

MOST_MODES = 400

_MOST_DENSE_CORNERS = 2500
# Modes that together hold no more than this share of a field's variance are left out.
_NEGLIGIBLE_VARIANCE = 0.02


@dataclass(frozen=True, eq=False)
class Modes:
    """The longest waves that fit the ice: eigenvectors of the Laplacian. They do not reach across ridges.

    Attributes:
        shapes: (nodes, modes), each with a mean square of 1.
        wavenumbers_per_m: Rising from 0.
    """

    shapes: Floats
    wavenumbers_per_m: Floats

    @classmethod
    def of(cls, geometry: Geometry) -> "Modes":
        footprint, active = geometry.footprint, geometry.active_cells
        corners = footprint.canonical[footprint.corners]
        used = np.unique(corners[active])
        spread = shapes.corner_interpolation(footprint.dimension, footprint.cells, corners, footprint.size)[:, used]
        areas = footprint.node_areas @ spread
        scaled = spread @ sparse.diags_array(areas**-0.5)
        stiffness = scaled.T @ footprint.diffusion_matrix(active.astype(float)) @ scaled
        count = min(MOST_MODES, len(used))
        if len(used) <= _MOST_DENSE_CORNERS:
            values, vectors = linalg.eigh(stiffness.toarray(), subset_by_index=(0, count - 1))
        else:
            shift = -1 / np.ptp(footprint.points) ** 2
            values, vectors = eigsh(stiffness.tocsc(), count, sigma=shift, v0=np.cos(np.arange(len(used)) ** 2))
        order = np.argsort(values)
        return cls(scaled @ vectors[:, order] * np.sqrt(areas.sum()), np.sqrt(np.maximum(values[order], 0)))

    def random_field(self, length_m: float) -> Floats:
        """(nodes, count) patterns whose sum, with unit normal factors, is a Matérn field of unit variance.

        Its correlation falls to 0.6 at `length_m`, and to 0.1 at three times that.
        """
        variances = (1 + (length_m * self.wavenumbers_per_m) ** 2) ** -2.0
        variances /= variances.sum()
        count = np.searchsorted(np.cumsum(variances), 1 - _NEGLIGIBLE_VARIANCE) + 1
        return self.shapes[:, :count] * np.sqrt(variances[:count])
