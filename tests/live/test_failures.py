"""A route that fails is answered and logged. A viewer who leaves is neither."""

import socket

import pytest

from rtcolor.live.web.views import Views
from tests.live.test_control import ask, serving


@pytest.mark.parametrize("kind", [ValueError, OSError, BrokenPipeError, KeyError])
def test_a_failing_route(kind, monkeypatch, caplog):
    def fail(views):
        raise kind("it broke")

    monkeypatch.setattr(Views, "plot", fail)
    with serving() as port:
        for _ in range(3):
            status, answer = ask(port, "/plot.png")
            assert status == 500
            assert "it broke" in answer["error"]
        assert ask(port, "/status.json")[0] == 200
    assert caplog.text.count("it broke") == 1


def test_a_viewer_who_leaves_or_is_no_browser(caplog, capfd):
    with serving() as port:
        with socket.create_connection(("127.0.0.1", port)) as viewer:
            viewer.sendall(b"GET /stream.mjpg HTTP/1.1\r\n\r\n")
            assert viewer.recv(12) == b"HTTP/1.1 200"
        with socket.create_connection(("127.0.0.1", port)) as viewer:
            viewer.sendall(b"GET http://[ HTTP/1.1\r\n\r\n")
            assert viewer.recv(12) == b"HTTP/1.1 400"
        assert ask(port, "/status.json", Host="[")[0] == 403
        assert ask(port, "/frame.jpg")[0] == 200
    assert "could not be answered" not in caplog.text
    assert "Traceback" not in capfd.readouterr().err
