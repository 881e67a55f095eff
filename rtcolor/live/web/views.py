"""What the page shows of a stream: the status, the pictures and the plot.

A viewer asks for each picture once it has the last, and the first to ask encodes it for all. So a slow one gets fewer
pictures, never old ones, and costs the loop nothing. Before the first frame, a picture has no bytes.
"""

import threading
import time
from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

from rtcolor import timeline
from rtcolor.color import Pixels
from rtcolor.color.orientation import WHOLE_PICTURE
from rtcolor.controls import ARGUMENTS
from rtcolor.controls.look_file import look_names
from rtcolor.live.meter import Meter, describe_light
from rtcolor.live.plot import Plot
from rtcolor.live.publisher import Publisher
from rtcolor.stream.frame import BalancedFrame
from rtcolor.video.sinks.picture import encode_picture

_PATIENCE_SECONDS = 0.5
"""Timeout: a viewer waits this long for a new frame, and then gets the last one again."""
_PLOT_SECONDS = 0.2
"""The least time between two drawings of the plot."""
_PLOT_SCALE = 2


class Jpeg(NamedTuple):
    frame: BalancedFrame | None = None
    number: str = ""
    data: bytes = b""


class JpegView:
    """The frames as JPEG, either corrected or as they came."""

    def __init__(
        self, publisher: Publisher, picture_of: Callable[[BalancedFrame], Pixels], numbers: Iterator[int]
    ) -> None:
        self._publisher = publisher
        self._picture_of = picture_of
        self._numbers = numbers
        self._encoding_lock = threading.Lock()
        self._last = Jpeg()

    def after(self, number: str | None) -> Jpeg:
        """Returns the picture after the one with this number, or with None the next."""
        self._publisher.announce_viewer()
        last = self._last
        if number is None:
            self._publisher.frame_after(self._publisher.latest, _PATIENCE_SECONDS)
        elif number == last.number:
            self._publisher.frame_after(last.frame, _PATIENCE_SECONDS)
        with self._encoding_lock:
            if self._last is not last:
                return self._last  # it was encoded while this viewer waited its turn, so ten viewers cost as one
            frame = self._publisher.latest
            if frame is None:
                self._last = Jpeg()
            elif frame is not last.frame:
                with timeline.span("encode JPEG"):
                    data = encode_picture(self._picture_of(frame), "JPEG", quality=90)
                self._last = Jpeg(frame, str(next(self._numbers)), data)
            return self._last


class Views:
    def __init__(self, publisher: Publisher, meter: Meter, *, can_remember: bool) -> None:
        numbers = count(1)
        self.jpegs = {
            "corrected": JpegView(publisher, lambda frame: frame.upright(), numbers),
            "original": JpegView(publisher, lambda frame: frame.upright_original(), numbers),
        }
        self._publisher = publisher
        self._meter = meter
        self.can_remember = can_remember
        self._snapshot_lock = threading.Lock()
        self._plot_lock = threading.Lock()
        self._plot = Plot()
        self._plot_png = b""
        self._plot_until = 0.0

    def status(self) -> dict[str, object]:
        balance = self._publisher.balance
        pace = self._meter.recent()
        status: dict[str, object] = {}
        if self._meter.last:
            status |= self._meter.last.as_dict()
        if self._publisher.latest:
            status |= describe_light(balance.light)  # a command shows before the next frame is done
        controls = self._publisher.controls
        latest = self._publisher.latest
        status |= {name: control.shown(getattr(controls, name)) for name, control in ARGUMENTS.items()}
        return status | {
            "locked": controls.locked,
            "bypass": controls.bypass,
            "changed": self._publisher.changed_controls(),
            "virtual_camera": self._publisher.call.camera_name,
            "in_call": self._publisher.call.is_under_way,
            "frame_area": latest.area if latest else WHOLE_PICTURE,
            "keep_skin": controls.kept_skin is not None,
            "face_boxes": [[round(share, 4) for share in face] for face in balance.faces],
            "reference_state": balance.reference_state,
            "luts": look_names(),
            "source": self._publisher.source_name,
            "calibration": balance.calibration.name,
            "can_remember": self.can_remember,
            "fps": pace.fps,
            "latency_ms": pace.latency_ms,
            "trouble": self._publisher.trouble,
        }

    def webcams(self) -> dict[str, str]:
        return self._publisher.call.webcams()

    def snapshot(self) -> bytes:
        self._publisher.announce_viewer()
        with self._snapshot_lock:  # one at a time, so that viewers cannot take every core
            frame = self._publisher.latest
            if frame is None:
                return b""
            return encode_picture(frame.upright(), "PNG", compress_level=1)

    def plot(self) -> bytes:
        with self._plot_lock:
            if time.perf_counter() > self._plot_until:
                panel = self._plot.draw(self._publisher.balance, self._publisher.statistics(), _PLOT_SCALE)
                self._plot_png = encode_picture(panel[..., :3], "PNG", compress_level=1)
                self._plot_until = time.perf_counter() + _PLOT_SECONDS
            return self._plot_png
