"""What each column of picks.csv holds, and its unit."""

ERROR_COLUMNS = {"thickness_m": "thickness_error_m", "cts_depth_m": "cts_error_m", "brp_db": "brp_error_db"}

_UNITS = {"m": "m", "ns": "ns", "db": "dB", "mhz": "MHz"}
_TEXTS = {
    "profile": "name of the line",
    "wet_bed": "class of the bed, by its reflectivity",
    "no_bed_reason": "why no bed was picked",
}
_NUMBERS = {
    "trace": "trace of the section, counted from 0",
    "source_trace": "place among the recorded traces, counted from 0",
    "distance_m": "distance along the line",
    "twt_ns": "two-way time of the bed",
    "thickness_m": "ice thickness",
    "thickness_error_m": "thickness error, one sigma",
    "thickness_systematic_error_m": "part of the thickness error that comes from the velocity",
    "confidence": "probability that the pick is within half a wavelength of the bed",
    "elevation_m": "surface elevation",
    "bed_elevation_m": "bed elevation",
    "cts_twt_ns": "two-way time of the cold-temperate transition",
    "cts_depth_m": "depth of the cold-temperate transition",
    "cts_error_m": "error of the transition's depth, one sigma",
    "cts_confidence": "confidence in the transition",
    "brp_db": "bed reflection power, BRP",
    "brp_error_db": "error of the bed reflection power, one sigma",
    "brpn": "normalised bed reflection power, BRPN",
    "ire": "internal reflection energy, IRE",
    "iren": "normalised internal reflection energy, IREN",
    "reflectivity_db": "relative reflectivity of the bed",
    "frequency_mhz": "centre frequency",
    "snow_twt_ns": "two-way time of the base of the snow",
    "snow_depth_m": "snow depth",
    "flight_height_m": "height of the antennas above the surface",
}


def column_attributes(name: str) -> dict[str, str]:
    """Return a column's CF attributes. The unit is the one that ends its name."""
    if name in _TEXTS:
        return {"long_name": _TEXTS[name]}
    return {"units": _UNITS.get(name.rpartition("_")[2], "1"), "long_name": _NUMBERS[name]}
