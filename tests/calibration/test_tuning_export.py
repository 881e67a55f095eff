"""`rtcolor export --tuning`, judged by the rules of libcamera's readers, and by Debian's build of them."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

from rtcolor import Calibration
from rtcolor.backends.reference import correct
from rtcolor.calibration.model import CalibrationModel
from tests.calibration.test_raspberry_pi import made_algorithms, read_algorithms, write_tuning
from tests.support import MATRIX, calibration_data

INSTALLED = Path("/usr/share/libcamera/ipa")
LIBCAMERA_READS = """
import ctypes, os, sys
ipa = ctypes.CDLL(sys.argv[1])
for path in sys.argv[2:]:
    controller = ctypes.create_string_buffer(4096)
    ipa._ZN13RPiController10ControllerC1Ev(controller)  # RPiController::Controller::Controller()
    print(ipa._ZN13RPiController10Controller4readEPKc(controller, path.encode()), flush=True)  # Controller::read
os._exit(0)  # the algorithms' threads are still waiting
"""


def base_algorithms():
    algorithms = made_algorithms()
    algorithms["rpi.awb"] |= {
        "priors": [{"lux": 0, "prior": [2000, 1.0, 13000, 0.0]}],
        "modes": {"auto": {"lo": 2500, "hi": 8000}, "indoor": {"lo": 3000, "hi": 5000}},
        "bayes": 1,
        "sensitivity_r": 1.05,
        "sensitivity_b": 0.91,
    }
    algorithms["rpi.ccm"]["saturation"] = [0, 0.5, 100, 1]
    return {"rpi.sharpen": {"comment": "café", "limit": 1e-05}, **algorithms, "x.rpi.hdr": {}}


@pytest.fixture
def base(here):
    return write_tuning(here / "base.json", base_algorithms())


def mine(lights=None, measured=(), **changes):
    data = calibration_data(black_level=3264 / 65536, lights=lights) | changes
    for light in data["lights"]:
        light["source"] = "measured" if light["kelvin"] in measured else "predicted"
    Calibration(data).save("mine.json")
    return "mine.json"


def export(cli, calibration, base, status=0, output="out.json"):
    return cli("export", "-c", calibration, "--tuning", base, "-o", output, status=status).err


def curve_in(path):
    return np.reshape(read_algorithms(Path(path))["rpi.awb"]["ct_curve"], (-1, 3))


def check_libcameras_rules(path):
    algorithms = read_algorithms(Path(path))
    kelvins, r_over_g, b_over_g = curve_in(path).T
    assert len(kelvins) >= 2
    for rising in kelvins, -r_over_g, b_over_g, [entry["ct"] for entry in algorithms["rpi.ccm"]["ccms"]]:
        assert (np.diff(rising) > 1e-6).all()
    awb = algorithms["rpi.awb"]
    assert awb["bayes"] and awb["priors"] and awb["modes"]
    assert all(kelvins[0] <= mode["lo"] <= mode["hi"] <= kelvins[-1] for mode in awb["modes"].values())
    assert all(type(level) is int for level in algorithms["rpi.black_level"].values())


def check_round_trips(cli, paths):
    """Exports each tuning that has a curve onto itself, and returns the files that were written."""
    colours = np.random.default_rng(0).uniform(0, 0.7, (500, 3))
    written = []
    for path in paths:
        before = CalibrationModel.load(path)
        if not before.has_curve:
            continue
        assert export(cli, path, path, output=path.name) == ""
        check_libcameras_rules(path.name)
        after = CalibrationModel.load(path.name)
        assert read_algorithms(Path(path.name)).get("rpi.alsc") == read_algorithms(path).get("rpi.alsc")
        for kelvin in range(2000, 10_000, 250):
            pictures = [correct(colours, model.at(model.curve.white_at(kelvin))) for model in (before, after)]
            assert 255 * np.abs(pictures[0] - pictures[1]).max() < 1, (path, kelvin)
        written.append(path.name)
    return written


@pytest.mark.parametrize("version", [1, 2])
def test_the_curve_matrices_and_black_level_are_replaced_and_all_else_is_kept(cli, here, version):
    base = write_tuning(here / "base.json", base_algorithms(), version)
    assert export(cli, mine(), base) == ""
    wanted = base_algorithms()
    wanted["rpi.black_level"]["black_level"] = 3264
    # libcamera's gains are the sensitivities over these ratios.
    wanted["rpi.awb"]["ct_curve"] = [2856, 0.875, 0.35, 4500, 0.61765, 0.50556, 6500, 0.5, 0.65]
    wanted["rpi.awb"]["modes"]["auto"] = {"lo": 2856, "hi": 6500}
    wanted["rpi.ccm"]["ccms"] = [{"ct": ct, "ccm": np.ravel(MATRIX).tolist()} for ct in (2856, 4500, 6500)]
    wanted_text = write_tuning(here / "wanted.json", wanted, version).read_text()
    assert json.dumps(json.loads((here / "out.json").read_text())) == wanted_text


def test_a_zigzag_keeps_the_light_that_was_photographed(cli, base):
    lights = [(2856, (1.2, 2.6)), (4000, (1.8, 2.0)), (4300, (1.6, 1.9)), (4500, (1.7, 1.8)), (6500, (2.1, 1.4))]
    assert "leaves out: 4300 K, 4500 K" in export(cli, mine(lights, measured=[4000]), base)
    assert curve_in("out.json")[:, 0].tolist() == [2856, 4000, 6500]
    assert "leaves out: 4000 K\n" in export(cli, mine(lights), base)
    check_libcameras_rules("out.json")


def test_no_temperature_or_ratio_comes_twice(cli, base):
    lights = [(2856, (1.2, 2.6)), (4000, (1.6, 2.0)), (4000.2, (1.7, 1.9)), (6500, (2.1, 1.4)), (7000, (2.1, 1.3))]
    export(cli, mine(lights), base)
    check_libcameras_rules("out.json")
    assert len(curve_in("out.json")) == 3


def test_a_grey_world_base_is_made_to_use_the_curve(cli, here):
    levels = {"black_level_r": 3200, "black_level_g": 3300, "black_level_b": 3200}
    export(cli, mine(), write_tuning(here / "noir.json", {"rpi.black_level": levels, "rpi.awb": {"bayes": 0}}))
    check_libcameras_rules("out.json")
    assert set(read_algorithms(here / "out.json")["rpi.black_level"].values()) == {3264}


@pytest.mark.parametrize("enabled", [False, True])
def test_the_network_gets_the_curve_only_if_it_is_in_use(cli, here, enabled):
    algorithms = base_algorithms()
    algorithms["rpi.nn.awb"] = made_algorithms()["rpi.awb"] | {"enabled": enabled, "ccm": [1] * 9}
    algorithms["rpi.awb"]["enabled"] = not enabled
    export(cli, mine(), write_tuning(here / "base.json", algorithms))
    written = read_algorithms(here / "out.json")
    unused = "rpi.awb" if enabled else "rpi.nn.awb"
    assert written[unused] == algorithms[unused]
    assert (written["rpi.nn.awb"]["ccm"] == np.ravel(MATRIX).tolist()) == enabled
    assert CalibrationModel.load("out.json").curve.white_at(6500) == pytest.approx((2.1, 1.4), rel=1e-4)


def test_what_would_spoil_the_colour_is_warned_of(cli, here):
    alsc = {"calibrations_Cr": [{"ct": 3000, "table": np.linspace(1, 1.4, 192).tolist()}]}
    base = write_tuning(here / "base.json", base_algorithms() | {"rpi.alsc": alsc})
    said = export(cli, mine(black_level=0), base)
    assert "black level changes from 3200 to 0" in said
    assert f"rtcolor calibrate --from {base}" in said


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"encoding": "srgb"}, "processed pictures"),
        ({"encoding": 2.2}, "processed pictures"),
        ({"light_prior": {"near_kelvin": 6504, "strength": 3}}, "processed pictures"),
        ({"has_curve": False}, "no curve"),
        ({"lights": [(5000, (1.8, 1.6))]}, "at least two lights"),
        ({"lights": [(3000, (1.8, 1.6)), (5000, (1.2, 2.6))]}, "at least two lights"),
    ],
)
def test_an_unsuitable_calibration_is_refused(cli, here, base, changes, reason):
    assert reason in export(cli, mine(**changes), base, status=2)
    assert not (here / "out.json").exists()


def test_wrong_arguments_are_refused(cli, here, base):
    assert "not a Raspberry Pi tuning" in export(cli, mine(), "webcam", status=2)
    assert "monochrome" in export(cli, mine(), write_tuning(here / "mono.json", {"rpi.dpc": {}}), status=2)
    odd = write_tuning(here / "odd.json", {"rpi.awb": {"modes": {"auto": {"lo": "warm"}}}})
    assert "modes" in export(cli, mine(), odd, status=2)
    assert "would be overwritten" in export(cli, mine(), base, status=2, output=base)
    assert "must end with .json" in export(cli, mine(), base, status=2, output="out.cube")
    assert "--kelvin is for" in cli("export", "--tuning", base, "--kelvin", 3000, "-o", "out.json", status=2).err
    assert "add --tuning" in cli("export", "-c", mine(), "-o", "out.json", status=2).err


@pytest.mark.accuracy
def test_published_tunings_survive_a_round_trip(cli, data):
    assert len(check_round_trips(cli, (data / "pi-tunings").iterdir())) == 5


def test_debians_tunings_survive_a_round_trip_and_libcamera_reads_them(cli, here):
    module = next(Path("/usr/lib").glob("*/libcamera/ipa_rpi*.so"), None)
    if module is None:
        pytest.skip("libcamera-ipa is not installed")
    written = check_round_trips(cli, INSTALLED.rglob("*.json"))
    assert len(written) >= 5
    export(cli, mine(), "imx219_noir")
    disordered = base_algorithms()
    disordered["rpi.ccm"]["ccms"].reverse()
    paths = [*written, "out.json", write_tuning(here / "disordered.json", disordered)]
    read = subprocess.run([sys.executable, "-c", LIBCAMERA_READS, module, *paths], capture_output=True, text=True)
    assert read.stdout.split() == ["0"] * (len(paths) - 1) + ["-22"], read.stderr
    assert "mis-configured" not in read.stderr


SIMPLE = """\
# SPDX-License-Identifier: CC0-1.0
%YAML 1.1
---
version: 1
algorithms:
  - BlackLevel:
  - Awb:
  - Adjust:
  - Agc: { target: 0.20 }
...
"""


def test_the_simple_pipelines_yaml_gets_the_matrices_and_the_black_level(cli, here):
    (here / "base.yaml").write_text(SIMPLE)
    calibration = CalibrationModel(calibration_data("linear") | {"black_level": 0.0625})
    calibration.save("mine.json")
    cli("export", "-c", "mine.json", "--tuning", "base.yaml", "-o", "out.yaml")
    text = (here / "out.yaml").read_text()
    assert text.startswith("# SPDX-License-Identifier: CC0-1.0\n%YAML 1.1\n---\nversion: 1\n")
    algorithms = {name: value for entry in yaml.safe_load(text)["algorithms"] for name, value in entry.items()}
    assert list(algorithms) == ["BlackLevel", "Awb", "Ccm", "Adjust", "Agc"]
    assert (algorithms["BlackLevel"], algorithms["Agc"]) == ({"blackLevel": 4096}, {"target": 0.2})
    for entry, light in zip(algorithms["Ccm"]["ccms"], calibration.lights, strict=True):
        assert entry == {"ct": round(light.kelvin), "ccm": pytest.approx(np.ravel(light.linear), abs=1e-5)}

    cli("export", "-c", "mine.json", "--tuning", "out.yaml", "-o", "again.yaml")
    assert (here / "again.yaml").read_text() == text
    assert "raw" in cli("export", "--tuning", "base.yaml", "-o", "x.yaml", status=2).err
    (here / "base.yaml").write_text(SIMPLE.replace("BlackLevel", "BlackLevelCorrection"))
    assert "`simple`" in cli("export", "-c", "mine.json", "--tuning", "base.yaml", "-o", "x.yaml", status=2).err
