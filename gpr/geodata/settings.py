"""Settings files: TOML checked against a typed schema, with one clear message for what is wrong."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, get_args, get_origin

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError, ValidationInfo, model_validator
from pydantic_core import ErrorDetails, PydanticCustomError

from gpr.errors import InputError, suggestion
from gpr.files import PathLike
from gpr.geodata.text import read_text
from gpr.usual import Usual

MAX_SETTINGS_BYTES = 10_000_000

_HINTS = (
    (r"^```", "Delete the lines of backticks."),
    (r"[“”‘’]", 'Use straight quotes (").'),
    (r'"[^"]*\\', "In a path use forward slashes, or single quotes around it."),
    (r"=\s*[+-]?\d+,\d", "Write decimals with a point."),
    (r"=\s*[+-]?[\d.]+\s+[^\s#]", "Write the number alone, without its unit."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*[A-Za-z]", "Put text in quotes."),
    (r"", "Write each setting once, as name = value."),
)


def read_toml(path: PathLike) -> dict[str, Any]:
    """Read a TOML file in any usual encoding."""
    text = read_text(path, MAX_SETTINGS_BYTES).replace("\xa0", " ")
    try:
        values = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: the brackets are nested too deeply. Check that it is TOML.") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:200] if place else ""
        if not line.expandtabs().isprintable():
            raise InputError(f"{path}: not a TOML file, or a damaged one. Check its name.") from None
        hint = next(hint for pattern, hint in _HINTS if re.search(pattern, line))
        raise InputError(f"{path}: not valid TOML: {error}{f': {line}' if line else ''}. {hint}") from None
    return values


def _resolve(path: Path, info: ValidationInfo) -> Path:
    if re.search(r"[\x00-\x1f]", str(path)):
        raise ValueError("a backslash in this path was read as an escape. Use forward slashes")
    folder = (info.context or {}).get("folder", Path())
    path = folder / (path.expanduser() if path.parts[:1] == ("~",) else path)
    from_windows = Path(str(path).replace("\\", "/"))
    return from_windows if from_windows.exists() and not path.exists() else path


InputPath = Annotated[Path, AfterValidator(_resolve)]


class Settings(BaseModel):
    """The base of every table of settings: frozen, finite, and with no unknown keys.

    `usual` gives the usual range of each numeric setting. `gpr.plausibility` warns of a value outside it.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
    usual: ClassVar[Mapping[str, Usual]] = {}

    def usual_ranges(self) -> Mapping[str, Usual]:
        """A table in which one setting's unit depends on another extends this."""
        return self.usual

    @classmethod
    def table_of(cls, name: str) -> "type[Settings] | None":
        """The schema of a table, or of a list of tables, within this one."""
        kinds = _kinds(cls.model_fields[name].annotation) if name in cls.model_fields else ()
        return next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Settings)), None)

    @model_validator(mode="before")
    @classmethod
    def _match_keys(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        keys = list(fields)
        known = {key.lower(): key for key in keys}
        matched = {}
        for key, value in values.items():
            name = key if key in keys else known.get(re.sub(r"[-\s]", "_", str(key).strip().lower()))
            if name is None or name in matched:
                problem = f"unknown setting. {suggestion(str(key), keys)}" if name is None else "given twice."
                raise PydanticCustomError("bad_key", "{problem}", {"key": str(key), "problem": problem})
            if isinstance(value, bool) and _wants_number(fields[name].annotation):
                problem = f"should be a number, not {str(value).lower()}."
                raise PydanticCustomError("bad_key", "{problem}", {"key": str(key), "problem": problem})
            if isinstance(value, str) and {float, Path} <= set(_kinds(fields[name].annotation)):
                value = _number_or_path(str(key), value)
            matched[name] = value
        return matched


def _kinds(annotation: Any) -> Iterator[Any]:
    """The plain types within an annotation."""
    parts = get_args(getattr(annotation, "__value__", annotation))
    for part in parts[:1] if get_origin(annotation) is Annotated else parts:
        yield from _kinds(part)
    if not parts:
        yield annotation


def _number_or_path(key: str, text: str) -> float | str:
    """Where a setting takes a number or a file, a number in quotes is a number."""
    found = re.fullmatch(r"([+-]?(?:\d+[.,]?\d*|\.\d+)(?:[eE][+-]?\d+)?)( +[^.]+)?", text.strip().replace("−", "-"))
    if not found:
        return text
    if found[2] or "," in found[1]:
        problem = f"{text!r:.60} is neither a number nor a file. Write the number alone, with a decimal point."
        raise PydanticCustomError("bad_key", "{problem}", {"key": key, "problem": problem})
    return float(found[1])


def _wants_number(annotation: Any) -> bool:
    """Pydantic would take true for 1."""
    choices = get_args(annotation)
    return annotation in (int, float) or (bool not in choices and any(map(_wants_number, choices)))


def validate[Model: BaseModel](model: type[Model], values: Mapping[str, Any], source: PathLike) -> Model:
    """Check values against a schema. If `source` is a Path, each `InputPath` is relative to its folder."""
    context = {"folder": source.absolute().parent} if isinstance(source, Path) else {}
    try:
        return model.model_validate(values, context=context)
    except ValidationError as error:
        problems: dict[str, list[str]] = {}
        slips: dict[str, str] = {}
        for detail in error.errors():
            name, message = _describe(detail, values)
            if message not in problems.setdefault(name, []):
                problems[name].append(message)
            if slip := _likely_slip(model, name, detail):
                slips[name] = f" {slip}"
        lines = []
        for name, found in problems.items():
            line = f"{name}: " * bool(name) + "; or ".join(found)
            lines.append(line + "." * (not line.endswith((".", "?"))) + slips.get(name, ""))
        raise InputError(f"{source}: {' '.join(lines[:5])}") from None


def _likely_slip(model: Any, dotted_name: str, detail: ErrorDetails) -> str | None:
    """The unit in which a number that is out of bounds would be a usual one."""
    if not detail["type"].startswith(("greater_than", "less_than")) or not isinstance(detail["input"], int | float):
        return None
    *tables, name = [part for part in dotted_name.split(".") if not part.isdigit()] or [""]
    for table in tables:
        model = model.table_of(table) if hasattr(model, "table_of") else None
    usual = getattr(model, "usual", {}).get(name)
    return usual.likely_slip(detail["input"]) if usual else None


def _describe(detail: ErrorDetails, values: Any) -> tuple[str, str]:
    keys = list(_keys_in_file(detail["loc"], values))
    kind, given = detail["type"], detail["input"]
    message = detail["msg"].removeprefix("Value error, ").replace("Input should", "should")
    if kind == "bad_key":
        keys.append(detail["ctx"]["key"])
    elif kind == "missing":
        keys.append(str(detail["loc"][-1]))
        message = "this setting is required. Add it"
    elif kind == "model_type":
        message = f"should be a table of settings, not {given!r:.60}"
    elif kind != "value_error" and not isinstance(given, Mapping):
        message += f", not {given!r:.60}"
    return ".".join(keys), message


def _keys_in_file(location: tuple[int | str, ...], values: Any) -> Iterator[str]:
    """Leave out of pydantic's location the names that it gives to the branches of a union."""
    for part in location:
        if isinstance(values, list | tuple) and isinstance(part, int) and part < len(values):
            values = values[part]
            yield str(part + 1)
        elif isinstance(values, Mapping):
            by_name = {re.sub(r"[-\s]", "_", str(key).lower()): value for key, value in values.items()}
            if str(part).lower() in by_name:
                values = by_name[str(part).lower()]
                yield str(part)
