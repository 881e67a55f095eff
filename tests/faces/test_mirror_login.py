"""A login in HF_ENDPOINT, with servers of our own."""

import base64
import hashlib
import logging

import pytest

from rtcolor.errors import DeviceError
from rtcolor.faces import model
from tools.helpers.servers import SECRET, once, refusing, serving, whole

WEIGHTS = b"weights"
LOGIN = f"me%40home:{SECRET}%2F%C3%A4"
HEADER = "Authorization: Basic " + base64.b64encode(f"me@home:{SECRET}/ä".encode()).decode()


@pytest.fixture(autouse=True)
def nothing_cached(monkeypatch, tmp_path, caplog):
    caplog.set_level(logging.INFO, "rtcolor")
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.delenv(model.VARIABLE, raising=False)
    monkeypatch.setattr(model, "_SHA256", hashlib.sha256(WEIGHTS).hexdigest())


def redirection(place):
    return f"HTTP/1.1 302 Found\r\nLocation: {place}\r\nContent-Length: 0\r\n\r\n".encode()


def test_it_goes_to_the_mirror_through_its_redirections_and_to_no_other_server(monkeypatch, caplog):
    def mirror(connection, request, stop):
        if request.startswith("GET /moved "):
            connection.sendall(redirection(f"http://{store}/stored"))
        else:
            connection.sendall(redirection("/moved"))

    with serving(once(whole(WEIGHTS))) as (store, to_store), serving(mirror) as (host, to_mirror):
        monkeypatch.setenv("HF_ENDPOINT", f"http://{LOGIN}@{host}/hub/")
        assert model.face_model() == WEIGHTS
    assert [HEADER in request for request in to_mirror] == [True, True]
    assert ["Authorization" in request for request in to_store] == [False]
    assert f"from http://{host}/hub/opencv/" in caplog.text
    assert SECRET not in caplog.text


def test_one_that_is_refused_is_not_shown_even_if_the_server_repeats_it(monkeypatch):
    with serving(once(f"HTTP/1.1 401 Not {SECRET}\r\n\r\n".encode())) as (host, _):
        monkeypatch.setenv("HF_ENDPOINT", f"http://{LOGIN}@{host}")
        with pytest.raises(DeviceError, match="401 Unauthorized") as raised:
            model.face_model()
    assert SECRET not in str(raised.value)


@pytest.mark.parametrize(
    "start", [f"http://me:{SECRET}", f"http://me:{SECRET}/b", f"http://me:{SECRET}#b", f"me:{SECRET}", SECRET]
)
def test_no_failure_shows_it_however_it_is_mistyped(monkeypatch, caplog, start):
    with refusing() as host:
        monkeypatch.setenv("HF_ENDPOINT", f"{start}@{host}")
        with pytest.raises(DeviceError, match="/opencv/face_detection_yunet/") as raised:
            model.face_model()
    assert SECRET not in str(raised.value) + caplog.text


def test_an_at_sign_in_the_path_is_no_login(monkeypatch):
    with serving(once(whole(WEIGHTS))) as (host, requests):
        monkeypatch.setenv("HF_ENDPOINT", f"http://{host}/@team")
        assert model.face_model() == WEIGHTS
    assert requests[0].startswith("GET /@team/opencv/")
    assert "Authorization" not in requests[0]
