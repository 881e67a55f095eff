import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtcolor import Corrector, Light, RtcolorError
from rtcolor.calibration.model import CalibrationModel
from rtcolor.fitting.fit.shipped import shipped_calibrations
from tests import support

ZIGZAG = [(2300, (0.76, 3.9)), (2856, (0.98, 3.05)), (3000, (1.16, 3.26)), (4000, (1.46, 2.39)), (4150, (1.69, 2.5))]


def zigzag():
    data = support.calibration_data(lights=ZIGZAG)
    for index, light in enumerate(data["lights"]):
        light["linear"] = (np.eye(3) * (1 + index)).tolist()
    return CalibrationModel(data)


def strength(calibration, white):
    return calibration.at(Light(white, 0), "linear").ccm[0, 0]


def test_nodes_are_exact_and_the_ends_are_held():
    calibration = zigzag()
    assert [strength(calibration, white) for _, white in ZIGZAG] == pytest.approx([1, 2, 3, 4, 5])
    assert strength(calibration, (0.5, 5)) == pytest.approx(1)
    assert strength(calibration, (2.5, 2.8)) == pytest.approx(5)


def test_kelvin_runs_evenly_in_mired():
    curve = CalibrationModel(support.calibration_data(lights=[(2000, (1, 3)), (6000, (2, 1))])).curve
    assert curve.white_at(3000) == pytest.approx((1.5, 2))
    assert curve.locate((1.5, 2)).kelvin == pytest.approx(3000)
    assert curve.locate((1.7, 2.1)).tint > 0


@given(*[st.tuples(st.floats(0.6, 2), st.floats(2, 4.2))] * 2)
def test_the_blend_is_continuous_across_a_zigzag(start, end):
    calibration = zigzag()
    path = np.linspace(start, end, 200)
    values = [strength(calibration, tuple(white)) for white in path]
    for _ in range(3):  # a true jump would not shrink as the steps do
        at = np.abs(np.diff(values)).argmax()
        path = np.linspace(path[at], path[at + 1], 20)
        values = [strength(calibration, tuple(white)) for white in path]
    assert np.abs(np.diff(values)).max() < 0.01


def test_linear_serves_where_nsrm_is_absent():
    data = support.calibration_data()
    data["lights"][0]["nsrm"] = np.ones((3, 10)).tolist()
    frame = np.random.default_rng(0).integers(256, size=(8, 8, 3), dtype=np.uint8)
    results = []
    for model in ("nsrm", "linear"):
        corrector = Corrector(CalibrationModel(data), model=model, backend="reference")
        corrector.lock(kelvin=6500)
        results.append(corrector.process(frame))
    assert np.array_equal(*results)


def test_saving_keeps_every_key(tmp_path):
    data = support.calibration_data() | {"mine": {"note": "é", "rows": [1, 2.5]}}
    data["lights"][1]["lux"] = 300
    CalibrationModel(data).save(tmp_path / "saved.json")
    assert json.loads((tmp_path / "saved.json").read_text()) == data


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_file_written_by_calibrate_opens_whole(tmp_path, version):
    """These files are never regenerated: every later release must open them."""
    path = support.ROOT / f"tests/calibration/version-{version}.json"
    calibration = CalibrationModel.load(path)
    calibration.save(tmp_path / "again.json")
    stored = json.loads(path.read_text())
    assert json.loads((tmp_path / "again.json").read_text()) == stored
    assert {light.source for light in calibration.lights} == {"measured", "predicted"}
    for light in stored["lights"]:
        for model in ("linear", "nsrm"):
            assert calibration.at(Light(light["white"], 0), model).ccm == pytest.approx(np.array(light[model]))


def test_a_version_2_files_tone_curve_and_shading_keep_their_meaning():
    path = support.ROOT / "tests/calibration/version-2.json"
    stored = json.loads(path.read_text())
    corrector = Corrector(path, layout="rgb", model="linear")
    corrector.lock(white=(1, 1))
    heights = [0, *stored["tone_curve"], 1]
    signal = 80 / 255
    srgb = sum(math.comb(5, at) * y * signal**at * (1 - signal) ** (5 - at) for at, y in enumerate(heights))
    gains = np.dstack([stored["lens_shading"][0][channel] for channel in ("red", "green", "blue")])
    ccm = CalibrationModel.load(path).at((1, 1), "linear").ccm
    light = ((srgb + 0.055) / 1.055) ** 2.4 * gains @ ccm.T
    wanted = 255 * (1.055 * light ** (1 / 2.4) - 0.055)
    assert corrector.process(np.full((48, 48, 3), 80, np.uint8)) == pytest.approx(wanted, abs=1)


def test_the_shipped_files_are_what_the_code_makes():
    made = shipped_calibrations()
    assert set(made) == {path.stem for path in (support.ROOT / "calibrations").iterdir()}
    for name, calibration in made.items():
        shipped = CalibrationModel.load(name)
        assert shipped.light_prior == calibration.light_prior
        for ours, theirs in zip(calibration.lights, shipped.lights, strict=True):
            for field in ("kelvin", "white", "linear", "nsrm"):
                assert np.array(getattr(ours, field)) == pytest.approx(np.array(getattr(theirs, field)), abs=1e-3)


def test_webcam_leaves_a_neutral_picture_alone():
    frame = np.random.default_rng(0).integers(20, 225, size=(16, 64, 3), dtype=np.uint8)
    corrector = Corrector("webcam")
    corrector.lock(white=(1, 1))
    assert np.abs(corrector.process(frame).astype(int) - frame).max() <= 1


GOOD = json.dumps(support.calibration_data())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        (GOOD[:-9], "broken JSON at line 1"),
        (GOOD.replace("2.6", "NaN"), "NaN"),
        (GOOD.replace("2.6", "1e999"), "finite"),
        (GOOD.replace("2.6", "0"), "lights[0].white"),
        (GOOD.replace("2.6", "-2"), "lights[0].white"),
        (GOOD.replace("1.7, -0.6, ", "", 1), "lights[0].linear"),
        (GOOD.replace('"version": 1', '"version": 4'), "version 4 is newer"),
        (GOOD.replace('"linear", ', '"pq", '), "encoding"),
        (GOOD.replace('"black_level": 0.0', '"black_level": 64'), "black_level"),
        (json.dumps(support.calibration_data(lights=[(3000 + n, (1, 2)) for n in range(300)])), "256"),
        ("[" * 100_000, "nested"),
        ('{"a": 1}', "neither a calibration"),
    ],
    ids=lambda value: value[:12],
)
def test_a_broken_file_is_refused_by_its_cause(cli, here, text, cause):
    (here / "broken.json").write_text(text)
    message = cli("show", "broken.json", status=2).err
    assert "broken.json" in message
    assert cause in message
    assert message.count("\n") == 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_however_it_was_saved(tmp_path, encoding):
    text = json.dumps(support.calibration_data() | {"name": "Caméra"}, indent=1, ensure_ascii=False)
    (tmp_path / "saved.json").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert CalibrationModel.load(tmp_path / "saved.json").name == "Caméra"


ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=5), inner, max_size=3),
    max_leaves=8,
)


@given(st.sampled_from([*support.calibration_data(), "kelvin", "white", "linear", "nsrm", "light_prior"]), ANY_JSON)
def test_any_value_in_any_place_is_used_or_refused(tmp_path_factory, key, value):
    data = support.calibration_data()
    if key in ("kelvin", "white", "linear", "nsrm"):
        data["lights"][0][key] = value
    else:
        data[key] = value
    path = tmp_path_factory.getbasetemp() / "fuzzed.json"
    path.write_text(json.dumps(data))
    try:
        corrector = Corrector(path)
    except RtcolorError as error:
        assert "fuzzed.json" in str(error)
    else:
        corrector.process(np.random.default_rng(0).integers(256, size=(8, 8, 3), dtype=np.uint8))
        assert np.isfinite(corrector.light.white).all()
