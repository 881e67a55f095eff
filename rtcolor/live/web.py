"""`--serve`: one web page with the live picture and the status.

A viewer asks for each picture once it has the last, and its own thread encodes it. So a slow one gets fewer
pictures, never old ones, and costs the loop nothing.
"""

import ipaddress
import json
import logging
import socket
import threading
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from socketserver import ThreadingTCPServer
from typing import Any
from urllib.parse import urlsplit

from rtcolor.errors import DeviceError
from rtcolor.live.meter import Meter
from rtcolor.stream.frame import CorrectedFrame
from rtcolor.stream.stream import Stream
from rtcolor.video.sinks.picture import encode_picture

_log = logging.getLogger(__name__)
_PAGE = Path(__file__).with_name("page.html")
_PATIENCE_SECONDS = 0.5
_MOST_CONNECTIONS = 64


class WebPage:
    def __init__(self, address: tuple[str, int], stream: Stream, meter: Meter) -> None:
        self._stream, self._meter = stream, meter
        self._encoding = threading.Lock()
        self._encoded: tuple[CorrectedFrame | None, bytes] = None, b""
        try:
            self._server = _Server(address, self)
        except OSError as error:
            raise DeviceError(f"cannot serve on {address[0]}:{address[1]} ({error.strerror}); try another") from None
        threading.Thread(target=self._server.serve_forever, args=(0.2,), name="rtcolor-web", daemon=True).start()
        host = f"[{address[0]}]" if ":" in address[0] else address[0]
        _log.info("serving at http://%s:%d/", host, self._server.server_address[1])

    def status(self) -> dict[str, object]:
        (fps, latency), last, stream = self._meter.recent(), self._meter.last, self._stream
        about = {"source": stream.source.name, "calibration": stream.corrector.calibration.name}
        return (last.as_dict() if last else {}) | about | {"fps": fps, "latency_ms": latency, "trouble": stream.trouble}

    def next_jpeg(self) -> bytes | None:
        """Of the next frame, or of the last if none comes soon."""
        frame = self._stream.frame_after(self._stream.latest, _PATIENCE_SECONDS)
        if frame is None:
            return None
        with self._encoding:
            if self._encoded[0] is not frame:
                self._encoded = frame, encode_picture(frame.pixels, "JPEG", quality=90)
            return self._encoded[1]

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()


class _Server(ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True
    request_queue_size = _MOST_CONNECTIONS

    def __init__(self, address: tuple[str, int], page: WebPage) -> None:
        self.address_family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
        super().__init__(address, _Handler)
        self.page = page
        self.local_only = _is_loopback(str(self.server_address[0]))
        self.places = threading.BoundedSemaphore(_MOST_CONNECTIONS)


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


class _Handler(BaseHTTPRequestHandler):
    server: _Server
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
        # Any site could point its own name at 127.0.0.1, and so watch the camera from the user's browser.
        if self.server.local_only and not _is_loopback(
            urlsplit(f"//{self.headers['Host'] or 'localhost'}").hostname or ""
        ):
            return self.send_error(HTTPStatus.FORBIDDEN, "Use localhost, or give --serve an address")
        match urlsplit(self.path).path:
            case "/":
                self._send("text/html; charset=utf-8", _PAGE.read_bytes())
            case "/status.json":
                # With no "<" in it, a name stays text even where a client takes this for HTML.
                self._send("application/json", json.dumps(self.server.page.status()).replace("<", "\\u003c").encode())
            case "/frame.jpg":
                jpeg = self.server.page.next_jpeg()
                self._send("image/jpeg", jpeg) if jpeg else self.send_error(HTTPStatus.SERVICE_UNAVAILABLE)
            case _:
                self.send_error(HTTPStatus.NOT_FOUND)
        return None

    def _send(self, kind: str, body: bytes) -> None:
        self.send_response(HTTPStatus.OK)
        headers = {"Content-Type": kind, "Content-Length": str(len(body)), "Cache-Control": "no-store"}
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *arguments: Any) -> None:
        """A line for every picture would bury the messages that matter."""
