"""Video files, through PyAV.

A frame passes through a chain of generators: it is decoded, timed, deinterlaced, and unpacked.
"""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer

from rtcolor import timeline
from rtcolor.color.pixel_format import BAYER_LAYOUTS, check_frame_size
from rtcolor.errors import DeviceError, InputError, naming
from rtcolor.video.decoding.decoded import Unpacker
from rtcolor.video.decoding.mjpg import jpeg_options
from rtcolor.video.frame import Frame, Packet
from rtcolor.video.source import Request, Source
from rtcolor.video.sources.avi import with_presentation_times
from rtcolor.video.sources.deinterlace import Deinterlacer, Timed
from rtcolor.video.sources.opening import open_file, reason_for

_log = logging.getLogger(__name__)
_NO_TIMESTAMPS = 0x80
"""This is FFmpeg's AVFMT_NOTIMESTAMPS, a flag of a container's format."""
_UNREAD_SIDE_DATA = {"SPHERICAL": "the 360° projection", "STEREO3D": "the stereoscopic layout"}
"""What a frame may say of itself that no output can have."""
_ALPHA_DECODERS = {"vp8": "libvpx", "vp9": "libvpx-vp9"}
"""These decoders read WebM's alpha, which FFmpeg's own pass over."""
_RESTART_FRAMES = 4
"""Threshold: a clock that goes back by more than this many frames has started again, as where files were joined."""
_MISSING_FRAMES = 4
"""Threshold: a file counts as cut off only if it ends more than this many frames before its declared length."""
_MISSING_SHARE = Fraction(1, 20)
"""Threshold: to count as cut off, a file must also lack more than this share of its declared length."""


def open_movie(name: str, request: Request) -> Source:
    return MovieSource(name, open_file(Path(name)), request, partial(open_movie, name, request))


class MovieSource(Source):
    """Gives every frame at its own time, with the packets of the other tracks. It closes the container."""

    is_download = False
    """Whether a failed read is the network's fault, and not the file's."""
    connection: Any = None
    """What the container reads from, if that is to be closed with it."""

    def __init__(
        self,
        name: str,
        container: InputContainer,
        request: Request,
        reopen: Callable[[], Source],
        *,
        is_piped: bool = False,
    ) -> None:
        self.name = name
        self._is_piped = is_piped
        self._container = container
        self._request = request
        self._reopen = reopen
        self._packets: list[Packet] = []
        """The packets of other tracks that have been read, and belong to no frame yet."""
        self._clock_offset = Fraction(0)
        """The seconds that are added to the file's times, once its clock has started again."""
        self._damaged = False
        try:
            with naming(self.name):
                self._choose_stream()
                self._frames = self._start()
        except BaseException:
            self.close()
            raise

    def read(self) -> Frame | None:
        with naming(self.name):
            return next(self._frames, None)

    def reopen(self) -> Source:
        return self._reopen()

    def close(self) -> None:
        self._frames = iter(())  # the generators refer to this source, and would keep its decoder's memory in a cycle
        self._container.close()
        if self.connection:
            self.connection.close()

    # Starting

    def _choose_stream(self) -> None:
        stream = self._container.streams.best("video")
        if not isinstance(stream, av.VideoStream) or stream.codec_context is None:
            raise InputError("it holds no video that can be decoded")
        if stream.disposition & av.stream.Disposition.attached_pic:
            raise InputError("it holds sound and a cover picture, but no video")
        codec = stream.codec_context
        if codec.name == "fits":
            raise InputError("FITS is not read; save it as a 16-bit TIFF or PNG, and for a mosaic give --layout")
        if codec.pix_fmt and codec.pix_fmt.startswith("bayer_") and self._request.layout not in BAYER_LAYOUTS:
            layout = codec.pix_fmt.removeprefix("bayer_")[:4]
            raise InputError(
                f"this {self._container.format.name.upper()} video holds a sensor's raw mosaic; "
                f"give --layout {layout}, and --bits if its samples use fewer than they have"
            )
        if codec.width:
            check_frame_size(codec.width, codec.height)
        self._stream = stream
        # A bare stream, such as H.264 with no container, has no clock.
        self._is_bare = bool(self._container.format.flags & _NO_TIMESTAMPS)
        codec.thread_type = "SLICE" if self._may_be_live else "AUTO"  # frame threads hold frames back
        if codec.name == "mjpeg":
            codec.options = jpeg_options()
        self._decoder = _decoder_of(stream)
        self._unpacker = Unpacker(self._request, codec.name)

    @property
    def _may_be_live(self) -> bool:
        """Whether frames may come as they are made. A whole file that is piped in has its length in its header."""
        return self.live or (self._is_piped and not self._container.duration)

    def _start(self) -> Iterator[Frame]:
        self.tracks = tuple(track for track in self._container.streams if track.index != self._stream.index)
        decoded = self._decoded_to_the_end()
        if self._container.format.name == "avi":
            decoded = with_presentation_times(decoded, self._stream)
        first = next(decoded, None)  # it may know more than the header
        if first is not None:
            decoded = chain([first], decoded)
            self.unread_tags = [
                name for kind, name in _UNREAD_SIDE_DATA.items() if first.side_data.get(kind) is not None
            ]
        self._describe_pictures(first)
        self._describe_file()
        return self._checked(self._with_packets(self._unpacked(decoded)))

    def _describe_pictures(self, first: av.VideoFrame | None) -> None:
        self.fps = self._coded_fps()
        self._coded_period = self.period
        """The seconds from frame to frame before deinterlacing."""
        self._deinterlacer = Deinterlacer(self._stream.codec_context, first)
        self.fps *= self._deinterlacer.frames_from_each
        self.pixel_aspect = self._stream.sample_aspect_ratio or Fraction(1)

    def _coded_fps(self) -> float:
        stream = self._stream
        if self._container.format.name == "dv":  # its average is the rate of its clock
            rates = [stream.guessed_rate, self._request.fps]
        elif self._is_bare:  # FFmpeg reports an average of 25 fps for it
            rates = [self._request.fps, stream.guessed_rate]
        else:
            rates = [stream.average_rate, stream.guessed_rate, self._request.fps]
        return next((float(rate) for rate in rates if rate), 30.0)

    def _describe_file(self) -> None:
        self.container = self._container
        self.start_time = Fraction(max(self._container.start_time or 0, 0), av.time_base)
        if self._is_bare:
            self.time_base = self.period
        else:
            self.time_base = self._tick_seconds / self._deinterlacer.frames_from_each
        if self._stream.frames == 1:
            self.frame_count = 1
        elif self._container.duration:
            self.frame_count = round(self._container.duration / av.time_base * self.fps)
        else:
            self.frame_count = self._stream.frames or None

    @property
    def _tick_seconds(self) -> Fraction:
        """The unit of the video stream's own timestamps."""
        return self._stream.time_base or self.time_base

    # Decoding

    def _demuxed(self) -> Iterator[Any]:
        return self._container.demux(self._stream, *self._carried_tracks())

    def _carried_tracks(self) -> list[Any]:
        return [track for track in self.tracks if track.type in ("audio", "subtitle", "data")]

    def _decoded(self) -> Iterator[av.VideoFrame]:
        """Decodes the video, and puts the packets of other tracks aside."""
        for packet in self._demuxed():
            if packet.stream.type != "video":
                if packet.size:
                    self._packets.append(Packet(packet))
                continue
            self._damaged |= packet.is_corrupt
            try:
                with timeline.span("decode"):
                    pictures = self._decoder.decode(packet)
            except av.FFmpegError:  # a damaged packet costs its own frames, and no others
                self._damaged = True
                continue
            yield from pictures

    def _decoded_to_the_end(self) -> Iterator[av.VideoFrame]:
        """Decodes a file as far as it can be read."""
        try:
            yield from self._decoded()
        except av.FFmpegError as error:
            if self.is_download:
                raise DeviceError(f"{self.name}: the download stopped ({reason_for(error)})") from None
            self._damaged = True
            yield from self._decoder.decode(None)

    # Timing

    def _timed(self, frames: Iterator[av.VideoFrame]) -> Iterator[Timed]:
        """Gives each frame its seconds from the start."""
        last: Fraction | None = None
        for decoded in frames:
            expected = Fraction(0) if last is None else last + self._coded_period
            ticks = None if self._is_bare else decoded.pts
            now = expected if ticks is None else ticks * self._tick_seconds - self.start_time + self._clock_offset
            if last is not None and now < last - _RESTART_FRAMES * self._coded_period:
                self._clock_offset += expected - now
                now = expected
            last = now
            self._damaged |= decoded.is_corrupt
            duration = None
            if decoded.duration and not self._is_bare:
                duration = decoded.duration * self._tick_seconds
            yield Timed(decoded, now, duration)

    # Frames

    def _unpacked(self, decoded: Iterator[av.VideoFrame]) -> Iterator[Frame]:
        for timed in self._deinterlacer.frames(self._timed(decoded)):
            frame = self._unpacker.unpack(timed.picture)
            frame.time = timed.time
            frame.duration = timed.duration
            yield frame

    def _with_packets(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        """With other tracks, this runs a frame behind, as the next one's time tells which packets go with it."""
        if not self._carried_tracks():
            yield from frames
            return
        held: Frame | None = None
        for frame in frames:
            if held:
                time_in_file = frame.time + self.start_time - self._clock_offset
                while self._packets and self._packets[0].time < time_in_file:
                    held.packets.append(self._packets.pop(0))
                yield held
            held = frame
        if held:
            held.packets.extend(self._packets)
            yield held

    def _checked(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        """Passes the frames on, and at their end says whether any are missing."""
        count = 0
        last: Frame | None = None
        for frame in frames:
            count += 1
            last = replace(frame)  # a copy, as the feed moves a frame's time for each repeat
            yield frame
        if last is None:
            raise InputError("it holds no frame that can be decoded")
        if self._damaged or self._ends_early(last):
            _log.warning("%s is cut off or damaged; what it holds was read, up to frame %d", self.name, count)

    def _ends_early(self, last: Frame) -> bool:
        """Compares the last frame's time with the length in the header, whose count of frames is often wrong."""
        if self._is_bare:
            return False
        reached = last.time + (last.duration or self.period)
        if self._stream.duration:
            end_ticks = (self._stream.start_time or 0) + self._stream.duration
            declared = end_ticks * self._tick_seconds - self.start_time
        else:
            # Matroska counts its length from 0, and others from their start.
            declared = Fraction(self._container.duration or 0, av.time_base)
            reached = max([reached + self.start_time, *(packet.time for packet in last.packets)])
        return bool(declared - reached > max(_MISSING_FRAMES * self.period, _MISSING_SHARE * declared))


def _decoder_of(stream: av.VideoStream) -> av.VideoCodecContext:
    """Returns the stream's own decoder, unless it takes another to read its alpha."""
    own = stream.codec_context
    has_alpha = any(key.lower() == "alpha_mode" for key in stream.metadata)
    if not has_alpha or own.name not in _ALPHA_DECODERS:
        return own
    decoder = av.CodecContext.create(_ALPHA_DECODERS[own.name], "r")
    assert isinstance(decoder, av.VideoCodecContext)
    decoder.color_primaries = own.color_primaries
    decoder.color_trc = own.color_trc
    decoder.colorspace = own.colorspace
    decoder.color_range = own.color_range
    return decoder
