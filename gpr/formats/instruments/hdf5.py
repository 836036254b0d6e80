"""What the readers of HDF5 containers share."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from gpr.errors import InputError


@contextmanager
def open_hdf5(path: Path, kind: str) -> Iterator[h5py.File]:
    """Open a file, and turn whatever shows that it is damaged or of another kind into one message."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            yield file
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, IndexError, RuntimeError) as error:
        raise InputError(f"{path}: not a readable {kind} ({error}). Copy or export it again.") from None


def plain_dataset(group: h5py.Group, name: str) -> h5py.Dataset:
    """A dataset of real numbers that are stored in this very file."""
    dataset = group[name]
    if not isinstance(dataset, h5py.Dataset) or dataset.dtype.kind not in "iuf":
        raise ValueError(f"{name} does not hold real numbers")
    if dataset.external or dataset.is_virtual or dataset.id.fileno != group.id.fileno:
        raise ValueError(f"{name} is stored in another file")
    return dataset


def numbered(group: h5py.Group, prefix: str) -> list[tuple[int, str]]:
    """The number and name of each member that is called by this prefix and a number, in order."""
    matches = (re.fullmatch(rf"{prefix}(\d{{1,9}})", text_of(name)) for name in group)
    return sorted((int(match[1]), match[0]) for match in matches if match)


def text_of(attribute: Any) -> str:
    return attribute.decode("utf-8", "replace") if isinstance(attribute, bytes) else str(attribute)
