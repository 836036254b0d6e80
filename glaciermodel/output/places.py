"""Model values at the user's stakes and boreholes."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from glaciermodel.inputs.flowline import distances_m
from glaciermodel.inputs.site import Site
from glaciermodel.output.names import column_name
from gpr.arrays import Flags, Floats
from gpr.errors import InputError, warn
from gpr.geodata.crs import source_crs, transform
from gpr.geodata.points import table_positions
from gpr.geodata.tables import Table, read_table, write_table

_NAME_COLUMNS = ("name", "label", "stake", "borehole", "id")


@dataclass(frozen=True, eq=False)
class Places:
    """The rows of a table, as points in the model's CRS."""

    table: Table
    points: Floats
    on_mesh: Flags

    @property
    def names(self) -> list[str]:
        columns = [name for name in _NAME_COLUMNS if self.table.has_header and self.table.has(name)]
        return self.table.texts(columns[0]) if columns else [str(row + 1) for row in range(len(self.points))]

    def sample(self, site: Site, field: Floats) -> Floats:
        """(places, ...) values, NaN off the mesh."""
        values = np.full((len(self.points), *field.shape[1:]), np.nan)
        values[self.on_mesh] = site.geometry.footprint.sampler(self.points[self.on_mesh])(field)
        return values


def read_places(path: Path, site: Site) -> Places:
    table, outline = read_table(path), site.maps.outline
    if outline is None:
        points = distances_m(table)[:, None]
    else:
        x, y, named = table_positions(table)
        known = np.isfinite(x + y)
        source = source_crs(path, x[known], y[known], named, site.maps.assumed_crs, outline.crs)
        points = np.column_stack(transform(x, y, source, outline.crs))
    on_mesh = site.geometry.footprint.contains(points)
    if not on_mesh.any():
        raise InputError(f"{path}: none of its positions lies on the glacier. Check its CRS and columns.")
    if not on_mesh.all():
        warn(f"{path}: {np.sum(~on_mesh)} rows are not on the glacier, as line {table.line_numbers[~on_mesh][0]}.")
    return Places(table, points, on_mesh)


def write_stakes(path: Path, places: Places, site: Site, fields: Mapping[str, Floats]) -> None:
    values = {column_name(name): places.sample(site, field) for name, field in fields.items()}
    write_table(path, {"name": places.names, **dict(zip("xy", places.points.T, strict=False)), **values})


def write_boreholes(path: Path, places: Places, site: Site, depths_m: Floats, fields: Mapping[str, Floats]) -> None:
    """At each row's depth if the table has one, and else at every level. A depth below the bed has no values."""
    velocity = {f"v{axis}_m_per_a": fields["velocity_m_per_a"][..., k] for k, axis in enumerate("xyz")}
    chosen = {name: fields[name] for name in ("temperature_c", "water_content", "pressure_pa")} | velocity
    known = places.sample(site, depths_m)[:, ::-1]
    given = places.table.has_header and places.table.has("depth")
    wanted = places.table.numbers("depth", length=True)[:, None] if given else known
    columns: dict[str, object] = {"name": np.repeat(places.names, wanted.shape[1]).tolist()}
    columns |= {axis: np.repeat(along, wanted.shape[1]) for axis, along in zip("xy", places.points.T, strict=False)}
    columns["depth_m"] = wanted.ravel()
    for name, field in chosen.items():
        profiles = zip(wanted, known, places.sample(site, field)[:, ::-1], strict=True)
        columns[name] = np.concatenate([np.interp(*profile, right=np.nan) for profile in profiles])
    write_table(path, columns)
