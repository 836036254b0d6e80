"""Tell by their contents which command wrote the files of a folder without marks.

The first release set no marks, and a copy may have lost them. A file that is in doubt is taken to be the user's.
"""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

_MAPS = ("thickness", "thickness_error", "surface", "surface_error", "bed", "bed_error")
_INTERIOR = ("cold_layer_thickness", "water_content", "brpn", "ire")
_FILTERS = "orthogonal|npsp|oblique|pprr|sprr|svd|s-transform|samson-olson|wideband|f-k|tau-p"
_BENCHMARK_HEADERS = (
    b"x_hat,surface_vx_m_per_a",
    b"x_hat,surface_m",
    b"height_m,frozen_temperature_c,",
    b"height_m,temperature_c,water_content,exact_",
    b"time_a,basal_temperature_c,",
)
_MAX_JSON_BYTES = 50_000_000
_HEAD_BYTES = 4096


def recognised_results(folder: Path) -> dict[Path, str]:
    """The command that wrote each file that can be recognised."""
    found: dict[Path, str] = {}
    # A sweep marks each member's scenario, after which the member's folder would not be searched.
    for member in folder.glob("members/*/"):
        found |= {member / name: "glaciermodel run" for name in _run(member) if (member / name).is_file()}
    for command, recognise in (
        ("gpr convert", _conversions),
        ("gpr process", _lines),
        ("gpr map", _maps),
        ("gpr survey", _survey),
        ("gpr cmp", lambda folder: _measurement(folder, "cmp")),
        ("gpr diffractions", lambda folder: _measurement(folder, "diffractions")),
        ("gpr indices", _indices),
        ("gpr signal", _signals),
        ("glaciermodel calibrate", _calibration),
        ("glaciermodel verify", _benchmark),
        ("glaciermodel run", _run),
        ("glaciermodel sweep", _sweep),
        ("glaciermodel demo", _demo),
    ):
        found |= {folder / name: command for name in recognise(folder) if (folder / name).is_file()}
    return found


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(_HEAD_BYTES)
    except OSError:
        return b""


def _json(path: Path) -> dict[str, Any]:
    """Empty, unless the file is one of ours."""
    try:
        values = json.loads(path.read_bytes()) if path.stat().st_size < _MAX_JSON_BYTES else None
    except (OSError, ValueError, RecursionError):
        return {}
    return values if isinstance(values, dict) and "format_version" in values else {}


def _names(folder: Path, pattern: str) -> list[str]:
    return [path.relative_to(folder).as_posix() for path in folder.glob(pattern) if path.is_file()]


def _tables(folder: Path, headers: Mapping[str, bytes | tuple[bytes, ...]]) -> list[str]:
    return [name for name, header in headers.items() if _head(folder / name).startswith(header)]


def _pictures(folder: Path, *names: str) -> list[str]:
    return [name for name in names if b"Matplotlib" in _head(folder / name)]


def _rasters(folder: Path, *names: str) -> list[str]:
    return [name for name in names if _is_our_raster(folder / name)]


def _is_our_raster(path: Path) -> bool:
    if not _head(path).startswith(b"II*"):
        return False
    import rasterio

    from gpr.geodata.rasters import NO_DATA

    try:
        with rasterio.open(path) as raster:
            return (raster.dtypes, raster.nodata, raster.profile.get("compress")) == (("float32",), NO_DATA, "deflate")
    except rasterio.RasterioIOError:
        return False


def _has_attribute(path: Path, name: str) -> bool:
    if not _head(path).startswith(b"\x89HDF"):
        return False
    import h5py

    try:
        with h5py.File(path, "r", locking=False) as file:
            return name in file.attrs
    except (OSError, RuntimeError):
        return False


def _report(folder: Path) -> list[str]:
    head = _head(folder / "report.html")
    is_page = head.startswith(b'<!doctype html>\n<html lang="en"><head><meta charset="utf-8"><title>')
    return ["report.html"] * (is_page and b"<footer>Made by glaciermodel" in (folder / "report.html").read_bytes())


def _conversions(folder: Path) -> Iterator[str]:
    for name in _names(folder, "*.nc"):
        if _has_attribute(folder / name, "gpr_format_version"):
            yield name
    for name in _names(folder, "*.s*gy"):
        if any("GPR FORMAT VERSION".encode(code) in _head(folder / name) for code in ("ascii", "cp037")):
            yield name
    for name in _names(folder, "*.rad"):
        if re.match(rb"SAMPLES:\d+\s+FREQUENCY:\d+\.\d{9}\s+DISTANCE FLAG:", _head(folder / name)):
            yield from (name.removesuffix(".rad") + suffix for suffix in (".rad", ".rd3", ".rd7", ".cor"))


def _lines(folder: Path) -> Iterator[str]:
    for name in {file.name.rsplit(".", 2)[0] for file in folder.glob(".lines/*.*.*")}:
        yield from (f"{name}.nc", *_pictures(folder, f"{name}.png"))
    if (folder / ".lines" / "index.json").is_file():
        yield from _tables(folder, {"picks.csv": b"profile,trace,"})


def _maps(folder: Path) -> Iterator[str]:
    summary = _json(folder / "summary.json")
    if "volume_error_parts_km3" not in summary or "lines" in summary:
        return
    yield "summary.json"
    others = [name.removesuffix("_error.tif") for name in _names(folder, "*_error.tif")]
    yield from _rasters(folder, *(f"{name}{end}.tif" for name in {*_MAPS, *others} for end in ("", "_error")))
    yield from _rasters(folder, *_names(folder, "simulations/*_[0-9][0-9][0-9]*.tif"))
    yield from _pictures(folder, *(f"{name}.png" for name in ("maps", "validation", "crossovers", *others)))
    yield from _exports(folder, "points.gpkg")


def _exports(folder: Path, points: str) -> Iterator[str]:
    exported = _tables(folder, {"glathida.csv": b"GlaThiDa_ID,POLITICAL_UNIT,GLACIER_NAME,SURVEY_DATE,PROFILE_ID,"})
    yield from [*exported, points] if exported else []
    yield from _tables(folder, {"crossovers.csv": b"first_profile,second_profile,"})


def _survey(folder: Path) -> Iterator[str]:
    if not _json(folder / ".survey" / "state.json"):
        return
    yield from _lines(folder)
    yield "handover.npz"
    yield from _pictures(folder, *_names(folder, "figures/*.png"))
    yield from _exports(folder, "picks.gpkg")
    yield from _rasters(folder, *(f"{name}{end}.tif" for name in (*_MAPS, *_INTERIOR) for end in ("", "_error")))
    if "lines" in _json(folder / "summary.json"):
        yield from ("summary.json", *_report(folder))


def _measurement(folder: Path, kind: str) -> Iterator[str]:
    for name in _names(folder, f"*_{kind}.json"):
        if _json(folder / name):
            endings = (".json", ".png", "_spectra.png", "_panels.png", "_velocity.toml")
            yield from (name.removesuffix(".json") + ending for ending in endings)


def _indices(folder: Path) -> Iterator[str]:
    if _tables(folder, {"indices.csv": b"profile,trace,distance_m,thickness_m,"}):
        yield from ("indices.csv", *_pictures(folder, *_names(folder, "*_indices.png")))
        yield from ("repeats.csv", "repeats.png") if _pictures(folder, "repeats.png") else ()


def _signals(folder: Path) -> Iterator[str]:
    """Records are written like their inputs, so only the picture beside them tells."""
    for picture in _pictures(folder, *_names(folder, "*.png")):
        if label := re.search(rf"_({_FILTERS}|attributes_\d+|waves)\.png$", picture):
            yield picture
            yield from _names(folder, "*_wave_[0-9]*.*" if label[1] == "waves" else f"*_{label[1]}.*")


def _calibration(folder: Path) -> Iterator[str]:
    if _json(folder / "calibration.json"):
        yield from ("calibration.json", "calibrated.toml", *_pictures(folder, "fit.png"), *_report(folder))
        yield from _tables(folder, {"residuals.csv": b"file,kind,unit,"})


def _benchmark(folder: Path) -> Iterator[str]:
    if _pictures(folder, "profile.png") and _tables(folder, {"profile.csv": _BENCHMARK_HEADERS}):
        yield from ("profile.csv", "profile.png")


def _run(folder: Path) -> Iterator[str]:
    summary = _json(folder / "summary.json")
    states = [name for home in ("checkpoint", "checkpoint-unfinished") for name in _names(folder, f"{home}/state.npz")]
    finished = "unknowns" in summary and "truth" not in summary
    for state in states:
        yield from (state, *_names(folder, state.replace("state", "maps-[0-9]*")))
    if _json(folder / "map" / "summary.json") and (finished or states):
        yield from (f"map/{name}" for name in _maps(folder / "map"))
    if not (finished or states):
        return
    places = (b"name,x,y,thickness_m,", b"name,x,thickness_m,")
    depths = (b"name,x,y,depth_m,temperature_c,water_content,", b"name,x,depth_m,temperature_c,water_content,")
    series, profile = b"year,volume_km3,area_km2,max_thickness_m,", b"x,thickness_m,surface_m,bed_m,surface_speed_"
    yield from _tables(folder, {"timeseries.csv": series, "profile.csv": profile})
    yield from _tables(folder, {"stakes.csv": places, "boreholes.csv": depths})
    if finished or _has_attribute(folder / "maps.nc", "format_version"):
        yield from ("maps.nc", "fields.vtu", *["summary.json"] * finished, *_report(folder))
        if "length_km" not in summary:
            yield from _rasters(folder, "thickness.tif", "surface_speed.tif")
            yield from ("surface.tif", "surface_change.tif") if _rasters(folder, "surface_change.tif") else ()


def _sweep(folder: Path) -> Iterator[str]:
    for name in _names(folder, "members/*/scenario.toml"):
        if _head(folder / name).startswith(b"# A member of a sweep."):
            yield name
    if _tables(folder, {"members.csv": b"member,folder,"}):
        yield from ("members.csv", *_tables(folder, {"timeseries.csv": b"member,year,"}))
        yield from _pictures(folder, "forecast.png")
    if "members" in _json(folder / "summary.json"):
        yield from ("summary.json", *_report(folder))


def _demo(folder: Path) -> Iterator[str]:
    if "truth" in _json(folder / "summary.json"):
        yield from ("summary.json", *_report(folder))
