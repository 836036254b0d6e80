"""Give Sphinx what plain Markdown cannot hold: the menu, and the reference that comes from the code.

The pages then need no directives, and read as well in the repository as on the site.
"""

import importlib
import inspect
import re
from collections.abc import Iterator
from typing import Any

import typer


def with_menu(index: str) -> str:
    """Turn the list of links under each heading of the index into a part of the site's menu."""
    for caption, text in re.findall(r"^## (.+)\n((?:(?!## ).*\n)+)", index, re.MULTILINE):
        entries = "".join(f"{title} <{page}>\n" for title, page in re.findall(r"^- \[(.+)\]\((.+)\)", text, re.M))
        index += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```\n"
    return index


def python_reference(package: str) -> str:
    module, lines = importlib.import_module(package), [f".. currentmodule:: {package}"]
    for name in sorted(module.__all__, key=str.lower):
        item = getattr(module, name)
        home = getattr(item, "__module__", package).partition(".")[0]
        if inspect.isclass(item) and not package.startswith(home):
            lines.append(f".. class:: {name}\n\n   The same as :class:`{home}.{name}`.")
        elif inspect.isclass(item):
            lines.append(f".. autoclass:: {name}\n   :members:\n   :exclude-members: model_config")
        elif callable(item):
            lines.append(f".. autofunction:: {name}")
        else:
            lines.append(f".. data:: {name}\n\n   ``{item!r}``")
    return "```{eval-rst}\n" + "\n\n".join(lines) + "\n```"


def _plain(text: str) -> str:
    return re.sub(r"([\\`*_|<\[])", r"\\\1", " ".join(text.split()))


def _command_sections(name: str, command: Any) -> Iterator[str]:
    if hasattr(command, "commands"):
        for word, part in command.commands.items():
            yield from _command_sections(f"{name} {word}", part)
        return
    context = typer.Context(command, info_name=name)
    usage = " ".join([name, *command.collect_usage_pieces(context)])
    yield from (f"### {name}", "", _plain(command.help or ""), "", f"```text\n{usage}\n```", "")
    yield from ("| Argument or option | Meaning |", "|---|---|")
    for form, meaning in filter(None, (parameter.get_help_record(context) for parameter in command.params)):
        form = form.replace("|", r"\|")
        yield f"| `{form}` | {_plain(meaning)} |"
    yield ""


def command_reference(program: str) -> str:
    app = importlib.import_module(f"{program}.cli").app
    return "\n".join(_command_sections(program, typer.main.get_command(app)))


def _complete(_app: Any, page: str, source: list[str]) -> None:
    makers = {"python": python_reference, "commands": command_reference}
    text = re.sub(r"<!-- (python|commands): (\S+) -->", lambda found: makers[found[1]](found[2]), source[0])
    source[0] = with_menu(text) if page == "index" else text


def _keep_symbols(_app: Any, _kind: str, _name: str, _item: Any, _options: Any, lines: list[str]) -> None:
    """In a docstring | and * are mathematics or parts of a file's name, and not the markup of reStructuredText."""
    in_example = False
    for number, line in enumerate(lines):
        in_example = line.lstrip().startswith(">>>") or (in_example and bool(line.strip()))
        if not in_example:
            lines[number] = re.sub(r"`[^`]*`|([|*])", lambda found: "\\" * bool(found[1]) + found[0], line)


def setup(app: Any) -> dict[str, bool]:
    app.connect("source-read", _complete)
    # This must come before Napoleon, which writes markup of its own.
    app.connect("autodoc-process-docstring", _keep_symbols, priority=400)
    return {"parallel_read_safe": True}
