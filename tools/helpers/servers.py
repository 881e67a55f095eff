"""Network cameras on loopback, as small as they can be. The password is made up."""

import io
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from PIL import Image

SECRET = "made-up-word"
MULTIPART = b"HTTP/1.1 200 OK\r\nContent-Type: multipart/x-mixed-replace; boundary=next\r\n\r\n"

Answer = Callable[[socket.socket, str, threading.Event], None]
"""It gets a client's connection and request, and an event that is set when the server stops."""


def picture(format: str = "JPEG", level: int = 120, **options: Any) -> bytes:
    noise = np.random.default_rng(0).integers(-9, 9, (48, 64, 3))
    data = io.BytesIO()
    Image.fromarray((level + noise).astype(np.uint8)).save(data, format, **options)
    return data.getvalue()


def part(jpeg: bytes) -> bytes:
    return b"--next\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%s\r\n" % (len(jpeg), jpeg)


def whole(body: bytes, kind: str = "application/octet-stream") -> bytes:
    head = f"HTTP/1.1 200 OK\r\nContent-Type: {kind}\r\nConnection: close\r\nContent-Length: {len(body)}\r\n\r\n"
    return head.encode() + body


def repeating(head: bytes, piece: bytes, period: float = 0.03) -> Answer:
    def answer(connection: socket.socket, request: str, stop: threading.Event) -> None:
        connection.sendall(head + piece)
        while not stop.wait(period):
            connection.sendall(piece)

    return answer


def once(data: bytes) -> Answer:
    return lambda connection, request, stop: connection.sendall(data)


@contextmanager
def serving(answer: Answer) -> Iterator[tuple[str, list[str]]]:
    """Calls `answer(connection, request, stop)` for each client. Gives the host and port, and the requests so far."""
    stop = threading.Event()
    requests: list[str] = []

    def serve(connection: socket.socket) -> None:
        with connection, suppress(OSError):
            request = connection.recv(8192).decode("latin-1")
            requests.append(request)
            answer(connection, request, stop)

    def accept() -> None:
        while not stop.is_set():
            with suppress(TimeoutError):
                connection, _ = listener.accept()
                threading.Thread(target=serve, args=[connection], daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(0.02)
        thread = threading.Thread(target=accept)
        thread.start()
        try:
            yield f"127.0.0.1:{listener.getsockname()[1]}", requests
        finally:
            stop.set()
            thread.join()


@contextmanager
def refusing() -> Iterator[str]:
    """Gives a host and port that are bound, and refuse every caller."""
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{bound.getsockname()[1]}"
