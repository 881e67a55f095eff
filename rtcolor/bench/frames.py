"""Made-up frames to time corrections on, in any layout."""

import numpy as np

from rtcolor.color import Pixels
from rtcolor.color.pixel_format import BAYER_LAYOUTS, SEMI_PLANAR_LAYOUTS, has_cr_first, mosaic_of
from rtcolor.opencv import cv2

_DISTINCT_FRAMES = 3
"""How many frames of the scene are made. A longer run repeats them."""

_WARM_LIGHT_BGR = (200, 230, 250)
"""The code values of white under the scene's illuminant."""
_CONVERSIONS = {
    "rgb": cv2.COLOR_BGR2RGB,
    "bgra": cv2.COLOR_BGR2BGRA,
    "rgba": cv2.COLOR_BGR2RGBA,
    "yuyv": cv2.COLOR_BGR2YUV_YUYV,
    "uyvy": cv2.COLOR_BGR2YUV_UYVY,
    "i420": cv2.COLOR_BGR2YUV_I420,
    "yv12": cv2.COLOR_BGR2YUV_YV12,
}


def make_frames(layout: str, size: tuple[int, int]) -> list[Pixels]:
    """Makes a scene of shaded patches under warm light, with fresh noise in each frame so that the tracker has work."""
    random = np.random.default_rng(0)
    brightness = random.uniform(0.3, 0.8, (9, 16, 1))
    colours = random.uniform(0.7, 1.2, (9, 16, 3))
    patches = cv2.resize(brightness * colours * _WARM_LIGHT_BGR, size, interpolation=cv2.INTER_NEAREST)
    shading = cv2.resize(random.uniform(0.7, 1, (12, 20)), size, interpolation=cv2.INTER_CUBIC)
    scene = (patches * shading[..., None]).astype(np.uint8)
    frames = []
    for _ in range(_DISTINCT_FRAMES):
        noise = random.integers(6, size=scene.shape, dtype=np.uint8)
        frames.append(as_layout(scene + noise, layout))
    return frames


def as_layout(bgr: Pixels, layout: str) -> Pixels:
    if layout == "bgr":
        return bgr
    if layout in BAYER_LAYOUTS:
        return mosaic_of(bgr[..., ::-1], layout)
    if layout not in SEMI_PLANAR_LAYOUTS:
        return cv2.cvtColor(bgr, _CONVERSIONS[layout])
    # OpenCV writes no NV12 or NV21, which are I420 and YV12 with Cb and Cr in turns.
    planar = cv2.cvtColor(bgr, _CONVERSIONS["yv12" if has_cr_first(layout) else "i420"])
    height = len(bgr)
    planar[height:] = planar[height:].reshape(2, -1).T.reshape(height // 2, -1)
    return planar
