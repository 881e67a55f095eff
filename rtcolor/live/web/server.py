"""The web server and its routes, with a thread for each viewer."""

import json
import logging
import os
import select
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from rtcolor.errors import DeviceError, InputError, RtcolorError, require_choice
from rtcolor.live.commands import Commands
from rtcolor.live.meter import Meter
from rtcolor.live.publisher import Publisher
from rtcolor.live.web.access import Access, Refusal
from rtcolor.live.web.control import carry_out
from rtcolor.live.web.views import JpegView, Views
from rtcolor.live.web.widgets import PAGE_FOLDER, page_html

_log = logging.getLogger(__name__)
_FILES = {
    "/": ("text/html", page_html().encode),
    "/page.css": ("text/css", (PAGE_FOLDER / "page.css").read_bytes),
    **{f"/{script.name}": ("text/javascript", script.read_bytes) for script in PAGE_FOLDER.glob("*.js")},
}
"""The page's own files: the media type of each, and the function that gives its content."""
_CONTENT_POLICY = "default-src 'self'; img-src 'self' blob: data:"
_MOST_CONNECTIONS = 128
_MOST_BODY_BYTES = 4096
_POLL_SECONDS = 0.2
_IDLE_POLL_SECONDS = 1.0
_BOUNDARY = "rtcolor-frame"
_MOST_UNSENT_BYTES = 2**14

_Query = dict[str, str]


class Server(ThreadingTCPServer):
    """Serves the page from its making until `close`."""

    daemon_threads = True
    request_queue_size = _MOST_CONNECTIONS

    def __init__(
        self,
        address: tuple[str, int],
        publisher: Publisher,
        commands: Commands,
        meter: Meter,
        private_token: str | None = None,
    ) -> None:
        """With a `private_token`, nothing of the stream is given to anyone who lacks it."""
        host, port = address
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            super().__init__(address, _Handler)
        except OSError as error:
            raise DeviceError(f"cannot serve on {host}:{port} ({error.strerror}); try another") from None
        self.is_closed = False
        self._last_failure = ""
        self.commands = commands
        self.views = Views(publisher, meter, can_remember=commands.can_remember)
        self.access = Access(str(self.server_address[0]), private_token)
        self.free_connections = threading.BoundedSemaphore(_MOST_CONNECTIONS)
        # A private page is served all day, and then must cost nothing while nobody asks for it.
        poll_seconds = _IDLE_POLL_SECONDS if private_token else _POLL_SECONDS
        threading.Thread(target=self.serve_forever, args=(poll_seconds,), name="rtcolor-web", daemon=True).start()
        self._announce(host)

    def server_bind(self) -> None:
        """Takes a port that was just given up, and never one that is in use. Windows' SO_REUSEADDR would take both."""
        if sys.platform == "win32":
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_EXCLUSIVEADDRUSE, 1)
        else:
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        super().server_bind()

    def take_commands(self, commands: Commands) -> None:
        """Sends commands there from now on."""
        self.commands = commands
        self.views.can_remember = commands.can_remember

    def report_failure(self, cause: str) -> None:
        """Logs why a route failed, unless that was the last cause too: a page asks many times a second."""
        if cause != self._last_failure:
            _log.warning("a request could not be answered: %s", cause)
        self._last_failure = cause

    def close(self) -> None:
        self.is_closed = True
        self.shutdown()
        self.server_close()

    def _announce(self, host: str) -> None:
        port = self.server_address[1]
        in_url = f"[{host}]" if ":" in host else host
        _log.info("serving at http://%s:%d/", in_url, port)
        if self.access.token is None:
            return
        if self.access.is_private and _logs_to_the_journal():
            _log.info("`rtcolor doctor` gives the address with its token")
            return
        if host in ("0.0.0.0", "::"):
            in_url = socket.gethostname()
        purpose = "watch and control" if self.access.is_private else "control"
        _log.info("to %s it, open http://%s:%d/#token=%s", purpose, in_url, port, self.access.token)


def _logs_to_the_journal() -> bool:
    """Whether standard error goes to systemd's journal, which other users may be able to read."""
    standard_error = os.fstat(2)
    return os.environ.get("JOURNAL_STREAM") == f"{standard_error.st_dev}:{standard_error.st_ino}"


class _ViewerGone(Exception):
    """The connection has failed. That is the viewer's affair, and no fault of a route."""


@contextmanager
def _using_the_connection() -> Iterator[None]:
    try:
        yield
    except OSError:
        raise _ViewerGone from None


class _Handler(BaseHTTPRequestHandler):
    server: Server
    _has_begun_answer = False
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = 10

    def handle(self) -> None:
        if not self.server.free_connections.acquire(blocking=False):
            return
        try:
            with suppress(OSError, _ViewerGone):  # `_answer` lets no route's own error come this far
                super().handle()
        finally:
            self.server.free_connections.release()

    def do_GET(self) -> None:
        self._answer(self._get)

    def do_POST(self) -> None:
        self._answer(self._post)

    def log_message(self, format: str, *arguments: Any) -> None:
        """Logs nothing, as a line for every picture would bury the messages that matter."""

    def _answer(self, route: Callable[[str, _Query], None]) -> None:
        self._has_begun_answer = False
        try:
            route(*self._path_and_query())
        except _ViewerGone:
            raise
        except Refusal as refusal:
            headers = {"Connection": "close"}
            if refusal.status == HTTPStatus.UNAUTHORIZED:
                headers["WWW-Authenticate"] = "Bearer"
            self._send_json({"error": str(refusal)}, refusal.status, headers)
        except InputError as error:
            self._send_json({"error": str(error)}, HTTPStatus.BAD_REQUEST)
        except RtcolorError as error:
            self._fail(str(error))
        except Exception as error:
            self._fail(f"rtcolor failed: {error!r}")

    def _path_and_query(self) -> tuple[str, _Query]:
        try:
            address = urlsplit(self.path)
        except ValueError:
            raise InputError("that is no address") from None
        return address.path, dict(parse_qsl(address.query))

    def _fail(self, cause: str) -> None:
        """Tells the log, and the viewer if no answer has begun, that a route has failed."""
        self.server.report_failure(cause)
        if self._has_begun_answer:
            self.close_connection = True
        else:
            self._send_json({"error": cause}, HTTPStatus.INTERNAL_SERVER_ERROR)

    def _get(self, path: str, query: _Query) -> None:
        if path in _FILES:
            self.server.access.require_visitor(self.headers)
        else:
            self.server.access.require_viewer(self.headers, query.get("token"))
        views = self.server.views
        if path == "/status.json":
            self._send_status()
        elif path == "/webcams.json":
            self._send_json(views.webcams())
        elif path == "/frame.jpg":
            jpeg = self._jpegs_for(query).after(query.get("after"))
            self._send_picture("image/jpeg", jpeg.data, {"Picture-Number": jpeg.number})
        elif path == "/stream.mjpg":
            self._send_stream(self._jpegs_for(query))
        elif path == "/snapshot.png":
            self._send_picture("image/png", views.snapshot())
        elif path == "/plot.png":
            self._send_picture("image/png", views.plot())
        elif path in _FILES:
            kind, read = _FILES[path]
            self._send(f"{kind}; charset=utf-8", read(), {"Content-Security-Policy": _CONTENT_POLICY})
        elif path == "/control":
            raise Refusal(HTTPStatus.METHOD_NOT_ALLOWED, "commands are sent by POST")
        else:
            raise Refusal(HTTPStatus.NOT_FOUND, "there is no such page")

    def _jpegs_for(self, query: _Query) -> JpegView:
        view = query.get("view", "corrected")
        require_choice("view", view, self.server.views.jpegs)
        return self.server.views.jpegs[view]

    def _post(self, path: str, query: _Query) -> None:
        body = self._read_body()  # first, or a refusal could be lost in a reset of the connection
        self.server.access.require_owner(self.headers)
        if path != "/control":
            raise Refusal(HTTPStatus.NOT_FOUND, "commands go to /control")
        if body is None:
            raise Refusal(HTTPStatus.BAD_REQUEST, f"a command needs a Content-Length, of at most {_MOST_BODY_BYTES}")
        carry_out(body, self.server.commands)
        self._send_status()

    def _send_status(self) -> None:
        self._send_json(self.server.views.status() | {"may_control": self.server.access.has_token(self.headers)})

    def _read_body(self) -> bytes | None:
        """Returns the request's body, or None if its length is not given or is too great."""
        length = self.headers.get("Content-Length", "")
        if not length.isdecimal() or len(length) > 9 or int(length) > _MOST_BODY_BYTES:
            return None
        with _using_the_connection():
            return self.rfile.read(int(length))

    def _send_json(
        self, data: object, status: HTTPStatus = HTTPStatus.OK, headers: dict[str, str] | None = None
    ) -> None:
        # With no "<" in it, a name stays text even where a client takes this for HTML.
        text = json.dumps(data).replace("<", "\\u003c")
        self._send("application/json", text.encode(), headers, status)

    def _send_stream(self, jpegs: JpegView) -> None:
        """Sends Motion JPEG until the viewer leaves. While no frame comes, the last is repeated twice a second."""
        self._send_head(HTTPStatus.OK, f"multipart/x-mixed-replace; boundary={_BOUNDARY}", {"Connection": "close"})
        if hasattr(socket, "TCP_NOTSENT_LOWAT"):  # or seconds of old pictures would queue up for a slow viewer
            with suppress(OSError):
                self.connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, _MOST_UNSENT_BYTES)
        boundary = f"--{_BOUNDARY}\r\n".encode()
        self._write(boundary)
        number = ""
        while not self.server.is_closed:
            jpeg = jpegs.after(number)
            number = jpeg.number
            if jpeg.data:
                head = f"Content-Type: image/jpeg\r\nContent-Length: {len(jpeg.data)}\r\n\r\n".encode()
                # The next boundary goes at once, as some viewers show a picture only when they see it.
                self._write(head + jpeg.data + b"\r\n" + boundary)
            elif self._viewer_has_left():  # with nothing to send, no write would tell
                return

    def _viewer_has_left(self) -> bool:
        readable, _, _ = select.select([self.connection], [], [], 0)
        with _using_the_connection():
            return bool(readable) and not self.connection.recv(_MOST_BODY_BYTES)

    def _send_picture(self, kind: str, data: bytes, headers: dict[str, str] | None = None) -> None:
        if not data:
            raise Refusal(HTTPStatus.SERVICE_UNAVAILABLE, "there is no picture yet")
        self._send(kind, data, headers)

    def _send(
        self, kind: str, body: bytes, headers: dict[str, str] | None = None, status: HTTPStatus = HTTPStatus.OK
    ) -> None:
        self._send_head(status, kind, {"Content-Length": str(len(body)), **(headers or {})})
        self._write(body)

    def _send_head(self, status: HTTPStatus, kind: str, headers: dict[str, str]) -> None:
        self._has_begun_answer = True
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.send_header("Cache-Control", "no-store")
        for name, value in headers.items():
            self.send_header(name, value)
        with _using_the_connection():
            self.end_headers()

    def _write(self, data: bytes) -> None:
        with _using_the_connection():
            self.wfile.write(data)
