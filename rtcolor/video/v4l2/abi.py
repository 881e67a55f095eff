"""The structures and request numbers of Linux's videodev2.h that rtcolor uses."""

import ctypes
from ctypes import c_char, c_int32, c_int64, c_long, c_uint8, c_uint16, c_uint32, c_ulong, c_void_p
from typing import Any

# enum v4l2_buf_type
CAPTURE = 1
OUTPUT = 2
CAPTURE_MPLANE = 9

# V4L2_CAP_*
CAN_CAPTURE = 0x1
CAN_OUTPUT = 0x2
CAN_CAPTURE_MPLANE = 0x1000
CAN_OUTPUT_MPLANE = 0x2000
CAN_STREAM = 0x04000000
IO_MC = 0x20000000
"""The node is set up through the media controller."""

MOST_PLANES = 8
"""A frame of the multi-planar API has at most this many buffers, which V4L2 calls planes."""
MEMORY_MAPPED = 1
"""Buffers are the driver's own, reached by mmap."""
FIELD_NONE = 1
FIELD_SEQ_TB = 5
FIELD_SEQ_BT = 6
"""Frames are progressive."""
DISCRETE = 1
"""A listed size or interval is one value, and not a range."""
EXTENDED_FIELDS = 0xFEEDCAFE
"""In a `Picture`'s `private`, this says that the fields after it are in use."""

# V4L2_BUF_FLAG_*
BUFFER_ERROR = 0x40
TIMESTAMP_MASK = 0xE000
TIMESTAMP_MONOTONIC = 0x2000

SEND_INITIAL = 1
"""A subscription with this flag gets an event at once, with the present state."""
PRIVATE_EVENTS = 0x08000000
"""A driver numbers its own events from here."""

# enum v4l2_colorspace
SPACE_REC709 = 3
SPACE_JPEG = 7
SPACE_SRGB = 8
SPACE_OPRGB = 9
SPACE_BT2020 = 10
SPACE_DCI_P3 = 12

# enum v4l2_ycbcr_encoding
ENCODING_601 = 1
ENCODING_709 = 2
ENCODING_XV709 = 4
ENCODING_240M = 8

# enum v4l2_quantization
FULL_RANGE = 1

# enum v4l2_xfer_func
TRANSFER_PQ = 7


def _words(names: str, kind: Any = c_uint32) -> list[tuple[str, Any]]:
    """Declares a run of fields of one type."""
    return [(name, kind) for name in names.split()]


class Capability(ctypes.Structure):
    """This is struct v4l2_capability."""

    _fields_ = (
        ("driver", c_char * 16),
        ("card", c_char * 32),
        ("bus", c_char * 32),
        *_words("version capabilities device_capabilities"),
        ("reserved", c_uint32 * 3),
    )


class FormatDescription(ctypes.Structure):
    """This is struct v4l2_fmtdesc."""

    _fields_ = (*_words("index type flags"), ("text", c_char * 32), ("fourcc", c_uint32), ("reserved", c_uint32 * 4))


class FrameSize(ctypes.Structure):
    """This is struct v4l2_frmsizeenum. `values` is width and height; for a range, the least, most and step of each."""

    _fields_ = (*_words("index fourcc type"), ("values", c_uint32 * 6), ("reserved", c_uint32 * 2))


class FrameInterval(ctypes.Structure):
    """This is struct v4l2_frmivalenum. `values` is a fraction of a second; for a range, the least, most and step."""

    _fields_ = (*_words("index fourcc width height type"), ("values", c_uint32 * 6), ("reserved", c_uint32 * 2))


class Picture(ctypes.Structure):
    """This is struct v4l2_pix_format."""

    _fields_ = (*_words("width height fourcc field stride bytes space private flags encoding range transfer"),)


class PlaneFormat(ctypes.Structure):
    """This is struct v4l2_plane_pix_format."""

    _fields_ = (*_words("bytes stride"), ("reserved", c_uint16 * 6))


class MultiplanarPicture(ctypes.Structure):
    """This is struct v4l2_pix_format_mplane."""

    _fields_ = (
        *_words("width height fourcc field space"),
        ("planes", PlaneFormat * MOST_PLANES),
        *_words("plane_count flags encoding range transfer", c_uint8),
        ("reserved", c_uint8 * 7),
    )


class _AnyFormat(ctypes.Union):
    _fields_ = (
        ("picture", Picture),
        ("multiplanar_picture", MultiplanarPicture),
        ("raw", c_uint8 * 200),
        ("aligns_as_a_pointer", c_void_p),
    )


class Format(ctypes.Structure):
    """This is struct v4l2_format."""

    _anonymous_ = ("any",)
    _fields_ = (("type", c_uint32), ("any", _AnyFormat))


class Parameters(ctypes.Structure):
    """This is struct v4l2_streamparm."""

    _fields_ = (*_words("type capability mode period_numerator period_denominator"), ("rest", c_uint32 * 46))


class BufferRequest(ctypes.Structure):
    """This is struct v4l2_requestbuffers."""

    _fields_ = (*_words("count type memory capabilities reserved"),)


class Plane(ctypes.Structure):
    """This is struct v4l2_plane. `used` counts the `data_offset` bytes before the samples too."""

    _fields_ = (*_words("used length"), ("offset", c_ulong), ("data_offset", c_uint32), ("reserved", c_uint32 * 11))


class Buffer(ctypes.Structure):
    """This is struct v4l2_buffer. In the multi-planar API, `offset` is the address of `length` of `Plane`."""

    _fields_ = (
        *_words("index type used flags field"),
        *_words("seconds microseconds", c_long),
        ("timecode", c_uint32 * 4),
        *_words("sequence memory"),
        ("offset", c_ulong),
        *_words("length reserved request"),
    )


class ControlQuery(ctypes.Structure):
    """This is struct v4l2_queryctrl."""

    _fields_ = (
        *_words("id type"),
        ("name", c_char * 32),
        *_words("minimum maximum step default", c_int32),
        ("flags", c_uint32),
        ("reserved", c_uint32 * 2),
    )


class Control(ctypes.Structure):
    """This is struct v4l2_control."""

    _fields_ = (("id", c_uint32), ("value", c_int32))


class Subscription(ctypes.Structure):
    """This is struct v4l2_event_subscription."""

    _fields_ = (*_words("type id flags"), ("reserved", c_uint32 * 5))


class _EventPayload(ctypes.Union):
    _fields_ = (("first_word", c_uint32), ("whole", c_int64 * 8))


class Event(ctypes.Structure):
    """This is struct v4l2_event."""

    _fields_ = (
        ("type", c_uint32),
        ("payload", _EventPayload),
        *_words("pending sequence"),
        *_words("seconds nanoseconds", c_long),
        ("id", c_uint32),
        ("reserved", c_uint32 * 8),
    )


_WRITES = 1 << 30
"""A request with this bit gives its argument to the driver."""
_READS = 1 << 31
"""A request with this bit has its argument filled in by the driver."""


def _request(number: int, argument: Any, direction: int = _READS | _WRITES) -> int:
    """Numbers an ioctl as the kernel's _IOC macro does."""
    return direction | ctypes.sizeof(argument) << 16 | ord("V") << 8 | number


# VIDIOC_*
QUERYCAP = _request(0, Capability, _READS)
ENUM_FMT = _request(2, FormatDescription)
G_FMT = _request(4, Format)
S_FMT = _request(5, Format)
REQBUFS = _request(8, BufferRequest)
QUERYBUF = _request(9, Buffer)
QBUF = _request(15, Buffer)
DQBUF = _request(17, Buffer)
STREAMON = _request(18, c_int32, _WRITES)
S_PARM = _request(22, Parameters)
G_CTRL = _request(27, Control)
S_CTRL = _request(28, Control)
QUERYCTRL = _request(36, ControlQuery)
ENUM_FRAMESIZES = _request(74, FrameSize)
ENUM_FRAMEINTERVALS = _request(75, FrameInterval)
DQEVENT = _request(89, Event, _READS)
SUBSCRIBE_EVENT = _request(90, Subscription, _WRITES)

_USER_CONTROLS = 0x00980900
_CAMERA_CONTROLS = 0x009A0900
CONTROLS = {
    "brightness": _USER_CONTROLS + 0,
    "contrast": _USER_CONTROLS + 1,
    "saturation": _USER_CONTROLS + 2,
    "hue": _USER_CONTROLS + 3,
    "white_balance_automatic": _USER_CONTROLS + 12,
    "red_balance": _USER_CONTROLS + 14,
    "blue_balance": _USER_CONTROLS + 15,
    "gamma": _USER_CONTROLS + 16,
    "power_line_frequency": _USER_CONTROLS + 24,
    "white_balance_temperature": _USER_CONTROLS + 26,
    "exposure_dynamic_framerate": _CAMERA_CONTROLS + 3,
}
"""The controls' numbers, by the names that v4l2-ctl gives them."""


def fourcc(name: str) -> int:
    return int.from_bytes(name.encode().ljust(4), "little")


def fourcc_name(code: int) -> str:
    """Spells a code out, without the top bit that marks a big-endian format."""
    return (code & 0x7FFFFFFF).to_bytes(4, "little").decode(errors="replace").strip()
