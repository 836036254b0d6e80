"""A survey's output folder, and the record of what was done there and from which inputs."""

import hashlib
import json
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from gpr.errors import InputError
from gpr.files import PathLike, write_json
from gpr.survey.notes import for_survey
from gpr.velocity import VelocityModel, require_known_version
from gpr.version import __version__

FORMAT_VERSION = 1

_STATE = Path(".survey", "state.json")
# A message is worded for the survey as it enters the record, which the summary and the report are made from.
_Note = Annotated[str, BeforeValidator(for_survey)]


class Step(BaseModel):
    """A finished piece of work. It holds for as long as the digest of its inputs is `inputs`."""

    model_config = ConfigDict(validate_assignment=True)

    inputs: str = ""
    warnings: list[_Note] = Field(default_factory=list)
    error: _Note | None = None
    results: dict[str, Any] = Field(default_factory=dict)


class SurveyRecord(BaseModel):
    """`settings` lists the places of the survey's TOML file: relative to the folder, then absolute.

    `changes` says, by line, where the survey as a whole chose another horizon than the line alone.
    """

    model_config = ConfigDict(validate_assignment=True)

    settings: list[str] = Field(default_factory=list)
    velocity: VelocityModel | None = None
    velocity_source: str = ""
    warnings: list[_Note] = Field(default_factory=list)
    gathers: dict[str, Step] = Field(default_factory=dict)
    lines: dict[str, Step] = Field(default_factory=dict)
    changes: dict[str, str] = Field(default_factory=dict)
    hyperbolae: dict[str, Step] = Field(default_factory=dict)
    maps: Step = Field(default_factory=Step)
    report: str = ""

    @property
    def failures(self) -> dict[str, str]:
        steps = [*self.gathers.items(), *self.lines.items()]
        return {name: step.error for name, step in steps if step.error}


def is_survey_folder(folder: PathLike) -> bool:
    """Tell whether `gpr survey` has worked in a folder, even if it did not finish.

    Args:
        folder: The folder to look in.

    Returns:
        True for a survey's output folder, and False for any other, such as that of its inputs.

    Examples:
        >>> from gpr.examples import example_survey
        >>> from gpr.survey import is_survey_folder
        >>> is_survey_folder(example_survey().parent)
        False
    """
    return (Path(folder) / _STATE).is_file()


def read_state(folder: Path) -> SurveyRecord:
    """A missing or damaged record means only that nothing can be reused."""
    try:
        values = dict(json.loads((folder / _STATE).read_text(encoding="utf-8")))
        require_known_version(values.pop("format_version", FORMAT_VERSION), folder / _STATE)
        return SurveyRecord.model_validate(values)
    except InputError:
        raise
    except (OSError, ValueError, TypeError, RecursionError):
        return SurveyRecord()


def write_state(folder: Path, state: SurveyRecord) -> None:
    write_json(folder / _STATE, {"format_version": FORMAT_VERSION, **state.model_dump()})


def figure_path(folder: Path, name: str) -> Path:
    return folder / "figures" / f"{name}.png"


def digest(*parts: object) -> str:
    """A fingerprint of values, arrays and the contents of files, as this release treats them."""
    total = hashlib.sha256(__version__.encode())
    for part in parts:
        total.update(file_digest(part).encode() if isinstance(part, Path) else _as_bytes(part))
    return total.hexdigest()


def file_digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _as_bytes(part: object) -> bytes:
    return part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode()
