"""JPEG XL: its samples, and the EXIF and XMP in its boxes."""

from collections.abc import Iterator

import numpy as np
from imagecodecs import brotli_decode, jpegxl_decode

from rtcolor import limits
from rtcolor.video.pictures.contents import Contents
from rtcolor.video.pictures.libjxl import read_header
from rtcolor.video.pictures.metadata import metadata_of

_EXIF_BOX = b"Exif"
_XMP_BOX = b"xml "
_COMPRESSED_BOX = b"brob"
"""This holds the name of another box, and then that box's body in Brotli."""


def read_jpeg_xl(data: bytes) -> Contents:
    """Decodes the first picture, which libjxl turns upright."""
    bits, colour = read_header(data)
    metadata = metadata_of(_exif_and_xmp(data))
    pixels = np.atleast_3d(jpegxl_decode(data, 0))
    if pixels.dtype.kind == "f":
        pixels = pixels.astype(np.float32)
    elif bits not in (8, 16) and pixels.max() < 2**bits:  # imagecodecs gives the file's own range
        pixels = np.rint(pixels * (65535 / (2**bits - 1))).astype(np.uint16)
    return Contents(pixels, colour, metadata)


def _exif_and_xmp(data: bytes) -> dict[str, bytes]:
    """Returns the file's EXIF and XMP, as far as it has them, under Pillow's keys."""
    found = {}
    for name, body in _boxes(data):
        if name == _COMPRESSED_BOX and body[:4] in (_EXIF_BOX, _XMP_BOX):
            name = body[:4]
            body = bytes(brotli_decode(body[4:], out=limits.METADATA_BYTES))
        if name == _EXIF_BOX:
            padding = int.from_bytes(body[:4])
            found["exif"] = body[4 + padding :]
        elif name == _XMP_BOX:
            found["xmp"] = body
    return found


def _boxes(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Gives the name and the body of each box. A bare codestream has none."""
    if data[4:8] != b"JXL ":
        return
    start = 0
    while start + 8 <= len(data):
        size = int.from_bytes(data[start : start + 4])
        name = data[start + 4 : start + 8]
        body = start + 8
        if size == 1:  # a size of 64 bits follows
            size = int.from_bytes(data[body : body + 8])
            body += 8
        end = start + size if size >= 8 else len(data)  # the last box need not give its size
        yield name, data[body:end]
        start = end
