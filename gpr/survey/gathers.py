"""The survey's CMP and WARR gathers, and the velocity that they give its lines."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from gpr.errors import InputError, collected_warnings, warn
from gpr.figures import save_figure
from gpr.formats import LineSource
from gpr.geodata.crs import LON_LAT, transform
from gpr.messages import message_of
from gpr.properties.estimate import ICE_VELOCITIES_M_PER_US, SLOWEST_COLD_M_PER_US, Estimate, pooled
from gpr.survey.folder import Step, digest, figure_path
from gpr.survey.plan import SurveyPlan, files_of
from gpr.survey.settings import GatherSettings
from gpr.velocity import VelocityModel

_WORST_RELATIVE_ERROR = 0.03
# A gather measures one place. Elsewhere the velocity differs by about this much, or twice as much where
# only one of cold and temperate ice was measured.
_RELATIVE_DRIFT = 0.01


@dataclass(frozen=True)
class IceVelocities:
    """The velocities that one gather gives for cold and for temperate ice, and its position."""

    cold: Estimate | None
    temperate: Estimate | None
    place: Sequence[float] | None = None

    @classmethod
    def stated_in(cls, model: VelocityModel) -> "IceVelocities":
        """The two velocities of a model of cold over temperate ice."""
        error = model.velocity_error_m_per_us()
        cold, temperate = (Estimate(float(np.mean(layer)), error) for layer in model.velocity_m_per_us)
        return cls(cold, temperate)


def analyse_gathers(plan: SurveyPlan, folder: Path, earlier: dict[str, Step]) -> dict[str, Step]:
    steps = {}
    for source, settings in plan.gathers:
        stated = settings.model_dump(exclude={"file"})
        inputs = digest(stated, plan.settings.crs, plan.outline.polygon.wkb, *files_of(source))
        old, figure = earlier.get(source.name, Step()), gather_figure_path(folder, source.name)
        if old.inputs == inputs and not old.error and figure.is_file():
            steps[source.name] = old
            continue
        with collected_warnings() as messages:
            try:
                step = Step(inputs=inputs, results=_analyse(source, settings, plan, figure))
            except (InputError, OSError) as error:
                step = Step(error=message_of(error))
        step.warnings = messages
        steps[source.name] = step
    return steps


def gather_figure_path(folder: Path, name: str) -> Path:
    return figure_path(folder, f"gather_{name}")


def measured_velocities(gathers: dict[str, Step]) -> list[IceVelocities]:
    return [
        IceVelocities(*_cold_and_temperate(_ice_layers(step.results["layers"])), step.results["place"])
        for step in gathers.values()
        if not step.error
    ]


def pooled_velocities(measured: Sequence[IceVelocities]) -> IceVelocities:
    """A gather that parts cold from temperate ice outranks one that averages over a whole slow column."""
    cold = [each.cold for each in measured if each.cold]
    temperate = [each.temperate for each in measured if each.temperate and each.cold]
    temperate = temperate or [each.temperate for each in measured if each.temperate]
    return IceVelocities(pooled(cold) if cold else None, pooled(temperate) if temperate else None)


def velocity_model(measured: Sequence[IceVelocities]) -> VelocityModel | None:
    """Cold over temperate ice where both were measured, else one velocity. None if neither was."""
    both = pooled_velocities(measured)
    known = [each for each in (both.cold, both.temperate) if each]
    if not known:
        return None
    drift = _RELATIVE_DRIFT * (3 - len(known)) * known[0].value
    return VelocityModel(
        velocity_m_per_us=[round(each.value, 2) for each in known],
        base_depth_m="transition" if len(known) == 2 else [],
        error_m_per_us=round(float(np.hypot(max(each.error for each in known), drift)), 2),
    )


def _analyse(source: LineSource, settings: GatherSettings, plan: SurveyPlan, figure: Path) -> dict[str, Any]:
    from gpr.properties.gathers.cmp import analyse_gather
    from gpr.properties.gathers.figures import gather_figure

    gather = source.read(crs=plan.outline.crs)
    place = None
    if settings.position is not None:
        place = _on_glacier(settings.position, plan, source.name)
    elif gather.x is not None and gather.y is not None and gather.has_positions:
        place = float(np.nanmedian(gather.x)), float(np.nanmedian(gather.y))
    offsets_m = None
    if settings.offsets_m is not None:
        offsets_m = settings.offsets_m[0] + settings.offsets_m[1] * np.arange(gather.traces)
    analysis = analyse_gather(
        gather, offsets_m=offsets_m, time_zero_ns=settings.time_zero_ns, reflectors_ns=settings.reflectors_ns
    )
    save_figure(figure, gather_figure(analysis), dpi=100)
    layers = [{key: _plain(value) for key, value in layer.items()} for layer in analysis.summary()["layers"]]
    if left_out := len(layers) - len(_ice_layers(layers)):
        warn(
            f"{source.name}: {left_out} of its {len(layers)} layers are not ice or are too uncertain, and "
            "do not count towards the velocity. If there is thick firn, state a layered velocity."
        )
    return {"layers": layers, "place": place and list(place)}


def _plain(value: Any) -> Any:
    """Convert the values to what they will be after a round trip through JSON."""
    return value if isinstance(value, list) else float(value) if np.isfinite(value) else None


def _on_glacier(position: tuple[float, float], plan: SurveyPlan, name: str) -> tuple[float, float]:
    outline = plan.outline
    for crs in (plan.settings.crs or outline.crs, outline.crs, LON_LAT):
        x, y = transform(*position, crs, outline.crs)
        if shapely.intersects_xy(outline.polygon.buffer(200), x, y):
            return float(x), float(y)
    raise InputError(
        f"{name}: its position {list(position)} is not on the glacier. Give [x, y] or [longitude, latitude]."
    )


def _ice_layers(layers: Sequence[dict[str, Any]]) -> list[tuple[float, Estimate]]:
    """The thickness and velocity of each layer that is surely ice."""
    slowest, fastest = ICE_VELOCITIES_M_PER_US
    heights_m = np.diff([layer["depth_m"] or np.nan for layer in layers], prepend=0.0)
    speeds = (
        Estimate(layer["interval_velocity_m_per_us"] or 0.0, layer["interval_velocity_error_m_per_us"] or 0.0)
        for layer in layers
    )
    return [
        (float(height_m), speed)
        for height_m, speed in zip(heights_m, speeds, strict=True)
        if height_m > 0 and slowest <= speed.value <= fastest and speed.error < _WORST_RELATIVE_ERROR * speed.value
    ]


def _cold_and_temperate(layers: list[tuple[float, Estimate]]) -> tuple[Estimate | None, Estimate | None]:
    """Part the column where the velocity falls most surely. If it nowhere does, it is of one kind."""
    if not layers:
        return None, None
    splits = [(_column(layers[:i]), _column(layers[i:])) for i in range(1, len(layers))]
    falls = [(upper.value - lower.value) / (upper.error + lower.error + 0.5) for upper, lower in splits]
    if max(falls, default=0) > 2 and splits[np.argmax(falls)][1].value < SLOWEST_COLD_M_PER_US + 2:
        return splits[np.argmax(falls)]
    whole = _column(layers)
    return (whole, None) if whole.value >= SLOWEST_COLD_M_PER_US else (None, whole)


def _column(layers: Iterable[tuple[float, Estimate]]) -> Estimate:
    """Thickness over travel time."""
    heights_m, values, errors = np.array([(height_m, each.value, each.error) for height_m, each in layers]).T
    return Estimate(float(heights_m.sum() / np.sum(heights_m / values)), float(np.average(errors, weights=heights_m)))
