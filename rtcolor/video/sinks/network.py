"""A network output: H.264 to an RTSP or RTMP server, or as MPEG-TS over SRT, UDP or TCP."""

import logging
import shutil
import subprocess
import threading
import time
from collections import deque
from fractions import Fraction

from rtcolor import timeline
from rtcolor.color import Pixels
from rtcolor.color.pixel_format import PixelFormat
from rtcolor.errors import DeviceError
from rtcolor.files.output import Ending
from rtcolor.video.address import Address
from rtcolor.video.frame import Frame
from rtcolor.video.sink import Form, Sink
from rtcolor.video.sinks.sender import CONNECTING, SENT, TIMEOUT_SECONDS, Job, described_status
from rtcolor.video.sinks.sender_process import CLOSING_SECONDS, SenderProcess
from rtcolor.video.source import Source

_log = logging.getLogger(__name__)
_FORMAT = PixelFormat("i420", ycbcr="bt709")
_USUAL_BITS_PER_PIXEL = 0.1
"""The default bitrate, in bits for each pixel of each frame."""
_LEAST_USUAL_BITS_PER_SECOND = 500_000
_FILE_BACKLOG_FRAMES = 30
"""Limit on a file's frames that may wait, so that none is lost while the connection is made. A live source's is 1."""
_FILE_CLOSING_SECONDS = 10.0
"""Timeout for sending the last frames of a file that was played to its end."""
_STALL_SECONDS = TIMEOUT_SECONDS + 0.5
"""Timeout on the sender's answer. FFmpeg's RTSP muxer ignores a write that fails, so the sender cannot tell itself."""
_RESTART_SECONDS = 1.0
_MOST_CRASHES = 3
"""Limit: this many crashes of the sender in a row end the run."""
_RECOVERY_FRAMES = 1000
"""Threshold: once a sender has answered this many frames, the crashes before it no longer count."""


class NetworkSink(Sink):
    """Hands frames to a sender's process, on a thread. Those that the sender is not ready for are left out."""

    def __init__(self, address: Address, source: Source, bits_per_second: int | None, *, endless: bool) -> None:
        if address.scheme == "srt":
            _require_srt(address)
        if address.scheme == "rtmps" and not address.verify_tls:
            _log.info("%s: add --verify-tls, so that the stream key can go to none but the true server", address)
        self._address = address
        self._source = source
        self._bits_per_second = bits_per_second
        self._endless = endless
        self._job: Job | None = None
        self._changed = threading.Condition()
        self._waiting: deque[tuple[Pixels, float]] = deque(maxlen=1 if source.live else _FILE_BACKLOG_FRAMES)
        self._is_closing = False
        self._answer = CONNECTING  # the sender's last, but for any while it was connecting again
        self._has_sent = False
        self._deadline: float | None = None  # by when a sender that is connected must answer
        self._is_stalled = False
        self._crashes = 0
        self._last_crash: str | None = None  # its cause, until a new sender answers
        self._failure: Exception | None = None  # what has ended the thread
        self._process = SenderProcess()
        self._thread = threading.Thread(target=self._serve, name="rtcolor-sender", daemon=True)
        self._thread.start()

    def form_for(self, frame: Frame, size: tuple[int, int]) -> Form:
        if self._job is None:
            self._job = self._job_for(frame, size)
        return Form(_FORMAT, frame.orientation, self._job.size)

    def _job_for(self, frame: Frame, size: tuple[int, int]) -> Job:
        # Receivers take only 4:2:0, whose sides are even.
        width, height = (side + side % 2 for side in frame.orientation.size_after(size))
        aspect = Fraction(self._source.pixel_aspect)
        if frame.orientation.quarter_turns % 2:
            aspect = 1 / aspect
        usual = max(round(_USUAL_BITS_PER_PIXEL * width * height * self._source.fps), _LEAST_USUAL_BITS_PER_SECOND)
        return Job(self._address, (width, height), 1 / self._source.period, aspect, self._bits_per_second or usual)

    def write(self, picture: Pixels, frame: Frame) -> None:
        if self._failure:
            raise self._failure
        with self._changed:
            if self._deadline and time.perf_counter() > self._deadline:
                self._deadline = None
                self._is_stalled = True
                self._process.kill()
            self._waiting.append((picture, float(frame.time)))
            self._changed.notify()

    def _serve(self) -> None:
        try:
            self._hand_over()
        except Exception as error:
            self._failure = error

    def _hand_over(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._is_closing)
                if not self._waiting:
                    return
                picture, seconds = self._waiting.popleft()
                if self._answer == SENT:
                    self._deadline = time.perf_counter() + _STALL_SECONDS
            answer = self._answer_to(picture, seconds)
            if self._is_stalled:
                self._is_stalled = False
                self._process.close()
                self._report(f"the receiver has taken nothing for {TIMEOUT_SECONDS} s")
            elif answer:
                self._last_crash = None
                self._report(answer)
                continue
            elif self._process.was_killed:
                return
            else:
                self._note_crash()
            if not self._restart_process():
                return

    def _answer_to(self, picture: Pixels, seconds: float) -> str | None:
        """Hands the sender a frame. Returns None if it has ended."""
        assert self._job is not None
        try:
            with timeline.span("send"):
                return self._process.send(self._job, picture, seconds)
        except OSError:
            return None
        finally:
            with self._changed:
                self._deadline = None

    def _note_crash(self) -> None:
        """Warns of a crash, and raises instead if it is one too many."""
        self._process.close()
        cause = self._process.cause_of_crash(self._address)
        if self._process.frames_answered >= _RECOVERY_FRAMES:
            self._crashes = 0
        self._crashes += 1
        self._last_crash = cause
        self._answer = CONNECTING
        if self._crashes == _MOST_CRASHES:
            raise DeviceError(f"{self._address}: the sender crashed {_MOST_CRASHES} times ({cause})")
        _log.warning("%s: the sender crashed (%s)", self._address, cause)

    def _restart_process(self) -> bool:
        """Replaces a sender that has ended, and returns False instead if the output is closing."""
        with self._changed:
            if self._changed.wait_for(lambda: self._is_closing, _RESTART_SECONDS):
                return False
            self._process = SenderProcess()
        return True

    def _report(self, answer: str) -> None:
        """Says when sending starts, and when it stops."""
        assert self._job is not None
        if answer in (CONNECTING, self._answer):
            return
        if answer == SENT:
            megabits = self._job.bits_per_second / 1e6
            _log.info("%s: sending H.264, %dx%d, at %.3g Mbit/s", self._address, *self._job.size, megabits)
            self._has_sent = True
        elif self._answer in (CONNECTING, SENT):
            _log.warning("%s: cannot send (%s); retrying until it can", self._address, answer)
        self._answer = answer

    def close(self, ending: Ending) -> None:
        with self._changed:
            self._is_closing = True
            self._changed.notify()
        is_whole_file = ending == "finished" and not self._endless
        self._thread.join(_FILE_CLOSING_SECONDS if is_whole_file else CLOSING_SECONDS)
        if self._thread.is_alive():
            self._process.kill()
            self._thread.join()
        self._process.close()
        if ending != "failed" and self._failure:
            raise self._failure
        if is_whole_file and self._last_crash:
            raise DeviceError(f"{self._address}: not all was sent, as the sender crashed ({self._last_crash})")
        if self._job and not self._has_sent and not self._last_crash:
            _log.warning("%s: nothing was sent; %s", self._address, self._address.advice)


def _require_srt(address: Address) -> None:
    """Refuses to begin without an ffmpeg that has SRT, whose failure would look like an absent receiver."""
    if not shutil.which("ffmpeg"):
        raise DeviceError(f"{address}: SRT needs the program ffmpeg; install it, or send by rtsp, rtmp, udp or tcp")
    listing = subprocess.run(["ffmpeg", "-protocols"], stdin=subprocess.DEVNULL, capture_output=True)
    if listing.returncode != 0:
        status = described_status(listing.returncode)
        raise DeviceError(f"{address}: SRT needs the program ffmpeg, which does not run ({status})")
    if b"srt" not in listing.stdout.split():
        raise DeviceError(f"{address}: this ffmpeg was built without SRT; send by rtsp, rtmp, udp or tcp")
