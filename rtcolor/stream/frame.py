"""A frame as the loop hands it on, and as a `Stream` gives it to its caller."""

import threading
from collections.abc import Callable, Generator
from dataclasses import dataclass

import numpy as np

from rtcolor.backends.cpu.recoding import recoded
from rtcolor.calibration.light import Light
from rtcolor.color import Pixels
from rtcolor.color.correction import Correction
from rtcolor.color.orientation import UPRIGHT, Area
from rtcolor.color.pixel_format import BGR, DeepRgb, Picture, PixelFormat
from rtcolor.pipeline import Balance, Pipeline
from rtcolor.video.frame import Frame
from rtcolor.video.sink import Form, Sink, fitted


@dataclass(slots=True)
class Stamps:
    """When a frame passed each stage, by `time.perf_counter`. A stamp is zero until it has."""

    captured: float
    taken: float
    balanced: float
    corrected: float = 0.0
    written: float = 0.0
    shown: float = 0.0


class BalancedFrame:
    """A source's frame and its white balance.

    It is rendered when it is first asked for, and once for each form. A window on a GPU never asks.
    A "stored" picture lies as the source gave it, and has yet to be turned upright.
    """

    area = Area(0.0, 0.0, 1.0, 1.0)
    """Where the source's frame lies within the picture. Only the demo's picture holds anything else."""

    def __init__(
        self, source: Frame, picture: Picture, balance: Balance, pipeline: Pipeline, dropped: int, stamps: Stamps
    ) -> None:
        self.source = source
        self.picture = picture
        """What is corrected: the source's frame, with less noise if that is on."""
        self.time = float(source.time)
        self.balance = balance
        self.correction = balance.correction.for_format(source.format)
        if balance.controls.bypass:
            self.picture = source.picture
            self.correction = balance.correction.decoding_only(source.format)
        self.pipeline = pipeline
        self.dropped = dropped
        """How many frames were lost since the start."""
        self.stamps = stamps
        self._pictures: dict[object, Pixels] = {}
        self._locks: dict[object, threading.Lock] = {}

    def rebalanced(self, balance: Balance) -> "BalancedFrame":
        """Returns the same frame under another white balance."""
        picture = self.picture
        if balance.controls.denoise != self.balance.controls.denoise:
            picture = self.pipeline.denoised_alone(self.source.picture, balance.controls)
        return BalancedFrame(self.source, picture, balance, self.pipeline, self.dropped, self.stamps)

    @property
    def stored_size(self) -> tuple[int, int]:
        return self.source.size

    def stored(self, format: PixelFormat = BGR) -> Pixels:
        """Returns the corrected picture, not yet upright."""
        format.check_size(*self.stored_size)
        return self._cached(format, lambda: self.pipeline.render(*self.picture, self.correction, format))

    def upright(self, format: PixelFormat = BGR) -> Pixels:
        """Returns the corrected picture, upright."""
        return self.in_form(Form(format, self.source.orientation))

    def for_sink(self, sink: Sink) -> Pixels:
        """Returns the corrected picture in the form that an output takes."""
        return self.in_form(sink.form_for(self.source, self.stored_size))

    def parts_for(self, sink: Sink) -> Generator[Pixels]:
        """Gives what `for_sink` returns, from the top down. The rest is rendered while each part is being used."""
        form = sink.form_for(self.source, self.stored_size)
        if not self._is_as_stored(form):
            yield self.in_form(form)
            return
        form.format.check_size(*self.stored_size)
        yield from self.pipeline.render_in_parts(*self.picture, self.correction, form.format)

    def stored_original(self) -> Pixels:
        """Returns the picture before correction, in BGR, not yet upright."""
        uncorrected = self.correction.decoding_only(self.source.format)
        is_bgr = self.source.format.layout == "bgr" and self.source.pixels.dtype == np.uint8
        if is_bgr and uncorrected.encoding == "srgb" and uncorrected.black_level == 0:
            return np.asarray(self.source.pixels)
        return self._cached("stored original", lambda: self.render(uncorrected))

    def upright_original(self) -> Pixels:
        """Returns the picture before correction, in BGR, upright."""
        return self._cached("original", lambda: self.source.orientation.apply(self.stored_original()).copy())

    def render(self, correction: Correction, format: PixelFormat = BGR) -> Pixels:
        """Returns the source's own frame, with its noise, under any correction, not yet upright."""
        return self.pipeline.render(self.source.pixels, self.source.format, correction, format)

    def in_form(self, form: Form) -> Pixels:
        """Returns the corrected picture in this format, orientation and size."""
        if self._is_as_stored(form):
            return self.stored(form.format)

        def reshape() -> Pixels:
            size = form.size or form.turn.size_after(self.stored_size)
            if isinstance(form.format, DeepRgb):
                return np.ascontiguousarray(fitted(form.turn.apply(self.stored(form.format)), size))
            turned = form.turn.apply(self.stored())
            return recoded(fitted(turned, size), form.format)

        return self._cached(form, reshape)

    def _is_as_stored(self, form: Form) -> bool:
        """Tells whether the backend writes this form itself, in its one pass."""
        return form.turn == UPRIGHT and form.size in (None, self.stored_size)

    def _cached(self, key: object, make: Callable[[], Pixels]) -> Pixels:
        # Each picture has its own lock, so a view that waits for a new kernel does not hold the loop up.
        with self._locks.setdefault(key, threading.Lock()):
            if key not in self._pictures:
                self._pictures[key] = make()
            return self._pictures[key]


class CorrectedFrame:
    """What a `Stream` gives for each frame. It can be pickled, and so sent to another process."""

    def __init__(self, frame: BalancedFrame) -> None:
        self.pixels: Pixels = frame.upright(frame.pipeline.settings.output_format)
        """The corrected, upright picture: H×W×3 uint8 BGR, unless an `output_` argument says otherwise."""
        self.time: float = frame.time
        """The seconds into the source."""
        self.light: Light = frame.balance.light
        """The illuminant that it was balanced for."""
        self.dropped: int = frame.dropped
        """How many frames were lost since the start."""
        self._size = frame.source.upright_size
        self._original: BalancedFrame | Pixels = frame
        """The picture before correction, or the frame that renders it on demand."""

    @property
    def original(self) -> Pixels:
        """The upright picture before correction, in BGR."""
        if isinstance(self._original, BalancedFrame):
            return self._original.upright_original()
        return self._original

    def __getstate__(self) -> dict[str, object]:
        """Renders the original now, as the pipeline that could do so later stays in this process."""
        return vars(self) | {"_original": self.original}

    def __repr__(self) -> str:
        width, height = self._size
        return f"<frame of {width}×{height} at {self.time:.3f} s, {self.light.kelvin:.0f} K>"
