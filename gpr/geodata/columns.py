"""What people call their columns, and the units that they write in a header."""

import re
import unicodedata
from collections.abc import Sequence

METRES_PER_UNIT = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres", "masl", "mamsl", "mabovesealevel", "mwgs84"), 1.0),
    **dict.fromkeys(("ft", "feet", "foot"), 0.3048),
    **dict.fromkeys(("usft", "ftus"), 1200 / 3937),
    "km": 1000.0,
    "cm": 0.01,
    "mm": 0.001,
}
_OTHER_UNITS = "deg degree degrees dd ns us ms s sec db mhz k c degc percent a yr utc mwe mmwe mwea mmwea ma myr km2 m2"
UNITS = frozenset(METRES_PER_UNIT) | frozenset(_OTHER_UNITS.split())

# Compound units and the spellings of dates are made of these pieces.
_MORE_WORDS = (
    "d day days h hr hour hours min month months mo y year years annum per w e we water eq equivalent ice i ie asl l "
    "kg g j pa kpa mpa hpa mbar bar hz khz ghz v mv f degf celsius kelvin n north east gmt ts rn "
    "yyyy yy hh ss mm hhmmss yyyymmdd wgs utm"
)
_UNIT_WORDS = UNITS | frozenset(_MORE_WORDS.split())
# A header that adds one of these to the name of a length holds something else.
_OTHER_QUANTITIES = "twt|twtt|twoway|time|sample|error|uncert|sigma|std|change|diff|anomaly"
_CONTRARY = {
    "thickness": f"{_OTHER_QUANTITIES}|asl|msl|sealevel|elev|altitude|snow|firn|debris|cts|cold|water",
    "bed": f"{_OTHER_QUANTITIES}|depth|thick|below|surface",
    "surface": f"{_OTHER_QUANTITIES}|depth|thick|below|bed|slope|speed|velocity|temp|balance",
    "elevation": _OTHER_QUANTITIES,
    "cts_depth_m": f"{_OTHER_QUANTITIES}|asl|msl|sealevel|elev|altitude",
}

_LONGITUDE = "longitude lon long lng pointlon gpslon gpslongitude"
_LATITUDE = "latitude lat pointlat gpslat gpslatitude"
_ELEVATION = "elevation elev z altitude alt height ele h hoehe hohe orthometricheight ellipsoidalheight"
_SURFACE = "surface surfaceelevation zsurface zsurf surf surfelev surfacez zs usurf zdem dem"
# Within a meaning, an earlier name wins over a later one.
_NAMES = {
    "x": f"x easting eastings east e utmx xutm utme utmeasting xcoord pointx rechtswert {_LONGITUDE}",
    "y": f"y northing northings north n utmy yutm utmn utmnorthing ycoord pointy hochwert {_LATITUDE}",
    "longitude": _LONGITUDE,
    "latitude": _LATITUDE,
    "elevation": f"{_ELEVATION} {_SURFACE}",
    "surface": f"{_SURFACE} {_ELEVATION}",
    "bed": "bed bedelevation zbed bedrock bedelev bedz zb zbase base topg bedrockelevation",
    "thickness": "thickness icethickness thick thk icethick icedepth depth beddepth  epaisseur eisdicke",
    "cts_depth_m": "ctsdepthm ctsdepth cts coldlayer coldlayerthickness",
    "distance": "distance dist position chainage",
    "time": "time datetime timestamp utc utctime gpstime timeutc date",
    "trace": "trace traceno tracenumber tracenum traceid scan shot",
    "profile": "profile line profileid lineid profilename linename lineno linenumber track transect",
    "year": "year yr",
}
MEANINGS = {meaning: tuple(names.split()) for meaning, names in _NAMES.items()}
LENGTHS = frozenset({"x", "y", "elevation", "surface", "bed", "thickness", "cts_depth_m", "distance"})

_NEUTRAL = ("z", "h", "value")
_ERROR_WORDS = ("error", "err", "uncertainty", "unc", "sigma", "std", "sd")


def squeeze(name: str) -> str:
    """Drop case, accents, spaces and punctuation.

    >>> squeeze("Épaisseur_2")
    'epaisseur2'
    """
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name).lower().replace("μ", "u"))


def split_unit(header: str) -> tuple[str, str]:
    """Part a header into its squeezed name and unit.

    >>> split_unit("Ice thickness (ft)"), split_unit("easting_m"), split_unit("z_bed")
    (('icethickness', 'ft'), ('easting', 'm'), ('zbed', ''))
    """
    if bracketed := re.fullmatch(r"(.+?)[(\[](.*)[)\]]\s*", header):
        return squeeze(bracketed[1]), squeeze(bracketed[2].replace("%", "percent"))
    for gap in re.finditer(r"[\s_/,.]+(?:in[\s_]+)?", header):
        if gap.start() and squeeze(header[gap.end() :]) in UNITS:
            return squeeze(header[: gap.start()]), squeeze(header[gap.end() :])
    return squeeze(header), ""


def is_unit(text: str) -> bool:
    """Whether a cell under a header is a unit.

    >>> [is_unit(text) for text in ("m/d", "mm w.e. a⁻¹", "°C", "[furlong]", "%", "depth")]
    [True, True, True, True, True, False]
    """
    words = re.findall(r"[^\W\d_]+", unicodedata.normalize("NFKD", text).lower().replace("μ", "u"))
    if re.fullmatch(r"[(\[].*[)\]]|[%°‰]", text) or squeeze(text) in UNITS:
        return True
    return bool(words) and all(word in _UNIT_WORDS for word in words)


def contradicts(header: str, meaning: str) -> bool:
    """Whether a header says that its column is something other than `meaning`.

    >>> [contradicts(header, "thickness") for header in ("Depth (snow)", "h (m a.s.l.)", "Northing", "value")]
    [True, True, True, False]
    """
    name, unit = split_unit(header)
    if meaning in _CONTRARY and re.search(_CONTRARY[meaning], unit):
        return True
    if name in _NEUTRAL or matching_columns([header], meaning):
        return False
    return any(name in names for names in MEANINGS.values()) or any(map(name.endswith, _ERROR_WORDS[:5]))


def is_length(meaning: str) -> bool:
    return meaning.removesuffix("_error") in LENGTHS


def matching_columns(headers: Sequence[str], meaning: str) -> list[int]:
    """The columns that answer best to a meaning, or else to a name. "<meaning>_error" is a meaning too."""
    if meaning in _CONTRARY:
        headers = ["" if re.search(_CONTRARY[meaning], split_unit(header)[1]) else header for header in headers]
    whole = [squeeze(header) for header in headers]
    bare = [split_unit(header)[0] for header in headers]
    for name in _candidates(meaning):
        for spellings in (whole, bare):
            if found := [i for i, spelling in enumerate(spellings) if spelling == name]:
                return found
    if meaning in ("surface", "bed", "thickness"):
        return [i for i, name in enumerate(bare) if name.rstrip("0123456789") in MEANINGS[meaning]]
    name, unit = split_unit(meaning)
    return [i for i, spelling in enumerate(whole) if unit and spelling == name]


def _candidates(meaning: str) -> Sequence[str]:
    if meaning.endswith("_error"):
        base = meaning.removesuffix("_error")
        names = [*_candidates(base), split_unit(base)[0]]
        return [joined for name in names for word in _ERROR_WORDS for joined in (name + word, word + name)]
    return MEANINGS.get(meaning, (squeeze(meaning),))
