"""A filter's options, from the words of the command line."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpr.errors import InputError, suggestion
from gpr.geodata.text import parse_number
from gpr.signal.checks import Range, rising
from gpr.signal.filters import filter_options

_FLAGS = {"band": "--band-hz", "window": "--window-s", "reject": "--velocity-m-per-s"}
_PAIRS = ("interference", "target", "azimuth", "ellipticity")
_WORDS = ("interference", "recover", "dips", "source")
_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def parse_options(
    name: str, pairs: Sequence[str], band_hz: Range | None, window_s: float | None, velocities: Range | None
) -> dict[str, Any]:
    """The filter's keywords from the command line, checked before any file is opened."""
    valid = filter_options(name)
    options: dict[str, Any] = {"band": band_hz, "window": window_s}
    if velocities is not None:
        slowest, fastest = rising(velocities, _FLAGS["reject"])
        options["reject"] = (1 / fastest, 1 / slowest if slowest else np.inf)
    options = {key: value for key, value in options.items() if value is not None}
    for key in options.keys() - valid:
        raise InputError(f"The {name} filter does not use {_FLAGS[key]}. Leave it out.")
    settable = valid - _FLAGS.keys()
    for pair in pairs:
        key, _, text = (part.strip().lower() for part in pair.partition("="))
        if key not in settable:
            remedy = f"Use {_FLAGS[key]}." if key in _FLAGS.keys() & valid else suggestion(key, settable)
            raise InputError(f"--set {pair}: the {name} filter has no such setting. {remedy}")
        try:
            options[key] = _parse_value(key, text)
        except InputError as error:
            raise InputError(f"--set {pair}: {error}") from None
    return options


def _parse_value(key: str, text: str) -> Any:
    if key in ("linear", "overlap"):
        if text not in _TRUTHS:
            raise InputError("write true or false.")
        return _TRUTHS[text]
    if key in ("dips", "source") or (key in _WORDS and text[:1].isalpha()):
        return text
    if key not in _PAIRS:
        return parse_number(text)
    if text.count(",") != 1:
        raise InputError("write two numbers parted by a comma, such as 1.1,0.5.")
    return tuple(parse_number(part) for part in text.split(","))
