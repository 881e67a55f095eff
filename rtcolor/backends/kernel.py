"""The numba kernel: one pass from a frame's samples to 8-bit sRGB. `reference.py` says what it must equal."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, reduce

from numba import types

from rtcolor.backends.workers import BAND_ROWS, claim_band, finish_band, wait_for_bands
from rtcolor.color import Floats, Pixels
from rtcolor.color.correction import HIGHLIGHT_FULL, HIGHLIGHT_START, SHOULDER
from rtcolor.simd.compile import Kernel, Variant, array_type, compile_kernel, traced
from rtcolor.simd.curves import Encoder
from rtcolor.simd.frames import Decoding, FrameReader, Input, frame_types
from rtcolor.simd.lanes import Index, Lanes, Triple
from rtcolor.simd.memory import Plane, Row
from rtcolor.simd.mosaic import REACH, FineDemosaic
from rtcolor.simd.stages import Step, along_row, vector_width
from rtcolor.simd.triples import store_triples
from rtcolor.simd.ycbcr import Packing, PairWriter, YCbCrWriter


@dataclass(frozen=True)
class Pass(Variant):
    input: Input
    nsrm: bool
    writes_rgb: bool = False
    packing: Packing | None = None
    """Of a YCbCr output."""
    tone_maps: bool = False
    shades: bool = False
    fine: bool = False

    @property
    def in_pairs(self) -> bool:
        """Whether chroma stays subsampled across from end to end, and nothing depends on a pixel's column."""
        return bool(self.packing and self.input.planar and self.input.planar.steps[0] == 2 and not self.shades)

    def scratch_shape(self, width: int) -> tuple[int, int]:
        """What each thread needs: the writer's rows, and then the roots of fine demosaicing."""
        if not (self.packing or self.fine):
            return 0, 0
        return YCbCrWriter.SCRATCH_ROWS + (BAND_ROWS + 2 * REACH) * self.fine, width + 2 * max(
            REACH, YCbCrWriter.MARGIN
        )


def _balance(light: Triple, shaded: Triple, red_gain: Lanes, blue_gain: Lanes) -> Triple:
    """The gains, the clip and the repair of highlights, which few vectors have."""
    red, green, blue = (shaded[0] * red_gain).at_most(1), shaded[1], (shaded[2] * blue_gain).at_most(1)

    def repaired() -> Triple:
        slope = 1 / (HIGHLIGHT_FULL - HIGHLIGHT_START)
        red_reach, green_reach, blue_reach = (channel * slope - HIGHLIGHT_START * slope for channel in light)
        return (
            red.at_least(red_reach.at_most(green)),
            green.at_least(green_reach.at_most(red).at_most(blue)),
            blue.at_least(blue_reach.at_most(green)),
        )

    return (reduce(Lanes.at_least, light) > HIGHLIGHT_START).if_any(repaired, (red, green, blue))


def _shade(light: Triple, shading: Plane, place: Row, x: Index) -> Triple:
    """For each row of the grid, `shading` has three rows of gains and three of their steps to the next."""
    first, weight = place.index(0) * 6, place[1]
    gains = ((shading[first + at + 3] + x).load() * weight + (shading[first + at] + x).load() for at in range(3))
    red, green, blue = (channel * gain for channel, gain in zip(light, gains, strict=True))
    return red, green.at_most(1), blue


def _linear(balanced: Sequence[Lanes], rows: list[list[Lanes]], offset: float) -> list[Lanes]:
    red, green, blue = balanced
    return [red * c[0] + (green * c[1] + (blue * c[2] + offset)) for c in rows]


def _nsrm(balanced: Sequence[Lanes], rows: list[list[Lanes]], offset: float) -> list[Lanes]:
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

    return [cubic(row) * total + offset for row in rows]


def _tone_map(srgb: list[Lanes], bend: Lanes, encode: Encoder) -> list[Lanes]:
    light = [channel - encode.low for channel in srgb]
    excess = (light[0].at_least(light[1]).at_least(light[2]) * (1 / encode.span) - SHOULDER).at_least(0)
    divisor = excess * bend + 1
    scale = (divisor * SHOULDER + excess) / (divisor * (excess + SHOULDER))
    return [channel * scale + encode.low for channel in light]


@traced(width=lambda variant: vector_width(half_size_chroma=bool(variant.input.planar)))
def _correct_band(
    variant: Pass,
    frame: Plane,
    cb: Plane,
    cr: Plane,
    to_signal: Plane,
    decoding: Plane,
    colour: Row,
    encoding: Plane,
    coding: Row,
    shading: Plane,
    shading_places: Plane,
    out: Plane,
    scratch: Plane,
    top: Index,
    rows: Index,
) -> None:
    is_coarse = variant.input.decoding is Decoding.SRGB_POLYNOMIAL and variant.input.dtype == "uint8"
    reader, encode = FrameReader(variant.input, (frame, cb, cr), to_signal, decoding), Encoder(encoding, is_coarse)
    model, terms = (_nsrm, 10) if variant.nsrm else (_linear, 3)
    gains, bend = (colour[0], colour[1]), colour[2]
    ccm = [[colour[3 + row * terms + term] * encode.span for term in range(terms)] for row in range(3)]
    writing = PairWriter if variant.in_pairs else YCbCrWriter
    writer = variant.packing and writing(variant.packing, coding, scratch, out, reader.width)
    fine = FineDemosaic(reader.mosaic, scratch.from_row(YCbCrWriter.SCRATCH_ROWS), gains) if variant.fine else None
    if fine:
        fine.prepare(top, rows, reader.to_light)

    def read(x: Index) -> Triple:
        return fine.read(row, y, x) if fine else reader.read_pairs(y, x) if variant.in_pairs else reader.read(y, x)

    def balance(x: Index, *light: Lanes) -> Triple:
        rgb = light[0], light[1], light[2]
        return _balance(rgb, _shade(rgb, shading, shading_places[y], x) if variant.shades else rgb, *gains)

    def apply_ccm(x: Index, *balanced: Lanes) -> list[Lanes]:
        srgb = model(balanced, ccm, encode.low)
        return _tone_map(srgb, bend, encode) if variant.tone_maps else srgb

    def write(x: Index, *srgb: Lanes) -> None:
        red, green, blue = map(encode, srgb)
        if writer:
            writer.write(y, x, (red, green, blue))
        else:
            store_triples(out[y] + x * 3, (red, green, blue) if variant.writes_rgb else (blue, green, red))

    # So that no stage is much longer than the others.
    stages: list[list[Step]] = (
        [[read, balance], [apply_ccm], [write]] if variant.nsrm else [[read], [balance, apply_ccm], [write]]
    )
    with rows.count_up() as row:
        y = top + row
        along_row(reader.width, stages)
        if writer:
            writer.finish_row(y)


@cache
def correction_kernel(variant: Pass) -> Kernel:
    """Corrects bands of rows until none is left. Any number of threads may run it on one frame."""

    def correct(
        frame: Pixels,
        cb: Pixels,
        cr: Pixels,
        to_signal: Floats,
        decoding: Floats,
        colour: Floats,
        encoding: Floats,
        coding: Floats,
        shading: Floats,
        places: Floats,
        out: Pixels,
        height: int,
        progress: Pixels,
        scratch: Floats,
        wait: bool,
    ) -> bool:
        top = claim_band(progress)
        while top < height:
            rows = BAND_ROWS if top + BAND_ROWS < height else height - top
            _correct_band(
                variant,
                frame,
                cb,
                cr,
                to_signal,
                decoding,
                colour,
                encoding,
                coding,
                shading,
                places,
                out,
                scratch,
                top,
                rows,
            )
            finish_band(progress, rows)
            top = claim_band(progress)
        return wait and wait_for_bands(progress, height)

    row, table = array_type("float32", 1), array_type("float32", 2)
    tables, out = (row, table, row, table, table), array_type("uint8", 2, strided=True)
    sharing = types.int64, array_type("int64", 1), table, types.boolean
    return compile_kernel(correct, *frame_types(variant.input.dtype), *tables, out, *sharing)
