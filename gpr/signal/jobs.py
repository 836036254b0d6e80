"""What `gpr signal` does: from files to files, a picture and a summary."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from gpr.arrays import Floats
from gpr.console import progress
from gpr.errors import InputError, suggestion, warn
from gpr.files import protect_inputs, write_figure
from gpr.folders import holding
from gpr.geodata.tables import write_table
from gpr.geodata.text import parse_number
from gpr.signal.attributes import complex_trace_ellipse, flinn, stokes
from gpr.signal.bands import ground_roll_band
from gpr.signal.checks import COMPONENT_NAMES, Range, rising, whole
from gpr.signal.dip_filters import fan_limits, several_traces, typical_spacing
from gpr.signal.direction import separate_waves
from gpr.signal.figures import plot_attributes, plot_comparison, plot_panels
from gpr.signal.filters import BY_SLOWNESS, apply_filter, even_spacing, filter_options
from gpr.signal.records import Layout, Record, check_pairing, read_record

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
    if key == "linear":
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


@holding("gpr signal")
def filter_files(
    name: str, paths: Sequence[Path], folder: Path, layout: Layout, options: dict[str, Any]
) -> dict[str, Any]:
    """Filter each shot, and write each file again beside a picture of before, after and difference."""
    record = read_record(paths, layout)
    outputs = record.output_paths(folder, name)
    picture = outputs[0].with_suffix(".png")
    protect_inputs([*outputs, picture], paths)
    if name not in BY_SLOWNESS:
        _require_components(record)
    filtered = np.empty_like(record.data)
    with _naming(paths), progress(f"{name}, shots", len(record.shots)) as advance:
        found = _fitted(name, record, options)
        for i, shot in enumerate(record.shots):
            offsets = None if record.offsets_m is None else record.offsets_m[shot]
            filtered[..., shot] = apply_filter(
                name, record.data[..., shot], record.sample_interval_s, offsets, **options
            )
            advance(i + 1)
    record.write(outputs, filtered)
    write_figure(picture, plot_comparison(record.data, filtered, record.sample_interval_s, f"{paths[0].name}: {name}"))
    with np.errstate(divide="ignore", invalid="ignore"):
        change = 10 * np.log10(filtered.var(axis=1).sum(axis=1) / record.data.var(axis=1).sum(axis=1))
    return {
        **_description(record),
        **found,
        "power_change_db": dict(zip(COMPONENT_NAMES, change.round(2).tolist(), strict=False)),
        "outputs": [*outputs, picture],
    }


@holding("gpr signal")
def attribute_files(
    paths: Sequence[Path], folder: Path, layout: Layout, trace: int | None, window_s: float | None
) -> dict[str, Any]:
    """One station's attributes through time, as a table and a picture."""
    record = read_record(paths, layout)
    _require_components(record)
    interval, traces = record.sample_interval_s, record.data.shape[2]
    if trace is None and traces > 1:
        warn(f"{paths[0]}: there are {traces} stations, and the first is taken. Choose another with --trace.")
    number = whole(1 if trace is None else trace, "--trace", most=traces)
    table, picture = (folder / f"{paths[0].stem}_attributes_{number}{suffix}" for suffix in (".csv", ".png"))
    protect_inputs([table, picture], paths)
    station = record.data[..., number - 1]
    if window_s is None:
        periods = 4 / ground_roll_band(*station)[1]
        window_s = round(min(periods, station.shape[1])) * interval
    with _naming(paths):
        covariance = flinn(*station, sample_interval=interval, window=window_s)
        parameters = stokes(station[0], station[1], sample_interval=interval, window=window_s)
        figure = plot_attributes(station, covariance, interval, window_s, f"{paths[0].name}: trace {number}")
    ellipse = complex_trace_ellipse(*station)
    columns: dict[str, Floats] = {
        "time_s": np.arange(station.shape[1]) * interval,
        "azimuth_deg": np.degrees(covariance.azimuth),
        "incidence_deg": np.degrees(covariance.incidence),
        "rectilinearity": covariance.rectilinearity,
        "planarity": covariance.planarity,
        **parameters._asdict(),
        "degree_of_polarization": parameters.degree_of_polarization,
        "degree_of_linear_polarization": parameters.degree_of_linear_polarization,
        "jones_angle_rad": parameters.state.angle,
        "jones_phase_rad": parameters.state.phase,
        "major_axis": ellipse.major,
        "minor_axis": ellipse.minor,
        "tilt_deg": np.degrees(ellipse.tilt),
    }
    write_table(table, columns)
    write_figure(picture, figure)
    return {**_description(record), "trace": number, "window_s": window_s, "outputs": [table, picture]}


@holding("gpr signal")
def wave_files(paths: Sequence[Path], folder: Path, layout: Layout, count: int) -> dict[str, Any]:
    """Separate plane waves, and write each like the input."""
    record = read_record(paths, layout)
    _require_components(record)
    with _naming(paths):
        several_traces(record.data)
        spacing = even_spacing(_required_offsets(record))
        waves = separate_waves(
            *record.data, waves=count, sample_interval=record.sample_interval_s, trace_spacing=abs(spacing)
        )
    outputs = [record.output_paths(folder, f"wave_{i + 1}") for i in range(count)]
    picture = folder / f"{paths[0].stem}_waves.png"
    written = [*(path for own in outputs for path in own), picture]
    protect_inputs(written, paths)
    parts = {f"wave {i + 1}": np.array(wave.components) for i, wave in enumerate(waves)}
    for own, part in zip(outputs, parts.values(), strict=True):
        record.write(own, part)
    panels = {"record": record.data, **parts, "rest": record.data - np.sum(list(parts.values()), axis=0)}
    write_figure(picture, plot_panels(panels, record.sample_interval_s, paths[0].name))
    described = [
        {
            "delay_s": wave.delay,
            "slowness_s_per_m": wave.slowness,
            "ratio": wave.ratio,
            "phase_rad": wave.phase,
        }
        for wave in waves
    ]
    return {**_description(record), "waves": described, "outputs": written}


def _fitted(name: str, record: Record, options: dict[str, Any]) -> dict[str, Any]:
    """What the filter will estimate on the first shot, for the user to check."""
    if options.get("source") == "point" or "reject" in options:
        _required_offsets(record)
    first, found = record.data[..., record.shots[0]], dict[str, Any]()
    stated = "c2" in options or isinstance(options.get("interference"), tuple) or options.get("linear") is False
    if "band" in filter_options(name) - options.keys() and not stated and "reject" not in options:
        found["estimated_band_hz"] = ground_roll_band(*first, sample_interval=record.sample_interval_s)
    if name in BY_SLOWNESS and record.offsets_m is None:
        warn(f"{record.files[0].path}: there are no offsets, so the traces are taken as evenly spaced.")
    elif name in BY_SLOWNESS and "reject" not in options:
        offsets = _required_offsets(record)[record.shots[0]]
        ordered = several_traces(first)[..., np.argsort(offsets, kind="stable")]
        slowness = fan_limits(ordered, record.sample_interval_s, typical_spacing(offsets), None)[0]
        found["estimated_velocity_m_per_s"] = (0.0, 1 / slowness)
    return found


def _required_offsets(record: Record) -> Floats:
    if record.offsets_m is None:
        raise InputError("The traces' offsets are not stated. Give --spacing-m.")
    return record.offsets_m


def _require_components(record: Record) -> None:
    if len(record.data) < 2:
        raise InputError(
            f"{record.files[0].path}: polarization needs two or three components, but one was found. Give "
            "the vertical's file and then the horizontal's, or --channels if they alternate in this file."
        )
    check_pairing(record)


def _description(record: Record) -> dict[str, Any]:
    components, samples, traces = record.data.shape
    return {
        "components": components,
        "traces": traces,
        "samples": samples,
        "sample_interval_s": record.sample_interval_s,
    }


@contextmanager
def _naming(paths: Sequence[Path]) -> Iterator[None]:
    """The numerical functions know no files, so their errors get the names here."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{', '.join(map(str, paths))}: {error}") from None
