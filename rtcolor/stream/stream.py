"""`Stream`: a source, a `Corrector`, and corrected frames to iterate."""

import logging
import os
import threading
import time
import weakref
from collections.abc import Sequence
from functools import partial
from numbers import Integral
from typing import Any, Self

from rtcolor.balance.balancer import Statistics
from rtcolor.calibration.model import Calibration, shipped_names
from rtcolor.calibration.stand_in import stand_in_calibration
from rtcolor.color.pixel_format import BAYER_LAYOUTS
from rtcolor.corrector import Corrector
from rtcolor.errors import InputError
from rtcolor.settings import Settings, settings_from, take_fields, takes
from rtcolor.stream.commands import Adjust, Command, Lock
from rtcolor.stream.frame import CorrectedFrame, Stamps
from rtcolor.stream.memory import CameraMemory, Remembered, memory_of
from rtcolor.stream.relock import Relock
from rtcolor.video.cameras import find_camera
from rtcolor.video.cameras.camera import Camera, Identity
from rtcolor.video.feed import POLL_SECONDS, Feed
from rtcolor.video.frame import Frame
from rtcolor.video.names import is_camera
from rtcolor.video.source import Request, Source
from rtcolor.video.sources import open_source

_log = logging.getLogger(__name__)
_LATE_SECONDS = 0.25


class Stream:
    """The corrected frames of a camera, a file or a URL. A file gives every frame, and a camera the newest.

    With no `source` it takes the first camera, and with no `calibration` the one that suits the source. The options
    say what to ask of the source (`Request`) and how to correct it (`Settings`); docs/library.md lists them.
    """

    @takes(Request, Settings)
    def __init__(
        self,
        source: int | str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None = None,
        *,
        calibration: str | os.PathLike[str] | Calibration | None = None,
        loop: bool = False,
        reconnect: bool = True,
        relock: bool = True,
        remembered: bool = False,
        black_level: float | None = None,
        **options: Any,
    ) -> None:
        name = _name_of(source)
        if loop and name == "-":
            raise InputError("only a file can loop, as standard input cannot be read twice")
        if remembered and not isinstance(name, list) and (name is None or is_camera(name)):
            name, calibration, options = _with_remembered(name, calibration, options)
        given = calibration if isinstance(calibration, Calibration | None) else Calibration.load(calibration)
        request = Request(calibration=given, **take_fields(Request, options))
        settings_from("Stream", options)  # so that a wrong one is refused before a camera is touched

        self._feed = Feed(partial(self._open, name, request), loop=loop, reconnect=reconnect)
        # This also runs when the stream is collected and when Python exits, so a camera is always given back.
        self._close_feed = weakref.finalize(self, self._feed.close)
        try:
            self.source = self._feed.source
            named, chosen = (calibration, given) if given else _calibration_for(self.source, request)
            self.calibration_name = "your own" if isinstance(named, Calibration) else os.fsdecode(named or "")
            self._shipped = named.lower() if isinstance(named, str) and named.lower() in shipped_names() else None
            self._options = options | {"ycbcr": request.ycbcr or "bt601", "full_range": bool(request.full_range)}
            self._black_level, self._given = black_level, given
            self._suited, self._lock = self.source.calibration, Lock()
            self.corrector = self._corrector_for(chosen)
            self._relock = self._relock_for(self.source) if relock else None
        except BaseException:
            self._close_feed()
            raise

        self.endless = self.source.live or self.source.endless or loop
        self.real_time = False
        """Whether a file's frames are held back until their time."""
        self.unrelated = False
        """Whether each frame is balanced alone."""
        self.paused = False
        self.latest: CorrectedFrame | None = None
        self._changed = threading.Condition()
        self._dropped, self._unwanted_gaps = 0, 2  # what came while the first frame was compiled was never due
        self._clock_offset: float | None = None

    @staticmethod
    def _open(name: str | Sequence[str] | None, request: Request) -> Source:
        """Static, so that the source's thread does not keep the stream alive."""
        return open_source(name, request)

    def _wrap(self, frame: Frame, stamps: Stamps) -> CorrectedFrame:
        return CorrectedFrame(frame, self.corrector, self._dropped, stamps)

    @property
    def size(self) -> tuple[int, int]:
        """Width and height of the upright frames. Before the first one, this waits for it."""
        frame = self.latest and self.latest.source
        while not frame:
            self._require_open()
            frame = self._feed.peek(POLL_SECONDS)
        return frame.upright_size

    @property
    def fps(self) -> float:
        return self._feed.source.fps

    @property
    def ended(self) -> bool:
        return self._feed.ended

    @property
    def trouble(self) -> str | None:
        """Why a live source gives no frames just now."""
        return self._feed.trouble

    def __iter__(self) -> Self:
        self._require_open()
        return self

    def __next__(self) -> CorrectedFrame:
        while not self.ended:
            if frame := self.poll(POLL_SECONDS):
                frame.pixels  # noqa: B018  (rendered here, on the caller's turn)
                return frame
        raise StopIteration

    def poll(self, timeout: float) -> CorrectedFrame | None:
        """One turn of the loop. None if no frame is due within `timeout`."""
        if self.paused:
            self._unwanted_gaps = max(self._unwanted_gaps, 1)
            time.sleep(timeout)
            return None
        upcoming = self._feed.peek(timeout)
        if not (upcoming and self._is_due(upcoming, timeout) and (frame := self._feed.take())):
            return None
        taken = time.perf_counter()
        self._dropped += 0 if self._unwanted_gaps else frame.dropped_before
        self._unwanted_gaps = max(self._unwanted_gaps - 1, 0)
        with self._changed:
            if frame.path:
                self._suit(frame)
            self.corrector.estimate(frame.pixels, frame.format, float(frame.time))
            if self._relock:
                self._relock.update(float(frame.time))
            return self._publish(frame, Stamps(frame.captured or taken, taken, time.perf_counter()))

    def send(self, *commands: Command, remember: bool = False) -> None:
        """From any thread; all or none. `latest` shows the result at once, even while no frame comes."""
        with self._changed, self.corrector.awb.all_or_none():
            for command in commands:
                command.apply(self.corrector.awb, self.latest)
            if remember:
                self._remember()
            for command in commands:
                self._lock = (
                    command if isinstance(command, Lock) else self._lock if isinstance(command, Adjust) else Lock()
                )
            if self.latest:
                self._publish(self.latest.source, self.latest.stamps)

    def frame_after(self, seen: CorrectedFrame | None, timeout: float) -> CorrectedFrame | None:
        """For a view on another thread: `latest`, once it is no longer `seen` or the time is up."""
        with self._changed:
            self._changed.wait_for(lambda: self.latest is not seen, timeout)
            return self.latest

    def statistics(self) -> Statistics:
        with self._changed:
            return self.corrector.awb.statistics()

    def close(self) -> None:
        """Closes the source, and gives a camera its settings back."""
        self._close_feed()
        self.corrector.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def identity(self) -> Identity | None:
        return self.source.identity if isinstance(self.source, Camera) else None

    def _remember(self) -> None:
        used = self.corrector
        calibration = self._given and ((self._black_level is None and self._shipped) or used.calibration)
        memory_of(self.source.name, self.identity).store(Remembered(calibration, used.strength, used.warmth))

    def _relock_for(self, source: Source) -> Relock | None:
        """Any other calibration holds only at the setting at which it was made."""
        awb = self.corrector.awb
        suits = self._shipped == "webcam" and awb.settings.estimator != "grey-world"
        return (
            Relock(source.name, source.lock, awb) if suits and isinstance(source, Camera) and source.lock.held else None
        )

    def _corrector_for(self, calibration: Calibration) -> Corrector:
        black_level = self._black_level
        return Corrector(
            calibration if black_level is None else calibration.with_black_level(black_level), **self._options
        )

    def _suit(self, picture: Frame) -> None:
        """A folder may hold raw files of several cameras, and finished pictures too."""
        if self.unrelated:
            self.corrector.reset()
        if not self._given and (suited := picture.calibration or "video") != self._suited:
            before, self._suited = self.corrector, suited
            self.corrector = self._corrector_for(picture.calibration or Calibration.load("video"))
            self.corrector.awb.adjust(model=before.awb.settings.model, strength=before.strength, warmth=before.warmth)
            if before.awb.locked:
                self.corrector.lock(white=None if self._lock.kelvin else before.light.white, kelvin=self._lock.kelvin)
            before.close()

    def _publish(self, frame: Frame, stamps: Stamps) -> CorrectedFrame:
        self.latest = self._wrap(frame, stamps)
        self._changed.notify_all()
        return self.latest

    def _is_due(self, frame: Frame, timeout: float) -> bool:
        """Waits for it, for at most `timeout`."""
        if not (self.real_time and self.source.paced) or self.source.live:
            return True
        offset = time.perf_counter() - float(frame.time)
        # After a pause or a hold-up, play on from here rather than rush to catch up.
        if self._clock_offset is None or offset > self._clock_offset + _LATE_SECONDS:
            self._clock_offset = offset
        early = self._clock_offset - offset
        time.sleep(min(max(early, 0), timeout))
        return early <= timeout

    def _require_open(self) -> None:
        if not self._close_feed.alive:
            raise InputError("this Stream is closed; make a new one")


def _name_of(source: object) -> str | list[str] | None:
    if any(isinstance(it, str) and not it for it in (source if isinstance(source, list | tuple) else [source])):
        raise InputError("the source's name is empty; for this folder, give .")
    if isinstance(source, list | tuple) and source and all(isinstance(it, str | os.PathLike) for it in source):
        return [os.fsdecode(it) for it in source] if source[1:] else _name_of(source[0])
    if isinstance(source, Integral) and not isinstance(source, bool) and int(source) >= 0:
        return str(source)
    if isinstance(source, os.PathLike):  # a file, even if it is named like a camera
        name = os.fsdecode(source)
        return f".{os.sep}{name}" if name.isdecimal() or name == "-" else name
    if isinstance(source, str | None):
        return source
    raise InputError(
        f"a source is a camera's number, a path or a URL, not {str(source)[:20]!r}; for arrays, use Corrector"
    )


def _with_remembered(name: str | None, calibration: Any, options: dict[str, Any]) -> tuple[str, Any, dict[str, Any]]:
    """What was given overrules it."""
    device, identity = find_camera(name)
    if not (identity and (stored := CameraMemory(identity).recall())):
        return device, calibration, options
    options = {"strength": stored.strength, "warmth": stored.warmth} | options
    overruled = ["calibration"] * bool(calibration)
    overruled += [name for name in ("strength", "warmth") if options[name] != getattr(stored, name)]
    note = f"; overruled for this run: {', '.join(overruled)}" * bool(overruled)
    _log.info("using what is remembered for %s: %s%s", identity.name, stored.describe(), note)
    return device, calibration or stored.calibration, options


def _calibration_for(source: Source, request: Request) -> tuple[str, Calibration]:
    if isinstance(source.calibration, Calibration):
        return "stand-in", source.calibration
    if request.layout in BAYER_LAYOUTS and source.calibration != "demo":
        return "stand-in", stand_in_calibration("A typical raw sensor; give this one's with -c")
    return source.calibration, Calibration.load(source.calibration)
