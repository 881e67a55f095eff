"""The page as a control panel, and the route behind it."""

import json
import re
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import cv2
import numpy as np
import pytest

from rtcolor import Corrector, Stream
from rtcolor.color.transfer import encode_srgb
from rtcolor.live.player import Player
from rtcolor.live.web.server import Server
from tests import support
from tools.helpers.browser import browser

COLOURS = np.array([[(70, 110, 150), (60, 150, 70)], [(150, 70, 200), (0, 0, 0)]], np.uint8)
PICTURE = cv2.resize(COLOURS, (640, 480), interpolation=cv2.INTER_NEAREST)


def ask(port, path, body=None, **headers):
    with closing(HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
        body = json.dumps(body) if isinstance(body, dict) else body
        connection.request(
            "GET" if body is None else "POST", path, body, {k.replace("_", "-"): v for k, v in headers.items()}
        )
        response = connection.getresponse()
        data = response.read()
    is_json = response.headers["Content-Type"] == "application/json"
    return response.status, json.loads(data) if is_json else cv2.imdecode(np.frombuffer(data, "u1"), cv2.IMREAD_COLOR)


@contextmanager
def serving(host="127.0.0.1", picture=PICTURE, **controls):
    """Serves one frame, and gives the port."""
    with Stream([picture], calibration="webcam", **controls) as stream:
        player = Player(stream)
        player.publisher.publish(player.loop.poll(0))
        with closing(Server((host, 0), player.publisher, player.commands, player.meter)) as server:
            yield server.server_address[1]


@pytest.fixture
def port(here):
    with serving() as port:
        yield port


def spots(picture):
    return picture[120::240, 160::320].astype(int)


def wanted(status):
    corrector = Corrector("webcam", **{name: status[name] for name in ("model", "strength", "warmth")})
    corrector.lock(white=status["white"])
    return spots(corrector.process(PICTURE))


def test_each_command_shows_in_the_answer_and_the_picture(port):
    automatic = ask(port, "/status.json")[1]
    for command, shown in [
        ({"lock": True}, {"locked": True, "white": automatic["white"]}),
        ({"kelvin": 3000, "model": "linear"}, {"locked": True, "kelvin": 3000, "model": "linear"}),
        ({"strength": 0.5, "warmth": -20}, {"kelvin": 3000, "strength": 0.5, "warmth": -20}),
        ({"lock": False}, {"locked": False, "white": automatic["white"]}),
        ({"grey": [0.2, 0.2], "lock": True, "strength": 1, "warmth": 0, "remember": False}, {"locked": True}),
    ]:
        code, status = ask(port, "/control", command)
        assert (code, status) == (200, status | shown) == ask(port, "/status.json")
        picture = spots(ask(port, "/frame.jpg?after=0")[1])
        assert np.abs(picture - wanted(status)).max() <= 2
    assert np.ptp(picture[0, 0]) <= 2
    assert np.abs(spots(ask(port, "/frame.jpg?view=original")[1]) - COLOURS).max() <= 2
    assert (spots(ask(port, "/snapshot.png")[1]) == wanted(status)).all()
    assert ask(port, "/frame.jpg?view=other")[0] == 400


def test_a_bad_command_names_its_cause_and_changes_nothing(port):
    before = ask(port, "/status.json")
    faults = [{"strength": 2}, {"strength": "1"}, {"strength": None}, {"strength": True}, {"strength": 10**400}]
    faults += [{"lock": 1}, {"lock": False}, {"model": "cubic"}, {"grey": [2, 0]}, {"grey": [0.2, 0.2]}, {"hue": 1}]
    causes = [(json.dumps({"warmth": 9, "kelvin": 3000} | fault), *fault) for fault in faults]
    causes += [('{"kelvin": 5}', "kelvin|temperature"), ('{"warmth": 9, "grey": [0.9, 0.9]}', "too dark")]
    causes += [('{"kelvin": 3000, "remember": true}', "only for a camera"), ('{"warmth": NaN}', "NaN")]
    causes += [("", "JSON"), ("[1]", "object"), ("[" * 999, "nested"), (b"\xff", "utf-8"), (" " * 5000, "Length")]
    for body, cause in causes:
        code, answer = ask(port, "/control", body)
        assert (code, bool(re.search(cause, answer["error"]))) == (400, True), (body, answer)
        assert ask(port, "/status.json") == before


def test_another_site_cannot_send_a_command(port):
    own = f"http://127.0.0.1:{port}"
    for headers in [
        *({"Origin": origin} for origin in ("http://127.0.0.1:1", "http://site.example", "null", own + "0")),
        {"Sec_Fetch_Site": "same-site"},
        {"Content_Type": "text/plain"},
        {"Host": "site.example", "Origin": "http://site.example"},
    ]:
        assert ask(port, "/control", {"warmth": 9}, **headers)[0] == 403
    assert ask(port, "/control?warmth=9")[0] == 405
    assert ask(port, "/control", {}, Origin=own)[1]["warmth"] == 0


def test_nor_can_its_page_in_chromium(port, here):
    (here / "index.html").write_text("<body>")
    address = f"http://127.0.0.1:{port}/"
    with ThreadingHTTPServer(("127.0.0.1", 0), SimpleHTTPRequestHandler) as site, browser() as open_page:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        page = open_page(f"http://127.0.0.1:{site.server_address[1]}/")
        for options in 'mode: "no-cors"', 'headers: {"Content-Type": "application/json"}':
            page.run(
                f"""fetch("{address}control", {{method: "POST", body: '{{"warmth": 9}}', {options}}}).catch(() => 0)"""
            )
        page.run(f"""document.body.innerHTML = '<iframe src="{address}" width=1000 height=700></iframe>'""")
        support.wait_for(lambda: (np.abs(page.screenshot() - COLOURS[0, 1].astype(int)).max(axis=2) < 4).sum() > 1000)
        page.click("iframe", 0.1, 0.4)
        page.run("new Promise(done => setTimeout(done, 500))")
        site.shutdown()
    status = ask(port, "/status.json")[1]
    assert (status["warmth"], status["locked"]) == (0, False)


def test_off_loopback_a_command_takes_the_token(here, caplog):
    caplog.set_level("INFO", "rtcolor")
    with serving("0.0.0.0") as port:
        (token,) = re.findall(r"#token=(\S+)", caplog.text)
        for headers in {}, {"Authorization": "Bearer é"}, {"Authorization": token}:
            assert ask(port, "/control", {"warmth": 9}, **headers)[0] == 401
            assert not ask(port, "/status.json", **headers)[1]["may_control"]
        assert token not in str(ask(port, "/status.json"))
        assert ask(port, "/control", {"warmth": 9}, Authorization=f"Bearer {token}")[1]["warmth"] == 9


def test_a_reset_gives_what_the_run_was_given(here):
    with serving(warmth=7) as port:
        status = ask(port, "/control", {"warmth": 20, "contrast": 1.2, "kelvin": 3000})[1]
        assert status["changed"] == ["warmth", "contrast"]
        status = ask(port, "/control", {"reset": ["warmth"]})[1]
        assert (status["warmth"], status["changed"], status["locked"]) == (7, ["contrast"], True)
        status = ask(port, "/control", {"reset": True, "tint": 0.1})[1]
        assert (status["changed"], status["locked"]) == (["tint"], False)
        assert "control to reset" in ask(port, "/control", {"reset": ["hue"]})[1]["error"]


def test_the_bypass_gives_the_picture_as_it_came(here):
    with serving(warmth=30, auto_tone=True, denoise=1, saturation=0) as port:
        corrected = ask(port, "/snapshot.png")[1]
        ask(port, "/control", {"bypass": True})
        assert np.array_equal(ask(port, "/snapshot.png")[1], PICTURE)
        ask(port, "/control", {"bypass": False})
        assert np.abs(spots(ask(port, "/snapshot.png")[1]) - spots(corrected)).max() <= 1


@pytest.mark.parametrize("rgb", [(230, 120, 30), (200, 40, 40), (60, 160, 70), (40, 70, 190), (225, 205, 50)])
def test_a_coloured_thing_is_not_taken_for_grey(here, rgb):
    picture = np.full((120, 160, 3), 150, np.uint8)
    picture[:50, :50] = rgb[::-1]
    with serving(picture=picture) as port:
        for command in {"grey": [0.1, 0.1]}, {"mark_grey": [0.05, 0.05, 0.2, 0.2]}:
            assert "that is not grey" in ask(port, "/control", command)[1]["error"]


@pytest.mark.parametrize("cast", [(1, 0.45, 0.1), (0.08, 0.7, 1), (0.7, 0.25, 1)], ids=["candle", "sea", "stage"])
def test_a_grey_is_taken_under_any_cast_that_the_whole_picture_has(here, cast):
    surfaces = np.random.default_rng(0).uniform(0.1, 0.5, (6, 8, 3))
    surfaces[0, 0] = 0.4
    picture = np.rint(255 * encode_srgb(surfaces * cast[::-1])).astype(np.uint8).repeat(20, 0).repeat(20, 1)
    with serving(picture=picture) as port:
        assert ask(port, "/control", {"grey": [0.05, 0.05]})[0] == 200


def test_ten_viewers_share_one_encoding_and_a_stalled_one_holds_none_up(port):
    def number(_):
        with closing(HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
            connection.request("GET", "/frame.jpg?after=0")
            return connection.getresponse().headers["Picture-Number"]

    number(0)  # or the stalled viewer could still be encoding the first picture after a change
    with socket.create_connection(("127.0.0.1", port)) as stalled, ThreadPoolExecutor(9) as viewers:
        stalled.sendall(b"GET /frame.jpg?after=0 HTTP/1.1\r\n\r\n" * 2000)
        for warmth in range(3):
            ask(port, "/control", {"warmth": warmth})
            assert len(set(viewers.map(number, range(9)))) == 1
