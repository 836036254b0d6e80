"""The SEG-Y of Radar Systems' Zond radars, as Prism2 and SkyHub write it.

It departs from the standard: longitude and latitude are floats in NMEA's dddmm.mmm, the altitude is a float,
and the receiver's x is the distance along the line.
"""

import re
from pathlib import Path

import numpy as np

from gpr.arrays import Floats, Integers
from gpr.formats.instruments.segy_file import SegyFile
from gpr.formats.positioning.nmea import degrees
from gpr.formats.recording import Fixes
from gpr.geodata.crs import LON_LAT

_MAKER = re.compile(r"Prism ?2|Radar Systems|Radsys|\bZond|zGPR|SkyHub", re.IGNORECASE)
_MARK_INDICATOR = 0x5555
_ARC_SECONDS = 2
# The first bytes of longitude and latitude, and their type.
_DOUBLES, _FLOATS = (183, 191, "f8"), (73, 77, "f4")


def names_maker(file: SegyFile) -> bool:
    return bool(_MAKER.search(file.text.replace("\n", "")) or np.all(file.field(237, "u2") == _MARK_INDICATOR))


def is_prism(file: SegyFile) -> bool:
    """Whether the file names its maker, or has angles that make sense only as Prism2 writes them."""
    if file.fields["coordinate_units"].max() != _ARC_SECONDS:
        # With lengths and no fix the coordinates are the standard's.
        return names_maker(file) and _longitude_latitude(file) is not None
    doubles, floats = _angles(file, *_DOUBLES), _angles(file, *_FLOATS)
    no_latitude = np.abs(file.scaled("source_y")).max() > 90 * 3600 or not file.fields["source_y"].any()
    both_agree = np.any(np.abs(doubles - floats).max(axis=0) < 1e-3)
    return names_maker(file) or bool(both_agree or (no_latitude and _longitude_latitude(file) is not None))


def fixes(path: Path, file: SegyFile) -> Fixes | None:
    place = _longitude_latitude(file)
    if place is None:
        return None
    altitude_m = file.field(41, "f4")
    altitude_m = np.where((np.abs(altitude_m) > 1e-6) & (np.abs(altitude_m) < 1e4), altitude_m, np.nan)
    return Fixes.for_each_trace(place[0], place[1], altitude_m, LON_LAT, str(path))


def distance_m(file: SegyFile) -> Floats | None:
    along = file.scaled("receiver_x")
    return along * file.unit_m if np.ptp(along) and not file.fields["receiver_y"].any() else None


def marks(file: SegyFile) -> Integers:
    return np.flatnonzero((file.field(237, "u2") == _MARK_INDICATOR) & (file.field(239, "u2") > 0))


def _longitude_latitude(file: SegyFile) -> Floats | None:
    """The doubles come first, since the floats are good to a metre or two only."""
    doubles, floats = _angles(file, *_DOUBLES), _angles(file, *_FLOATS)
    place = np.where(np.isfinite(doubles), doubles, floats)
    return place if np.isfinite(place).any() else None


def _angles(file: SegyFile, x_byte: int, y_byte: int, kind: str) -> Floats:
    """Longitude and latitude in degrees, as two rows. NaN where the bytes hold no such thing."""
    packed = np.array([file.field(x_byte, kind), file.field(y_byte, kind)])
    # As dddmm, numbers this small would lie in the Gulf of Guinea.
    in_degrees = not (np.any(np.abs(packed[0]) > 180) or np.any(np.abs(packed[1]) > 90))
    with np.errstate(invalid="ignore"):
        place = packed if in_degrees else np.vectorize(degrees, otypes=[float])(packed)
    valid = (np.abs(place[0]) <= 180) & (np.abs(place[1]) <= 90) & (np.abs(place[1]) > 1e-6)
    return np.where(valid, place, np.nan)
