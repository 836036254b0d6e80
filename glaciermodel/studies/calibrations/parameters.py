"""The settings that a calibration fits, each on a scale on which 1 is a large change."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin

from pydantic.fields import FieldInfo

from glaciermodel.config.loading import flattened
from glaciermodel.config.scenario import Scenario
from glaciermodel.config.thermal import FALLBACK_SEA_LEVEL_C
from gpr.errors import InputError, suggestion, warn
from gpr.geodata.text import parse_number

MAX_PARAMETERS = 20

_TABLES = ("ice", "sliding", "thermal", "mass_balance")
_TEMPERATE_RATE_FACTOR = 7.6e-17


@dataclass(frozen=True)
class Parameter:
    """value = start × exp(scaled) if it is logarithmic, and start + scale × scaled if not."""

    key: str
    start: float
    low: float
    high: float
    logarithmic: bool
    scale: float = 1.0

    def value(self, scaled: float) -> float:
        value = self.start * math.exp(scaled) if self.logarithmic else self.start + self.scale * scaled
        return float(min(max(value, self.low), self.high))

    def scaled(self, value: float) -> float:
        if self.logarithmic:
            return math.log(value / self.start) if value > 0 else -math.inf
        return (value - self.start) / self.scale

    @property
    def bounds(self) -> tuple[float, float]:
        return self.scaled(self.low), self.scaled(self.high)

    def starting_at(self, value: float) -> "Parameter":
        """Start from this value, or just inside the bounds: a search that starts on one hardly moves."""
        low, high = self.bounds
        margin = min(0.1, (high - low) / 10)
        return replace(self, start=self.value(min(max(self.scaled(value), low + margin), high - margin)))


def parse_parameters(scenario: Scenario, words: Iterable[str]) -> list[Parameter]:
    """Read words such as "ice.rate_factor" and "thermal.snow_insulation=0..8"."""
    parameters = [_parameter(scenario, word) for word in words]
    keys = [parameter.key for parameter in parameters]
    if not 0 < len(keys) <= MAX_PARAMETERS or len(set(keys)) < len(keys):
        raise InputError(f"Name 1 to {MAX_PARAMETERS} settings, each once, as --fit ice.rate_factor.")
    return parameters


def _parameter(scenario: Scenario, word: str) -> Parameter:
    name, _, span = word.partition("=")
    key = name.strip().lower().replace("-", "_")
    values = dict(flattened(scenario))
    if key not in values:
        raise InputError(f"--fit {word}: unknown setting. {suggestion(key, values)}")
    field = _field(scenario, key) if key.split(".")[0] in _TABLES else None
    limits = list(_limits(field)) if field else []
    if field is None or float not in limits:
        raise InputError(f"--fit {word}: only real numbers in [{'], ['.join(_TABLES)}] can be fitted.")
    low = max(
        (getattr(limit, side) for limit in limits for side in ("gt", "ge") if hasattr(limit, side)),
        default=-math.inf,
    )
    high = min(
        (getattr(limit, side) for limit in limits for side in ("lt", "le") if hasattr(limit, side)),
        default=math.inf,
    )
    logarithmic = key == "sliding.friction" or any(getattr(limit, "gt", None) == 0 for limit in limits)
    start = values[key]
    if start is None and key.startswith("sliding."):
        start = scenario.sliding.value_of(key.removeprefix("sliding."))
    if key == "thermal.temperature" and start is None:
        given_c = scenario.thermal.sea_level_temperature
        start = FALLBACK_SEA_LEVEL_C if given_c is None else min(given_c, 0.0)
    if key == "thermal.sea_level_temperature" and start is None and not span:
        start = FALLBACK_SEA_LEVEL_C
    if isinstance(start, Path):
        hint = "ice.enhancement" if key == "ice.rate_factor" else "another setting, or --set it to a number"
        raise InputError(f"--fit {word}: this setting is a map. Fit {hint}.")
    if isinstance(start, str):
        warn(f'The fitted {key} takes the place of the law "{start}". To scale the law, fit ice.enhancement.')
        start = _TEMPERATE_RATE_FACTOR
    if span:
        low, high = _span(word, span, low, high)
        logarithmic |= low > 0 and high >= 100 * low
        if start is None or not low <= start <= high:
            start = math.sqrt(low * high) if logarithmic and low > 0 else (low + high) / 2
    if start is None or (logarithmic and start <= 0):
        raise InputError(f"--fit {word}: there is no value to start from. Set one, or write {key}=LOW..HIGH.")
    size = max(abs(start), abs(field.default) if isinstance(field.default, float) else 0) or 1.0
    scale = (high - low) / 4 if span else min(size, (high - low) / 4)
    return Parameter(key, start, low, high, logarithmic, scale).starting_at(start)


def _span(word: str, span: str, lowest: float, highest: float) -> tuple[float, float]:
    ends = [parse_number(end) for end in span.split("..")]
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise InputError(f"--fit {word}: write KEY or KEY=LOW..HIGH. To choose the start, use --set.")
    if ends[0] < lowest or ends[1] > highest:
        raise InputError(f"--fit {word}: this setting runs from {lowest:g} to {highest:g}. Narrow the range.")
    return ends[0], ends[1]


def _field(scenario: Scenario, key: str) -> FieldInfo:
    *tables, name = key.split(".")
    settings: Any = scenario
    for table in tables:
        settings = getattr(settings, table)
    return type(settings).model_fields[name]


def _limits(kind: Any) -> Iterator[Any]:
    """The types and constraints that a field's annotation holds, at any depth."""
    if isinstance(kind, FieldInfo):
        yield from kind.metadata
        yield from _limits(kind.annotation)
    elif get_origin(kind) is Annotated or (get_args(kind) and get_origin(kind) is not tuple):
        for part in get_args(kind):
            yield from _limits(part)
    else:
        yield kind
