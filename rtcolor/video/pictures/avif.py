"""What Pillow does not tell of an AVIF, or does not read exactly: its colour tags, its depth, and BT.709."""

import io
from contextlib import suppress

import numpy as np

from rtcolor.color import Pixels
from rtcolor.video.pictures.contents import CodePoints

_HEADER_BYTES = 2**16
"""How much of the start of a file is searched for boxes."""
_MATRICES = {1: "ITU709", 9: "BT2020"}
"""PyAV's names for the YCbCr matrices that libavif gets wrong, by their code points."""
_FULL_RANGE_FLAG = 0x80
_HIGH_DEPTH_FLAG = 0x40
_TWELVE_BITS_FLAG = 0x20


def _box(data: bytes, name: bytes, length: int) -> bytes | None:
    """Returns the bytes that follow the name of a box."""
    at = data.find(name, 0, _HEADER_BYTES)
    if at < 0:
        return None
    start = at + len(name)
    return data[start : start + length]


def _colour_box(data: bytes) -> bytes | None:
    """Returns the primaries, the transfer function and the matrix, in two bytes each, and then a byte of flags."""
    return _box(data, b"colrnclx", 7)


def code_points(data: bytes) -> CodePoints | None:
    box = _colour_box(data)
    return None if box is None else CodePoints(primaries=box[1], transfer=box[3])


def bit_depth(data: bytes) -> int:
    configuration = _box(data, b"av1C", 3)
    if configuration is None:
        return 8
    flags = configuration[2]
    if not flags & _HIGH_DEPTH_FLAG:
        return 8
    return 12 if flags & _TWELVE_BITS_FLAG else 10


def with_exact_colours(data: bytes, pixels: Pixels) -> Pixels:
    """Decodes the colours again with FFmpeg, where Pillow's `pixels` have them wrong.

    libavif's libyuv caps the weight of Cb at 2, where limited-range BT.709 needs 2.11.
    """
    box = _colour_box(data)
    if box is None or pixels.shape[2] < 3:
        return pixels
    matrix = _MATRICES.get(box[5])
    if matrix is None or box[6] & _FULL_RANGE_FLAG:
        return pixels
    import av

    from rtcolor.video.decoding.decoded import EXACT_SCALING

    with suppress(av.FFmpegError, StopIteration), av.open(io.BytesIO(data), "r", format="mov") as file:
        frame = next(file.decode(video=0))
        if (frame.height, frame.width) == pixels.shape[:2]:  # and so it is not one tile of many
            rgb = frame.to_ndarray(format="rgb24", interpolation=EXACT_SCALING, src_colorspace=matrix)
            alpha = pixels[..., 3:]
            return np.dstack([rgb, alpha])
    return pixels
