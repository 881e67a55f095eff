"""Cameras' raw files, through LibRaw: the sensor's own numbers, with no white balance."""

import io
from typing import Any, cast

import numpy as np
import rawpy

from rtcolor.color import Floats, White
from rtcolor.color.pixel_format import BAYER_LAYOUTS, Layout, PixelFormat, check_frame_size
from rtcolor.errors import InputError
from rtcolor.video.colour_space import SRGB, to_xyz
from rtcolor.video.frame import UPRIGHT, Frame, Orientation

_FLIPS = {3: Orientation(2), 5: Orientation(1), 6: Orientation(3)}


def read_raw(data: bytes, black_level: float | None) -> tuple[Frame, float, White | None, Floats | None]:
    """The frame on a 16-bit scale, its black level, and the file's daylight white and colour matrix.

    The frame is given `black_level`, so that it suits a calibration that expects one, or else keeps its own.
    """
    try:
        with rawpy.imread(io.BytesIO(data)) as raw:
            check_frame_size(raw.sizes.width, raw.sizes.height)
            samples, blacks = (
                raw.raw_image_visible.astype(np.float32),
                np.array(raw.black_level_per_channel, np.float32),
            )
            if samples.ndim == 3 and raw.num_colors == 3:  # already demosaiced
                layout, samples, black = "bgr", samples[..., 2::-1], blacks[2::-1]
            elif raw.raw_pattern is not None and raw.raw_pattern.shape == (6, 6):  # X-Trans, which LibRaw demosaics
                plain = {"user_wb": [1] * 4, "output_color": rawpy.ColorSpace.raw, "gamma": (1, 1), "user_flip": 0}
                rgb = raw.postprocess(no_auto_bright=True, no_auto_scale=True, output_bps=16, **plain)
                layout, samples, black = "bgr", rgb[..., ::-1] + blacks[2::-1], blacks[2::-1]
            elif raw.raw_pattern is None or raw.raw_pattern.shape != (2, 2):
                raise InputError("this raw file is not from a Bayer or X-Trans sensor")
            else:
                sites = raw.raw_colors_visible
                layout = "".join(chr(raw.color_desc[site]) for site in sites[:2, :2].ravel()).lower()
                black = blacks[sites]
            white_level, gains, matrix = raw.white_level, raw.daylight_whitebalance, _ccm(raw)
            orientation = _FLIPS.get(raw.sizes.flip, UPRIGHT)
    except rawpy.LibRawError as error:
        raise InputError(
            f"this is not a raw file that can be read, or it is cut off ({type(error).__name__})"
        ) from None
    if layout not in ("bgr", *BAYER_LAYOUTS) or not white_level > blacks.max():
        raise InputError("this raw file is not from a red, green and blue Bayer sensor")

    black_level = round(float(blacks[:3].mean() / white_level), 6) if black_level is None else black_level
    signal = black_level + (1 - black_level) * (samples - black) / (white_level - black)
    pixels = np.rint(np.clip(signal, 0, 1) * 65535).astype(np.uint16)
    frame = Frame(pixels, PixelFormat(cast(Layout, layout)), orientation=orientation)
    known = min(gains[:3]) > 0 and np.allclose(matrix.sum(axis=1), 1, atol=0.05)
    return frame, black_level, (gains[0] / gains[1], gains[2] / gains[1]) if known else None, matrix if known else None


def _ccm(raw: Any) -> Floats:
    """A DNG's own. For other files LibRaw has a table of matrices from XYZ to each camera."""
    own: Floats = raw.color_matrix[:, :3]
    from_srgb = raw.rgb_xyz_matrix[:3] @ to_xyz(SRGB)
    if np.allclose(own.sum(axis=1), 1, atol=0.05) or abs(np.linalg.det(from_srgb)) < 1e-6:
        return own
    return np.linalg.inv(from_srgb / from_srgb.sum(axis=1, keepdims=True))
