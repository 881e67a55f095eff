"""The part of libpipewire's interface that a source of video needs. A test holds it to the C headers."""

import ctypes
import struct
from collections.abc import Mapping
from ctypes import CFUNCTYPE, POINTER, Structure, c_char_p, c_int, c_int32, c_int64, c_uint32, c_uint64, c_void_p
from fractions import Fraction
from functools import cache

# These have the names that the headers give them.
PW_DIRECTION_OUTPUT = 1
PW_ID_ANY = 0xFFFFFFFF
PW_STREAM_FLAG_MAP_BUFFERS = 1 << 2
PW_STREAM_FLAG_DRIVER = 1 << 3
PW_STREAM_STATE_UNCONNECTED = 0
PW_STREAM_STATE_CONNECTING = 1
PW_STREAM_STATE_STREAMING = 3
SPA_TYPE_Id = 3
SPA_TYPE_Int = 4
SPA_TYPE_Rectangle = 10
SPA_TYPE_Fraction = 11
SPA_TYPE_Object = 15
SPA_TYPE_Choice = 19
SPA_CHOICE_Range = 1
SPA_TYPE_OBJECT_Format = 0x40003
SPA_TYPE_OBJECT_ParamBuffers = 0x40004
SPA_TYPE_OBJECT_ParamMeta = 0x40005
SPA_PARAM_EnumFormat = 3
SPA_PARAM_Buffers = 5
SPA_PARAM_Meta = 6
SPA_FORMAT_mediaType = 1
SPA_FORMAT_mediaSubtype = 2
SPA_FORMAT_VIDEO_format = 0x20001
SPA_FORMAT_VIDEO_size = 0x20003
SPA_FORMAT_VIDEO_framerate = 0x20004
SPA_MEDIA_TYPE_video = 2
SPA_MEDIA_SUBTYPE_raw = 1
SPA_VIDEO_FORMAT_YUY2 = 4
SPA_PARAM_BUFFERS_buffers = 1
SPA_PARAM_BUFFERS_blocks = 2
SPA_PARAM_BUFFERS_size = 3
SPA_PARAM_BUFFERS_stride = 4
SPA_PARAM_META_type = 1
SPA_PARAM_META_size = 2
SPA_META_Header = 1

_BUFFER_COUNTS = 4, 2, 32
"""The preferred, the least and the greatest number of buffers. A client chooses within these."""

StateChanged = CFUNCTYPE(None, c_void_p, c_int, c_int, c_char_p)


class pw_stream_events(Structure):
    _fields_ = (
        ("version", c_uint32),
        ("destroy", c_void_p),
        ("state_changed", StateChanged),
        ("control_info", c_void_p),
        ("io_changed", c_void_p),
        ("param_changed", c_void_p),
        ("add_buffer", c_void_p),
        ("remove_buffer", c_void_p),
        ("process", c_void_p),
        ("drained", c_void_p),
        ("command", c_void_p),
        ("trigger_done", c_void_p),
    )


class spa_chunk(Structure):
    _fields_ = (("offset", c_uint32), ("size", c_uint32), ("stride", c_int32), ("flags", c_int32))


class spa_data(Structure):
    _fields_ = (
        ("type", c_uint32),
        ("flags", c_uint32),
        ("fd", c_int64),
        ("mapoffset", c_uint32),
        ("maxsize", c_uint32),
        ("data", c_void_p),
        ("chunk", POINTER(spa_chunk)),
    )


class spa_meta(Structure):
    _fields_ = (("type", c_uint32), ("size", c_uint32), ("data", c_void_p))


class spa_meta_header(Structure):
    _fields_ = (("flags", c_uint32), ("offset", c_uint32), ("pts", c_int64), ("dts_offset", c_int64), ("seq", c_uint64))


class spa_buffer(Structure):
    _fields_ = (
        ("n_metas", c_uint32),
        ("n_datas", c_uint32),
        ("metas", POINTER(spa_meta)),
        ("datas", POINTER(spa_data)),
    )


class pw_buffer(Structure):
    _fields_ = (("buffer", POINTER(spa_buffer)),)  # the later fields differ between versions


_FUNCTIONS = {
    "pw_init": (None, c_void_p, c_void_p),
    "pw_properties_new_string": (c_void_p, c_char_p),
    "pw_thread_loop_new": (c_void_p, c_char_p, c_void_p),
    "pw_thread_loop_get_loop": (c_void_p, c_void_p),
    "pw_thread_loop_start": (c_int, c_void_p),
    "pw_thread_loop_lock": (None, c_void_p),
    "pw_thread_loop_unlock": (None, c_void_p),
    "pw_thread_loop_stop": (None, c_void_p),
    "pw_thread_loop_destroy": (None, c_void_p),
    "pw_stream_new_simple": (c_void_p, c_void_p, c_char_p, c_void_p, POINTER(pw_stream_events), c_void_p),
    "pw_stream_connect": (c_int, c_void_p, c_int, c_uint32, c_int, POINTER(c_char_p), c_uint32),
    "pw_stream_dequeue_buffer": (POINTER(pw_buffer), c_void_p),
    "pw_stream_queue_buffer": (c_int, c_void_p, POINTER(pw_buffer)),
    "pw_stream_trigger_process": (c_int, c_void_p),
    "pw_stream_destroy": (None, c_void_p),
}
"""The type of each function's result, and then those of its arguments."""


@cache
def library() -> ctypes.CDLL | None:
    """Returns libpipewire, or None if it is not installed or is older than 0.3.34."""
    try:
        loaded = ctypes.CDLL("libpipewire-0.3.so.0")
        for name, (result, *arguments) in _FUNCTIONS.items():
            function = getattr(loaded, name)
            function.restype = result
            function.argtypes = arguments
    except (OSError, AttributeError):
        return None
    loaded.pw_init(None, None)
    return loaded


def yuyv_parameters(size: tuple[int, int], fps: float) -> list[bytes]:
    """Returns the format, the buffers and the metadata of a stream, each as a POD, which is PipeWire's serial form."""
    width, height = size
    rate = Fraction(fps).limit_denominator(1001)
    format = {
        SPA_FORMAT_mediaType: _pod(SPA_TYPE_Id, SPA_MEDIA_TYPE_video),
        SPA_FORMAT_mediaSubtype: _pod(SPA_TYPE_Id, SPA_MEDIA_SUBTYPE_raw),
        SPA_FORMAT_VIDEO_format: _pod(SPA_TYPE_Id, SPA_VIDEO_FORMAT_YUY2),
        SPA_FORMAT_VIDEO_size: _pod(SPA_TYPE_Rectangle, width, height),
        SPA_FORMAT_VIDEO_framerate: _pod(SPA_TYPE_Fraction, rate.numerator, rate.denominator),
    }
    buffers = {
        SPA_PARAM_BUFFERS_buffers: _range_of_ints(*_BUFFER_COUNTS),
        SPA_PARAM_BUFFERS_blocks: _pod(SPA_TYPE_Int, 1),
        SPA_PARAM_BUFFERS_size: _pod(SPA_TYPE_Int, 2 * width * height),
        SPA_PARAM_BUFFERS_stride: _pod(SPA_TYPE_Int, 2 * width),
    }
    header = {
        SPA_PARAM_META_type: _pod(SPA_TYPE_Id, SPA_META_Header),
        SPA_PARAM_META_size: _pod(SPA_TYPE_Int, ctypes.sizeof(spa_meta_header)),
    }
    return [
        _object(SPA_TYPE_OBJECT_Format, SPA_PARAM_EnumFormat, format),
        _object(SPA_TYPE_OBJECT_ParamBuffers, SPA_PARAM_Buffers, buffers),
        _object(SPA_TYPE_OBJECT_ParamMeta, SPA_PARAM_Meta, header),
    ]


def _words(*numbers: int) -> bytes:
    return struct.pack(f"={len(numbers)}I", *numbers)


def _framed(kind: int, body: bytes) -> bytes:
    """Returns a POD: the body's length, its type, and the body, padded to a multiple of 8 bytes."""
    return _words(len(body), kind) + body + bytes(-len(body) % 8)


def _pod(kind: int, *numbers: int) -> bytes:
    return _framed(kind, _words(*numbers))


def _range_of_ints(preferred: int, least: int, greatest: int) -> bytes:
    flags = 0
    bytes_each = 4
    return _pod(SPA_TYPE_Choice, SPA_CHOICE_Range, flags, bytes_each, SPA_TYPE_Int, preferred, least, greatest)


def _object(kind: int, parameter: int, pods_by_key: Mapping[int, bytes]) -> bytes:
    flags = 0
    properties = b"".join(_words(key, flags) + pod for key, pod in pods_by_key.items())
    return _framed(SPA_TYPE_Object, _words(kind, parameter) + properties)
