"""What every backend does to a pixel, said once, in float64. It is slow, and meant to be read."""

import numpy as np

from rtcolor.color import Floats, Pixels, White
from rtcolor.color.chroma import Interpolation, Phases, Taps, decimation, interpolation
from rtcolor.color.correction import ROOT_PEDESTAL, Correction
from rtcolor.color.demosaic import TAPS, malvar_weights, site_gains
from rtcolor.color.develop import develop
from rtcolor.color.pixel_format import BAYER_LAYOUTS, BGR, YCBCR_LAYOUTS, DeepRgb, PixelFormat, Planes, has_red_first
from rtcolor.color.transfer import decode, encode_srgb, linearise
from rtcolor.color.ycbcr import from_rgb_matrix


class ReferenceBackend:
    """Corrects frames with NumPy. The other backends are tested against it."""

    renderer_name: str | None = None

    def apply(
        self, pixels: Pixels | Planes, format: PixelFormat, correction: Correction, out: Pixels, output: PixelFormat
    ) -> None:
        light = _camera_light(pixels, format, correction, output)
        grid = correction.gain_grid
        varying_gains = grid.for_frame(*format.size(pixels)) if grid else 1.0
        srgb = _encoded(develop(light, correction, varying_gains), correction)
        if output.layout == "bgr":
            srgb = srgb[..., ::-1]
        if isinstance(output, DeepRgb):
            out[...] = output.quantised(np.clip(decode(srgb, "srgb") if output.encoding == "linear" else srgb, 0, 1))
            return
        codes = _as_ycbcr(srgb, output, decimation(format)) if output.layout in YCBCR_LAYOUTS else 255 * srgb
        out[...] = np.floor(np.minimum(codes, 255) + 0.5)

    def start(
        self,
        pixels: Pixels | Planes,
        format: PixelFormat,
        correction: Correction,
        out: Pixels,
        output: PixelFormat,
        rows: range | None = None,
    ) -> None:
        """This backend has no other threads, so it cannot begin ahead."""

    def close(self) -> None:
        """There is nothing to release."""


def correct(signal: Floats, correction: Correction) -> Floats:
    """Turns camera R'G'B' into encoded sRGB, both in 0..1, for colours that have no place in a frame."""
    light = linearise(signal, correction.encoding, correction.black_level)
    return _encoded(develop(light, correction), correction)


def _encoded(light: Floats, correction: Correction) -> Floats:
    """Turns linear sRGB into encoded sRGB, with any look."""
    srgb = encode_srgb(light)
    return correction.look.apply(srgb) if correction.look else srgb


def _camera_light(pixels: Pixels | Planes, format: PixelFormat, correction: Correction, output: PixelFormat) -> Floats:
    """Reads a frame of any layout as H×W×3 linear camera RGB."""
    if isinstance(pixels, Planes) or format.layout not in BAYER_LAYOUTS or correction.demosaic == "bilinear":
        return linearise(camera_signal(pixels, format, output), correction.encoding, correction.black_level)
    # Fine demosaicing works on linear light, so the mosaic is decoded first.
    signal = _samples(pixels, format) * format.to_signal(pixels.dtype)[0, 0]
    mosaic = linearise(signal, correction.encoding, correction.black_level)
    return _demosaic_finely(mosaic, format.layout, correction.gains)


def camera_signal(pixels: Pixels | Planes, format: PixelFormat, output: PixelFormat = BGR) -> Floats:
    """Reads a frame of any layout as H×W×3 camera R'G'B', scaled to 0..1."""
    if isinstance(pixels, Planes):
        triples = _full_size_ycbcr(pixels, interpolation(format, output))
    elif format.layout in YCBCR_LAYOUTS:
        triples = _full_size_ycbcr(format.planes_of(pixels), interpolation(format, output))
    elif format.layout in BAYER_LAYOUTS:
        triples = _demosaic_bilinearly(_samples(pixels, format), format.red_site)
    elif has_red_first(format.layout):
        triples = _samples(pixels, format)[..., :3]
    else:
        triples = _samples(pixels, format)[..., 2::-1]
    return _transformed(triples, format.to_signal(pixels.dtype))


def _transformed(triples: Floats, matrix: Floats) -> Floats:
    """Applies a 3×4 matrix, whose last column is an offset."""
    result: Floats = triples @ matrix[:, :3].T + matrix[:, 3]
    return result


def _samples(pixels: Pixels, format: PixelFormat) -> Floats:
    """A frame's samples in float64. Those that were floats are clipped to 0..1, and NaN is black."""
    unpacked, _ = format.unpacked(pixels)
    with np.errstate(invalid="ignore"):  # a signalling NaN is no worse than a quiet one
        samples: Floats = unpacked.astype(np.float64)
    if pixels.dtype.kind == "f":
        return np.fmin(np.fmax(samples, 0), 1)
    return samples


def _full_size_ycbcr(planes: Planes, filters: Interpolation) -> Floats:
    """Gives each pixel its own Y, Cb and Cr."""
    height, width = planes.shape
    step_across, step_down = filters.steps
    chroma: Floats = np.dstack([planes.cb, planes.cr]).astype(float)
    if step_down == 2:
        chroma = _upsampled(chroma, filters.down, height, axis=0)
    if step_across == 2:
        chroma = _upsampled(chroma, filters.across, width, axis=1)
    return np.dstack([planes.luma, chroma])


def _upsampled(samples: Floats, phases: Phases, length: int, axis: int) -> Floats:
    """Doubles the samples along an axis, up to `length`. The even and the odd pixels each have their filter."""
    evens_then_odds = np.concatenate([_filtered(samples, taps, axis) for taps in phases], axis)
    sample, phase = np.divmod(np.arange(length), 2)
    upsampled: Floats = evens_then_odds.take(sample + phase * samples.shape[axis], axis)
    return upsampled


def _filtered(samples: Floats, taps: Taps, axis: int) -> Floats:
    """Applies a filter of three taps along an axis. The edges are repeated."""
    positions = np.arange(samples.shape[axis])
    filtered: Floats = np.zeros(samples.shape)
    for step, quarters in zip((-1, 0, 1), taps, strict=True):
        neighbours = samples.take(np.clip(positions + step, 0, positions[-1]), axis)
        filtered += quarters / 4 * neighbours
    return filtered


def _as_ycbcr(srgb: Floats, output: PixelFormat, taps: Taps) -> Floats:
    """Turns encoded sRGB into the array of YUYV, NV12 or I420, in code values that are not yet rounded."""
    height, width, _ = srgb.shape
    ycbcr = _transformed(srgb, from_rgb_matrix(output.ycbcr, output.full_range))
    luma = ycbcr[..., 0]
    chroma = _filtered(ycbcr[..., 1:], taps, axis=1)[:, ::2]
    if output.layout == "yuyv":
        return np.dstack([luma, chroma.reshape(height, width)])
    chroma = (chroma[::2] + chroma[1::2]) / 2
    if output.layout == "i420":
        chroma = np.moveaxis(chroma, 2, 0)  # all of Cb, and then all of Cr
    return np.vstack([luma, chroma.reshape(-1, width)])


def _demosaic_bilinearly(mosaic: Floats, red_site: tuple[int, int]) -> Floats:
    """Gives each pixel the mean of its nearest samples of each channel. The edges are mirrored."""
    padded = np.pad(mosaic, 1, mode="reflect")
    padded_across = (padded[:, :-2] + padded[:, 2:]) / 2
    across = padded_across[1:-1]
    down = (padded[:-2, 1:-1] + padded[2:, 1:-1]) / 2
    diagonal = (padded_across[:-2] + padded_across[2:]) / 2

    rows, columns = np.ogrid[: mosaic.shape[0], : mosaic.shape[1]]
    red_row, red_column = red_site
    in_red_row = rows % 2 == red_row
    in_red_column = columns % 2 == red_column
    is_red = in_red_row & in_red_column
    is_blue = ~in_red_row & ~in_red_column

    # The first condition that holds is taken, so the last one and the default are the two kinds of green pixel.
    red = np.select([is_red, is_blue, in_red_row], [mosaic, diagonal, across], default=down)
    blue = np.select([is_red, is_blue, in_red_row], [diagonal, mosaic, down], default=across)
    green = np.where(is_red | is_blue, (across + down) / 2, mosaic)
    return np.dstack([red, green, blue])


def _demosaic_finely(mosaic: Floats, layout: str, gains: White) -> Floats:
    """Demosaics linear light with the filters of Malvar, He and Cutler.

    They take each channel's detail from the others, so the channels must be alike. They are, once they are balanced
    and clipped together, and on edges their square roots are more so.
    """
    height, width = mosaic.shape
    site = np.ix_(np.arange(height) % 2, np.arange(width) % 2)
    balanced = np.minimum(mosaic * site_gains(layout, gains)[site], 1)
    padded_roots = np.pad(np.sqrt(balanced + ROOT_PEDESTAL), 2, mode="reflect")

    def neighbours(down: int, across: int) -> Floats:
        shifted: Floats = padded_roots[2 + down :, 2 + across :]
        return shifted[:height, :width, None]

    filtered = np.zeros((height, width, 3))
    for index, offsets in enumerate(TAPS):
        weights = malvar_weights(layout)[..., index]
        filtered += weights[site] * sum(neighbours(down, across) for down, across in offsets)

    balanced_rgb = np.clip(np.maximum(filtered, 0) ** 2 - ROOT_PEDESTAL, 0, 1)
    red_gain, blue_gain = gains
    light: Floats = balanced_rgb / [red_gain, 1, blue_gain]
    return light
