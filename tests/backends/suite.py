"""The cases that every backend must pass. It also runs as a script, under another driver or processor:

python -m tests.backends.suite BACKEND [--cases all|quick|fixed-point|one] [--every-colour] [--window]
"""

import argparse
import itertools
import math
import sys
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtcolor.backends import open_backend
from rtcolor.backends.reference import camera_signal
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color.correction import Correction
from rtcolor.color.develop import develop
from rtcolor.color.lens_shading import ShadingGrid
from rtcolor.color.look import CURVE_POINTS, Look
from rtcolor.color.pixel_format import BGR, RGB_LAYOUTS, YCBCR_LAYOUTS, LinearLight, PixelFormat, Planar, Planes
from rtcolor.color.tone import Tone
from rtcolor.color.transfer import Encoding, ToneCurve, decode, linearise
from rtcolor.simd.target import target

TOLERANCE = 1
"""float32 and fitted curves stay well within half a code value of float64, so only the rounding can differ."""

SIZES = [(398, 22), (67, 33), (33, 5), (32, 2), (7, 3), (2, 2), (1, 1)]
WHITES = [(1.9, 1.4), (0.7, 2.9)]
DEMO = CalibrationModel.load("demo")

S_CURVE = ToneCurve((0.33, 0.42, 0.5, 0.66))
GRID = ShadingGrid(np.random.default_rng(0).uniform(0.9, 3, (3, 5, 3)), (0.05, 0.0, 0.95, 0.9))
PERSON = np.random.default_rng(1).uniform(0.3, 2.5, (4, 3, 3))
PEOPLE = {"local_gains": ShadingGrid(np.pad(PERSON, ((3, 0), (4, 5), (0, 0)), constant_values=1))}
RAISED_PEOPLE = {"local_gains": ShadingGrid(np.random.default_rng(1).uniform(0.3, 16, (6, 9, 3)))}
MILD = {"gains": (0.45, 1.99), "ccm": np.array([[1.28, -0.08, -0.2], [-0.1, 1.25, -0.15], [-0.1, -0.09, 1.19]])}
"""About the strongest correction that AVX2 does in fixed point."""
WEBCAM = CalibrationModel.load("webcam")
WARM_ROOM = WEBCAM.at(WEBCAM.curve.white_at(3000), "nsrm")
MILD_NSRM = {"gains": WARM_ROOM.gains, "ccm": WARM_ROOM.ccm}
MILD_PERSON = np.random.default_rng(1).uniform((0.75, 0.45, 0.3), (2.5, 1.99, 1.2), (4, 3, 3))
MILD_PEOPLE = {
    "gains": (0.6, 1.6),
    "ccm": WEBCAM.at(WEBCAM.curve.white_at(3600), "nsrm").ccm,
    "local_gains": ShadingGrid(np.pad(MILD_PERSON, ((3, 0), (4, 5), (0, 0)), constant_values=1)),
}
IDENTITY = {"gains": (1.0, 1.0), "ccm": np.eye(3)}
EVERY_STEP = {"shading": GRID, "demosaic": "fine", "peak": 16}
TONE = {"tone": Tone(glare=(0.05, 0.11, 0.08), shadow_gain=2.8, contrast=1.4), "peak": 5.6}
"""All that auto tone may do at once, and more contrast."""
FLAT_TONE = {"tone": Tone(shadow_gain=0.25, contrast=0.5), "peak": 0.7}


def _curved(rgb):
    return 1.1 * np.sin(1.5 * rgb) ** 2 - 0.05 + 0.2 * np.roll(rgb, 1, axis=-1) * (1 - rgb)


_CUBE = _curved(np.stack(np.mgrid[0:1:17j, 0:1:17j, 0:1:17j][::-1], axis=-1)).astype(np.float32)
_CURVES = _curved(np.linspace((0, 0, 0), (1, 0.9, 0.8), CURVE_POINTS)).astype(np.float32)
CUBE = {"look": Look(Path(), "", None, _CUBE, np.array([(0, -0.1, 0.05), (1, 1.2, 0.95)]))}
CURVES = {"look": Look(Path(), "", _CURVES, None, np.array([(0.0, 0, 0), (1, 1, 1)]))}
CURVES_AND_CUBE = {"look": replace(CURVES["look"], curves=_CURVES / 2, cube=_CUBE)}

RGB = PixelFormat("rgb")
YUYV = PixelFormat("yuyv")
NV12 = PixelFormat("nv12", ycbcr="bt709", full_range=True)
I420 = PixelFormat("i420", ycbcr="bt709")
JPEG = Planar(full_range=True, chroma_steps=(2, 1), centred=True)
JPEG_420 = Planar(full_range=True, centred=True)
JPEG_444 = Planar(full_range=True, chroma_steps=(1, 1))


class Case(NamedTuple):
    """One kind of frame, and how it is corrected."""

    format: PixelFormat
    dtype: str = "uint8"
    encoding: Encoding = "srgb"
    black_level: float = 0.0
    fields: dict | None = None
    """Any further fields of the correction."""
    output: PixelFormat = BGR
    linear_too: bool = False
    """Whether the 3×3 CCM is tried beside NSRM. That is one more kernel, so each way to read or write does it once."""

    def __str__(self):
        encoding = "tone" if isinstance(self.encoding, ToneCurve) else self.encoding
        return "-".join([self.format.layout, self.dtype, str(encoding), *(self.fields or ()), self.output.layout])


QUICK_CASES = [
    Case(BGR, linear_too=True),
    Case(RGB, output=RGB),
    Case(PixelFormat("yuyv", ycbcr="bt709"), linear_too=True),
    Case(PixelFormat("nv12", ycbcr="bt709")),
    Case(PixelFormat("i420", ycbcr="bt709")),
    Case(PixelFormat("rggb"), "uint8", "linear", 0.0625, linear_too=True),
    Case(PixelFormat("bgr", bits=10), "uint16", "linear", 0.0625),
    Case(PixelFormat("grbg", bits=10), "uint16", "linear", 0.0625),
    Case(BGR, "float32"),
    Case(PixelFormat("grbg"), "float32"),
    Case(LinearLight(peak=4.93), "uint16", "linear", linear_too=True),
    Case(PixelFormat("gbrg", 10, packed=True), "uint8", "linear", 0.0625, EVERY_STEP, linear_too=True),
    Case(PixelFormat("bggr", 12, packed=True), "uint8", "linear"),
    Case(BGR, encoding=S_CURVE),
    Case(JPEG, linear_too=True),
    Case(JPEG, output=YUYV, linear_too=True),
    Case(Planar(ycbcr="bt709")),
    Case(Planar(ycbcr="bt709"), output=I420),
    Case(BGR, output=NV12, linear_too=True),
    Case(BGR, fields=MILD),
    Case(JPEG, "uint16", fields=TONE | CURVES_AND_CUBE, output=YUYV),
]
"""These reach every branch of the shaders, and every format of a texture."""

FIXED_POINT_CASES = [
    Case(BGR, fields=MILD_NSRM),
    Case(RGB, fields=MILD, output=NV12),
    Case(JPEG, fields=MILD),
    Case(JPEG, fields=MILD_NSRM),
    Case(JPEG, fields=MILD_NSRM, output=YUYV),
    Case(JPEG, fields=MILD_PEOPLE, output=YUYV),
    Case(BGR, fields=MILD_PEOPLE),
    Case(JPEG_420, fields=MILD_NSRM),
    Case(JPEG_420, fields=MILD, output=I420),
    Case(JPEG_444, fields=MILD_NSRM, output=RGB),
    Case(Planar(ycbcr="bt709", full_range=True), fields=MILD),
    Case(YUYV, fields=MILD_NSRM),
    Case(PixelFormat("uyvy", ycbcr="bt709"), fields=MILD, output=YUYV),
    Case(PixelFormat("yuyv", full_range=True), fields=MILD_PEOPLE),
]
"""AVX2 does these in 16 bits."""

ALL_CASES = [
    *QUICK_CASES,
    *FIXED_POINT_CASES,
    Case(RGB),  # as a stream writes it
    *(Case(PixelFormat(layout, ycbcr="bt601")) for layout in YCBCR_LAYOUTS),
    *(Case(PixelFormat(layout, ycbcr="bt601", full_range=True)) for layout in YCBCR_LAYOUTS),
    *(Case(PixelFormat(layout, ycbcr="bt709", full_range=True)) for layout in YCBCR_LAYOUTS),
    *(Case(PixelFormat(layout), "uint8", "linear", 0.0625) for layout in ("bggr", "grbg", "gbrg")),
    Case(Planar(centred=True), output=YUYV),
    Case(Planar(chroma_steps=(1, 1)), output=I420),
    Case(JPEG, output=NV12),
    Case(JPEG, fields=EVERY_STEP, output=I420),
    Case(YUYV, output=NV12),
    Case(BGR, fields=IDENTITY),
    Case(JPEG, fields=IDENTITY),
    Case(BGR, fields=PEOPLE),
    Case(JPEG, fields=PEOPLE, output=YUYV),
    Case(Planar(ycbcr="bt709"), fields=PEOPLE, output=I420),
    Case(PixelFormat("nv12"), fields=RAISED_PEOPLE),
    Case(PixelFormat("rggb"), "uint16", "linear", fields=EVERY_STEP, output=YUYV),
    Case(RGB, "uint16"),
    Case(PixelFormat("nv12"), "uint8", "bt709", 0.02),
    Case(PixelFormat("rggb", 10, packed=True), "uint8", "linear", 0.0625, {"peak": 0.5}),
    Case(PixelFormat("rggb"), "uint16", "linear", fields={"demosaic": "fine"}),
    Case(PixelFormat("grbg"), "float32", fields=EVERY_STEP | PEOPLE),
    Case(YUYV, "uint8", S_CURVE, 0.01, EVERY_STEP),
    Case(BGR, fields=EVERY_STEP | {"peak": 64}),
    Case(BGR, fields=TONE | PEOPLE),
    Case(YUYV, fields=FLAT_TONE),
    Case(BGR, fields=CUBE | IDENTITY),
    Case(JPEG, fields=CURVES | MILD),
    Case(Planar(ycbcr="bt709"), "uint16"),
    Case(JPEG_444, "uint16", fields=MILD),
    Case(BGR, encoding="linear"),
    Case(BGR, encoding="linear", black_level=0.0625),
    Case(BGR, encoding="bt709", black_level=0.02),
    Case(BGR, encoding=2.2),
    Case(BGR, encoding=1.2, black_level=0.01),
]


def frames(format, dtype):
    """Frames of each size, with all kinds of content."""
    if isinstance(format, Planar):
        return planar_frames(format, dtype)
    if format.packed:
        return packed_frames(format)
    return array_frames(format, dtype)


def planar_frames(format, dtype):
    random = np.random.default_rng(1)
    across, down = format.subsampling

    def padded_plane(rows, columns, power):
        noise = random.random((rows, columns + 9)) ** power
        return ((np.iinfo(dtype).max + 1) * noise).astype(dtype)[:, :columns]

    for (width, height), power in itertools.product(SIZES, (1, 4)):
        chroma_rows = math.ceil(height / down)
        chroma_columns = math.ceil(width / across)
        yield Planes(
            padded_plane(height, chroma_columns * across, power),
            padded_plane(chroma_rows, chroma_columns, power),
            padded_plane(chroma_rows, chroma_columns, power),
        )


def packed_frames(format):
    for mosaic in array_frames(PixelFormat(format.layout, format.bits), "uint16"):
        missing = -mosaic.shape[1] % format.group.pixels
        yield format.pack(np.pad(mosaic, ((0, 0), (0, missing)), "edge"))


def array_frames(format, dtype):
    random = np.random.default_rng(1)
    full_scale = {"uint8": 255, "uint16": 2 ** (format.bits or 16) - 1, "float32": 1}[dtype]
    for size in SIZES:
        width, height = nearest_possible_size(format, size)
        shape = format.shape(width, height)
        noise = random.random(shape)
        ramp = np.indices(shape)[1] / max(width - 1, 1)
        for values in (noise, noise**4, ramp, noise > 0.5, np.zeros(shape), np.ones(shape)):
            yield (values * full_scale).astype(dtype)

        rows = shape[0]
        larger = (random.random((2 * rows, 2 * width + 3, *shape[2:])) * full_scale).astype(dtype)
        yield larger[:rows, 1 : width + 1]
        yield larger[::2, : 2 * width : 2]
        yield larger[::-2, :width]
        if dtype == "float32":
            yield random.choice([np.nan, np.inf, -np.inf, -1, 0.3, 2], shape).astype(dtype)


def nearest_possible_size(format, size):
    if format.layout in RGB_LAYOUTS:
        return size
    step = 2 if format.layout in YCBCR_LAYOUTS else 1
    return [max(side - side % step, 2) for side in size]


def corrections(case):
    models = ("nsrm", "linear") if case.linear_too else ("nsrm",)
    for model, white in itertools.product(models, WHITES):
        correction = DEMO.at(white, model)._replace(encoding=case.encoding, black_level=case.black_level)
        yield correction._replace(**case.fields or {}).for_format(case.format)


def corrected(backend, case, frame, correction):
    out = np.full(case.output.shape(*case.format.size(frame)), 77, np.uint8)
    backend.apply(frame, case.format, correction, out, case.output)
    return out.astype(int)


def worst_difference(backend, case):
    """The most code values by which a backend differs from the reference."""
    reference = open_backend("reference")
    differences = []
    for frame, correction in itertools.product(frames(case.format, case.dtype), corrections(case)):
        fits_the_output = not np.remainder(case.format.size(frame), case.output.subsampling).any()
        if fits_the_output:
            difference = corrected(backend, case, frame, correction) - corrected(reference, case, frame, correction)
            differences.append(np.abs(difference).max())
    return max(differences)


def worst_on_every_colour(backend, correction, format=RGB):
    """The most code values by which a backend differs from the reference, on all 2²⁴ colours of RGB or of YCbCr."""
    codes = np.arange(256, dtype=np.uint8)
    light_of_codes = linearise(codes / 255, correction.encoding, correction.black_level)
    # Searching the steps between code values is much quicker than encoding.
    steps = decode((np.arange(255) + 0.5) / 255, "srgb")
    frame = np.empty((256, 256, 3), np.uint8)
    frame[..., 1] = codes
    frame[..., 2] = codes[:, None]
    is_packed = format.layout == "yuyv"
    out = np.empty((256, 512 if is_packed else 256, 3), np.uint8)
    worst = 0
    for first_sample in codes:
        frame[..., 0] = first_sample
        if format == RGB:
            pixels = frame
            light = light_of_codes[frame]
        else:
            pixels = as_yuyv(frame) if is_packed else Planes(*np.moveaxis(frame, -1, 0).copy())
            light = linearise(camera_signal(pixels, format), correction.encoding, correction.black_level)
        backend.apply(pixels, format, correction, out, RGB)
        wanted = np.searchsorted(steps, develop(light, correction))
        worst = max(worst, np.abs(out - wanted).max())
    return worst


def as_yuyv(ycbcr):
    """Each colour as a pair of pixels."""
    return ycbcr[..., [0, 1, 0, 2]].reshape(len(ycbcr), -1, 2)


def main():
    first, *others = QUICK_CASES
    case_lists = {
        "all": ALL_CASES,
        "quick": [first, *(case._replace(linear_too=False) for case in others)],
        "fixed-point": FIXED_POINT_CASES,
        "one": [first],
    }
    parser = argparse.ArgumentParser()
    parser.add_argument("backend", choices=["numba", "glsl"])
    parser.add_argument("--cases", choices=case_lists, default="all")
    parser.add_argument("--every-colour", action="store_true", help="also try mild corrections on all 8-bit colours")
    parser.add_argument("--window", action="store_true", help="use a hidden window, as on Windows and macOS")
    given = parser.parse_args()
    if given.window:
        from rtcolor.backends.glsl import headless, windows

        headless._open_context = windows.HiddenContext

    backend = open_backend(given.backend)
    cases = case_lists[given.cases]
    differences = [worst_difference(backend, case) for case in cases]
    print(backend.version.directive if given.backend == "glsl" else target())
    print(f"{len(cases)} cases, at most {max(differences)} code value from the reference")
    failures = [f"{case}: {worst}" for case, worst in zip(cases, differences, strict=True) if worst > TOLERANCE]
    if given.every_colour:
        worst_of_rgb = worst_on_every_colour(backend, Correction("srgb", 0.0, **MILD))
        worst = max(worst_of_rgb, worst_on_every_colour(backend, WARM_ROOM, JPEG_444))
        print(f"every colour, at most {worst} code value from the reference")
        if worst > TOLERANCE:
            failures.append(f"every colour: {worst}")
    if failures:
        sys.exit("\n".join(failures))


if __name__ == "__main__":
    main()
