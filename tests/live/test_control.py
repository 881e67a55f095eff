"""The page as a control panel, and the route behind it."""

import json
import re
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import cv2
import numpy as np
import pytest

from rtcolor import Corrector, Stream
from rtcolor.live.player import Player
from rtcolor.live.web.server import Server
from tests import support
from tools.helpers.browser import DESKTOP, PHONE, browser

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
def serving(host="127.0.0.1"):
    """Serves one frame of PICTURE, and gives the port."""
    with Stream([PICTURE], calibration="webcam") as stream:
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
        support.wait_for(
            lambda: np.abs(page.screenshot()[200, 150] - wanted(ask(port, "/status.json")[1])[0, 0]).max() < 4
        )
        page.click("iframe", 0.15, 0.3)
        page.run("new Promise(done => setTimeout(done, 500))")
        site.shutdown()
    status = ask(port, "/status.json")[1]
    assert (status["warmth"], status["locked"]) == (0, False)


def test_off_loopback_a_command_takes_the_token(here, caplog):
    caplog.set_level("INFO", "rtcolor")
    with serving("0.0.0.0") as port, browser() as open_page:
        (token,) = re.findall(r"#token=(\S+)", caplog.text)
        for headers in {}, {"Authorization": "Bearer é"}, {"Authorization": token}:
            assert ask(port, "/control", {"warmth": 9}, **headers)[0] == 401
        assert token not in str(ask(port, "/status.json"))
        assert ask(port, "/control", {"warmth": 9}, Authorization=f"Bearer {token}")[1]["warmth"] == 9
        open_page(f"http://127.0.0.1:{port}/").until("!document.getElementById('sign-in').hidden")
        page = open_page(f"http://127.0.0.1:{port}/#token={token}")
        page.until("!location.hash")
        page.click("label:has([value=linear])")
        support.wait_for(lambda: ask(port, "/status.json")[1]["model"] == "linear")


@pytest.mark.parametrize("screen", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_every_control_in_chromium(port, here, screen):
    def on_screen():
        left, top, width, height = page.run(
            "{const b = picture.getBoundingClientRect(); [b.x, b.y, b.width, b.height]}"
        )
        return spots(cv2.resize(page.screenshot()[int(top) :, int(left) :][: int(height), : int(width)], (640, 480)))

    def takes_effect(holds):
        status = support.wait_for(lambda: holds(now := ask(port, "/status.json")[1]) and now, 20)
        support.wait_for(lambda: np.abs(on_screen() - wanted(status)).max() <= 3, 20)

    with browser() as open_page:
        other, page = (open_page(f"http://127.0.0.1:{port}/", screen) for _ in range(2))
        takes_effect(lambda now: True)
        assert page.run("document.documentElement.scrollWidth") == screen[0]
        assert page.run("(panel => panel.scrollWidth - panel.clientWidth)(document.querySelector('aside'))") == 0
        for place, holds in [
            (("label:has([name=lock][value=true])",), lambda now: now["locked"]),
            (("label:has([name=lock][value=false])",), lambda now: not now["locked"]),
            (("#frame", 0.2, 0.2), lambda now: now["locked"] and np.ptp(wanted(now)[0, 0]) <= 2),
            (("#frame", 0.6, 0.1, (0.9, 0.4)), lambda now: now["reference"] and np.ptp(wanted(now)[0, 1]) <= 2),
            (("label:has([value=region])",), lambda now: now["reference_state"] == "seen"),
            (
                ("#frame", 0.5, 0.9, (0.1, 0.6)),
                lambda now: now["region"] == pytest.approx([0.1, 0.6, 0.4, 0.3], abs=0.01),
            ),
            (("#clear",), lambda now: not now["reference"] and not now["region"]),
            (("#kelvin", 0.85), lambda now: now["kelvin"] > 6000),
            (("#strength", 0.4), lambda now: now["strength"] < 0.5),
            (("#warmth", 0.8), lambda now: now["warmth"] > 50),
            (("label:has([value=linear])",), lambda now: now["model"] == "linear"),
        ]:
            page.click(*place)
            takes_effect(holds)
        other.until("warmth.value > 50 && document.querySelector('[value=linear]').checked && plot.naturalWidth")
        corrected = on_screen()
        page.click("label:has([value=original])")
        support.wait_for(lambda: np.abs(on_screen() - COLOURS).max() <= 3, 20)
        page.click("label:has([value=split])")
        support.wait_for(lambda: np.abs(on_screen() - np.hstack([COLOURS[:, :1], corrected[:, 1:]])).max() <= 3, 20)
        page.click("#snapshot")
        saved = support.wait_for(lambda: list(here.glob("rtcolor-*.png")), 20)
        assert np.abs(spots(cv2.imread(str(saved[0]))) - corrected).max() <= 3
        hosts = page.run("performance.getEntriesByType('resource').map(it => new URL(it.name).host)")
        assert set(hosts) == {f"127.0.0.1:{port}"}


def test_by_keyboard_alone(port):
    with browser() as open_page:
        page = open_page(f"http://127.0.0.1:{port}/")
        page.until("picture.naturalWidth && kelvin.ariaValueText")
        page.press("Tab", *["ArrowLeft", "ArrowUp"] * 8, "Enter")
        support.wait_for(lambda: np.ptp(wanted(ask(port, "/status.json")[1])[0, 0]) <= 1, 20)
        page.press("Tab", "Tab", "Tab", "Home", "Tab", "Home", "Tab", "End")
        for _ in range(30):
            if page.until("[document.activeElement.name]") != ["model"]:
                page.press("Tab")
        page.press("ArrowRight")
        status = support.wait_for(lambda: (now := ask(port, "/status.json")[1])["model"] == "linear" and now, 20)
    assert (round(status["kelvin"]), status["strength"], status["warmth"]) == (2300, 0, 100)


def test_the_button_remembers_a_camera(here, config_folder):
    cv2.imwrite("view.png", PICTURE)
    port, webcam = support.free_port(), [sys.executable, support.ROOT / "tests/video/fake_opencv.py"]
    command = [*webcam, "run", "--warmth", 7, "--serve", port]
    with support.running(command, stderr=subprocess.PIPE, text=True) as process, browser() as open_page:
        next(line for line in process.stderr if "serving" in line)
        page = open_page(f"http://127.0.0.1:{port}/")
        page.until("!remember.hidden")
        page.click("#remember")
        page.until("notice.textContent.startsWith('Remembered')")
    assert [json.loads(path.read_text())["warmth"] for path in config_folder.glob("cameras/*")] == [7]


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
