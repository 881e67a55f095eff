"""The SpyderCheckr 48 with its hinge, a reference in CxF3, and a shot in EXR."""

from pathlib import Path

import cv2
import numpy as np
import pytest

from rtcolor import RtcolorError
from rtcolor.fitting.charts.finding import find_chart
from rtcolor.fitting.charts.grid import project
from rtcolor.fitting.charts.shots import read_shot
from rtcolor.fitting.charts.targets import load_chart
from rtcolor.fitting.spectra import colorimetry
from rtcolor.video.source import Request
from tests import support
from tests.fitting.simulation import CHART, photograph

SPYDER = "/usr/share/color/argyll/ref/SpyderChecker.cie"
SLANT = np.array([[0.95, 0.12, 10], [-0.05, 1, 30], [1e-4, 1e-4, 1]])


def hinged_picture(chart, hinge):
    picture = np.full((400, 620, 3), 0.4)
    picture[55:345, 55:565] = 0.1
    centres = 90 + 44 * (chart.cells + (chart.cells[:, :1] > 3) * np.array([hinge, 0]))
    for (x, y), colour in zip(centres.round().astype(int), chart.targets, strict=True):
        picture[y - 18 : y + 19, x - 18 : x + 19] = (0.7 * colour + 0.15 * colour.mean()).clip(min=0.003) ** 0.45
    return cv2.warpPerspective(picture, SLANT, (620, 400), borderValue=(0.4,) * 3), project(SLANT, centres)


@pytest.mark.parametrize(
    ("hinge", "turned", "by_corners"), [(1.37, False, False), (0.6, True, False), (1.37, True, True), (0, False, False)]
)
def test_a_hinged_chart_is_found(hinge, turned, by_corners):
    chart = load_chart(SPYDER)
    picture, centres = hinged_picture(chart, hinge)
    if turned:
        picture = np.rot90(picture)
        centres = np.column_stack([centres[:, 1], 619 - centres[:, 0]])
    found = find_chart(picture, chart, centres[[0, 7, 47, 40]] if by_corners else None)
    assert np.abs(found.centres - centres).max() < 4
    assert found.patches.usable.all()


def cxf(values, specification=""):
    names = [f"{'ABCDEF'[int(column)]}{int(row) + 1}" for column, row in CHART.cells]
    objects = "".join(
        f'<cc:Object Name="{name}" Id="p"><cc:ColorValues>{value}</cc:ColorValues></cc:Object>'
        for name, value in zip(names, values, strict=True)
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?><cc:CxF xmlns:cc="http://colorexchangeformat.com/CxF3-core">'
        f'<cc:Resources><cc:ObjectCollection><cc:Object Name="Target1"/>{objects}</cc:ObjectCollection>'
        f'<cc:ColorSpecification Id="s">{specification}</cc:ColorSpecification></cc:Resources></cc:CxF>'
    )


LAB = cxf(
    [
        f'<cc:ColorCIELab ColorSpecification="s"><cc:L>{L}</cc:L><cc:A>{a}</cc:A><cc:B>{b}</cc:B></cc:ColorCIELab>'
        for L, a, b in CHART.lab
    ],
    "<cc:Illuminant>D65</cc:Illuminant>",
)
SPECTRA = cxf(
    [
        f'<cc:ReflectanceSpectrum StartWL="380" ColorSpecification="s">{numbers}</cc:ReflectanceSpectrum>'
        for numbers in (" ".join(map(str, row)) for row in CHART.reflectances)
    ],
    '<cc:WavelengthRange StartWL="380" Increment="5"/>',
)


@pytest.mark.parametrize("text", [LAB, SPECTRA], ids=["lab", "spectra"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_reference_in_cxf(here, text, encoding):
    Path("chart.cxf").write_text(text.replace("UTF-8", encoding), encoding)
    chart = load_chart("chart.cxf")
    assert chart.shape == CHART.shape
    assert colorimetry.delta_e00(chart.lab, CHART.lab).max() < 0.1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LAB[:900], "cut off"),
        ("<html/>", "not CxF3"),
        ("<!DOCTYPE CxF><CxF/>", "document type"),
        ("<CxF/>", "no Object"),
        (LAB.replace("D65", "Custom"), "illuminant"),
        (LAB.replace("<cc:L>", "<cc:L>x", 1), "not a number"),
        (SPECTRA.replace('"380"', '"400"', 1), "same wavelengths"),
    ],
    ids=range(7),
)
def test_a_bad_cxf_is_refused(here, text, words):
    Path("chart.cxf").write_text(text)
    with pytest.raises(RtcolorError, match=rf"chart\.cxf.*{words}"):
        load_chart("chart.cxf")


@pytest.mark.parametrize("kind", ["half", "float"])
def test_a_shot_in_exr_is_linear_and_may_exceed_one(here, kind):
    picture, centres = photograph(CHART.targets.clip(min=0.005))
    height, width, _ = picture.shape
    (6 * picture[..., [1, 2, 0]]).astype("<f4").transpose(2, 0, 1).tofile("planes.raw")
    raw = "-f", "rawvideo", "-pix_fmt", "gbrpf32le", "-s", f"{width}x{height}", "-i", "planes.raw"
    support.ffmpeg(*raw, "-format", kind, "-compression", "zip16", "chart.exr")
    shot = read_shot(Path("chart.exr"), None, CHART, Request())
    ratios = shot.signal / picture[centres[:, 1], centres[:, 0]]
    assert ratios == pytest.approx(ratios.mean(), rel=0.002)
    assert shot.usable.all()
    assert shot.customary_encoding == "linear"

    Path("cut.exr").write_bytes(Path("chart.exr").read_bytes()[:200])
    with pytest.raises(RtcolorError, match="cut off"):
        read_shot(Path("cut.exr"), None, CHART, Request())
