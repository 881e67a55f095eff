"""Exposure, shadows, contrast, saturation and tint: what each promises, and that `export` holds them."""

import numpy as np
import pytest

from rtcolor import Corrector
from tests.tone.pictures import codes, light_of, neutral, room, still

RAMP = np.linspace(0, 1, 1001, dtype=np.float32)[None, :, None].repeat(3, axis=2)
LUMINANCE = np.array([0.2126, 0.7152, 0.0722])


def grey(level, **options):
    """The linear level that a grey comes out at."""
    signal = np.full((1, 1, 3), 1.055 * level ** (1 / 2.4) - 0.055, np.float32)
    return light_of(still(signal, **options))[0, 0, 1]


def test_exposure_can_be_changed_while_it_runs():
    corrector = neutral()
    picture = codes(np.full((4, 4, 3), 0.1))
    for stops in 1, -1, 0:
        corrector.exposure = stops
        assert light_of(corrector.process(picture)) == pytest.approx(0.1 * 2.0**stops, rel=0.03)
    corrector.exposure = "auto"
    assert corrector.process(picture).mean() == pytest.approx(120, abs=4)


@pytest.mark.parametrize("stops", [-1, 1, 2])
def test_shadows_raise_the_darkest_tones_and_leave_white(stops):
    assert grey(0.008, shadows=stops) == pytest.approx(0.008 * 2**stops, rel=0.06)
    assert grey(1, shadows=stops) == 1


@pytest.mark.parametrize("slope", [0.5, 1.5, 2])
def test_contrast_is_the_slope_at_mid_grey(slope):
    assert grey(0.18, contrast=slope) == pytest.approx(0.18, abs=0.003)
    assert (grey(0.195, contrast=slope) - grey(0.165, contrast=slope)) / 0.03 == pytest.approx(slope, rel=0.15)
    assert 0 < grey(0.004, contrast=slope) < grey(0.95, contrast=slope) < 1


@pytest.mark.parametrize(("shadows", "contrast", "exposure"), [(3, 2, 3), (3, 0.5, 0), (-2, 2, 0), (-2, 0.5, 2)])
def test_the_curve_rises_from_black_to_white(shadows, contrast, exposure):
    greys = still(RAMP, shadows=shadows, contrast=contrast, exposure=exposure, backend="reference")[0, :, 1]
    assert (greys[0], greys[-1]) == (0, 255)
    assert (np.diff(greys) >= 0).all()


def test_the_curve_keeps_hue():
    colour = np.array([[(0.2, 0.1, 0.05)]])
    result = light_of(still(codes(colour), shadows=2, contrast=1.5))
    assert result / result.max() == pytest.approx(colour / 0.2, abs=0.02)


def test_no_saturation_is_grey_at_the_same_luminance():
    picture = codes(room())
    result = still(picture, saturation=0)
    assert np.ptp(result, axis=2).max() <= 1
    assert np.abs(result[..., 1] - codes(light_of(picture) @ LUMINANCE)).mean() < 0.6


@pytest.mark.parametrize("tint", [-0.1, 0.1])
def test_tint_is_in_the_units_of_a_lights_tint(tint):
    picture = np.full((4, 4, 3), 150, np.uint8)
    red, green, blue = light_of(still(picture, tint=tint))[0, 0]
    measuring = Corrector("video")
    measuring.lock(white=(green / red, green / blue))
    assert measuring.light.tint == pytest.approx(tint, rel=0.2)


def test_export_holds_them_all(cli):
    grade = {"exposure": 0.5, "shadows": 1, "contrast": 1.2, "saturation": 1.2, "tint": 0.04}
    cli("export", "-c", "video", "--white", "1,1", "-o", "a.cube", *(f"--{name}={it}" for name, it in grade.items()))
    cli("export", "-c", "video", "--white", "1,1", "-o", "b.cube", "--lut", "a.cube")
    picture = codes(room() * 0.7)
    for name in "a.cube", "b.cube":
        assert np.abs(still(picture, lut=name) - still(picture, **grade)).max() <= 2
    assert "number of stops" in cli("export", "--kelvin", 3000, "--exposure", "auto", "-o", "c.cube", status=2).err
    assert "also an input" in cli("export", "--kelvin", 3000, "--lut", "a.cube", "-o", "a.cube", status=2).err
