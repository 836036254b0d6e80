"""Coordinate reference systems, named by strings such as "EPSG:32633". x is always east, and y north."""

import re
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.files import PathLike
from gpr.messages import setting

LON_LAT = "EPSG:4326"

_UTM_NAME = re.compile(r"(?:WGS\s*84\W*)?UTM\s*(?:zone)?\s*(\d\d?)\s*([NS])", re.IGNORECASE)
_UTM_CODE = re.compile(r"EPSG:32[67](0[1-9]|[1-5]\d|60)")
_MAX_SCALE_ERROR = 0.01


class MissingCrsError(InputError):
    """A file names no CRS, and none was given for it."""


@lru_cache(maxsize=64)
def _crs(text: str) -> Any:
    import pyproj

    try:
        crs = pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError:
        crs = None
    if crs is None or not (crs.is_projected or crs.is_geographic):
        raise InputError(f"{text[:80]!r} is not a known map CRS. Give its code, such as EPSG:32633.")
    return crs.to_2d()


def parse_crs(text: str | int) -> str:
    """Return the usual name of a CRS given as a code, a UTM zone, a PROJ string or WKT.

    >>> parse_crs("utm 33n"), parse_crs(3021)
    ('EPSG:32633', 'EPSG:3021')
    """
    name = str(text).strip()
    if zone := _UTM_NAME.fullmatch(name):
        name = f"EPSG:{(32600 if zone[2] in 'Nn' else 32700) + int(zone[1])}"
    elif code := re.fullmatch(r"(?:EPSG\W*)?(\d+)", name, re.IGNORECASE):
        name = f"EPSG:{code[1]}"
    # The commonest systems are known without loading pyproj.
    if name == LON_LAT or _UTM_CODE.fullmatch(name):
        return name
    crs = _crs(name)
    if crs.equals(LON_LAT, ignore_axis_order=True):
        return LON_LAT
    authority = crs.to_authority(min_confidence=70)
    return ":".join(authority) if authority else str(crs.to_wkt())


def is_geographic(crs: str) -> bool:
    return crs == LON_LAT or (not _UTM_CODE.fullmatch(crs) and bool(_crs(crs).is_geographic))


def metres_per_unit(crs: str) -> float:
    """The length of a projected system's unit."""
    return 1.0 if _UTM_CODE.fullmatch(crs) else float(_crs(crs).axis_info[0].unit_conversion_factor)


def is_metric(crs: str) -> bool:
    """Whether a CRS is projected, in metres."""
    return not is_geographic(crs) and metres_per_unit(crs) == 1.0


def local_utm(lon: ArrayLike, lat: ArrayLike) -> str:
    """The UTM zone at the middle of some positions, or a polar stereographic system beyond its reach.

    >>> local_utm(14.1, 77.98), local_utm(-60.35, -62.67)
    ('EPSG:32633', 'EPSG:32720')
    """
    direction = np.nanmean(np.exp(1j * np.radians(np.asarray(lon, dtype=float))))
    latitude = float(np.nanmean(np.asarray(lat, dtype=float)))
    if not abs(latitude) <= 90:
        raise InputError(f"{latitude:g} is not a latitude. Check that longitude and latitude are not swapped.")
    if not -80 <= latitude <= 84:
        return "EPSG:32661" if latitude > 0 else "EPSG:3031"
    zone = int((np.angle(direction, deg=True) + 180) // 6) % 60 + 1
    return f"EPSG:{(32600 if latitude >= 0 else 32700) + zone}"


@lru_cache(maxsize=64)
def _transformer(source: str, target: str) -> Any:
    import pyproj

    try:
        return pyproj.Transformer.from_crs(_crs(source), _crs(target), always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"There is no way from {source[:80]} to {target[:80]}. Check both CRS.") from None


def transform(x: ArrayLike, y: ArrayLike, source: str, target: str) -> tuple[Floats, Floats]:
    """Bring positions from one CRS to another. One that has no place there becomes NaN."""
    east, north = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    source, target = parse_crs(source), parse_crs(target)
    if source == target:
        return east, north
    east, north = _transformer(source, target).transform(east, north)
    placed = np.isfinite(east) & np.isfinite(north)
    return np.where(placed, east, np.nan), np.where(placed, north, np.nan)


def source_crs(
    path: PathLike, x: Floats, y: Floats, named: str | None, assumed: str | None, fallback: str | None = None
) -> str:
    """The CRS of a file's positions: the one it names, lon/lat if they look so, or else the one assumed."""
    like_degrees = bool(np.nanmax(np.abs(x)) <= 360 and np.nanmax(np.abs(y)) <= 180)
    crs = named or (parse_crs(assumed) if assumed else None)
    if named is None and like_degrees and not (crs and is_geographic(crs)):
        # Metres this close to the origin are a local frame; degrees span little on any glacier.
        span = max(np.nanmax(x) - np.nanmin(x), np.nanmax(y) - np.nanmin(y))
        if span < 5 or not (crs or fallback):
            warn(f"{path}: the positions look like longitude and latitude, and are read so (WGS 84).")
            crs = LON_LAT
    if named is None and fallback and (crs is None or (is_geographic(crs) and not like_degrees)):
        crs = parse_crs(fallback)
        warn(f"{path}: the file names no CRS, so it is taken to be in {crs[:80]} like the rest.")
    if crs is None:
        raise MissingCrsError(f"{path}: the file names no CRS. Give one (" + setting("crs") + "), as EPSG:32633.")
    if is_geographic(crs) and not like_degrees:
        raise InputError(f"{path}: the positions are not degrees, as {crs[:80]} says. Give the projected CRS.")
    if is_geographic(crs) and np.nanmax(np.abs(y)) > 90:
        raise InputError(f"{path}: a latitude is over 90°. Longitude and latitude seem swapped: exchange them.")
    return crs


def working_crs(path: PathLike, x: Floats, y: Floats, source: str, assumed: str | None) -> str:
    """The CRS to work in: the file's or the assumed one if in true metres, else the local UTM zone."""
    if _UTM_CODE.fullmatch(source) and np.abs(x - 500_000).max() < 800_000:
        return source
    lon, lat = transform(np.median(x), np.median(y), source, LON_LAT)
    if np.isnan(lon):
        raise InputError(
            f"{path}: the positions lie outside {source[:80]}. Check the CRS, and that x and y are not swapped."
        )
    for crs in (source, parse_crs(assumed) if assumed else LON_LAT):
        if is_metric(crs):
            error = _scale_error(crs, float(lon), float(lat))
            if error < _MAX_SCALE_ERROR:
                return crs
            if _UTM_CODE.fullmatch(source) and crs == source:
                raise InputError(
                    f"{path}: an easting of {np.median(x):,.0f} m lies far outside the zone of {source}. "
                    "Check the CRS, that x and y are not swapped, and that they are not in feet."
                )
            warn(f"{path}: {crs[:80]} is {error:.0%} out of scale here, so {local_utm(lon, lat)} is used.")
    return local_utm(lon, lat)


def check_scale(path: PathLike, x: Floats, y: Floats, crs: str) -> None:
    """Warn of a CRS whose metres are not true at these positions, and refuse one that is far out."""
    east, north = float(np.nanmedian(x)), float(np.nanmedian(y))
    if _UTM_CODE.fullmatch(crs) and abs(east - 500_000) < 800_000:
        return
    lon, lat = map(float, transform(east, north, crs, LON_LAT))
    error = _scale_error(crs, lon, lat)
    if error > _MAX_SCALE_ERROR and crs != local_utm(lon, lat):
        message = (
            f"{path}: distances in {crs[:80]} are {error:.1%} out of scale here, which spoils migration. "
            f"Use {local_utm(lon, lat)}."
        )
        if error > 10 * _MAX_SCALE_ERROR:
            raise InputError(message)
        warn(message)


def _scale_error(crs: str, lon: float, lat: float) -> float:
    import pyproj

    step_m = 100.0
    ends = pyproj.Geod(ellps="WGS84").fwd([lon, lon], [lat, lat], [0, 90], [step_m, step_m])
    x, y = transform([lon, *ends[0]], [lat, *ends[1]], LON_LAT, crs)
    return float(np.abs(np.hypot(x[1:] - x[0], y[1:] - y[0]) / step_m - 1).max())
