"""Runs the backend suite on this machine's OpenGL, through EGL, and then times the shader beside numba.

The shader is timed with transfers, as `Corrector` uses it, and without, as a window does. It needs the extra `dev`.
"""

import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import closing
from statistics import median

import numpy as np

from rtcolor.backends.cpu.backend import NumbaBackend
from rtcolor.backends.glsl import egl
from rtcolor.backends.glsl.headless import GlslBackend
from rtcolor.backends.glsl.loader import GL
from rtcolor.backends.glsl.objects import Texture
from rtcolor.backends.glsl.renderer import Renderer
from rtcolor.bench.frames import make_frames
from rtcolor.bench.machine import describe_machine
from rtcolor.calibration.model import CalibrationModel
from rtcolor.cli.terminal import print_table
from rtcolor.color.pixel_format import BGR, Layout, PixelFormat
from tools.helpers.arguments import parser_for
from tools.helpers.paths import ROOT

LAYOUTS: tuple[Layout, ...] = ("bgr", "yuyv")
SIZES = ((1920, 1080), (3840, 2160))


def median_ms(run: Callable[[], object], frames: int) -> float:
    run()  # which compiles
    times = []
    for _ in range(frames):
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return 1e3 * median(times)


def timed_row(layout: Layout, size: tuple[int, int], glsl: GlslBackend, frames: int) -> list[object]:
    calibration = CalibrationModel.load("webcam")
    correction = calibration.at(calibration.curve.white_at(3600))
    format = PixelFormat(layout)
    frame = make_frames(layout, size)[0]
    out = np.empty(BGR.shape(*size), np.uint8)
    numba = NumbaBackend()
    numba_ms = median_ms(lambda: numba.apply(frame, format, correction, out, BGR), frames)
    with_transfers_ms = median_ms(lambda: glsl.apply(frame, format, correction, out, BGR), frames)
    with closing(egl.open_context()) as context, context.current():
        renderer = Renderer(context.version)
        target = Texture()
        renderer.upload(frame, format)

        def draw() -> None:
            renderer.draw(correction, target)
            GL.glFinish()

        alone_ms = median_ms(draw, frames)
    speeds = [f"{ms:.2f}, {numba_ms / ms:.2f}×" for ms in (with_transfers_ms, alone_ms)]
    return [f"{size[0]}x{size[1]} {layout}", numba_ms, *speeds]


def main() -> None:
    parser = parser_for(__spec__, __doc__)
    parser.add_argument("--frames", type=int, default=50, help="how many frames each median is of")
    parser.add_argument("--no-suite", action="store_true", help="only time it")
    arguments = parser.parse_args()
    status = 0
    if not arguments.no_suite:
        status = subprocess.run([sys.executable, "-m", "pytest", "-q", "tests/backends"], cwd=ROOT).returncode
    with closing(GlslBackend()) as glsl:
        rows = [timed_row(layout, size, glsl, arguments.frames) for size in SIZES for layout in LAYOUTS]
        title = f"{glsl.renderer_name}; {describe_machine().headline}. NSRM, with no estimation"
    print_table(title, ("ms, and speed", "numba", "glsl with transfers", "glsl without"), rows)
    sys.exit(status)


if __name__ == "__main__":
    main()
