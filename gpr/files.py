"""Safe handling of files: inputs are checked and never overwritten, outputs appear whole or not at all."""

import io
import json
import math
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpr import ownership
from gpr.errors import NO_SPACE, InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

type PathLike = str | os.PathLike[str]


def existing_file(path: PathLike, max_bytes: int | None = None) -> Path:
    """Return the path of an input, after checking that it is a file of a usable size."""
    file = Path(path)
    if file.is_dir():
        raise InputError(f"{file}: this is a folder. Name a file.")
    if not file.is_file():
        raise InputError(f"{file}: no such file. Check the path and its spelling.")
    size = file.stat().st_size
    if size == 0:
        raise InputError(f"{file}: the file is empty. Copy or export it again.")
    if max_bytes is not None and size > max_bytes:
        raise InputError(
            f"{file}: {size / 1e6:,.0f} MB is over the limit of {max_bytes / 1e6:,.0f} MB "
            "for this kind of file. Split it or thin it out."
        )
    return file


def output_folder(path: PathLike) -> Path:
    """Return the path of a folder for results, after checking that no file is in its way."""
    folder = Path(path)
    nearest = next((place for place in (folder, *folder.parents) if place.exists()), None)
    if nearest and not nearest.is_dir():
        raise InputError(f"{nearest}: this is a file. Name a folder for the output.")
    return folder


def protect_inputs(outputs: Iterable[PathLike], inputs: Iterable[PathLike]) -> None:
    """Refuse, before any work is done, to write an output over an input or under a file.

    In a held folder, a file that the holding command did not write is protected too.
    """
    paths = list(map(Path, outputs))
    sources = [Path(source) for source in inputs if Path(source).exists()]
    for output in paths:
        output_folder(output.parent)
        if output.exists() and any(output.samefile(source) for source in sources):
            raise InputError(f"{output}: this input would be overwritten. Choose another output path.")
    ownership.reserve(paths)


def remove_outputs(paths: Iterable[PathLike]) -> None:
    """Delete earlier results. In a held folder, files that the holding command did not write are left alone."""
    for path in list(paths):
        ownership.remove_own(Path(path))


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` once the block has succeeded."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{target.stem}.{os.getpid()}.partial{target.suffix}")
    try:
        yield scratch
        ownership.before_replacing(target, scratch)
        scratch.replace(target)
    except OSError as error:
        if error.errno in NO_SPACE or error.filename == str(scratch):
            raise OSError(error.errno, error.strerror, str(target)) from None
        raise
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def atomic_buffer(path: PathLike) -> Iterator[io.BytesIO]:
    """Yield a file in memory, which replaces `path` once the block has succeeded.

    On a full disk HDF5 crashes, and GDAL leaves a short file in silence. So neither is given the disk.
    """
    buffer = io.BytesIO()
    yield buffer
    with atomic_path(path) as scratch:
        scratch.write_bytes(buffer.getvalue())


def write_text(path: PathLike, text: str) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_figure(path: PathLike, figure: "Figure", dpi: int = 110) -> None:
    with atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=dpi)


def to_json(value: Any) -> str:
    """Strict JSON: NumPy values become plain ones, and NaN becomes null."""
    return json.dumps(_plain(value), indent=2, allow_nan=False)


def write_json(path: PathLike, value: Any) -> None:
    write_text(path, to_json(value) + "\n")


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, os.PathLike) else value
