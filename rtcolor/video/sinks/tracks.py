"""Carries a video's subtitles, data tracks and attachments into the output, as far as that can hold them."""

import io
import re
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any, Protocol

import av
from av.container import OutputContainer
from av.stream import Discard, Stream

from rtcolor.video.frame import Packet
from rtcolor.video.sinks.containers import QUICKTIME
from rtcolor.video.sinks.tags import tags_of

_MUXERS = {".m4v": "mp4", ".mkv": "matroska", ".ts": "mpegts"}
"""FFmpeg's names for the containers that it does not call by their suffix."""
_TEXT_CODECS = ("mov_text", "subrip", "srt", "webvtt", "ass", "ssa", "text")
"""Subtitles in these codecs are text, and so can be put into another."""
_SUBTITLE_CODECS = dict.fromkeys(QUICKTIME, "mov_text") | {".mkv": "subrip", ".webm": "webvtt"}
"""The codec that each container takes text in."""
_PLAIN_STYLE = (
    b"[Script Info]\nScriptType: v4.00+\nPlayResX: 384\nPlayResY: 288\n[V4+ Styles]\n"
    b"Format: Name, Fontname, Fontsize, PrimaryColour, Alignment\nStyle: Default,Arial,16,&Hffffff,2\n"
)
_TRACK_NAMES = {
    "subtitle": "subtitles",
    "video": "a further picture track",
    "audio": "an audio track",
    "attachment": "attachments",
}
"""What a warning calls a track that is lost."""


class Track(Protocol):
    """A track of the output that runs beside the video."""

    def write(self, carried: Packet, /) -> None:
        """Takes one of the source's packets."""

    def flush(self) -> None:
        """Writes what is held back, at the end."""


class CopiedTrack:
    """Subtitles or data. If there is a `convert`, each packet's bytes pass through it."""

    def __init__(
        self, container: OutputContainer, stream: Stream, start: Fraction, convert: Callable[[bytes], bytes] | None
    ) -> None:
        self._container = container
        self._stream = stream
        self._start = start
        self._convert = convert
        self._earliest_pts = 0

    def write(self, carried: Packet) -> None:
        packet = carried.packet
        data = bytes(packet)
        if self._convert:
            data = self._convert(data)
        if not data or packet.pts is None:
            return
        pts = packet.pts - round(self._start / packet.time_base)
        end = pts + (packet.duration or 0)
        if end < 0:  # it lies in the part that an edit list cuts off
            return
        pts = max(pts, self._earliest_pts)
        self._earliest_pts = pts + 1
        copy = av.Packet(data)
        copy.pts = pts
        copy.dts = pts
        copy.duration = max(end - pts, 0)
        copy.time_base = packet.time_base
        copy.stream = self._stream
        copy.is_keyframe = True
        self._container.mux(copy)

    def flush(self) -> None:
        """Does nothing, as nothing is held back."""


def carry_track(
    container: OutputContainer, source: Stream, suffix: str, start: Fraction, lost: list[str]
) -> CopiedTrack | None:
    """Adds a track for `source`, timed from `start`; or adds its name to `lost`, if the container cannot hold it."""
    if source.type == "data" and ("timecode" in source.metadata or source.discard == Discard.all):
        return None  # these are the timecode and the chapters, which the muxer writes from their tags
    codec = _codec_of(source)
    if source.type == "subtitle" and codec is not None and _must_convert(codec, suffix):
        stream = _add_subtitles(container, _SUBTITLE_CODECS[suffix])
        convert = partial(_converted_cue, given=codec, wanted=_SUBTITLE_CODECS[suffix])
    elif _can_copy(source, codec, suffix):
        stream = container.add_stream_from_template(source)
        convert = None
    else:
        lost.append(_TRACK_NAMES.get(source.type, f"a {source.type} track"))
        return None
    stream.metadata.update(tags_of(source))
    stream.disposition = source.disposition
    return CopiedTrack(container, stream, start, convert)


def _codec_of(source: Stream) -> str | None:
    if source.codec_context:
        return source.codec_context.codec.canonical_name
    if isinstance(source, av.stream.DataStream):  # which has no decoder, and so names its codec itself
        return source.name
    return None


def _must_convert(codec: str, suffix: str) -> bool:
    """Tells whether subtitles are text that the container holds only in another codec."""
    if codec not in _TEXT_CODECS or suffix not in _SUBTITLE_CODECS:
        return False
    if suffix == ".mkv":  # which takes all the others as they are
        return codec == "mov_text"
    return codec != _SUBTITLE_CODECS[suffix]


def _add_subtitles(container: OutputContainer, codec: str) -> Stream:
    if codec != "mov_text":
        return container.add_mux_stream(codec)
    stream = container.add_stream(codec)  # its encoder makes the style that the track's header needs
    context: Any = stream.codec_context
    context.subtitle_header = _PLAIN_STYLE
    millisecond = Fraction(1, 1000)
    stream.time_base = millisecond
    context.time_base = millisecond
    return stream


def _can_copy(source: Stream, codec: str | None, suffix: str) -> bool:
    if source.type in ("video", "audio") or suffix == ".avi":
        return False
    if source.type == "data":
        # Only an action camera's telemetry has a place in MP4 that FFmpeg knows.
        from_quicktime = "mov" in source.container.format.name
        to_quicktime = suffix in QUICKTIME
        if codec is None or from_quicktime != to_quicktime:
            return False
    if source.type == "attachment" and suffix != ".mkv":
        return False
    if codec in _TEXT_CODECS and suffix == ".ts":
        return False
    return _muxer_takes(source, suffix)


def _muxer_takes(source: Stream, suffix: str) -> bool:
    """Tells whether the container can hold this stream, by starting a trial file in memory."""
    try:
        with av.open(io.BytesIO(), "w", _MUXERS.get(suffix, suffix[1:])) as trial:
            trial.add_stream_from_template(source)
            trial.start_encoding()
    except (ValueError, av.FFmpegError):
        return False
    return True


def _converted_cue(cue: bytes, given: str, wanted: str) -> bytes:
    """Puts a cue's words, without their style, into the form of another codec."""
    words = _words_of(cue, given)
    if wanted != "mov_text" or not words:
        return words
    words = re.sub(rb"</?\w[^>]*>", b"", words)[: 2**16 - 1]
    return len(words).to_bytes(2) + words


def _words_of(cue: bytes, codec: str) -> bytes:
    if codec == "mov_text":  # a length, the words, and then their style
        length = int.from_bytes(cue[:2])
        return cue[2 : 2 + length]
    if codec in ("ass", "ssa"):  # eight fields, and then the words, with their style in braces
        text = cue.split(b",", 8)[-1]
        return re.sub(rb"\{[^}]*\}", b"", text).replace(rb"\N", b"\n")
    return cue
