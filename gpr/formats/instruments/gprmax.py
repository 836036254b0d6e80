"""The output of the gprMax simulator: HDF5 with each receiver's field at rxs/rxN/Ez and the like.

A B-scan is one merged file, or a numbered file for each trace. One run with a row of receivers is a gather.
Version 3 merges the traces without their positions, which then come from the model's .in file.
"""

import re
from pathlib import Path

import h5py
import numpy as np

from gpr.arrays import Floats
from gpr.errors import InputError
from gpr.formats.companions import companion, number_or_nan, read_optional
from gpr.formats.instruments.hdf5 import numbered, open_hdf5, plain_dataset, text_of
from gpr.formats.limits import check_shape
from gpr.formats.overrides import Overrides
from gpr.formats.recording import Recording, along_line
from gpr.geodata.text import read_text
from gpr.radargram import Radargram

_KIND = "gprMax output"
_FEWEST_IN_GATHER = 3


def is_output(path: Path) -> bool:
    try:
        with open_hdf5(path, _KIND) as file:
            return "rxs" in file and "dt" in file.attrs
    except InputError:
        return False


def parts(path: Path) -> list[dict[str, int]]:
    with open_hdf5(path, _KIND) as file:
        receivers = _receivers(file)
        return [{}] if _is_array(file, receivers) else [{"channel": i} for i in range(len(receivers))]


def first_of_series(path: Path) -> Path:
    """The first file of the B-scan that this A-scan belongs to, or else the file itself."""
    run = re.fullmatch(r"(.*?)(\d+)", path.stem)
    if not run:
        return path
    # A model's name may end in digits itself, so each place at which the run's number could begin is tried.
    for split in range(len(run[1]), len(path.stem)):
        first, second = (path.with_stem(f"{path.stem[:split]}{number}") for number in (1, 2))
        if path.stem[split] != "0" and first.is_file() and second.is_file() and _moves(first):
            return first
    return path


def has_been_merged(path: Path) -> bool:
    """Whether this is one trace of a B-scan whose merged file lies beside it."""
    first = first_of_series(path)
    return first.with_stem(f"{first.stem[:-1]}_merged").is_file() and _moves(path)


def series(path: Path) -> list[Path]:
    """The files that a line is read from: those of a B-scan that is not merged, or this one."""
    files = [path]
    if path.stem.endswith("1") and _moves(path):
        while (following := path.with_stem(f"{path.stem[:-1]}{len(files) + 1}")).is_file():
            files.append(following)
    return files


def read(path: Path, overrides: Overrides) -> Recording:
    runs = [_run(file, overrides.channel or 0) for file in series(path)]
    if len({len(data) for data, _, _ in runs}) > 1:
        raise InputError(f"{path}: the files of its series differ in length. Keep each model in a folder of its own.")
    data, source, receiver = (np.hstack(each) for each in zip(*runs, strict=True))
    with open_hdf5(path, _KIND) as file:
        interval_ns = 1e9 * float(file.attrs["dt"])
        header = {name.upper(): text_of(file.attrs[name]) for name in ("Title", "gprMax") if name in file.attrs}
    model = read_optional(model_file(path), read_text) or ""
    if np.isnan(receiver).any():
        steps = np.arange(data.shape[1])
        source = _command(model, r"(?:hertzian_dipole|magnetic_dipole|voltage_source): *[xyz]")[:, None]
        source = source + np.nan_to_num(_command(model, "src_steps:"))[:, None] * steps
        receiver = _command(model, "rx:")[:, None] + _command(model, "rx_steps:")[:, None] * steps
    frequency_hz = _command(model, r"waveform: *\w+ +\S+")[0]
    line = Radargram(
        data=data,
        sample_interval_ns=interval_ns,
        antenna_frequency_mhz=float(frequency_hz / 1e6) if frequency_hz > 0 else None,
        header=header,
    )
    return Recording(along_line(line, source, receiver))


def model_file(path: Path) -> Path | None:
    return companion(path, ".in") or companion(path, ".in", re.sub(r"(_merged|1)$", "", path.stem))


def _command(model: str, start: str) -> Floats:
    """The three numbers that follow the start of a command, or NaN."""
    found = re.search(rf"^#{start}(.*)", model, re.MULTILINE)
    return np.array([number_or_nan(word) for word in [*(found[1].split() if found else []), "", "", ""][:3]])


def _moves(path: Path) -> bool:
    """Whether this is one trace of a model whose antennas step on from run to run."""
    try:
        with open_hdf5(path, _KIND) as file:
            return _has_steps(file) and _field(file, _receivers(file)[0]).ndim == 1
    except InputError:
        return False


def _has_steps(file: h5py.File) -> bool:
    return any(np.any(file.attrs.get(name, 0)) for name in ("srcsteps", "rxsteps"))


def _receivers(file: h5py.File) -> list[h5py.Group]:
    receivers = [file["rxs"][name] for _, name in numbered(file["rxs"], "rx")]
    if not receivers:
        raise ValueError("it has no receiver")
    return receivers


def _is_array(file: h5py.File, receivers: list[h5py.Group]) -> bool:
    return len(receivers) >= _FEWEST_IN_GATHER and not _has_steps(file) and _field(file, receivers[0]).ndim == 1


def _field(file: h5py.File, receiver: h5py.Group) -> h5py.Dataset:
    """The electric field along the source, or where that is not stated, the strongest component."""
    source = file.get("srcs/src1")
    along = "E" + text_of(source.attrs.get("Polarisation", "")) if source is not None else ""
    names = [along] if along in list(receiver) else [name for name in receiver if name[0] == "E"] or list(receiver)
    fields = [plain_dataset(receiver, name) for name in names]
    for field in fields:
        check_shape(Path(file.filename), len(field), field.size // max(len(field), 1))
    return max(fields, key=lambda field: np.abs(field[()]).max())


def _run(path: Path, channel: int) -> tuple[Floats, Floats, Floats]:
    """A file's traces, and the x, y and z of each one's source and receiver, all with a column for each trace."""
    with open_hdf5(path, _KIND) as file:
        receivers = _receivers(file)
        component = _field(file, receivers[channel]).name.rpartition("/")[2]
        receivers = receivers if _is_array(file, receivers) else [receivers[channel]]
        data = np.column_stack([plain_dataset(receiver, component)[()] for receiver in receivers])
        each = data.shape[1] // len(receivers)
        source = next(
            (name for name in ("srcs/src1", "tls/tl1") if name in file or f"trace_metadata/{name}" in file), ""
        )
        sources = np.tile(_positions(file, source, each), len(receivers))
        return data, sources, np.hstack([_positions(file, receiver.name[1:], each) for receiver in receivers])


def _positions(file: h5py.File, name: str, traces: int) -> Floats:
    if name and f"trace_metadata/{name}/Position" in file:
        return np.array(plain_dataset(file, f"trace_metadata/{name}/Position"), dtype=float).reshape(traces, 3).T
    if name and traces == 1 and "Position" in file[name].attrs:
        return np.array(file[name].attrs["Position"], dtype=float).reshape(3, 1)
    return np.full((3, traces), np.nan)
