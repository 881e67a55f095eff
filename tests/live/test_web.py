import http.client
import json
import socket
import struct
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import cv2
import numpy as np
import pytest

from rtcolor.live.web import server
from tests import support

NAME = "<b>bold<i>.png"


def get(port, path, **headers):
    with suppress(OSError):
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=30)
        connection.request("GET", path, headers=headers)
        response = connection.getresponse()
        return response.status, response.read()
    return None


@contextmanager
def serving(*options):
    noise = np.random.default_rng(0).integers(-20, 20, (720, 1280, 1))
    cv2.imwrite(NAME, (np.array((40, 120, 200)) + noise).astype(np.uint8))
    port, identity = support.free_port(), support.identity_file(".")
    command = [
        *support.RTCOLOR,
        "run",
        NAME,
        "-c",
        identity,
        "--white",
        "1,1",
        "--serve",
        port,
        "--log",
        "log",
        *options,
    ]
    with support.running(command) as process:
        support.wait_for(lambda: support.read_log("log"))
        yield port
        process.terminate()
        assert process.wait(30) == 0


def test_a_name_stays_text_on_the_page(here):
    with serving() as port:
        address, wait = f"http://127.0.0.1:{port}/", "--virtual-time-budget=1500"
        page = support.chromium(address, wait, "--dump-dom")
    assert "6500 K · locked" in page
    assert "&lt;b&gt;bold&lt;i&gt;.png" in page


def test_it_is_for_this_machine_alone_and_serves_only_its_own_routes(here):
    with serving() as port:
        assert f"0100007F:{port:04X} 00000000:0000 0A" in Path("/proc/net/tcp").read_text()
        assert get(port, "/frame.jpg", Host="elsewhere.example")[0] == 403
        assert get(port, "/../identity.json")[0] == 404
        assert json.loads(get(port, "/status.json")[1])["white"] == [1, 1]


def test_slow_and_vanished_viewers_hold_nothing_up(here):
    with serving("--loop") as port:
        viewers = [socket.create_connection(("127.0.0.1", port)) for _ in range(4)]
        for viewer in viewers:
            viewer.sendall(b"GET /frame.jpg HTTP/1.1\r\nHost: localhost\r\n\r\n" * 200)  # and never reads
        viewers[0].setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        viewers[0].close()
        support.wait_for(lambda: len(support.read_log("log")) > 120)
        assert get(port, "/frame.jpg")[1].startswith(b"\xff\xd8")
        for viewer in viewers:
            viewer.close()


def test_a_port_in_use(cli):
    cv2.imwrite("in.png", np.zeros((8, 8, 3), np.uint8))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "cannot serve" in cli("run", "in.png", "--serve", taken.getsockname()[1], status=1).err


def test_ffmpeg_reads_the_motion_jpeg_stream_even_of_a_still_picture(here):
    with serving() as port:
        reading = "-analyzeduration", 1, "-probesize", 32, "-i", f"http://127.0.0.1:{port}/stream.mjpg"
        pixels = support.ffmpeg(*reading, "-frames:v", 2, "-s", "1x1", "-pix_fmt", "bgr24", "-f", "rawvideo", "-")
        assert get(port, "/stream.mjpg?view=other")[0] == 400
        assert get(port, "/stream.mjpg", Host="elsewhere.example")[0] == 403
    assert list(pixels) == pytest.approx([40, 120, 200] * 2, abs=5)


@pytest.mark.parametrize(("platform", "option"), [("linux", socket.SO_REUSEADDR), ("win32", -5)])
def test_on_windows_the_port_is_held_alone(monkeypatch, platform, option):
    monkeypatch.setattr(server, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(socket, "SO_EXCLUSIVEADDRUSE", -5, raising=False)  # Winsock's value
    unbound = server.Server.__new__(server.Server)
    unbound.socket = Mock()
    unbound.server_address = "127.0.0.1", 0
    unbound.server_bind()
    unbound.socket.setsockopt.assert_called_once_with(socket.SOL_SOCKET, option, 1)
