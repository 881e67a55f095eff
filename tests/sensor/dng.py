"""Writes the smallest DNG that LibRaw reads."""

import struct
from pathlib import Path

import numpy as np

_BYTE = 1
_SHORT = 3
_LONG = 4
_UNDEFINED = 7
_SIGNED_RATIONAL = 10
_DTYPES = {_BYTE: "u1", _SHORT: "<u2", _LONG: "<u4", _UNDEFINED: "u1", _SIGNED_RATIONAL: "<i4"}
_HEADER_BYTES = 8


def write_dng(path, mosaic, black_code, xyz_to_camera, *, opcodes=None, rate=None):
    """Writes a BGGR mosaic of 16 bits, with its black level and its colour matrix for D65.

    `opcodes` is the tag of an opcode list, and its bytes. `rate` is a numerator and a denominator.
    """
    height, width = mosaic.shape
    pixels = mosaic.astype("<u2").tobytes()
    fractions = [(round(10_000 * value), 10_000) for value in np.ravel(xyz_to_camera)]
    tags = [
        (254, _LONG, [0]),  # NewSubfileType: the main picture
        (256, _LONG, [width]),
        (257, _LONG, [height]),
        (258, _SHORT, [16]),  # BitsPerSample
        (259, _SHORT, [1]),  # Compression: none
        (262, _SHORT, [32803]),  # PhotometricInterpretation: a mosaic
        (273, _LONG, [_HEADER_BYTES]),  # StripOffsets
        (277, _SHORT, [1]),  # SamplesPerPixel
        (279, _LONG, [len(pixels)]),  # StripByteCounts
        (33421, _SHORT, [2, 2]),  # CFARepeatPatternDim
        (33422, _BYTE, [2, 1, 1, 0]),  # CFAPattern
        (50706, _BYTE, [1, 4, 0, 0]),  # DNGVersion
        (50714, _LONG, [black_code]),  # BlackLevel
        (50717, _LONG, [65535]),  # WhiteLevel
        (50721, _SIGNED_RATIONAL, fractions),  # ColorMatrix1
        (50778, _SHORT, [21]),  # CalibrationIlluminant1: D65
    ]
    if opcodes:
        tag, data = opcodes
        tags.append((tag, _UNDEFINED, list(data)))
    if rate:
        tags.append((51044, _SIGNED_RATIONAL, [rate]))  # FrameRate
    body = pixels
    directory = struct.pack("<H", len(tags))
    for tag, kind, values in tags:
        field = np.array(values, _DTYPES[kind]).tobytes()
        if len(field) > 4:  # it lies elsewhere, and the directory says where
            offset = _HEADER_BYTES + len(body)
            body += field
            field = struct.pack("<I", offset)
        directory += struct.pack("<HHI4s", tag, kind, len(values), field)
    header = b"II*\0" + struct.pack("<I", _HEADER_BYTES + len(body))
    Path(path).write_bytes(header + body + directory + bytes(4))
    return path
