"""The routes, with a thread for each viewer."""

import json
import logging
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from socketserver import ThreadingTCPServer
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from rtcolor.errors import DeviceError, InputError, RtcolorError, require_choice
from rtcolor.live.meter import Meter
from rtcolor.live.web.access import Access, Refusal
from rtcolor.live.web.control import Control
from rtcolor.live.web.views import VIEWS, Views
from rtcolor.stream.stream import Stream

_log = logging.getLogger(__name__)
_FILES = {"/": ("page.html", "html"), "/page.css": ("page.css", "css"), "/page.js": ("page.js", "javascript")}
_POLICY = "default-src 'self'; img-src 'self' blob: data:"
_MOST_CONNECTIONS = 128
_MOST_BODY_BYTES = 4096


class Server(ThreadingTCPServer):
    """It serves from its making until `close`."""

    allow_reuse_address = daemon_threads = True
    request_queue_size = _MOST_CONNECTIONS

    def __init__(self, address: tuple[str, int], stream: Stream, meter: Meter) -> None:
        self.address_family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
        try:
            super().__init__(address, _Handler)
        except OSError as error:
            raise DeviceError(f"cannot serve on {address[0]}:{address[1]} ({error.strerror}); try another") from None
        self.stream, self.views, self.access = stream, Views(stream, meter), Access(str(self.server_address[0]))
        self.places = threading.BoundedSemaphore(_MOST_CONNECTIONS)
        threading.Thread(target=self.serve_forever, args=(0.2,), name="rtcolor-web", daemon=True).start()
        host, port = f"[{address[0]}]" if ":" in address[0] else address[0], self.server_address[1]
        _log.info("serving at http://%s:%d/", host, port)
        if self.access.token:
            named = socket.gethostname() if address[0] in ("0.0.0.0", "::") else host
            _log.info("to control it, open http://%s:%d/#token=%s", named, port, self.access.token)

    def close(self) -> None:
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    server: Server
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = 10

    def handle(self) -> None:
        if self.server.places.acquire(blocking=False):
            try:
                with suppress(OSError, ValueError):  # the viewer has vanished, or is no browser
                    super().handle()
            finally:
                self.server.places.release()

    def do_GET(self) -> None:
        self._answer(self._show)

    def do_POST(self) -> None:
        self._answer(self._control)

    def _answer(self, route: Callable[[str, dict[str, str]], None]) -> None:
        address = urlsplit(self.path)
        try:
            route(address.path, dict(parse_qsl(address.query)))
        except Refusal as refusal:
            challenge = {"WWW-Authenticate": "Bearer"} if refusal.status == HTTPStatus.UNAUTHORIZED else {}
            self._send_json({"error": str(refusal)}, refusal.status, challenge | {"Connection": "close"})
        except RtcolorError as error:
            status = HTTPStatus.BAD_REQUEST if isinstance(error, InputError) else HTTPStatus.INTERNAL_SERVER_ERROR
            self._send_json({"error": str(error)}, status)

    def _show(self, path: str, query: dict[str, str]) -> None:
        self.server.access.require_viewer(self.headers)
        views = self.server.views
        match path:
            case "/status.json":
                self._send_json(views.status())
            case "/frame.jpg":
                require_choice("view", view := query.get("view", "corrected"), VIEWS)
                jpeg = views.jpeg(view, query.get("after"))
                self._send("image/jpeg", jpeg.data, {"Picture-Number": jpeg.number})
            case "/snapshot.png":
                self._send("image/png", views.snapshot())
            case "/plot.png":
                self._send("image/png", views.plot())
            case _ if path in _FILES:
                name, kind = _FILES[path]
                content = Path(__file__).with_name(name).read_bytes()
                self._send(f"text/{kind}; charset=utf-8", content, {"Content-Security-Policy": _POLICY})
            case "/control":
                raise Refusal(HTTPStatus.METHOD_NOT_ALLOWED, "commands are sent by POST")
            case _:
                raise Refusal(HTTPStatus.NOT_FOUND, "there is no such page")

    def _control(self, path: str, query: dict[str, str]) -> None:
        length = self.headers["Content-Length"] or ""
        fits = length.isdecimal() and int(length[:9]) <= _MOST_BODY_BYTES
        body = self.rfile.read(int(length)) if fits else b""  # first, or a refusal could be lost in a reset
        self.server.access.require_owner(self.headers)
        if path != "/control":
            raise Refusal(HTTPStatus.NOT_FOUND, "commands go to /control")
        if not fits:
            raise Refusal(HTTPStatus.BAD_REQUEST, f"a command needs a Content-Length, of at most {_MOST_BODY_BYTES}")
        control = Control.parse(body)
        self.server.stream.send(*control.commands(), remember=control.remember)
        self._send_json(self.server.views.status())

    def _send_json(
        self, data: object, status: HTTPStatus = HTTPStatus.OK, headers: dict[str, str] | None = None
    ) -> None:
        # With no "<" in it, a name stays text even where a client takes this for HTML.
        self._send("application/json", json.dumps(data).replace("<", "\\u003c").encode(), headers, status)

    def _send(
        self, kind: str, body: bytes, headers: dict[str, str] | None = None, status: HTTPStatus = HTTPStatus.OK
    ) -> None:
        if not body:
            raise Refusal(HTTPStatus.SERVICE_UNAVAILABLE, "there is no picture yet")
        self.send_response(status)
        usual = {"Content-Type": kind, "Content-Length": str(len(body)), "Cache-Control": "no-store"}
        for name, value in (usual | (headers or {})).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *arguments: Any) -> None:
        """A line for every picture would bury the messages that matter."""
