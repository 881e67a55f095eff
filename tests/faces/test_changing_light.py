"""Faces while the light on them or on the room changes, and `region="people"`."""

import cv2
import numpy as np
import pytest

from rtcolor import Corrector, RtcolorError
from rtcolor.color.transfer import encode_srgb
from tests.faces.drawing import GREEN_WALL, NEUTRAL, SCREEN, WIDTH, Sitter, is_natural, linear, scene
from tests.faces.test_skin import locked

pytestmark = pytest.mark.usefixtures("finder")
ONE = Sitter()
TRUE_CHEEK = scene(ONE)[ONE.cheek].astype(int)
WALL = (20, 20)
BLUE = np.array([0.5, 0.7, 1.2])
AMBER = np.array([1.2, 0.8, 0.45])


def play(corrector, pictures):
    results = [corrector.process(picture, time=1 + number / 30) for number, picture in enumerate(pictures)]
    return np.array(results).astype(int)


def test_a_face_is_steady_while_the_wall_changes_colour():
    hues = np.linspace(0, 2 * np.pi, 90)[:, None] + np.radians([0, 120, 240])
    pictures = [scene(ONE, wall_light=0.8 + 0.2 * np.cos(hue)) for hue in hues]

    def swing(faces):
        frames = play(Corrector("webcam", layout="rgb", faces=faces), pictures)
        return np.ptp(frames[:, *ONE.cheek], axis=0).max()

    assert swing(faces=False) > 25
    assert swing(faces=True) <= 6


def test_the_detectors_jitter_is_not_taken_for_a_change_of_light(finder, monkeypatch):
    two_lamps = np.exp(np.linspace(-1, 1, WIDTH)[:, None] * (0, 0, 6)).clip(0.4, 2.5)
    picture = np.rint(255 * encode_srgb((linear(scene(ONE)) * two_lamps).clip(0, 1))).astype(np.uint8)
    corrector = locked(faces=True)
    corrector.process(picture, time=0)
    corrector.keep_skin()
    exactly = finder.detect

    def with_landmarks_aside(bgr):
        status, rows = exactly(bgr)
        rows[:, 4:14:2] += 1.2
        return status, rows

    monkeypatch.setattr(finder, "detect", with_landmarks_aside)
    frames = play(corrector, [picture] * 60)
    assert np.ptp(frames[:, *ONE.cheek], axis=0).max() <= 1


def test_kept_skin_answers_a_change_of_light_in_that_very_frame():
    corrector = locked(faces=True)
    corrector.process(scene(ONE), time=0)
    corrector.keep_skin()
    lights = np.repeat([NEUTRAL / 2, 1.2 * NEUTRAL, SCREEN, GREEN_WALL], 5, axis=0)
    frames = play(corrector, [scene(Sitter(light=light)) for light in lights])
    assert abs(frames[:, *ONE.cheek] - TRUE_CHEEK).max() <= 4


def test_a_mask_that_is_put_on_does_not_tint_the_brow():
    masked = scene(ONE)
    masked[84:115, 168:216] = (120, 170, 220)
    frames = play(locked(faces=True), [scene(ONE)] * 5 + [masked] * 45)
    assert np.ptp(frames[:, 55, 192], axis=0).max() <= 3


def test_a_white_balance_that_the_user_sets_is_not_undone_on_the_face():
    corrector = locked(faces=True)
    play(corrector, [scene(ONE)] * 3)
    corrector.lock(white=(1.08, 0.92))
    plain = locked()
    plain.lock(white=(1.08, 0.92))
    assert np.array_equal(corrector.process(scene(ONE), time=2), plain.process(scene(ONE)))


def test_the_first_frame_after_a_cut_is_as_the_later_ones():
    patches = np.random.default_rng(1).integers(60, 200, (9, 16, 3), np.uint8)
    other_shot = cv2.resize(patches, scene().shape[1::-1], interpolation=cv2.INTER_NEAREST)
    shot = scene(Sitter(light=SCREEN), wall_light=AMBER)
    frames = play(Corrector("webcam", layout="rgb", faces=True), [other_shot] * 20 + [shot] * 20)
    assert abs(frames[20] - frames[-1]).mean() < 1
    assert abs(frames[20] - frames[-1])[ONE.cheek].max() <= 3


class TestRegionPeople:
    @staticmethod
    def corrector():
        return Corrector("webcam", layout="rgb", region="people")

    @pytest.mark.parametrize("wall_light", [BLUE, AMBER])
    def test_a_coloured_wall_keeps_its_colour(self, wall_light):
        picture = scene(ONE, wall_light=wall_light)
        assert abs(play(self.corrector(), [picture] * 10)[-1] - picture).max() <= 8

    def test_the_whole_picture_is_balanced_by_the_face_and_holds_when_it_leaves(self):
        empty = scene(wall_light=SCREEN / 2)
        frames = play(self.corrector(), [scene(Sitter(light=SCREEN), wall_light=SCREEN / 2)] * 10 + [empty] * 60)
        assert is_natural(frames[0][ONE.cheek])
        assert np.ptp(frames[0][WALL]) < np.ptp(empty[WALL]) / 2
        assert np.ptp(frames[:, *WALL], axis=0).max() <= 2

    def test_with_skin_kept_it_is_exact(self):
        corrector = self.corrector()
        truth = corrector.process(scene(ONE, wall_light=BLUE / 2), time=0)
        corrector.keep_skin()
        lamp = np.array([1.3, 1, 0.6])
        frames = play(corrector, [scene(Sitter(light=lamp), wall_light=lamp * BLUE / 2)] * 40)
        assert abs(frames[-1][ONE.cheek] - truth[ONE.cheek]).max() <= 2
        # The drawn lamp only scales R, G and B, where the CCM makes up for what a real one does to a deep blue.
        assert abs(frames[-1][WALL] - truth[WALL]).max() <= 10

    def test_the_flag_and_a_wrong_name(self, cli):
        cv2.imwrite("in.png", scene(Sitter(light=SCREEN))[..., ::-1])
        cli("run", "in.png", "--region", "people", "-o", "out.png")
        assert is_natural(cv2.imread("out.png", cv2.IMREAD_COLOR_RGB)[ONE.cheek])
        with pytest.raises(RtcolorError, match="people"):
            Corrector(region="faces")
