"""Warnings of settings that are unusual or have no effect, and of results that no glacier has."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from gpr.geodata.settings import Settings

# The dotted names of settings, and the end of the sentence "It has no effect ...".
type Idle = tuple[Iterable[str], str]

_THICKNESS_RATIOS = (1 / 6, 3.0)


def unusual_settings(settings: Any, prefix: str = "") -> Iterator[str]:
    """A message for each given number outside its usual range, in these settings and the tables within them."""
    if isinstance(settings, list | tuple):
        for number, table in enumerate(settings, 1):
            yield from unusual_settings(table, f"{prefix}{number}.")
    elif isinstance(settings, Settings):
        ranges = settings.usual_ranges()
        for name, value in settings:
            if name not in settings.model_fields_set:
                continue
            yield from unusual_settings(value, f"{prefix}{name}.")
            numbers = list(_numbers(value)) if name in ranges else []
            if numbers and ranges[name].either_sign:
                # A curve that changes its sign has small values on the way.
                numbers = [max(numbers, key=abs)]
            if odd := [number for number in numbers if not ranges[name].holds(number)]:
                yield f"{prefix}{name} = {odd[0]:g} {ranges[name].range_warning(odd[0])}"


def idle_settings(settings: Settings, rules: Iterable[Idle]) -> Iterator[str]:
    """A message for each rule that names settings which were given. Each setting is named once."""
    named: list[str] = []
    for names, condition in rules:
        if given := [name for name in names if name not in named and _is_given(settings, name)]:
            named += given
            verb, them = ("has", "it") if len(given) == 1 else ("have", "them")
            yield f"{', '.join(given)} {verb} no effect {condition}. Change that, or remove {them}."


def usual_thickness_m(area_m2: float) -> float:
    """The mean thickness by volume-area scaling, V = 0.034 A^1.375 in km³ and km²."""
    return float(34 * (area_m2 / 1e6) ** 0.375)


def unusual_thickness(mean_thickness_m: float, area_m2: float, *, leeway: float = 1.0) -> str | None:
    """A message if no whole glacier of this area is so thick or so thin. `leeway` widens the bounds by a factor.

    >>> unusual_thickness(60, 5e6) is None
    True
    """
    usual_m = usual_thickness_m(area_m2)
    if _THICKNESS_RATIOS[0] / leeway <= mean_thickness_m / usual_m <= _THICKNESS_RATIOS[1] * leeway:
        return None
    cause = "Check whether the thickness is in km, or the bed and the surface are the same map."
    if mean_thickness_m > usual_m:
        cause = (
            "Check whether the thickness is in feet or cm, or is a travel time or an elevation, "
            "and whether the outline holds the whole glacier."
        )
    return (
        f"The ice is {mean_thickness_m:.3g} m thick on average, where glaciers of this size have about "
        f"{usual_m:.0f} m. {cause}"
    )


def _numbers(value: Any) -> Iterator[float]:
    if isinstance(value, list | tuple):
        for item in value:
            yield from _numbers(item)
    elif isinstance(value, int | float | np.number) and not isinstance(value, bool):
        yield float(value)


def _is_given(settings: Any, dotted_name: str) -> bool:
    for name in dotted_name.split("."):
        if name.isdigit():
            settings = settings[int(name) - 1]
            continue
        value = getattr(settings, name)
        if name not in settings.model_fields_set or value is None:
            return False
        settings = value
    return True
