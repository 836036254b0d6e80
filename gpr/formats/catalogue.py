"""Which module reads which file, and which files belong together."""

import importlib
import re
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from gpr.errors import InputError
from gpr.files import PathLike, existing_file
from gpr.formats.companions import companion
from gpr.formats.limits import MAX_FILE_BYTES


@dataclass(frozen=True)
class Format:
    """A file format. Its module has `read(path, overrides)` and, if files hold several lines, `parts(path)`.

    With `part_label(path, part)` it names those lines itself.
    """

    title: str
    module_name: str
    suffixes: tuple[str, ...]
    companions: tuple[str, ...] = ()

    @property
    def module(self) -> ModuleType:
        return importlib.import_module(f"gpr.formats.instruments.{self.module_name}")


SEG2 = Format("SEG-2", "seg2", (".sg2", ".seg2"))
GPRMAX = Format("gprMax", "gprmax", (".out",))
ICERADAR = Format("IceRadar", "iceradar", (".h5", ".hdf5"))
VIRL6 = Format("VIRL-6", "virl", (".bin",), (".hdr",))
MATRIX = Format("matrix", "matrix", (".npy", ".txt", ".csv", ".tsv", ".asc", ".dat"))
FORMATS = (
    Format("MALÅ", "mala", (".rd7", ".rd3"), (".rad", ".cor", ".mrk")),
    Format("GSSI", "gssi", (".dzt",), (".dzg", ".dzx")),
    Format("pulseEKKO", "pulseekko", (".dt1",), (".hd", ".gps", ".gp2")),
    Format("pulseEKKO project", "gpz", (".gpz",)),
    Format("ImpulseRadar", "impulseradar", (".iprb",), (".iprh", ".cor", ".mrk")),
    Format("SEG-Y", "segy", (".sgy", ".segy")),
    SEG2,
    Format("VIRL-7", "virl", (".dsr",)),
    VIRL6,
    ICERADAR,
    GPRMAX,
    Format("MATLAB", "impdar", (".mat",)),
    Format("NetCDF section", "section", (".nc",)),
    MATRIX,
)
# Radar files that are not read, and whose they are.
UNREAD = {
    **dict.fromkeys((".dt", ".scan"), "IDS"),
    **dict.fromkeys((".3dra", ".3dr"), "3D-Radar"),
    **dict.fromkeys((".gpr", ".gpr2"), "GPRPy, GeoScan or US Radar"),
    **{f".{i:02}{kind}": "ReflexW" for i in range(100) for kind in "rt"},
    ".gsf": "Geoscanners",
    ".sgpr": "Transient Technologies",
}


def format_of(path: Path) -> Format | None:
    suffix = path.suffix.lower()
    found = next((known for known in FORMATS if suffix in known.suffixes), None)
    if found in (GPRMAX, ICERADAR):
        # Any program's log may end in .out, and gprMax 4 writes .h5.
        return GPRMAX if GPRMAX.module.is_output(path) else found if found is ICERADAR or _is_hdf5(path) else None
    if found is VIRL6 and not found.module.has_table(path):
        found = None
    # SEG-2 files go by many names, .dat above all.
    if found in (None, MATRIX):
        with path.open("rb") as file:
            if file.read(4) in (b"\x55\x3a\x01\x00", b"\x3a\x55\x00\x01"):
                return SEG2
    return found


def _is_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"\x89HDF"


def identify(path: PathLike) -> tuple[Path, Format]:
    """The data file and its format. A header or position file stands for the data file beside it.

    Each file of a gprMax B-scan that is not merged stands for the first.
    """
    file = existing_file(path, MAX_FILE_BYTES)
    if found := format_of(file):
        return (found.module.first_of_series(file) if found is GPRMAX else file), found
    for known in FORMATS:
        if file.suffix.lower() in known.companions:
            for suffix in known.suffixes:
                if (data_file := companion(file, suffix)) and format_of(data_file) is known:
                    return existing_file(data_file, MAX_FILE_BYTES), known
    if any(file.suffix.lower() in known.companions for known in FORMATS):
        raise InputError(f"{file}: this file only accompanies radar data, and no data file of its name is beside it.")
    if maker := UNREAD.get(file.suffix.lower()):
        raise InputError(f"{file}: the files of {maker} are not read. Export it as SEG-Y.")
    suffixes = ", ".join(suffix for known in FORMATS for suffix in known.suffixes)
    raise InputError(f"{file}: not a known kind of radar file. These are read: {suffixes}.")


def companion_of(path: Path, suffix: str) -> Path | None:
    """A companion file. ImpulseRadar's channels, NAME_0 and NAME_1, share the fixes and marks of NAME."""
    own = companion(path, suffix)
    if own or path.suffix.lower() != ".iprb" or suffix == ".iprh":
        return own
    return companion(path, suffix, re.sub(r"_A?\d+$", "", path.stem))
