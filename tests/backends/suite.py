"""The cases that every backend must pass. It also runs as a script, under another driver or processor:

python -m tests.backends.suite BACKEND [--quick] [--window]
"""

import itertools
import sys

import numpy as np

from rtcolor import Calibration, Light
from rtcolor.backends import open_backend
from rtcolor.color.lens_shading import ShadingGrid
from rtcolor.color.pixel_format import LAYOUTS, YCBCR_LAYOUTS, LinearLight, PixelFormat, Planar, Planes
from rtcolor.color.transfer import ToneCurve

# float32 and fitted curves stay well within half a code value of float64, so only the rounding can differ.
TOLERANCE = 1
SIZES = [(398, 22), (67, 33), (33, 5), (32, 2), (7, 3), (2, 2), (1, 1)]
ENCODINGS = [("srgb", 0.0), ("linear", 0.0), ("linear", 0.0625), ("bt709", 0.02), (2.2, 0.0), (1.2, 0.01)]


HDR = LinearLight(peak=4.93)
S_CURVE = ToneCurve((0.33, 0.42, 0.5, 0.66))
GRID = ShadingGrid(np.random.default_rng(0).uniform(0.9, 3, (3, 5, 3)), (0.05, 0.0, 0.95, 0.9))
FINISHED = {"shading": GRID, "demosaic": "fine", "peak": 16}


YUYV, NV12, I420 = PixelFormat("yuyv"), PixelFormat("nv12", None, "bt709", True), PixelFormat("i420", None, "bt709")
JPEG = Planar(full_range=True, chroma_steps=(2, 1), centred=True)


def cases(quick=False):
    """(format, dtype, encoding, black level), and perhaps more fields of the correction, and the output"""
    for layout in LAYOUTS:
        if layout in YCBCR_LAYOUTS:
            tags = [("bt709", False)] if quick else itertools.product(("bt601", "bt709"), (False, True))
            yield from ((PixelFormat(layout, None, *tag), "uint8", "srgb", 0.0) for tag in tags)
        else:
            yield PixelFormat(layout), "uint8", *ENCODINGS[0 if layout in ("bgr", "rgb") else 2]
    for layout in ("bgr", "grbg"):
        yield PixelFormat(layout, bits=10), "uint16", "linear", 0.0625
        yield PixelFormat(layout), "float32", "srgb", 0.0
    yield HDR, "uint16", "linear", 0.0
    yield PixelFormat("gbrg", 10, packed=True), "uint8", "linear", 0.0625, FINISHED
    yield PixelFormat("bggr", 12, packed=True), "uint8", "linear", 0.0
    yield PixelFormat(), "uint8", S_CURVE, 0.0
    yield from ((JPEG, "uint8", "srgb", 0.0, {}, output) for output in (None, YUYV))
    yield from ((Planar(ycbcr="bt709"), "uint8", "srgb", 0.0, {}, output) for output in (None, I420))
    yield PixelFormat(), "uint8", "srgb", 0.0, {}, NV12
    if not quick:
        yield Planar(centred=True), "uint8", "srgb", 0.0, {}, YUYV
        yield Planar(chroma_steps=(1, 1)), "uint8", "srgb", 0.0, {}, I420
        yield JPEG, "uint8", "srgb", 0.0, {}, NV12
        yield JPEG, "uint8", "srgb", 0.0, FINISHED, I420
        yield YUYV, "uint8", "srgb", 0.0, {}, NV12
        yield PixelFormat("rggb"), "uint16", "linear", 0.0, FINISHED, YUYV
        yield PixelFormat("rgb"), "uint16", "srgb", 0.0
        yield PixelFormat("nv12"), "uint8", "bt709", 0.02
        yield PixelFormat("rggb", 10, packed=True), "uint8", "linear", 0.0625, {"peak": 0.5}
        yield PixelFormat("rggb"), "uint16", "linear", 0.0, {"demosaic": "fine"}
        yield PixelFormat("grbg"), "float32", "srgb", 0.0, FINISHED
        yield PixelFormat("yuyv"), "uint8", S_CURVE, 0.01, FINISHED
        yield PixelFormat(), "uint8", "srgb", 0.0, FINISHED | {"peak": 64}
        yield from ((PixelFormat(), "uint8", *encoding) for encoding in ENCODINGS[1:])


def frames(format, dtype):
    if isinstance(format, Planar):
        random, (across, down) = np.random.default_rng(1), format.subsampling
        for (width, height), power in itertools.product(SIZES, (1, 4)):
            width += -width % across
            shapes = (height, width), *[(-(-height // down), width // across)] * 2
            yield Planes(
                *((256 * random.random((rows, 9 + side)) ** power).astype(dtype)[:, :side] for rows, side in shapes)
            )
        return
    if format.packed:
        for mosaic in frames(PixelFormat(format.layout, format.bits), "uint16"):
            whole_groups = np.pad(mosaic, ((0, 0), (0, -mosaic.shape[1] % format.group[0])), "edge")
            yield format.pack(whole_groups)
        return
    random = np.random.default_rng(1)
    top = {"uint8": 255, "uint16": 2 ** (format.bits or 16) - 1, "float32": 1}[dtype]
    for width, height in SIZES:
        if format.layout not in ("bgr", "rgb"):
            step = 2 if format.layout in YCBCR_LAYOUTS else 1
            width, height = (max(side - side % step, 2) for side in (width, height))
        shape = format.shape(width, height)
        ramp = np.broadcast_to(np.linspace(0, 1, width).reshape(1, -1, *[1] * (len(shape) - 2)), shape)
        noise = random.random(shape)
        for values in (noise, noise**4, ramp, noise > 0.5, 0 * noise, 0 * noise + 1):
            yield (values * top).astype(dtype)
        padded = (random.random((2 * shape[0], 2 * width + 3, *shape[2:])) * top).astype(dtype)
        yield from (padded[: shape[0], 1 : width + 1], padded[::2, : 2 * width : 2], padded[::-2, :width])
        if dtype == "float32":
            yield random.choice([np.nan, np.inf, -np.inf, -1, 0.3, 2], shape).astype(dtype)


def worst_difference(backend, format, dtype, encoding, black_level, fields=None, output=None, quick=False):
    reference, demo = open_backend("reference"), Calibration.load("demo")
    worst = 0
    for model, white in itertools.product(("nsrm", "linear")[: 2 - quick], [(1.9, 1.4), (0.7, 2.9)]):
        # A stream turns RGB into BGR.
        written = output or PixelFormat("rgb" if format.layout == "rgb" and white[0] > 1 else "bgr")
        correction = demo.at(Light(white, 0), model)._replace(encoding=encoding, black_level=black_level)
        correction = correction._replace(**fields or {})
        correction = correction.reading(format)
        for frame in frames(format, dtype):
            if np.remainder(format.size(frame), written.subsampling).any():
                continue
            got, wanted = np.full((2, *written.shape(*format.size(frame))), 77, np.uint8)
            backend.apply(frame, format, correction, got, written)
            reference.apply(frame, format, correction, wanted, written)
            worst = max(worst, np.abs(got.astype(int) - wanted).max())
    return worst


if __name__ == "__main__":
    from rtcolor.simd.target import target

    if "--window" in sys.argv:
        from rtcolor.backends.glsl import headless, windows

        headless._open_context = windows.HiddenContext
    backend = open_backend(sys.argv[1])
    quick = "--quick" in sys.argv
    # The shader's model is one function of its own, so each GLSL version tries the linear CCM on the first case alone.
    nsrm_alone = quick or sys.argv[1] == "glsl"
    results = {
        str(case): worst_difference(backend, *case, quick=nsrm_alone and at > 0) for at, case in enumerate(cases(quick))
    }
    print(backend.version.directive if sys.argv[1] == "glsl" else target().name)
    print(f"{len(results)} cases, at most {max(results.values())} code value from the reference")
    sys.exit("\n".join(f"{case}: {worst}" for case, worst in results.items() if worst > TOLERANCE) or None)
