"""OpenEXR, for shots of a chart. It is scene-linear, so it has no white of its own."""

import io
from pathlib import Path

import av
import numpy as np

from rtcolor import limits
from rtcolor.color.pixel_format import BGR, check_frame_size
from rtcolor.errors import InputError, naming
from rtcolor.files.text import read_bytes
from rtcolor.video.frame import Frame

_HEADROOM = 0.9
"""A picture with values above this is scaled down to it, since nothing in it is clipped at 1."""


def read_exr(path: Path) -> Frame:
    """Reads the picture as linear float BGR in 0..1."""
    data = read_bytes(path, limits.PICTURE_FILE_BYTES)
    with naming(path):
        try:
            with av.open(io.BytesIO(data), "r", format="exr_pipe") as container:
                decoded = next(container.decode(video=0))
        except (av.FFmpegError, StopIteration, IndexError):
            raise InputError("this is not an EXR picture that can be read, or it is cut off") from None
        check_frame_size(decoded.width, decoded.height)
        if not decoded.format.name.startswith("gbr") or "f" not in decoded.format.name:
            raise InputError("this EXR picture has no R, G and B channels of half or float samples")
    dtype = np.dtype(np.float16 if "f16" in decoded.format.name else np.float32)
    planes = [np.frombuffer(bytes(plane), dtype) for plane in decoded.planes[:3]]
    green, blue, red = (plane.reshape(decoded.height, -1) for plane in planes)
    bgr = np.dstack([blue, green, red])[:, : decoded.width].astype(np.float32)
    bgr = np.nan_to_num(bgr, posinf=0).clip(min=0)
    # A lamp in view may be far brighter than the chart, and only has to stay out of its way.
    brightest = max(float(np.percentile(bgr[::2, ::2].max(axis=2), 99.9)), _HEADROOM)
    return Frame(np.minimum(bgr * np.float32(_HEADROOM / brightest), 1), BGR)
