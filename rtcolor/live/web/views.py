"""What the page shows of a stream: the status, the pictures and the plot.

A viewer asks for each picture once it has the last, and the first to ask encodes it for all. So a slow one gets fewer
pictures, never old ones, and costs the loop nothing.
"""

import threading
import time
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

from rtcolor.color import Pixels
from rtcolor.live.meter import Meter, describe_light
from rtcolor.live.plot import Plot
from rtcolor.stream.frame import CorrectedFrame
from rtcolor.stream.stream import Stream
from rtcolor.video.sinks.picture import encode_picture

VIEWS: dict[str, Callable[[CorrectedFrame], Pixels]] = {
    "corrected": lambda frame: frame.upright,
    "original": lambda frame: frame.original,
}
_PATIENCE_SECONDS, _PLOT_SECONDS = 0.5, 0.2
_PLOT_SCALE = 2


class Jpeg(NamedTuple):
    frame: CorrectedFrame | None = None
    number: str = ""
    data: bytes = b""


class Views:
    def __init__(self, stream: Stream, meter: Meter) -> None:
        self._stream, self._meter = stream, meter
        self._encoding = {name: threading.Lock() for name in (*VIEWS, "plot", "snapshot")}
        self._jpegs, self._numbers = dict.fromkeys(VIEWS, Jpeg()), count(1)
        self._plot: Plot | None = None
        self._plot_png, self._plot_until = b"", 0.0

    def status(self) -> dict[str, object]:
        (fps, latency), last, stream = self._meter.recent(), self._meter.last, self._stream
        awb = stream.corrector.awb
        return {
            **(last.as_dict() if last else {}),
            **(describe_light(awb.light) if stream.latest else {}),  # a command shows before the next frame is done
            "locked": awb.locked,
            "model": awb.settings.model,
            "strength": awb.settings.strength,
            "warmth": awb.settings.warmth,
            "source": stream.source.name,
            "calibration": stream.corrector.calibration.name,
            "can_remember": stream.identity is not None,
            "fps": fps,
            "latency_ms": latency,
            "trouble": stream.trouble,
        }

    def jpeg(self, view: str, after: str | None) -> Jpeg:
        """Of the frame after the picture numbered `after`, or else of the next; or of the last, if none comes soon."""
        stream, last = self._stream, self._jpegs[view]
        if after in (None, last.number):
            stream.frame_after(stream.latest if after is None else last.frame, _PATIENCE_SECONDS)
        with self._encoding[view]:
            # What was encoded while this viewer waited its turn is new to it, and so ten viewers cost as one.
            if self._jpegs[view] is last and (frame := stream.latest) and frame is not last.frame:
                data = encode_picture(VIEWS[view](frame), "JPEG", quality=90)
                self._jpegs[view] = Jpeg(frame, str(next(self._numbers)), data)
            return self._jpegs[view]

    def snapshot(self) -> bytes:
        with self._encoding["snapshot"]:
            frame = self._stream.latest
            return encode_picture(frame.upright, "PNG", compress_level=1) if frame else b""

    def plot(self) -> bytes:
        with self._encoding["plot"]:
            if time.perf_counter() > self._plot_until:
                corrector = self._stream.corrector
                if self._plot is None or self._plot.camera_mireds != corrector.awb.camera_mireds:
                    self._plot = Plot(corrector.calibration.curve, _PLOT_SCALE, corrector.awb.camera_mireds)
                self._plot.update(*self._stream.statistics(), corrector.light.white)
                self._plot_png = encode_picture(self._plot.panel[..., :3], "PNG", compress_level=1)
                self._plot_until = time.perf_counter() + _PLOT_SECONDS
            return self._plot_png
