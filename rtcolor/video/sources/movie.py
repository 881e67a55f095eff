"""Video files and network streams, through PyAV."""

import logging
import re
import time
from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer

from rtcolor.color.pixel_format import check_frame_size
from rtcolor.errors import DeviceError, InputError, naming
from rtcolor.files.text import require_file
from rtcolor.video.decoded import Unpacker
from rtcolor.video.frame import Audio, Frame
from rtcolor.video.names import is_url
from rtcolor.video.source import STALL_SECONDS, START_SECONDS, Request, Source

_log = logging.getLogger(__name__)
_STREAM_OPTIONS = {"analyzeduration": "500000", "fpsprobesize": "2"}


class MovieSource(Source):
    def __init__(self, name: str, request: Request) -> None:
        self._name, self._request = name, request
        self.name = re.sub(r"://[^/]*@", "://", name) if is_url(name) else name  # no passwords in messages
        self._container = self._open_stream() if is_url(name) else self._open_file(Path(name))
        try:
            self._describe()
        except InputError as error:
            self.close()
            raise InputError(f"{self.name}: {error}") from None
        self._unpacker = Unpacker(request)
        self._audio: deque[Audio] = deque()
        self._damaged = False
        self._frames = self._live_frames() if self.live else self._frames_with_audio()

    def _open_stream(self) -> InputContainer:
        options = _STREAM_OPTIONS | ({"rtsp_transport": "tcp"} if self._name.lower().startswith("rtsp") else {})
        try:
            return _open(self._name, options, (START_SECONDS, STALL_SECONDS))
        except av.error.ProtocolNotFoundError:
            raise InputError(f"{self.name}: unknown kind of address; try rtsp, http, tcp, udp or srt") from None
        except av.FFmpegError as error:
            raise DeviceError(f"{self.name}: cannot open the stream ({_reason(error)}); check the address") from None

    def _open_file(self, path: Path) -> InputContainer:
        require_file(path)
        # FFmpeg would take a colon for a protocol, and a percent sign in a picture's name for a numbered series.
        as_series = (
            re.search(r"%\d*d", str(path)) and path.suffix[1:].lower() in av.ContainerFormat("image2").extensions
        )
        try:
            return _open(f"file:{path}", {"pattern_type": "none"} if as_series else {})
        except av.FFmpegError as error:
            raise InputError(
                f"{path}: not a video or picture that can be read, or cut off before its index ({_reason(error)}); "
                "for raw frames give --size and --layout"
            ) from None

    def _describe(self) -> None:
        stream = self._container.streams.best("video")
        if not isinstance(stream, av.VideoStream) or stream.codec_context is None:
            raise InputError("it holds no video that can be decoded")
        if stream.disposition & av.stream.Disposition.attached_pic:
            raise InputError("it holds sound and a cover picture, but no video")
        if stream.codec_context.width:
            check_frame_size(stream.codec_context.width, stream.codec_context.height)
        self._stream = stream
        # What a server gives with a known length is a file, and is taken whole.
        self.live = is_url(self._name) and not (self._container.duration and self._name.startswith(("http", "file")))
        stream.codec_context.thread_type = "SLICE" if self.live else "AUTO"  # frame threads hold frames back
        self.fps = float(stream.average_rate or stream.guessed_rate or self._request.fps or 30)
        self.pixel_aspect = stream.sample_aspect_ratio or Fraction(1)
        if not self.live:
            self.start_time = Fraction(self._container.start_time or 0, av.time_base)
            self.time_base = stream.time_base or self.time_base
            self.frame_count = stream.frames or round((self._container.duration or 0) / av.time_base * self.fps) or None
            self.audio_streams = tuple(audio for audio in self._container.streams.audio if audio.codec_context)

    def read(self) -> Frame | None:
        with naming(self.name):
            return next(self._frames, None)

    def _decoded(self) -> Iterator[av.VideoFrame]:
        """A damaged packet costs its own frames, and no others."""
        for packet in self._container.demux(self._stream, *self.audio_streams):
            if packet.stream.type == "audio":
                self._audio.extend([Audio(packet)] if packet.size else [])
                continue
            self._damaged |= packet.is_corrupt
            try:
                yield from self._stream.decode(packet)
            except av.FFmpegError:
                self._damaged = True

    def _live_frames(self) -> Iterator[Frame]:
        try:
            for decoded in self._decoded():
                captured = time.perf_counter()
                frame = self._unpacker.unpack(decoded)
                frame.captured = captured
                yield frame
        except av.FFmpegError as error:
            raise DeviceError(f"{self.name}: the stream stopped ({_reason(error)})") from None
        raise DeviceError(f"{self.name}: the stream stopped")

    def _to_the_end(self) -> Iterator[av.VideoFrame]:
        try:
            yield from self._decoded()
        except av.FFmpegError as error:
            if is_url(self._name):
                raise DeviceError(f"{self.name}: the download stopped ({_reason(error)})") from None
            self._damaged = True
            yield from self._stream.decode(None)

    def _frames_with_audio(self) -> Iterator[Frame]:
        """One frame behind the decoder, as the next frame's time tells which audio belongs to this one."""
        held: Frame | None = None
        offset: Fraction | float = 0
        count, period = 0, self.period
        for decoded in self._to_the_end():
            frame = self._unpacker.unpack(decoded)
            guessed = held.time + period if held else Fraction(0)
            frame.time = guessed if decoded.pts is None else decoded.pts * self.time_base + offset
            if held and frame.time < held.time - 4 * period:  # the clock starts again, as where files were joined
                offset, frame.time = offset + guessed - frame.time, guessed
            frame.duration = decoded.duration * self.time_base or None
            self._damaged |= decoded.is_corrupt
            if held:
                while self._audio and self._audio[0].time + offset < frame.time:
                    held.audio.append(self._audio.popleft())
                yield held
            held, count = frame, count + 1
        if held is None:
            raise InputError("it holds no frame that can be decoded")
        held.audio.extend(self._audio)
        if self._damaged or self._ends_early(held, period):
            _log.warning("%s is cut off or damaged; what it holds was read, up to frame %d", self.name, count)
        yield held

    def _ends_early(self, last: Frame, period: Fraction) -> bool:
        """By the length that the header declares. Its count of frames is often wrong."""
        if self._stream.duration:
            declared = ((self._stream.start_time or 0) + self._stream.duration) * self.time_base
            reached = last.time + (last.duration or period)
        else:
            declared = Fraction(self._container.duration or 0, av.time_base)
            reached = max([last.time + (last.duration or period), *(audio.time for audio in last.audio)])
        return bool(declared - reached > max(4 * period, declared / 20))

    def reopen(self) -> Source:
        return MovieSource(self._name, self._request)

    def close(self) -> None:
        self._container.close()


def _open(name: str, options: dict[str, str], timeout: tuple[float, float] | None = None) -> InputContainer:
    # Before version 19, PyAV refuses a file whose tags are not UTF-8 unless told otherwise.
    lenient: dict[str, Any] = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
    container: InputContainer = av.open(name, container_options=options, timeout=timeout, **lenient)
    return container


def _reason(error: av.FFmpegError) -> str:
    return "it timed out" if isinstance(error, av.error.ExitError) else str(error.strerror)
