"""Faces from the command line, the page, the window's keys and a camera's memory."""

import json
import shutil
from contextlib import closing

import cv2
import numpy as np
import pytest

from rtcolor import Stream
from rtcolor.controls.locks import WhiteLock
from rtcolor.live.player import Player
from rtcolor.live.web.server import Server
from rtcolor.live.window.keys import Keys
from tests import support
from tests.faces.drawing import NEUTRAL, SCREEN, Sitter, is_natural, luminance, scene
from tests.live.test_control import ask
from tests.video.fake_opencv import Hardware, System
from tools.helpers.browser import browser

pytestmark = pytest.mark.usefixtures("finder")
SITTER = Sitter(light=SCREEN)


@pytest.fixture
def player():
    with Stream([scene(SITTER)], layout="rgb") as stream:
        player = Player(stream)
        player.commands.change(lock=WhiteLock((1, 1)))
        player.publisher.publish(player.loop.poll(0))
        yield player


def cheek_on_show(player):
    return player.publisher.latest.upright()[SITTER.cheek][::-1]


def test_the_flags(cli):
    cv2.imwrite("in.png", scene(SITTER)[..., ::-1])
    cli("run", "in.png", "--white", "1,1", "--faces", "--fill", "0,5", "-o", "out.png")
    cheek = cv2.imread("out.png", cv2.IMREAD_COLOR_RGB)[SITTER.cheek]
    assert is_natural(cheek)
    assert luminance(cheek) > 1.15 * luminance(scene(SITTER)[SITTER.cheek])
    assert "--fill" in cli("run", "in.png", "--fill", "-1", "-o", "out.png", status=2).err


def test_the_keys(player):
    class NoWindow:
        toggle = toggle_fullscreen = None

    keys = Keys(NoWindow, player.publisher, player.commands, None, NoWindow)
    for key in "ai]][":
        keys.act(key, None)
    controls = player.publisher.balance.controls
    assert is_natural(cheek_on_show(player))
    assert controls.kept_skin
    assert controls.fill == 0.25
    for key in "ia":
        keys.act(key, None)
    assert player.publisher.balance.controls.kept_skin is None
    assert not is_natural(cheek_on_show(player))


def test_the_page_in_chromium(player, here):
    def box_of(selector):
        script = f"document.querySelector({selector!r})?.getBoundingClientRect().toJSON()"
        return page.until(script)

    def colour_in(box):
        row, column = np.array(SITTER.cheek) * box["width"] / scene().shape[1]
        return page.screenshot()[int(box["y"] + row), int(box["x"] + column), ::-1]

    with (
        closing(Server(("127.0.0.1", 0), player.publisher, player.commands, player.meter)) as server,
        browser() as visit,
    ):
        port = server.server_address[1]
        page = visit(f"http://127.0.0.1:{port}/")
        page.until("picture.naturalWidth")
        page.click("[name=faces]")
        page.click("#advanced summary")
        outline = box_of("#found span")
        frame = box_of("#picture")
        assert (outline["x"] + outline["width"] / 2 - frame["x"]) / frame["width"] == pytest.approx(0.5, abs=0.02)

        page.until("before.naturalWidth")
        before, after = box_of("#before"), box_of("#picture")
        assert before["right"] <= after["left"] or before["bottom"] <= after["top"]
        support.wait_for(lambda: is_natural(colour_in(box_of("#picture"))), 20)
        assert not is_natural(colour_in(box_of("#before")))

        page.click("#keep")
        page.until("keep.textContent.startsWith('Forget')")
        assert ask(port, "/status.json")[1]["keep_skin"] is True
        page.click("#keep")
        page.until("keep.textContent.startsWith('This')")
        page.click("label:has([name=region][value=people])")
        support.wait_for(lambda: ask(port, "/status.json")[1]["region"] == "people", 20)
        page.click("#fill", 0.5)
        support.wait_for(lambda: 0.9 < ask(port, "/status.json")[1]["fill"] < 1.1, 20)


def webcam_showing(monkeypatch, sitter):
    System("win32", Hardware(fps=300, picture=np.ascontiguousarray(scene(sitter)[..., ::-1]))).install(monkeypatch)


def test_how_you_look_is_remembered_for_the_camera(monkeypatch, cli):
    webcam_showing(monkeypatch, Sitter())
    with Stream(faces=True, calibration="video") as stream:
        next(stream)
        stream.corrector.keep_skin()
        Player(stream).commands.change(remember=True)

    webcam_showing(monkeypatch, Sitter(light=NEUTRAL / 2))
    with Stream(remembered=True) as stream:
        assert next(stream).pixels[SITTER.cheek][::-1] == pytest.approx(scene(Sitter())[SITTER.cheek], abs=4)
    assert "faces, how you look" in cli("cameras").out
    assert "overruled for this run: faces" in cli("run", "--frames", 1, "--no-window", "--no-faces").err


def test_region_people_is_remembered(monkeypatch, cli, config_folder):
    webcam_showing(monkeypatch, Sitter())
    cli("run", "--frames", 1, "--no-window", "--region", "people", "--remember")
    (path,) = (config_folder / "cameras").glob("*.json")
    assert json.loads(path.read_text())["version"] == 3
    assert "region people" in cli("cameras").out
    with Stream(remembered=True) as stream:
        assert stream.corrector.region == "people"


def test_a_version_1_file_moves_to_version_2_whole(monkeypatch, cli, config_folder):
    webcam_showing(monkeypatch, Sitter())
    path = config_folder / "cameras/webcam-46e6c9c711c1.json"
    path.parent.mkdir(parents=True)
    before = json.loads((support.ROOT / "tests/stream/camera-version-1.json").read_text())
    path.write_text(json.dumps(before | {"fill": "the owner's own"}))
    cli("run", "--frames", 1, "--no-window", "--fill", 1, "--remember")
    assert json.loads(path.read_text()) == before | {"version": 2, "fill": 1, "fill_of_version_1": "the owner's own"}


def test_a_version_2_file_opens(monkeypatch, cli, config_folder):
    """This file is never regenerated: every later release must open it."""
    webcam_showing(monkeypatch, Sitter())
    (config_folder / "cameras").mkdir(parents=True)
    shutil.copy(support.ROOT / "tests/stream/camera-version-2.json", config_folder / "cameras/webcam-46e6c9c711c1.json")
    (camera,) = json.loads(cli("cameras", "--json").out)
    wanted = {"calibration": "video", "strength": 0.8, "faces": True, "fill": 0.5, "kept_skin": [0.5, 0.31, 0.22]}
    assert wanted.items() <= camera["remembered"].items()
