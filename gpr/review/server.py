"""The editor's server. It listens on loopback only, and every address begins with a token made at the start.

No address names a file: the page's own files come from a fixed list, and lines from the folder's index.
"""

import base64
import json
import math
import secrets
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from pathlib import PurePosixPath
from socketserver import TCPServer
from typing import Any
from urllib.parse import parse_qsl, urlsplit

import numpy as np

from gpr.errors import InputError
from gpr.files import to_json
from gpr.geodata.settings import validate
from gpr.picking.edits import Edits
from gpr.review.project import Apex, Project, Save
from gpr.trace_view import view_trace

MAX_REQUEST_BYTES = 5_000_000
MAX_WINDOW = 4096

_LOOPBACK = "127.0.0.1"
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_PAGE_FILES = {file.name: file for file in (files("gpr.review") / "static").iterdir()}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}

type Reply = tuple[HTTPStatus, str, bytes]


class ReviewServer(ThreadingHTTPServer):
    def __init__(self, project: Project, port: int = 0) -> None:
        self.project = project
        self.token = secrets.token_urlsafe(24)
        try:
            super().__init__((_LOOPBACK, port), _Handler)
        except OSError as error:
            raise InputError(f"Port {port} cannot be used ({error.strerror}). Choose another, or none.") from None

    def server_bind(self) -> None:
        # HTTPServer would look up its own name, which can stall for long on a laptop that is offline.
        TCPServer.server_bind(self)

    @property
    def url(self) -> str:
        return f"http://{_LOOPBACK}:{self.server_address[1]}/{self.token}/"


class _Handler(BaseHTTPRequestHandler):
    server: ReviewServer
    timeout = 60

    def do_GET(self) -> None:
        try:
            status, media_type, content = self._reply()
        except (InputError, OSError) as error:
            status, media_type, content = _refusal(HTTPStatus.BAD_REQUEST, str(error))
        except Exception as error:  # The page still holds the unsaved edits, and must get an answer.
            message = f"The request failed ({type(error).__name__}: {error}). Please report this."
            status, media_type, content = _refusal(HTTPStatus.INTERNAL_SERVER_ERROR, message)
        # The page drops requests for pictures that it has moved on from.
        with suppress(ConnectionError):
            self.send_response(status)
            for name, value in {
                **_HEADERS,
                "Content-Type": media_type,
                "Content-Length": len(content),
            }.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(content)

    do_POST = do_GET

    def log_message(self, format: str, *args: Any) -> None:
        """Each address holds the token, so none is logged."""

    def _reply(self) -> Reply:
        address = urlsplit(self.path)
        token, slash, route = address.path.removeprefix("/").partition("/")
        host = self.headers.get("Host", "").partition(":")[0]
        known = secrets.compare_digest(token.encode(), self.server.token.encode())
        if not (known and slash and host in (_LOOPBACK, "localhost")):
            return _refusal(HTTPStatus.FORBIDDEN, "Open the whole address that gpr pick printed when it started.")
        query = dict(parse_qsl(address.query))
        if "processed" in query:
            self.server.project.require_unchanged(query.get("line", ""), query["processed"])
        return self._post(route, query) if self.command == "POST" else self._get(route or "index.html", query)

    def _get(self, route: str, query: dict[str, str]) -> Reply:
        project, name = self.server.project, query.get("line", "")
        match route:
            case "overview":
                return _json(project.overview())
            case "remapping":
                return _json(project.remapper.status())
            case "line":
                return _json(project.open(name))
            case "picture":
                window = _window(query, "traces"), _window(query, "samples")
                values = project.line(name).picture(query.get("view", ""), *window, envelope="envelope" in query)
                return HTTPStatus.OK, "application/octet-stream", values.tobytes()
            case "snap":
                trace, twt_ns = _numbers(query, "at", 2)
                return _json({"twt_ns": project.line(name).snapped_ns(int(trace), twt_ns)})
            case "trace":
                trace, start_ns, end_ns = _numbers(query, "at", 3)
                view = project.line(name).view(query.get("view", ""))
                return _json(vars(view_trace(view, int(trace), (start_ns, end_ns))))
        if route in _PAGE_FILES and (media_type := _MEDIA_TYPES.get(PurePosixPath(route).suffix)):
            return HTTPStatus.OK, f"{media_type}; charset=utf-8", _PAGE_FILES[route].read_bytes()
        return _refusal(HTTPStatus.NOT_FOUND, "There is nothing at this address.")

    def _post(self, route: str, query: dict[str, str]) -> Reply:
        project, name = self.server.project, query.get("line", "")
        match route:
            case "try":
                return _json(project.try_edits(name, validate(Edits, self._body(), "the edits")))
            case "sketch":
                edits = validate(Edits, self._body(), "the edits")
                return _json(project.line(name).sketch(edits, _window(query, "traces")))
            case "hyperbola":
                return _json(project.fit_hyperbola(name, validate(Apex, self._body(), "the apex")))
            case "save":
                return _json(project.save(name, validate(Save, self._body(), "the edits")))
        return _refusal(HTTPStatus.NOT_FOUND, "There is nothing at this address.")

    def _body(self) -> Any:
        length = self.headers.get("Content-Length", "")
        if not length.isdecimal() or int(length) > MAX_REQUEST_BYTES:
            raise InputError(f"A request must state its length, of at most {MAX_REQUEST_BYTES:,} bytes.")
        try:
            return json.loads(self.rfile.read(int(length)))
        except (ValueError, RecursionError):
            raise InputError("The request is not valid JSON.") from None


def _numbers(query: dict[str, str], key: str, count: int) -> list[float]:
    with suppress(ValueError):
        numbers = [float(word) for word in query.get(key, "").split(",")]
        if len(numbers) == count and all(math.isfinite(number) and abs(number) < 1e12 for number in numbers):
            return numbers
    raise InputError(f"{key} must be {count} numbers.")


def _window(query: dict[str, str], key: str) -> slice:
    start, stop, step = map(int, _numbers(query, key, 3))
    if start < 0 or step < 1 or not 0 < len(range(start, stop, step)) <= MAX_WINDOW:
        raise InputError(f"A window takes from 1 to {MAX_WINDOW} {key}.")
    return slice(start, stop, step)


def _json(value: Any) -> Reply:
    return HTTPStatus.OK, "application/json", to_json(_packed(value)).encode()


def _packed(value: Any) -> Any:
    """Arrays travel as their bytes, which is quick and keeps NaN."""
    if isinstance(value, np.ndarray):
        return {"float64": base64.b64encode(value.astype("<f8").tobytes()).decode()}
    if isinstance(value, dict):
        return {key: _packed(item) for key, item in value.items()}
    return [_packed(item) for item in value] if isinstance(value, list) else value


def _refusal(status: HTTPStatus, message: str) -> Reply:
    return status, "text/plain; charset=utf-8", message.encode(errors="replace")
