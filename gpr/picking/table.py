"""picks.csv: a row for each trace of each processed line."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gpr.arrays import Floats
from gpr.geodata.crs import transform
from gpr.picking.bed import BedPicks
from gpr.picking.gaps import gap_names
from gpr.picking.thickness import depth_under_snow_m, distance_or_zero, ice_thickness
from gpr.picking.transition import TransitionPicks
from gpr.processing.migration.flight import flight_height_m
from gpr.processing.positions import source_traces, unrecorded
from gpr.processing.tuning import centre_frequency_mhz
from gpr.properties.reflections.indices import (
    antenna_numbers,
    classify_bed,
    decibels,
    over_trend,
    reflection_indices,
    relative_reflectivity,
)
from gpr.radargram import Radargram
from gpr.velocity import ICE_M_PER_US, VelocityModel

type Columns = dict[str, Any]

# In the order of the file, with the decimals kept. None keeps five significant digits.
_NUMBERS = {
    "x": 3, "y": 3, "distance_m": 3, "twt_ns": 2, "thickness_m": 3, "thickness_error_m": 3, "confidence": 3,
    "cts_depth_m": 3, "brp_db": 2, "brpn": None, "ire": None, "thickness_systematic_error_m": 3,
    "elevation_m": 3, "bed_elevation_m": 3, "cts_twt_ns": 2, "cts_error_m": 3, "cts_confidence": 3,
    "brp_error_db": 2, "iren": None, "reflectivity_db": 2, "source_trace": 3, "frequency_mhz": 2,
}  # fmt: skip
# These follow the columns of text. Older folders have none of them.
_LATER_NUMBERS = {"snow_depth_m": 3, "snow_twt_ns": 2, "flight_height_m": 2}


def line_columns(
    section: Radargram,
    amplitudes: Radargram | None,
    bed: BedPicks,
    transition: TransitionPicks,
    model: VelocityModel,
    position_error_m: float,
) -> dict[str, Floats]:
    """Everything in the table that one line decides alone. `amplitudes` is its true-amplitude section."""
    distance, missing = distance_or_zero(section), np.full(section.traces, np.nan)
    snow_ns, height_m = missing if bed.snow_twt_ns is None else bed.snow_twt_ns, flight_height_m(section)
    cts_depth = depth_under_snow_m(transition.twt_ns, distance, model, snow_ns)
    model = model.with_transition(distance, model.depth_m(transition.twt_ns, distance))
    ice = ice_thickness(section, bed.twt_ns, model, position_error_m, snow_ns)
    place = {
        name: missing if (values := getattr(section, name)) is None else np.where(unrecorded(section), np.nan, values)
        for name in ("x", "y", "elevation_m")
    }
    indices: Mapping[str, Floats] = {}
    if amplitudes is not None:
        measured = reflection_indices(
            amplitudes, bed.twt_ns, ice.thickness_m, transition.twt_ns,
            velocity_m_per_us=model, migrated=section.has_had("migrate"),
        )  # fmt: skip
        indices = measured.columns() | {"bed_heard": 1.0 * measured.bed_is_heard()}
    cts_errors = (
        transition.error_ns * model.surface_m_per_us,
        transition.twt_ns * model.velocity_error_m_per_us(),
    )
    return {
        **place,
        **{name: indices.get(name, missing) for name in ("brp_db", "brp_error_db", "ire", "focusing_db", "bed_heard")},
        "distance_m": missing if section.distance_m is None else section.distance_m,
        "twt_ns": bed.twt_ns,
        "thickness_m": ice.thickness_m,
        "thickness_error_m": ice.error_m,
        "thickness_systematic_error_m": ice.systematic_error_m,
        "confidence": bed.confidence,
        "bed_elevation_m": place["elevation_m"] - ice.thickness_m,
        "cts_depth_m": cts_depth,
        "cts_twt_ns": transition.twt_ns,
        "cts_error_m": np.hypot(*cts_errors) / 2000,
        "cts_confidence": np.where(np.isfinite(cts_depth), transition.confidence, np.nan),
        "source_trace": source_traces(section),
        "frequency_mhz": np.full(section.traces, centre_frequency_mhz(section)),
        "snow_depth_m": depth_under_snow_m(snow_ns, distance, model, snow_ns),
        "snow_twt_ns": snow_ns,
        "flight_height_m": missing if height_m is None else height_m,
        "gap": missing if bed.gaps is None else bed.gaps.astype(float),
    }


def pooled_table(names: Sequence[str], systems: Sequence[str | None], lines: Sequence[Mapping[str, Floats]]) -> Columns:
    """Join the lines in their commonest CRS, and add the indices that are relative to the whole survey."""
    crs = next((system for system, _ in Counter(filter(None, systems)).most_common(1)), None)
    parts = [dict.fromkeys([*_LATER_NUMBERS, "gap"], np.full(len(line["x"]), np.nan)) | dict(line) for line in lines]
    for part, system in zip(parts, systems, strict=True):
        if system and crs and system != crs:
            known = np.isfinite(part["x"])
            part["x"], part["y"] = (
                np.where(known, each, np.nan) for each in transform(part["x"], part["y"], system, crs)
            )
    table = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    table |= _relative_indices(table)
    counts = [len(part["x"]) for part in parts]
    return {
        "profile": np.repeat(names, counts),
        "trace": np.concatenate([np.arange(count) for count in counts]),
        **{name: _rounded(table[name], decimals) for name, decimals in _NUMBERS.items()},
        "wet_bed": _bed_classes(table, counts),
        "crs": np.where(np.isfinite(table["x"]), crs or "", ""),
        **{name: _rounded(table[name], decimals) for name, decimals in _LATER_NUMBERS.items()},
        "no_bed_reason": gap_names(table["gap"]),
    }


def _relative_indices(table: Mapping[str, Floats]) -> dict[str, Floats]:
    brpn, iren, reflectivity = np.full((3, len(table["x"])), np.nan)
    antenna = antenna_numbers(table["frequency_mhz"])
    for rows in (antenna == each for each in np.unique(antenna)):
        thickness_m, brp_db = table["thickness_m"][rows], table["brp_db"][rows]
        brpn[rows] = over_trend(thickness_m, brp_db, falling=True)
        iren[rows] = over_trend(thickness_m, decibels(table["ire"][rows]), falling=False)
        reflectivity[rows] = relative_reflectivity(thickness_m, brp_db - table["focusing_db"][rows])
    return {"brpn": brpn, "iren": iren, "reflectivity_db": decibels(reflectivity)}


def _bed_classes(table: Mapping[str, Floats], counts: Sequence[int]) -> list[str]:
    classes = []
    for rows in np.split(np.arange(sum(counts)), np.cumsum(counts)[:-1]):
        line = {name: values[rows] for name, values in table.items()}
        heard = (line["bed_heard"] == 1) & np.isfinite(line["brpn"])
        wavelength_m = ICE_M_PER_US / line["frequency_mhz"][0]
        classes += classify_bed(
            line["reflectivity_db"], decibels(line["iren"]), heard, line["distance_m"], wavelength_m
        )
    return classes


def _rounded(values: Floats, decimals: int | None) -> Floats:
    if decimals is not None:
        return np.round(values.astype(float), decimals)
    scale = 10.0 ** (4 - np.floor(np.log10(np.where(values > 0, values, 1.0))))
    return np.round(values * scale) / scale
