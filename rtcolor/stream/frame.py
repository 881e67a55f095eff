"""What a stream gives for each frame."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rtcolor.backends.recoding import recoded
from rtcolor.color import Pixels
from rtcolor.color.correction import MODELS, Correction
from rtcolor.color.pixel_format import BGR, PixelFormat
from rtcolor.corrector import Corrector
from rtcolor.video.frame import UPRIGHT, Frame
from rtcolor.video.sink import Form, Sink, fitted


@dataclass(slots=True)
class Stamps:
    """When a frame passed each stage, by `time.perf_counter`. Zero until it has."""

    captured: float
    taken: float
    balanced: float
    corrected: float = 0.0
    written: float = 0.0
    shown: float = 0.0


class CorrectedFrame:
    """A source's frame and its correction. It is rendered when first asked for, which a window on a GPU never does."""

    box = (0.0, 0.0, 1.0, 1.0)
    """Left, top, width and height of the source's frame within the picture, as shares of it."""

    def __init__(self, source: Frame, corrector: Corrector, dropped: int, stamps: Stamps) -> None:
        self.time = float(source.time)
        """Seconds into the source."""
        self.light = corrector.light
        self.dropped = dropped
        """How many frames were lost since the start."""
        self.source, self.stamps = source, stamps
        self.correction = corrector.awb.correction.reading(source.format)
        self.settings, self.locked = corrector.awb.settings, corrector.awb.locked
        self._corrector, self._rendering = corrector, threading.RLock()
        self._pictures: dict[object, Pixels] = {}

    @property
    def pixels(self) -> Pixels:
        """Corrected and upright: H×W×3 uint8 BGR, unless `output_layout` says otherwise. It is never overwritten."""
        return self.shaped(Form(self._corrector.output_format, self.source.orientation))

    @property
    def upright(self) -> Pixels:
        """The same in BGR."""
        return self.shaped(Form(BGR, self.source.orientation))

    @property
    def original(self) -> Pixels:
        """That before correction."""
        return self._once("original", lambda: self.source.orientation.apply(self.stored_original()).copy())

    @property
    def stored_size(self) -> tuple[int, int]:
        return self.source.size

    def stored(self, format: PixelFormat = BGR) -> Pixels:
        """Corrected, and not yet turned upright."""
        format.check_size(*self.stored_size)
        return self._once(format, lambda: self.render(self.correction, format))

    def shaped(self, form: Form) -> Pixels:
        """Straight from the backend, unless it must be turned or resized."""
        size = form.size or form.turn.size_after(self.stored_size)
        if form.turn == UPRIGHT and size == self.stored_size:
            return self.stored(form.format)
        return self._once(form, lambda: recoded(fitted(form.turn.apply(self.stored()), size), form.format))

    def for_sink(self, sink: Sink) -> Pixels:
        return self.shaped(sink.form_for(self.source, self.stored_size))

    def stored_original(self) -> Pixels:
        pixels, format = self.source.pixels, self.source.format
        undone = self.correction.undone(format)
        if format.layout == "bgr" and pixels.dtype == np.uint8 and (undone.encoding, undone.black_level) == ("srgb", 0):
            return np.asarray(pixels)
        return self._once("stored original", lambda: self.render(undone))

    def rehearse(self) -> None:
        """Compiles what a view may ask for next, the other model and the original, which would else stall the loop."""
        formats = {BGR, *(it for it in list(self._pictures) if isinstance(it, PixelFormat))}
        for model in MODELS:
            correction = self.correction._replace(ccm=self._corrector.calibration.at(self.light, model).ccm)
            for format in formats:
                self.render(correction, format)
        self.stored_original()

    def _once(self, name: object, make: Callable[[], Pixels]) -> Pixels:
        with self._rendering:
            if name not in self._pictures:
                self._pictures[name] = make()
            return self._pictures[name]

    def render(self, correction: Correction, format: PixelFormat = BGR) -> Pixels:
        """The source's frame under any correction, not yet upright."""
        return self._corrector.render(self.source.pixels, self.source.format, correction, format)

    def __repr__(self) -> str:
        return "<frame of {}×{} at {:.3f} s, {:.0f} K>".format(*self.source.upright_size, self.time, self.light.kelvin)
