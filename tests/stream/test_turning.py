"""`rotate` and `mirror`."""

import json

import cv2
import numpy as np
import pytest

from rtcolor import Stream
from rtcolor.errors import InputError
from rtcolor.video.frame import EXIF_ORIENTATIONS
from tests.video.fake_opencv import Hardware, System

PICTURE = np.random.default_rng(0).integers(0, 255, (4, 6, 3), np.uint8).repeat(16, 0).repeat(16, 1)


def test_orientations_compose_as_they_apply():
    for first in EXIF_ORIENTATIONS.values():
        for second in EXIF_ORIENTATIONS.values():
            assert np.array_equal(first.then(second).apply(PICTURE), second.apply(first.apply(PICTURE)))


def test_the_turn_is_clockwise_and_the_mirror_comes_after_it():
    with Stream([PICTURE], strength=0, rotate=90, mirror=True) as stream:
        assert stream.size == (64, 96)
        assert np.array_equal(next(stream).pixels, cv2.flip(cv2.rotate(PICTURE, cv2.ROTATE_90_CLOCKWISE), 1))


@pytest.mark.parametrize("options", [{"rotate": 45}, {"rotate": "90"}, {"mirror": "no"}, {"mains": 55}])
def test_other_values_are_refused(options):
    with pytest.raises(InputError, match=f"{next(iter(options))} must be"):
        Stream([PICTURE], **options)


def test_a_recording_has_its_pixels_turned(cli):
    cv2.imwrite("in.png", PICTURE)
    cli("run", "in.png", "--strength", 0, "--mirror", "-o", "out.mp4")
    _, recorded = cv2.VideoCapture("out.mp4").read()
    assert np.abs(recorded[8::16, 8::16] - PICTURE[8::16, 8::16][:, ::-1].astype(int)).mean() < 8


def test_they_are_remembered_with_the_mains(cli, monkeypatch, config_folder):
    System("win32", Hardware(picture=PICTURE)).install(monkeypatch)
    run = "run", "--frames", 1, "-o", "out.png"
    assert "no anti-flicker control" in cli(*run, "--rotate", 270, "--mains", 50, "--remember").err
    turned = cv2.imread("out.png").shape
    assert "rotate 270, mains 50" in cli(*run, "--warmth", 3, "--remember").err
    assert cv2.imread("out.png").shape == turned
    cli(*run, "--rotate", 0)
    assert cv2.imread("out.png").shape[:2] == turned[1::-1]
    [stored] = [json.loads(path.read_text()) for path in config_folder.glob("cameras/*")]
    assert stored.items() >= {"version": 3, "rotate": 270, "mains": 50, "warmth": 3}.items()
