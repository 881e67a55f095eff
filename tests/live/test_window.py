import json
import signal
import subprocess
import sys
import time

import cv2
import numpy as np
import pytest

from rtcolor import Corrector
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color.transfer import encode_srgb
from rtcolor.fitting.charts.targets import load_chart
from rtcolor.fitting.spectra import colorimetry
from tests import support
from tests.fitting.simulation import patch_colours, photograph, save
from tests.live.screen import window_of

COLOURS = np.array([(190, 90, 50), (90, 160, 60), (70, 80, 150), (170, 140, 100)], np.uint8)
PICTURE = cv2.resize(COLOURS.reshape(2, 2, 3), (640, 480), interpolation=cv2.INTER_NEAREST)


def spots(shot):
    height, width, _ = shot.shape
    return shot[[height * 2 // 5, height * 3 // 5]][:, [width * 2 // 5, width * 3 // 5]].reshape(4, 3)


def like(wanted):
    return lambda shot: np.abs(spots(shot) - wanted).max() <= 1


def corrected(model="nsrm", strength=1, warmth=0, **lock):
    corrector = Corrector("demo", layout="rgb", model=model, strength=strength, warmth=warmth)
    if lock:
        corrector.lock(**lock)
    return spots(corrector.process(PICTURE)).astype(int)


@pytest.mark.parametrize("backend", ["numba", "glsl"])
def test_the_keys_and_the_mouse(here, display, backend):
    cv2.imwrite("in.png", PICTURE[..., ::-1])
    locked, original = corrected(kelvin=3000), np.rint(255 * encode_srgb(COLOURS / 255))
    with window_of(display, "run", "in.png", "-c", "demo", "--kelvin", "3000", "--backend", backend) as window:
        plain = window.shows(like(locked))
        assert plain.shape == PICTURE.shape
        assert (plain[445:470, 10:200].max(axis=2) < 70).any()  # the status line

        window.press("m")
        window.shows(like(corrected("linear", kelvin=3000)))
        window.press("m", "v")
        window.shows(like(original))
        window.press("v")
        window.shows(like(np.where([[1], [0], [1], [0]], original, locked)))
        window.mouse(320, 100, "mousedown", 1)
        window.mouse(100, 100, "mouseup", 1)
        window.shows(lambda shot: like(locked)(shot) and np.abs(shot[200, 50] - original[0]).max() <= 1)

        window.press("v", "Up", "Up")
        window.shows(lambda shot: spots(shot)[0, 2] < locked[0, 2] - 3)
        window.press("Down", "Down")
        window.shows(like(locked))
        window.press("l", "Right", "Right", "comma")
        window.shows(like(corrected(strength=0.9, warmth=10)))
        window.press("Left", "Left", "period", "period")
        window.shows(like(corrected()))
        window.mouse(480, 360, "click", 1)
        grey = window.shows(lambda shot: np.ptp(spots(shot)[3]) <= 2)

        for key, place in ("h", np.s_[100, 14]), ("p", np.s_[100, 620]), ("w", np.s_[360, 480]):
            window.press(key)
            window.shows(lambda shot, place=place: np.abs(shot[place] - grey[place]).max() > 30)
        window.press("s")
        snapshot = cv2.imread(
            str(support.wait_for(lambda: list(here.glob("rtcolor-*[0-9].png")))[0]), cv2.IMREAD_COLOR_RGB
        )
        assert np.abs(spots(snapshot) - spots(grey)).max() <= 1
        assert len(np.unique(snapshot.reshape(-1, 3), axis=0)) == 4  # no overlay in it

        window.press("h", "p", "w")
        window.press("l")
        window.shows(like(corrected()))
        window.mouse(360, 300, "mousedown", 1)
        window.mouse(520, 400, "mouseup", 1)
        window.shows(lambda shot: np.ptp(spots(shot)[3]) <= 2 and (shot[350, 360] == (255, 190, 80)).all())
        window.mouse(400, 40, "mousedown", 3)
        window.mouse(600, 200, "mouseup", 3)
        window.shows(lambda shot: shot[100, 400].min() == 255)
        window.press("c")
        window.shows(lambda shot: like(corrected())(shot) and shot[100, 400].min() < 255)
        window.mouse(480, 360, "click", 1)
        window.xdotool("windowsize", window.id, 1000, 480)
        wide = window.shows(
            lambda shot: shot.shape[1] == 1000 and shot[200, :175].max() == 0 and like(spots(grey))(shot)
        )
        assert wide[200, 185].max() > 0
        window.ends("Escape")


@pytest.mark.parametrize(("backend", "highest"), [("numba", "2.1"), ("glsl", "2.1"), ("glsl", "3.1")])
def test_a_rotated_video_is_upright_and_can_be_paused_and_recorded(here, display, backend, highest):
    cv2.imwrite("stored.png", np.rot90(PICTURE, -1)[..., ::-1])
    support.ffmpeg("-loop", 1, "-i", "stored.png", "-t", 1, "-c:v", "libx264rgb", "-qp", 0, "flat.mp4")
    support.ffmpeg("-i", "flat.mp4", "-c", "copy", "-metadata:s:v", "rotate=90", "in.mp4")
    options = "-c", "demo", "--kelvin", "3000", "--backend", backend, "--loop", "--log", "log"
    with window_of(display, "run", "in.mp4", *options, env={"MESA_GL_VERSION_OVERRIDE": highest}) as window:
        window.shows(like(corrected(kelvin=3000)))
        window.press("r")
        started = len(support.read_log("log"))
        support.wait_for(lambda: len(support.read_log("log")) > started + 10)
        window.press("space")
        time.sleep(1)
        paused = len(support.read_log("log"))
        time.sleep(0.5)
        assert len(support.read_log("log")) == paused
        window.press("space", "r")
        support.wait_for(lambda: len(support.read_log("log")) > paused)
        assert "saved rtcolor-" in window.ends()[1]
    support.ffmpeg("-i", next(here.glob("rtcolor-*.mp4")), "-frames:v", 1, "recorded.png")
    recorded = cv2.imread("recorded.png", cv2.IMREAD_COLOR_RGB)
    assert np.abs(spots(recorded) - corrected(kelvin=3000)).max() <= 4
    assert np.ptp(recorded[440:475, 5:300], axis=(0, 1)).max() <= 4  # no status line


@pytest.mark.parametrize("backend", ["numba", "glsl"])
def test_a_stuck_window_holds_up_no_output(here, backend):
    """A stopped X server blocks the window's thread, as a drag does on Windows and macOS."""
    support.ffmpeg("-f", "lavfi", "-i", "testsrc2=s=320x240:r=30:d=1", "in.mp4")
    options = "--loop", "--window", "--backend", backend, "-o", "out.mp4", "--log", "log"
    with support.x_server() as (display, server), window_of(display, "run", "in.mp4", *options) as window:
        support.wait_for(lambda: any(line["show_ms"] for line in support.read_log("log")))
        server.send_signal(signal.SIGSTOP)
        stopped = len(support.read_log("log"))
        support.wait_for(lambda: sum(not line["show_ms"] for line in support.read_log("log")[stopped:]) > 60)
        assert not any(line["show_ms"] for line in support.read_log("log")[-30:])
        server.send_signal(signal.SIGCONT)
        support.wait_for(lambda: support.read_log("log")[-1]["show_ms"])
        window.ends()
    recorded = support.ffprobe("out.mp4", "-count_frames")["streams"][0]["nb_read_frames"]
    assert int(recorded) == len(support.read_log("log"))


NO_READ_BACK = """
from rtcolor.backends.glsl.renderer import Renderer
from rtcolor.cli import main
from rtcolor.pipeline import Pipeline
del Renderer.read_rgb, Renderer.read_ycbcr, Pipeline.render
main()
"""


def test_the_shader_alone_corrects_what_is_only_watched(here, display):
    cv2.imwrite("in.png", PICTURE[..., ::-1])
    options = "-c", "demo", "--kelvin", "3000", "--backend", "glsl"
    with window_of(display, "run", "in.png", *options, command=[sys.executable, "-c", NO_READ_BACK]) as window:
        window.shows(like(corrected(kelvin=3000)))
        window.ends()


def test_fullscreen(here):
    cv2.imwrite("in.png", PICTURE)
    with support.x_server() as (display, _), support.running([support.need("openbox")], {"DISPLAY": display}):
        time.sleep(1)
        with window_of(display, "run", "in.png", "--fullscreen") as window:
            window.shows(lambda shot: shot.shape[:2] == (800, 1280))
            window.press("f")
            window.shows(lambda shot: shot.shape[:2] == (480, 640))
            window.ends()


@pytest.mark.parametrize(("size", "shown"), [((1280, 720), (1280, 720)), ((3840, 2160), (1632, 918))])
def test_on_wayland_with_scaling_the_window_has_the_pictures_size_or_fits_the_screen(here, size, shown):
    cv2.imwrite("in.png", np.full((*size[::-1], 3), (0, 200, 0), np.uint8))
    here.chmod(0o700)
    wayland = {"XDG_RUNTIME_DIR": str(here), "XDG_SESSION_TYPE": "wayland", "WAYLAND_DISPLAY": "screen"}
    weston = [support.need("weston"), "--backend=x11-backend.so", "--use-pixman", "--socket=screen", "--no-config"]
    weston += ["--scale=2", "--width=960", "--height=540"]
    run = [*support.RTCOLOR, "run", "in.png", "-c", support.identity_file(here), "--white", "1,1"]

    def green_width():
        grab = [support.need("import"), "-display", display, "-window", "root", "-depth", "8", "rgb:-"]
        screen = np.frombuffer(subprocess.run(grab, capture_output=True, check=True).stdout, np.uint8)
        return (screen.reshape(1200, 2000, 3) == (0, 200, 0)).all(axis=2).sum(axis=1).max()

    with (
        support.x_server("2000x1200") as (display, _),
        support.running(weston, {"DISPLAY": display, "XDG_RUNTIME_DIR": str(here)}, stderr=subprocess.DEVNULL),
    ):
        support.wait_for((here / "screen").exists)
        with support.running(run, wayland):
            support.wait_for(lambda: green_width() == shown[0], 30)


def test_a_silent_source_leaves_the_window_responsive(here, display):
    with window_of(display, "run", "-", "--size", "64x48", stdin=subprocess.PIPE) as window:
        window.press("h")
        window.shows(lambda shot: shot[20:200, 20:200].max() > 200)
        window.press("q")
        assert window.process.wait(30) == 0


def test_the_demo_has_a_window_and_reports_its_figures(here, display):
    with window_of(display, "demo") as window:
        window.shows(lambda shot: shot.shape[1] > 2 * shot.shape[0] and shot.std() > 30)
        assert "output ΔE00" in window.ends()[0]
    assert not list(here.iterdir())


def test_a_display_that_is_not_there(here):
    cv2.imwrite("in.png", PICTURE)
    assert "no window" in support.rtcolor("run", "in.png", env={"DISPLAY": ":999"}, status=1).stderr


@pytest.mark.parametrize("output", [("-o", "out.json"), ()])
def test_guided_calibration(here, display, config_folder, output):
    save(
        "view.png",
        encode_srgb(photograph(patch_colours(load_chart("classic"), colorimetry.nikon_d5100(), "A"))[0]),
        np.uint8,
    )
    webcam = [sys.executable, support.ROOT / "tests/video/fake_opencv.py"]
    with window_of(display, "calibrate", "--camera", "0", "--size", "640x480", *output, command=webcam) as window:
        window.shows(lambda shot: (np.abs(shot - (90, 230, 90)).max(axis=2) < 45).sum() > 200)  # the outline
        window.press("2", "8", "5", "9", "BackSpace", "6", "space")
        assert "Shot 1 taken" in next(line for line in window.process.stderr if "taken" in line)
        window.ends("Return")
    if not output:
        (stored,) = config_folder.glob("cameras/*")
        with window_of(display, "run", command=webcam) as window:
            window.press("Right", "k")
            support.wait_for(lambda: json.loads(stored.read_text())["warmth"] == 5)
            assert "using what is remembered" in window.ends()[1]
        CalibrationModel(json.loads(stored.read_text())["calibration"]).save("out.json")
    assert [light.kelvin for light in CalibrationModel.load("out.json").lights if light.source == "measured"] == [2856]
    controls = json.loads((here / "controls.json").read_text())
    assert json.loads((here / "out.json").read_text())["camera_controls"] == controls["during"] != controls["after"]


DELAY_LINE = """
import collections, sys
held = collections.deque()
while frame := sys.stdin.buffer.read(64 * 48 * 3):
    held.append(frame)
    if len(held) > int(sys.argv[1]):
        sys.stdout.buffer.write(held.popleft()), sys.stdout.flush()
"""


def test_glass_to_glass_finds_a_known_delay(display):
    def round_trip(frames_held, backend):
        grab = ["-f", "x11grab", "-framerate", 40, "-video_size", "64x48", "-i", f"{display}+200,200"]
        raw = ["-fps_mode", "cfr", "-flush_packets", 1, "-pix_fmt", "bgr24", "-f", "rawvideo", "-"]
        delay = [sys.executable, "-c", DELAY_LINE, frames_held]
        with (
            support.running(
                [support.need("ffmpeg"), "-v", "quiet", "-nostdin", *grab, *raw], stdout=subprocess.PIPE
            ) as camera,
            support.running(delay, stdin=camera.stdout, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as line,
        ):
            arguments = "bench", "--glass", "-", "--size", "64x48", "--frames", 12, "--json", "--backend", backend
            result = support.rtcolor(*arguments, env={"DISPLAY": display}, stdin=line.stdout)
            assert ("backend: glsl" in result.stderr) == (backend == "glsl")
            return json.loads(result.stdout)

    prompt, late = round_trip(0, "glsl"), round_trip(12, "numba")
    assert prompt["missed"] == late["missed"] == 0
    assert late["round_trip_ms"]["p50"] - prompt["round_trip_ms"]["p50"] == pytest.approx(300, abs=50)
