"""Reads a JPEG XL's header, by calling the libjxl that imagecodecs brings.

imagecodecs has no public call for this: it gives the same bare samples for sRGB, Display P3 and PQ, and does not
tell 10 bits from 16. Pillow, OpenCV and PyAV's FFmpeg do not decode JPEG XL at all.
"""

import ctypes
import logging
from ctypes import byref, c_size_t, c_void_p
from typing import NamedTuple

from imagecodecs import _jpegxl

from rtcolor.color.pixel_format import check_frame_size
from rtcolor.video.decoding import colour_tags
from rtcolor.video.pictures.contents import CodePoints, DeclaredColour

_log = logging.getLogger(__name__)

# From jxl/decode.h
_SUCCESS = 0
_BASIC_INFO_EVENT = 0x40
_COLOUR_ENCODING_EVENT = 0x100
_PROFILE_OF_THE_SAMPLES = 1

_Words = ctypes.c_uint32 * 128
"""A buffer of 32-bit words that has room for a JxlBasicInfo or a JxlColorEncoding."""
_PRIMARIES_WORD = 6
_TRANSFER_WORD = 20


class Header(NamedTuple):
    bits: int
    colour: DeclaredColour


def read_header(data: bytes) -> Header:
    """Reads the depth and the colour space. Raises `ValueError` if they are damaged, and refuses too large a
    picture."""
    try:
        library = ctypes.CDLL(_jpegxl.__file__)
        library.JxlDecoderCreate.restype = c_void_p
    except (OSError, AttributeError):
        _log.warning("on this system a JPEG XL's colour space cannot be read, and is taken to be sRGB")
        return Header(16, DeclaredColour())
    decoder = c_void_p(library.JxlDecoderCreate(None))
    try:
        library.JxlDecoderSubscribeEvents(decoder, _BASIC_INFO_EVENT | _COLOUR_ENCODING_EVENT)
        library.JxlDecoderSetInput(decoder, data, c_size_t(len(data)))
        bits = _read_basic_info(library, decoder)
        return Header(bits, _read_colour(library, decoder))
    finally:
        library.JxlDecoderDestroy(decoder)


def _read_basic_info(library: ctypes.CDLL, decoder: c_void_p) -> int:
    """Checks the picture's size, and returns its bits per sample."""
    info = _Words()
    event = library.JxlDecoderProcessInput(decoder)
    if event != _BASIC_INFO_EVENT or library.JxlDecoderGetBasicInfo(decoder, info) != _SUCCESS:
        raise ValueError("no header")
    _, width, height, bits = info[:4]
    check_frame_size(width, height)
    return int(bits)


def _read_colour(library: ctypes.CDLL, decoder: c_void_p) -> DeclaredColour:
    """Returns code points for HDR, and otherwise the ICC profile that libjxl has or makes."""
    if library.JxlDecoderProcessInput(decoder) != _COLOUR_ENCODING_EVENT:
        raise ValueError("no colour space")
    encoding = _Words()
    if library.JxlDecoderGetColorAsEncodedProfile(decoder, _PROFILE_OF_THE_SAMPLES, encoding) == _SUCCESS:
        primaries = encoding[_PRIMARIES_WORD]
        transfer = encoding[_TRANSFER_WORD]
        if primaries == colour_tags.DCI_P3_PRIMARIES:  # libjxl has H.273's numbers, but gives this to P3 under D65
            primaries = colour_tags.DISPLAY_P3_PRIMARIES
        if transfer in (colour_tags.PQ_TRANSFER, colour_tags.HLG_TRANSFER):
            return DeclaredColour(code_points=CodePoints(primaries, transfer))
    size = c_size_t()
    if library.JxlDecoderGetICCProfileSize(decoder, _PROFILE_OF_THE_SAMPLES, byref(size)) != _SUCCESS:
        return DeclaredColour()
    profile = ctypes.create_string_buffer(size.value)
    library.JxlDecoderGetColorAsICCProfile(decoder, _PROFILE_OF_THE_SAMPLES, profile, size)
    return DeclaredColour(icc_profile=profile.raw)
