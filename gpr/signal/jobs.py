"""What `gpr signal` does: from files to files, a picture and a summary."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from gpr.arrays import Floats
from gpr.console import progress
from gpr.errors import InputError, warn
from gpr.files import protect_inputs, write_figure
from gpr.folders import holding
from gpr.geodata.tables import write_table
from gpr.signal.arrays.dip_filters import fan_limits, several_traces, typical_spacing
from gpr.signal.arrays.direction import Wave, most_music_waves, music, separate_waves
from gpr.signal.arrays.eigenvalues import wave_eigenvalues
from gpr.signal.bands import band_pass, band_per_sample, ground_roll_band
from gpr.signal.checks import COMPONENT_NAMES, Range, whole
from gpr.signal.figures import plot_attributes, plot_comparison, plot_music, plot_panels, plot_polarization
from gpr.signal.filters import BY_SLOWNESS, apply_filter, even_spacing, filter_options
from gpr.signal.polarization.attributes import complex_trace_ellipse, flinn, stokes
from gpr.signal.polarization.comparison import polarization_change
from gpr.signal.polarization.time_frequency import event_band
from gpr.signal.records import Layout, Record, check_pairing, read_record


@holding("gpr signal")
def filter_files(
    name: str, paths: Sequence[Path], folder: Path, layout: Layout, options: dict[str, Any]
) -> dict[str, Any]:
    """Filter each shot, and write each file again beside a picture of before, after and difference."""
    record = read_record(paths, layout)
    outputs = record.output_paths(folder, name)
    picture = outputs[0].with_suffix(".png")
    checks = [picture.with_name(f"{picture.stem}_polarization{suffix}") for suffix in (".csv", ".png")]
    protect_inputs([*outputs, picture, *checks], paths)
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
        **(_polarization(record, filtered, options, checks) if len(filtered) > 1 else {}),
        "outputs": [*outputs, picture],
    }


def _polarization(record: Record, filtered: Floats, options: dict[str, Any], paths: list[Path]) -> dict[str, Any]:
    change = polarization_change(
        record.data,
        filtered,
        sample_interval=record.sample_interval_s,
        band=options.get("band"),
        window=options.get("window"),
    )
    write_table(paths[0], {"frequency_hz": change.frequencies, "before": change.before, "after": change.after})
    write_figure(paths[1], plot_polarization(change, record.files[0].path.name))
    overall = {"before": change.overall_before, "after": change.overall_after}
    return {"degree_of_linear_polarization": overall, "diagnostics": paths}


@holding("gpr signal")
def attribute_files(
    paths: Sequence[Path],
    folder: Path,
    layout: Layout,
    trace: int | None,
    window_s: float | None,
    band_hz: Range | None = None,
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
    with _naming(paths):
        station, band_hz, window_s = _tuned(station, interval, band_hz, window_s)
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
    band = {"band_hz": band_hz} if band_hz else {}
    return {**_description(record), "trace": number, "window_s": window_s, **band, "outputs": [table, picture]}


def _tuned(
    station: Floats, interval_s: float, band_hz: Range | None, window_s: float | None
) -> tuple[Floats, Range | None, float]:
    """The station within its band, that band and the window: as given, or fitted to the strongest event."""

    def within(band: Range) -> Floats:
        limits = band_per_sample(station[..., None], band, interval_s)
        return band_pass((station - station.mean(axis=1, keepdims=True))[..., None], limits)[..., 0]

    if band_hz is not None:
        station = within(band_hz)
    if window_s is not None:
        return station, band_hz, window_s
    top = ground_roll_band(*station)[1]
    low, frequency = event_band(station[..., None]) or (0.0, 0.0)
    if frequency > top and low and band_hz is None:
        band_hz = (low / interval_s, 0.5 / interval_s)
        station = within(band_hz)
        warn(f"Steady motion under {band_hz[0]:.2g} Hz was cut, to show the event. Give --band-hz to choose.")
    samples = 3 / frequency if frequency > top else 4 / top
    return station, band_hz, round(min(samples, station.shape[1])) * interval_s


@holding("gpr signal")
def wave_files(paths: Sequence[Path], folder: Path, layout: Layout, count: int | None = None) -> dict[str, Any]:
    """Separate plane waves, as many as the eigenvalues bear out or `count`, and write each like the input."""
    record = read_record(paths, layout)
    _require_components(record)
    with _naming(paths):
        several_traces(record.data)
        spacing = even_spacing(_required_offsets(record))
        eigenvalues = wave_eigenvalues(*record.data, waves=count or 1)
        count = count or max(eigenvalues.count, 1)
        waves = separate_waves(
            *record.data, waves=count, sample_interval=record.sample_interval_s, trace_spacing=abs(spacing)
        )
    outputs = [record.output_paths(folder, f"wave_{i + 1}") for i in range(count)]
    picture = folder / f"{paths[0].stem}_waves.png"
    written = [*(path for own in outputs for path in own), picture]
    scan = folder / f"{paths[0].stem}_music.png"
    protect_inputs([*written, scan], paths)
    parts = {f"wave {i + 1}": np.array(wave.components) for i, wave in enumerate(waves)}
    for own, part in zip(outputs, parts.values(), strict=True):
        record.write(own, part)
    panels = {"record": record.data, **parts, "rest": record.data - np.sum(list(parts.values()), axis=0)}
    write_figure(picture, plot_panels(panels, record.sample_interval_s, paths[0].name))
    energies = np.array([np.sum(part**2) for part in parts.values()]) / (
        record.data.var(axis=1).sum() * record.data.shape[1]
    )
    ranks = np.argsort(np.argsort(-energies))
    if noise := [str(i + 1) for i in np.flatnonzero(ranks >= eigenvalues.count)]:
        warn(
            f"{paths[0]}: the eigenvalues bear out {eigenvalues.count} plane wave(s), so number {', '.join(noise)} "
            f"cannot be told from noise. See {scan.name}."
        )
    clear = [wave for wave, rank in zip(waves, ranks, strict=True) if rank < max(eigenvalues.count, 1)]
    write_figure(scan, plot_music(eigenvalues, *_music_scan(record, clear, abs(spacing)), clear))
    described = [
        {
            "delay_s": wave.delay,
            "slowness_s_per_m": wave.slowness,
            "ratio": wave.ratio,
            "phase_rad": wave.phase,
            "energy_share": float(energy),
            "eigenvalue": float(eigenvalues.values[rank]),
            "is_noise": bool(rank >= eigenvalues.count),
        }
        for wave, energy, rank in zip(waves, energies, ranks, strict=True)
    ]
    spectrum = {"eigenvalues": eigenvalues.values.tolist(), "eigenvalue_limits": eigenvalues.limits.tolist()}
    return {**_description(record), "waves": described, **spectrum, "diagnostics": [scan], "outputs": written}


def _music_scan(record: Record, waves: Sequence[Wave], spacing_m: float) -> tuple[Floats, Floats, Floats]:
    """Slownesses around the waves', delays over the record, and the functional on them."""
    (_, samples, sensors), interval_s = record.data.shape, record.sample_interval_s
    found = [wave.slowness for wave in waves]
    margin = max(np.ptp(found) / 2, 8 * interval_s / (ground_roll_band(*record.data)[1] * sensors * spacing_m))
    slownesses = np.union1d(np.linspace(min(found) - margin, max(found) + margin, 150), found)
    delays = np.union1d(np.linspace(0, samples - 1, min(2 * samples, 600)) * interval_s, [wave.delay for wave in waves])
    functional = music(
        *record.data,
        slownesses=slownesses,
        delays=delays,
        waves=min(len(waves), most_music_waves(sensors)),
        sample_interval=interval_s,
        trace_spacing=spacing_m,
    )
    return slownesses, delays, functional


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
