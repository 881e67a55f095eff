"""Compiles all the kernels that a set of controls can need, so that no frame of live video has to wait for one.

A kernel serves frames of any size and content. So this runs a small black frame, in the stream's format, through
each step that the controls switch on.
"""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rtcolor import timeline
from rtcolor.backends.renderer import Renderer
from rtcolor.balance.balancer import Balancer
from rtcolor.balance.masks.overlays import find_overlays
from rtcolor.balance.statistics.parts import ShadedFrame
from rtcolor.balance.statistics.sampling import Sampler
from rtcolor.color import Pixels
from rtcolor.color.correction import Correction
from rtcolor.color.lens_shading import ShadingGrid
from rtcolor.color.orientation import UPRIGHT, WHOLE_PICTURE
from rtcolor.color.pixel_format import BAYER_LAYOUTS, Picture, PixelFormat, Planar, Planes
from rtcolor.controls import Controls
from rtcolor.denoise.denoiser import Denoiser
from rtcolor.faces.sweeps import sweeping_kernel
from rtcolor.simd.postponed import compile_postponed_kernels
from rtcolor.tone.grading import exposed, graded
from rtcolor.tone.levels import Levels

_SIDE = 64
"""The width and height of the black frame."""

_KINDS_OF_LOCAL_GAINS = (ShadingGrid(np.full((1, 1, 3), 1.0)), ShadingGrid(np.full((1, 1, 3), 8.0)))
"""A grid of mild gains for people, and one of great gains. A backend may have a kernel for each."""


class _Input(NamedTuple):
    """All that a kernel knows of a stream's frames."""

    format: PixelFormat
    dtype: np.dtype[np.generic]


class _Task(NamedTuple):
    """What one part of a preparation is for."""

    kernel_choices: Hashable
    input: _Input
    output: PixelFormat | None
    """The format that is rendered to, or None for the steps that come before rendering."""


class Preparer:
    """Learns what frames a stream has and what is made of them, and prepares for more of those. Any thread may call."""

    def __init__(self, renderer: Renderer, balancer: Balancer) -> None:
        self._renderer = renderer
        self._outputs: tuple[PixelFormat | None, ...] = (None,)
        self.is_cancelled = False
        """Once this is set, `prepare` gives up as soon as it can."""
        self.start_afresh(balancer)

    def start_afresh(self, balancer: Balancer) -> None:
        """Goes on with another balancer, whose calibration may need other kernels."""
        self._balancer = balancer
        self._input: _Input | None = None
        self._done: set[_Task] = set()

    def expect_input(self, picture: Picture, controls: Controls) -> None:
        """Notes that the stream's frames are of this kind, and prepares to estimate them under these controls."""
        self._input = _Input(picture.format, picture.pixels.dtype)
        self.expect_output(None, controls)

    def expect_output(self, output: PixelFormat | None, controls: Controls) -> None:
        """Notes that the frames are rendered to this format, and prepares that for these controls."""
        if output not in self._outputs:
            self._outputs += (output,)
        input = self._input
        if input:
            self._do(_Task(controls.kernel_choices, input, output), controls)

    def is_ready_for(self, controls: Controls) -> bool:
        return self._done.issuperset(self._tasks(controls))

    def prepare(self, controls: Controls) -> None:
        """Compiles what the stream's frames and outputs need under these controls. That can take seconds."""
        for task in self._tasks(controls):
            self._do(task, controls)
        compile_postponed_kernels()

    def _tasks(self, controls: Controls) -> list[_Task]:
        input = self._input
        if input is None:
            return []
        return [_Task(controls.kernel_choices, input, output) for output in self._outputs]

    def _do(self, task: _Task, controls: Controls) -> None:
        done = self._done
        if task in done:
            return
        with timeline.span("prepare"):
            correction = self._balancer.typical_correction(controls)
            for picture in self._possible_pictures(task.input, controls):
                if task.output is None:
                    _prepare_to_estimate(picture, correction, controls)
                else:
                    self._prepare_to_render(picture, correction, controls, task.output)
        done.add(task)

    def _possible_pictures(self, input: _Input, controls: Controls) -> Iterator[Picture]:
        """Gives a black frame in each format in which the stream's may be estimated and rendered."""
        format = replace(input.format, width=None)
        picture = Picture(_black_frame(format, input.dtype), format)
        yield picture
        if controls.denoise:
            denoiser = Denoiser(self._balancer.calibration, threads=1)
            denoiser.apply(picture, 1)  # only a second frame is compared with the last
            yield denoiser.apply(picture, 1)

    def _prepare_to_render(self, picture: Picture, colour: Correction, controls: Controls, output: PixelFormat) -> None:
        out = np.empty(output.shape(_SIDE, _SIDE), output.sample_type)
        if controls.bypass:
            self._renderer.render(*picture, colour.decoding_only(picture.format), out, output)
            return
        for correction in _possible_corrections(colour, controls):
            if not self.is_cancelled:
                self._renderer.render(*picture, correction.for_format(picture.format), out, output)


def _prepare_to_estimate(picture: Picture, correction: Correction, controls: Controls) -> None:
    sampler = Sampler(correction.encoding, correction.black_level)
    may_have_overlays = correction.encoding != "linear" and picture.format.layout not in BAYER_LAYOUTS
    whole = ShadedFrame(*picture, None)
    frames = [whole]
    if controls.marked_region or controls.reference or (controls.auto_tone and controls.follows_people):
        frames.append(whole.part(WHOLE_PICTURE, UPRIGHT))  # a part may have another format
    for frame in frames:
        sampler.sample(*frame)
        if may_have_overlays:
            find_overlays(sampler.extremes(frame.pixels, frame.format))
    if controls.follows_people:
        sweeping_kernel()


def _possible_corrections(colour: Correction, controls: Controls) -> Iterator[Correction]:
    """Gives one of each kind of correction that frames may get under these controls."""
    stops = 1.0 if controls.exposure == "auto" else controls.exposure
    levels = Levels() if controls.auto_tone else None
    for fill_stops in {0.0, controls.fill}:  # with nobody in view, and with somebody
        correction = graded(exposed(colour, stops, levels), controls, fill_stops)
        yield correction
        if controls.follows_people:
            for local_gains in _KINDS_OF_LOCAL_GAINS:
                yield correction._replace(local_gains=local_gains)


def _black_frame(format: PixelFormat, dtype: np.dtype[np.generic]) -> Pixels | Planes:
    if not isinstance(format, Planar):
        return np.zeros(format.shape(_SIDE, _SIDE), dtype)
    across, down = format.subsampling
    chroma = np.zeros((_SIDE // down, _SIDE // across), dtype)
    return Planes(np.zeros((_SIDE, _SIDE), dtype), chroma, chroma)
