import json
import pickle

import cv2
import numpy as np
import pytest

from rtcolor import Calibration, Corrector, RtcolorError
from rtcolor.color.transfer import encode_srgb
from rtcolor.color.white import degrees_between, rgb_of
from rtcolor.fitting import read_sensitivities
from rtcolor.fitting.spectra import colorimetry
from rtcolor.settings import choices
from tests import support
from tests.fitting.simulation import CHART, errors_on, patch_colours, photograph, save
from tests.sensor import lens

TUNINGS = ["vc4_imx219", "vc4_ov5647", "pisp_imx708", "pisp_imx477"]


@pytest.fixture
def imx219(data):
    return data / "pi-tunings/vc4_imx219.json"


def corrected(calibration, frame, kelvin=None, **options):
    with Corrector(calibration, layout="bggr", **options) as corrector:
        if kelvin:
            corrector.lock(kelvin=kelvin)
        return corrector.process(frame)


@pytest.mark.parametrize("name", TUNINGS)
@pytest.mark.parametrize("kelvin", [3000, 4400, 6000])
@pytest.mark.parametrize("locked", [False, True])
def test_a_tunings_own_wall_comes_out_even(data, name, kelvin, locked):
    path = data / f"pi-tunings/{name}.json"
    tint, corners = lens.tint_and_corners(corrected(path, lens.wall(path, kelvin), kelvin * locked))
    assert tint <= 0.05
    assert 0.65 <= corners < 0.95  # luminance_strength leaves some


def test_it_can_be_switched_off(cli, imx219):
    cv2.imwrite("wall.png", lens.wall(imx219, 3000))
    cli("run", "wall.png", "--layout", "bggr", "-c", imx219, "--kelvin", 3000, "--no-lens-shading", "-o", "out.png")
    tint, corners = lens.tint_and_corners(cv2.imread("out.png"))
    assert tint > 0.4
    assert corners < 0.45


def test_the_estimator_sees_the_corrected_frame(data, imx219):
    white = rgb_of(Calibration.load(imx219).curve.white_at(3600))
    photo = cv2.resize(cv2.imread(str(data / "photos/berkeley/205.jpg"), cv2.IMREAD_COLOR_RGB), lens.SIZE)
    scene = 0.7 * (photo / 255) ** 2.2 * white

    def estimate(light, lens_shading):
        corrector = Corrector(imx219, layout="bggr", lens_shading=lens_shading)
        corrector.process(lens.raw(light))
        return rgb_of(corrector.light.white)

    errors = [
        degrees_between(estimate(scene * lens.falloff(imx219, 3600), it), estimate(scene, False))
        for it in (True, False)
    ]
    assert errors[0] < min(errors[1] / 2, 1)


def test_a_cropped_mode(cli, imx219):
    whole = lens.wall(imx219, 4000)
    cv2.imwrite("part.png", whole[120:, :320])
    crop = "--sensor-crop", "0,120/480,0.5,75%"
    cli("run", "part.png", "--layout", "bggr", "-c", imx219, "--kelvin", 4000, *crop, "-o", "out.png")
    assert np.abs(cv2.imread("out.png").astype(int) - corrected(imx219, whole, 4000)[120:, :320]).max() <= 1


@pytest.mark.parametrize("crop", [(0, 0, 1), (0.5, 0, 0.6, 1), (0, 0, 0, 1), (680, 692, 1920, 1080), "all", 1])
def test_a_wrong_crop_is_refused(crop):
    with pytest.raises(RtcolorError, match="sensor_crop"):
        Corrector(sensor_crop=crop)


@pytest.mark.parametrize("backend", choices("backend"))
@pytest.mark.parametrize("options", [{}, {"demosaic": "fine", "exposure": 1}])
def test_blown_corners_are_white(imx219, backend, options):
    for kelvin in 2500, 7000:
        assert corrected(imx219, np.full((48, 64), 65535, np.uint16), kelvin, backend=backend, **options).min() >= 253


def test_a_tuning_is_saved_and_pickled_with_its_shading(here, imx219):
    Calibration.load(imx219).save("saved.json")
    wanted = corrected(imx219, frame := lens.wall(imx219, 5000), 5000)
    for again in "saved.json", pickle.loads(pickle.dumps(Calibration.load(imx219))):
        assert np.array_equal(corrected(again, frame, 5000), wanted)


def flat(cli, frame, *arguments, status=0):
    cv2.imwrite("flat.png", frame)
    return cli("calibrate", "--layout", "bggr", "-o", "out.json", *arguments, status=status)


@pytest.mark.parametrize("name", TUNINGS)
@pytest.mark.parametrize("base", ["tuning", "plain"])
def test_a_noisy_flat_of_our_own(cli, here, data, name, base):
    path = data / f"pi-tunings/{name}.json"
    plain = json.loads(Calibration.load(path).as_text())
    del plain["lens_shading"]
    Calibration(plain | {"version": 1, "mine": 1}).save("plain.json")
    noisy = lens.wall(path, 4000, 0.6, lens.BINNED_MODE, noise=lens.NOISE)
    flat(cli, noisy, "--from", path if base == "tuning" else "plain.json", "--flat", "flat.png", "--report", "r.html")
    result = corrected("out.json", lens.wall(path, 4000), 4000)
    tint, corners = lens.tint_and_corners(result)
    assert tint <= 0.03
    assert corners >= 0.9
    assert base == "plain" or np.ptp(result[240, 320]) <= 2  # the base's curve still holds
    saved = json.loads((here / "out.json").read_text())
    assert (saved["version"], saved["lights"], "mine" in saved) == (2, plain["lights"], base == "plain")
    assert "Lens shading" in (here / "r.html").read_text()


def test_flats_under_two_lights_are_blended(cli, imx219):
    cv2.imwrite("cool.png", lens.wall(imx219, 6000))
    flat(cli, lens.wall(imx219, 3000), "--from", imx219, "--flat", "flat.png@3000", "--flat", "cool.png@6000")
    assert "at 3000, 6000 K" in cli("show", "out.json").out
    for kelvin in 3000, 3850, 6000:
        assert lens.tint_and_corners(corrected("out.json", lens.wall(imx219, kelvin), kelvin))[0] <= 0.05


def spoiled(imx219, data, how):
    light = 0.5 * np.array([0.6, 1, 0.6]) * lens.falloff(imx219, 4000)
    if how == "photo":
        return cv2.resize(cv2.imread(str(data / "photos/callers/041.jpg")), lens.SIZE) / 400 + 0.1
    if how == "shadow":
        light[300:, :200] *= 0.6
    if how == "switch":
        light[100:150, 400:440] *= 0.4
    return light * {"bright": 2.2, "dark": 0.01, "slope": np.linspace(0.4, 1.4, 640)[:, None]}.get(how, 1)


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        ("bright", "clipped"),
        ("dark", "too dark"),
        *((how, "not a flat") for how in ("photo", "shadow", "switch", "slope")),
    ],
)
def test_a_bad_flat_is_refused(cli, here, imx219, data, how, cause):
    message = flat(cli, lens.raw(spoiled(imx219, data, how)), "--from", imx219, "--flat", "flat.png", status=2).err
    assert "flat.png" in message
    assert cause in message
    assert not (here / "out.json").exists()


def test_a_flat_needs_something_to_join(cli, imx219):
    assert "--from" in flat(cli, lens.wall(imx219, 4000), "--flat", "flat.png", status=2).err


def test_a_processed_cameras_flat(cli, imx219):
    wall = 0.5 * lens.falloff(imx219, 4000) ** 0.5
    save("flat.png", encode_srgb(wall), np.uint8)
    cli("calibrate", "--from", "webcam", "--flat", "flat.png", "-o", "out.json")
    cli("run", "flat.png", "-c", "out.json", "-o", "out.png")
    tint, corners = lens.tint_and_corners(cv2.imread("out.png"))
    assert tint <= 0.03
    assert corners >= 0.9


def test_chart_shots_are_corrected_first(cli, data, imx219):
    sensors = read_sensitivities(data / "sensitivities/imx219.csv")
    picture, _ = photograph(patch_colours(CHART, sensors))
    shading = lens.falloff(imx219, 6500, picture.shape[1::-1])
    save("chart.png", picture * shading), save("flat.png", shading * (0.4, 0.8, 0.5))
    cli("calibrate", "chart.png@D65", "-o", "without.json", "--no-predict")
    cli("calibrate", "chart.png@D65", "--flat", "flat.png", "-o", "with.json", "--no-predict")
    cli("calibrate", "chart.png@D65", "--from", imx219, "--black-level", 0, "-o", "based.json", "--no-predict")
    without, flattened, based = (Calibration.load(f"{name}.json") for name in ("without", "with", "based"))
    assert flattened.lens_shading.kelvins == [6500]
    assert errors_on(colorimetry.classic_reflectances(), based, sensors, "D65").mean() < 1.2
    assert (
        max(it.lights[0].delta_e["nsrm"].mean for it in (flattened, based))
        < 0.8 * without.lights[0].delta_e["nsrm"].mean
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"tone_curve": [0.5, 0.4]}, "must rise"),
        ({"tone_curve": [0.5], "encoding": "linear"}, "srgb"),
        ({"lens_shading": [{"kelvin": 5000, "red": [[1, 1]], "green": [[1]], "blue": [[1]]}]}, "same rows"),
        ({"lens_shading": [{"kelvin": 5000, "red": [[0]], "green": [[1]], "blue": [[1]]}]}, r"lens_shading\[0\].red"),
    ],
)
def test_version_2s_keys_are_checked_and_version_1s_left_alone(change, cause):
    data = support.calibration_data("srgb") | change
    assert json.loads(Calibration(data).as_text()) == data
    assert (Calibration(data).lens_shading, Calibration(data).transfer) == (None, data["encoding"])
    with pytest.raises(RtcolorError, match=cause):
        Calibration(data | {"version": 2})
