"""Warnings of a glacier, or a flow, such as nature has none, each with its likely cause."""

import numpy as np

from glaciermodel.climate import warn_of_unfitted
from glaciermodel.config.scenario import Scenario
from glaciermodel.history import State
from glaciermodel.inputs.site import Site
from gpr.errors import warn
from gpr.plausibility import unusual_thickness

# Only surges and glaciers that end in water pass the first, and none passes the second for a year.
_FASTEST_ON_LAND_M_PER_A, _FASTEST_M_PER_A = 2000.0, 20_000.0
_SLOWEST_M_PER_A, _THICK_M = 1e-3, 50.0
_HIGHEST_M, _LOWEST_M = 8900.0, -450.0
_GREATEST_DRIVING_PA = 5e5


def warn_of_balance(scenario: Scenario, site: Site) -> None:
    """Warn if the balance that would drive a run through time is not to be trusted."""
    if scenario.time.years and not scenario.mesh.periodic:
        warn_of_unfitted(scenario, site.maps.outline, site.geometry, calves=bool(site.nodes_on("calving-front").any()))


def warn_of_shape(scenario: Scenario, site: Site) -> None:
    """Warn if the glacier's elevation, or its thickness for its size, is not of this world."""
    geometry = site.geometry
    if not geometry.has_ice.any() or scenario.mesh.periodic:
        return
    surface_m = geometry.surface_m[geometry.has_ice]
    if surface_m.max() > _HIGHEST_M or surface_m.max() < _LOWEST_M:
        warn(
            f"The glacier's surface lies between {surface_m.min():.0f} and {surface_m.max():.0f} m, as none on Earth "
            "does. Check whether its elevations are in feet or cm, or have their sign turned."
        )
    if scenario.boundary or geometry.area_m2 <= 0:
        return
    # One basin of an ice cap is thick for its own area.
    area_m2, leeway = geometry.area_m2, 1.5 if site.sides else 1.0
    if site.maps.outline is None:
        # A flowline's "area" is its length. Glaciers are about a quarter as wide, and thickest along this line.
        area_m2, leeway = geometry.area_m2**2 / 4, 2.0
    if message := unusual_thickness(geometry.volume_m3 / geometry.area_m2, area_m2, leeway=leeway):
        warn(message)


def warn_of_speed(scenario: Scenario, state: State) -> bool:
    """Warn if the ice is faster or slower than any glacier of its kind, and say whether it is."""
    geometry, flow = state.geometry, state.flow
    speeds = np.where(geometry.has_ice, flow.surface_speed_m_per_a, 0)
    node = int(speeds.argmax())
    fastest, softness = speeds[node], "ice.rate_factor, ice.glen_exponent and ice.enhancement"
    calves = any(boundary.kind == "calving-front" for boundary in scenario.boundary)
    calves = calves or bool((geometry.bed_m[geometry.has_ice] < 0).any())
    if fastest < _SLOWEST_M_PER_A and geometry.thickness_m.max() > _THICK_M:
        warn(
            f"The ice moves at {fastest:.2g} m/a at most, which is too slow for a glacier of this thickness. "
            f"Check {softness}, and that the surface slopes."
        )
        return True
    if fastest <= (_FASTEST_M_PER_A if calves else _FASTEST_ON_LAND_M_PER_A):
        return False
    if (driving_pa := _mean_driving_stress_pa(scenario, state)) > _GREATEST_DRIVING_PA:
        cause = (
            f"Its driving stress is about {driving_pa / 1e3:,.0f} kPa, where 50 to 200 are usual: "
            "check the units of the thickness, the elevations and the distances."
        )
    elif flow.sliding_speed_m_per_a[node] > fastest / 2:
        cause = "Nearly all of it is sliding: check the units of the [sliding] settings, which are Pa, m and years."
    else:
        cause = f"It deforms that fast: check {softness}, and look for a cliff or a spike in the surface or the bed."
    kind = "no glacier does" if fastest > _FASTEST_M_PER_A else "a glacier on land does only in a surge"
    warn(f"The ice moves at up to {fastest:,.0f} m/a in the year {state.year:g}, as {kind}. {cause}")
    return True


def _mean_driving_stress_pa(scenario: Scenario, state: State) -> float:
    """From the mean thickness, and the fall of the surface from its highest to its lowest point."""
    geometry = state.geometry
    surface_m, points = geometry.surface_m[geometry.has_ice], geometry.footprint.points[geometry.has_ice]
    length_m = float(np.linalg.norm(points[surface_m.argmax()] - points[surface_m.argmin()]))
    slope = np.ptp(surface_m) / max(length_m, 1e-9)
    return float(scenario.ice.density * scenario.ice.gravity * geometry.thickness_m[geometry.has_ice].mean() * slope)
