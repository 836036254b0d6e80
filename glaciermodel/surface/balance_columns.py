"""Which column of a table holds the annual balance, and in what unit."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from glaciermodel.config.mass_balance import MAX_BALANCE_M_PER_A
from glaciermodel.physics.constants import WATER_DENSITY_KG_PER_M3
from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.geodata.columns import is_unit, split_unit, squeeze
from gpr.geodata.tables import Table

_BALANCE = re.compile(
    r"(?:annual|net|specific|surface|climatic|glacierwide|mean)*(?:massbalance|balance|anomalies|anomaly|smb|mb|ba|bn|b)"
    r"(?:anomaly)?(?:in)?(?:(?P<length>mm|cm|m|kgm2)(?P<of>we|weq|waterequivalent|ice|ie|iceeq)?"
    r"(?:per)?(?:a|y|yr|year)?1?)?"
)
_CUMULATIVE = re.compile(r"[ck]umul(?:ative|ated|iert|ativ|e)?e?|^cum|cum(?=$|mm|mwe)|runningsum|summed")
_SEASONS = {"winter": r"winter|hiver|vinter|invern|^bw(?=$|mm|mwe)", "summer": r"s[uo]mmer|estiv|^bs(?=$|mm|mwe)"}
_OTHER_QUANTITY = re.compile(
    "|".join(_SEASONS.values())
    + r"|accumulation|ablation|melt|runoff|snow|month|daily|gradient|^ela|equilibrium|^aar|area|length|volume|temp|prec"
)
_METRES = {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "kgm2": 1e-3}
_NO_DATA = (-9999.0, 9999.0, -99999.0)
# A running sum that begins beyond this has more than its first year in it.
_LARGEST_YEAR_M_WE = 4.0


@dataclass(frozen=True)
class Units:
    """The unit that the settings give to files that state none."""

    name: str | None
    ice_density: float

    def to_water_m(self, values: Floats, path: Path, header: str = "") -> Floats:
        water_m = values * (scale := self.water_m_per_unit(path, header))
        largest = np.nanmax(np.abs(water_m), initial=0)
        if largest > MAX_BALANCE_M_PER_A:
            raise InputError(
                f"{path}: a balance of {largest:.4g} m w.e./a is no glacier's. If the file is in mm, set "
                'mass_balance.units = "mm w.e."; if that value marks a gap, leave it empty.'
            )
        if scale < 0.1 and 0 < largest < 0.02:
            warn(f"{path}: no balance is over {largest * 1e3:.3g} mm w.e./a. Check that the unit is not m.")
        return water_m

    def water_m_per_unit(self, path: Path, header: str) -> float:
        stated = _BALANCE.fullmatch(squeeze(header))
        length, material = (stated["length"], stated["of"]) if stated else (None, None)
        if length == "kgm2":
            material = "we"
        if not (length and material) and self.name:
            default_length, default_material = self.name.split()
            length, material = length or default_length, default_material
        if not (length and material):
            raise InputError(
                f"{path}: the unit of the balance is not stated. Set mass_balance.units to "
                '"m w.e.", "mm w.e." or "m ice".'
            )
        return _METRES[length] * (self.ice_density / WATER_DENSITY_KG_PER_M3 if material.startswith("i") else 1)


def annual_balances(table: Table, units: Units, years: Floats | None = None) -> Floats:
    """Each row's annual balance in m w.e. With the rows' `years`, a running sum is turned into them."""
    names = [squeeze(name) for name in table.names]
    found = [i for i, name in enumerate(names) if _BALANCE.fullmatch(name)]
    if not found and (seasons := _sum_of_seasons(table, units)) is not None:
        return seasons
    found = found or [i for i, name in enumerate(names) if _BALANCE.fullmatch(_CUMULATIVE.sub("", name))]
    if not found and len(names) == 2:
        found = [table.taken_as(1, "balance")]
        if _OTHER_QUANTITY.search(names[1]):
            raise InputError(
                f"{table.path}: {table.names[1]!r} is not the annual balance. Give that, or a winter and a summer one."
            )
    if len(found) != 1:
        raise InputError(
            f"{table.path}: {'several columns could hold' if found else 'no column holds'} the annual balance. "
            "Name one 'balance (m w.e.)'."
        )
    values, header = without_gap_marks(table.numbers(found[0]), table.path), _plain_header(table, found[0])
    if np.isnan(values).all():
        raise InputError(f"{table.path}: there is no balance in this table. Export it again.")
    units = _wgms_units(table, units, values)
    if _CUMULATIVE.search(names[found[0]]):
        if years is None:
            raise InputError(f"{table.path}: {table.names[found[0]]!r} is a running sum. Give each year's own profile.")
        values = _yearly(values, years, _LARGEST_YEAR_M_WE / units.water_m_per_unit(table.path, header))
        warn(f"{table.path}: {table.names[found[0]]!r} is a running sum. Each year's change is its balance.")
    return units.to_water_m(values, table.path, header)


def without_gap_marks(values: Floats, path: Path) -> Floats:
    if (gaps := np.isin(values, _NO_DATA)).any():
        warn(f"{path}: {values[gaps][0]:g} is read as a missing value.")
    return np.where(gaps, np.nan, values)


def _plain_header(table: Table, column: int) -> str:
    """ "balance" and the column's unit, which must be a balance's."""
    header = table.names[column]
    plain = _CUMULATIVE.sub("", squeeze(header))
    if _BALANCE.fullmatch(plain):
        return plain
    plain = f"balance{_CUMULATIVE.sub('', split_unit(header)[1])}"
    bracketed = re.search(r"[(\[](.*)[)\]]", header)
    if not _BALANCE.fullmatch(plain) and (not bracketed or is_unit(bracketed[1]) or re.search("balance[gm]t", plain)):
        raise InputError(f"{table.path}: {header!r} is not in a unit of balance. Give m w.e., mm w.e. or m ice a year.")
    return plain


def _wgms_units(table: Table, units: Units, values: Floats) -> Units:
    """WGMS's tables state no unit. It was mm w.e., and is m w.e. since their columns were renamed."""
    if not table.has("annual_balance"):
        return units
    if table.has("wgms_id"):
        return replace(units, name=units.name or "mm w.e.")
    if not table.has("glacier_id") or np.nanmax(np.abs(values)) > MAX_BALANCE_M_PER_A:
        return units
    if units.name == "mm w.e.":
        warn(f"{table.path}: WGMS's tables with glacier_id are in m w.e., so mass_balance.units is not applied to it.")
    return replace(units, name="m ice" if units.name == "m ice" else "m w.e.")


def _sum_of_seasons(table: Table, units: Units) -> Floats | None:
    parts = []
    for pattern in _SEASONS.values():
        named = [i for i, name in enumerate(table.names) if re.search(pattern, squeeze(name))]
        found = [i for i in named if _BALANCE.fullmatch(re.sub(pattern, "", squeeze(table.names[i])))]
        found = found or [i for i in named if split_unit(table.names[i])[0] in ("winter", "summer", "bw", "bs")]
        if len(found) != 1:
            return None
        values = without_gap_marks(table.numbers(found[0]), table.path)
        parts.append(units.to_water_m(values, table.path, f"balance {table.unit(found[0])}"))
    if not (parts[1] < 0).any():
        raise InputError(f"{table.path}: no summer balance is negative. Write a loss with a minus sign.")
    return parts[0] + parts[1]


def _yearly(sums: Floats, years: Floats, largest: float) -> Floats:
    """The changes of a running sum. Its first row counts too, unless the sum starts from another year."""
    by_year = {year: total for year, total in zip(years, sums, strict=True) if not np.isnan(total)}
    first = years.min()
    if 0 not in by_year.values() and abs(by_year.get(first, np.inf)) < largest:
        by_year[first - 1] = 0.0
    return sums - np.array([by_year.get(year - 1, np.nan) for year in years])
