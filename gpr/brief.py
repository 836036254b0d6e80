"""A short `repr` for results that hold arrays, so that a notebook does not print every sample."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

_MOST_VALUES = 6
_MOST_CHARACTERS = 100


def prints_briefly[Kind: type](kind: Kind) -> Kind:
    """Make a dataclass or a named tuple print its fields on one line, with large arrays by their shape."""

    def describe(self: Any) -> str:
        names = getattr(self, "_fields", None) or [field.name for field in dataclasses.fields(self)]
        return f"{kind.__name__}({', '.join(f'{name}={_brief(getattr(self, name))}' for name in names)})"

    kind.__repr__ = describe  # type: ignore[method-assign, assignment]
    return kind


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray | np.generic):
        return repr(value.tolist()) if value.size <= _MOST_VALUES else f"<array {' × '.join(map(str, value.shape))}>"
    if isinstance(value, Mapping):
        return f"<{', '.join(map(str, value))}>" if value else "{}"
    if type(value) in (list, tuple):
        fits = len(repr(value)) <= _MOST_CHARACTERS
        return repr(value) if fits else f"<{len(value)} × {type(value[0]).__name__}>"
    text = repr(value)
    return text if isinstance(value, str) or len(text) <= _MOST_CHARACTERS else f"<{type(value).__name__}>"
