"""Small voids in a DEM or another map, filled from their edges."""

from dataclasses import replace

import numpy as np
import shapely

from gpr.arrays import Flags, Floats
from gpr.errors import warn
from gpr.geodata.grids import Raster, dilated

MAX_VOID_SHARE = 0.15

# `Raster.covering` continues a raster that was clipped to the outline by this many cells.
_RIM_CELLS = 2


def with_voids_filled(raster: Raster, polygon: shapely.Geometry) -> Raster:
    """Fill the voids within a polygon with a membrane, and warn of it. Large ones stay, for `covering` to refuse.

    A void is a gap amid data: where a raster simply ends, nothing is made up.
    """
    gaps = np.isnan(raster.values)
    if not gaps.any():
        return raster
    grid, rim_m = raster.grid, _RIM_CELLS * raster.grid.cell_size_m
    inside = grid.inside(polygon)
    if not (gaps & inside).any() or not (core := gaps & grid.inside(polygon.buffer(-rim_m))).any():
        return raster
    from scipy import ndimage

    share = (gaps & inside).sum() / inside.sum()
    rows, columns = np.nonzero(~gaps & dilated(gaps))
    amid = shapely.multipoints(np.column_stack([grid.x[columns], grid.y[rows]])).convex_hull.buffer(rim_m)
    if share > MAX_VOID_SHARE or (core & ~grid.inside(amid)).any():
        return raster
    # A void that runs on beyond the glacier is filled as far as the raster may be sampled.
    near = gaps & (ndimage.binary_fill_holes(~gaps) | ndimage.binary_dilation(inside, iterations=2 * _RIM_CELLS))
    voids = ndimage.binary_propagation(gaps & inside, mask=near)
    voids &= ndimage.binary_propagation(ndimage.binary_dilation(~gaps), mask=voids | ~gaps)
    depth = ndimage.distance_transform_edt(gaps) * inside
    row, column = np.unravel_index(depth.argmax(), depth.shape)
    warn(
        f"{raster.path or 'The raster'}: gaps (no data) over {100 * share:.2g} % of the glacier are filled from their "
        f"edges. The widest is {2 * depth.max() * grid.cell_size_m:,.0f} m across, at x = {grid.x[column]:.0f}, "
        f"y = {grid.y[row]:.0f}."
    )
    values = raster.values.copy()
    values[voids] = _membrane(raster.values, voids)
    return replace(raster, values=values)


def _membrane(values: Floats, voids: Flags) -> Floats:
    """Solve Laplace's equation in the voids, with no slope across an edge that has no data."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    values, voids = np.pad(values, 1, constant_values=np.nan), np.pad(voids, 1)
    cells = np.flatnonzero(voids)
    around = cells[:, None] + [-1, 1, -voids.shape[1], voids.shape[1]]
    known, unknown = values.ravel()[around], voids.ravel()[around]
    links = np.nonzero(unknown)[0], np.searchsorted(cells, around[unknown])
    matrix = sparse.diags_array((np.isfinite(known) | unknown).sum(axis=1).astype(float))
    matrix -= sparse.csc_array((np.ones(unknown.sum()), links), shape=matrix.shape)
    return spsolve(matrix.tocsc(), np.nansum(known, axis=1))
