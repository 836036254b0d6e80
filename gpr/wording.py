"""Numbers and lists as the reports write them."""

import math
from collections.abc import Sequence

_NO_BREAK = "\N{NO-BREAK SPACE}"


def rounded(value: float, digits: int = 3) -> str:
    """A number to so many significant digits, with an exponent only if it is very small or large.

    >>> rounded(1234.5), rounded(0.5), rounded(250.0, 2), rounded(2.4e-17)
    ('1230', '0.5', '250', '2.4e-17')
    """
    return f"{float(f'{value:.{digits}g}') + 0.0:.9g}"


def per_cent(fraction: float, decimals: int = 0) -> str:
    """A fraction in per cent. A share that is neither none nor all is not rounded to either.

    >>> [per_cent(share).replace(_NO_BREAK, " ") for share in (0.372, 0.0004, 0.998, 0.0)]
    ['37 %', 'under 1 %', 'over 99 %', '0 %']
    """
    step, value = 10.0**-decimals, 100 * fraction
    if 0 < value <= step / 2:
        return f"under {step:g}{_NO_BREAK}%"
    if 1e-9 < 100 - value <= step / 2:
        return f"over {100 - step:g}{_NO_BREAK}%"
    return f"{round(value, decimals) + 0.0:.{decimals}f}{_NO_BREAK}%"


def with_error(value: float, error: float | None, unit: str = "") -> str:
    """A value to the second digit of its error, if it has one.

    >>> with_error(0.55312, 0.0123, "km³"), with_error(1234.0, 256.0), with_error(0.55312, None)
    ('0.553 ± 0.012 km³', '1230 ± 260', '0.553')
    """
    if not error or not math.isfinite(error + value):
        return f"{rounded(value)} {unit}".strip()
    decimals = 1 - math.floor(math.log10(error))
    if decimals > 7:
        return f"{rounded(value)} ± {rounded(error, 2)} {unit}".strip()
    both = (f"{round(number, decimals) + 0.0:.{max(decimals, 0)}f}" for number in (value, error))
    return f"{' ± '.join(both)} {unit}".strip()


def counted(count: int, noun: str) -> str:
    """A count with its noun.

    >>> counted(1, "line"), counted(3, "line")
    ('1 line', '3 lines')
    """
    return f"{count} {noun}{'s' * (count != 1)}"


def listed(items: Sequence[str], most: int | None = None) -> str:
    """Items joined as in a sentence. Those past the first `most` are only counted.

    >>> listed(["a", "b", "c"]), listed(list("abcde"), most=2)
    ('a, b and c', 'a, b and 3 more')
    """
    if most is not None and len(items) > most:
        items = [*items[:most], f"{len(items) - most} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
