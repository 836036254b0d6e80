"""Write docs/settings.md from the schema of a scenario. With --check, only say whether it is up to date."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from glaciermodel.config.scenario import Scenario
from gpr.geodata.settings import Settings

PAGE = Path(__file__).resolve().parents[1] / "docs" / "settings.md"
INTRODUCTION = """# Scenario settings

Use this page to look up a setting with which you [run the model](how-to/run.md). `make reference` writes it from the
schema. A survey has [settings of its own](reference/survey.md).

A *map* is a raster, or a table of x, y and a value, which is interpolated linearly; on a flowline, a table of x and a
value. Beyond its edge a map keeps its last value. `--set table.name=value` changes a setting for one run, and
`--set table.name=` restores its default. An unknown name is refused, with the nearest valid one.

A number, or a map's median, outside the *usual* range gets a warning that names the unit it is likely in. Zero always
passes. A setting that the others leave without effect is named too. See [warnings](reference/checks.md).
"""


def types_in(annotation: Any) -> Iterator[Any]:
    yield annotation
    if get_origin(annotation) is not Literal:
        for part in get_args(annotation):
            yield from types_in(part)


def row(name: str, field: FieldInfo, usual: object) -> str:
    kinds = list(types_in(field.annotation))
    takes = [f'`"{choice}"`' for kind in kinds if get_origin(kind) is Literal for choice in get_args(kind)]
    if any(get_origin(kind) is tuple for kind in kinds):
        takes.append("list")
    plain = {
        bool: "true or false",
        str: "text",
        Path: "map" if float in kinds and "list" not in takes else "file",
    }
    if "list" not in takes:
        plain = {float: "number", int: "whole number", **plain}
    takes += [word for kind, word in plain.items() if kind in kinds]
    default = "required" if field.is_required() else "" if field.default is None else f"`{json.dumps(field.default)}`"
    return f"| `{name}` | {', '.join(takes)} | {default} | {usual} | {field.description or ''} |"


def section(model: type[Settings], path: str = "", repeated: bool = False) -> Iterator[str]:
    heading = f"`[[{path}]]`" if repeated else f"`[{path}]`" if path else "Top level"
    yield from ("", f"## {heading}", "", " ".join((model.__doc__ or "").split()), "")
    yield from ("| Setting | Takes | Default | Usual | Meaning |", "|---|---|---|---|---|")
    plain = {name: field for name, field in model.model_fields.items() if not model.table_of(name)}
    yield from (row(name, field, model.usual.get(name, "")) for name, field in plain.items())
    for name, field in model.model_fields.items():
        if table := model.table_of(name):
            yield from section(table, f"{path}.{name}".lstrip("."), get_origin(field.annotation) is tuple)


def main() -> None:
    text = INTRODUCTION + "\n".join(section(Scenario)) + "\n"
    if "--check" not in sys.argv:
        PAGE.write_text(text, encoding="utf-8")
    elif PAGE.read_text(encoding="utf-8") != text:
        sys.exit(f"{PAGE} is out of date. Run `make reference`.")


if __name__ == "__main__":
    main()
