import numpy as np
import pytest

from glaciermodel import thermal
from glaciermodel.config.flow import IceSettings
from glaciermodel.config.thermal import ThermalSettings
from glaciermodel.mesh.footprint import Footprint
from glaciermodel.mesh.geometry import Geometry
from glaciermodel.physics.constants import SECONDS_PER_YEAR
from glaciermodel.runtime import MPI
from glaciermodel.state import Motion


class Case:
    """A thermal model on a geometry. A setting that is a file takes its nodal values from `maps`."""

    def __init__(self, geometry, maps=None, comm=MPI.COMM_SELF, air=None, **settings):
        self.geometry, self.x = geometry, geometry.footprint.points[:, 0]

        def sample(value, name):
            return (maps or {}).get(name.removeprefix("thermal."), value) * np.ones(len(self.x))

        self.model = thermal.create(ThermalSettings(**settings), IceSettings(), geometry.footprint, sample, comm, air)
        self.levels = self.model.levels

    @classmethod
    def slab(cls, thickness_m, *, cells=(3,), length_m=3000.0, slope=0.0, periodic=True, **settings):
        """Of constant properties, under a surface of one temperature."""
        footprint = Footprint.box([np.linspace(0, length_m, count + 1) for count in cells], periodic=periodic)
        geometry = Geometry(footprint, -slope * footprint.points[:, 0], np.full(footprint.size, thickness_m))
        return cls(geometry, **{"conductivity": 2.1, "heat_capacity": 2009.0, "lapse_rate": 0} | settings)

    @classmethod
    def valley(cls, cells=(16, 6), **settings):
        """A synthetic glacier 4 km long and 200 m thick, with temperate firn above 350 m."""
        edges = [np.linspace(-2000, 2000, cells[0] + 1), np.linspace(-700, 700, cells[-1] + 1)]
        footprint = Footprint.box(edges[: len(cells)])
        x, across = footprint.points[:, 0], (footprint.points[:, 1:] ** 2).sum(axis=1) / 700**2
        thickness_m = 200 * np.sqrt(1 - (x / 2000) ** 2) * (1 - across)
        geometry = Geometry(footprint, 280 - 0.11 * x - thickness_m, thickness_m)
        return cls(geometry, **{"sea_level_temperature": -3.0, "firn_line": 350.0} | settings)

    def motion(self, *velocity, heating=0.0, friction=0.0):
        ones = np.ones((len(self.x), len(self.levels)))
        velocity = velocity or [0.0] * (self.geometry.footprint.dimension + 1)
        return Motion(
            velocity_m_per_a=np.stack([part * ones for part in velocity], axis=-1),
            strain_heating_w_per_m3=heating * ones,
            friction_heating_w_per_m2=friction * ones[:, 0],
        )

    def shallow_flow(self, geometry=None, rate_factor=5e-17):
        """Laminar flow down the valley."""
        geometry = geometry or self.geometry
        thickness_m = geometry.thickness_m[:, None]
        stress_pa = 600 * thickness_m
        speed = rate_factor / 2 * stress_pa**3 * thickness_m * (1 - (1 - self.levels) ** 4)
        rise = speed * geometry.footprint.gradient(geometry.elevations_m(self.levels))[..., 0]
        heating = 2 * rate_factor * (stress_pa * (1 - self.levels)) ** 4 / SECONDS_PER_YEAR
        return self.motion(speed, *[0.0] * (geometry.footprint.dimension - 1), rise, heating=heating)

    def thinned(self, by_m):
        old = self.geometry
        return Geometry(old.footprint, old.bed_m, np.maximum(old.thickness_m - by_m, 0))

    def steady(self, motion=None, **climate):
        climate = thermal.Climate(**climate)
        guess = self.model.first_guess(self.geometry, climate)
        return self.model.steady(self.geometry, motion or self.motion(), climate, guess)

    def step(self, state, years, motion=None, **climate):
        motion, climate = motion or self.motion(), thermal.Climate(**climate)
        return self.model.step(state, self.geometry, self.geometry, motion, climate, years)

    def uniform(self, excess_enthalpy):
        excess = np.full((len(self.x), len(self.levels)), excess_enthalpy)
        return thermal.ThermalState.of(excess, self.levels, self.geometry, self.model.ice)


@pytest.fixture(scope="session")
def case():
    return Case
