import json
import re
from pathlib import Path

import numpy as np
import pytest

from rtcolor import Calibration, Corrector, Light


@pytest.fixture
def installed():
    paths = list(Path("/usr/share/libcamera/ipa").rglob("*.json"))
    return paths or pytest.skip("libcamera-ipa is not installed")


def check(path):
    """Returns whether it has a curve. One with none is balanced by grey world."""
    top = json.loads(re.sub(r",(\s*[\]}])", r"\1", path.read_text()))
    algorithms = {key: value for entry in top.get("algorithms", [top]) for key, value in entry.items()}
    points = np.reshape(algorithms.get("rpi.awb", {}).get("ct_curve", []), (-1, 3))
    if not len(points):
        corrector = Corrector(path, layout="rgb", lens_shading=False)
        corrector.process(np.full((8, 8, 3), (0.8, 0.3, 0.7), np.float32))
        black = corrector.calibration.black_level
        assert corrector.light.white == pytest.approx((0.3 - black) / (np.array([0.8, 0.7]) - black), rel=1e-3)
        return False
    calibration = Calibration.load(path)
    curve = calibration.curve
    assert calibration.black_level == pytest.approx(algorithms["rpi.black_level"]["black_level"] / 65536)
    for kelvin, red, blue in points:
        assert curve.white_at(kelvin) == pytest.approx((1 / red, 1 / blue))
    for entry in algorithms["rpi.ccm"]["ccms"]:
        if points[:, 0].min() <= entry["ct"] <= points[:, 0].max():
            matrix = calibration.at(Light(curve.white_at(entry["ct"]), 0)).ccm
            assert matrix.ravel() == pytest.approx(entry["ccm"], abs=1e-6)
    return True


def test_the_shared_tunings(data):
    loaded = {path.name: check(path) for path in (data / "pi-tunings").iterdir()}
    assert [name for name in loaded if not loaded[name]] == ["vc4_imx219_noir.json"]


def test_one_with_no_curve_stays_so_when_saved(data, here):
    Calibration.load(data / "pi-tunings/vc4_imx219_noir.json").save("noir.json")
    assert not Calibration.load("noir.json").has_curve


def test_debians_tunings(installed):
    assert sum(map(check, installed)) >= 5


def test_a_sensor_by_name(cli, installed):
    assert "imx219 (Raspberry Pi tuning)" in cli("show", "IMX219").out


def test_a_matrix_at_a_temperature_that_no_light_has(data, here):
    """As in libcamera's vc4/imx708_noir.json. It only pulls on the matrices below it."""
    top = json.loads((data / "pi-tunings/vc4_imx219.json").read_text())
    ccms = next(entry["rpi.ccm"]["ccms"] for entry in top["algorithms"] if "rpi.ccm" in entry)
    ccms[-1]["ct"] = 55792
    (here / "far.json").write_text(json.dumps(top))
    share = (8575 - ccms[-2]["ct"]) / (55792 - ccms[-2]["ct"])
    wanted = np.dot((1 - share, share), [it["ccm"] for it in ccms[-2:]])
    assert np.ravel(Calibration.load("far.json").lights[-1].linear) == pytest.approx(wanted)


def test_shading_that_is_given_by_its_corner_strength(here):
    (here / "lens.json").write_text('{"rpi.alsc": {"corner_strength": 4, "luminance_strength": 0.5}}')
    green = Calibration.load("lens.json").lens_shading.grids[0, ..., 1]
    assert green[0, 0] == pytest.approx(0.5 + 0.5 * (1 + (7.5**2 + 5.5**2) / 96) ** 2, abs=1e-4)
