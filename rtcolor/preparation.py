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
from rtcolor.balance.masks.overlays import find_ink
from rtcolor.balance.statistics.parts import ShadedFrame
from rtcolor.balance.statistics.sampling import Sampler
from rtcolor.color import Pixels
from rtcolor.color.correction import Correction
from rtcolor.color.lens_shading import ShadingGrid
from rtcolor.color.orientation import UPRIGHT
from rtcolor.color.pixel_format import BAYER_LAYOUTS, PixelFormat, Planar, Planes
from rtcolor.controls import Controls
from rtcolor.faces.sweeps import sweeping_kernel

_SIDE = 64
"""The width and height of the black frame."""

_KINDS_OF_LOCAL_GAINS = (ShadingGrid(np.full((1, 1, 3), 1.0)), ShadingGrid(np.full((1, 1, 3), 8.0)))
"""Mild gains for people, and great ones. A backend may have a kernel for each."""


class _Input(NamedTuple):
    """All that a kernel knows of a stream's frames."""

    format: PixelFormat
    dtype: np.dtype[np.generic]


class _Task(NamedTuple):
    """What one part of a preparation is for."""

    kernel_choices: Hashable
    input: _Input
    output: PixelFormat | None
    """None stands for the steps that come before rendering."""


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

    def expect(
        self, pixels: Pixels | Planes, format: PixelFormat, controls: Controls, output: PixelFormat | None
    ) -> None:
        """Notes that such frames are being estimated, or rendered to `output`, and prepares that for these controls."""
        self._input = _Input(format, pixels.dtype)
        if output not in self._outputs:
            self._outputs += (output,)
        self._do(_Task(controls.kernel_choices, self._input, output), controls)

    def is_ready_for(self, controls: Controls) -> bool:
        return self._done.issuperset(self._tasks(controls))

    def prepare(self, controls: Controls) -> None:
        """Prepares for other controls all that is expected. With an empty cache, that takes seconds."""
        for task in self._tasks(controls):
            self._do(task, controls)

    def _tasks(self, controls: Controls) -> list[_Task]:
        input = self._input
        if input is None:
            return []
        return [_Task(controls.kernel_choices, input, output) for output in self._outputs]

    def _do(self, task: _Task, controls: Controls) -> None:
        done = self._done
        if task in done:
            return
        format = replace(task.input.format, width=None)
        pixels = _black_frame(format, task.input.dtype)
        correction = self._balancer.typical_correction(controls)
        with timeline.span("prepare"):
            if task.output is None:
                _prepare_to_estimate(pixels, format, correction, controls)
            else:
                out = np.empty(task.output.shape(_SIDE, _SIDE), np.uint8)
                for possible in _possible_corrections(correction, controls):
                    if not self.is_cancelled:
                        self._renderer.render(pixels, format, possible.for_format(format), out, task.output)
        done.add(task)


def _prepare_to_estimate(
    pixels: Pixels | Planes, format: PixelFormat, correction: Correction, controls: Controls
) -> None:
    sampler = Sampler(correction.encoding, correction.black_level)
    may_have_overlays = correction.encoding != "linear" and format.layout not in BAYER_LAYOUTS
    for area in {None, controls.region, controls.reference}:
        part = ShadedFrame(pixels, format, None).part(area, UPRIGHT)  # which may have another format
        sampler.sample(*part)
        if may_have_overlays:
            find_ink(sampler.extremes(part.pixels, part.format))
    if controls.follows_people:
        sweeping_kernel()


def _possible_corrections(correction: Correction, controls: Controls) -> Iterator[Correction]:
    """Gives one of each kind of correction that frames may get under these controls."""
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
