"""The structures and request numbers of Linux's videodev2.h that rtcolor uses."""

import ctypes
from ctypes import c_char, c_int32, c_long, c_uint8, c_uint32, c_ulong, c_void_p
from typing import Any

CAPTURE, OUTPUT = 1, 2
CAN_CAPTURE, CAN_OUTPUT, CAN_STREAM, IO_MC = 0x1, 0x2, 0x04000000, 0x20000000
MEMORY_MAPPED = 1
FIELD_NONE = 1
DISCRETE = 1
EXTENDED_FIELDS = 0xFEEDCAFE
BUFFER_ERROR, TIMESTAMP_MASK, TIMESTAMP_MONOTONIC = 0x40, 0xE000, 0x2000
SPACE_REC709, SPACE_JPEG, SPACE_SRGB, SPACE_OPRGB, SPACE_BT2020, SPACE_DCI_P3 = 3, 7, 8, 9, 10, 12
ENCODING_601, ENCODING_709, ENCODING_XV709, ENCODING_240M = 1, 2, 4, 8
FULL_RANGE = 1
TRANSFER_PQ = 7


def _words(names: str, kind: Any = c_uint32) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class Capability(ctypes.Structure):
    _fields_ = (
        *[("driver", c_char * 16), ("card", c_char * 32), ("bus", c_char * 32)],
        *_words("version capabilities device_capabilities"),
        ("reserved", c_uint32 * 3),
    )


class FormatDescription(ctypes.Structure):
    _fields_ = (*_words("index type flags"), ("text", c_char * 32), ("fourcc", c_uint32), ("reserved", c_uint32 * 4))


class FrameSize(ctypes.Structure):
    """`values` is width and height; or for a range, the least, most and step of each."""

    _fields_ = (*_words("index fourcc type"), ("values", c_uint32 * 6), ("reserved", c_uint32 * 2))


class FrameInterval(ctypes.Structure):
    """`values` is a fraction of a second; or for a range, the least, the most and the step."""

    _fields_ = (*_words("index fourcc width height type"), ("values", c_uint32 * 6), ("reserved", c_uint32 * 2))


class Picture(ctypes.Structure):
    _fields_ = (*_words("width height fourcc field stride bytes space private flags encoding range transfer"),)


class _AnyFormat(ctypes.Union):
    _fields_ = (("picture", Picture), ("raw", c_uint8 * 200), ("aligns_as_a_pointer", c_void_p))


class Format(ctypes.Structure):
    _anonymous_ = ("any",)
    _fields_ = (("type", c_uint32), ("any", _AnyFormat))


class Parameters(ctypes.Structure):
    _fields_ = (*_words("type capability mode period_numerator period_denominator"), ("rest", c_uint32 * 46))


class BufferRequest(ctypes.Structure):
    _fields_ = (*_words("count type memory capabilities reserved"),)


class Buffer(ctypes.Structure):
    _fields_ = (
        *_words("index type used flags field"),
        *_words("seconds microseconds", c_long),
        ("timecode", c_uint32 * 4),
        *_words("sequence memory"),
        ("offset", c_ulong),
        *_words("length reserved request"),
    )


class ControlQuery(ctypes.Structure):
    _fields_ = (
        *_words("id type"),
        ("name", c_char * 32),
        *_words("minimum maximum step default", c_int32),
        ("flags", c_uint32),
        ("reserved", c_uint32 * 2),
    )


class Control(ctypes.Structure):
    _fields_ = (("id", c_uint32), ("value", c_int32))


def _request(number: int, argument: Any, *, reads: bool = True, writes: bool = True) -> int:
    return reads << 31 | writes << 30 | ctypes.sizeof(argument) << 16 | ord("V") << 8 | number


QUERYCAP = _request(0, Capability, writes=False)
ENUM_FMT = _request(2, FormatDescription)
G_FMT, S_FMT = _request(4, Format), _request(5, Format)
REQBUFS = _request(8, BufferRequest)
QUERYBUF, QBUF, DQBUF = _request(9, Buffer), _request(15, Buffer), _request(17, Buffer)
STREAMON = _request(18, c_int32, reads=False)
S_PARM = _request(22, Parameters)
G_CTRL, S_CTRL, QUERYCTRL = _request(27, Control), _request(28, Control), _request(36, ControlQuery)
ENUM_FRAMESIZES, ENUM_FRAMEINTERVALS = _request(74, FrameSize), _request(75, FrameInterval)

CONTROLS = {
    name: 0x00980900 + offset
    for name, offset in {
        "brightness": 0,
        "contrast": 1,
        "saturation": 2,
        "hue": 3,
        "white_balance_automatic": 12,
        "red_balance": 14,
        "blue_balance": 15,
        "gamma": 16,
        "white_balance_temperature": 26,
    }.items()
} | {"exposure_dynamic_framerate": 0x009A0903}
"""By the names that v4l2-ctl gives them."""


def fourcc(name: str) -> int:
    return int.from_bytes(name.encode().ljust(4), "little")


def fourcc_name(code: int) -> str:
    return (code & 0x7FFFFFFF).to_bytes(4, "little").decode(errors="replace").strip()
