"""Cameras' raw files, through LibRaw: the sensor's own numbers, with no white balance."""

import io
from typing import NamedTuple, cast

import numpy as np
import rawpy

from rtcolor.color import Floats
from rtcolor.color.orientation import UPRIGHT, Orientation
from rtcolor.color.pixel_format import BAYER_LAYOUTS, Layout, PixelFormat, check_frame_size
from rtcolor.errors import InputError
from rtcolor.video.decoding.colour_space import SRGB, to_xyz
from rtcolor.video.frame import Frame
from rtcolor.video.pictures.contents import Sensor
from rtcolor.video.pictures.dng import Tags, apply_gain_maps, dng_tags, frame_duration

_ORIENTATIONS = {3: Orientation(2), 5: Orientation(1), 6: Orientation(3)}
"""The turn that each of LibRaw's `flip` numbers asks for."""
_BAYER_PATTERN = 2, 2
_X_TRANS_PATTERN = 6, 6
_RGB_TO_BGR = slice(2, None, -1)
"""This reverses three channels, and drops the fourth that LibRaw may add."""


class _Samples(NamedTuple):
    """A sensor's numbers, on its own scale."""

    layout: str
    values: Floats
    black_levels: Floats
    """The black level of each channel or of each site, in a shape that broadcasts to `values`."""


def read_raw(data: bytes, black_level: float | None, *, lens_shading: bool) -> tuple[Frame, Sensor]:
    """Returns the frame on a 16-bit scale, and what the file says of its camera.

    The frame is given `black_level`, so that it suits a calibration that expects one, or else keeps its own. With
    `lens_shading`, a DNG's own correction is applied.
    """
    tags = dng_tags(data)
    try:
        with rawpy.imread(io.BytesIO(data)) as raw:
            frame, sensor = _frame_and_sensor(raw, black_level, tags if lens_shading else {})
    except rawpy.LibRawError as error:
        cause = type(error).__name__
        raise InputError(f"this is not a raw file that can be read, or it is cut off ({cause})") from None
    frame.duration = frame_duration(tags)
    return frame, sensor


def _frame_and_sensor(raw: rawpy.RawPy, black_level: float | None, tags: Tags) -> tuple[Frame, Sensor]:
    check_frame_size(raw.sizes.width, raw.sizes.height)
    values = raw.raw_image_visible.astype(np.float32)
    channel_blacks = np.array(raw.black_level_per_channel, np.float32)
    samples = _arranged(raw, values, channel_blacks)
    white_level = raw.white_level
    if samples.layout not in ("bgr", *BAYER_LAYOUTS) or not white_level > channel_blacks.max():
        raise InputError("this raw file is not from a red, green and blue Bayer sensor")

    if black_level is None:
        black_level = round(float(channel_blacks[:3].mean() / white_level), 6)
    own_black = samples.black_levels
    light = (samples.values - own_black) / (white_level - own_black)
    apply_gain_maps(tags, light, samples.layout)
    signal = black_level + (1 - black_level) * light
    pixels = np.rint(np.clip(signal, 0, 1) * 65535).astype(np.uint16)
    format = PixelFormat(cast(Layout, samples.layout))
    orientation = _ORIENTATIONS.get(raw.sizes.flip, UPRIGHT)
    return Frame(pixels, format, orientation=orientation), _sensor_of(raw, black_level)


def _arranged(raw: rawpy.RawPy, values: Floats, channel_blacks: Floats) -> _Samples:
    """Returns a Bayer mosaic as it is, and anything else as BGR."""
    bgr_blacks = channel_blacks[_RGB_TO_BGR]
    if values.ndim == 3 and raw.num_colors == 3:  # it is demosaiced already
        return _Samples("bgr", values[..., _RGB_TO_BGR], bgr_blacks)
    pattern = None if raw.raw_pattern is None else raw.raw_pattern.shape
    if pattern == _X_TRANS_PATTERN:
        return _Samples("bgr", _demosaiced(raw)[..., _RGB_TO_BGR] + bgr_blacks, bgr_blacks)
    if pattern != _BAYER_PATTERN:
        raise InputError("this raw file is not from a Bayer or X-Trans sensor")
    channels = raw.raw_colors_visible
    layout = "".join(chr(raw.color_desc[channel]) for channel in channels[:2, :2].ravel()).lower()
    return _Samples(layout, values, channel_blacks[channels])


def _demosaiced(raw: rawpy.RawPy) -> Floats:
    """Has LibRaw subtract the black level and demosaic, and do nothing else."""
    rgb: Floats = raw.postprocess(
        no_auto_bright=True,
        no_auto_scale=True,
        output_bps=16,
        user_wb=[1, 1, 1, 1],
        output_color=rawpy.ColorSpace.raw,
        gamma=(1, 1),
        user_flip=0,
    )
    return rgb


def _sensor_of(raw: rawpy.RawPy, black_level: float) -> Sensor:
    red_gain, green_gain, blue_gain = raw.daylight_whitebalance[:3]
    ccm = _ccm(raw)
    if min(red_gain, green_gain, blue_gain) > 0 and _keeps_white(ccm):
        return Sensor(black_level, (red_gain / green_gain, blue_gain / green_gain), ccm)
    return Sensor(black_level, daylight=None, matrix=None)


def _ccm(raw: rawpy.RawPy) -> Floats:
    """Returns a DNG's own CCM. For other files LibRaw has a table of matrices from XYZ to each camera."""
    own: Floats = raw.color_matrix[:, :3]
    from_srgb = raw.rgb_xyz_matrix[:3] @ to_xyz(SRGB)
    if _keeps_white(own) or abs(np.linalg.det(from_srgb)) < 1e-6:
        return own
    return np.linalg.inv(from_srgb / from_srgb.sum(axis=1, keepdims=True))


def _keeps_white(ccm: Floats) -> bool:
    """Tells whether each row adds up to 1, as in any real CCM."""
    return np.allclose(ccm.sum(axis=1), 1, atol=0.05)
