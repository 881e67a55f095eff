"""The page in Chromium and Firefox, by mouse, touch and keyboard."""

import json
import re
import signal
import subprocess
from contextlib import ExitStack, contextmanager
from functools import cache

import cv2
import numpy as np
import pytest

from rtcolor import Corrector
from rtcolor.live.on_demand import demand
from rtcolor.live.web.token import stored_token
from rtcolor.video.cameras.controls import AUTOMATIC
from tests import support
from tests.live.test_control import ask, serving
from tests.stream.webcam import room
from tools.helpers.browser import browser
from tools.helpers.firefox import firefox
from tools.helpers.page import DESKTOP, PHONE, Screen, path_between
from tools.helpers.standby import IDENTITY, Desk, holding, standing_by

# A wall under a warm lamp, with a cooler grey, an orange shirt, a blown patch and a black one along its foot.
TILES = np.full((2, 4, 3), (120, 140, 160), np.uint8)
TILES[1] = (150, 145, 140), (30, 120, 230), (255, 255, 255), (0, 0, 0)
PICTURE = cv2.resize(TILES, (640, 360), interpolation=cv2.INTER_NEAREST)
GREY, ORANGE, BLOWN, BLACK = ((column / 4 + 0.05, 0.6) for column in range(4))
AFTER = "#after-pane"

WITH_A_MOUSE = pytest.mark.parametrize("window", ["chromium", "firefox"], indirect=True)
WITH_A_FINGER = pytest.mark.parametrize("window", ["chromium, touch", "firefox, touch"], indirect=True)
WITH_EITHER = pytest.mark.parametrize(
    "window", ["chromium", "firefox", "chromium, touch", "firefox, touch"], indirect=True
)


@pytest.fixture(scope="module")
def windows():
    """Opens each kind of window once."""
    with ExitStack() as stack:

        @cache
        def open_window(kind):
            screen = PHONE if "touch" in kind else DESKTOP
            if "firefox" in kind:
                return stack.enter_context(firefox(screen))
            return stack.enter_context(browser())("about:blank", screen)

        yield open_window


@pytest.fixture
def window(request, windows):
    window = windows(request.param)
    yield window
    window.visit("about:blank")


@pytest.fixture
def port(here):
    with serving(picture=PICTURE) as port:
        yield port


@pytest.fixture
def page(window, port):
    return opened(window, port)


def opened(window, port, fragment=""):
    window.visit(f"http://127.0.0.1:{port}/{fragment}")
    window.until("picture.naturalWidth && about.textContent && !document.body.innerText.includes('Starting.')")
    return window


def status_of(port):
    return ask(port, "/status.json")[1]


def comes_true(port, holds):
    def status_if_it_holds():
        status = status_of(port)
        return status if holds(status) else None

    return support.wait_for(status_if_it_holds, 20)


def says(page, words, where="notice-text"):
    page.until(f"document.getElementById({where!r}).textContent.includes({words!r})")


def is_untouched(page, port):
    """A change that came later has arrived, so any earlier one would have too."""
    page.run("document.querySelector('[value=linear]').click()")
    status = comes_true(port, lambda now: now["model"] == "linear")
    return status["changed"] == ["model"] and not status["locked"]


def show_after_alone(page):
    page.click("label:has([value=corrected])")


def drag_from(page, corner, pane=AFTER):
    page.click(pane, *corner, to=(corner[0] + 0.15, corner[1] + 0.3))


def colour_at(page, selector, x, y):
    column, row = page.place(selector, x, y)
    return page.screenshot()[int(row), int(column)].astype(int)


@WITH_EITHER
def test_it_opens_on_what_a_caller_needs(page, port):
    text = page.run("document.body.innerText")
    assert all(words in text for words in ("Correcting the colour", "Before", "After", "Warmth", "Advanced"))
    assert not re.search("mired|NSRM|CCM|fps", text)
    assert page.run("document.documentElement.scrollWidth <= innerWidth")
    assert page.run("(panel => panel.scrollWidth - panel.clientWidth)(document.querySelector('aside'))") == 0
    hosts = page.run("performance.getEntriesByType('resource').map(it => new URL(it.name).host)")
    assert set(hosts) == {f"127.0.0.1:{port}"}


@WITH_EITHER
def test_the_controls_change_the_picture_and_are_reset(page, port):
    page.click("#warmth", 0.8)
    page.click("#advanced summary")
    page.click("#strength", 0.4)
    page.click("#kelvin", 0.85)
    page.click("label:has([value=linear])")
    status = comes_true(port, lambda now: now["model"] == "linear")
    assert (status["warmth"] > 50, status["strength"] < 0.5, status["kelvin"] > 6000) == (True, True, True)
    corrector = Corrector("webcam", **{name: status[name] for name in ("model", "strength", "warmth")})
    corrector.lock(white=status["white"])
    wall = corrector.process(PICTURE)[0, 0]
    support.wait_for(lambda: np.abs(colour_at(page, AFTER, 0.7, 0.4) - wall).max() <= 3, 20)
    assert np.abs(colour_at(page, "#before-pane", 0.3, 0.4) - TILES[0, 0]).max() <= 3

    page.click("#correct")
    says(page, "Correction is off", "headline")
    support.wait_for(lambda: np.abs(colour_at(page, AFTER, 0.7, 0.4) - TILES[0, 0]).max() <= 3, 20)
    page.click("#correct")
    page.until("!basics.disabled")
    page.click("[data-resets=warmth]")
    comes_true(port, lambda now: now["changed"] == ["strength", "model"])
    page.click("#reset-all")
    comes_true(port, lambda now: not now["changed"] and not now["locked"])
    ask(port, "/control", {"contrast": 1.5})
    page.until("contrast.value == 1.5 && plot.naturalWidth")


@WITH_EITHER
def test_an_orange_shirt_is_not_grey_and_a_pick_has_a_way_back(page, port):
    show_after_alone(page)
    page.click(AFTER, *ORANGE)
    says(page, "That is not grey")
    assert not status_of(port)["locked"]
    start = page.place(AFTER, *GREY)
    page.trace(path_between(start, (start[0] + 9, start[1] + 9)))  # a click that slips
    says(page, "Balanced on that spot")
    assert (status_of(port)["locked"], status_of(port)["reference"]) == (True, None)
    page.click("#notice-action")
    comes_true(port, lambda now: not now["locked"])


@WITH_A_MOUSE
def test_each_click_and_drag_works_or_says_why_not(page, port):
    for corner, words in (BLOWN, "Too bright"), (BLACK, "Too dark"), (ORANGE, "That is not grey"):
        drag_from(page, corner)
        says(page, words)
    start = page.place(AFTER, *GREY)
    page.trace(path_between(start, (start[0] + 40, start[1] + 2)))
    says(page, "too small")
    assert status_of(port)["reference"] is None

    drag_from(page, GREY, "#before-pane")
    says(page, "follows that grey")
    assert status_of(port)["reference"] == pytest.approx([*GREY, 0.15, 0.3], abs=0.01)
    page.click("#auto")
    comes_true(port, lambda now: now["reference"] is None)

    page.click("#before-pane", *GREY)
    comes_true(port, lambda now: now["locked"])
    page.click("#advanced summary")
    page.click("#mark-region")
    drag_from(page, (0.1, 0.1))
    status = comes_true(port, lambda now: now["region"])
    assert (status["region"], status["locked"]) == (pytest.approx([0.1, 0.1, 0.15, 0.3], abs=0.01), False)


@WITH_A_MOUSE
def test_a_mirrored_preview_is_clicked_as_it_is_seen(page, port):
    page.click("#mirror")
    support.wait_for(lambda: colour_at(page, AFTER, 0.1, 0.9).max() < 10, 20)
    drag_from(page, (0.8, 0.6))
    assert comes_true(port, lambda now: now["reference"])["reference"][0] == pytest.approx(0.05, abs=0.01)
    assert np.array_equal(ask(port, "/snapshot.png")[1][-1, -1], (0, 0, 0))


@WITH_A_FINGER
def test_a_finger_that_scrolls_swipes_or_pinches_changes_nothing(page, port):
    page.click("#advanced summary")
    for slider in "#kelvin", "#strength", "#warmth":
        x, y = page.place(slider, 0.2)
        page.trace(path_between((x, y), (x + 3, y - 80)))
    show_after_alone(page)
    drag_from(page, GREY)
    x, y = page.place(AFTER)
    page.trace(path_between((x - 20, y), (x - 50, y - 30)), path_between((x + 20, y), (x + 50, y + 30)))
    assert is_untouched(page, port)


@WITH_A_FINGER
def test_a_finger_slides_a_slider_and_marks_a_grey_after_the_button(page, port):
    page.click("#warmth", 0.5, to=(0.9, 0.5))
    comes_true(port, lambda now: now["warmth"] > 70)
    show_after_alone(page)
    page.click("#advanced summary")
    page.click("#mark-reference")
    drag_from(page, GREY)
    comes_true(port, lambda now: now["reference"])
    page.click("label:has([name=lock][value=false])")
    comes_true(port, lambda now: not now["reference"])


@WITH_A_MOUSE
def test_by_keyboard_alone(page, port):
    page.press("Tab")
    page.press("ArrowLeft", "ArrowUp", shift=True)
    page.press("Escape")
    assert page.run("document.getElementById('dragged-box').hidden")
    page.press("ArrowUp", "ArrowUp", "Enter")
    status = comes_true(port, lambda now: now["locked"])
    assert status["reference"] is None
    says(page, "Balanced on that spot")
    page.press("Tab", "Tab", "Tab", "Enter")  # the button of the notice, which then hides
    comes_true(port, lambda now: not now["locked"])
    assert page.run("document.activeElement.id") == "after-pane"

    while page.run("document.activeElement.id") != "warmth":
        page.press("Tab")
    page.press("End")
    page.until("document.querySelector('[data-resets=warmth]').tabIndex == 0")
    page.press("Tab", "Enter")
    comes_true(port, lambda now: now["warmth"] == 0)
    assert page.run("document.activeElement.dataset.resets") == "warmth"


@WITH_A_MOUSE
def test_the_focus_stays_in_sight_in_a_narrow_window(page):
    is_in_sight = """{const box = document.activeElement.getBoundingClientRect();
        const there = document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2);
        Boolean(there?.closest("aside"))}"""
    page.resize(Screen(640, 700, has_touch=False))
    try:
        page.click("#advanced summary")
        page.run("snapshot.focus()")
        while page.run("document.activeElement.id") != "correct":
            page.press("Tab", shift=True)
            page.until(is_in_sight)
    finally:
        page.resize(DESKTOP)


@contextmanager
def demo_for_a_network(port):
    """Gives the process, and the link that it prints."""
    command = [*support.RTCOLOR, "demo", "--fps", 5, "--denoise", 0, "--serve", f"0.0.0.0:{port}"]
    with support.running(command, stderr=subprocess.PIPE, text=True) as process:
        yield process, next(line.split()[-1] for line in process.stderr if "#token=" in line)


def sign_in(page, text):
    page.click("#token")
    page.type(text)
    page.press("Enter")


@WITH_A_MOUSE
def test_the_demo_is_watched_signed_in_to_suspended_and_restarted(window, here):
    port = support.free_port()
    with demo_for_a_network(port) as (process, link):
        page = opened(window, port)
        says(page, "Watching only", "headline")
        assert page.run("warmth.matches(':disabled')")
        sign_in(page, f"“{link.partition('=')[2]}”")
        says(page, "That is not the token", "token-reason")
        sign_in(page, link)
        page.until("!basics.disabled")

        assert page.run("document.getElementById('before-pane').checkVisibility()") is False
        page.click(AFTER, 0.52, 0.17, to=(0.56, 0.27))
        status = comes_true(port, lambda now: now["reference_state"] == "seen")
        left, top, _, height = status["frame_area"]
        assert status["reference"][:3] == pytest.approx([(0.52 - left) * 2, (0.17 - top) / height, 0.08], abs=0.01)
        page.until("!document.getElementById('reference-box').hidden")
        assert page.place("#reference-box", 0, 0) == pytest.approx(page.place(AFTER, 0.52, 0.17), abs=2)

        process.send_signal(signal.SIGSTOP)
        says(page, "does not answer", "headline")
        assert page.run("getComputedStyle(stage).opacity < 0.5 && warmth.matches(':disabled')")
        process.send_signal(signal.SIGCONT)
        page.until("!basics.disabled")
    says(page, "does not answer", "headline")
    with demo_for_a_network(port):
        says(page, "has expired", "token-reason")


@WITH_A_MOUSE
def test_a_call_on_the_private_page(window, here, config_folder, monkeypatch):
    monkeypatch.setattr(demand, "LINGER_SECONDS", 1)
    desk = Desk(room())
    other = IDENTITY._replace(name="Another webcam", model="3:4:0")
    desk.webcams["/dev/video2"] = other
    port = support.free_port()
    with standing_by(desk, "node", port, warmth=7) as player:
        window.visit(f"http://127.0.0.1:{port}/")
        says(window, "needs its token", "headline")
        assert desk.openings == 0
        window.visit("about:blank")
        page = opened(window, port, f"#token={stored_token()}")
        says(page, "In your call, choose the camera “rtcolor”", "headline")
        assert page.run("mirror.checked && !location.hash")
        assert page.run("fetch(snapshot.href).then(it => it.status)") == 200

        with holding("node", mapped=True):
            says(page, "Your call is getting", "headline")
            page.click("#correct")
            support.wait_for(lambda: desk.controls.values[AUTOMATIC] == 1)
            page.click("#correct")
            support.wait_for(lambda: desk.controls.values[AUTOMATIC] == 0)

            page.until("webcam.options.length == 2")
            page.run("webcam.focus()")
            page.press("ArrowDown")
            support.wait_for(lambda: player.loop.source.name == "/dev/video2" and player.publisher.latest)
            page.click("#remember")
            says(page, "Remembered")
            page.click("#correct")
            says(page, "Correction is off", "headline")
        page.visit("about:blank")
        support.wait_for(lambda: not desk.is_open and not player.loop.pipeline.controls.bypass)

    [remembered] = [json.loads(path.read_text()) for path in config_folder.glob("cameras/*")]
    assert (remembered["camera"]["name"], remembered["warmth"]) == (other.name, 7)
    with standing_by(desk, "node") as player, holding("node", mapped=True):
        support.wait_for(lambda: player.loop.source.name == "/dev/video2")
