"""`reference` and `region`: the parts of the picture that a rig's builder has marked."""

import json
from functools import cache

import cv2
import numpy as np
import pytest

from rtcolor import Corrector, RtcolorError, Stream
from rtcolor.backends.cpu.recoding import recoded
from rtcolor.color.pixel_format import PixelFormat, mosaic_of
from rtcolor.color.transfer import encode_srgb
from rtcolor.color.white import degrees_between, rgb_of
from rtcolor.corrector import pipeline_of
from rtcolor.demo import scene
from rtcolor.fitting.spectra import colorimetry
from rtcolor.fitting.spectra.illuminants import parse_illuminant
from tests import support
from tests.video.fake_opencv import Hardware, System

CARD = (0.6, 0.5, 0.2, 0.25)
CARD_PIXELS = np.s_[58:92, 94:130]
# Patches of the ColorChecker
SKIN = 1
GREY = 21
WALLS = {"red": 14, "green": 13, "blue": 12, "yellow": 15}
FPS = 30


@cache
def colours_under(name):
    """Returns the chart's patches as the demo's sensor sees them. The grow light and the green are off the curve."""
    wavelengths = np.arange(380, 781, 5)
    if name == "grow light":
        spectrum = 0.25 + np.exp(-(((wavelengths - 450) / 20) ** 2)) + np.exp(-(((wavelengths - 640) / 25) ** 2))
    elif name == "green":
        spectrum = 0.35 + np.exp(-(((wavelengths - 535) / 40) ** 2))
    else:
        spectrum = parse_illuminant(name).spectrum
    colours = colorimetry.responses(scene.surfaces()[:24], spectrum, colorimetry.nikon_d5100())
    return colours * 0.2 / colours[GREY].max()


class Rig:
    """A grey card on a wall of one strong colour, before a noisy raw camera."""

    def __init__(self, wall="red", **options):
        self.corrector = Corrector("demo", layout="rgb", reference=CARD, **options)
        self.wall = wall
        self._random = np.random.default_rng(0)
        self._shade = cv2.resize(self._random.uniform(0.7, 1.2, (4, 5)), (160, 120))[..., None]
        self._frames = 0

    def show(self, light, seconds, hidden=0.0, card_gain=1.0):
        """Returns the error of each frame in degrees. `hidden` is the card's share under a hand, or its function."""
        colours = colours_under(light)
        errors = []
        for number in range(round(seconds * FPS)):
            picture = np.tile(colours[WALLS[self.wall]], (120, 160, 1))
            picture[CARD_PIXELS] = colours[GREY] * card_gain
            share = hidden(number / FPS) if callable(hidden) else hidden
            if share:
                picture[50:, 130 - round(36 * share) : 140] = colours[SKIN]
            picture = picture * self._shade
            picture += self._random.normal(size=picture.shape) * np.sqrt(picture / 8000 + 1e-6)
            self.corrector.process(picture.astype(np.float32), time=self._frames / FPS)
            self._frames += 1
            errors.append(degrees_between(rgb_of(self.corrector.light.white), colours[GREY]))
        return np.array(errors)

    @property
    def state(self):
        return pipeline_of(self.corrector).balance.reference_state


@pytest.mark.parametrize("wall", WALLS)
def test_it_follows_the_card_on_and_off_the_curve(wall):
    rig = Rig(wall)
    assert rig.show("D65", 0.2).max() < 0.5
    for light in "A", "grow light", "TL84", "green", "D50", "D55":
        assert rig.show(light, 0.5)[9:].max() < 0.5, light
    assert rig.state == "seen"


def test_whatever_else_comes_into_the_frame():
    rig = Rig()
    for wall in [*WALLS, "red"]:
        rig.wall = wall
        assert rig.show("A", 0.3).max() < 0.3


@pytest.mark.parametrize("hidden", [1.0, lambda time: min(1.5 * time, 1)], ids=["at once", "slowly"])
@pytest.mark.parametrize("light", ["A", "green"])
def test_a_hand_over_the_card_hardly_moves_it(hidden, light):
    rig = Rig("blue")
    rig.show(light, 0.5)
    assert rig.show(light, 2, hidden).max() < 1
    assert rig.state == "covered"
    assert rig.show(light, 0.3).max() < 0.5
    assert rig.state == "seen"


@pytest.mark.parametrize(
    ("fault", "state"), [({"hidden": 1}, "covered"), ({"card_gain": 9}, "clipped"), ({"card_gain": 0.004}, "dark")]
)
def test_while_it_cannot_be_read_the_background_gives_the_illuminant(fault, state):
    rig = Rig("green")
    rig.show("A", 0.5)
    assert rig.show("A", 0.3, **fault).max() < 0.5
    change = degrees_between(colours_under("A")[GREY], colours_under("D65")[GREY])
    assert rig.show("D65", 0.5, **fault)[-1] < change / 3
    assert rig.state == state
    assert rig.show("D65", 0.4)[-1] < 0.5


def test_a_card_that_was_occluded_at_the_start_is_accepted_in_the_end():
    rig = Rig()
    rig.show("D65", 0.5, hidden=1)
    assert rig.show("D65", 4.5)[-1] < 0.5


def test_a_lock_overrules_it():
    rig = Rig()
    rig.corrector.lock(kelvin=3000)
    rig.show("D65", 0.2)
    assert rig.corrector.light.kelvin == pytest.approx(3000)
    rig.corrector.unlock()
    assert rig.show("D65", 0.1).max() < 0.5


def halves(left=(60, 100, 150), right=(140, 110, 80), size=(128, 64)):
    """Returns a BGR picture whose two halves have a colour each."""
    width, height = size
    shade = np.random.default_rng(0).uniform(0.8, 1.2, (height // 8, width // 8, 1)).repeat(8, 0).repeat(8, 1)
    return (shade * np.repeat([[left, right]], width // 2, axis=1)).astype(np.uint8)


def white_of(picture, layout="bgr", **options):
    corrector = Corrector("webcam", layout=layout, **options)
    corrector.process(picture)
    return corrector.light.white


@pytest.mark.parametrize("layout", ["bgr", "yuyv", "nv12", "i420", "grbg", "packed"])
@pytest.mark.parametrize("option", ["reference", "region"])
def test_in_every_layout_only_that_part_counts(layout, option):
    def in_layout(picture, **options):
        if layout == "packed":
            rows = PixelFormat("rggb", 10, packed=True).pack(mosaic_of(picture[..., ::-1], "rggb").astype("u2") * 4)
            return white_of(np.pad(rows, ((0, 0), (0, 7))), "rggb", bits=10, packed=True, width=128, **options)
        if layout == "grbg":
            return white_of(mosaic_of(picture[..., ::-1], layout), layout, **options)
        return white_of(recoded(picture, PixelFormat(layout)), layout, **options)

    marked = in_layout(halves(), estimator="grey-world", **{option: (0.53, 0.1, 0.47, 0.77)})
    alone = in_layout(halves(left=(140, 110, 80)), estimator="grey-world")
    assert marked == pytest.approx(alone, rel=0.02)


def test_a_region_is_all_that_the_vote_and_auto_exposure_see():
    room = np.rint(
        255
        * encode_srgb(scene.Scene().under(colours_under("A").repeat(20, 0)[: len(scene.surfaces())], np.ones(3)) / 4)
    )
    room = room.astype(np.uint8)
    beside_a_window = np.hstack([room, np.full_like(room, 250)])
    marked = Corrector(exposure="auto", region=(0, 0, 0.5, 1))
    alone = Corrector(exposure="auto")
    assert np.array_equal(marked.process(beside_a_window)[:, :640], alone.process(room))
    assert marked.light == alone.light


@pytest.mark.parametrize("area", [(0, 0, 1e-9, 1e-9), (0.9999, 0.9999, 0.001, 0.001), (0, 0, 1, 1)])
@pytest.mark.parametrize("layout", ["bgr", "nv12"])
def test_the_smallest_and_the_largest(area, layout):
    picture = recoded(halves(), PixelFormat(layout))
    assert np.isfinite(white_of(picture, layout, reference=area, region=area)).all()


def test_they_can_be_set_and_cleared_while_it_runs():
    corrector = Corrector("webcam", estimator="grey-world")
    corrector.process(halves(), time=0)
    whole = corrector.light.white
    for time, (name, left) in enumerate([("reference", 0), ("region", 0.5)], 1):
        setattr(corrector, name, [left, 0, 0.5, 1])
        corrector.process(halves(), time=time)
        assert corrector.light.white == pytest.approx(white_of(halves(), reference=(left, 0, 0.5, 1)), rel=0.02)
        setattr(corrector, name, None)
        corrector.process(halves(), time=time + 0.5)
        assert corrector.light.white == pytest.approx(whole, rel=0.01)


def test_they_are_shares_of_the_upright_picture(here):
    cv2.imwrite("stored.png", np.rot90(halves(), -1))
    support.ffmpeg("-i", "stored.png", "-pix_fmt", "yuv420p", "-qp", 0, "flat.mp4")
    support.ffmpeg("-i", "flat.mp4", "-c", "copy", "-metadata:s:v", "rotate=90", "turned.mp4")
    (frame,) = Stream("turned.mp4", calibration="webcam", reference=(0.05, 0.2, 0.3, 0.6))
    assert np.ptp(frame.pixels[36, 20]) <= 3


@pytest.mark.parametrize(
    "area", [(0.5, 0, 0.6, 1), (0, 0, 0, 1), (10, 10, 50, 50), (0, 0, 1), "0011", (0, 0, 1, np.nan)]
)
def test_a_wrong_one_is_named(area):
    with pytest.raises(RtcolorError, match="region is a left, top"):
        Corrector(region=area)


def test_the_flags_the_log_and_a_cameras_memory(cli, monkeypatch):
    System("win32", Hardware(fps=300, picture=halves())).install(monkeypatch)
    cli("run", "--frames", 1, "--no-window", "--reference", "0,0,1/2,100%", "--region", "0.5 0 0.5 1", "--remember")
    (camera,) = json.loads(cli("cameras", "--json").out)
    assert camera["remembered"]["region"] == [0.5, 0, 0.5, 1]
    cli("run", "--frames", 1, "-o", "out.png", "--log", "log")
    assert np.ptp(cv2.imread("out.png")[32, 20]) <= 2
    assert support.read_log("log")[0]["reference_state"] == "seen"
    assert "--reference" in cli("run", "--reference", "10,10,50,50", "--no-window", status=2).err
