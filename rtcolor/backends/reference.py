"""What every backend does to a pixel, said once, in float64. Slow, and meant to be read."""

import numpy as np

from rtcolor.color import Floats, Pixels, White
from rtcolor.color.correction import ROOT_PEDESTAL, Correction
from rtcolor.color.demosaic import TAPS, malvar_weights, site_gains
from rtcolor.color.develop import develop
from rtcolor.color.pixel_format import BAYER_LAYOUTS, RGB_LAYOUTS, Order, PixelFormat
from rtcolor.color.transfer import encode_srgb, linearise


class ReferenceBackend:
    def apply(self, pixels: Pixels, format: PixelFormat, correction: Correction, out: Pixels, order: Order) -> None:
        shading = correction.shading.for_frame(*format.size(pixels)) if correction.shading else 1.0
        srgb = encode_srgb(develop(_camera_light(pixels, format, correction), correction, shading))
        out[...] = np.floor(255 * (srgb if order == "rgb" else srgb[..., ::-1]) + 0.5)

    def close(self) -> None:
        """There is nothing to release."""


def correct(signal: Floats, correction: Correction) -> Floats:
    """Encoded sRGB from camera R'G'B', both in 0..1, for colours that have no place in a frame."""
    return encode_srgb(develop(linearise(signal, correction.encoding, correction.black_level), correction))


def _camera_light(pixels: Pixels, format: PixelFormat, correction: Correction) -> Floats:
    decoding = correction.encoding, correction.black_level
    if format.layout not in BAYER_LAYOUTS or correction.demosaic == "bilinear":
        return linearise(camera_signal(pixels, format), *decoding)
    mosaic = linearise(_samples(pixels, format) * format.to_signal(pixels.dtype)[0, 0], *decoding)
    return _demosaic_finely(mosaic, format.layout, correction.gains)


def _samples(pixels: Pixels, format: PixelFormat) -> Floats:
    with np.errstate(invalid="ignore"):  # a signalling NaN is no worse than a quiet one
        samples: Floats = format.unpacked(pixels)[0].astype(np.float64)
    return np.fmin(np.fmax(samples, 0), 1) if pixels.dtype.kind == "f" else samples


def camera_signal(pixels: Pixels, format: PixelFormat) -> Floats:
    """A frame of any layout as H×W×3 camera R'G'B', scaled to 0..1."""
    samples = _samples(pixels, format)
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


def _demosaic_finely(mosaic: Floats, layout: str, gains: White) -> Floats:
    """Malvar, He and Cutler's filters take each channel's detail from the others, so those must be alike.

    They are once they are balanced and clipped together, and on edges their square roots are more so.
    """
    height, width = mosaic.shape
    site = np.ix_(np.arange(height) % 2, np.arange(width) % 2)
    roots = np.sqrt(np.minimum(mosaic * site_gains(layout, gains)[site], 1) + ROOT_PEDESTAL)
    padded = np.pad(roots, 2, mode="reflect")
    filtered = np.zeros((height, width, 3))
    for taps, weights in zip(TAPS, np.moveaxis(malvar_weights(layout), -1, 0), strict=True):
        filtered += weights[site] * sum(padded[2 + y :, 2 + x :][:height, :width, None] for y, x in taps)
    light: Floats = np.clip(np.maximum(filtered, 0) ** 2 - ROOT_PEDESTAL, 0, 1) / [gains[0], 1, gains[1]]
    return light
