"""The delay of a whole process, timed from outside: from a live frame's first byte in to its last byte out.

Both programs are given the same frames, through the system's ordinary pipes and sockets, and write raw BGR.
"""

import logging
import subprocess
import tempfile
import threading
import time
from contextlib import closing, suppress
from dataclasses import dataclass, field
from itertools import count
from typing import IO, NamedTuple

import numpy as np

from rtcolor.bench.noise import interval_of, noise_of
from rtcolor.bench.programs import FIXED_MATRIX, RTCOLOR_RUN, failure, ffmpeg_command
from rtcolor.bench.routes import NUMBERS, HttpRoute, PipeRoute, Route, number_in
from rtcolor.live.meter import percentiles

_log = logging.getLogger(__name__)

_ROUNDS = 3
"""The programs take this many turns, each as a new process, so that both share the machine's load."""
_WARM_UP_FRAMES = 15
"""Timing starts once this many frames have come out, and those that queued up meanwhile have had time to leave."""
_PATIENCE_SECONDS = 120.0
"""A program may take this long to start, which includes compiling."""
_TRAILING_FRAMES = 10
"""This many frames follow the timed ones, as a program may hold a frame back until others have come."""
_MOST_TRAILING_FRAMES = 100
"""While a timed frame is still missing, they go on up to this many. A program that is behind may yet give it."""
_PREPARING_SHARE = 0.25
"""A frame is made this share of a period before it is sent. Any sooner would take a core from the last frame."""

_LOW_DELAY_INPUT = ["-fflags", "nobuffer", "-flags", "low_delay", "-probesize", "32", "-analyzeduration", "0"]
_LOW_DELAY_OUTPUT = ["-threads", "1", "-flush_packets", "1", "-pix_fmt", "bgr24", "-f", "rawvideo", "-"]
"""With more threads, FFmpeg's encoder of raw frames would hold each back until the next."""


@dataclass
class Delays:
    """One program's delays on one route."""

    seconds: list[float] = field(default_factory=list)
    lost: int = 0
    """How many frames did not come out."""

    @property
    def delay_ms(self) -> dict[str, float]:
        return percentiles(self.seconds)

    def as_json(self) -> dict[str, object]:
        return {
            "frames": len(self.seconds),
            "lost": self.lost,
            "delay_ms": self.delay_ms,
            "noise": noise_of(self.seconds),
        }


class RouteDelays(NamedTuple):
    route: str
    rtcolor: Delays
    ffmpeg: Delays

    @property
    def speed_against_ffmpeg(self) -> dict[str, float]:
        """FFmpeg's delay over rtcolor's, at each percentile."""
        theirs = self.ffmpeg.delay_ms
        return {name: round(theirs[name] / ours, 3) for name, ours in self.rtcolor.delay_ms.items()}

    @property
    def speed_interval(self) -> tuple[float, float] | None:
        """The 95% interval of the speed at the median."""
        noises = noise_of(self.rtcolor.seconds), noise_of(self.ffmpeg.seconds)
        return interval_of(self.speed_against_ffmpeg["p50"], *noises)

    def as_json(self) -> dict[str, object]:
        return {
            "route": self.route,
            "rtcolor": self.rtcolor.as_json(),
            "ffmpeg": self.ffmpeg.as_json(),
            "speed_against_ffmpeg": self.speed_against_ffmpeg,
            "speed_interval": self.speed_interval,
        }


def time_delays(size: tuple[int, int], fps: float, frames: int) -> list[RouteDelays]:
    """Times about this many frames through each program, on each route."""
    ffmpeg = ffmpeg_command("--delay")
    rounds = min(_ROUNDS, frames)
    results = []
    for route_class in (PipeRoute, HttpRoute):
        with closing(route_class(size, fps)) as route:
            _log.info("timing the delay: %s", route.name)
            ours = [*RTCOLOR_RUN, *route.rtcolor_input, "--no-window", "-o", "-"]
            theirs = [*ffmpeg, *_LOW_DELAY_INPUT, *route.ffmpeg_input, "-vf", FIXED_MATRIX, *_LOW_DELAY_OUTPUT]
            result = RouteDelays(route.name, Delays(), Delays())
            for _ in range(rounds):
                _time_round(ours, route, frames // rounds, result.rtcolor)
                _time_round(theirs, route, frames // rounds, result.ffmpeg)
            results.append(result)
    return results


def _time_round(command: list[str], route: Route, frames: int, delays: Delays) -> None:
    """Starts a program, plays frames through it, and adds their times to `delays`."""
    with tempfile.TemporaryFile("w+", errors="replace") as complaints:
        process = subprocess.Popen(command, bufsize=0, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=complaints)
        assert process.stdout is not None
        reader = _Reader(process.stdout, route.size)
        watchdog = threading.Timer(_PATIENCE_SECONDS + 2 * frames / route.fps, process.kill)
        watchdog.start()
        with process:
            try:
                with suppress(OSError):  # the program has ended, and will have said why
                    _play(route, process, reader, frames)
            finally:
                watchdog.cancel()
                process.kill()
                reader.join()
        if reader.timed_count < frames or not reader.seconds:
            complaints.seek(0)
            raise failure(command, complaints.read(), "no frames came out")
    delays.seconds += reader.seconds
    delays.lost += frames - len(reader.seconds)


def _play(route: Route, process: "subprocess.Popen[bytes]", reader: "_Reader", frames: int) -> None:
    """Sends frames at their rate: some to warm up, then those that are timed, and then the trailing ones."""
    with route.connection_to(process) as send:
        due = time.perf_counter()
        trailing_count = 0
        for count_sent in count():
            number = count_sent % NUMBERS
            due = max(due + 1 / route.fps, time.perf_counter())
            _sleep_until(due - _PREPARING_SHARE / route.fps)
            data = route.frame(number)
            _sleep_until(due)
            if reader.timed_count == frames:
                trailing_count += 1
            reader.expect(number, is_timed=reader.is_warm and reader.timed_count < frames)
            send(data)
            wanted_count = _MOST_TRAILING_FRAMES if reader.awaits_frames else _TRAILING_FRAMES
            if trailing_count >= wanted_count:
                return


def _sleep_until(moment: float) -> None:
    time.sleep(max(moment - time.perf_counter(), 0))


class _Reader:
    """Reads a program's output on a thread of its own, and times the frames that it was told to expect."""

    def __init__(self, output: IO[bytes], size: tuple[int, int]) -> None:
        self.seconds: list[float] = []
        self.timed_count = 0
        """How many timed frames have been sent."""
        width, height = size
        self._picture = np.empty((height, width, 3), np.uint8)
        self._output = output
        self._sent_at: dict[int, float] = {}
        self._frames_out = 0
        self._thread = threading.Thread(target=self._read_frames, name="rtcolor-reader", daemon=True)
        self._thread.start()

    @property
    def is_warm(self) -> bool:
        return self._frames_out >= _WARM_UP_FRAMES

    @property
    def awaits_frames(self) -> bool:
        """Whether a timed frame has been sent, and has not come out."""
        return bool(self._sent_at)

    def expect(self, number: int, *, is_timed: bool) -> None:
        """Notes that a frame's first byte is about to be sent."""
        if is_timed:
            self.timed_count += 1
            self._sent_at[number] = time.perf_counter()
        else:
            self._sent_at.pop(number, None)

    def join(self) -> None:
        self._thread.join()

    def _read_frames(self) -> None:
        while self._read_frame():
            arrived = time.perf_counter()
            self._frames_out += 1
            sent = self._sent_at.pop(number_in(self._picture), None)
            if sent is not None:
                self.seconds.append(arrived - sent)

    def _read_frame(self) -> bool:
        """Fills the picture, or returns False at the end of the output."""
        room = self._picture.reshape(-1).data
        while room:
            byte_count = self._output.readinto(room)  # type: ignore[attr-defined]
            if not byte_count:
                return False
            room = room[byte_count:]
        return True
