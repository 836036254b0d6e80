"""Self-contained HTML reports. Every text that goes in is escaped, and every picture is embedded."""

import base64
import io
import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING

from gpr.files import PathLike, write_text
from gpr.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2733; max-width: 70rem; margin: 2rem auto;
       padding: 0 1rem }
h2 { border-bottom: 1px solid #d5dde5; margin-top: 2.5rem }
img { max-width: 100% }
figure { margin: 1.5rem 0 }
figcaption, footer { color: #55636f; font-size: 0.9rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 0.25rem 0.9rem; border-bottom: 1px solid #e3e8ed; text-align: left }
pre { background: #f4f6f8; padding: 1rem; overflow-x: auto }
.notice { background: #fff4d6; border-left: 4px solid #d99a00; padding: 0.5rem 1rem }
"""


class Page:
    """A report, built from top to bottom."""

    def __init__(self, title: str) -> None:
        self._title = escape(title)
        self._parts: list[str] = []

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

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
        self._parts.append(f"<table><tr>{head}</tr>{body}</table>")

    def figure(self, figure: "Figure", caption: str) -> None:
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=110, pil_kwargs={"compress_level": 4})
        self.image(picture.getvalue(), caption)

    def image(self, content: bytes, caption: str, media_type: str = "image/png") -> None:
        source = f"data:{media_type};base64,{base64.b64encode(content).decode()}"
        text = escape(caption)
        self._parts.append(f'<figure><img src="{source}" alt="{text}"><figcaption>{text}</figcaption></figure>')

    def write(self, path: PathLike) -> None:
        body = "\n".join(self._parts)
        write_text(
            path,
            f'<!doctype html>\n<html lang="en"><head><meta charset="utf-8"><title>{self._title}</title>'
            f'<meta name="viewport" content="width=device-width"><style>{_STYLE}</style></head>\n'
            f"<body><h1>{self._title}</h1>\n{body}\n"
            f"<footer>Made by glaciermodel {__version__}</footer></body></html>\n",
        )


def _cell(value: object) -> str:
    if isinstance(value, float):
        if not math.isfinite(value):
            return ""
        return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.4g}"
    return "" if value is None else escape(str(value))
