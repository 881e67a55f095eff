"""What the virtual machine is too slow to do for itself: the picture that its webcams see, and numba's kernels.

As a tool it makes both in the current folder, outside the machine.
"""

from pathlib import Path
from typing import Any

import cv2
import numpy as np

from rtcolor import Corrector, Stream
from rtcolor.color import Pixels
from rtcolor.color.pixel_format import Layout, PixelFormat
from rtcolor.color.transfer import decode, encode_srgb
from rtcolor.color.white import degrees_between
from rtcolor.simd.postponed import compile_postponed_kernels
from tools.helpers.arguments import parser_for
from tools.helpers.calibrations import identity_file
from tools.helpers.pictures import read_bgr
from tools.helpers.programs import ffmpeg

PICTURE = "picture.png"
BARS = 191 * np.array([(1, 1, 1), (1, 1, 0), (0, 1, 1), (0, 1, 0), (1, 0, 1), (1, 0, 0), (0, 0, 1), (0, 0, 0)])
"""These are the RGB of vivid's colour bars."""
_MJPG_CLIP = "mjpg.avi"
MOSAIC_BITS: dict[Layout, int] = {"rggb": 8, "bggr": 10, "grbg": 12, "gbrg": 16}
"""Each Bayer layout is tried at one depth."""
_BITS: dict[Layout, int] = {"yuyv": 8, "nv12": 8, "i420": 8, "rgb": 8, **MOSAIC_BITS}


def degrees_from_the_truth(bgr: Pixels, folder: str | Path = ".") -> float:
    """Returns the angle between a picture's mean colour and that of what the webcams see."""
    true = read_bgr(Path(folder, PICTURE))
    means = [decode(picture / 255, "srgb").mean(axis=(0, 1)) for picture in (bgr, true)]
    return float(degrees_between(*means))


def _correct_a_frame(calibration: str, layout: Layout, bits: int = 8, **options: Any) -> None:
    frame = np.zeros(PixelFormat(layout).shape(64, 64), np.uint16 if bits > 8 else np.uint8)
    with Corrector(calibration, layout=layout, bits=bits, **options) as corrector:
        corrector.process(frame)


def use_every_kernel() -> None:
    """Compiles the kernels that the scenarios need, or loads them if that has been done."""
    for layout, bits in _BITS.items():
        _correct_a_frame("identity.json", layout, bits, output_layout="bgr", estimator="grey-world")
    _correct_a_frame("identity.json", "yuyv", output_layout="yuyv", estimator="grey-world")
    for output_layout in "bgr", "yuyv":
        _correct_a_frame("webcam", "yuyv", output_layout=output_layout)
    _correct_a_frame("video", "yuyv", estimator="grey-world")
    with Stream(_MJPG_CLIP, calibration="webcam") as stream:
        assert next(stream).pixels.any()
    compile_postponed_kernels()


def _write_picture() -> None:
    """Writes the demo's still life in its true colours."""
    from rtcolor.demo.scene import Scene, surfaces
    from rtcolor.fitting.spectra.colorimetry import true_srgb

    light = Scene().under(true_srgb(surfaces()), np.ones(3))
    rgb = np.rint(255 * encode_srgb(np.clip(0.6 * light, 0, 1))).astype(np.uint8)
    small = cv2.resize(rgb, (160, 120), interpolation=cv2.INTER_AREA)
    cv2.imwrite(PICTURE, small[..., ::-1])


def _compile_for_calls() -> None:
    from tools.helpers import standby  # it imports much that the guest has no use for

    with standby.standing_by(standby.Desk(read_bgr(PICTURE)), "node", estimator="grey-world") as player:
        assert player.is_ready


def main() -> None:
    parser_for(__spec__, __doc__).parse_args()
    identity_file(".")
    _write_picture()
    ffmpeg("-i", PICTURE, "-c:v", "mjpeg", "-pix_fmt", "yuvj422p", _MJPG_CLIP)
    use_every_kernel()
    _compile_for_calls()


if __name__ == "__main__":
    main()
