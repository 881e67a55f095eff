"""Carries a video's tags, chapters, subtitles and data tracks into the output, as far as that can hold them."""

import io
import re
from fractions import Fraction
from pathlib import Path
from typing import Any

import av

from rtcolor.video.frame import Packet

_QUICKTIME, _MATROSKA = (".mp4", ".m4v", ".mov"), (".mkv", ".webm")
_FORMATS = {".m4v": "mp4", ".mkv": "matroska", ".ts": "mpegts"}
_ABOUT_THE_CODING = re.compile(
    r"(?i)(major_brand|minor_version|compatible_brands|encoder|software|duration|alpha_mode|vendor_id|bps|number_of_\w+"
    r"|_statistics_\w+)(-\w+)?"
)
_MP4_KEYS = re.compile(
    r"(title|artist|album|album_artist|composer|date|comment|genre|copyright|description|synopsis|show|track|keywords"
    r"|creation_time|location|timecode|xmp)(-\w+)?"
)
_AVI_KEYS = ("title", "artist", "album", "date", "comment", "genre", "copyright", "language", "track", "timecode")
_APPLE_LOCATION = "com.apple.quicktime.location.ISO6709"
_XMP_BOX = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_TEXT_CODECS = ("mov_text", "subrip", "srt", "webvtt", "ass", "ssa", "text")
_SUBTITLES = dict.fromkeys(_QUICKTIME, "mov_text") | {".mkv": "subrip", ".webm": "webvtt"}
_PLAIN_STYLE = (
    b"[Script Info]\nScriptType: v4.00+\nPlayResX: 384\nPlayResY: 288\n[V4+ Styles]\n"
    b"Format: Name, Fontname, Fontsize, PrimaryColour, Alignment\nStyle: Default,Arial,16,&Hffffff,2\n"
)


def tags_of(holder: Any) -> dict[str, str]:
    """Of a container or a stream, without those that a new encoding outdates."""
    kept = {key: text for key, text in holder.metadata.items() if not _ABOUT_THE_CODING.fullmatch(key)}
    return {key.lower() if key.isupper() else key: text.encode(errors="replace").decode() for key, text in kept.items()}


def has_own_keys(original: Any) -> bool:
    """Whether MP4 needs QuickTime's table of keys, as for a phone's make and model."""
    return original is not None and not all(map(_MP4_KEYS.fullmatch, tags_of(original)))


def carry_tags(original: Any, container: Any, video: Any, suffix: str, start: Fraction) -> list[str]:
    """Returns the names of what had to go."""
    tags, own = tags_of(original), tags_of(original.streams.best("video"))
    if _APPLE_LOCATION in tags:
        tags.setdefault("location", tags[_APPLE_LOCATION])
    timecodes = (tags_of(it).get("timecode") for it in (original, *original.streams))
    if timecode := next(filter(None, timecodes), None):
        tags["timecode"] = own["timecode"] = timecode
    container.metadata.update({key: text for key, text in tags.items() if key != "xmp" or suffix not in _QUICKTIME})
    video.metadata.update(own)
    chapters = original.chapters()
    if suffix not in (*_QUICKTIME, *_MATROSKA):
        unheld = [key for key in tags if not (suffix == ".avi" and key in _AVI_KEYS) and not re.search(r"-\w{3}$", key)]
        return [key.replace("_", " ") for key in unheld] + ["chapters"] * bool(chapters)
    for chapter in chapters:
        shift = round(start / chapter["time_base"])
        chapter["start"], chapter["end"] = max(chapter["start"] - shift, 0), max(chapter["end"] - shift, 0)
    container.set_chapters(chapters)
    return []


def append_xmp(original: Any, path: Path) -> None:
    """FFmpeg reads an MP4's XMP and does not write it. Its box may stand last in the file."""
    if path.suffix.lower() in _QUICKTIME and (xmp := tags_of(original).get("xmp", "").encode()):
        with path.open("ab") as file:
            file.write((8 + len(_XMP_BOX) + len(xmp)).to_bytes(4) + b"uuid" + _XMP_BOX + xmp)


class CopiedTrack:
    """Subtitles or data. With `text`, each cue is put into that codec's form."""

    def __init__(self, container: Any, stream: Any, start: Fraction, text: tuple[str, str] | None = None) -> None:
        self._container, self._stream, self._start, self._text = container, stream, start, text
        self._last: int | None = None

    def write(self, carried: Packet) -> None:
        packet = carried.packet
        data = _cue(bytes(packet), *self._text) if self._text else bytes(packet)
        if not data or packet.pts is None:
            return
        pts = packet.pts - round(self._start / packet.time_base)
        end = pts + (packet.duration or 0)
        if end < 0:  # in the part that an edit list cuts off
            return
        copy = av.Packet(data)
        copy.pts = copy.dts = self._last = max(pts, 0 if self._last is None else self._last + 1)
        copy.duration, copy.time_base, copy.stream = max(end - copy.pts, 0), packet.time_base, self._stream
        copy.is_keyframe = True
        self._container.mux(copy)

    def flush(self) -> None:
        """Nothing is held back."""


def carry_track(container: Any, source: Any, suffix: str, start: Fraction, lost: list[str]) -> CopiedTrack | None:
    """Adds its name to `lost` if the container cannot hold it."""
    codec = source.codec_context.codec.canonical_name if source.codec_context else getattr(source, "name", None)
    if source.type == "data" and ("timecode" in source.metadata or source.discard == av.stream.Discard.all):
        return None  # the timecode and the chapters, which the muxer writes from their tags
    is_text, wanted = source.type == "subtitle" and codec in _TEXT_CODECS, _SUBTITLES.get(suffix)
    if is_text and wanted and codec != wanted and not (suffix == ".mkv" and codec != "mov_text"):
        stream, text = _new_subtitles(container, wanted), (str(codec), wanted)
    elif _can_copy(source, codec, suffix):
        stream, text = container.add_stream_from_template(source), None
    else:
        kinds = {"subtitle": "subtitles", "video": "a further picture track", "attachment": "attachments"}
        lost.append(kinds.get(source.type, f"{'an' if source.type == 'audio' else 'a'} {source.type} track"))
        return None
    stream.metadata.update(tags_of(source))
    stream.disposition = source.disposition
    return CopiedTrack(container, stream, start, text)


def _new_subtitles(container: Any, codec: str) -> Any:
    if codec != "mov_text":
        return container.add_mux_stream(codec)
    stream = container.add_stream(codec)  # its encoder makes the style that the track's header needs
    stream.codec_context.subtitle_header = _PLAIN_STYLE
    stream.time_base = stream.codec_context.time_base = Fraction(1, 1000)
    return stream


def _can_copy(source: Any, codec: str | None, suffix: str) -> bool:
    """By asking the muxer. Only an action camera's telemetry has a place in MP4 that FFmpeg knows."""
    if source.type in ("video", "audio") or suffix == ".avi" or (source.type == "data" and codec is None):
        return False
    if source.type == "data" and (suffix in _QUICKTIME) != ("mov" in source.container.format.name):
        return False
    if (source.type == "attachment" and suffix != ".mkv") or (codec in _TEXT_CODECS and suffix == ".ts"):
        return False
    try:
        with av.open(io.BytesIO(), "w", _FORMATS.get(suffix, suffix[1:])) as trial:
            trial.add_stream_from_template(source)
            trial.start_encoding()
    except (ValueError, av.FFmpegError):
        return False
    return True


def _cue(data: bytes, given: str, wanted: str) -> bytes:
    """Its words, without their style."""
    if given == "mov_text":
        data = data[2 : 2 + int.from_bytes(data[:2])]
    elif given in ("ass", "ssa"):
        data = re.sub(rb"\{[^}]*\}", b"", data.split(b",", 8)[-1]).replace(rb"\N", b"\n")
    if wanted != "mov_text" or not data:
        return data
    data = re.sub(rb"</?\w[^>]*>", b"", data)[: 2**16 - 1]
    return len(data).to_bytes(2) + data
