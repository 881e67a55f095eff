"""What every backend does to a pixel, said once, in float64. Slow, and meant to be read."""

import numpy as np

from rtcolor.color import Floats, Pixels
from rtcolor.color.correction import HIGHLIGHT_FULL, HIGHLIGHT_START, SHOULDER, Correction
from rtcolor.color.pixel_format import BAYER_LAYOUTS, RGB_LAYOUTS, Order, PixelFormat
from rtcolor.color.terms import nsrm_terms
from rtcolor.color.transfer import encode_srgb, linearise


class ReferenceBackend:
    def apply(self, pixels: Pixels, format: PixelFormat, correction: Correction, out: Pixels, order: Order) -> None:
        srgb = correct(camera_signal(pixels, format), correction)
        out[...] = np.floor(255 * (srgb if order == "rgb" else srgb[..., ::-1]) + 0.5)

    def close(self) -> None:
        """There is nothing to release."""


def correct(signal: Floats, correction: Correction) -> Floats:
    """Encoded sRGB from camera R'G'B', both in 0..1."""
    light = linearise(signal, correction.encoding, correction.black_level)
    balanced = _repair_highlights(np.minimum(light * [correction.gains[0], 1, correction.gains[1]], 1), light)
    terms = nsrm_terms(balanced) if correction.is_nsrm else balanced
    srgb = terms @ correction.ccm.T * correction.peak
    return encode_srgb(_tone_map(srgb) if correction.peak > 1 else srgb)


def _tone_map(light: Floats) -> Floats:
    """Reinhard's curve above the shoulder, on the brightest channel. The others follow it, so the hue stays."""
    brightest = np.maximum(light.max(axis=-1, keepdims=True), SHOULDER)
    mapped: Floats = light * (1 - (1 - SHOULDER) ** 2 / (brightest + 1 - 2 * SHOULDER)) / brightest
    return mapped


def _repair_highlights(balanced: Floats, light: Floats) -> Floats:
    """A channel at the sensor's limit could be any higher, so it rises as far as makes the pixel neutral.

    A saturated colour keeps its hue, as its other channels give it nothing to rise to.
    """
    red, green, blue = np.moveaxis(balanced, -1, 0)
    reach = (light - HIGHLIGHT_START) / (HIGHLIGHT_FULL - HIGHLIGHT_START)
    neutral = np.stack([green, np.minimum(red, blue), green], axis=-1)
    repaired: Floats = np.maximum(balanced, np.minimum(reach, neutral))
    return repaired


def camera_signal(pixels: Pixels, format: PixelFormat) -> Floats:
    """A frame of any layout as H×W×3 camera R'G'B', scaled to 0..1."""
    with np.errstate(invalid="ignore"):  # a signalling NaN is no worse than a quiet one
        samples: Floats = pixels.astype(np.float64)
    if pixels.dtype.kind == "f":
        samples = np.fmin(np.fmax(samples, 0), 1)
    if format.layout in RGB_LAYOUTS:
        triples = samples if format.layout == "rgb" else samples[..., ::-1]
    elif format.layout in BAYER_LAYOUTS:
        triples = _demosaic(samples, format.red_site)
    else:
        triples = _ycbcr(samples, format)
    matrix = format.to_signal(pixels.dtype)
    signal: Floats = triples @ matrix[:, :3].T + matrix[:, 3]
    return signal


def _ycbcr(samples: Floats, format: PixelFormat) -> Floats:
    """Each chroma sample serves all the pixels that it covers."""
    width, height = format.size(samples)
    if format.layout == "yuyv":
        luma, chroma = samples[..., 0], samples[..., 1].reshape(height, width // 2, 2)
    elif format.layout == "nv12":
        luma, chroma = samples[:height], samples[height:].reshape(height // 2, width // 2, 2)
    else:
        luma, chroma = samples[:height], np.dstack(tuple(samples[height:].reshape(2, height // 2, -1)))
    return np.dstack([luma, chroma.repeat(height // len(chroma), axis=0).repeat(2, axis=1)])


def _demosaic(mosaic: Floats, red_site: tuple[int, int]) -> Floats:
    """Bilinear, with the edges mirrored."""
    padded = np.pad(mosaic, 1, mode="reflect")
    across = (padded[:, :-2] + padded[:, 2:]) / 2
    sides, diagonals = across[1:-1], (across[:-2] + across[2:]) / 2
    ends = (padded[:-2, 1:-1] + padded[2:, 1:-1]) / 2
    rows, columns = np.ogrid[: mosaic.shape[0], : mosaic.shape[1]]
    red_row, red_column = rows % 2 == red_site[0], columns % 2 == red_site[1]
    red = np.where(red_row, np.where(red_column, mosaic, sides), np.where(red_column, ends, diagonals))
    blue = np.where(red_row, np.where(red_column, diagonals, ends), np.where(red_column, sides, mosaic))
    green = np.where(red_row == red_column, (sides + ends) / 2, mosaic)
    return np.dstack([red, green, blue])
