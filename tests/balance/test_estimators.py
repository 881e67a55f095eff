import json
import subprocess
import sys

import cv2
import numpy as np
import pytest

from rtcolor import Calibration, Corrector, Stream
from rtcolor.balance import reference
from rtcolor.balance.evidence import Evidence
from rtcolor.balance.network import Network, log_maps, shipped_weights
from rtcolor.balance.plane import ChromaPlane
from rtcolor.balance.sampling import Sampler
from rtcolor.balance.vote import Ballot
from rtcolor.bench.scenes import angular_summary, read_scenes
from rtcolor.color.pixel_format import PixelFormat
from rtcolor.color.transfer import decode, encode_srgb
from rtcolor.color.white import degrees_between, rgb_of, white_of
from tests import support
from tests.balance import finished
from tests.balance.raw_frames import chart_errors
from tests.balance.stage import Stage
from tests.stream.lamp import lit


def found_in(image, calibration, **options):
    corrector = Corrector(calibration, layout="rgb", **options)
    corrector.process(np.asarray(image, np.float32))
    return rgb_of(corrector.light.white)


@pytest.mark.parametrize(("camera", "step", "most"), [("canon_5d", 1, 2.0), ("cubeplus_canon_550d", 4, 1.85)])
def test_the_vote_on_cameras_that_it_was_not_trained_on(data, camera, step, most):
    rows = finished.raw_errors(read_scenes(data / f"scenes/{camera}.npz"), data / f"calibrations/{camera}.json", step)
    assert rows[:, 0].mean() <= most
    assert np.median(rows[:, 0]) <= 1.7
    assert angular_summary(rows[:, 0])["worst_quarter"] <= 6
    thirds = [part[:, 0].mean() for part in np.array_split(rows[np.argsort(rows[:, 1])], 3)]
    assert thirds[0] > thirds[1] > thirds[2]  # the error falls as the confidence rises


def test_the_yardstick(data):
    tool = [sys.executable, support.SHARED / "tools/score-balance"]
    table = subprocess.run(tool, capture_output=True, text=True, check=True).stdout.splitlines()[1:]
    scores = {line[:28].strip(): [float(cell) for cell in line[28:].split()[1:]] for line in table}
    targets = {"locked": 5.5, "cast file": 8.3, "correct file": 1.4, "photos": 2.6, "callers": 1.6}
    targets |= {"cast callers": 3.6, "fade": 2, "wander": 1}
    assert {name: scores[name][0] for name, most in targets.items() if scores[name][0] > most} == {}
    assert scores["fade"][2] <= 4


@pytest.mark.parametrize("cast", [False, True])
def test_skin_is_never_made_grey_or_blue(data, cast):
    warmths = {(it.number, at): it.skin_warmth for at, it in enumerate(finished.outcomes(data, "callers", cast=cast))}
    assert {case: pair for case, pair in warmths.items() if pair[1] < 0.2 * pair[0]} == {}


@pytest.mark.parametrize("name", ["video", "demo"])
def test_the_compiled_vote_equals_its_reference(data, name):
    calibration = Calibration.load(name)
    plane, sampler = ChromaPlane(calibration), Sampler(calibration.encoding, 0)
    ballot = Ballot(calibration, plane)
    evidence = Evidence(plane.matrix, ballot.origin)
    for path in sorted((data / "photos/berkeley").iterdir())[::60]:
        sample = sampler.sample(cv2.imread(str(path)), PixelFormat())
        evidence.add(sample), evidence.add(sample)
        tallies, wanted = evidence.take(), reference.tallies(sample, plane.matrix, ballot.origin)
        # In float32 a vote can fall the other side of a threshold, and one is a four-thousandth of the whole.
        assert tallies == pytest.approx(wanted, abs=1e-3)
        for weights in shipped_weights():
            scores = Network(ballot.context, weights).scores(log_maps(tallies))
            wanted = reference.scores(reference.log_maps(tallies), ballot.context, weights)
            assert scores == pytest.approx(wanted, abs=2e-3)  # the kernel's logarithm is good to 1e-5


@pytest.mark.parametrize("cast", [(0.04, 0.8, 1), (1, 0.08, 0.7)], ids=["under water", "grow lights"])
def test_grey_world_takes_out_what_the_vote_cannot_reach(cli, data, cast):
    picture = cv2.imread(str(data / "photos/berkeley/201.jpg"))
    balanced = decode(picture / 255, "srgb") / decode(picture / 255, "srgb").mean(axis=(0, 1))
    cv2.imwrite("in.png", np.rint(255 * encode_srgb(0.8 * balanced / balanced.max() * cast[::-1])).astype(np.uint8))
    assert cli("run", "in.png", "--loop", "--frames", 20, "-o", "out.png").err.count("--estimator grey-world") == 1
    cli("run", "in.png", "--estimator", "grey-world", "--loop", "--frames", 20, "-o", "out.png", "--log", "log")
    assert degrees_between(rgb_of(support.read_log("log")[-1]["white"]), np.array(cast)) < 1


@pytest.mark.parametrize("estimator", ["vote", "grey-world"])
def test_a_dark_room_with_a_red_lamp_in_view_is_balanced(data, estimator):
    room = decode(cv2.imread(str(data / "photos/callers/053.jpg")) / 255, "srgb") * (0.01, 0.02, 0.03)
    lights = []
    for lamp in 0, (0, 0.02, 1):
        room[:12, :24] = lamp
        with Corrector(estimator=estimator) as corrector:
            corrector.process(encode_srgb(room).astype(np.float32))
            lights.append(corrector.light)
    assert degrees_between(*(rgb_of(light.white) for light in lights)) < 1
    assert lights[1].confidence > 0.1


def test_grey_world_is_tracked(canon):
    stage = Stage(*canon, 45)
    water = np.float32((0.1, 1, 1.5))
    whites = stage.play([stage.daylight] * 10 + [stage.behind_a_card(0.6)] * 30, estimator="grey-world")
    assert degrees_between(whites[-1], whites[9]) < 1.5
    whites = stage.play([stage.daylight] * 10 + [stage.daylight * water] * 15, estimator="grey-world")
    assert degrees_between(whites[-1], whites[9] * water) < 1.5


def test_the_same_file_gives_the_same_output(data):
    first, second = ([it.light for it in Stream(data / "video/signing-night.mkv", calibration="webcam")] for _ in "ab")
    assert first == second


def test_evaluate_balance(cli, data):
    arguments = "evaluate", "balance", data / "scenes/canon_5d.npz", "-c", data / "calibrations/canon_5d.json"
    errors = json.loads(cli(*arguments, "--json").out)
    assert errors["grey_world"]["mean"] == pytest.approx(4.9, abs=0.05)
    assert errors["vote"]["mean"] < 2.5 < errors["band"]["mean"]
    assert "grey world" in cli(*arguments).out


def test_the_answer_does_not_depend_on_size_or_exposure(canon):
    scenes, calibration = canon
    for image in scenes.images[::20] / 65535:
        plain = found_in(image, calibration)
        assert degrees_between(found_in(image / 8, calibration), plain) < 0.01
        for size in (640, 480), (1920, 1080):
            large = cv2.resize(image, size, interpolation=cv2.INTER_NEAREST_EXACT)
            assert degrees_between(found_in(large, calibration), plain) < 0.5


def test_clipped_cells_do_not_vote(canon):
    scenes, calibration = canon
    image = scenes.images[30] / 65535
    blown, masked = image.copy(), image.copy()
    blown[:20], masked[:20] = (0.7, 1, 0.5), 0
    assert degrees_between(found_in(blown, calibration), found_in(masked, calibration)) < 0.5


def test_a_calibration_of_one_light_still_finds_others(canon):
    scenes, full = canon
    one = Calibration(support.calibration_data(lights=[(6500, full.lights[5].white)]))
    errors = [degrees_between(found_in(image / 65535, one), truth) for image, truth in scenes]
    assert np.mean(errors) < 3


def test_band_sums_the_bright_points_near_the_curve():
    calibration = Calibration(support.calibration_data())
    near, also_near = 0.8 * rgb_of((1.7, 1.9)), 0.5 * rgb_of((2.0, 1.4))
    dark, far, past_the_end = 0.2 * rgb_of((1.2, 2.6)), 0.8 * rgb_of((2.2, 2.2)), 0.8 * rgb_of((2.6, 0.9))
    stripes = np.array([near, also_near, dark, far, past_the_end, near, dark, far]).repeat(8, axis=0)
    found = found_in(np.broadcast_to(stripes, (64, 64, 3)), calibration, estimator="band")
    assert white_of(found) == pytest.approx(white_of(2 * near + also_near), rel=1e-5)


def test_raw_frames_come_near_what_the_true_white_gives(data):
    assert np.mean([found - told for found, told in chart_errors(data).values()]) <= 1.0


@pytest.mark.parametrize("seed", range(10, 14))
def test_a_frame_of_grey_steps_comes_out_grey(seed):
    tiles = np.random.default_rng(seed).uniform(60, 190, (6, 8, 3))
    tiles[:5] = tiles[:5, :, :1]
    picture = cv2.resize(tiles.astype("u1"), (640, 480), interpolation=cv2.INTER_NEAREST)
    assert np.ptp(Corrector("webcam").process(lit(picture, 110))[:400].mean(axis=(0, 1))) < 3
