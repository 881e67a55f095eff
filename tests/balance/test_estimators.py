"""The estimators, on made pictures. test_accuracy.py measures them on real ones."""

import json

import cv2
import numpy as np
import pytest

from rtcolor import Corrector, Stream
from rtcolor.balance.estimators.vote.candidates import Candidates
from rtcolor.balance.estimators.vote.histogram import Histogram
from rtcolor.balance.estimators.vote.network import Network, log_maps, shipped_weights
from rtcolor.balance.plane import ChromaPlane
from rtcolor.balance.statistics.sampling import Sampler
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color.pixel_format import PixelFormat
from rtcolor.color.transfer import encode_srgb
from rtcolor.color.white import degrees_between, rgb_of, white_of
from tests import support
from tests.balance import vote_in_numpy
from tests.balance.made_scenes import PARTS, codes, linear_srgb, raw_picture

ILLUMINANTS = ["A", "TL84", "LED-B2", "D55", "9000"]


def found_in(image, calibration="demo", **options):
    corrector = Corrector(calibration, layout="rgb", threads=1, **options)
    corrector.process(np.asarray(image, np.float32))
    return rgb_of(corrector.light.white)


@pytest.mark.parametrize("illuminant", ILLUMINANTS)
def test_the_vote_finds_the_illuminant(illuminant):
    picture, white = raw_picture(illuminant)
    assert degrees_between(found_in(picture), white) <= 2


@pytest.mark.parametrize("illuminant", ILLUMINANTS)
def test_a_calibration_of_one_light_still_finds_others(illuminant):
    _, daylight = raw_picture("D65")
    one = CalibrationModel(support.calibration_data(lights=[(6500, white_of(daylight))]))
    picture, white = raw_picture(illuminant)
    assert degrees_between(found_in(picture, one), white) < 3


def test_a_finished_picture_with_no_cast_is_left_alone():
    picture = codes(linear_srgb())
    assert np.abs(Corrector("video").process(picture).astype(int) - picture).max() <= 1


@pytest.mark.parametrize("name", ["video", "demo"])
def test_the_compiled_vote_equals_that_in_numpy(name):
    calibration = CalibrationModel.load(name)
    plane = ChromaPlane(calibration)
    sampler = Sampler(calibration.encoding, 0)
    candidates = Candidates(calibration, plane)
    evidence = Histogram(plane.matrix, candidates.origin)
    noisy = linear_srgb() + np.random.default_rng(0).normal(0, 0.01, linear_srgb().shape)
    for light in noisy, noisy * (1, 2, 3), noisy**3:  # plain; warm and partly blown; and partly black
        sample = sampler.sample(codes(np.clip(light, 0, 1)), PixelFormat())
        evidence.add(sample)
        evidence.add(sample)
        histogram = evidence.take()
        # In float32 a vote can fall the other side of a threshold, and one is a four-thousandth of the whole.
        assert histogram == pytest.approx(vote_in_numpy.histogram(sample, plane.matrix, candidates.origin), abs=1e-3)
        for weights in shipped_weights():
            scores = Network(candidates.context, weights).scores(log_maps(histogram))
            wanted = vote_in_numpy.scores(vote_in_numpy.log_maps(histogram), candidates.context, weights)
            assert scores == pytest.approx(wanted, abs=2e-3)  # the kernel's logarithm is good to 1e-5


def histogram_of(lights):
    calibration = CalibrationModel.load("video")
    plane = ChromaPlane(calibration)
    histogram = Histogram(plane.matrix, Candidates(calibration, plane).origin)
    for light in lights:
        histogram.add(Sampler("srgb", 0).sample(codes(light), PixelFormat()))
    return histogram.take()


@pytest.mark.parametrize("frames", [2, 3, 4, 6, 7])
def test_a_still_scene_gives_one_histogram_from_any_number_of_frames(frames):
    assert histogram_of([linear_srgb()] * frames) == pytest.approx(histogram_of([linear_srgb()]), abs=1e-5)


@pytest.mark.parametrize("place", range(6))
def test_every_frame_votes(place):
    grey = np.full((128, 128, 3), 0.2)
    lights = [grey] * 6
    lights[place] = grey * (1, 1, 2)
    area = histogram_of(lights)[..., 0]
    assert area[histogram_of([grey])[..., 0] == 0].sum() == pytest.approx(1 / 6, abs=0.01)


@pytest.mark.parametrize("cast", [(0.04, 0.8, 1), (1, 0.08, 0.7)], ids=["under water", "grow lights"])
def test_grey_world_takes_out_what_the_vote_cannot_reach(cli, cast):
    balanced = linear_srgb() / linear_srgb().mean(axis=(0, 1))
    cv2.imwrite("in.png", codes(0.8 * balanced / balanced.max() * cast[::-1]))
    run = "run", "in.png", "--loop", "--frames", 20, "-o", "out.png"
    assert cli(*run).err.count("--estimator grey-world") == 1
    cli(*run, "--estimator", "grey-world", "--log", "log")
    assert degrees_between(rgb_of(support.read_log("log")[-1]["white"]), np.array(cast)) < 1


@pytest.mark.parametrize("estimator", ["vote", "grey-world"])
def test_a_dark_room_with_a_red_lamp_in_view_is_balanced(estimator):
    room = linear_srgb() * (0.01, 0.02, 0.03)
    lights = []
    for lamp in 0, (0, 0.02, 1):
        room[:12, :24] = lamp
        with Corrector(estimator=estimator) as corrector:
            corrector.process(encode_srgb(room).astype(np.float32))
            lights.append(corrector.light)
    without_lamp, with_lamp = lights
    assert degrees_between(rgb_of(without_lamp.white), rgb_of(with_lamp.white)) < 1
    assert with_lamp.confidence > 0.1


def test_the_same_file_gives_the_same_output(here):
    support.ffmpeg("-f", "lavfi", "-i", "testsrc2=size=160x120:duration=2", "-vf", "hue=h=20*t", "in.mkv")
    first = [frame.light for frame in Stream("in.mkv", calibration="webcam")]
    second = [frame.light for frame in Stream("in.mkv", calibration="webcam")]
    assert first == second
    assert first[0] != first[-1]


def test_evaluate_balance(cli):
    pictures, whites = zip(*map(raw_picture, ILLUMINANTS), strict=True)
    images = np.array([cv2.resize(picture, (64, 64), interpolation=cv2.INTER_AREA) for picture in pictures])
    np.savez("scenes.npz", images=images, illuminant=whites)
    arguments = "evaluate", "balance", "scenes.npz", "-c", "demo"
    errors = json.loads(cli(*arguments, "--json").out)
    grey_world_error = degrees_between(images.mean(axis=(1, 2)), np.array(whites)).mean()
    assert errors["grey_world"]["mean"] == pytest.approx(grey_world_error, abs=0.05)
    assert errors["vote"]["mean"] < errors["grey_world"]["mean"]
    assert "grey world" in cli(*arguments).out


@pytest.mark.parametrize("part", PARTS)
def test_the_answer_does_not_depend_on_size_or_exposure(part):
    picture, _ = raw_picture("D55")
    image = cv2.resize(picture[PARTS[part]], (64, 64), interpolation=cv2.INTER_AREA)
    plain = found_in(image)
    assert degrees_between(found_in(image / 8), plain) < 0.01
    for size in (640, 480), (1920, 1080):
        large = cv2.resize(image, size, interpolation=cv2.INTER_NEAREST_EXACT)
        assert degrees_between(found_in(large), plain) < 0.5


def test_clipped_cells_do_not_vote():
    picture, _ = raw_picture("D55")
    blown = picture.copy()
    blown[:140] = 0.7, 1, 0.5
    masked = picture.copy()
    masked[:140] = 0
    assert degrees_between(found_in(blown), found_in(masked)) < 0.5


def test_band_sums_the_bright_points_near_the_curve():
    calibration = CalibrationModel(support.calibration_data())
    near = 0.8 * rgb_of((1.7, 1.9))
    also_near = 0.5 * rgb_of((2.0, 1.4))
    dark = 0.2 * rgb_of((1.2, 2.6))
    far = 0.8 * rgb_of((2.2, 2.2))
    past_the_end = 0.8 * rgb_of((2.6, 0.9))
    stripes = np.array([near, also_near, dark, far, past_the_end, near, dark, far]).repeat(8, axis=0)
    found = found_in(np.broadcast_to(stripes, (64, 64, 3)), calibration, estimator="band")
    assert white_of(found) == pytest.approx(white_of(2 * near + also_near), rel=1e-5)


@pytest.mark.parametrize("seed", range(10, 14))
def test_a_frame_of_grey_steps_comes_out_grey(seed):
    tiles = np.random.default_rng(seed).uniform(60, 190, (6, 8, 3))
    tiles[:5] = tiles[:5, :, :1]
    picture = cv2.resize(tiles.astype(np.uint8), (640, 480), interpolation=cv2.INTER_NEAREST)
    warm = cv2.transform(picture, np.diag(np.exp([-0.26, 0, 0.18])))  # by about 110 mired
    greys = Corrector("webcam").process(warm)[:400]
    assert np.ptp(greys.mean(axis=(0, 1))) < 3
