"""From FFmpeg's decoded frames to ours, by their colour tags."""

import av
import numpy as np
from av.video.reformatter import ColorRange, Colorspace, Interpolation, VideoReformatter

from rtcolor.color import Pixels
from rtcolor.color.pixel_format import BAYER_LAYOUTS, Layout, PixelFormat, check_frame_size
from rtcolor.color.ycbcr import customary_standard
from rtcolor.errors import InputError
from rtcolor.video import colour_tags
from rtcolor.video.frame import UPRIGHT, Frame, Orientation
from rtcolor.video.source import Request

_NATIVE: dict[str, Layout] = {"yuv420p": "i420", "yuvj420p": "i420", "nv12": "nv12", "yuyv422": "yuyv"}
_OTHER_MATRICES = {7: Colorspace.SMPTE240M, 9: Colorspace.BT2020, 10: Colorspace.BT2020}
_LINEAR_TRANSFER = 8
EXACT_SCALING = Interpolation.BILINEAR | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT


class Unpacker:
    def __init__(self, request: Request) -> None:
        self._request = request
        self._reformatter = VideoReformatter()
        self._orientation: Orientation | None = None

    def unpack(self, decoded: av.VideoFrame) -> Frame:
        check_frame_size(decoded.width, decoded.height)
        self._check_tags(decoded)
        if self._orientation is None:
            self._orientation = _orientation_of(decoded)
        frame = self._as_mosaic(decoded) if self._request.layout in BAYER_LAYOUTS else self._as_colour(decoded)
        frame.orientation = self._orientation
        return frame

    def _check_tags(self, decoded: av.VideoFrame) -> None:
        wide_matrix = decoded.colorspace in (9, 10) and decoded.color_primaries == colour_tags.UNSPECIFIED
        colour_tags.check_tags(primaries=9 if wide_matrix else decoded.color_primaries, transfer=decoded.color_trc)
        given = self._request.calibration
        if decoded.color_trc == _LINEAR_TRANSFER and not (given and given.encoding == "linear"):
            raise InputError("this is tagged as linear light, not sRGB; give a linear calibration with -c")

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

        if name in _NATIVE and not (other_matrix or width % 2 or height % 2):
            return Frame(decoded.to_ndarray(), PixelFormat(_NATIVE[name], None, standard, full_range))  # type: ignore[arg-type]

        components = decoded.format.components
        deep, has_alpha = components[0].bits > 8, any(component.is_alpha for component in components)
        # Planar when deep: swscale's packed 16-bit output gives wrong colours where it interpolates chroma.
        target = ("gbrap16le" if has_alpha else "gbrp16le") if deep else ("rgba" if has_alpha else "rgb24")
        pixels: Pixels = self._reformatter.reformat(
            decoded,
            format=target,
            interpolation=EXACT_SCALING,
            src_colorspace=other_matrix or (Colorspace.ITU709 if standard == "bt709" else Colorspace.ITU601),
            src_color_range=ColorRange.JPEG if full_range or decoded.format.is_rgb else ColorRange.MPEG,
            dst_color_range=ColorRange.JPEG,
        ).to_ndarray()
        alpha = (pixels[..., 3] >> 8 * deep).astype(np.uint8) if has_alpha and not decoded.format.has_palette else None
        return Frame(np.ascontiguousarray(pixels[..., :3]), PixelFormat("rgb"), alpha=alpha)


def _orientation_of(decoded: av.VideoFrame) -> Orientation:
    side_data = decoded.side_data.get("DISPLAYMATRIX")
    if side_data is None:
        return UPRIGHT
    a, b, _, c, d = np.frombuffer(bytes(side_data), np.int32)[:5].astype(float)
    mirrored = bool(a * d - b * c < 0)
    return Orientation(round(np.arctan2(-b, -a if mirrored else a) / (np.pi / 2)) % 4, mirrored)
