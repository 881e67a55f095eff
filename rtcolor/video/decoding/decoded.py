"""Turns FFmpeg's decoded frames into ours, by their colour tags."""

from typing import Any

import av
import numpy as np
from av.video.reformatter import ColorRange, Colorspace, Interpolation, VideoReformatter

from rtcolor.color import Pixels
from rtcolor.color.orientation import UPRIGHT, Orientation
from rtcolor.color.pixel_format import BAYER_LAYOUTS, Layout, PixelFormat, Planar, Planes, check_frame_size
from rtcolor.color.ycbcr import Standard, customary_standard
from rtcolor.errors import InputError
from rtcolor.video.decoding import colour_tags
from rtcolor.video.decoding.colour_space import ColourSpace
from rtcolor.video.frame import Frame
from rtcolor.video.source import Request

EXACT_SCALING = Interpolation.BILINEAR | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT
"""Without these flags, swscale trades accuracy of colour for speed."""
_INTERLEAVED: dict[str, Layout] = {"nv12": "nv12", "yuyv422": "yuyv"}
"""FFmpeg's formats with interleaved chroma that the backends read as they are."""
_CHROMA_STEPS = {"yuv420p": (2, 2), "yuv422p": (2, 1), "yuv444p": (1, 1)}
"""FFmpeg's planar formats that the backends read as they are, with the pixels to a chroma sample across and down."""
_CENTRED_CODECS = ("mjpeg", "mpeg1video", "theora", "h261", "h263")
"""The codecs whose chroma lies between two pixels, and not on the left one. PyAV does not report a frame's own
siting."""
_OTHER_MATRICES = {
    colour_tags.SMPTE240M_MATRIX: Colorspace.SMPTE240M,
    **dict.fromkeys(colour_tags.BT2020_MATRICES, Colorspace.BT2020),
}
"""The YCbCr matrices that the backends lack, and that swscale applies instead."""


class Unpacker:
    """Makes a `Frame` of each decoded frame of one stream, with no conversion where the backends need none."""

    def __init__(self, request: Request, codec: str) -> None:
        self._request = request
        self._chroma_is_centred = codec in _CENTRED_CODECS
        self._reformatter = VideoReformatter()
        self._orientation: Orientation | None = None

    def unpack(self, decoded: av.VideoFrame) -> Frame:
        check_frame_size(decoded.width, decoded.height)
        if self._orientation is None:
            self._orientation = _orientation_of(decoded)
        layout = self._request.layout
        frame = self._as_mosaic(decoded, layout) if layout in BAYER_LAYOUTS else self._as_colour(decoded)
        frame.orientation = self._orientation
        return frame

    def _as_mosaic(self, decoded: av.VideoFrame, layout: Layout) -> Frame:
        if decoded.format.is_bayer:
            return Frame(_bayer_samples(decoded), PixelFormat(layout, self._request.bits))
        components = decoded.format.components
        if len(components) != 1 or decoded.format.has_palette:
            raise InputError(f"this is colour video, not a {layout} mosaic; leave --layout out")
        grey = "gray16le" if components[0].bits > 8 else "gray"
        pixels = self._reformatter.reformat(decoded, format=grey).to_ndarray()
        return Frame(pixels, PixelFormat(layout, self._request.bits))

    def _as_colour(self, decoded: av.VideoFrame) -> Frame:
        standard = self._ycbcr_standard(decoded)
        full_range = self._is_full_range(decoded)
        space = self._colour_space(decoded)
        matrix = None if self._request.ycbcr else _OTHER_MATRICES.get(decoded.colorspace)
        if space.is_srgb and matrix is None:
            frame = self._unconverted(decoded, standard, full_range)
            if frame is not None:
                return frame
        if matrix is None:
            matrix = Colorspace.ITU709 if standard == "bt709" else Colorspace.ITU601
        return self._as_rgb(decoded, space, matrix, full_range)

    def _ycbcr_standard(self, decoded: av.VideoFrame) -> Standard:
        if self._request.ycbcr:
            return self._request.ycbcr
        if decoded.colorspace == colour_tags.BT709:
            return "bt709"
        if decoded.colorspace in colour_tags.BT601_MATRICES:
            return "bt601"
        return customary_standard(decoded.width, decoded.height)

    def _is_full_range(self, decoded: av.VideoFrame) -> bool:
        if self._request.full_range is not None:
            return self._request.full_range
        name = decoded.format.name
        if name.startswith(("gray", "ya")):  # grey has the full range unless it says otherwise
            return decoded.color_range != ColorRange.MPEG
        return decoded.color_range == ColorRange.JPEG or name.startswith("yuvj")

    def _colour_space(self, decoded: av.VideoFrame) -> ColourSpace:
        primaries = decoded.color_primaries
        if primaries == colour_tags.UNSPECIFIED and decoded.colorspace in colour_tags.BT2020_MATRICES:
            primaries = colour_tags.BT2020_PRIMARIES
        space = colour_tags.colour_space(primaries, decoded.color_trc)
        calibration = self._request.calibration
        if calibration and calibration.encoding == "linear" and space.transfer == "linear":
            return ColourSpace()  # a linear calibration is of the sensor's own numbers, so they are left alone
        return space

    def _unconverted(self, decoded: av.VideoFrame, standard: Standard, full_range: bool) -> Frame | None:
        """Returns the decoder's own samples, or None if the backends cannot read them."""
        name = decoded.format.name
        steps = _CHROMA_STEPS.get(name.replace("yuvj", "yuv"))
        if steps and decoded.width % steps[0] == 0 and all(plane.line_size > 0 for plane in decoded.planes):
            planes = Planes(*(_samples_of(plane, "u1") for plane in decoded.planes))
            format = Planar(ycbcr=standard, full_range=full_range, chroma_steps=steps, centred=self._chroma_is_centred)
            return Frame(planes, format)
        if name in _INTERLEAVED and decoded.width % 2 == 0 and decoded.height % 2 == 0:
            return Frame(decoded.to_ndarray(), PixelFormat(_INTERLEAVED[name], ycbcr=standard, full_range=full_range))
        return None

    def _as_rgb(self, decoded: av.VideoFrame, space: ColourSpace, matrix: Colorspace, full_range: bool) -> Frame:
        """Has swscale convert the frame, and then brings any other colour space to linear light."""
        components = decoded.format.components
        is_deep = components[0].bits > 8 or not space.is_srgb
        has_alpha = any(component.is_alpha for component in components)
        rgb = self._reformatter.reformat(
            decoded,
            format=_rgb_format(is_deep, has_alpha),
            interpolation=EXACT_SCALING,
            src_colorspace=matrix,
            src_color_range=ColorRange.JPEG if full_range or decoded.format.is_rgb else ColorRange.MPEG,
            dst_color_range=ColorRange.JPEG,
        )
        if not space.is_srgb:
            return _in_linear_light(rgb, space)
        pixels: Pixels = rgb.to_ndarray()
        alpha = None
        if has_alpha and not decoded.format.has_palette:
            alpha = _high_bytes(pixels[..., 3]) if is_deep else pixels[..., 3].copy()
        return Frame(np.ascontiguousarray(pixels[..., :3]), PixelFormat("rgb"), alpha=alpha)


def _rgb_format(is_deep: bool, has_alpha: bool) -> str:
    if is_deep:
        # These are planar, as swscale's packed 16-bit output gives wrong colours where it interpolates chroma.
        return "gbrap16le" if has_alpha else "gbrp16le"
    return "rgba" if has_alpha else "rgb24"


def _in_linear_light(planar_rgb: av.VideoFrame, space: ColourSpace) -> Frame:
    green, blue, red, *alpha = (_samples_of(plane, "<u2") for plane in planar_rgb.planes)
    pixels, format = space.to_linear(red, green, blue)
    return Frame(pixels, format, alpha=_high_bytes(alpha[0]) if alpha else None)


def _high_bytes(samples: Pixels) -> Pixels:
    return (samples >> 8).astype(np.uint8)


def _samples_of(plane: Any, dtype: str) -> Pixels:
    """Returns one of PyAV's planes as an array, without copying. The array keeps the decoder's memory alive."""
    padded_rows: Pixels = np.frombuffer(plane, dtype).reshape(plane.height, -1)
    return padded_rows[:, : plane.width]


def _orientation_of(decoded: av.VideoFrame) -> Orientation:
    """Reads the display matrix, a 3×3 whose top-left 2×2 turns and mirrors the picture."""
    side_data = decoded.side_data.get("DISPLAYMATRIX")
    if side_data is None:
        return UPRIGHT
    a, b, _, c, d = np.frombuffer(bytes(side_data), np.int32)[:5].astype(float)
    mirrored = bool(a * d - b * c < 0)
    radians = np.arctan2(-b, -a if mirrored else a)
    return Orientation(round(radians / (np.pi / 2)) % 4, mirrored)


def _bayer_samples(decoded: av.VideoFrame) -> Pixels:
    """Copies out a mosaic, which swscale would demosaic."""
    dtype = np.dtype({"le": "<u2", "be": ">u2"}.get(decoded.format.name[-2:], "u1"))
    rows = np.frombuffer(bytes(decoded.planes[0]), dtype).reshape(decoded.height, -1)
    return rows[:, : decoded.width].astype(dtype.newbyteorder("="))
