"""Where a run stands: the glacier, its mass budget, and what the next step needs to know of the last."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from glaciermodel.glacier import Glacier
from glaciermodel.inputs.site import Site
from glaciermodel.output.datasets import gridded_glacier, gridded_maps
from glaciermodel.output.maps import Mapper
from glaciermodel.state import Flow
from glaciermodel.surface.conservation import SurfaceStep
from glaciermodel.surface.implicit import LastStep
from glaciermodel.surface.stepping import rms_difference_m
from gpr.arrays import Floats
from gpr.datasets import plot_map

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class MassBudget:
    """Volumes of ice since the start; on a flowline, per metre of width.

    Attributes:
        correction_m3: The sum of the sizes of the corrections that kept the steps conservative.
        defect_m3: The ice that the steps made or lost before those corrections, net.
    """

    first_volume_m3: float
    balance_m3: float = 0.0
    outflow_m3: float = 0.0
    correction_m3: float = 0.0
    defect_m3: float = 0.0

    def error(self, volume_m3: float) -> float:
        """The volume that balance and outflow do not explain, corrected since or not, as a fraction of the first."""
        left_m3 = volume_m3 - self.first_volume_m3 - self.balance_m3 + self.outflow_m3
        return (abs(left_m3) + abs(self.defect_m3)) / self.first_volume_m3


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class State(Glacier):
    """A modelled glacier at one time, with all that is needed to go on from it exactly.

    `Model.state`, `Model.step` and `Model.advance` give one. Its arrays have a row for each node of the mesh, at
    `geometry.footprint.points`; `to_xarray` puts them on a regular grid.

    Attributes:
        geometry: The bed, surface and thickness in m, the volume in m³ and the area in m².
        flow: The velocity in m/a, and the pressure and basal drag in Pa.
        heat: The temperature in °C, and the water as a fraction of the mass.
        year: The model year.
        elapsed_years: Since the start.
        steps: How many time steps led here.
        budget: The volumes in m³ that the mass balance and open sides have added and taken.
        next_step_years: The length that the next step will try.
        site: The place, with its outline and CRS.
        thickening_m_per_a: The RMS rate of change of thickness in the last step.
        acceleration_m_per_a2: The rate of change of the velocity in the last step.
        softening_per_a: The rate of change of the logarithm of the rate factor in the last step.
        last_step_years: The length of the last step.
        mean_emergence_m_per_a: The mean rate at which flow raised the surface in the last step.

    Examples:
        >>> import glaciermodel
        >>> from glaciermodel.demo import example_scenario
        >>> state = glaciermodel.Model(glaciermodel.load_scenario(example_scenario())).state
        >>> state.to_xarray().temperature.dims
        ('level', 'y', 'x')
        >>> state.plot("surface_speed").get_title()
        'Year 2000'
    """

    year: float
    elapsed_years: float = 0.0
    steps: int = 0
    budget: MassBudget
    next_step_years: float
    thickening_m_per_a: float | None = None
    acceleration_m_per_a2: Floats
    softening_per_a: Floats
    last_step_years: float = 0.0
    mean_emergence_m_per_a: Floats | None = None
    site: Site | None = None

    def __repr__(self) -> str:
        geometry, speed = self.geometry, self.flow.surface_speed_m_per_a[self.geometry.has_ice].max(initial=0)
        motion = f"up to {speed:.3g} m/a, {self.heat.temperate_fraction:.0%} temperate"
        return f"<State in year {self.year:.6g}: {geometry.size_in_words}, {motion}>"

    def to_xarray(self, cell_size_m: float | None = None) -> "xr.Dataset":
        """Put the state on a regular grid. A flowline keeps its nodes.

        Args:
            cell_size_m: The grid's spacing in m; by default about a quarter of the mesh's cells.

        Returns:
            Maps of (y, x), named as in maps.nc, and `speed`, `temperature` and `water_mass_fraction` of (level, y, x),
            with their units and the CRS. The level runs from 0 at the bed to 1 at the surface.
        """
        return gridded_glacier(self._mapper(cell_size_m), self).assign_coords(year=self.year)

    def plot(self, name: str = "thickness", ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw a map, or a curve along a flowline.

        Args:
            name: A map of `to_xarray`, such as "surface_speed" or "basal_temperature".
            ax: Where to draw; by default in a new figure.
            style: Passed to Matplotlib, such as `cmap`, `vmin` and `vmax`.

        Returns:
            The axes.
        """
        ax = plot_map(gridded_maps(self._mapper(None), self), name, ax, **style)
        ax.set_title(f"Year {self.year:.6g}")
        return ax

    def _mapper(self, cell_size_m: float | None) -> Mapper:
        return Mapper(self.site or Site.of(self.geometry), cell_size_m)

    @property
    def last_step(self) -> LastStep | None:
        """What the surface's next step needs of the last; None at the start."""
        if self.mean_emergence_m_per_a is None:
            return None
        return LastStep(self.last_step_years, self.mean_emergence_m_per_a)

    def extrapolated_flow(self, years: float) -> Flow:
        """Guess the flow of a later time.

        Args:
            years: How much later.

        Returns:
            The flow, if the velocity went on changing as in the last step.
        """
        return replace(self.flow, velocity_m_per_a=self.flow.velocity_m_per_a + years * self.acceleration_m_per_a2)

    def followed_by(self, glacier: Glacier, step: SurfaceStep, softening: Floats, years: float) -> "State":
        """Make the state after a step.

        Args:
            glacier: The ice at the step's end.
            step: The surface's step, with its volumes in m³.
            softening: The change in the logarithm of the rate factor.
            years: The step's length.

        Returns:
            The new state.
        """
        budget = MassBudget(
            self.budget.first_volume_m3,
            self.budget.balance_m3 + step.balance_m3,
            self.budget.outflow_m3 + step.outflow_m3,
            self.budget.correction_m3 + abs(step.correction_m3),
            self.budget.defect_m3 - step.correction_m3,
        )
        return State(
            glacier.geometry,
            glacier.flow,
            glacier.heat,
            year=self.year + years,
            elapsed_years=self.elapsed_years + years,
            steps=self.steps + 1,
            budget=budget,
            next_step_years=years,
            thickening_m_per_a=rms_difference_m(glacier.geometry, self.geometry) / years,
            acceleration_m_per_a2=(glacier.flow.velocity_m_per_a - self.flow.velocity_m_per_a) / years,
            softening_per_a=softening / years,
            last_step_years=years,
            mean_emergence_m_per_a=step.rise_by_flow_m / years,
            site=self.site,
        )
