"""The thermal model beside exact solutions: Robin's divide, and experiments A and B of Kleiner et al. (2015).

Each case writes profile.csv and profile.png into a folder, and returns what it measured.
"""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from glaciermodel.config.flow import IceSettings
from glaciermodel.config.thermal import ThermalSettings
from glaciermodel.mesh.footprint import Footprint
from glaciermodel.mesh.geometry import Geometry
from glaciermodel.parallel import is_first_rank
from glaciermodel.physics import heat_solutions, rheology
from glaciermodel.physics.constants import SECONDS_PER_YEAR
from glaciermodel.runtime import MPI
from glaciermodel.state import Motion
from glaciermodel.thermal import Climate, ThermalState
from glaciermodel.thermal.enthalpy import EnthalpyModel
from gpr.arrays import Floats
from gpr.files import PathLike, write_figure
from gpr.geodata.tables import write_table

_GEOTHERMAL_W_PER_M2 = 0.042
_KLEINER: dict[str, Any] = {"conductivity": 2.1, "heat_capacity": 2009.0}


class _Slab:
    """A flowline of even thickness, under a surface of one temperature."""

    def __init__(
        self, thickness_m: float, *, periodic: bool = True, sinking_m_per_a: float = 0.0, **settings: Any
    ) -> None:
        footprint = Footprint.box([np.linspace(0, 3000, 4)], periodic=periodic)
        self._ones = np.ones(footprint.size)
        self.geometry = Geometry(footprint, 0 * self._ones, thickness_m * self._ones)
        self.model = EnthalpyModel(
            ThermalSettings(lapse_rate=0, **settings),
            IceSettings(),
            footprint,
            lambda value, name: np.full(footprint.size, value),
            MPI.COMM_SELF,
            basal_outflow_m_per_a=sinking_m_per_a,
        )
        self.height_m = thickness_m * self.model.levels

    def motion(self, along: Floats | float = 0.0, up: Floats | float = 0.0, heat: Floats | float = 0.0) -> Motion:
        ones = np.outer(self._ones, np.ones(len(self.height_m)))
        return Motion(
            velocity_m_per_a=np.stack([along * ones, up * ones], axis=-1),
            strain_heating_w_per_m3=heat * ones,
            friction_heating_w_per_m2=0 * self._ones,
        )

    def steady(self, motion: Motion) -> ThermalState:
        guess = self.model.first_guess(self.geometry, Climate())
        return self.model.steady(self.geometry, motion, Climate(), guess)


def robin(folder: PathLike, layers: int = 60) -> dict[str, float]:
    """A divide 1000 m thick that gains 0.3 m/a, its bed frozen (under -30 °C) and melting (-8 °C)."""
    thickness_m, accumulation = 1000.0, 0.3
    figure, errors, columns = Figure(figsize=(8, 4), layout="constrained"), {}, {}
    for axes, (bed, surface_c) in zip(figure.subplots(1, 2), {"frozen": -30.0, "melting": -8.0}.items(), strict=True):
        slab = _Slab(thickness_m, periodic=False, sea_level_temperature=surface_c, layers=layers, **_KLEINER)
        stretching = accumulation / thickness_m
        state = slab.steady(slab.motion(stretching * slab.geometry.footprint.points, -stretching * slab.height_m))
        exact = heat_solutions.robin(
            slab.height_m,
            thickness_m=thickness_m,
            accumulation_m_per_a=accumulation,
            surface_c=surface_c,
            geothermal_w_per_m2=_GEOTHERMAL_W_PER_M2,
            ice=slab.model.ice,
        )
        errors[f"{bed}_temperature_error_k"] = _largest(state.temperature_c - exact.temperature_c)
        melt_error = state.basal_melt_m_we_per_a - exact.basal_melt_m_we_per_a
        errors[f"{bed}_melt_error_mm_we_per_a"] = 1000 * _largest(melt_error)
        columns["height_m"] = slab.height_m
        columns[f"{bed}_temperature_c"] = state.temperature_c[0]
        columns[f"{bed}_exact_temperature_c"] = exact.temperature_c
        _compare(axes, (state.temperature_c[0], slab.height_m), (exact.temperature_c, slab.height_m))
        axes.set(title=f"Robin's divide, {bed} bed", xlabel="Temperature (°C)", ylabel="Height (m)")
    _write(folder, columns, figure)
    return errors


def kleiner_a(folder: PathLike) -> dict[str, float]:
    """1000 m of still ice under -30 °C, then -5 °C from 100 to 150 ka: its bed thaws, refreezes and cools."""
    slab = _Slab(
        1000.0,
        sea_level_temperature=-30.0,
        latent_heat=3.34e5,
        max_basal_water=1e4,
        max_step=100.0,
        layers=60,
        **_KLEINER,
    )
    years, bed_c, melt, water = _warm_spell(slab)
    column: dict[str, Any] = {
        "thickness_m": 1000.0,
        "geothermal_w_per_m2": _GEOTHERMAL_W_PER_M2,
        "ice": slab.model.ice,
    }
    first, refreezing = years <= 100e3, (years > 150e3) & (water > 0)
    exact_c, exact_melt = np.full((2, len(years)), np.nan)
    exact_c[first] = heat_solutions.warming_bed_c(years[first], surface_c=-30, **column)
    exact_c[refreezing] = -slab.model.ice.melting_gradient_k_per_m * 1000
    exact_melt[refreezing] = 1000 * heat_solutions.melt_after_cooling_m_we_per_a(
        years[refreezing] - 150e3, warm_c=-5, cold_c=-30, **column
    )
    warmest, coldest = 1000 * heat_solutions.melt_after_cooling_m_we_per_a(
        np.array([100.0, np.inf]), warm_c=-5, cold_c=-30, **column
    )

    figure = Figure(figsize=(8, 6), layout="constrained")
    top, middle, bottom = figure.subplots(3, sharex=True)
    _compare(top, (years / 1000, bed_c), (years / 1000, exact_c))
    _compare(middle, (years / 1000, melt), (years / 1000, exact_melt))
    bottom.plot(years / 1000, water)
    top.set(title="Kleiner A", ylabel="Basal temperature (°C)")
    middle.set(ylabel="Melt (mm w.e./a)")
    bottom.set(xlabel="Time (ka)", ylabel="Basal water (m)")
    columns = {
        "time_a": years,
        "basal_temperature_c": bed_c,
        "basal_melt_mm_we_per_a": melt,
        "basal_water_m_we": water,
        "exact_basal_temperature_c": exact_c,
        "exact_basal_melt_mm_we_per_a": exact_melt,
    }
    _write(folder, columns, figure)
    return {
        "basal_temperature_error_k": _largest(bed_c - exact_c),
        "warm_melt_mm_we_per_a": float(melt[years == 150e3][0]),
        "coldest_melt_mm_we_per_a": float(melt.min()),
        "melt_error_of_range": _largest(melt - exact_melt) / float(warmest - coldest),
        "final_minus_first_state_k": float(bed_c[-1] - bed_c[first][-1]),
    }


def _warm_spell(slab: _Slab) -> Floats:
    """Rows of years, basal temperature, melt in mm w.e./a and basal water."""
    model, geometry, still = slab.model, slab.geometry, slab.motion()
    ice, depths = model.ice, geometry.depths_m(model.levels)
    excess = ice.enthalpy(np.full_like(depths, -30.0)) - ice.melting_enthalpy(depths)
    state, rows = ThermalState.of(excess, model.levels, geometry, ice), []
    # The bed warms as the square root of time at first, which takes short steps.
    years = np.concatenate([np.linspace(0, 1, 60, endpoint=False) ** 2 * 2000, np.arange(2e3, 301e3, 1000)])
    for year, step_years in zip(years[:-1], np.diff(years), strict=True):
        climate = Climate(year=year, temperature_offset_k=25.0 if 100e3 <= year < 150e3 else 0.0)
        state = model.step(state, geometry, geometry, still, climate, step_years)
        melt = 1000 * state.basal_melt_m_we_per_a[0]
        rows.append([year + step_years, state.temperature_c[0, 0], melt, state.basal_water_m_we[0]])
    return np.array(rows).T


def kleiner_b(folder: PathLike, layers: int = 400) -> dict[str, float]:
    """A slab 200 m thick on a slope of 4°, which sinks at 0.2 m/a and is temperate at its base."""
    thickness_m, sinking, rate_factor = 200.0, 0.2, np.array(5.3e-24 * SECONDS_PER_YEAR)
    slab = _Slab(
        thickness_m,
        sinking_m_per_a=sinking,
        sea_level_temperature=-3.0,
        geothermal_flux=0.0,
        melting_point_slope=0.0,
        latent_heat=3.35e5,
        max_water_content=0.2,
        water_diffusivity_ratio=1e-5,
        layers=layers,
        **_KLEINER,
    )
    ice, height_m = slab.model.ice, slab.height_m
    stress_pa = ice.density_kg_per_m3 * ice.gravity_m_per_s2 * np.sin(np.radians(4)) * (thickness_m - height_m)
    speed = rate_factor / 2 * thickness_m * (stress_pa[0] ** 4 - stress_pa**4) / stress_pa[0]
    heating = rheology.strain_heating(stress_pa, rate_factor, 3)
    state = slab.steady(slab.motion(speed, -sinking, heating))
    exact = heat_solutions.polythermal_slab(
        height_m,
        thickness_m=thickness_m,
        sinking_m_per_a=sinking,
        surface_c=-3,
        basal_heating_w_per_m3=heating[0],
        ice=ice,
    )

    temperature_c, water = state.temperature_c[0], state.water_content[0]
    transition_m = thickness_m - float(state.cold_layer_thickness_m[0])
    figure = Figure(figsize=(8, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    _compare(left, (temperature_c, height_m), (exact.temperature_c, height_m))
    _compare(right, (100 * water, height_m), (100 * exact.water_content, height_m))
    left.set(title="Kleiner B", xlabel="Temperature (°C)", ylabel="Height (m)")
    right.set(xlabel="Water content (%)", ylim=(0, 2 * exact.transition_m))
    right.axhline(transition_m, color="grey", linestyle=":")
    right.set_title(f"Transition at {transition_m:.2f} m; exact {exact.transition_m:.2f} m")
    columns = {
        "height_m": height_m,
        "temperature_c": temperature_c,
        "water_content": water,
        "exact_temperature_c": exact.temperature_c,
        "exact_water_content": exact.water_content,
    }
    _write(folder, columns, figure)
    return {
        "transition_m": transition_m,
        "transition_error_m": abs(transition_m - exact.transition_m),
        "basal_water_content": float(water[0]),
        "water_content_error": _largest(water - exact.water_content),
        "temperature_error_k": _largest(temperature_c - exact.temperature_c),
    }


def _largest(errors: Floats) -> float:
    return float(np.nanmax(np.abs(errors)))


def _compare(axes: Any, model: tuple[Floats, Floats], exact: tuple[Floats, Floats]) -> None:
    axes.plot(*exact, color="0.7", linewidth=5, label="exact")
    axes.plot(*model, color="C0", label="model")
    axes.legend()


def _write(folder: PathLike, columns: dict[str, Floats], figure: Figure) -> None:
    if is_first_rank():
        write_table(Path(folder) / "profile.csv", columns)
        write_figure(Path(folder) / "profile.png", figure)


CASES = {"robin": robin, "kleiner-a": kleiner_a, "kleiner-b": kleiner_b}
