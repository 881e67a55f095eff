"""JPEG XL. imagecodecs gives the samples alone, so the header is asked of the libjxl that it brings."""

import ctypes
import logging
from collections.abc import Iterator
from ctypes import byref, c_size_t, c_void_p
from typing import Any

import numpy as np
from imagecodecs import _jpegxl, brotli_decode, jpegxl_decode

from rtcolor import limits
from rtcolor.color import Pixels
from rtcolor.color.pixel_format import check_frame_size

_log = logging.getLogger(__name__)
_BASIC_INFO, _COLOUR_ENCODING, _OF_THE_SAMPLES = 0x40, 0x100, 1  # from jxl/decode.h
_HDR_TRANSFERS = (16, 18)


def read_jpeg_xl(data: bytes) -> tuple[Pixels, dict[str, Any]]:
    """Upright."""
    info: dict[str, Any] = _header(data) | dict(_boxes(data))
    pixels = np.atleast_3d(jpegxl_decode(data, 0))
    bits = info.pop("bits", 16)
    if pixels.dtype.kind == "f":
        return pixels.astype(np.float32), info
    if bits not in (8, 16) and pixels.max() < 2**bits:  # it gives the file's own range
        return np.rint(pixels * (65535 / (2**bits - 1))).astype(np.uint16), info
    return pixels, info


def _header(data: bytes) -> dict[str, Any]:
    try:
        library = ctypes.CDLL(_jpegxl.__file__)
        library.JxlDecoderCreate.restype = c_void_p
    except (OSError, AttributeError):
        _log.warning("on this system a JPEG XL's colour space cannot be read, and is taken to be sRGB")
        return {}
    decoder = c_void_p(library.JxlDecoderCreate(None))
    try:
        library.JxlDecoderSubscribeEvents(decoder, _BASIC_INFO | _COLOUR_ENCODING)
        library.JxlDecoderSetInput(decoder, data, c_size_t(len(data)))
        words = (ctypes.c_uint32 * 128)()  # room for either struct
        if library.JxlDecoderProcessInput(decoder) != _BASIC_INFO or library.JxlDecoderGetBasicInfo(decoder, words):
            raise ValueError("no header")
        _, width, height, bits = words[:4]
        check_frame_size(width, height)
        size = c_size_t()
        if library.JxlDecoderProcessInput(decoder) != _COLOUR_ENCODING:
            raise ValueError("no colour space")
        if not library.JxlDecoderGetColorAsEncodedProfile(decoder, _OF_THE_SAMPLES, words):
            primaries, transfer = words[6], words[20]  # H.273's numbers, but for P3 under D65
            if transfer in _HDR_TRANSFERS:
                return {"bits": bits, "cicp": (12 if primaries == 11 else primaries, transfer)}
        if library.JxlDecoderGetICCProfileSize(decoder, _OF_THE_SAMPLES, byref(size)):
            return {"bits": bits}
        profile = ctypes.create_string_buffer(size.value)
        library.JxlDecoderGetColorAsICCProfile(decoder, _OF_THE_SAMPLES, profile, size)
        return {"bits": bits, "icc_profile": profile.raw}
    finally:
        library.JxlDecoderDestroy(decoder)


def _boxes(data: bytes) -> Iterator[tuple[str, bytes]]:
    at = 0
    while data[4:8] == b"JXL " and at + 8 <= len(data):
        size, kind, start = int.from_bytes(data[at : at + 4]), data[at + 4 : at + 8], at + 8
        if size == 1:
            size, start = int.from_bytes(data[start : start + 8]), start + 8
        at = at + size if size >= 8 else len(data)
        packed = kind == b"brob"
        kind = data[start : start + 4] if packed else kind
        if kind in (b"Exif", b"xml "):
            body = bytes(brotli_decode(data[start + 4 : at], out=limits.METADATA_BYTES)) if packed else data[start:at]
            yield ("exif", body[4 + int.from_bytes(body[:4]) :]) if kind == b"Exif" else ("xmp", body)
