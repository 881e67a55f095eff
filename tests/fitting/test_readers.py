"""Spectra and chart references, as people really have them."""

import json
import logging
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtcolor import RtcolorError
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color.white import degrees_between, rgb_of
from rtcolor.fitting import read_reflectances, read_sensitivities
from rtcolor.fitting.charts.targets import load_chart
from rtcolor.fitting.spectra import colorimetry
from tests.fitting.simulation import CHART, NIKON, true_white
from tests.fitting.tables import table, written

NM = colorimetry.WAVELENGTHS
ARGYLL = Path("/usr/share/color/argyll/ref")


def rows_changed(change):
    head, *rows = table().splitlines()
    return "\n".join([head, *change(rows)])


def rawtoaces_json():
    rows = {f"{nm:.0f}": rgb for nm, rgb in zip(NM, NIKON.T.tolist(), strict=True)}
    return json.dumps({"spectral_data": {"index": {"main": ["R", "G", "B"]}, "data": {"main": rows}}})


VARIANTS = {
    "rawtoaces": rawtoaces_json(),
    "two greens": table(NIKON[[0, 1, 1, 2]], "nm,R,Gr,Gb,B"),
    "numbered rows": table([NM, *NIKON], ",wavelength,R,G,B", wavelengths=np.arange(len(NM))),
    "utf-16": table().encode("utf-16"),
    "mark and CRLF": table().replace("\n", "\r\n").encode("utf-8-sig"),
    "code page": table(heads="Wellenlänge,Red (µA),Green (µA),Blue (µA)").encode("cp1252"),
    "semicolons": table().replace(",", ";").replace(".", ","),
    "tabs": table().replace(",", "\t").replace(".", ","),
    "quoted commas": re.sub(r"[^,\n]+", lambda cell: f'"{cell[0].replace(".", ",")}"', table()),
    "spaces": table().replace(",", "   "),
    "title": "My sensor, 2024\n,,,\n\n" + table().replace("\n", "\n\n"),
    "units": table(heads="wavelength,R,G,B\nnm,a.u.,a.u.,a.u."),
    "empty column": table().replace("\n", ",\n"),
    "notes": table().replace("\n", ",checked\n"),
    "numbered heads": table(heads="nm,1,2,3"),
    "no header": table().partition("\n")[2],
    "other order": table(NIKON[::-1], "WAVELENGTH,b,g,r"),
    "unnamed order": table(NIKON[::-1], "nm,one,two,three"),
    "percent": table(100 * NIKON),
    "micrometres": table(wavelengths=NM / 1000),
    "unsorted": rows_changed(lambda rows: rows[40:] + rows[:40][::-1]),
    "repeated": rows_changed(lambda rows: rows + rows[10:12]),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_each_way_of_saving_gives_the_same_sensor(tmp_path, name):
    assert read_sensitivities(written(tmp_path / "s.csv", VARIANTS[name])) == pytest.approx(
        NIKON / NIKON.max(), abs=1e-5
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table(NIKON[:, ::16], wavelengths=NM[::16]), "too few wavelengths"),
        (table(NIKON[:, 20:], wavelengths=NM[20:]), "cover the visible"),
        (table() + "500,1,1,1", "500 nm is repeated"),
        (table(NIKON[[1, 1, 2]]), "told apart"),
        (table(NIKON * [[1], [1], [0]]), "zero"),
        (table(NIKON[::-1]), "swapped"),
        (table(NIKON[:2], "nm,a,b"), "three columns"),
        (rows_changed(lambda rows: [*rows[:5], "405,nan,0,0", *rows[6:]]), "line 7, column 2"),
        (rows_changed(lambda rows: [*rows[:5], "405,0,0", *rows[6:]]), "missing"),
        (rows_changed(lambda rows: ["380,n/a,0.1,0.1", *rows[1:]]), "line 2, column 2"),
        (rows_changed(lambda rows: ["ca. 380,0.1,0.1,0.1", *rows[1:]]), "line 2, column 1"),
        ("1,2,3,4\n" * 600_000, "limit"),
        (table(NIKON - 0.3), "cannot be negative"),
        (table([NM, *NIKON], ",x,R,G,B", wavelengths=np.arange(len(NM))), "numbers the rows"),
        ('{"spectral_data": 1}', "rawtoaces"),
        ("just words", "no table"),
    ],
    ids=lambda value: value[-12:],
)
def test_unusable_sensitivities_are_refused_by_name(cli, text, cause):
    assert cause in cli("calibrate", "--sensitivities", written("s.csv", text), "-o", "out.json", status=2).err


def test_a_whole_curve_from_coarse_sensitivities(cli):
    path = written("s.csv", table(NIKON[:, 4:65:2], wavelengths=NM[4:65:2]))
    assert "warning" not in cli("calibrate", "--sensitivities", path, "-o", "c.json").err
    lights = CalibrationModel.load("c.json").lights
    assert (lights[0].kelvin, lights[-1].kelvin) == (2300, 10_000)
    for light in lights:
        assert light.nsrm
        assert degrees_between(rgb_of(light.white), true_white(NIKON, str(light.kelvin))) < 0.3


def test_a_curve_with_no_infrared_filter_is_warned_of(tmp_path, caplog, monkeypatch):
    # The command line stops this logger's messages from reaching the root.
    monkeypatch.setattr(logging.getLogger("rtcolor"), "handlers", [caplog.handler])
    leaky = NIKON + np.clip((NM - 620) / 100, 0, 1) * [[0.6], [0.2], [0.1]]
    read_sensitivities(written(tmp_path / "s.csv", table(leaky)))
    assert "infrared" in caplog.text


def test_24_spectra_are_a_classic_in_percent_or_not(tmp_path):
    surfaces = colorimetry.classic_reflectances()
    for scale in (1, 100):
        chart = load_chart(written(tmp_path / "c.csv", table(scale * surfaces, "nm" + ",x" * 24)))
        assert chart.shape == (4, 6)
        assert chart.reflectances == pytest.approx(surfaces, abs=1e-5)


def xrite_file(fields="Lab_L\tLab_a\tLab_b"):
    """Writes the Classic as X-Rite does: the letter is the column, and patches come column by column."""
    d50 = colorimetry.standard_spectrum("D50")
    xyz = colorimetry.responses(CHART.reflectances, d50, colorimetry.observer())
    lab = colorimetry.xyz_to_lab(xyz, colorimetry.white_response(d50, colorimetry.observer()))
    values = {"L": lab, "X": 100 * xyz, "S": 100 * CHART.reflectances}[fields[0]]
    rows = []
    for column, letter in enumerate("ABCDEF"):
        for row in range(4):
            numbers = "\t".join(f"{value:.3f}" for value in values[6 * row + column]).replace(".", ",")
            rows.append(f"{letter}{row + 1}\t\t{numbers}\t")
    head = ["CGATS.17", 'ORIGINATOR\t"Someone"', "BEGIN_DATA_FORMAT", f"SAMPLE_NAME\t{fields}\t", "END_DATA_FORMAT"]
    return "\r\n".join([*head, "NUMBER_OF_SETS\t24", "BEGIN_DATA\t", *rows, "END_DATA", ""])


@pytest.mark.parametrize(
    "fields", ["Lab_L\tLab_a\tLab_b", "XYZ_X XYZ_Y XYZ_Z", " ".join(f"SPECTRAL_NM{nm:.0f}" for nm in NM)], ids=len
)
def test_xrites_own_files(tmp_path, fields):
    chart = load_chart(written(tmp_path / "c.txt", xrite_file(fields)))
    assert chart.labels[:7] == ["A1", "B1", "C1", "D1", "E1", "F1", "A2"]
    assert colorimetry.delta_e00(chart.lab, load_chart("classic").lab).max() < 0.05


@pytest.mark.parametrize(
    ("name", "like"), [("ColorChecker.cie", "classic-pre2014"), ("ColorCheckerPassport.cie", "passport-pre2014")]
)
def test_argylls_files(name, like):
    assert colorimetry.delta_e00(load_chart(str(ARGYLL / name)).lab, load_chart(like).lab).mean() < 1.5
    assert load_chart(str(ARGYLL / "SpyderChecker24.cie")).neutral[:6].all()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("END_DATA\r", "", "cut off"),
        ("B2\t", "B3\t", "a gap or a repeat"),
        ("\t24", "\t25", "declares 25"),
        ("Lab_L", "D", "no LAB"),
        ("B2\t\t", "B2\t\tx", "not a number"),
        ("B2\t\t", "B2\t\t1\t", "has 5 values"),
        ("B2\t\t", "B2\t\t-", "out of range"),
    ],
)
def test_a_broken_reference_is_refused(tmp_path, old, new, cause):
    with pytest.raises(RtcolorError, match=cause):
        load_chart(written(tmp_path / "c.txt", xrite_file().replace(old, new)))


READERS = {
    "sensitivities": (read_sensitivities, table()),
    "reflectances": (lambda path: read_reflectances(path).values, table()),
    "cgats": (lambda path: load_chart(path).targets, xrite_file()),
}


@pytest.mark.parametrize(("reader", "clean"), READERS.values(), ids=list(READERS))
@given(
    edits=st.lists(
        st.tuples(st.integers(0, 900), st.integers(0, 30), st.text('0123456789,.;"e-\t\n #%Aé', max_size=6)), max_size=3
    )
)
def test_damaged_text_is_read_or_refused(tmp_path_factory, reader, clean, edits):
    for at, removed, added in edits:
        clean = clean[:at] + added + clean[at + removed :]
    try:
        result = reader(written(tmp_path_factory.getbasetemp() / "fuzzed.txt", clean))
    except RtcolorError as error:
        assert "fuzzed.txt" in str(error)
    else:
        assert np.isfinite(result).all()
