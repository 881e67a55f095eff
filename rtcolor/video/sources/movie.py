"""Video files and network streams, through PyAV."""

import logging
import re
import time
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer

from rtcolor.color.pixel_format import check_frame_size
from rtcolor.errors import DeviceError, InputError, naming
from rtcolor.files.text import first_bytes, require_file
from rtcolor.video.decoded import Unpacker
from rtcolor.video.frame import Frame, Packet
from rtcolor.video.names import is_url
from rtcolor.video.source import STALL_SECONDS, START_SECONDS, Request, Source
from rtcolor.video.sources.deinterlace import Deinterlacer, Timed

_log = logging.getLogger(__name__)
_NO_TIMESTAMPS = 0x80  # AVFMT_NOTIMESTAMPS
_SIDE_DATA = {"SPHERICAL": "the 360° projection", "STEREO3D": "the stereoscopic layout"}
_STREAM_OPTIONS = {"analyzeduration": "500000", "fpsprobesize": "2"}


class MovieSource(Source):
    def __init__(self, name: str, request: Request) -> None:
        self._name, self._request = name, request
        self.name = re.sub(r"://[^/]*@", "://", name) if is_url(name) else name  # no passwords in messages
        self._container = self._open_stream() if is_url(name) else self._open_file(Path(name))
        self._packets: list[Packet] = []
        self._clock_offset = Fraction(0)
        self._damaged = False
        try:
            with naming(self.name):
                self._choose_stream()
                self._describe(None if self.live else self._look_ahead())
        except BaseException:
            self.close()
            raise
        self._unpacker = Unpacker(request, self._stream.codec_context.name)
        self._frames = self._live_frames() if self.live else self._frames_with_packets()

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
        is_quicktime = first_bytes(path)[4:8] == b"ftyp"  # or MP4. PyAV warns of an option that a demuxer lacks
        options = {"pattern_type": "none"} if as_series else {"export_xmp": "1"} if is_quicktime else {}
        try:
            return _open(f"file:{path}", options)
        except av.FFmpegError as error:
            raise InputError(
                f"{path}: not a video or picture that can be read, or cut off before its index ({_reason(error)}); "
                "for raw frames give --size and --layout"
            ) from None

    def _choose_stream(self) -> None:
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
        self._decoder = _decoder_of(stream)
        self.tracks = () if self.live else tuple(it for it in self._container.streams if it.index != stream.index)

    def _look_ahead(self) -> av.VideoFrame | None:
        """The first frame, which may know more than the header."""
        self._coded = self._to_the_end()
        if first := next(self._coded, None):
            self._coded = chain([first], self._coded)
            self.unread_tags = [name for kind, name in _SIDE_DATA.items() if first.side_data.get(kind) is not None]
        return first

    def _describe(self, first: av.VideoFrame | None) -> None:
        stream = self._stream
        # A bare stream, such as H.264 with no container, has no clock, and FFmpeg reports 25 fps for it.
        self._is_bare = bool(self._container.format.flags & _NO_TIMESTAMPS)
        own_rate = (self._request.fps or stream.guessed_rate) if self._is_bare else stream.average_rate
        own_rate = None if self._container.format.name == "dv" else own_rate  # it gives its clock's rate
        self.fps = float(own_rate or stream.guessed_rate or self._request.fps or 30)
        self._coded_period = self.period
        self._deinterlacer = Deinterlacer(stream.codec_context, first)
        self.fps *= self._deinterlacer.frames_from_each
        self.pixel_aspect = stream.sample_aspect_ratio or Fraction(1)
        if not self.live:
            self.container = container = self._container
            self.start_time = Fraction(max(container.start_time or 0, 0), av.time_base)
            self.time_base = (
                self.period
                if self._is_bare
                else (stream.time_base or self.time_base) / self._deinterlacer.frames_from_each
            )
            seconds = (container.duration or 0) / av.time_base
            self.frame_count = round(seconds * self.fps) if seconds else stream.frames or None
            self.frame_count = 1 if stream.frames == 1 else self.frame_count

    def read(self) -> Frame | None:
        with naming(self.name):
            return next(self._frames, None)

    def _decoded(self) -> Iterator[av.VideoFrame]:
        """A damaged packet costs its own frames, and no others."""
        carried = (it for it in self.tracks if it.type in ("audio", "subtitle", "data"))
        for packet in self._container.demux(self._stream, *carried):
            if packet.stream.type != "video":
                self._packets.extend([Packet(packet)] if packet.size else [])
                continue
            self._damaged |= packet.is_corrupt
            try:
                yield from self._decoder.decode(packet)
            except av.FFmpegError:
                self._damaged = True

    def _timed(self, frames: Iterator[av.VideoFrame]) -> Iterator[Timed]:
        last: Fraction | None = None
        period, avi_delay = self._coded_period, None
        for decoded in frames:
            ticks = None if self._is_bare else decoded.pts
            if self._container.format.name == "avi":
                # It stores no time of presentation. A frame's is that of decoding, less the delay for B-frames.
                if avi_delay is None and decoded.dts is not None:
                    avi_delay = decoded.dts - (self._stream.start_time or 0) if self._decoder.has_b_frames else 0
                ticks = None if decoded.dts is None else decoded.dts - (avi_delay or 0)
            guessed = Fraction(0) if last is None else last + period
            time_base = self._stream.time_base or self.time_base
            now = guessed if ticks is None else ticks * time_base - self.start_time + self._clock_offset
            if last is not None and now < last - 4 * period:  # the clock starts again, as where files were joined
                self._clock_offset, now = self._clock_offset + guessed - now, guessed
            self._damaged |= decoded.is_corrupt
            last = now
            yield Timed(decoded, now, None if self._is_bare else decoded.duration * time_base or None)

    def _live_frames(self) -> Iterator[Frame]:
        try:
            for decoded, _, _ in self._deinterlacer.frames(self._timed(self._decoded())):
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
            yield from self._decoder.decode(None)

    def _frames_with_packets(self) -> Iterator[Frame]:
        """One frame behind the decoder, as the next frame's time tells which packets belong to this one."""
        held: Frame | None = None
        count, period = 0, self.period
        for decoded, now, duration in self._deinterlacer.frames(self._timed(self._coded)):
            frame = self._unpacker.unpack(decoded)
            frame.time, frame.duration = now, duration
            if held:
                until = now + self.start_time - self._clock_offset
                while self._packets and self._packets[0].time < until:
                    held.packets.append(self._packets.pop(0))
                yield held
            held, count = frame, count + 1
        if held is None:
            raise InputError("it holds no frame that can be decoded")
        held.packets.extend(self._packets)
        if self._damaged or self._ends_early(held, period):
            _log.warning("%s is cut off or damaged; what it holds was read, up to frame %d", self.name, count)
        yield held

    def _ends_early(self, last: Frame, period: Fraction) -> bool:
        """By the length that the header declares. Its count of frames is often wrong."""
        if self._is_bare:
            return False
        if self._stream.duration:
            ticks = (self._stream.start_time or 0) + self._stream.duration
            declared = ticks * (self._stream.time_base or self.time_base) - self.start_time
            reached = last.time + (last.duration or period)
        else:
            declared = Fraction(self._container.duration or 0, av.time_base)
            # Matroska counts its length from 0, and others from their start.
            ends = [last.time + (last.duration or period) + self.start_time, *(it.time for it in last.packets)]
            reached = max(ends)
        return bool(declared - reached > max(4 * period, declared / 20))

    def reopen(self) -> Source:
        return MovieSource(self._name, self._request)

    def close(self) -> None:
        self._container.close()


def _decoder_of(stream: av.VideoStream) -> Any:
    """FFmpeg's own decoders of VP8 and VP9 pass over WebM's alpha."""
    context = stream.codec_context
    name = {"vp8": "libvpx", "vp9": "libvpx-vp9"}.get(context.name)
    if not (name and "alpha_mode" in map(str.lower, stream.metadata)):
        return context
    decoder = av.CodecContext.create(name, "r")
    for tag in "color_primaries", "color_trc", "colorspace", "color_range":
        setattr(decoder, tag, getattr(context, tag))
    return decoder


def _open(name: str, options: dict[str, str], timeout: tuple[float, float] | None = None) -> InputContainer:
    # Before version 19, PyAV refuses a file whose tags are not UTF-8 unless told otherwise.
    lenient: dict[str, Any] = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
    container: InputContainer = av.open(name, container_options=options, timeout=timeout, **lenient)
    return container


def _reason(error: av.FFmpegError) -> str:
    return "it timed out" if isinstance(error, av.error.ExitError) else str(error.strerror)
