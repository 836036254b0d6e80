"""The registry of steps. A step has a name in flows, checked settings, and an entry in the history."""

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Annotated, Any, Concatenate

from pydantic import BaseModel, Field, create_model

from gpr.arrays import Floats
from gpr.geodata.settings import validate
from gpr.processing.unusual import StepSettings, unusual_step_settings
from gpr.radargram import Radargram

Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
TraceNumber = Annotated[int, Field(ge=0)]

STEPS: dict[str, Callable[..., Radargram]] = {}


def step[**Options](
    function: Callable[Concatenate[Radargram, Options], Radargram],
) -> Callable[Concatenate[Radargram, Options], Radargram]:
    """Offer a function to flows under its own name, and check its settings against its annotations."""

    @functools.wraps(function)
    def checked(line: Radargram, /, *arguments: Options.args, **settings: Options.kwargs) -> Radargram:
        valid: Any = check_settings(function.__name__, settings, function.__name__)
        return function(line, *arguments, **valid)

    STEPS[function.__name__] = checked
    return checked


def check_settings(name: str, settings: Mapping[str, Any], source: str) -> dict[str, Any]:
    return dict(validate(_schema(name), settings, source))


def step_warnings(name: str, settings: Mapping[str, Any]) -> list[str]:
    return list(unusual_step_settings(name, validate(_schema(name), settings, name)))


@functools.cache
def _schema(name: str) -> type[BaseModel]:
    _, *parameters = inspect.signature(STEPS[name]).parameters.values()
    fields: dict[str, Any] = {
        each.name: (each.annotation, ... if each.default is each.empty else each.default) for each in parameters
    }
    return create_model(name, __base__=StepSettings, **fields)


def record(line: Radargram, name: str, rows: Floats | None = None, /, **settings: Any) -> Radargram:
    """Add a step to the history, with the settings that repeat it. `rows` are its traces, one to a row."""
    entry = {"step": name, **{key: _plain(value) for key, value in settings.items() if value is not None}}
    return replace(line, data=line.data if rows is None else rows.T, history=(*line.history, entry))


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return value.model_dump(exclude_defaults=True)
    return value.tolist() if hasattr(value, "tolist") else value
