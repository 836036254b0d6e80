"""Checks of the arrays and numbers that the signal functions take."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpr.arrays import Flags, Floats
from gpr.errors import InputError, suggestion
from gpr.signal.removal import check_removal

type Complexes = NDArray[np.complexfloating[Any, Any]]
type Components = tuple[Floats, ...]
type Range = tuple[float, float]

COMPONENT_NAMES = ("vertical", "horizontal", "transverse")
MIN_SAMPLES = 8
MAX_VALUES = 100_000_000
_BLOCK_VALUES = 250_000


def as_gather(values: ArrayLike, name: str = "data") -> Floats:
    """Return one component as finite floats of shape (samples, traces)."""
    if np.ma.is_masked(values):
        raise InputError(f"The {name} array has masked values. Fill or cut out the gaps first.")
    array = np.asarray(values)
    if array.dtype.kind not in "iuf":
        raise InputError(f"The {name} array must hold real numbers, not {array.dtype}.")
    if array.ndim not in (1, 2) or len(array) < MIN_SAMPLES or array.size == 0:
        raise InputError(
            f"The {name} array has shape {array.shape}. Give one trace or (samples, traces), "
            f"with at least {MIN_SAMPLES} samples."
        )
    if array.size > MAX_VALUES:
        raise InputError(f"The {name} array has over {MAX_VALUES:,} values. Work on it in parts.")
    gather = array.reshape(len(array), -1).astype(float, copy=False)
    bad = ~np.isfinite(gather)
    if bad.any():
        sample, trace = np.argwhere(bad)[0] + 1
        raise InputError(
            f"The {name} array has {bad.sum()} NaN or infinite values, the first at sample {sample} of "
            f"trace {trace} (counting from 1). Fill them, or set the whole trace to zero."
        )
    return gather


def as_record(components: Sequence[ArrayLike | None], fewest: int = 2) -> Floats:
    """Stack the components that are given as (components, samples, traces)."""
    given = [component for component in components if component is not None]
    if not fewest <= len(given) <= len(COMPONENT_NAMES):
        raise InputError(f"{len(given)} component(s) given, but {fewest} to 3 are needed, the vertical first.")
    gathers = [as_gather(component, name) for component, name in zip(given, COMPONENT_NAMES, strict=False)]
    for gather, name in zip(gathers, COMPONENT_NAMES, strict=False):
        if gather.shape != gathers[0].shape:
            raise InputError(
                f"The components differ in length: (samples, traces) is {gathers[0].shape} for the vertical "
                f"and {gather.shape} for the {name}. Cut them to the same samples and traces."
            )
    return np.stack(gathers)


def live(record: Floats) -> Flags:
    """Which traces are not all zero, with the sample axis kept for broadcasting."""
    return np.asarray(record.any(axis=-2, keepdims=True))


def by_blocks(record: Floats, work: Callable[[Floats, slice], Floats], like: ArrayLike) -> Components:
    """Filter station by station, a block at a time to bound memory. Dead traces stay zero."""
    result = np.empty_like(record)
    for traces in trace_blocks(record):
        result[..., traces] = work(record[..., traces], traces)
    result *= live(record)
    check_removal(record, result)
    return tuple(component.reshape(np.shape(like)) for component in result)


def trace_blocks(record: Floats) -> Iterator[slice]:
    width = max(1, _BLOCK_VALUES // record.shape[-2])
    return (slice(start, start + width) for start in range(0, record.shape[-1], width))


def divide(numerator: Any, denominator: Any) -> Any:
    """A quotient that is zero where the denominator is, as on dead traces."""
    empty = np.abs(denominator) < 1e-300
    return np.where(empty, 0, numerator / np.where(empty, 1, denominator))


def positive(value: float, name: str) -> float:
    if not 0 < value < np.inf:
        raise InputError(f"{name} must be a positive number, not {value}.")
    return float(value)


def whole(value: float, name: str, least: int = 1, most: float = np.inf) -> int:
    if not (least <= value <= most and float(value).is_integer()):
        bounds = f"from {least} to {most}" if np.isfinite(most) else f"of at least {least}"
        raise InputError(f"{name} must be a whole number {bounds}, not {value}.")
    return int(value)


def rising(pair: Range, name: str) -> Range:
    if np.shape(pair) != (2,) or not 0 <= pair[0] < pair[1]:
        raise InputError(f"{name} must be a pair (low, high) with 0 <= low < high, not {pair}.")
    return float(pair[0]), float(pair[1])


def one_of(value: str, valid: Iterable[str], name: str) -> str:
    choices = list(valid)
    if value not in choices:
        raise InputError(f"Unknown {name} {value!r}. {suggestion(str(value), choices)}")
    return value


def finite_list(values: ArrayLike, name: str, length: int | None = None) -> Floats:
    array = np.atleast_1d(np.asarray(values, dtype=float))
    if array.ndim != 1 or not np.isfinite(array).all() or length not in (None, len(array)):
        count = "" if length is None else f"{length} "
        raise InputError(f"{name} must be a list of {count}finite numbers; {array.size} values were given.")
    return array
