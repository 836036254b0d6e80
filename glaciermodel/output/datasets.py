"""A glacier's state on a regular grid, as an xarray dataset."""

from typing import TYPE_CHECKING

import numpy as np

from glaciermodel.glacier import Glacier
from glaciermodel.mesh.layers import linear_interpolator
from glaciermodel.output.maps import Mapper
from gpr.arrays import Floats
from gpr.datasets import map_dataset

if TYPE_CHECKING:
    import xarray as xr


def state_maps(glacier: Glacier) -> dict[str, Floats]:
    """The maps that need no law of the ice, at the footprint's nodes."""
    geometry, flow, heat = glacier.geometry, glacier.flow, glacier.heat
    velocity = in_three_axes(flow.velocity_m_per_a[:, -1])
    return {
        "thickness": geometry.thickness_m,
        "surface": geometry.surface_m,
        "bed": geometry.bed_m,
        "surface_speed": flow.surface_speed_m_per_a,
        **{f"surface_v{axis}": component for axis, component in zip("xyz", velocity.T, strict=True)},
        "sliding_speed": flow.sliding_speed_m_per_a,
        "emergence": flow.emergence_m_per_a,
        "basal_temperature": heat.temperature_c[:, 0],
        "basal_melt": heat.basal_melt_m_we_per_a,
        "cold_layer_thickness": heat.cold_layer_thickness_m,
    }


def in_three_axes(vectors: Floats) -> Floats:
    """A flowline's (x, z) vectors get a y of zero."""
    return vectors if vectors.shape[-1] == 3 else np.insert(vectors, 1, 0, axis=-1)


def gridded_maps(mapper: Mapper, glacier: Glacier) -> "xr.Dataset":
    """The glacier's `state_maps`."""
    return map_dataset(mapper.axes, mapper.crs, mapper.gridded(state_maps(glacier)))


def gridded_glacier(mapper: Mapper, glacier: Glacier) -> "xr.Dataset":
    """As `gridded_maps`, and with the speed, temperature and water at each level from the bed to the surface."""
    heat, thickness = glacier.heat, {"thickness": glacier.geometry.thickness_m}
    levels = max(glacier.flow.layers.levels(), heat.levels, key=len)
    from_heat = linear_interpolator(heat.levels, levels)
    fields: dict[str, Floats] = {
        "speed": np.linalg.norm(glacier.flow.velocity_at(levels), axis=2),
        "temperature": heat.temperature_c @ from_heat,
        "water_mass_fraction": heat.water_content @ from_heat,
    }
    grids = {
        name: np.array([mapper.gridded(thickness | {name: level})[name] for level in values.T])
        for name, values in fields.items()
    }
    interior = map_dataset({"level": levels, **mapper.axes}, mapper.crs, grids)
    interior.level.attrs.update(units="1", long_name="height above the bed, as a fraction of the thickness")
    return gridded_maps(mapper, glacier).merge(interior, compat="override")
