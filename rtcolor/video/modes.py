"""A camera's formats, sizes and rates, and the choice between them."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from rtcolor.color.pixel_format import BAYER_LAYOUTS, Layout
from rtcolor.errors import DeviceError, InputError
from rtcolor.video.source import Request

USUAL_SIZE = 1280, 720
"""A camera is asked for this size if the user names none."""
USUAL_FPS = 30.0
"""A camera is asked for this rate if the user names none."""
RATE_TOLERANCE = 0.99
"""Tolerance: a frame rate that reaches this share of the wanted one is enough, so that 29.97 fps will do for 30."""


class CameraFormat(NamedTuple):
    """What the frames of one FourCC code become."""

    layout: Layout
    bits: int


def _mosaics(codes: str, bits: int) -> dict[str, CameraFormat]:
    layouts: tuple[Layout, ...] = ("rggb", "bggr", "grbg", "gbrg")
    return {code: CameraFormat(layout, bits) for code, layout in zip(codes.split(), layouts, strict=True)}


_RAW10 = _mosaics("pRAA pBAA pgAA pGAA", 10)
_RAW12 = _mosaics("pRCC pBCC pgCC pGCC", 12)
PACKED = {*_RAW10, *_RAW12}
"""The codes whose rows are packed as in MIPI CSI-2."""
FORMATS = {
    "YUYV": CameraFormat("yuyv", 8),
    "NV12": CameraFormat("nv12", 8),
    "NM12": CameraFormat("nv12", 8),
    "YU12": CameraFormat("i420", 8),
    "YM12": CameraFormat("i420", 8),
    "NV21": CameraFormat("nv21", 8),
    "NM21": CameraFormat("nv21", 8),
    "YV12": CameraFormat("yv12", 8),
    "YM21": CameraFormat("yv12", 8),
    "BGR3": CameraFormat("bgr", 8),
    "RGB3": CameraFormat("rgb", 8),
    "UYVY": CameraFormat("uyvy", 8),
    **dict.fromkeys(("XR24", "AR24", "BGR4"), CameraFormat("bgra", 8)),
    **dict.fromkeys(("XB24", "AB24"), CameraFormat("rgba", 8)),
    "MJPG": CameraFormat("bgr", 8),
    "JPEG": CameraFormat("bgr", 8),
    **_mosaics("RG16 BYR2 GR16 GB16", 16),
    **_mosaics("RG14 BG14 GR14 GB14", 14),
    **_mosaics("RG12 BG12 BA12 GB12", 12),
    **_RAW12,
    **_mosaics("RG10 BG10 BA10 GB10", 10),
    **_RAW10,
    **_mosaics("RGGB BA81 GRBG GBRG", 8),
}
"""The V4L2 codes that rtcolor reads, the best first."""
SEPARATE_PLANES = ("NM12", "NM21", "YM12", "YM21")
"""The codes that have a buffer for each plane."""
COMPRESSED = ("MJPG", "JPEG")
"""The codes whose frames have to be decoded."""


class Mode(NamedTuple):
    """A format and size that a camera offers."""

    code: str
    """The format's FourCC."""
    size: tuple[int, int]
    rates: tuple[float, ...]
    """The frames a second that are on offer. It is empty if the driver does not say."""


def choose_mode(name: str, modes: list[Mode], request: Request) -> Mode:
    """Returns the mode that comes nearest to the request. `name` is the camera's, for messages."""
    readable = [mode for mode in modes if mode.code in FORMATS]
    if not readable:
        offered = _listed(mode.code for mode in modes) or "nothing"
        raise DeviceError(f"{name}: no format that rtcolor reads; the camera offers {offered}")
    suitable = [mode for mode in readable if _meets(mode.code, request)]
    if not suitable:
        offered = _listed(_described(mode.code) for mode in readable)
        raise InputError(f"{name}: the camera cannot give {_requested_format(request)}; it offers {offered}")
    return min(suitable, key=lambda mode: _cost(mode, request))


def _meets(code: str, request: Request) -> bool:
    if request.packed and code not in PACKED:
        return False
    format = FORMATS[code]
    layouts = (None, format.layout, "yuyv") if code == "UYVY" else (None, format.layout)  # the same, but for the order
    return request.layout in layouts and request.bits in (None, format.bits)


def _cost(mode: Mode, request: Request) -> tuple[float, ...]:
    """Ranks a mode. The size matters more than the rate only if it was asked for; the format breaks a tie."""
    wants_mosaic = request.calibration is not None and request.calibration.encoding == "linear"
    is_mosaic = FORMATS[mode.code].layout in BAYER_LAYOUTS
    wrong_kind = is_mosaic != wants_mosaic

    width, height = mode.size
    wanted_width, wanted_height = request.size or USUAL_SIZE
    size_misfit = abs(math.log(max(width, 1) / wanted_width)) + abs(math.log(max(height, 1) / wanted_height))

    wanted_fps = request.fps or USUAL_FPS
    fps_shortfall = max(RATE_TOLERANCE * wanted_fps - max(mode.rates, default=wanted_fps), 0)

    format_rank = list(FORMATS).index(mode.code)
    if request.size:
        return wrong_kind, size_misfit, fps_shortfall, format_rank
    return wrong_kind, fps_shortfall, size_misfit, format_rank


def _described(code: str) -> str:
    layout, bits = FORMATS[code]
    packed = ", packed" if code in PACKED else ""
    return f"{layout} ({bits} bits{packed})"


def _requested_format(request: Request) -> str:
    parts: list[str] = []
    if request.packed:
        parts.append("packed frames")
    if request.layout:
        parts.append(request.layout)
    if request.bits:
        parts.append(f"{request.bits} bits")
    return " with ".join(parts)


def _listed(names: Iterable[str]) -> str:
    """Joins names with commas, each once."""
    return ", ".join(dict.fromkeys(names))
