"""The reference against values worked out by other means: colour-science, OpenCV, and the standards' own tables."""

import cv2
import numpy as np
import pytest

from rtcolor.backends.reference import camera_signal, correct
from rtcolor.color.correction import Correction
from rtcolor.color.pixel_format import BAYER_LAYOUTS, PixelFormat
from rtcolor.fitting.spectra.colorimetry import colour
from tests.support import MATRIX

RANDOM = np.random.default_rng(0)
DECODERS = {
    "srgb": colour.models.eotf_sRGB,
    "bt709": colour.models.oetf_inverse_BT709,
    "linear": lambda signal: signal,
    2.2: lambda signal: signal**2.2,
}


@pytest.mark.parametrize("encoding", DECODERS)
def test_the_five_steps(encoding):
    signal = RANDOM.uniform(0.15, 0.8, (500, 3))
    light = np.minimum(DECODERS[encoding]((signal - 0.05) / 0.95) * (1.6, 1, 0.8), 1)
    wanted = colour.models.eotf_inverse_sRGB(np.clip(light @ np.transpose(MATRIX), 0, 1))
    assert correct(signal, Correction(encoding, 0.05, (1.6, 0.8), np.array(MATRIX))) == pytest.approx(wanted, abs=1e-9)


@pytest.mark.parametrize(
    ("term", "value"), list(enumerate([1, 0.2, 0.3, 0.04, 0.09, 0.06, 0.008, 0.027, 0.018, 0.012]))
)
def test_the_order_of_nsrm_terms(term, value):
    # The pixel's sum is 0.5, with r = 0.2 and g = 0.3.
    result = correct(np.array([0.1, 0.15, 0.25]), Correction("linear", 0, (1, 1), np.eye(10)[[term] * 3]))
    assert colour.models.eotf_sRGB(result) == pytest.approx(0.5 * value)


@pytest.mark.parametrize(
    ("standard", "full_range", "red", "green"),
    [
        ("bt601", False, (81, 90, 240), (145, 54, 34)),
        ("bt709", False, (63, 102, 240), (173, 42, 26)),
        ("bt601", True, (76, 85, 255), (150, 44, 21)),
        ("bt709", True, (54, 99, 255), (182, 30, 12)),
    ],
)
def test_colour_bars(standard, full_range, red, green):
    yuyv = np.array([[(y, chroma) for y, cb, cr in (red, green) for chroma in (cb, cr)]], np.uint8)
    signal = camera_signal(yuyv, PixelFormat("yuyv", None, standard, full_range))
    assert signal[0, ::2] == pytest.approx(np.eye(3)[:2], abs=0.006)


@pytest.mark.parametrize("layout", ["nv12", "i420"])
def test_planar_layouts_against_opencv(layout):
    frame = RANDOM.integers(16, 236, (15, 12), np.uint8)
    wanted = cv2.cvtColor(frame, getattr(cv2, f"COLOR_YUV2RGB_{layout.upper()}"))
    assert np.abs(255 * camera_signal(frame, PixelFormat(layout)).clip(0, 1) - wanted).max() < 1


@pytest.mark.parametrize("layout", BAYER_LAYOUTS)
def test_demosaic_against_opencv(layout):
    mosaic = RANDOM.integers(65536, size=(10, 12), dtype=np.uint16)
    wanted = cv2.cvtColor(mosaic, getattr(cv2, f"COLOR_Bayer{layout.upper()}2RGB"))
    assert np.abs(65535 * camera_signal(mosaic, PixelFormat(layout)) - wanted)[1:-1, 1:-1].max() <= 0.5001


def test_a_saturated_primary_keeps_its_hue():
    assert correct(np.eye(3), Correction("linear", 0, (1, 1), np.eye(3))) == pytest.approx(np.eye(3))
