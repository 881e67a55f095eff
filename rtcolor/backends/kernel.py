"""The numba kernel: one pass from a frame's samples to 8-bit sRGB. `reference.py` says what it must equal."""

from dataclasses import dataclass
from functools import cache

from numba import types

from rtcolor.backends.workers import BAND_ROWS, claim_band, finish_band, wait_for_bands
from rtcolor.color import Floats, Pixels
from rtcolor.color.correction import HIGHLIGHT_FULL, HIGHLIGHT_START, SHOULDER
from rtcolor.simd import curves
from rtcolor.simd.compile import Kernel, Variant, array_type, compile_kernel, traced
from rtcolor.simd.frames import NARROWEST, FrameReader, Input, frame_types
from rtcolor.simd.lanes import Index, Lanes, Triple
from rtcolor.simd.memory import Plane, Row
from rtcolor.simd.triples import store_triples


@dataclass(frozen=True)
class Pass(Variant):
    input: Input
    nsrm: bool
    writes_rgb: bool
    tone_maps: bool = False


def _balance(light: Triple, red_gain: Lanes, blue_gain: Lanes) -> Triple:
    """The gains, the clip and the repair of highlights."""
    slope = 1 / (HIGHLIGHT_FULL - HIGHLIGHT_START)
    red_reach, green_reach, blue_reach = (channel * slope - HIGHLIGHT_START * slope for channel in light)
    red, green, blue = (light[0] * red_gain).at_most(1), light[1], (light[2] * blue_gain).at_most(1)
    return (
        red.at_least(red_reach.at_most(green)),
        green.at_least(green_reach.at_most(red).at_most(blue)),
        blue.at_least(blue_reach.at_most(green)),
    )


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


def _tone_map(srgb: list[Lanes]) -> list[Lanes]:
    light = [(channel - curves.LOW) * (1 / curves.SPAN) for channel in srgb]
    brightest = light[0].at_least(light[1]).at_least(light[2]).at_least(SHOULDER)
    scale = (1 - (1 - SHOULDER) ** 2 / (brightest + (1 - 2 * SHOULDER))) / brightest * curves.SPAN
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
    out: Plane,
    top: Index,
    rows: Index,
) -> None:
    reader = FrameReader(variant.input, frame, to_signal, decoding)
    model, terms = (_nsrm, 10) if variant.nsrm else (_linear, 3)
    gains = colour[0], colour[1]
    # Scaled here, and offset in the model, the result is what `encode` takes at no cost per pixel.
    ccm = [[colour[2 + row * terms + term] * curves.SPAN for term in range(terms)] for row in range(3)]
    encode = curves.Curve(encoding, curves.encoding_degree())

    with rows.count_up() as row, reader.width.count_up(frame.trace.width) as column:
        y, x = top + row, reader.start_of_vector(column)
        srgb = model(_balance(reader.read(y, x), *gains), ccm)
        srgb = _tone_map(srgb) if variant.tone_maps else srgb
        red, green, blue = (encode(channel.clip(curves.LOW, curves.HIGH)) for channel in srgb)
        store_triples(out[y] + x * 3, (red, green, blue) if variant.writes_rgb else (blue, green, red))


@cache
def correction_kernel(variant: Pass) -> Kernel:
    """Corrects bands of rows until none is left. Any number of threads may run it on one frame."""

    def correct(
        frame: Pixels,
        to_signal: Floats,
        decoding: Floats,
        colour: Floats,
        encoding: Floats,
        out: Pixels,
        progress: Pixels,
        wait: bool,
    ) -> bool:
        height = len(out)
        top = claim_band(progress)
        while top < height:
            rows = min(BAND_ROWS, height - top)
            _correct_band(variant, frame, to_signal, decoding, colour, encoding, out, top, rows)
            finish_band(progress, rows)
            top = claim_band(progress)
        return wait and wait_for_bands(progress, height)

    return compile_kernel(
        correct,
        *frame_types(variant.input.dtype),
        array_type("float32", 1),
        array_type("float32", 2),
        array_type("uint8", 2, strided=True),
        array_type("int64", 1),
        types.boolean,
    )
