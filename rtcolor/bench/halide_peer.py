"""rtcolor's own arithmetic for one fixed illuminant, as a Halide pipeline: the strongest peer."""

import os
import time
from collections.abc import Callable
from itertools import product
from typing import Any

import halide as hl
import numpy as np

from rtcolor.color import Floats, Pixels
from rtcolor.color.correction import HIGHLIGHT_FULL, HIGHLIGHT_START, Correction
from rtcolor.color.transfer import decode, encode_srgb

NARROWEST = 64
"""Four of the widest registers."""
_ENCODING_STEPS = 8191
_KNEE_SIGNAL, _KNEE_LIGHT = 0.04045, 0.0031308
_TABLES = (
    decode(np.arange(256) / 255, "srgb").astype(np.float32),
    np.rint(255 * encode_srgb(np.linspace(0, 1, _ENCODING_STEPS + 1))).astype(np.int32),
)
_LIGHTS, _CODES = hl.ImageParam(hl.Float(32), 1), hl.ImageParam(hl.Int(32), 1)


def fastest(correction: Correction, example: Pixels, threads: int) -> Callable[[Pixels], Pixels]:
    """Of tables and polynomials for each curve, and of two vector widths, whichever is quickest on this machine."""
    os.environ.setdefault("HL_NUM_THREADS", str(max(threads, 2)))
    out = np.empty_like(example)
    choices = product((_decode_by_table, _decode_by_polynomial), (_encode_by_table, _encode_by_polynomial), (2, 4))
    runs = [_compiled(correction, to_light, to_code, width, threads, out) for to_light, to_code, width in choices]
    seconds = [[_seconds_of(run, example) for run in runs] for _ in range(7)]
    return runs[int(np.median(seconds, axis=0).argmin())]


def _seconds_of(run: Callable[[Pixels], Pixels], frame: Pixels) -> float:
    start = time.perf_counter()
    run(frame)
    return time.perf_counter() - start


def _compiled(
    correction: Correction, to_light: Any, to_code: Any, registers: int, threads: int, out: Pixels
) -> Callable[[Pixels], Pixels]:
    x, y, channel, inner = map(hl.Var, ("x", "y", "channel", "inner"))
    frame, pixel, result = hl.ImageParam(hl.UInt(8), 3), hl.Func("pixel"), hl.Func("interleaved")
    light = [to_light(frame[at, x, y]) for at in (2, 1, 0)]
    pixel[x, y] = tuple(map(to_code, _apply_ccm(_balance(light, correction), correction)))
    result[channel, x, y] = hl.mux(channel, [pixel[x, y][at] for at in (2, 1, 0)])

    for buffer in frame, result.output_buffer():
        buffer.dim(0).set_bounds(0, 3).dim(1).set_stride(3)
    target = hl.get_jit_target_from_environment()
    result.bound(channel, 0, 3).unroll(channel).vectorize(x, registers * target.natural_vector_size(hl.Float(32)))
    pixel.compute_at(result, x).vectorize(x)
    if threads > 1:
        result.split(y, y, inner, 8, hl.TailStrategy.GuardWithIf).parallel(y)
    compiled = result.compile_to_callable([frame, _LIGHTS, _CODES], target)

    def run(pixels: Pixels) -> Pixels:
        compiled(pixels, *_TABLES, out)
        return out

    return run


def _balance(light: list[Any], correction: Correction) -> list[Any]:
    slope = 1 / (HIGHLIGHT_FULL - HIGHLIGHT_START)
    reach = [it * hl.f32(slope) - hl.f32(HIGHLIGHT_START * slope) for it in light]
    red, blue = (hl.min(it * hl.f32(gain), 1) for it, gain in zip(light[::2], correction.gains, strict=True))
    neutral = light[1], hl.min(red, blue), light[1]
    return [hl.max(own, hl.min(*pair)) for own, *pair in zip((red, light[1], blue), reach, neutral, strict=True)]


def _apply_ccm(balanced: list[Any], correction: Correction) -> list[Any]:
    (red, green, blue), rows = balanced, [[hl.f32(float(it)) for it in row] for row in correction.ccm]
    if not correction.is_nsrm:
        return [red * c[0] + green * c[1] + blue * c[2] for c in rows]
    total = red + green + blue
    inverse = 1 / hl.max(total, hl.f32(1e-5))
    r, g = red * inverse, green * inverse

    def cubic(c: list[Any]) -> Any:
        without_r = g * (g * (g * c[7] + c[4]) + c[2]) + c[0]
        return r * (r * (r * c[6] + (g * c[9] + c[3])) + (g * (g * c[8] + c[5]) + c[1])) + without_r

    return [cubic(row) * total for row in rows]


def _decode_by_table(code: Any) -> Any:
    return _LIGHTS[hl.i32(code)]


def _encode_by_table(light: Any) -> Any:
    step = hl.clamp(hl.i32(light * _ENCODING_STEPS + hl.f32(0.5)), 0, _ENCODING_STEPS)
    return hl.u8(_CODES[step])


def _decode_by_polynomial(code: Any) -> Any:
    signal, codes = hl.f32(code), np.linspace(255 * _KNEE_SIGNAL, 255)
    curve = _horner(np.polyfit(codes, decode(codes / 255, "srgb"), 5), signal)
    return hl.select(signal < hl.f32(255 * _KNEE_SIGNAL), signal * hl.f32(1 / 255 / 12.92), curve)


def _encode_by_polynomial(light: Any) -> Any:
    light, roots = hl.clamp(light, 0, 1), np.geomspace(_KNEE_LIGHT**0.5, 1)
    curve = _horner(np.polyfit(roots, 255 * encode_srgb(roots**2) + 0.5, 4), hl.sqrt(light))
    return hl.u8(hl.i32(hl.select(light < hl.f32(_KNEE_LIGHT), light * hl.f32(255 * 12.92) + hl.f32(0.5), curve)))


def _horner(coefficients: Floats, x: Any) -> Any:
    result = hl.f32(float(coefficients[0]))
    for coefficient in coefficients[1:]:
        result = result * x + hl.f32(float(coefficient))
    return result
