"""From FFmpeg's decoded frames to ours, by their colour tags."""

from typing import Any

import av
import numpy as np
from av.video.reformatter import ColorRange, Colorspace, Interpolation, VideoReformatter

from rtcolor.color import Pixels
from rtcolor.color.pixel_format import BAYER_LAYOUTS, Layout, PixelFormat, Planar, Planes, check_frame_size
from rtcolor.color.ycbcr import customary_standard
from rtcolor.errors import InputError
from rtcolor.video import colour_tags
from rtcolor.video.colour_space import ColourSpace
from rtcolor.video.frame import UPRIGHT, Frame, Orientation
from rtcolor.video.source import Request

_INTERLEAVED: dict[str, Layout] = {"nv12": "nv12", "yuyv422": "yuyv"}
_CHROMA_STEPS = {"yuv420p": (2, 2), "yuv422p": (2, 1), "yuv444p": (1, 1)}
_CENTRED_CODECS = ("mjpeg", "mpeg1video", "theora", "h261", "h263")
"""PyAV does not tell a frame's chroma location. All others have it on the left unless they say otherwise."""
_OTHER_MATRICES = {7: Colorspace.SMPTE240M, 9: Colorspace.BT2020, 10: Colorspace.BT2020}
EXACT_SCALING = Interpolation.BILINEAR | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT


class Unpacker:
    def __init__(self, request: Request, codec: str) -> None:
        self._request, self._centred = request, codec in _CENTRED_CODECS
        self._reformatter = VideoReformatter()
        self._orientation: Orientation | None = None

    def unpack(self, decoded: av.VideoFrame) -> Frame:
        check_frame_size(decoded.width, decoded.height)
        if self._orientation is None:
            self._orientation = _orientation_of(decoded)
        frame = self._as_mosaic(decoded) if self._request.layout in BAYER_LAYOUTS else self._as_colour(decoded)
        frame.orientation = self._orientation
        return frame

    def _colour_space(self, decoded: av.VideoFrame) -> ColourSpace:
        primaries, given = decoded.color_primaries, self._request.calibration
        if primaries == colour_tags.UNSPECIFIED and decoded.colorspace in colour_tags.BT2020_MATRICES:
            primaries = colour_tags.BT2020_PRIMARIES
        space = colour_tags.colour_space(primaries, decoded.color_trc)
        # A linear calibration is of the sensor's own numbers.
        return ColourSpace() if given and given.encoding == "linear" and space.transfer == "linear" else space

    def _as_mosaic(self, decoded: av.VideoFrame) -> Frame:
        if len(decoded.format.components) != 1 or decoded.format.has_palette:
            raise InputError(f"this is colour video, not a {self._request.layout} mosaic; leave --layout out")
        deep = decoded.format.components[0].bits > 8
        pixels = self._reformatter.reformat(decoded, format="gray16le" if deep else "gray").to_ndarray()
        return Frame(pixels, PixelFormat(self._request.layout or "rggb", self._request.bits))

    def _as_colour(self, decoded: av.VideoFrame) -> Frame:
        name, width, height = decoded.format.name, decoded.width, decoded.height
        tagged = "bt601" if decoded.colorspace in colour_tags.BT601_MATRICES else None
        tagged = "bt709" if decoded.colorspace == colour_tags.BT709 else tagged
        standard = self._request.ycbcr or tagged or customary_standard(width, height)
        full_range = self._request.full_range
        if full_range is None:
            untagged_grey = name.startswith(("gray", "ya")) and decoded.color_range != ColorRange.MPEG
            full_range = decoded.color_range == ColorRange.JPEG or name.startswith("yuvj") or untagged_grey
        other_matrix = None if self._request.ycbcr else _OTHER_MATRICES.get(decoded.colorspace)

        space = self._colour_space(decoded)
        if space.is_srgb and not other_matrix:
            coding: dict[str, Any] = {"ycbcr": standard, "full_range": full_range}
            steps = _CHROMA_STEPS.get(name.replace("yuvj", "yuv"))
            if steps and width % steps[0] == 0 and all(plane.line_size > 0 for plane in decoded.planes):
                planar = Planar(**coding, chroma_steps=steps, centred=self._centred)
                return Frame(Planes(*(_samples_of(plane, "u1") for plane in decoded.planes)), planar)
            if name in _INTERLEAVED and not (width % 2 or height % 2):
                return Frame(decoded.to_ndarray(), PixelFormat(_INTERLEAVED[name], **coding))

        components = decoded.format.components
        deep = components[0].bits > 8 or not space.is_srgb
        has_alpha = any(component.is_alpha for component in components)
        # Planar when deep: swscale's packed 16-bit output gives wrong colours where it interpolates chroma.
        target = ("gbrap16le" if has_alpha else "gbrp16le") if deep else ("rgba" if has_alpha else "rgb24")
        rgb = self._reformatter.reformat(
            decoded,
            format=target,
            interpolation=EXACT_SCALING,
            src_colorspace=other_matrix or (Colorspace.ITU709 if standard == "bt709" else Colorspace.ITU601),
            src_color_range=ColorRange.JPEG if full_range or decoded.format.is_rgb else ColorRange.MPEG,
            dst_color_range=ColorRange.JPEG,
        )
        if not space.is_srgb:
            green, blue, red, *rest = (_samples_of(plane, "<u2") for plane in rgb.planes)
            return Frame(*space.to_linear(red, green, blue), alpha=(rest[0] >> 8).astype(np.uint8) if rest else None)
        pixels: Pixels = rgb.to_ndarray()
        alpha = (pixels[..., 3] >> 8 * deep).astype(np.uint8) if has_alpha and not decoded.format.has_palette else None
        return Frame(np.ascontiguousarray(pixels[..., :3]), PixelFormat("rgb"), alpha=alpha)


def _samples_of(plane: Any, dtype: str) -> Pixels:
    """The decoder's own memory, which this keeps alive."""
    return np.frombuffer(plane, dtype).reshape(plane.height, -1)[:, : plane.width]


def _orientation_of(decoded: av.VideoFrame) -> Orientation:
    side_data = decoded.side_data.get("DISPLAYMATRIX")
    if side_data is None:
        return UPRIGHT
    a, b, _, c, d = np.frombuffer(bytes(side_data), np.int32)[:5].astype(float)
    mirrored = bool(a * d - b * c < 0)
    return Orientation(round(np.arctan2(-b, -a if mirrored else a) / (np.pi / 2)) % 4, mirrored)
