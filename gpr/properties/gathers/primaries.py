"""Which echoes of a gather are primary reflections from under it."""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from gpr.arrays import Floats
from gpr.properties.gathers.reflectors import Reflector

_MOST_PRIMARIES = 8
# The surface returns 0.28 of an echo, so a multiple is far weaker than any echo that it is made of.
_MULTIPLE_AMPLITUDE_RATIO = 0.6
_MUCH_CLEARER = 1.7
_POSSIBLE_M_PER_US = (40.0, 300.0)


def sort_echoes(
    found: Sequence[Reflector], period_ns: float, fastest_m_per_us: float
) -> tuple[list[Reflector], dict[str, list[Reflector]]]:
    """The primaries in order of time, and the other echoes by the reason to leave them out.

    An echo that no flat layer could join to a much clearer one is left out. Of two equally clear ones
    both stay, and Dix's formula flags the layer between them.
    """
    primaries: list[Reflector] = []
    rejected: dict[str, list[Reflector]] = {
        "multiple": [],
        "through the air": [],
        "at odds with clearer ones": [],
        "faint": [],
    }
    strongest = max(map(_strength, found), default=1.0)
    for echo in found:
        if echo.rms_m_per_us.value > fastest_m_per_us:
            rejected["through the air"].append(echo)
        elif _is_multiple(echo, _by_significance(primaries)[:_MOST_PRIMARIES], strongest, period_ns):
            rejected["multiple"].append(echo)
        else:
            primaries.append(echo)
    kept: list[Reflector] = []
    for echo in _by_significance(primaries):
        if any(other.significance > _MUCH_CLEARER * echo.significance and _incompatible(echo, other) for other in kept):
            rejected["at odds with clearer ones"].append(echo)
        else:
            (kept if len(kept) < _MOST_PRIMARIES else rejected["faint"]).append(echo)
    return sorted(kept, key=lambda echo: echo.twt_ns.value), {
        kind: echoes for kind, echoes in rejected.items() if echoes
    }


def _by_significance(echoes: Sequence[Reflector]) -> list[Reflector]:
    return sorted(echoes, key=lambda echo: -echo.significance)


def _sums(echo: Reflector) -> Floats:
    """t and v² t, which both add up along a path."""
    return echo.twt_ns.value * np.array([1, echo.rms_m_per_us.value**2])


def _incompatible(one: Reflector, other: Reflector) -> bool:
    time_ns, moment = _sums(one) - _sums(other)
    return not _POSSIBLE_M_PER_US[0] ** 2 < moment / time_ns < _POSSIBLE_M_PER_US[1] ** 2


def _is_multiple(echo: Reflector, primaries: Sequence[Reflector], strongest: float, period_ns: float) -> bool:
    """Try each path that turns up at two or three primaries, and down at the surface or a primary."""
    twt_ns, velocity = echo.twt_ns, echo.rms_m_per_us
    for turns in (2, 3):
        for lower in combinations_with_replacement(primaries, turns):
            # No reflection coefficient is over 1, so these shares of the strongest echo are upper bounds.
            bound = np.prod([_strength(part) / strongest for part in lower]) * _MULTIPLE_AMPLITUDE_RATIO
            orders = len(set(map(id, lower)))
            if _strength(echo) / strongest > bound * orders:
                continue
            shallowest_ns = min(part.twt_ns.value for part in lower)
            above = [other for other in primaries if other.twt_ns.value < shallowest_ns and turns == 2]
            for upper in [np.zeros(2), *map(_sums, above)]:
                time_ns, moment = sum(map(_sums, lower)) - upper
                late_ns, fast = twt_ns.value - time_ns, velocity.value - np.sqrt(max(moment, 0) / time_ns)
                if (
                    abs(late_ns) < period_ns / 2 + 3 * twt_ns.error
                    and abs(fast) < 0.05 * velocity.value + 3 * velocity.error
                ):
                    return True
    return False


def _strength(echo: Reflector) -> float:
    return echo.amplitude * echo.twt_ns.value
