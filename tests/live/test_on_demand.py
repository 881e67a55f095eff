"""`--on-demand` on a simulated webcam. tests/video/test_calls.py has it on the real drivers."""

import gc
import json
import logging
import socket
import sys
import urllib.error
import urllib.parse
import urllib.request
import weakref
from contextlib import contextmanager

import cv2
import numpy as np
import pytest

from rtcolor.live.on_demand import card, demand
from rtcolor.live.web.token import lasting_token, stored_token, token_path
from rtcolor.stream.memory import CameraMemory, Remembered
from tests import support
from tests.stream.webcam import SIZE, room
from tools.helpers.standby import IDENTITY, Desk, holding, standing_by

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


@pytest.fixture
def desk(here, monkeypatch):
    monkeypatch.setattr(demand, "LINGER_SECONDS", 0.3)
    return Desk(room())


@contextmanager
def no_garbage_collection():
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def is_card(picture, headline=card.STARTING):
    return np.array_equal(picture, card.draw_card(headline, SIZE))


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def ask(port, route, token=None, body=None):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    data = json.dumps(body).encode() if body else None
    try:
        with urllib.request.urlopen(urllib.request.Request(f"http://127.0.0.1:{port}{route}", data, headers)) as answer:
            return answer.status, answer.read()
    except urllib.error.HTTPError as error:
        return error.code, error.read()


def test_a_call_never_waits_for_the_collector_to_look_through_what_numba_made(desk):
    with standing_by(desk, "node") as player:
        support.wait_for(lambda: player.is_ready)
        assert gc.get_freeze_count() > 10 * len(gc.get_objects())
    assert gc.get_freeze_count() == 0


def test_each_call_starts_afresh_and_leaves_nothing_behind(desk):
    with standing_by(desk, "node") as player:
        records = []
        player.meter.observers.append(records.append)
        for kelvin in 3000, 6500:
            desk.light(kelvin)
            records.clear()
            with holding("node", mapped=True):
                support.wait_for(lambda: records)
                assert desk.controls.values["white_balance_automatic"] == 0
                assert abs(1e6 / records[0].light.kelvin - 1e6 / kelvin) < 40
                assert not records[0].locked
                player.commands.change(lock=player.commands.present_lock(), warmth=5)
            support.wait_for(lambda: not desk.is_open and not player.loop.pipeline.controls.locked)
            assert desk.controls.values == {"white_balance_automatic": 1, "white_balance_temperature": 4000}
            assert all(is_card(picture) for picture in desk.shown)
            assert player.publisher.latest is None
            assert player.loop.pipeline.controls.warmth == 5
    assert desk.openings == 2
    assert is_card(desk.shown[-1], card.STOPPED)


@pytest.mark.parametrize("is_unplugged", [False, True])
def test_a_calls_camera_and_decoder_are_freed_without_the_garbage_collector(desk, caplog, is_unplugged):
    caplog.set_level(logging.ERROR, "rtcolor")  # pytest keeps each warning, and through its traceback the camera
    desk.code = "MJPG"
    with standing_by(desk, "node") as player, no_garbage_collection():
        with holding("node", mapped=True):
            support.wait_for(lambda: desk.live_since)
            camera = weakref.ref(player.loop.source)
            if is_unplugged:
                desk.trouble = "/dev/video0: it was unplugged"
                support.wait_for(lambda: not desk.live_since)
        support.wait_for(lambda: camera() is None)
        assert not desk.is_open


def test_the_card_says_why_there_is_no_picture_until_it_comes(desk):
    desk.trouble = "/dev/video0: another program is using it"
    with standing_by(desk, "node"), holding("node", mapped=True):
        support.wait_for(lambda: is_card(desk.shown[-1], card.BUSY))
        desk.trouble = None
        support.wait_for(lambda: desk.live_since)
        desk.trouble = "/dev/video0: the camera is unplugged"
        support.wait_for(lambda: is_card(desk.shown[-1], card.UNPLUGGED))
        desk.trouble = None
        support.wait_for(lambda: desk.live_since)


def test_the_card_is_repeated_while_the_webcam_is_slow_to_open_and_never_among_its_frames(desk):
    desk.may_open.clear()
    with standing_by(desk, "node") as player, holding("node", mapped=True):
        try:
            enough_cards = desk.cards_shown + 10
            support.wait_for(lambda: desk.cards_shown > enough_cards, 20)
        finally:
            desk.may_open.set()
        support.wait_for(lambda: desk.live_since)
        cards_before = desk.cards_shown
        support.wait_for(lambda: player.meter.frames_added > 15)
        assert desk.cards_shown == cards_before


def test_only_the_token_wakes_the_webcam_or_sees_it(desk):
    port = support.free_port()
    with standing_by(desk, "node", port) as player:
        token = stored_token()
        for route in "/frame.jpg", "/snapshot.png", "/stream.mjpg", "/plot.png", "/status.json", "/frame.jpg?token=é":
            route = urllib.parse.quote(route, "/?=")
            assert ask(port, route)[0] == ask(port, route, "wrong")[0] == 401
        assert ask(port, "/control", body={"warmth": 9})[0] == 401
        assert ask(port, "/")[0] == ask(port, "/status.json", token)[0] == 200
        assert desk.openings == 0

        status, png = ask(port, f"/snapshot.png?token={token}")
        assert status == 200
        assert cv2.imdecode(np.frombuffer(png, np.uint8), cv2.IMREAD_COLOR).shape == desk.picture.shape
        assert ask(port, "/frame.jpg", token)[0] == 200
        assert ask(port, "/control", token, {"warmth": 7, "remember": True})[0] == 200
        assert CameraMemory(IDENTITY).recall().controls["warmth"] == 7

        support.wait_for(lambda: not desk.is_open and player.publisher.latest is None)
        desk.trouble = "/dev/video0: the camera is unplugged"
        assert ask(port, "/frame.jpg?after=0", token)[0] == 503  # and not the last call's picture


def test_a_stream_counts_as_watching_until_its_viewer_leaves_even_with_no_picture(desk):
    port = support.free_port()
    with standing_by(desk, "node", port) as player:
        address = f"http://127.0.0.1:{port}/stream.mjpg?token={stored_token()}"
        with urllib.request.urlopen(address) as stream:
            assert b"image/jpeg" in stream.read(100)
        support.wait_for(lambda: not desk.is_open)
        desk.trouble = "/dev/video0: another program is using it"
        with urllib.request.urlopen(address):
            support.wait_for(lambda: player.publisher.trouble)
        support.wait_for(lambda: player.publisher.trouble is None)


def test_calls_go_on_while_another_program_has_the_pages_port(desk, caplog):
    with socket.create_server(("127.0.0.1", 0)) as other_program:
        port = other_program.getsockname()[1]
        with standing_by(desk, "node", port):
            with holding("node", mapped=True):
                support.wait_for(lambda: desk.live_since)
            other_program.close()
            support.wait_for(lambda: is_listening(port))
            assert ask(port, "/status.json", stored_token())[0] == 200
    assert caplog.text.count("Calls go on without the page") == 1


def test_with_only_a_page_to_serve_a_taken_port_ends_the_run(cli):
    with socket.create_server(("127.0.0.1", 0)) as other_program:
        said = cli("run", "--on-demand", "--serve", other_program.getsockname()[1], status=1).err
    assert "cannot serve on" in said


def test_what_is_remembered_meanwhile_serves_the_next_call(desk):
    with standing_by(desk, "node", strength=0.5) as player:
        CameraMemory(IDENTITY).store(Remembered("video", {"strength": 0.9, "warmth": 20}))
        with holding("node", mapped=True):
            balance = support.wait_for(lambda: player.publisher.latest).balance
            assert desk.controls.values["white_balance_automatic"] == 1  # as that calibration wants
    assert (balance.controls.strength, balance.controls.warmth) == (0.5, 20)


def test_the_services_flags_yield_to_what_is_remembered(desk):
    CameraMemory(IDENTITY).store(Remembered(None, {"auto_tone": False}))
    with standing_by(desk, "node", remembered_first=True, auto_tone=True, warmth=0, shadows=1) as player:
        controls = player.publisher.controls
    assert (controls.auto_tone, controls.shadows) == (False, 1)


def test_the_token_lasts_unless_others_could_read_it():
    token = lasting_token()
    assert lasting_token() == token
    token_path().chmod(0o644)
    assert lasting_token() != token
    token_path().write_bytes(b"\xff short")
    assert len(lasting_token()) >= 22
    assert token_path().stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("clip.mp4 --serve 0", "one camera"),
        ("-o out.mp4", "only virtual cameras"),
        ("", "something to be watched"),
        ("--serve 0 --remember", "cannot --remember"),
    ],
)
def test_what_cannot_be_on_demand_is_refused(cli, arguments, reason):
    assert reason in cli("run", "--on-demand", *arguments.split(), status=2).err


@pytest.mark.parametrize("platform", ["win32", "darwin"])
def test_it_is_refused_where_readers_cannot_be_detected(cli, monkeypatch, platform):
    monkeypatch.setattr(sys, "platform", platform)
    assert "does not tell when it is read" in cli("run", "--on-demand", "-o", "virtual", status=2).err


def test_systemd_hears_that_it_is_ready_and_that_its_loop_turns(desk, here, monkeypatch):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        name = f"rtcolor-test-{support.free_port()}"
        systemd.bind(f"\0{name}")
        systemd.settimeout(60)
        monkeypatch.setenv("NOTIFY_SOCKET", f"@{name}")
        monkeypatch.setenv("WATCHDOG_USEC", "400000")
        with standing_by(desk, "node"):
            assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
            desk.may_open.clear()
            with holding("node", mapped=True):  # the loop hangs with the webcam
                systemd.settimeout(1.5)
                with pytest.raises(TimeoutError):
                    [systemd.recv(99) for _ in range(50)]
                desk.may_open.set()
