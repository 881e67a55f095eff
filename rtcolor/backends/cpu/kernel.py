"""The numba kernel: one pass from a frame's samples to sRGB. `reference.py` says what it must equal.

`_correct_band` and all that it calls are traced: they run once, while numba compiles, and their arithmetic on `Lanes`
emits vector instructions. `rtcolor.simd` explains that.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from numba import types

from rtcolor.backends.cpu.deep_steps import DeepSteps
from rtcolor.backends.cpu.fixed_point_steps import FixedPointSteps
from rtcolor.backends.cpu.gain_tables import RowGains
from rtcolor.backends.cpu.highlights import brightest, raised_toward_neutral
from rtcolor.backends.cpu.look_steps import LookParts, LookSteps
from rtcolor.backends.cpu.tone_steps import ToneSteps, tone_mapped
from rtcolor.color import Floats, Pixels
from rtcolor.color.correction import HIGHLIGHT_FULL, HIGHLIGHT_START
from rtcolor.color.pixel_format import DeepRgb
from rtcolor.simd.compile import Kernel, Variant, array_type, compile_kernel, traced
from rtcolor.simd.curves import Encoder
from rtcolor.simd.frames import Decoding, FrameReader, Input, frame_types
from rtcolor.simd.lanes import Index, Lanes, Triple
from rtcolor.simd.memory import Plane, Row
from rtcolor.simd.mosaic import REACH, FineDemosaic
from rtcolor.simd.stages import Step, along_row, vector_width
from rtcolor.simd.triples import store_triples
from rtcolor.simd.words import Q15, Words
from rtcolor.simd.workers import BAND_ROWS, claim_band, finish_band, wait_for_bands
from rtcolor.simd.ycbcr import Packing, PairWriter, YCbCrWriter


@dataclass(frozen=True)
class KernelVariant(Variant):
    """The choices that are compiled into a kernel. Each combination is a kernel of its own."""

    input: Input
    nsrm: bool
    writes_rgb: bool = False
    """Whether an output of three bytes a pixel is RGB, and not BGR."""
    packing: Packing | None = None
    """How YCbCr is written, if that is the output."""
    deep_output: DeepRgb | None = None
    """The output's format, unless that is 8-bit sRGB."""
    tone_maps: bool = False
    has_tone: bool = False
    """Whether a `Tone` is applied. Its numbers then follow the CCM in the kernel's `colour`."""
    has_contrast: bool = False
    look: LookParts | None = None
    has_gain_grid: bool = False
    demosaics_finely: bool = False
    fixed_point: bool = False
    """Whether the frame is decoded, balanced and mixed in 16 bits. The kernel's `colour` is then in fixed point too."""

    @property
    def vector_width(self) -> int:
        reads_planes_as_floats = self.input.planar is not None and not self.fixed_point
        return vector_width(half_size_chroma=reads_planes_as_floats)

    @property
    def works_in_pairs(self) -> bool:
        """Whether two pixels share their chroma from input to output. A vector then holds the even ones first."""
        if self.packing is None or self.input.planar is None:
            return False
        return self.input.planar.steps[0] == 2

    def scratch_shape(self, width: int) -> tuple[int, int]:
        """The shape of each thread's working memory: the YCbCr writer's rows, then those of fine demosaicing."""
        if self.packing is None and not self.demosaics_finely:
            return 0, 0
        rows = YCbCrWriter.SCRATCH_ROWS
        if self.demosaics_finely:
            rows += BAND_ROWS + 2 * REACH
        margin = max(REACH, YCbCrWriter.MARGIN)
        return rows, width + 2 * margin


def _apply_gain_grid(light: Triple, grid: RowGains, x: Index) -> Triple:
    """Applies the gains that vary over the frame."""

    def with_gains() -> Triple:
        red, green, blue = (channel * gain for channel, gain in zip(light, grid.read(x), strict=True))
        return red, green.at_most(1), blue

    return grid.has_gains(x).if_any(with_gains, otherwise=light)


def _white_balance(light: Triple, shaded: Triple, red_gain: Lanes, blue_gain: Lanes, highlight_start: Lanes) -> Triple:
    """Applies the gains to `shaded` and clips it, then repairs highlights. Those are found in the unshaded `light`."""
    red = (shaded[0] * red_gain).at_most(1)
    green = shaded[1]
    blue = (shaded[2] * blue_gain).at_most(1)

    def repaired() -> Triple:
        slope = 1 / (HIGHLIGHT_FULL - HIGHLIGHT_START)
        ceilings = [channel * slope - HIGHLIGHT_START * slope for channel in light]
        return raised_toward_neutral((red, green, blue), ceilings)

    # Few vectors hold a highlight, so a branch is quicker than repairing them all.
    return (brightest(light) > highlight_start).if_any(repaired, otherwise=(red, green, blue))


def _apply_matrix(balanced: Sequence[Lanes], ccm: list[list[Lanes]], offset: float) -> list[Lanes]:
    """Applies a 3×3 CCM, and adds `offset`."""
    red, green, blue = balanced
    return [red * row[0] + (green * row[1] + (blue * row[2] + offset)) for row in ccm]


def _total_and_chromaticity(x: Index, red: Lanes, green: Lanes, blue: Lanes) -> Triple:
    """Returns R + G + B, and the shares of that which are red and green."""
    total = red + green + blue
    # Decoding may leave black a hair below zero; the floor keeps the chromaticity small there.
    inverse = 1 / total.at_least(1e-5)
    return total, red * inverse, green * inverse


def _apply_nsrm(total_and_chromaticity: Sequence[Lanes], ccm: list[list[Lanes]], offset: float) -> list[Lanes]:
    """Applies a 3×10 CCM to NSRM's terms, and adds `offset`."""
    total, r, g = total_and_chromaticity

    def cubic(c: list[Lanes]) -> Lanes:
        """Horner's form of the terms 1, r, g, r², g², rg, r³, g³, rg² and r²g, with the coefficients `c`."""
        without_r = g * (g * (g * c[7] + c[4]) + c[2]) + c[0]
        with_r = g * (g * c[8] + c[5]) + c[1]
        with_r2 = r * c[6] + (g * c[9] + c[3])
        return r * (r * with_r2 + with_r) + without_r

    return [cubic(row) * total + offset for row in ccm]


@traced(width=lambda variant: variant.vector_width)
def _correct_band(
    variant: KernelVariant,
    frame: Plane,
    cb: Plane,
    cr: Plane,
    to_signal: Plane,
    decoding: Plane,
    colour: Row,
    look_table: Row,
    encoding: Plane,
    ycbcr_coding: Row,
    shading: Plane,
    shading_positions: Plane,
    out: Plane,
    scratch: Plane,
    top: Index,
    rows: Index,
) -> None:
    """Corrects `rows` rows of the frame, from the row `top` down. `backend.py` makes the tables that it is given."""
    planes = frame, cb, cr
    reader = FrameReader(variant.input, planes, to_signal, decoding)
    is_coarse = variant.input.decoding is Decoding.SRGB_POLYNOMIAL and variant.input.dtype == "uint8"
    encoder = Encoder(encoding, is_coarse, is_exact=variant.look is not None)

    red_gain = colour[0]
    blue_gain = colour[1]
    bend = colour[2]
    highlight_start = colour[3]
    terms = 10 if variant.nsrm else 3
    # The CCM also puts light on the scale that the encoder takes, at no cost.
    ccm = [[colour[4 + channel * terms + term] * encoder.span for term in range(terms)] for channel in range(3)]

    tone = ToneSteps(colour + (4 + 3 * terms), variant.has_contrast) if variant.has_tone else None
    look = LookSteps(variant.look, look_table) if variant.look else None
    deep = DeepSteps(variant.deep_output, encoder) if variant.deep_output else None

    ycbcr_writer = None
    if variant.packing:
        writer_class = PairWriter if variant.works_in_pairs else YCbCrWriter
        ycbcr_writer = writer_class(variant.packing, ycbcr_coding, scratch, out, reader.width)

    fine_demosaic = None
    if variant.demosaics_finely:
        fine_demosaic = FineDemosaic(reader.mosaic, scratch.from_row(YCbCrWriter.SCRATCH_ROWS), (red_gain, blue_gain))
        fine_demosaic.prepare(top, rows, reader.to_light)

    fixed_point = None
    if variant.fixed_point:
        fixed_point = FixedPointSteps(variant.input, planes, colour, nsrm=variant.nsrm, in_pairs=variant.works_in_pairs)

    # These are the steps of one vector of pixels, at column `x`. The loop below sets the `y` and `grid` that they use.

    def read(x: Index) -> Triple:
        if fine_demosaic:
            return fine_demosaic.read(row_in_band, y, x)
        if variant.works_in_pairs:
            return reader.read_pairs(y, x)
        return reader.read(y, x)

    def balance(x: Index, red: Lanes, green: Lanes, blue: Lanes) -> Triple:
        light = red, green, blue
        shaded = light
        if tone:
            shaded = tone.without_glare(shaded)
        if grid:
            shaded = _apply_gain_grid(shaded, grid, x)
        return _white_balance(light, shaded, red_gain, blue_gain, highlight_start)

    def apply_ccm(x: Index, *inputs: Lanes) -> list[Lanes]:
        apply_model = _apply_nsrm if variant.nsrm else _apply_matrix
        return apply_model(inputs, ccm, encoder.low)

    def map_tones(x: Index, *srgb: Lanes) -> list[Lanes]:
        return tone_mapped(srgb, bend, tone, encoder)

    def encode(x: Index, *srgb: Lanes) -> list[Lanes]:
        return [encoder(channel) for channel in srgb]

    def store(x: Index, red: Lanes, green: Lanes, blue: Lanes) -> None:
        reader.prefetch_ahead(y, x)
        if ycbcr_writer:
            ycbcr_writer.write(y, x, (red, green, blue))
            return
        channels = (red, green, blue) if variant.writes_rgb else (blue, green, red)
        if deep:
            deep.store(out[y] + x * 3, channels)
        else:
            store_triples(out[y] + x * 3, channels)

    def write_words(x: Index, *srgb: Words) -> None:
        store(x, *(encoder.unclipped(channel.as_lanes(Q15, encoder.low)) for channel in srgb))

    def stages() -> list[list[Step]]:
        """Groups the steps, so that no stage is much longer than the others."""
        if fixed_point:
            return [*fixed_point.stages(y, grid), [write_words]]
        groups: list[list[Step]] = [[read]]
        if variant.nsrm:
            groups.append([balance, _total_and_chromaticity])
            groups.append([apply_ccm])
        else:
            groups.append([balance, apply_ccm])
        if tone:
            groups.append([map_tones])
        elif variant.tone_maps:
            groups[-1].append(map_tones)
        if deep and look:
            return [*groups, [deep.to_look], *look.stages(), [deep.from_look, store]]
        if deep:
            return [*groups, [deep.to_signal, store]]
        if look:
            groups.append([encode])
            return [*groups, *look.stages(), [store]]
        return [*groups, [encode, store]]

    with rows.count_up() as row_in_band:
        y = top + row_in_band
        grid = None
        if variant.has_gain_grid:
            grid = RowGains(shading, shading_positions[y], variant.works_in_pairs)
        along_row(reader.width, stages(), floats_a_pixel=4 if look else 3)
        if ycbcr_writer:
            ycbcr_writer.finish_row(y)


@cache
def correction_kernel(variant: KernelVariant) -> Kernel:
    """Compiles a kernel that corrects bands of rows until none is left. Any number of threads may run it on one frame.

    Told to `wait`, the kernel then waits a moment for the other threads, and returns whether the frame is finished.
    """

    def correct(
        frame: Pixels,
        cb: Pixels,
        cr: Pixels,
        to_signal: Floats,
        decoding: Floats,
        colour: Floats,
        look_table: Floats,
        encoding: Floats,
        ycbcr_coding: Floats,
        shading: Floats,
        shading_positions: Floats,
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
                look_table,
                encoding,
                ycbcr_coding,
                shading,
                shading_positions,
                out,
                scratch,
                top,
                rows,
            )
            finish_band(progress, rows)
            top = claim_band(progress)
        if not wait:
            return False
        finished: bool = wait_for_bands(progress, height)
        return finished

    row = array_type("float32", 1)
    table = array_type("float32", 2)
    return compile_kernel(
        correct,
        *frame_types(variant.input.dtype),  # frame, cb, cr, to_signal and decoding
        row,  # colour
        row,  # look_table
        table,  # encoding
        row,  # ycbcr_coding
        table,  # shading
        table,  # shading_positions
        array_type(variant.deep_output.dtype if variant.deep_output else "uint8", 2, strided=True),  # out
        types.int64,  # height
        array_type("int64", 1),  # progress
        table,  # scratch
        types.boolean,  # wait
    )
