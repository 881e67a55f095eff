"""The process that encodes a network output and sends it.

PyAV holds Python's lock while it connects, so on a thread a silent receiver would stop the frame loop.

Standard input brings a pickled `Job`, and then each frame: its seconds, pickled, and its I420 bytes. Each frame is
answered by a line on standard output, which is `SENT`, `CONNECTING`, or the reason why it was not sent. Any fault
that is not the connection's ends the process, and leaves its cause on standard error.
"""

import os
import pickle
import signal
import socket
import stat
import subprocess
import sys
import threading
import time
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import av
import numpy as np
from av.video.reformatter import ColorRange

from rtcolor.color import Pixels
from rtcolor.video import tls
from rtcolor.video.address import Address
from rtcolor.video.decoding import colour_tags

SENT = "sent"
CONNECTING = "connecting"
TIMEOUT_SECONDS = 3
"""Timeout: if a receiver takes nothing for this long, the connection is made anew."""
_LISTENING_SECONDS = 60
"""Timeout on each wait for a reader to connect, so that even a sender that nothing kills ends after its parent."""
_RETRY_SECONDS = 0.5
_KEY_FRAME_SECONDS = 1
"""The interval between key frames, which is the longest that a new reader waits for a picture."""
_BUFFER_SECONDS = 0.5
"""The length of the encoder's rate control buffer, over which the bitrate is held."""
_LEAST_SOCKET_BYTES = 2**16
_TIME_BASE = Fraction(1, 90_000)
_LEAST_STEP_TICKS = 90
"""The least step between timestamps, 1 ms. FLV counts in milliseconds, and two frames may not share one."""
_TS_DATAGRAM_BYTES = 7 * 188
_MOST_DESCRIPTORS = 64
_SOUND_HERTZ = 44_100
_SOUND_FRAME_SAMPLES = 1024
_SOUND_LEAD_FRAMES = 3
"""The sound is encoded this far ahead of the picture, since the AAC encoder holds two frames back."""


class Job(NamedTuple):
    address: Address
    size: tuple[int, int]
    rate: Fraction
    pixel_aspect: Fraction
    bits_per_second: int


class _Relay:
    """The FFmpeg program, which carries a stream on by SRT, as PyAV's wheels lack that."""

    def __init__(self, address: Address) -> None:
        quiet = ["-v", "quiet", "-progress", "pipe:1"]  # its messages may quote the address
        reading = ["-probesize", "32", "-analyzeduration", "0", "-f", "nut", "-i", "-"]
        writing = ["-c", "copy", "-flush_packets", "1", "-omit_video_pes_length", "0", "-f", "mpegts"]
        listening = ["-listen_timeout", str(_LISTENING_SECONDS * 10**6)]
        command = ["ffmpeg", *quiet, *reading, *writing, *listening, address.reveal()]
        self._process = subprocess.Popen(
            command, bufsize=0, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
        assert self._process.stdin is not None
        self.input = self._process.stdin
        self.is_connected = False
        threading.Thread(target=self._follow_progress, daemon=True).start()

    def _follow_progress(self) -> None:
        """FFmpeg reports progress only once its output is open."""
        assert self._process.stdout is not None
        with self._process.stdout as progress:
            for _ in progress:
                self.is_connected = True

    def close(self) -> None:
        """Ends the program. If that has crashed, this process ends too, so that its parent tells of it."""
        self.input.close()
        try:
            status = self._process.wait(TIMEOUT_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
            return
        if status < 0:
            sys.exit(f"ffmpeg: {described_status(status)}")


def described_status(status: int) -> str:
    """Says how a process ended. A negative status is the number of the signal that ended it."""
    if status < 0:
        return signal.strsignal(-status) or f"signal {-status}"
    return f"exit status {status}"


class _Silence:
    """A silent sound track, without which YouTube does not start a broadcast."""

    def __init__(self, container: av.container.OutputContainer) -> None:
        self._container = container
        self._stream = container.add_stream("aac", _SOUND_HERTZ)
        self._sample_count = 0

    def send_until(self, seconds: Fraction) -> None:
        """Keeps the sound ahead of a picture at this time, so that the muxer need not hold the picture back."""
        due = round(seconds * _SOUND_HERTZ)
        self._sample_count = max(self._sample_count, due - _SOUND_HERTZ)  # a long pause is not filled in
        while self._sample_count < due + _SOUND_LEAD_FRAMES * _SOUND_FRAME_SAMPLES:
            frame = av.AudioFrame.from_ndarray(np.zeros((2, _SOUND_FRAME_SAMPLES), np.float32), "fltp", "stereo")
            frame.sample_rate = _SOUND_HERTZ
            frame.time_base = Fraction(1, _SOUND_HERTZ)
            frame.pts = self._sample_count
            self._sample_count += _SOUND_FRAME_SAMPLES
            self._container.mux(self._stream.encode(frame))


class _Connection:
    """One connection to the receiver. Its encoder is new too, so it starts with a key frame."""

    def __init__(self, job: Job) -> None:
        self._relay = _Relay(job.address) if job.address.scheme == "srt" else None
        self._container = self._open(job)
        self._stream = self._add_video(job)
        self._silence = _Silence(self._container) if job.address.scheme.startswith("rtmp") else None
        self._job = job
        self._first_seconds: float | None = None
        self._last_pts = -_LEAST_STEP_TICKS
        self._key_frame_seconds = 0.0

    @property
    def is_connected(self) -> bool:
        return self._relay is None or self._relay.is_connected

    def connect(self) -> None:
        self._container.start_encoding()
        if self._job.address.scheme.startswith("rtsp"):
            _limit_send_buffers(_socket_bytes(self._job))

    def _open(self, job: Job) -> av.container.OutputContainer:
        if self._relay:
            return av.open(self._relay.input, "w", "nut", container_options={"flush_packets": "1"})
        muxer, options = _muxer_for(job)
        return av.open(job.address.reveal(), "w", muxer, container_options=options | tls.ffmpeg_options(job.address))

    def _add_video(self, job: Job) -> av.VideoStream:
        options = {
            "preset": "superfast",
            "tune": "zerolatency",
            "forced-idr": "1",
            "b": str(job.bits_per_second),
            "maxrate": str(job.bits_per_second),
            "bufsize": str(round(job.bits_per_second * max(_BUFFER_SECONDS, float(1 / job.rate)))),
            "x264-params": "repeat-headers=1",
        }
        stream = self._container.add_stream("libx264", job.rate, options)
        context = stream.codec_context
        context.width, context.height = job.size
        context.pix_fmt = "yuv420p"
        context.time_base = _TIME_BASE
        context.thread_type = "SLICE"  # frame threads hold frames back
        context.sample_aspect_ratio = job.pixel_aspect
        context.color_primaries = colour_tags.BT709
        context.color_trc = colour_tags.SRGB_TRANSFER
        context.colorspace = colour_tags.BT709
        context.color_range = ColorRange.MPEG
        return stream

    def send(self, picture: Pixels, seconds: float) -> None:
        if self._first_seconds is None:
            self._first_seconds = seconds
        frame = av.VideoFrame.from_numpy_buffer(picture, "yuv420p")
        self._last_pts = max(round((seconds - self._first_seconds) / _TIME_BASE), self._last_pts + _LEAST_STEP_TICKS)
        frame.pts = self._last_pts
        frame.time_base = _TIME_BASE
        if seconds >= self._key_frame_seconds + _KEY_FRAME_SECONDS:
            frame.pict_type = av.video.frame.PictureType.I
            self._key_frame_seconds = seconds
        if self._silence:
            self._silence.send_until(self._last_pts * _TIME_BASE)
        self._container.mux(self._stream.encode(frame))

    def close(self) -> None:
        with suppress(av.FFmpegError, OSError):
            self._container.close()
        if self._relay:
            self._relay.close()


def _muxer_for(job: Job) -> tuple[str, dict[str, str]]:
    """Returns FFmpeg's name for the container that the address calls for, and the options of both."""
    scheme = job.address.scheme
    microseconds = str(TIMEOUT_SECONDS * 10**6)
    if scheme.startswith("rtsp"):
        return "rtsp", {"rtsp_transport": "tcp", "timeout": microseconds}
    # Told a frame's length, a reader need not wait for the next frame to see where this one ends.
    mpegts = {"flush_packets": "1", "omit_video_pes_length": "0"}
    if scheme == "udp":
        return "mpegts", mpegts | {"pkt_size": str(_TS_DATAGRAM_BYTES)}
    tcp = {"rw_timeout": microseconds, "tcp_nodelay": "1", "send_buffer_size": str(_socket_bytes(job))}
    if scheme == "tcp":
        return "mpegts", mpegts | tcp | {"listen_timeout": str(_LISTENING_SECONDS * 1000)}
    return "flv", tcp | {"flush_packets": "1", "flvflags": "no_duration_filesize"}


def _socket_bytes(job: Job) -> int:
    """Returns the size for a socket's buffer. The system's own would queue up many seconds for a slow receiver."""
    return max(round(job.bits_per_second / 8 * _BUFFER_SECONDS), _LEAST_SOCKET_BYTES)


def _limit_send_buffers(size: int) -> None:
    """Sets the buffer of this process's one connection, where the system allows. RTSP has no option for that."""
    for descriptor in range(_MOST_DESCRIPTORS):
        with suppress(OSError):
            if stat.S_ISSOCK(os.fstat(descriptor).st_mode):
                with socket.socket(fileno=os.dup(descriptor)) as connection:
                    connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, size)


class _Sender:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._connection: _Connection | None = None
        self._failure = ""
        self._retry_time = 0.0

    def send(self, picture: Pixels, seconds: float) -> str:
        """Returns the answer for the parent."""
        start = time.perf_counter()
        if start < self._retry_time:
            return self._failure
        try:
            if self._connection is None:
                self._connection = _Connection(self._job)
                self._connection.connect()
                if time.perf_counter() > start + TIMEOUT_SECONDS:  # it has waited for a reader, and is stale
                    return CONNECTING
            self._connection.send(picture, seconds)
        except (av.FFmpegError, OSError) as error:
            self.close()
            self._failure = _reason_for(error)
            self._retry_time = time.perf_counter() + _RETRY_SECONDS
            return self._failure
        return SENT if self._connection.is_connected else CONNECTING

    def close(self) -> None:
        connection = self._connection
        self._connection = None
        if connection:
            connection.close()


def _reason_for(error: av.FFmpegError | OSError) -> str:
    """Returns the cause alone, as the error's full text holds the address."""
    if isinstance(error, BrokenPipeError) or not error.strerror:
        return "the receiver is not there"
    return error.strerror


def main() -> None:
    requests = sys.stdin.buffer
    with suppress(EOFError, BrokenPipeError):
        job: Job = pickle.load(requests)
        width, height = job.size
        sender = _Sender(job)
        try:
            while True:
                seconds = pickle.load(requests)
                picture = np.empty((height * 3 // 2, width), np.uint8)
                if requests.readinto(picture) < picture.size:  # type: ignore[union-attr]
                    return
                print(sender.send(picture, seconds), flush=True)
        finally:
            sender.close()
