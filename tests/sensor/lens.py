"""What a Raspberry Pi camera sees, by its own tuning's tables."""

import json
import re

import cv2
import numpy as np

from rtcolor import Calibration
from rtcolor.color.pixel_format import mosaic_of
from rtcolor.color.transfer import decode
from rtcolor.color.white import rgb_of

SIZE, BINNED_MODE = (640, 480), (1640, 1232)
NOISE = 0.01
"""At full scale: that of a well of 10,000 electrons."""


def falloff(path, kelvin, size=SIZE):
    """H×W×RGB: the share of the light that reaches the sensor."""
    top = json.loads(re.sub(r",(\s*[\]}])", r"\1", path.read_text()))
    alsc = next(entry["rpi.alsc"] for entry in top["algorithms"] if "rpi.alsc" in entry)
    shape = (12, 16) if len(alsc["luminance_lut"]) == 192 else (32, 32)

    def table(name):
        kelvins, tables = zip(*((it["ct"], it["table"]) for it in alsc[name]), strict=True)
        blend = np.array([np.interp(kelvin, kelvins, cell) for cell in np.transpose(tables)])
        return blend / blend.min()

    gains = np.column_stack([table("calibrations_Cr"), np.ones(np.prod(shape)), table("calibrations_Cb")])
    gains = (gains * np.c_[alsc["luminance_lut"]]).reshape(*shape, 3)
    return 1 / cv2.resize(gains, size, interpolation=cv2.INTER_LINEAR)


def raw(light, black_level=0.0625, noise=0.0, seed=0):
    """BGGR on a 16-bit scale."""
    mosaic = mosaic_of(light, "bggr")
    mosaic = mosaic + noise * np.sqrt(mosaic) * np.random.default_rng(seed).standard_normal(mosaic.shape)
    return np.rint(65535 * np.clip(black_level + (1 - black_level) * mosaic, 0, 1)).astype(np.uint16)


def wall(path, kelvin, level=0.4, size=SIZE, **options):
    tuning = Calibration.load(path)
    return raw(
        level * rgb_of(tuning.curve.white_at(kelvin)) * falloff(path, kelvin, size), tuning.black_level, **options
    )


def tint_and_corners(bgr):
    """The range of log R/G or B/G over the frame, and the darkest corner over the centre."""
    cells = cv2.resize(decode(bgr / 255, "srgb"), (40, 30), interpolation=cv2.INTER_AREA)
    tint = np.ptp(np.log(cells[..., ::2] / cells[..., 1:2]), axis=(0, 1)).max()
    return float(tint), float(cells[::29, ::39, 1].min() / cells[15, 20, 1])
