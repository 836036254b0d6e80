"""The weak form of the Stokes equations, in DOLFINx.

The pressure unknown is the excess over the weight of the ice overhead. Linear pressure elements cannot
hold that weight under a curved surface, and what they missed would drive a false flow. With it taken out,
the load is density × gravity × surface slope.
"""

import numpy as np

from glaciermodel.config.flow import IceSettings
from glaciermodel.mesh import shapes
from glaciermodel.mesh.extrusion import ColumnSpace, Extrusion
from glaciermodel.runtime import basix, compile_form, fem, ufl
from gpr.arrays import Floats


class StokesForms:
    """The velocity's space on a rank's mesh, and the integrals over its volume."""

    def __init__(self, extrusion: Extrusion, ice: IceSettings) -> None:
        mesh = extrusion.mesh
        self._extrusion = extrusion
        self.velocity = ColumnSpace(extrusion, 2, extrusion.dimension)
        points, weights = shapes.gauss_rule(extrusion.dimension)
        at_gauss_points = basix.ufl.quadrature_element(mesh.basix_cell(), points=points, weights=weights)
        self._hardness = fem.Function(fem.functionspace(mesh, at_gauss_points))
        self._overburden = ColumnSpace(extrusion, 2).function()
        self.solution = self.velocity.function()

        rule = {"quadrature_rule": "custom", "quadrature_points": points, "quadrature_weights": weights}
        dx = self.dx = ufl.Measure("dx", domain=mesh, metadata=rule)
        test = ufl.TestFunction(self.velocity.space)
        strain_rate = ufl.sym(ufl.grad(self.solution))
        power = fem.Constant(mesh, (1 / ice.glen_exponent - 1) / 2)
        floor_squared = fem.Constant(mesh, ice.strain_rate_floor**2)
        stress = self._hardness * (ufl.inner(strain_rate, strain_rate) / 2 + floor_squared) ** power * strain_rate
        self.viscous_form = ufl.inner(stress, ufl.grad(test)) * dx
        self._viscous = compile_form(self.viscous_form)
        self._load = compile_form(-ufl.dot(ufl.grad(self._overburden), test) * dx)

    def set_hardness(self, hardness: Floats) -> None:
        """Set A^(-1/n), given as (local footprint cells × layers, Gauss points)."""
        self._hardness.x.array[self._hardness.function_space.dofmap.list] = hardness[self._extrusion.cell_order]

    def viscous_force(self, local_velocity: Floats) -> Floats:
        self.velocity.set(self.solution, local_velocity)
        return self.velocity.assemble(self._viscous)

    def load(self, overburden_pa: Floats) -> Floats:
        """The force of gravity, from density × gravity × surface elevation at the footprint's nodes."""
        levels = self.velocity.shape[1]
        self._extrusion.set_by_node(self._overburden, np.repeat(overburden_pa[:, None], levels, axis=1))
        return self.velocity.assemble(self._load)
