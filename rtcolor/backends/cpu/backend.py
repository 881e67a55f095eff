"""The numba backend: it chooses a kernel for the frame, prepares its arguments, and shares the rows between threads."""

from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from rtcolor.backends.cpu.fixed_point import fixed_point_parameters
from rtcolor.backends.cpu.gain_tables import NO_TABLES, gain_tables
from rtcolor.backends.cpu.kernel import KernelVariant, correction_kernel
from rtcolor.backends.cpu.look_steps import NO_LOOK, LookParts, look_table
from rtcolor.backends.cpu.tone_steps import tone_parameters
from rtcolor.color import Floats, Pixels
from rtcolor.color.chroma import decimation
from rtcolor.color.correction import Correction
from rtcolor.color.pixel_format import BAYER_LAYOUTS, RGB_LAYOUTS, YCBCR_LAYOUTS, DeepRgb, PixelFormat, Planes
from rtcolor.simd.compile import Kernel
from rtcolor.simd.cores import usable_cores
from rtcolor.simd.curves import encoding_table
from rtcolor.simd.frames import as_planes, read_width, reading
from rtcolor.simd.postponed import postpone
from rtcolor.simd.word_frames import suits_words
from rtcolor.simd.workers import Bands, threads_for
from rtcolor.simd.ycbcr import Packing, coding_of, left_part

_MILD_LOCAL_GAIN = 2.5
"""Threshold: a greater local gain needs the more exact decoding. Skin seldom takes more, unless raised from shadow."""


class _Task(NamedTuple):
    """A kind of frame, and the form in which it is wanted."""

    format: PixelFormat
    dtype: np.dtype[np.generic]
    size: tuple[int, int]
    output: PixelFormat


class _Plan(NamedTuple):
    """All that is worked out for a task and a correction. It serves every frame until either changes."""

    task: _Task
    correction: Correction
    kernel: Kernel
    tables: tuple[Floats, ...]
    """The kernel's arguments between the frame and the output."""
    scratch_shape: tuple[int, int]


class NumbaBackend:
    """Corrects frames on the processor, with vector instructions and several threads."""

    renderer_name: str | None = None

    def __init__(self, threads: int | None = None) -> None:
        self._threads = threads or usable_cores()
        self._last_plan: _Plan | None = None

    def apply(
        self, pixels: Pixels | Planes, format: PixelFormat, correction: Correction, out: Pixels, output: PixelFormat
    ) -> None:
        bands = self.start(pixels, format, correction, out, output)
        if bands is not None:
            bands.finish()
            return
        if _only_copies(pixels, format, correction, output):
            out[...] = pixels
            return
        width, height = format.size(pixels)
        whole_rows = np.empty(output.shape(read_width(width), height), out.dtype)
        self.apply(pixels, format, correction, whole_rows, output)
        out[...] = left_part(whole_rows, output, width)

    def start(
        self,
        pixels: Pixels | Planes,
        format: PixelFormat,
        correction: Correction,
        out: Pixels,
        output: PixelFormat,
        rows: range | None = None,
    ) -> Bands | None:
        """Sets the other threads to work. Returns None if the kernel is not needed, or cannot write into `out`."""
        if _only_copies(pixels, format, correction, output):
            return None
        width, height = format.size(pixels)
        out_width, _ = output.size(out)
        if out_width < read_width(width):
            return None  # the frame is narrower than a vector
        out_rows = out.reshape(len(out), -1)
        if out_rows.strides[1] != out.itemsize or not np.may_share_memory(out_rows, out):
            return None  # a row's bytes do not lie side by side

        plan = self._plan_for(_Task(format, pixels.dtype, (width, height), output), correction)
        arguments = (*as_planes(pixels, format), *plan.tables, out_rows)
        threads = threads_for(width * height, self._threads)
        return Bands(plan.kernel, arguments, rows or range(height), plan.scratch_shape, threads)

    def close(self) -> None:
        """There is nothing to release: the worker threads are shared, and sleep when there is no work."""

    def _plan_for(self, task: _Task, correction: Correction) -> _Plan:
        plan = self._last_plan
        if plan is None or plan.correction is not correction or plan.task != task:
            plan = _plan(task, correction)
            self._last_plan = plan
        return plan


def _plan(task: _Task, correction: Correction) -> _Plan:
    format, dtype, (width, height), output = task
    grid = correction.gain_grid
    deep_output = output if isinstance(output, DeepRgb) else None
    is_amplified = deep_output is not None or _amplifies(correction)
    source = reading(format, dtype, correction.encoding, correction.black_level, is_amplified, output)
    variant = KernelVariant(
        input=source.variant,
        nsrm=correction.is_nsrm,
        writes_rgb=output.layout == "rgb",
        packing=Packing(output.layout, decimation(format)) if output.layout in YCBCR_LAYOUTS else None,
        deep_output=deep_output,
        tone_maps=correction.peak > 1 or correction.tone is not None,
        has_tone=correction.tone is not None,
        has_contrast=correction.tone is not None and correction.tone.contrast != 1,
        look=LookParts(*correction.look.parts) if correction.look else None,
        has_gain_grid=grid is not None,
        demosaics_finely=correction.demosaic == "fine" and format.layout in BAYER_LAYOUTS,
    )
    colour = _colour_parameters(correction)
    if suits_words(source.variant, format, correction.black_level) and not correction.look:
        colour_in_fixed_point = fixed_point_parameters(correction, format)
        if colour_in_fixed_point is not None:
            variant = replace(variant, fixed_point=True)
            colour = colour_in_fixed_point
        _ask_for_the_twin_kernel(variant)
    kernel = correction_kernel(variant)
    shading = gain_tables(grid, width, height, variant.works_in_pairs) if grid else NO_TABLES
    tables = (
        source.to_signal,
        source.decoding,
        colour,
        look_table(correction.look) if correction.look else NO_LOOK,
        encoding_table(is_exact=correction.look is not None),
        coding_of(output),
        shading.gains,
        shading.positions,
    )
    return _Plan(task, correction, kernel, tables, variant.scratch_shape(read_width(width)))


@cache
def _ask_for_the_twin_kernel(variant: KernelVariant) -> None:
    """A change of light may take a stream from 16 bits to floats, or back, and must not then wait for the compiler."""
    postpone(partial(correction_kernel, replace(variant, fixed_point=not variant.fixed_point)))


def _only_copies(pixels: Pixels | Planes, format: PixelFormat, correction: Correction, output: PixelFormat) -> bool:
    """Tells whether the result would be the frame itself."""
    if format.layout != output.layout or format.layout not in RGB_LAYOUTS or pixels.dtype != np.uint8:
        return False
    if correction.look or isinstance(output, DeepRgb):
        return False
    return correction.encoding == "srgb" and correction.black_level == 0 and correction.is_identity


def _amplifies(correction: Correction) -> bool:
    """Whether the correction would amplify the errors of the quickest ways to decode a frame."""
    if correction.peak > 1 or correction.shading or correction.tone:
        return True
    return correction.local_gains is not None and bool(correction.local_gains.gains.max() > _MILD_LOCAL_GAIN)


def _colour_parameters(correction: Correction) -> Floats:
    """Packs the kernel's `colour`: red and blue gains, the shoulder's bend, the highlights' start, the CCM, any
    tone."""
    ccm = correction.ccm.ravel() * correction.peak
    tone = tone_parameters(correction.tone) if correction.tone else []
    return np.concatenate(
        [(*correction.gains, correction.shoulder_bend, correction.highlight_start), ccm, tone], dtype=np.float32
    )
