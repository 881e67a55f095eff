"""Auto tone, on made pictures."""

import cv2
import numpy as np
import pytest

from rtcolor import Stream
from rtcolor.live.player import Player
from tests.faces.drawing import DARK_SKIN, LIGHT_SKIN, NEUTRAL, Sitter, scene
from tests.tone.pictures import codes, light_of, played, room, still

ROOM = room()
DIM = codes(ROOM / 4)


def error(result, light):
    return np.abs(result - codes(light)).mean()


def test_a_good_picture_is_left_exactly_as_it_is():
    assert error(still(codes(ROOM), auto_tone=True), ROOM) == 0


@pytest.mark.parametrize(("gain", "glare"), [(1 / 4, 0), (0.92, 0.08), (0.34, 0.03)])
def test_a_dim_or_hazy_picture_comes_back(gain, glare):
    spoiled = codes(ROOM * gain + glare)
    assert error(still(spoiled, auto_tone=True), ROOM) < 0.3 * error(spoiled.astype(int), ROOM)


def test_shadows_are_lifted_where_a_window_leaves_no_room_for_a_gain():
    light = ROOM / 8
    light[40:140, 300:370] = np.linspace(0.6, 1, 70)[:, None]
    gains = light_of(still(codes(light), auto_tone=True)) / (light_of(codes(light)) + 1e-4)
    assert np.median(gains[:, :280]) > 2
    assert gains[40:140, 300:370].max() < 1.25


@pytest.mark.parametrize("light", [np.full((216, 384, 3), 0.7), ROOM * 0.4 + 0.5], ids=["page", "fog"])
def test_a_picture_with_no_black_is_given_none(light):
    assert error(still(codes(light), auto_tone=True), light) < 1


def test_night_stays_night_and_black_stays_black():
    assert light_of(still(codes(ROOM / 60), auto_tone=True)).mean() < 0.15 * ROOM.mean()
    noise = np.random.default_rng(0).integers(0, 3, DIM.shape, np.uint8)
    assert still(noise, auto_tone=True).max() <= 2


def test_a_letterbox_is_no_evidence_of_black():
    hazy = codes(ROOM * 0.92 + 0.08)
    boxed = np.pad(hazy, ((40, 40), (0, 0), (0, 0)))
    assert np.abs(still(boxed, auto_tone=True)[40:-40] - still(hazy, auto_tone=True)).mean() < 3


def test_a_caption_is_no_evidence_of_white():
    plain = codes(room(size=(960, 540)) / 4)
    captioned = cv2.putText(plain.copy(), "2026-01-01 12:00:00 FRONT DOOR", (20, 510), 0, 1.5, (255, 255, 255), 5)
    assert np.abs(still(captioned, auto_tone=True) - still(plain, auto_tone=True))[:450].mean() < 3


def test_only_the_region_counts():
    both = np.hstack([DIM, codes(ROOM)])
    marked = still(both, auto_tone=True, region=(0, 0, 0.5, 1))
    assert np.abs(marked[:, :384] - still(DIM, auto_tone=True)).mean() < 1


def test_exposure_is_added():
    lowered = still(DIM, auto_tone=True, exposure=-1)
    assert np.median(light_of(lowered)) == pytest.approx(np.median(light_of(still(DIM, auto_tone=True))) / 2, rel=0.05)


def test_something_that_moves_does_not_make_it_pump():
    frames = [DIM.copy() for _ in range(60)]
    for number, frame in enumerate(frames[10:40]):
        frame[100:, 8 * number : 8 * number + 90] = codes(room(1)[100:, :90])
    assert np.ptp(played(frames, auto_tone=True)[:, :90].mean(axis=(1, 2, 3))) < 4


@pytest.mark.parametrize("fps", [10, 30])
def test_it_follows_a_fade_without_a_jump(fps):
    frames = [codes(ROOM / gain) for gain in np.geomspace(2.5, 5, 2 * fps)] + [codes(ROOM / 5)] * 3 * fps
    means = played(frames, fps, auto_tone=True).mean(axis=(1, 2, 3))
    assert np.abs(np.diff(means)).max() < 45 / fps
    assert means[-1] == pytest.approx(still(frames[-1], auto_tone=True).mean(), abs=2)


def test_the_first_frame_after_a_cut_is_right():
    assert error(played([DIM] * 5 + [codes(room(2))], auto_tone=True)[-1], room(2)) == 0


def test_a_still_picture_shows_it_when_it_is_switched_on():
    with Stream([DIM], layout="rgb") as stream:
        stream.corrector.lock(white=(1, 1))
        player = Player(stream)
        player.publisher.publish(player.loop.poll(0))
        player.commands.change(auto_tone=True)
        assert np.array_equal(player.publisher.latest.upright()[..., ::-1], still(DIM, auto_tone=True))


@pytest.mark.usefixtures("finder")
class TestPeople:
    @staticmethod
    def cheek_gain(picture, sitter):
        toned = still(picture, faces=True, auto_tone=True)
        return light_of(toned[sitter.cheek])[1] / light_of(still(picture, faces=True)[sitter.cheek])[1]

    @pytest.mark.parametrize("skin", [LIGHT_SKIN, DARK_SKIN])
    def test_someone_who_is_backlit_is_lifted(self, skin):
        sitter = Sitter(skin=skin, light=NEUTRAL / 4, shirt_light=NEUTRAL)
        assert self.cheek_gain(scene(sitter), sitter) > 2

    def test_dark_skin_in_a_good_light_is_not(self):
        sitter = Sitter(skin=DARK_SKIN, shirt_light=4 * NEUTRAL)
        assert self.cheek_gain(scene(sitter), sitter) == pytest.approx(1, abs=0.05)

    def test_nor_is_it_in_dark_clothes_if_the_teeth_are_bright(self):
        sitter = Sitter(skin=DARK_SKIN, shirt_light=NEUTRAL / 3)
        picture = scene(sitter)
        picture[sitter.y + 18 : sitter.y + 23, sitter.x - 9 : sitter.x + 9] = 195
        assert self.cheek_gain(picture, sitter) == pytest.approx(1, abs=0.05)

    def test_a_small_bright_face_in_a_dark_room_is_not_blown_out(self):
        sitter = Sitter(radius=16, skin=1.4 * LIGHT_SKIN)
        light = light_of(scene()) / 10
        sitter.draw_on(light)
        picture = codes(light)
        # The region leaves the face out, so that the room alone asks for all the exposure that there is.
        options = {"auto_tone": True, "region": (0, 0, 0.3, 1)}
        assert still(picture, **options)[sitter.cheek].max() > 245
        assert still(picture, faces=True, **options)[sitter.cheek].max() < 235
