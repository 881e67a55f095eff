"""What `faces`, `fill` and `keep_skin` do to one picture."""

import mmap

import cv2
import numpy as np
import pytest

from rtcolor import Corrector, RtcolorError, Stream
from rtcolor.backends.cpu.recoding import recoded
from rtcolor.color.pixel_format import PixelFormat, mosaic_of
from rtcolor.settings import BACKENDS
from tests import support
from tests.faces.drawing import (
    DARK_SKIN,
    GREEN_WALL,
    LIGHT_SKIN,
    NEUTRAL,
    PURPLE,
    SCREEN,
    Sitter,
    hue_and_chroma,
    is_natural,
    luminance,
    scene,
)

pytestmark = pytest.mark.usefixtures("finder")
ONE = Sitter()
AT_A_SCREEN = Sitter(light=SCREEN)


def locked(layout="rgb", **options):
    """Returns a corrector that leaves the room as it is."""
    corrector = Corrector("video", layout=layout, **options)
    corrector.lock(white=(1, 1))
    return corrector


def still(corrector, picture):
    corrector.reset()
    return corrector.process(picture).astype(int)


@pytest.mark.parametrize("skin", [LIGHT_SKIN, DARK_SKIN], ids=["light", "dark"])
@pytest.mark.parametrize("light", [SCREEN, PURPLE, GREEN_WALL], ids=["screen", "purple", "green"])
def test_skin_becomes_natural_and_no_lighter_and_the_room_stays(skin, light):
    picture = scene(Sitter(skin=skin, light=light))
    plain = still(locked(), picture)
    result = still(locked(faces=True), picture)
    assert not is_natural(plain[ONE.cheek])
    assert is_natural(result[ONE.cheek])
    assert luminance(result[ONE.cheek]) == pytest.approx(luminance(plain[ONE.cheek]), rel=0.04)
    is_person = (picture != scene()).any(axis=2)
    near_person = cv2.dilate(is_person.astype(np.uint8), np.ones((9, 9))) > 0
    assert abs(result - plain)[~near_person].max() <= 1


@pytest.mark.parametrize(
    "picture",
    [scene(), scene(ONE), scene(Sitter(skin=DARK_SKIN)), scene(AT_A_SCREEN)[..., [1, 1, 1]]],
    ids=["nobody", "light skin", "dark skin", "black and white"],
)
def test_it_stays_out_of_a_picture_that_needs_nothing(picture):
    assert np.array_equal(still(locked(faces=True), picture), still(locked(), picture))


def test_rich_dark_skin_is_not_turned_ashen_though_a_bright_face_of_that_colour_is_corrected():
    rich = np.array([0.115, 0.043, 0.018])
    dark = scene(Sitter(skin=rich))
    assert hue_and_chroma(dark[ONE.cheek])[1] > 39
    assert np.array_equal(still(locked(faces=True), dark), still(locked(), dark))
    bright = scene(Sitter(skin=5 * rich))
    assert is_natural(still(locked(faces=True), bright)[ONE.cheek])


def test_a_shirt_in_the_faces_light_is_corrected_and_a_grey_one_stays_grey():
    def cast_on_shirt(sitter):
        return np.ptp(still(locked(faces=True), scene(sitter))[ONE.shirt])

    assert cast_on_shirt(AT_A_SCREEN) < 0.7 * np.ptp(scene(AT_A_SCREEN)[ONE.shirt])
    assert cast_on_shirt(Sitter(light=PURPLE, shirt_light=NEUTRAL)) <= 3


def test_each_face_gets_its_own_correction():
    sitters = [Sitter(70, light=SCREEN), Sitter(192), Sitter(314, light=GREEN_WALL, skin=DARK_SKIN)]
    result = still(locked(faces=True), scene(*sitters))
    assert all(is_natural(result[sitter.cheek]) for sitter in sitters)
    assert abs(result[sitters[1].cheek] - scene(*sitters)[sitters[1].cheek]).max() <= 1


def test_it_follows_strength_and_leaves_warmth_alone():
    picture = scene(AT_A_SCREEN)
    none, half, whole = (still(locked(faces=True, strength=share), picture)[ONE.cheek] for share in (0, 0.5, 1))
    assert abs(none - picture[ONE.cheek]).max() <= 1
    assert half == pytest.approx((none + whole) / 2, abs=2)
    assert np.array_equal(still(locked(faces=True, warmth=-80), scene(ONE)), still(locked(warmth=-80), scene(ONE)))


@pytest.mark.parametrize("cloth", [(120, 170, 220), (230, 230, 230), (50, 50, 50)], ids=["blue", "white", "black"])
def test_a_mask_is_not_taken_for_skin(cloth):
    picture = scene(ONE)
    picture[78:115, 168:216] = cloth
    assert np.array_equal(still(locked(faces=True), picture), still(locked(), picture))


@pytest.mark.parametrize("tint", [(1, 1, 1), (0.6, 0.8, 1)], ids=["grey", "blue"])
def test_a_portrait_in_one_tone_is_left_alone(tint):
    picture = scene(Sitter(100), Sitter(290, radius=22))
    picture[:, 220:] = picture[:, 220:, 1:2] * np.array(tint)
    assert np.array_equal(still(locked(faces=True), picture), still(locked(), picture))


def test_a_ruddy_face_is_not_cured_by_turning_its_temples_olive():
    ruddy = Sitter(light=np.array([1.2, 0.85, 1.15]))
    picture = scene(ruddy)
    temple = np.s_[76:104, 163:175]
    picture[temple] = picture[76:104, 209:221] = (182, 150, 124)
    result = still(locked(faces=True), picture)
    assert not np.array_equal(result[ruddy.cheek], picture[ruddy.cheek])
    hue, _ = hue_and_chroma(result[temple][10, 3])
    assert hue < 76  # the whole move would take it past 80°


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("layout", ["bgr", "yuyv", "nv12", "grbg"])
def test_in_every_backend_and_layout(backend, layout):
    picture = scene(AT_A_SCREEN)
    if layout == "grbg":
        frame = mosaic_of(picture, layout)
    else:
        frame = recoded(np.ascontiguousarray(picture[..., ::-1]), PixelFormat(layout))
    with locked(layout, faces=True, backend=backend) as corrector:
        assert is_natural(corrector.process(frame)[ONE.cheek][::-1])


def test_a_clip_that_is_stored_on_its_side(here):
    sitter = Sitter(120, light=SCREEN)
    cv2.imwrite("stored.png", np.rot90(scene(sitter), -1)[..., ::-1])
    support.ffmpeg("-i", "stored.png", "-c:v", "libx264rgb", "-qp", 0, "flat.mp4")
    support.ffmpeg("-i", "flat.mp4", "-c", "copy", "-metadata:s:v", "rotate=90", "turned.mp4")
    with Stream("turned.mp4", faces=True) as stream:
        stream.corrector.lock(white=(1, 1))
        result = next(stream).pixels[..., ::-1]
    # The matte's outline may differ, as cells are sampled along the stored rows.
    difference = abs(result - still(locked(faces=True), scene(sitter)))
    assert is_natural(result[sitter.cheek])
    assert (difference > 2).mean() < 0.01


@pytest.mark.parametrize("size", [(1, 1), (2, 300), (500, 3), (40, 30)])
def test_frames_of_any_size(size):
    corrector = locked(faces=True)
    corrector.process(scene(AT_A_SCREEN), time=0)
    assert corrector.process(cv2.resize(scene(AT_A_SCREEN), size), time=0.1).shape == (*size[::-1], 3)


def test_fill_raises_a_person_with_no_edge_to_speak_of_and_blows_nothing():
    dark = Sitter(skin=DARK_SKIN)
    picture = scene(dark)
    picture[:, :130] = picture[dark.shirt]  # a wall as dark as the shirt
    stops = np.log2(luminance(still(locked(fill=1), picture)) / (luminance(picture) + 1e-6) + 1e-6)
    assert stops[dark.cheek] == pytest.approx(1, abs=0.15)
    assert stops[dark.shirt] - stops[100, 20] < 0.3
    assert stops[20, 350] < 0.2  # the bright wall
    assert np.array_equal(still(locked(fill=2), scene()), still(locked(), scene()))

    bright = still(locked(fill=2), scene(ONE))[ONE.cheek]
    assert scene(ONE)[ONE.cheek].max() + 35 < bright.max() < 255
    assert hue_and_chroma(bright) == pytest.approx(hue_and_chroma(scene(ONE)[ONE.cheek]), abs=2)


@pytest.fixture
def taught():
    corrector = locked(faces=True)
    still(corrector, scene(ONE))
    corrector.keep_skin()
    return corrector


@pytest.mark.parametrize("light", [SCREEN, GREEN_WALL, NEUTRAL / 2, 1.3 * NEUTRAL])
def test_kept_skin_comes_back_in_any_light_and_after_a_reset(taught, light):
    result = still(taught, scene(Sitter(light=light)))
    for place in ONE.cheek, ONE.shirt:
        assert abs(result[place] - scene(ONE)[place]).max() <= 3


def test_a_face_in_shadow_is_raised_by_at_most_a_stop_and_a_half(taught):
    picture = scene(Sitter(light=NEUTRAL / 6))
    raised = luminance(still(taught, picture)[ONE.cheek]) / luminance(picture[ONE.cheek])
    assert raised == pytest.approx(2**1.5, rel=0.04)


def test_it_serves_the_largest_face_only_and_can_be_forgotten(taught):
    near = Sitter(110, light=NEUTRAL / 2)
    far = Sitter(300, radius=20, skin=DARK_SKIN)
    picture = scene(near, far)
    result = still(taught, picture)
    assert abs(result[near.cheek] - scene(ONE)[ONE.cheek]).max() <= 3
    assert abs(result[far.cheek] - picture[far.cheek]).max() <= 1
    taught.forget_skin()
    assert abs(still(taught, picture) - picture).max() <= 1


def test_with_no_face_there_is_nothing_to_keep(taught):
    still(taught, scene())
    with pytest.raises(RtcolorError, match="no face"):
        taught.keep_skin()
    assert abs(still(taught, scene(AT_A_SCREEN))[ONE.cheek] - scene(ONE)[ONE.cheek]).max() <= 3


def test_keeping_skin_switches_faces_on():
    corrector = locked()
    still(corrector, scene())
    with pytest.raises(RtcolorError, match="no face"):
        corrector.keep_skin()
    assert not corrector.faces

    still(corrector, scene(ONE))
    corrector.keep_skin()
    assert corrector.faces
    assert abs(still(corrector, scene(AT_A_SCREEN))[ONE.cheek] - scene(ONE)[ONE.cheek]).max() <= 3


def test_a_frame_in_borrowed_memory_is_let_go():
    with mmap.mmap(-1, scene(ONE).size) as memory:  # closing it fails while an array refers to it
        memory.write(scene(ONE).tobytes())
        corrector = locked()
        corrector.process(np.frombuffer(memory, np.uint8).reshape(scene(ONE).shape))
    with pytest.raises(RtcolorError, match="switch faces on"):
        corrector.keep_skin()
