"""Glen's law at the Gauss points of a rank's cells, and the matrices that follow from it."""

import numpy as np
from scipy import sparse

from glaciermodel.config.flow import IceSettings
from glaciermodel.dynamics import kernels
from glaciermodel.dynamics.column_matrix import BlockLayout, ColumnMatrix
from glaciermodel.dynamics.tangent import Tangent, dot
from glaciermodel.mesh import shapes
from glaciermodel.mesh.extrusion import Extrusion, stack_cells
from glaciermodel.mesh.geometry import Geometry
from gpr.arrays import Floats
from gpr.errors import SolveError


class ViscousCells:
    """One geometry and rate factor. Arrays are (local footprint cells × layers, Gauss points, ...)."""

    def __init__(self, extrusion: Extrusion, geometry: Geometry, rate_factor: Floats, ice: IceSettings) -> None:
        """`rate_factor` is in Pa⁻ⁿ a⁻¹, at (footprint nodes, Gauss levels)."""
        self._partition, self._layers, self._ice = extrusion.partition, extrusion.layers, ice
        self._axes = extrusion.dimension
        self._nodes = stack_cells(self._partition.quadratic.of_cells, self._layers.count, 2)
        self._points, weights = shapes.gauss_rule(self._axes)
        self._reference_gradients = shapes.shape_gradients(self._points)
        determinants, self._inverse_jacobians = _inverted(self._reference_gradient(extrusion.cell_points(geometry)))
        self._volumes = weights * determinants
        if self._partition.comm.allreduce(int(not (self._volumes > 0).all())):
            raise SolveError("A cell of the mesh is turned inside out. Choose another mesh.cell_size.")
        self.hardness = np.exp(-self.spread(np.log(rate_factor)) / ice.glen_exponent)

    def spread(self, by_level: Floats) -> Floats:
        """Interpolate (footprint nodes, Gauss levels) values to the Gauss points."""
        plan_shapes = shapes.shape_values(shapes.gauss_rule(self._axes - 1)[0])
        in_cells = by_level[self._partition.footprint.cells[self._partition.cells]]
        return (in_cells.transpose(0, 2, 1) @ plan_shapes.T).reshape(self._volumes.shape)

    def strain_rate(self, local_velocity: Floats) -> Floats:
        """The tensor, flattened."""
        in_cells = local_velocity.reshape(-1, self._axes)[self._nodes]
        rates = self._reference_gradient(in_cells)
        kernels.to_strain_rates(self._inverse_jacobians, rates, (0,) * self._axes)
        return rates.reshape(*self._volumes.shape, -1)

    def tangent(self, strain_rate: Floats, stress: Floats | None) -> Tangent:
        power = 1 / self._ice.glen_exponent
        effective = np.sqrt(dot(strain_rate, strain_rate) / 2 + self._ice.strain_rate_floor**2)
        twice_viscosity = self.hardness[..., None] * effective ** (power - 1)
        return Tangent.at(strain_rate, np.sqrt(2) * effective, twice_viscosity, power, stress)

    def tangent_at_stress_of(self, other: "ViscousCells", local_velocity: Floats) -> Tangent:
        """The tangent where this ice bears the stress that the other bore at that velocity."""
        softening = (other.hardness / self.hardness) ** self._ice.glen_exponent
        return self.tangent(other.strain_rate(local_velocity) * softening[..., None], None)

    def force(self, stress: Floats) -> Floats:
        """The (own columns, levels, axes) nodal forces of a stress at the Gauss points."""
        axes, columns = self._axes, self._partition.quadratic
        tensors = self._volumes[..., None, None] * stress.reshape(*self._volumes.shape, axes, axes)
        pulled = (tensors @ self._inverse_jacobians).transpose(2, 0, 1, 3).reshape(axes, len(tensors), -1)
        forces = pulled @ self._reference_gradients.reshape(pulled.shape[2], -1)
        levels = 2 * self._layers.count + 1
        totals = [np.bincount(self._nodes.ravel(), part.ravel(), len(columns.nodes) * levels) for part in forces]
        return np.stack(totals, axis=1).reshape(-1, levels, axes)[: columns.owned]

    def linear_tangent(self, effective_stress_pa: Floats) -> Tangent:
        """Ice with the viscosity that it has under this stress."""
        twice_viscosity = self.hardness * (self.hardness / effective_stress_pa) ** (self._ice.glen_exponent - 1)
        return Tangent.linear(twice_viscosity[..., None], self._axes**2)

    def assemble_stiffness(self, matrix: ColumnMatrix, tangent: Tangent, projectors: Floats) -> None:
        tensors = (*self._volumes.shape, self._axes, self._axes)
        matrix.values[:] = 0
        kernels.add_viscous_cells(
            matrix.pattern,
            matrix.values,
            matrix.columns.of_cells,
            matrix.slots,
            self._reference_gradients,
            self._inverse_jacobians,
            self._volumes * tangent.coefficient[..., 0] / 2,
            tangent.direction.reshape(tensors),
            2 * tangent.dual.reshape(tensors),
            projectors,
        )

    def assemble_pressure_mass(self, matrix: ColumnMatrix, tangent: Tangent) -> None:
        """The pressure mass matrix over the viscosity, which stands in for the Schur complement."""
        values = shapes.shape_values(self._points, degree=1)
        products = (values[:, :, None] * values[:, None, :]).reshape(len(values), -1)
        by_cell = (self._volumes / tangent.coefficient[..., 0]) @ products
        matrix.values[:] = 0
        matrix.add_cells(by_cell.reshape(-1, values.shape[1], values.shape[1]))

    def divergence(self, layout: BlockLayout) -> sparse.csr_array:
        """Minus the divergence, from all local velocities to all local pressures."""
        pressures = shapes.shape_values(self._points, degree=1)
        products = np.einsum("qp,qka->qkpa", pressures, self._reference_gradients)
        weighted = (-self._volumes[..., None, None] * self._inverse_jacobians).transpose(0, 2, 1, 3)
        by_axis = weighted.reshape(-1, len(pressures) * self._axes) @ products.reshape(len(pressures) * self._axes, -1)
        return layout.matrix(by_axis)

    def force_by_node(self, stress: Floats) -> sparse.csr_array:
        """The nodal forces of a stress at the Gauss points, split by the footprint's shape functions.

        The rows are footprint nodes, and the columns are local velocities.
        """
        footprint, axes = self._partition.footprint, self._axes
        tensors = self._volumes[..., None, None] * stress.reshape(*self._volumes.shape, axes, axes)
        forces = tensors @ self._inverse_jacobians @ self._reference_gradients
        plan_shapes = np.tile(shapes.shape_values(shapes.gauss_rule(axes - 1)[0]), (3, 1))
        blocks = np.einsum("qp,cqia->cipa", plan_shapes, forces, optimize=True)
        plan_nodes = np.repeat(footprint.canonical[footprint.cells[self._partition.cells]], self._layers.count, axis=0)
        return BlockLayout(plan_nodes, self._nodes, axes, footprint.size).matrix(blocks)

    def _reference_gradient(self, in_cells: Floats) -> Floats:
        """(cells, Gauss points, reference direction, component) from (cells, nodes, component) values."""
        flat = self._reference_gradients.reshape(-1, in_cells.shape[1]) @ in_cells
        return flat.reshape(len(in_cells), -1, self._axes, self._axes)


def _inverted(jacobians: Floats) -> tuple[Floats, Floats]:
    """Determinants and inverses. Columns stand upright, so only the last entry of each last row is not zero."""
    plan, slopes, height = jacobians[..., :-1, :-1], jacobians[..., :-1, -1], jacobians[..., -1, -1]
    inverses = np.zeros_like(jacobians)
    if plan.shape[-1] == 1:
        area, inverses[..., 0, 0] = plan[..., 0, 0], 1 / plan[..., 0, 0]
    else:
        area = plan[..., 0, 0] * plan[..., 1, 1] - plan[..., 0, 1] * plan[..., 1, 0]
        for i, j in np.ndindex(2, 2):
            inverses[..., i, j] = (-1) ** (i + j) * plan[..., 1 - j, 1 - i] / area
    with np.errstate(divide="ignore", invalid="ignore"):
        inverses[..., -1, -1] = 1 / height
        inverses[..., :-1, -1] = -np.einsum("...ij,...j->...i", inverses[..., :-1, :-1], slopes) / height[..., None]
    return area * height, inverses
