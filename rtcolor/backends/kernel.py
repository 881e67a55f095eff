"""The numba kernel: one pass from a frame's samples to 8-bit sRGB. `reference.py` says what it must equal."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numba import types

from rtcolor.backends.workers import BAND_ROWS, claim_band, finish_band, wait_for_bands
from rtcolor.color import Floats, Pixels
from rtcolor.color.correction import HIGHLIGHT_FULL, HIGHLIGHT_START, SHOULDER
from rtcolor.simd import curves
from rtcolor.simd.compile import Kernel, Variant, array_type, compile_kernel, traced
from rtcolor.simd.frames import NARROWEST, FrameReader, Input, frame_types
from rtcolor.simd.lanes import Index, Lanes, Triple
from rtcolor.simd.memory import Plane, Row
from rtcolor.simd.mosaic import REACH, FineDemosaic
from rtcolor.simd.triples import store_triples


@dataclass(frozen=True)
class Pass(Variant):
    input: Input
    nsrm: bool
    writes_rgb: bool
    tone_maps: bool = False
    shades: bool = False
    fine: bool = False


def _balance(light: Triple, shaded: Triple, red_gain: Lanes, blue_gain: Lanes) -> Triple:
    """The gains, the clip and the repair of highlights."""
    slope = 1 / (HIGHLIGHT_FULL - HIGHLIGHT_START)
    red_reach, green_reach, blue_reach = (channel * slope - HIGHLIGHT_START * slope for channel in light)
    red, green, blue = (shaded[0] * red_gain).at_most(1), shaded[1], (shaded[2] * blue_gain).at_most(1)
    return (
        red.at_least(red_reach.at_most(green)),
        green.at_least(green_reach.at_most(red).at_most(blue)),
        blue.at_least(blue_reach.at_most(green)),
    )


def _shade(light: Triple, shading: Plane, place: Row, x: Index) -> Triple:
    """For each row of the grid, `shading` has three rows of gains and three of their steps to the next."""
    first, weight = place.index(0) * 6, place[1]
    gains = ((shading[first + at + 3] + x).load() * weight + (shading[first + at] + x).load() for at in range(3))
    red, green, blue = (channel * gain for channel, gain in zip(light, gains, strict=True))
    return red, green.at_most(1), blue


def _linear(balanced: Triple, rows: list[list[Lanes]]) -> list[Lanes]:
    red, green, blue = balanced
    return [red * c[0] + (green * c[1] + (blue * c[2] + curves.LOW)) for c in rows]


def _nsrm(balanced: Triple, rows: list[list[Lanes]]) -> list[Lanes]:
    red, green, blue = balanced
    total = red + green + blue
    # Decoding may leave black a hair below zero; the floor keeps the chromaticity small there.
    inverse = 1 / total.at_least(1e-5)
    r, g = red * inverse, green * inverse

    def cubic(c: list[Lanes]) -> Lanes:  # Horner's form of 1, r, g, r², g², rg, r³, g³, rg², r²g
        without_r = g * (g * (g * c[7] + c[4]) + c[2]) + c[0]
        with_r = g * (g * c[8] + c[5]) + c[1]
        with_r2 = r * c[6] + (g * c[9] + c[3])
        return r * (r * with_r2 + with_r) + without_r

    return [cubic(row) * total + curves.LOW for row in rows]


def _tone_map(srgb: list[Lanes], bend: Lanes) -> list[Lanes]:
    light = [channel - curves.LOW for channel in srgb]
    excess = (light[0].at_least(light[1]).at_least(light[2]) * (1 / curves.SPAN) - SHOULDER).at_least(0)
    divisor = excess * bend + 1
    scale = (divisor * SHOULDER + excess) / (divisor * (excess + SHOULDER))
    return [channel * scale + curves.LOW for channel in light]


# Several registers at a time: the steps of one pixel wait on each other, and others fill the gaps.
@traced(width=NARROWEST)
def _correct_band(
    variant: Pass,
    frame: Plane,
    to_signal: Plane,
    decoding: Plane,
    colour: Row,
    encoding: Plane,
    shading: Plane,
    shading_places: Plane,
    roots: Plane,
    out: Plane,
    top: Index,
    rows: Index,
) -> None:
    reader = FrameReader(variant.input, frame, to_signal, decoding)
    model, terms = (_nsrm, 10) if variant.nsrm else (_linear, 3)
    gains, bend = (colour[0], colour[1]), colour[2]
    # Scaled here, and offset in the model, the result is what `encode` takes at no cost per pixel.
    ccm = [[colour[3 + row * terms + term] * curves.SPAN for term in range(terms)] for row in range(3)]
    encode = curves.Curve(encoding, curves.encoding_degree())
    fine = FineDemosaic(reader.mosaic, roots, gains) if variant.fine else None
    if fine:
        fine.prepare(top, rows, reader.to_light)

    with rows.count_up() as row, reader.width.count_up(frame.trace.width) as column:
        y, x = top + row, reader.start_of_vector(column)
        light = fine.read(row, y, x) if fine else reader.read(y, x)
        shaded = _shade(light, shading, shading_places[y], x) if variant.shades else light
        srgb = model(_balance(light, shaded, *gains), ccm)
        srgb = _tone_map(srgb, bend) if variant.tone_maps else srgb
        red, green, blue = (encode(channel.clip(curves.LOW, curves.HIGH)) for channel in srgb)
        store_triples(out[y] + x * 3, (red, green, blue) if variant.writes_rgb else (blue, green, red))


@cache
def correction_kernel(variant: Pass) -> Kernel:
    """Corrects bands of rows until none is left. Any number of threads may run it on one frame."""
    root_rows = (BAND_ROWS + 2 * REACH) * variant.fine

    def correct(
        frame: Pixels,
        to_signal: Floats,
        decoding: Floats,
        colour: Floats,
        encoding: Floats,
        shading: Floats,
        shading_places: Floats,
        out: Pixels,
        progress: Pixels,
        wait: bool,
    ) -> bool:
        height = len(out)
        roots = np.empty((root_rows, out.shape[1] // 3 + 2 * REACH), np.float32)
        top = claim_band(progress)
        while top < height:
            rows = min(BAND_ROWS, height - top)
            _correct_band(
                variant, frame, to_signal, decoding, colour, encoding, shading, shading_places, roots, out, top, rows
            )
            finish_band(progress, rows)
            top = claim_band(progress)
        return wait and wait_for_bands(progress, height)

    return compile_kernel(
        correct,
        *frame_types(variant.input.dtype),
        array_type("float32", 1),
        *[array_type("float32", 2)] * 3,
        array_type("uint8", 2, strided=True),
        array_type("int64", 1),
        types.boolean,
    )
