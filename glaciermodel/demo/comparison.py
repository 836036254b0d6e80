"""The survey's results beside the truth. Nothing else in the demo's run sees the truth."""

from dataclasses import dataclass, replace

import numpy as np
from matplotlib.figure import Figure

from glaciermodel.demo.campaign import COLD_M_PER_US, TEMPERATE_M_PER_US
from glaciermodel.demo.glacier import SyntheticGlacier
from gpr.arrays import Floats
from gpr.errors import InputError
from gpr.geodata.crs import transform
from gpr.geodata.grids import Raster
from gpr.mapping.figures import draw_raster, panels
from gpr.normal import SIGMAS_FOR_95_PERCENT
from gpr.properties.dielectrics.mixing import Host, water_content
from gpr.survey import SurveyMaps
from gpr.variables import DIFFERENCE_COLOURS, VARIABLES

# Two wavelengths of temperate ice cannot be overlooked, and under a metre on the map is none.
_PLAINLY_TEMPERATE_M, _NO_TEMPERATE_M = 23.0, 1.0


@dataclass(frozen=True, eq=False)
class Comparison:
    truth: SyntheticGlacier
    maps: SurveyMaps

    def summary(self) -> dict[str, float | None]:
        """Misfits are over the true glacier. That of the cold layer is over the true temperate ice."""
        truth, maps = self.truth, self.maps
        misfit_m = self._on_truth(maps.thickness) - truth.thickness.values
        ice = np.isfinite(misfit_m)
        if not ice.any():
            raise InputError("The survey is no longer of the demo's glacier, so there is no truth to compare with.")
        temperate_m = (truth.thickness.values - truth.cold_layer_thickness.values)[ice]
        band_m = SIGMAS_FOR_95_PERCENT * self._on_truth(maps.thickness_error)[ice]
        cold_misfit_m = (self._found_cold_layer() - truth.cold_layer_thickness.values)[ice][temperate_m > 0]
        found_temperate_m = (self._on_truth(maps.thickness) - self._found_cold_layer())[ice]
        falsely_cold = (temperate_m > _PLAINLY_TEMPERATE_M) & (found_temperate_m < _NO_TEMPERATE_M)
        return {
            "true_volume_km3": truth.volume_km3,
            "true_max_thickness_m": float(truth.thickness.values.max()),
            "true_temperate_fraction": float(temperate_m.sum() / truth.thickness.values.sum()),
            "true_water_content": float(water_content(TEMPERATE_M_PER_US, Host(COLD_M_PER_US)).value),
            "volume_misfit": maps.volume_km3 / truth.volume_km3 - 1,
            "volume_misfit_sigmas": abs(maps.volume_km3 - truth.volume_km3) / maps.volume_error_km3,
            "thickness_rms_misfit_m": float(np.sqrt(np.mean(misfit_m[ice] ** 2))),
            "share_within_95_percent_band": float(np.mean(np.abs(misfit_m[ice]) <= band_m)),
            "cold_layer_rms_misfit_m": float(np.sqrt(np.mean(cold_misfit_m**2))) if cold_misfit_m.size else None,
            "falsely_cold_area_km2": float(falsely_cold.sum() * truth.thickness.grid.cell_size_m**2 / 1e6),
        }

    def figure(self) -> Figure:
        """Thickness on the left and the cold layer on the right: true, found, and their difference."""
        truth = self.truth
        figure, axes = panels(truth.outline, 6)
        pairs = {
            "thickness": ("thickness", self._on_truth(self.maps.thickness)),
            "cold_layer_thickness": ("cold layer", self._found_cold_layer()),
        }
        for i, (name, (words, found)) in enumerate(pairs.items()):
            true, colours = getattr(truth, name), VARIABLES[name].colours
            most, reach = float(np.nanmax(np.fmax(found, true.values))), float(np.nanmax(np.abs(found - true.values)))
            shown = [
                (true.values, f"True {words} (m)", colours, (0.0, most)),
                (found, f"The survey's {words} (m)", colours, (0.0, most)),
                (found - true.values, "Survey less truth (m)", DIFFERENCE_COLOURS, (-reach, reach)),
            ]
            for panel, (values, title, scale, limits) in zip(axes[i::2], shown, strict=True):
                draw_raster(panel, replace(true, values=values), truth.outline, title, scale, limits=limits)
        return figure

    def _found_cold_layer(self) -> Floats:
        return self._on_truth(self.maps.cold_layer_thickness or self.maps.thickness)

    def _on_truth(self, raster: Raster) -> Floats:
        grid = self.truth.thickness.grid
        values = raster.sample(*transform(*grid.centres(), grid.crs, raster.crs))
        return np.where(self.truth.thickness.values > 0, values, np.nan)
