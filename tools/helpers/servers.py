"""Network cameras on loopback, as small as they can be. The password is made up."""

import io
import socket
import threading
from contextlib import contextmanager, suppress

import numpy as np
from PIL import Image

SECRET = "made-up-word"
MULTIPART = b"HTTP/1.1 200 OK\r\nContent-Type: multipart/x-mixed-replace; boundary=next\r\n\r\n"


def picture(format="JPEG", level=120, **options):
    noise = np.random.default_rng(0).integers(-9, 9, (48, 64, 3))
    data = io.BytesIO()
    Image.fromarray((level + noise).astype(np.uint8)).save(data, format, **options)
    return data.getvalue()


def part(jpeg):
    return b"--next\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%s\r\n" % (len(jpeg), jpeg)


def whole(body, kind="application/octet-stream"):
    head = f"HTTP/1.1 200 OK\r\nContent-Type: {kind}\r\nConnection: close\r\nContent-Length: {len(body)}\r\n\r\n"
    return head.encode() + body


def repeating(head, piece, period=0.03):
    def answer(connection, request, stop):
        connection.sendall(head + piece)
        while not stop.wait(period):
            connection.sendall(piece)

    return answer


def once(data):
    return lambda connection, request, stop: connection.sendall(data)


@contextmanager
def serving(answer):
    """Calls `answer(connection, request, stop)` for each client. Gives the host and port, and the requests so far."""
    stop = threading.Event()
    requests = []

    def serve(connection):
        with connection, suppress(OSError):
            request = connection.recv(8192).decode("latin-1")
            requests.append(request)
            answer(connection, request, stop)

    def accept():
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
def refusing():
    """Gives a host and port that are bound, and refuse every caller."""
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{bound.getsockname()[1]}"
