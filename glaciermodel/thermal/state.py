"""The heat and water in a glacier at one time."""

from dataclasses import dataclass, field

import numpy as np

from glaciermodel.mesh.geometry import Geometry
from glaciermodel.physics.heat import Ice
from glaciermodel.thermal.transition import temperate_spans
from gpr.arrays import Floats

# Each is positive into the ice. The surface and the sides count the heat that ice carries across them.
ENERGY_TERMS = ("geothermal", "friction", "strain", "crevasses", "surface", "sides", "basal_melt", "drainage")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ThermalState:
    """Values at every footprint node, as (nodes, levels) or (nodes,). They are all that a restart needs.

    Attributes:
        levels: From 0 at the base of a column to 1 at the surface.
        excess_enthalpy_j_per_kg: Above that of dry ice at its melting point.
        relative_temperature_c: Above the melting point, so never positive.
        water_content: A fraction of the mass.
        basal_melt_m_we_per_a: Negative where water refreezes.
        drainage_m_we_per_a: Water that leaves the temperate ice for the bed.
        basal_water_m_we: Stored at the bed.
        cold_layer_thickness_m: The depth of the first temperate ice; the ice thickness if there is none.
        temperate_fraction: Of the real ice volume.
        energy_j: What each of `ENERGY_TERMS` has brought since the first step; in a steady state, in a year.
            On a flowline it is per metre of width.
        energy_stored_j: What the ice has gained in that time.
        energy_passed_j: The greater of all that came in and all that went out, added up step by step.
        budget_years: The time that these cover, or 0 before the first step.
    """

    levels: Floats
    excess_enthalpy_j_per_kg: Floats
    temperature_c: Floats
    relative_temperature_c: Floats
    water_content: Floats
    basal_melt_m_we_per_a: Floats
    drainage_m_we_per_a: Floats
    basal_water_m_we: Floats
    cold_layer_thickness_m: Floats
    temperate_fraction: float
    energy_j: Floats = field(default_factory=lambda: np.zeros(len(ENERGY_TERMS)))
    energy_stored_j: float = 0.0
    energy_passed_j: float = 0.0
    budget_years: float = 0.0

    def __repr__(self) -> str:
        extremes = f"{self.temperature_c.min():.1f} to {self.temperature_c.max():.1f} °C"
        return f"<ThermalState: {extremes}, {self.temperate_fraction:.0%} temperate>"

    @classmethod
    def of(cls, excess_enthalpy: Floats, levels: Floats, geometry: Geometry, ice: Ice) -> "ThermalState":
        """The state with this enthalpy above melting, and a dry bed."""
        depths = geometry.depths_m(levels)
        melting_c = ice.melting_point_c(depths)
        cooled_c = ice.temperature_c(ice.enthalpy(melting_c) + np.minimum(excess_enthalpy, 0))
        relative_c = np.where(excess_enthalpy < 0, np.minimum(cooled_c - melting_c, 0), 0.0)
        cold_m, temperate_m = _cold_and_temperate_m(excess_enthalpy, levels, geometry)
        temperate_m3, volume_m3 = geometry.footprint.integrate(temperate_m), geometry.volume_m3
        nothing = np.zeros(len(depths))
        return cls(
            levels=levels,
            excess_enthalpy_j_per_kg=excess_enthalpy,
            temperature_c=melting_c + relative_c,
            relative_temperature_c=relative_c,
            water_content=np.maximum(excess_enthalpy, 0) / ice.latent_heat_j_per_kg,
            basal_melt_m_we_per_a=nothing,
            drainage_m_we_per_a=nothing,
            basal_water_m_we=nothing,
            cold_layer_thickness_m=cold_m,
            temperate_fraction=float(np.clip(temperate_m3 / volume_m3, 0, 1)) if volume_m3 > 0 else 0.0,
        )

    @property
    def energy_budget_error(self) -> float:
        """The energy that is not accounted for, as a fraction of what passed through."""
        missing_j = abs(self.energy_stored_j - float(self.energy_j.sum()))
        return missing_j / self.energy_passed_j if self.energy_passed_j > 0 else 0.0


def _cold_and_temperate_m(excess_enthalpy: Floats, levels: Floats, geometry: Geometry) -> Floats:
    """The thickness of the cold layer and of all temperate ice, from the columns in which heat is solved."""
    corners = np.unique(geometry.footprint.corners)
    spans = np.stack(temperate_spans(excess_enthalpy[corners], levels))
    # A column of the minimum thickness reaches below the bed, and that part is no ice.
    stretch = geometry.column_height_m[corners] / np.maximum(geometry.thickness_m[corners], 1e-6)
    bottoms, tops = np.minimum((1 - spans) * stretch[:, None], 1)
    shares = np.zeros((geometry.footprint.size, 2))
    shares[corners, 0] = np.where(bottoms > tops, tops, 1).min(axis=1)
    shares[corners, 1] = (bottoms - tops).sum(axis=1)
    return geometry.footprint.from_corners(shares).T * geometry.thickness_m
