"""Writing lines out in another format, never over the files that they come from."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from gpr.errors import InputError
from gpr.files import protect_inputs
from gpr.formats.catalogue import FORMATS
from gpr.formats.instruments.mala import write_mala
from gpr.formats.instruments.section import write_section
from gpr.formats.instruments.segy import write_segy
from gpr.formats.lines import LineSource
from gpr.formats.overrides import side_file_of
from gpr.radargram import Radargram

_WRITERS: dict[str, Callable[[Path, Radargram], None]] = {
    ".nc": write_section,
    ".sgy": write_segy,
    ".segy": write_segy,
    ".rd3": write_mala,
    ".rd7": write_mala,
}


def is_one_file(output: Path) -> bool:
    # A folder may well be called results.out.
    suffixes = {suffix for known in FORMATS for suffix in known.suffixes} - {".out", ".bin"}
    return not output.is_dir() and output.suffix.lower() in suffixes


def plan_outputs(sources: list[LineSource], output: Path, kind: str | None) -> list[tuple[LineSource, Path]]:
    """Pair each line with its output: `output` itself if that names a file, else a file in that folder."""
    names_file = is_one_file(output)
    asked = None if kind is None else "." + kind.lower().lstrip(".")
    suffix = output.suffix.lower() if names_file else asked or ".nc"
    if suffix not in _WRITERS:
        raise InputError(f"{output}: {suffix} files are not written. Choose from: {', '.join(_WRITERS)}.")
    if asked is not None and _WRITERS.get(asked) is not _WRITERS[suffix]:
        raise InputError(f"{output}: its suffix contradicts --to {kind}. Leave one of them out.")
    if names_file and len(sources) > 1:
        raise InputError(
            f"{output}: one file cannot take {len(sources)} lines. Name a folder, "
            "or choose one with --set line=NUMBER or --set channel=NUMBER."
        )
    targets = [output] if names_file else [output / f"{source.name}{suffix}" for source in sources]
    suffixes = (suffix, ".rad", ".cor") if _WRITERS[suffix] is write_mala else (suffix,)
    inputs = [source.path for source in sources]
    for source in sources:
        with suppress(InputError):
            inputs += source.files
    protect_inputs([*targets, *(target.with_suffix(other) for target in targets for other in suffixes)], inputs)
    if side_file := next(filter(None, map(side_file_of, targets)), None):
        raise InputError(f"{side_file}: it would be applied again to the output of its name. Write to another folder.")
    return list(zip(sources, targets, strict=True))


def convert_line(source: LineSource, target: Path, crs: str | None) -> None:
    _WRITERS[target.suffix.lower()](target, source.read(crs=crs))
