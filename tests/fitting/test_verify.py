"""`rtcolor verify`, and what `calibrate` says of its patches, of a wrong Bayer order and of earlier lights."""

import json

import cv2
import numpy as np
import pytest

from rtcolor.calibration.model import CalibrationModel
from rtcolor.color.pixel_format import BAYER_LAYOUTS, mosaic_of
from rtcolor.color.transfer import decode, encode_srgb
from rtcolor.fitting.spectra.colorimetry import colour
from tests import support
from tests.fitting.simulation import CHART, NIKON, patch_colours, photograph, save

AS_IT_IS = "-c", "identity.json", "--white", "1,1"


def verified(cli, *arguments):
    return json.loads(cli("verify", *arguments, "--json").out)


def save_mosaic(name, light="D65", layout="bggr"):
    picture, _ = photograph(patch_colours(CHART, NIKON, light))
    cv2.imwrite(name, np.rint(65535 * mosaic_of(picture, layout)).astype(np.uint16))


def test_the_exposure_and_uneven_light_are_taken_out(cli, here):
    support.identity_file(here)
    picture, _ = photograph(CHART.targets.clip(min=0), shading=2)
    save("chart.png", encode_srgb(0.5 * picture))
    result = verified(cli, "chart.png", *AS_IT_IS)
    assert result["mean_delta_e"] < 0.5
    assert result["white_error_degrees"] < 0.1
    assert result["shading_ratio"] == pytest.approx(2, abs=0.15)


def test_a_wrong_transfer_function_is_not_taken_for_uneven_light(cli, here):
    support.identity_file(here)
    picture, _ = photograph(patch_colours(CHART, NIKON))
    save("chart.png", picture)  # linear light, which will be read as sRGB
    assert verified(cli, "chart.png", *AS_IT_IS)["shading_ratio"] == 1


def test_it_agrees_with_a_computation_on_what_run_writes(cli, here):
    picture, centres = photograph(patch_colours(CHART, NIKON) * (1.2, 1, 1.1))
    save("chart.png", encode_srgb(picture), np.uint8)
    flags = "-c", "webcam", "--warmth", 10, "--saturation", 1.3
    cli("run", "chart.png", *flags, "-o", "out.png")
    light = decode(cv2.imread("out.png")[centres[:, 1], centres[:, 0], ::-1] / 255, "srgb")

    def errors(gain):
        lab = colour.XYZ_to_Lab(colour.sRGB_to_XYZ(light * gain, apply_cctf_decoding=False))
        return colour.delta_E(lab, CHART.lab)

    expected = min(map(errors, np.geomspace(0.5, 2, 200)), key=np.mean)
    result = verified(cli, "chart.png", *flags, "--report", "page.html")
    assert result["mean_delta_e"] == pytest.approx(expected.mean(), abs=0.1)
    assert result["max_delta_e"] == max(patch["delta_e"] for patch in result["patches"])
    for patch in result["patches"]:
        assert colour.delta_E(patch["lab"], patch["target_lab"]) == pytest.approx(patch["delta_e"], abs=0.01)
    assert "Signal to noise" in (here / "page.html").read_text()


def test_a_cast_and_noise_are_measured_and_a_limit_sets_the_status(cli, here):
    support.identity_file(here)
    picture, _ = photograph(CHART.targets.clip(min=0) * (1.1, 1, 0.9))
    save("chart.png", encode_srgb(0.8 * picture * np.random.default_rng(0).normal(1, 0.02, (*picture.shape[:2], 1))))
    result = verified(cli, "chart.png", *AS_IT_IS)
    assert result["white_error_degrees"] == pytest.approx(4.67, abs=0.1)
    assert [grey["snr_db"] for grey in result["noise"]] == pytest.approx([34] * 6, abs=1.2)
    assert "dark skin" in cli("verify", "chart.png", *AS_IT_IS, "--max-delta-e", 5).out
    assert "over the limit" in cli("verify", "chart.png", *AS_IT_IS, "--max-delta-e", 1, status=1, reports=True).err


def test_bad_calls_are_refused(cli):
    save("wall.png", np.full((90, 90, 3), 0.5), np.uint8)
    assert "no chart found" in cli("verify", "wall.png", status=2).err
    assert "one of these" in cli("verify", status=2).err
    assert "--max-delta-e" in cli("verify", "wall.png", "--max-delta-e", "nan", status=2).err
    cli("verify", "wall.png", "--report", "wall.png", status=2)


def test_from_keeps_the_lights_that_were_measured_and_json_has_the_patches(cli):
    save_mosaic("noon.png")
    save_mosaic("lamp.png", "A")
    raw = "--layout", "bggr", "--black-level", 0
    (shot,) = json.loads(cli("calibrate", "noon.png@D65", *raw, "-o", "one.json", "--json").out)["shots"]
    assert np.mean([patch["delta_e"] for patch in shot["patches"]]) < 1
    assert verified(cli, "noon.png", *raw, "-c", "one.json", "--kelvin", "D65")["mean_delta_e"] < 1

    cli("calibrate", "lamp.png", *raw, "--from", "one.json", "-o", "two.json")
    lamp, noon = CalibrationModel.load("two.json").measured_lights
    assert [noon] == CalibrationModel.load("one.json").measured_lights
    assert lamp.kelvin == pytest.approx(2856, abs=60)

    again = "calibrate", "noon.png@D65", "--layout", "bggr", "--from", "two.json", "-o", "three.json"
    assert "replaces D65" in cli(*again).err
    assert len(CalibrationModel.load("three.json").measured_lights) == 2
    assert "are left out" in cli(*again, "--black-level", 0.001).err


@pytest.mark.parametrize(("right", "given"), [("bggr", "rggb"), ("grbg", "gbrg"), ("rggb", "grbg"), ("gbrg", "bggr")])
def test_a_wrong_bayer_order_is_named(cli, right, given):
    assert {right, given} < set(BAYER_LAYOUTS)
    save_mosaic("raw.png", "A", right)
    assert f"--layout {right}" in cli("calibrate", "raw.png@A", "--layout", given, "-o", "m.json", status=2).err


def test_red_and_blue_swapped_in_a_picture_are_noticed(cli):
    save("bgr.png", photograph(patch_colours(CHART, NIKON))[0][..., ::-1])
    assert "swapped" in cli("calibrate", "bgr.png@D65", "-o", "m.json", status=2).err
