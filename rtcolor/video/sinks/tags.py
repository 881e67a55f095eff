"""Carries a video's tags and chapters into the output, as far as that can hold them."""

import re
from fractions import Fraction
from pathlib import Path

from av.container import Container, InputContainer, OutputContainer
from av.stream import Stream

from rtcolor.video.sinks.containers import MATROSKA, QUICKTIME

_ABOUT_THE_CODING = re.compile(
    r"(?i)(major_brand|minor_version|compatible_brands|encoder|software|duration|alpha_mode|vendor_id|bps|number_of_\w+"
    r"|_statistics_\w+)(-\w+)?"
)
"""The tags that describe the source's encoding, which a new encoding makes wrong."""
_MP4_KEYS = re.compile(
    r"(title|artist|album|album_artist|composer|date|comment|genre|copyright|description|synopsis|show|track|keywords"
    r"|creation_time|location|timecode|xmp)(-\w+)?"
)
"""These tags have boxes of their own in MP4."""
_AVI_KEYS = ("title", "artist", "album", "date", "comment", "genre", "copyright", "language", "track", "timecode")
"""These are all the tags that AVI holds."""
_LANGUAGE_SUFFIX = re.compile(r"-\w{3}$")
"""A key that ends so, such as `location-eng`, repeats another."""
_APPLE_LOCATION = "com.apple.quicktime.location.ISO6709"
_XMP_UUID = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
"""This marks the `uuid` box of an MP4 that holds XMP."""


def tags_of(holder: Container | Stream) -> dict[str, str]:
    """Returns the tags of a container or a stream, without those that a new encoding outdates."""
    tags = {}
    for key, text in holder.metadata.items():
        if _ABOUT_THE_CODING.fullmatch(key):
            continue
        if key.isupper():  # as Matroska writes them
            key = key.lower()
        tags[key] = text.encode(errors="replace").decode()
    return tags


def has_own_keys(original: InputContainer) -> bool:
    """Tells whether MP4 needs QuickTime's table of keys for these tags, as for a phone's make and model."""
    return not all(_MP4_KEYS.fullmatch(key) for key in tags_of(original))


def carry_tags(
    original: InputContainer, container: OutputContainer, video: Stream, suffix: str, start: Fraction
) -> list[str]:
    """Copies tags and chapters to the output and its video stream. Returns the names of what it cannot hold."""
    original_video = original.streams.best("video")
    assert original_video is not None
    tags = tags_of(original)
    video_tags = tags_of(original_video)
    if _APPLE_LOCATION in tags:
        tags.setdefault("location", tags[_APPLE_LOCATION])
    timecode = _timecode_of(original)
    if timecode:
        tags["timecode"] = timecode
        video_tags["timecode"] = timecode
    if suffix in QUICKTIME:
        tags.pop("xmp", None)  # `append_xmp` writes it
    container.metadata.update(tags)
    video.metadata.update(video_tags)

    if suffix in QUICKTIME or suffix in MATROSKA:
        _carry_chapters(original, container, start)
        return []
    held = _AVI_KEYS if suffix == ".avi" else ()
    lost = [key.replace("_", " ") for key in tags if key not in held and not _LANGUAGE_SUFFIX.search(key)]
    if original.chapters():
        lost.append("chapters")
    return lost


def _timecode_of(original: InputContainer) -> str | None:
    holders: list[Container | Stream] = [original, *original.streams]
    for holder in holders:
        if timecode := tags_of(holder).get("timecode"):
            return timecode
    return None


def _carry_chapters(original: InputContainer, container: OutputContainer, start: Fraction) -> None:
    chapters = original.chapters()
    for chapter in chapters:
        assert chapter["time_base"] is not None
        shift = round(start / chapter["time_base"])
        chapter["start"] = max(chapter["start"] - shift, 0)
        chapter["end"] = max(chapter["end"] - shift, 0)
    container.set_chapters(chapters)


def append_xmp(original: InputContainer, path: Path) -> None:
    """Adds XMP to a finished MP4, as FFmpeg reads that and does not write it. Its box may stand last in the file."""
    xmp = tags_of(original).get("xmp")
    if not xmp or path.suffix.lower() not in QUICKTIME:
        return
    box = b"uuid" + _XMP_UUID + xmp.encode()
    length = 4 + len(box)
    with path.open("ab") as file:
        file.write(length.to_bytes(4) + box)
