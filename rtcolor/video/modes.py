"""A camera's formats, sizes and rates, and the choice between them."""

import math
from itertools import cycle
from typing import NamedTuple

from rtcolor.color.pixel_format import BAYER_LAYOUTS, Layout
from rtcolor.errors import DeviceError, InputError
from rtcolor.video.source import Request

COMPRESSED = ("MJPG", "JPEG")
_BAYER_CODES = {
    8: ("RGGB", "BA81", "GRBG", "GBRG"),
    10: ("RG10", "BG10", "BA10", "GB10"),
    12: ("RG12", "BG12", "BA12", "GB12"),
    14: ("RG14", "BG14", "GR14", "GB14"),
    16: ("RG16", "BYR2", "GR16", "GB16"),
}
_PACKED_CODES = {10: ("pRAA", "pBAA", "pgAA", "pGAA"), 12: ("pRCC", "pBCC", "pgCC", "pGCC")}
PACKED = {code for codes in _PACKED_CODES.values() for code in codes}
FORMATS: dict[str, tuple[Layout, int]] = {
    "YUYV": ("yuyv", 8),
    "NV12": ("nv12", 8),
    "YU12": ("i420", 8),
    "BGR3": ("bgr", 8),
    "RGB3": ("rgb", 8),
    "UYVY": ("yuyv", 8),
    **dict.fromkeys(COMPRESSED, ("bgr", 8)),
    **{
        code: (layout, bits)  # type: ignore[misc]
        for bits in sorted(_BAYER_CODES, reverse=True)
        for layout, code in zip(cycle(BAYER_LAYOUTS), _BAYER_CODES[bits] + _PACKED_CODES.get(bits, ()))
    },
}
"""The layout and bits that each V4L2 code becomes, the best first."""

USUAL_SIZE, USUAL_FPS = (1280, 720), 30.0


class Mode(NamedTuple):
    code: str
    size: tuple[int, int]
    rates: tuple[float, ...]
    """Frames a second; empty if the driver does not say."""


def choose_mode(name: str, modes: list[Mode], request: Request) -> Mode:
    """The size that was asked for comes first; else the rate does. Then the format that is cheapest to read."""
    usable = [mode for mode in modes if mode.code in FORMATS]
    if not usable:
        offered = ", ".join(dict.fromkeys(mode.code for mode in modes)) or "nothing"
        raise DeviceError(f"{name}: no format that rtcolor reads; the camera offers {offered}")
    suitable = [
        mode
        for mode in usable
        if request.layout in (None, FORMATS[mode.code][0])
        and request.bits in (None, FORMATS[mode.code][1])
        and (mode.code in PACKED or not request.packed)
    ]
    if not suitable:
        parts = "packed frames" * request.packed, request.layout, f"{request.bits} bits" if request.bits else None
        offers = ("{} ({} bits{})".format(*FORMATS[it.code], ", packed" * (it.code in PACKED)) for it in usable)
        wish, offered = " with ".join(filter(None, parts)), ", ".join(dict.fromkeys(offers))
        raise InputError(f"{name}: the camera cannot give {wish}; it offers {offered}")

    width, height = request.size or USUAL_SIZE
    fps = request.fps or USUAL_FPS
    wants_raw = request.calibration is not None and request.calibration.encoding == "linear"

    def cost(mode: Mode) -> tuple[float, ...]:
        misfit = abs(math.log(max(mode.size[0], 1) / width)) + abs(math.log(max(mode.size[1], 1) / height))
        shortfall = max(0.99 * fps - max(mode.rates, default=fps), 0)
        wrong_kind = (FORMATS[mode.code][0] in BAYER_LAYOUTS) != wants_raw
        return (
            wrong_kind,
            *((misfit, shortfall) if request.size else (shortfall, misfit)),
            list(FORMATS).index(mode.code),
        )

    return min(suitable, key=cost)
