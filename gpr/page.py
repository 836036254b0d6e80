"""Self-contained HTML reports. Every text that goes in is escaped, and every picture is embedded.

A report reads: title, verdict, warnings, contents, and then its sections, which are folded.
"""

import base64
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING

from gpr.files import PathLike, write_text
from gpr.version import __version__
from gpr.wording import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WARNINGS_IN_VIEW = 3

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2733; max-width: 70rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: break-word }
h1 { line-height: 1.2 }
h2 { font-size: 1.25rem }
a { color: #17599f }
img { max-width: 100% }
figure { margin: 1.5rem 0 }
figcaption, footer { color: #55636f; font-size: 0.9rem }
footer { margin-top: 2rem }
.table { overflow-x: auto; margin: 1rem 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 0.25rem 0.7rem; border-bottom: 1px solid #e3e8ed; text-align: left }
th { vertical-align: bottom }
pre { background: #f4f6f8; padding: 1rem; white-space: pre-wrap }
.verdict, .warnings, .notice { padding: 0.6rem 1rem; margin: 1rem 0; border-left: 5px solid }
.verdict { background: #eaf2fb; border-color: #17599f; font-size: 1.1rem }
.verdict p { margin: 0.3rem 0 }
.verdict p:first-child { font-weight: 600 }
.warnings, .notice { background: #fff4d6; border-color: #d99a00 }
.warnings h2, nav h2 { font-size: 1rem; margin: 0 }
.warnings ul { margin: 0.2rem 0; padding-left: 1.2rem }
nav { display: flex; flex-wrap: wrap; align-items: baseline; gap: 0.3rem 1.2rem; margin: 1.5rem 0 }
nav button { font: inherit; font-size: 0.9rem; margin-left: auto; cursor: pointer }
summary { cursor: pointer; padding: 0.2rem 0 }
summary h2 { display: inline; margin-left: 0.3rem }
.section { border-top: 1px solid #d5dde5 }
.section > summary { padding: 0.6rem 0 }
@media print {
  body { font-size: 11pt; margin: 0 }
  details::details-content { content-visibility: visible }
  summary { list-style: none; break-after: avoid }
  nav button { display: none }
  figure, tr { break-inside: avoid }
  img { max-height: 22cm }
  .table { overflow: visible; font-size: 9pt }
}
"""

# Recent browsers unfold for a link and for printing by themselves. This does it for the others.
_SCRIPT = """
const folds = [...document.querySelectorAll("details")];
const button = document.querySelector("nav button");
const reveal = (hash) => document.getElementById(hash.slice(1))?.closest("details")?.setAttribute("open", "");
for (const link of document.querySelectorAll("nav a")) link.onclick = () => reveal(link.hash);
reveal(location.hash);
let closed = [];
onbeforeprint = () => (closed = folds.filter((fold) => !fold.open)).forEach((fold) => (fold.open = true));
onafterprint = () => closed.forEach((fold) => (fold.open = false));
if (button) {
  const allOpen = () => folds.every((fold) => fold.open);
  for (const fold of folds) fold.ontoggle = () => (button.textContent = allOpen() ? "Fold all" : "Unfold all");
  button.hidden = false;
  button.onclick = () => {
    const open = !allOpen();
    for (const fold of folds) fold.open = open;
  };
}
"""


@dataclass
class _Section:
    title: str
    anchor: str
    folded: bool
    parts: list[str] = field(default_factory=list)

    def html(self) -> str:
        return (
            f'<details class="section"{" open" * (not self.folded)}><summary><h2>{escape(self.title)}</h2></summary>'
            f'<div id="{self.anchor}" style="scroll-margin-top: 4rem">\n{"\n".join(self.parts)}\n</div></details>'
        )


class Page:
    """A report, built from top to bottom. Its verdict and warnings go to the top, whenever they are given."""

    def __init__(self, title: str) -> None:
        self._title = escape(title)
        self._verdict: list[str] = []
        self._warnings: list[str] = []
        self._sections: list[_Section] = []
        self._preface: list[str] = []
        self._parts = self._preface

    def verdict(self, sentences: Iterable[str]) -> None:
        """The answer, then its error and how far to trust it."""
        self._verdict = list(sentences)

    def warnings(self, messages: Iterable[str]) -> None:
        """Add to the warnings under the verdict. Give the gravest first, since all but the first few are folded."""
        self._warnings += messages

    def heading(self, text: str, *, folded: bool = True) -> None:
        """Begin a section, which the contents link to."""
        anchor = "-".join([str(len(self._sections) + 1), *re.findall("[a-z0-9]+", text.lower())])
        self._sections.append(_Section(text, anchor, folded))
        self._parts = self._sections[-1].parts

    @contextmanager
    def fold(self, text: str) -> Iterator[None]:
        """Fold what is added meanwhile under this text, within the present section."""
        self._parts.append(f"<details><summary>{escape(text)}</summary>")
        yield
        self._parts.append("</details>")

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def notice(self, text: str) -> None:
        self._parts.append(f'<p class="notice">{escape(text)}</p>')

    def link(self, text: str, relative_path: str) -> None:
        self._parts.append(f'<p><a href="./{escape(relative_path)}">{escape(text)}</a></p>')

    def listing(self, text: str) -> None:
        self._parts.append(f"<pre>{escape(text)}</pre>")

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        head = "".join(f"<th>{escape(name)}</th>" for name in header)
        body = "".join(f"<tr>{''.join(f'<td>{_cell(value)}</td>' for value in row)}</tr>" for row in rows)
        self._parts.append(f'<div class="table"><table><thead><tr>{head}</tr></thead>{body}</table></div>')

    def figure(self, figure: "Figure", caption: str) -> None:
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=110, pil_kwargs={"compress_level": 4})
        self.image(picture.getvalue(), caption)

    def image(self, content: bytes, caption: str, media_type: str = "image/png") -> None:
        source = f"data:{media_type};base64,{base64.b64encode(content).decode()}"
        text = escape(caption)
        self._parts.append(f'<figure><img src="{source}" alt="{text}"><figcaption>{text}</figcaption></figure>')

    def write(self, path: PathLike) -> None:
        verdict = "".join(f"<p>{escape(sentence)}</p>" for sentence in self._verdict)
        parts = [
            verdict and f'<div class="verdict">{verdict}</div>',
            self._warning_box(),
            *self._preface,
            self._contents(),
            *(section.html() for section in self._sections),
        ]
        body = "\n".join(filter(None, parts))
        # gpr.unmarked knows a report by the words up to <title>, and by those of the footer.
        write_text(
            path,
            f'<!doctype html>\n<html lang="en"><head><meta charset="utf-8"><title>{self._title}</title>'
            f'<meta name="viewport" content="width=device-width"><style>{_STYLE}</style>'
            f'<script type="module">{_SCRIPT}</script></head>\n'
            f"<body><h1>{self._title}</h1>\n{body}\n"
            f"<footer>Made by glaciermodel {__version__}</footer></body></html>\n",
        )

    def _warning_box(self) -> str:
        items = [f"<li>{escape(message)}</li>" for message in self._warnings]
        if not items:
            return ""
        shown = len(items) if len(items) <= _WARNINGS_IN_VIEW + 1 else _WARNINGS_IN_VIEW
        first, rest = "".join(items[:shown]), "".join(items[shown:])
        more = rest and f"<details><summary>{len(items) - shown} more warnings</summary><ul>{rest}</ul></details>"
        return f'<div class="warnings"><h2>{counted(len(items), "warning")}</h2><ul>{first}</ul>{more}</div>'

    def _contents(self) -> str:
        links = "".join(f'<a href="#{section.anchor}">{escape(section.title)}</a> ' for section in self._sections)
        return links and f"<nav><h2>Contents</h2>{links}<button hidden>Unfold all</button></nav>"


def _cell(value: object) -> str:
    if isinstance(value, float):
        if not math.isfinite(value):
            return ""
        return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.4g}"
    return "" if value is None else escape(str(value))
