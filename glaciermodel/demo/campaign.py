"""A synthetic radar campaign over the synthetic glacier, laid out like the survey of 1999, as raw files."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import shapely
from scipy import ndimage

from glaciermodel.demo.glacier import CRS, ELEVATIONS_M, SyntheticGlacier, to_map
from gpr.arrays import Floats
from gpr.formats import write_mala
from gpr.geodata.crs import LON_LAT, transform
from gpr.geodata.tables import write_table
from gpr.properties.gathers.synthetic import synthetic_gather
from gpr.radargram import Radargram
from gpr.synthetic import synthetic_line

COLD_M_PER_US = 170.0
TEMPERATE_M_PER_US = 163.0
GEOID_M = 32.0
ANTENNA_HEIGHT_M = 1.2
GATHERS = {"cmp_tongue": (3050.0, 50.0), "cmp_basin": (1620.0, -560.0)}

_FREQUENCY_MHZ = 15.0
_SPEED_M_PER_S = 2.0
_START_S = datetime(1999, 4, 20, 8, tzinfo=UTC).timestamp()
_PAUSE_S = 300.0
_CLEAR_OF_MARGIN_M = 45.0
_COMMENT = {"COMMENT": "SYNTHETIC data, made by glaciermodel demo"}

# fmt: off
_LONG_LINES = [
    [(300, -800), (1500, -900), (2500, -740), (3900, -330)],
    [(50, -450), (1700, -560), (2900, -380), (4150, -130)],
    [(150, -120), (1700, -200), (3000, -60), (4200, 30)],
    [(350, 200), (1300, 130), (2500, 230), (4100, 190)],
    [(300, 780), (1300, 830), (2000, 680), (3700, 330)],
]
# fmt: on


@dataclass(frozen=True, eq=False)
class Track:
    """Where and when the radar truly recorded the traces of one line."""

    name: str
    path: shapely.LineString
    distance_m: Floats
    clock_s: Floats

    @property
    def places(self) -> tuple[Floats, Floats]:
        x, y = shapely.get_coordinates(shapely.line_interpolate_point(self.path, self.distance_m)).T
        return x, y


def plan_tracks(glacier: SyntheticGlacier) -> list[Track]:
    """5 long and 12 cross lines with a trace every 5 s, and 6 short ones over the channel every second."""
    random = np.random.default_rng(1999)
    ice = glacier.outline.polygon.buffer(-_CLEAR_OF_MARGIN_M)
    tracks, start_s = [], _START_S
    for name, corners, interval_s in _routes():
        path = max(shapely.get_parts(_driven(corners, random).intersection(ice)), key=lambda part: part.length)
        count = int(1.2 * path.length / (_SPEED_M_PER_S * interval_s))
        steps_m = interval_s * _SPEED_M_PER_S * (1 + 0.06 * _drift(count, 40 / interval_s, random))
        distance_m = np.cumsum(steps_m) - steps_m[0]
        distance_m = distance_m[distance_m <= path.length]
        tracks.append(Track(name, path, distance_m, start_s + interval_s * np.arange(len(distance_m))))
        start_s = tracks[-1].clock_s[-1] + _PAUSE_S
    return tracks


def write_campaign(folder: Path, glacier: SyntheticGlacier) -> None:
    """Write lines/ and gathers/ in MALÅ's format, and dgps.csv. Each line is modelled in its own plane."""
    tracks = plan_tracks(glacier)
    for seed, track in enumerate(tracks):
        write_mala(folder / "lines" / f"{track.name}.rd7", record_line(glacier, track, seed))
    for seed, (name, place) in enumerate(GATHERS.items()):
        write_mala(folder / "gathers" / f"{name}.rd7", _record_gather(glacier, *to_map(*place), seed))
    _write_dgps(folder / "dgps.csv", glacier, tracks)


def record_line(glacier: SyntheticGlacier, track: Track, seed: int) -> Radargram:
    """The raw line, with the positions of the radar's own GPS, which are some metres out."""
    x, y = track.places
    surface, thickness, cold = (
        raster.sample(x, y) for raster in (glacier.surface, glacier.thickness, glacier.cold_layer_thickness)
    )
    crossings = shapely.get_parts(glacier.channel.intersection(track.path))
    line = synthetic_line(
        track.distance_m,
        thickness,
        surface_m=surface,
        transition_depth_m=np.where(thickness > cold + 0.01, cold, np.nan),
        # The bed is wet, and so brighter, under temperate ice.
        bed_reflectivity=np.interp(thickness - cold, (0, 30), (-0.3, -0.55)),
        diffractors=[(track.path.project(point), point.z) for point in crossings if not point.is_empty],
        snow_depth_m=snow_depth_m(x, y, surface),
        frequency_mhz=_FREQUENCY_MHZ,
        velocity_m_per_us=COLD_M_PER_US,
        temperate_velocity_m_per_us=TEMPERATE_M_PER_US,
        sample_interval_ns=5.0,
        samples=800,
        seed=seed,
    )
    random = np.random.default_rng(seed)
    east, north, up = (size_m * _drift(len(x), 20, random) for size_m in (3.0, 3.0, 8.0))
    line = replace(line, x=x + east, y=y + north, elevation_m=surface + up, crs=CRS, clock_s=track.clock_s)
    return replace(line, name=track.name, distance_m=None, header=_COMMENT)


def snow_depth_m(x: Floats, y: Floats, surface_m: Floats) -> Floats:
    """April's snow, which is part of the thickness: 1 m at the snout and 3 m at the head, in drifts."""
    return np.interp(surface_m, ELEVATIONS_M, (1.0, 3.0)) * (1 + 0.2 * np.sin(x / 47) * np.sin(y / 61))


def _routes() -> Iterator[tuple[str, list[tuple[int, int]], float]]:
    for i, corners in enumerate(_LONG_LINES):
        yield f"long_{i + 1}", corners[:: (-1) ** i], 5.0
    for i, along in enumerate((480, 850, 1170, 1620, 1880, 2150, 2430, 2720, 3010, 3300, 3600, 3900)):
        yield f"cross_{i + 1:02}", [(along + 40, -1500), (along - 40, 1600)][:: (-1) ** i], 5.0
    for i, along in enumerate((1740, 1980, 2070, 2290, 2540, 2650)):
        middle = -700 + (along - 1740) // 6
        yield f"channel_{i + 1}", [(along, middle - 200), (along, middle + 200)][:: (-1) ** i], 1.0


def _driven(corners: list[tuple[int, int]], random: np.random.Generator) -> shapely.LineString:
    """A snowmobile rounds the corners and wanders a little."""
    planned = shapely.LineString(corners)
    stations = np.linspace(0, planned.length, round(planned.length / 20))
    places = shapely.get_coordinates(shapely.line_interpolate_point(planned, stations))
    rounded = ndimage.gaussian_filter1d(places, min(5, len(places) / 20), axis=0, mode="nearest")
    along, across = (axis + 6 * _drift(len(axis), 10, random) for axis in rounded.T)
    return shapely.LineString(np.column_stack(to_map(along, across)))


def _drift(count: int, memory: float, random: np.random.Generator) -> Floats:
    """Noise of unit deviation that changes over about `memory` samples."""
    return ndimage.gaussian_filter1d(random.standard_normal(count), memory) * np.sqrt(3.545 * memory)


def _record_gather(glacier: SyntheticGlacier, x: Floats, y: Floats, seed: int) -> Radargram:
    thickness_m, cold_m = (float(raster.sample(x, y)) for raster in (glacier.thickness, glacier.cold_layer_thickness))
    depths_m = (cold_m, thickness_m) if thickness_m > cold_m + 0.01 else (thickness_m,)
    gather = synthetic_gather(
        depths_m,
        (COLD_M_PER_US, TEMPERATE_M_PER_US)[: len(depths_m)],
        frequency_mhz=_FREQUENCY_MHZ,
        offsets_m=np.arange(8.0, 1.3 * thickness_m + 40, 4.0),
        signal_to_noise_db=35.0,
        seed=seed,
    )
    return replace(gather, header=_COMMENT)


def _write_dgps(path: Path, glacier: SyntheticGlacier, tracks: list[Track]) -> None:
    """A fix at every trace, good to some centimetres, with the antenna's height above the ellipsoid."""
    x, y = np.concatenate([track.places for track in tracks], axis=1)
    east, north, up = np.random.default_rng(0).normal(0, [[0.03], [0.03], [0.06]], (3, len(x)))
    longitude, latitude = transform(x + east, y + north, CRS, LON_LAT)
    times = [datetime.fromtimestamp(clock_s, UTC) for track in tracks for clock_s in track.clock_s]
    write_table(
        path,
        {
            "time": [f"{time:%Y-%m-%dT%H:%M:%SZ}" for time in times],
            "longitude": longitude.round(7),
            "latitude": latitude.round(7),
            "elevation_m": (glacier.surface.sample(x, y) + GEOID_M + ANTENNA_HEIGHT_M + up).round(2),
        },
    )
