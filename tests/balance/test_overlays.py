"""Captions, logos and borders are not the scene."""

import cv2
import numpy as np
import pytest

from rtcolor import Corrector
from rtcolor.balance.masks.letterbox import Borders
from rtcolor.balance.masks.overlays import find_overlays
from rtcolor.balance.statistics.sampling import Sampler
from rtcolor.color.pixel_format import PixelFormat
from rtcolor.color.white import degrees_between, rgb_of
from tests.balance import overlays
from tests.balance.made_scenes import codes, linear_srgb

WARM = 0.35, 0.7, 1
NEUTRAL = 1, 1, 1


def scene(gains):
    return cv2.resize(codes(linear_srgb() * gains), (640, 480), interpolation=cv2.INTER_CUBIC)


def stamped(picture, text="2026-01-01 12:00:00"):
    return cv2.putText(picture.copy(), text, (8, 24), cv2.FONT_HERSHEY_SIMPLEX, 0.7, (235, 235, 235), 2)


def pillarboxed(picture, level=16):
    return np.pad(picture, ((0, 0), (214, 214), (0, 0)), constant_values=level)


def whites_in(frames, calibration="video", **options):
    whites = []
    with Corrector(calibration, threads=1, **options) as corrector:
        for number, frame in enumerate(frames):
            corrector.process(frame, time=number / 30)
            whites.append(rgb_of(corrector.light.white))
    return np.array(whites)


@pytest.mark.parametrize("draw", overlays.CAPTIONS + overlays.LOGOS + overlays.BORDERS)
@pytest.mark.parametrize("gains", [WARM, NEUTRAL])
def test_an_overlay_neither_hides_a_cast_nor_makes_one(draw, gains):
    random = np.random.default_rng(1)
    picture = scene(gains)
    (plain,) = whites_in([picture])
    assert (degrees_between(plain, np.ones(3)) > 10) == (gains == WARM)
    for quality in 70, 95:
        (marked,) = whites_in([overlays.through_jpeg(draw(picture, random), quality)])
        assert degrees_between(marked, plain) < 3


def test_a_caption_that_comes_and_goes_does_not_move_the_light():
    picture = scene(WARM)
    frames = [
        stamped(picture, f"12:00:{number:02} Front door") if number // 17 % 2 else picture for number in range(70)
    ]
    whites = whites_in(frames)
    assert degrees_between(whites, whites[0]).max() < 1


def test_a_new_light_is_followed_between_wide_borders():
    frames = [scene(NEUTRAL)] * 10 + [scene(WARM)] * 15
    plain = whites_in(frames, "webcam")
    boxed = whites_in(map(pillarboxed, frames), "webcam")
    assert degrees_between(boxed[-1], plain[-1]) < 2


def test_a_black_frame_with_a_timestamp_holds_the_light():
    whites = whites_in([stamped(scene(WARM))] * 5 + [stamped(scene((0, 0, 0)))] * 30)
    assert degrees_between(whites[-1], whites[4]) < 0.1


def test_a_timestamp_is_found_in_ycbcr():
    plain, marked = (cv2.cvtColor(picture, cv2.COLOR_BGR2YUV_I420) for picture in (scene(WARM), stamped(scene(WARM))))
    assert degrees_between(whites_in([marked], layout="i420"), whites_in([plain], layout="i420")) < 1


def test_grey_world_ignores_a_border():
    plain = whites_in([scene(WARM)], estimator="grey-world")
    assert degrees_between(whites_in([pillarboxed(scene(WARM), 200)], estimator="grey-world"), plain) < 1


def test_a_plain_picture_keeps_all_its_cells():
    sampler = Sampler("srgb", 0)
    picture = scene(WARM)
    sample = sampler.sample(picture, PixelFormat())
    assert Borders().remove(sample) is sample
    assert not find_overlays(sampler.extremes(picture, PixelFormat())).any()


def test_stripes_are_no_borders():
    steps = np.linspace(30, 230, 8).astype(np.uint8).repeat(16)
    sample = Sampler("srgb", 0).sample(np.tile(steps[:, None], (64, 1, 3)), PixelFormat())
    assert Borders().remove(sample) is sample


def test_the_extremes_are_those_of_each_cell():
    light = np.random.default_rng(0).random((64, 640, 3), np.float32)
    cells = light.reshape(64, 64, 10, 3)
    measures = cells @ (0.2126, 0.7152, 0.0722), cells.min(axis=3)
    wanted = np.dstack([extreme(measure, axis=2) for measure in measures for extreme in (np.max, np.min)])
    assert Sampler("linear", 0).extremes(light, PixelFormat("rgb")) == pytest.approx(np.sqrt(wanted), abs=1e-4)
