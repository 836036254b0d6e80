"""Migration: move each echo to where it came from."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from gpr.arrays import Floats
from gpr.errors import warn
from gpr.processing.migration.flight import air_path
from gpr.processing.migration.kirchhoff import kirchhoff
from gpr.processing.migration.phase_shift import phase_shift
from gpr.processing.migration.split_step import split_step
from gpr.processing.migration.stolt import stolt
from gpr.processing.migration.surface import smooth_surface_m, to_vertical
from gpr.processing.registry import Positive, record, step
from gpr.processing.timing import from_time_zero
from gpr.processing.traces import running_mean
from gpr.processing.tuning import require_even_spacing_m, wavelength_m
from gpr.radargram import Radargram
from gpr.velocity import ICE_M_PER_US, VelocityModel

__all__ = ["air_path", "migrate", "migrate_picks"]

Method = Literal["auto", "stolt", "kirchhoff", "phase_shift", "split_step"]

_FEWEST_TRACES = 16
# With traces this far apart, dips over 30° are aliased at the centre frequency.
_WIDEST_SPACING_WAVELENGTHS = 0.5
_LEVEL_SLOPE = 0.005
_UNEVEN_SLOPE = 0.03


@step
def migrate(
    line: Radargram,
    *,
    method: Method = "auto",
    velocity_m_per_us: float | VelocityModel = ICE_M_PER_US,
    topography: bool = True,
    max_dip_deg: Annotated[float, Field(gt=0, lt=90)] = 70.0,
    aperture_m: Positive | None = None,
) -> Radargram:
    """Move each echo to where it came from (Lapazaran's thesis, §3.2.3.12).

    A point at the depth z echoes along the hyperbola t = 2 √(z² + x²) / v, which migration collapses to its apex.
    Without it, a sloping bed reads too shallow.

    "auto" takes Kirchhoff's method under an uneven surface, and otherwise the quickest one that follows the velocity
    model. It leaves a line without distances alone, and falls back on `migrate_picks` where there are fewer than 16
    traces or they are over half a wavelength apart.

    Args:
        line: An evenly spaced line, after `time_zero`.
        method: "auto"; "stolt" for one velocity; "phase_shift" for layers; "split_step" for a velocity that changes
            along the line; or "kirchhoff", which follows an uneven surface.
        velocity_m_per_us: The velocity in m/µs, or a velocity model.
        topography: Whether to use the line's elevations. Otherwise the surface is taken as level.
        max_dip_deg: For "kirchhoff", the steepest dip that is imaged, in degrees.
        aperture_m: For "kirchhoff", how far the sum reaches to each side, in m. By default only the dip limits it.

    Returns:
        The section, in vertical two-way time under each trace.

    Examples:
        The brightest place is the point object, 50 m along the line and 30 m down.

        >>> import numpy as np
        >>> from gpr.processing import dewow, envelope, horizontal_filter, migrate, time_zero
        >>> from gpr.synthetic import synthetic_line
        >>> line = synthetic_line(np.arange(100.0), 80, bed_reflectivity=0, diffractors=[(50, 30)], frequency_mhz=50)
        >>> section = migrate(horizontal_filter(time_zero(dewow(line))))
        >>> strength = envelope(section)[50:]
        >>> sample, trace = np.unravel_index(strength.argmax(), strength.shape)
        >>> int(trace), round(section.time_ns[50 + sample] * 168 / 2000)
        (50, 30)
    """
    model = VelocityModel.of(velocity_m_per_us)
    if method == "auto" and line.distance_m is None:
        return line
    if method == "auto" and line.traces < _FEWEST_TRACES:
        return migrate_picks(line)
    spacing = require_even_spacing_m(line, "migration")
    if method == "auto" and spacing > _WIDEST_SPACING_WAVELENGTHS * wavelength_m(line):
        warn(
            f"{line.name}: traces {spacing:.2g} m apart are too sparse to migrate at a wavelength of "
            f"{wavelength_m(line):.2g} m. The bed pick is migrated instead."
        )
        return migrate_picks(line)
    _check_gain(line)
    line, rows = from_time_zero(line)
    interval, distance = line.sample_interval_ns, np.asarray(line.distance_m, dtype=float)
    depth = float(model.depth_m(line.time_ns[-1], distance.mean()))
    surface = smooth_surface_m(line, spacing) if topography else np.zeros(line.traces)
    slope = np.gradient(surface, spacing)
    if method == "auto":
        method = _quickest_method(model, slope, depth / spacing)
    settings = {"method": method, "velocity_m_per_us": velocity_m_per_us, "topography": topography}
    if method == "kirchhoff":
        image = kirchhoff(rows, interval, distance, surface, model, max_dip_deg, aperture_m or np.inf)
        return record(line, "migrate", image, **settings, max_dip_deg=max_dip_deg, aperture_m=aperture_m)

    _check_model(line, method, model)
    # These methods take the surface as level, so their traces are as far apart as along the slope.
    stretch = float(np.hypot(1, slope).mean())
    if method == "stolt":
        velocity = float(model.rms_m_per_us(line.time_ns[-1] / 2, distance).mean())
        image = stolt(rows, interval, spacing * stretch, velocity)
    elif method == "phase_shift":
        depths = model.depth_m(interval * np.arange(line.samples + 1), distance.mean())
        image = phase_shift(rows, interval, spacing * stretch, 2000 * np.diff(depths) / interval)
    else:
        image = split_step(rows, interval, distance, spacing * stretch, model)
    if np.abs(slope).max() > _LEVEL_SLOPE:
        image = to_vertical(image, surface, spacing, depth / (line.samples - 1))
    return record(line, "migrate", image, **settings)


@step
def migrate_picks(line: Radargram) -> Radargram:
    """Leave the section unmigrated, and ask for the bed pick to be migrated when the thickness is worked out.

    Each pick is the range to the nearest point of the bed, so the bed is the envelope of the circles with those radii.
    This suits traces that are too far apart for `migrate`.

    Args:
        line: An evenly spaced line.

    Returns:
        The same samples, with the request in their history.

    Examples:
        >>> from gpr.examples import example_line
        >>> from gpr.processing import migrate_picks
        >>> migrate_picks(example_line()).history
        ({'step': 'migrate_picks'},)
    """
    return record(line, "migrate_picks")


def _quickest_method(model: VelocityModel, slope: Floats, aperture_traces: float) -> Method:
    bends = np.abs(slope - running_mean(slope, aperture_traces))
    if np.quantile(bends, 0.9) > _UNEVEN_SLOPE:
        return "kirchhoff"
    if model.varies_along_line:
        return "split_step"
    return "phase_shift" if model.varies_with_depth else "stolt"


def _check_model(line: Radargram, method: Method, model: VelocityModel) -> None:
    if method != "split_step" and model.varies_along_line:
        warn(f"{line.name}: {method} ignores changes of velocity along the line. split_step follows them.")
    elif method == "stolt" and model.varies_with_depth:
        warn(f"{line.name}: stolt uses one velocity for all the layers. phase_shift follows them.")


def _check_gain(line: Radargram) -> None:
    for done in line.history:
        if done["step"] == "gain" and (done.get("method") == "agc" or done.get("power", 1) > 1 or done.get("db_per_m")):
            warn(f"{line.name}: a gain stronger than linear in time smears noise in migration. Apply it afterwards.")
