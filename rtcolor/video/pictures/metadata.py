"""A picture's EXIF, XMP and the like: collected, brought up to date, and given to Pillow to write."""

import re
import struct
from collections.abc import Mapping
from typing import Any

from PIL import ExifTags, PngImagePlugin

from rtcolor.video.frame import PictureMetadata
from rtcolor.video.pictures.exif import JPEG_PREFIX, as_tiff_tags, updated_exif

_SEGMENT_BYTES = 65_400
"""The most metadata that one JPEG segment holds, with room left for its name."""
_ROOM_BYTES = {"JPEG": _SEGMENT_BYTES, "BMP": 0, "PPM": 0}
"""The most EXIF, or XMP, that each format holds. Those that are not listed hold any amount."""
_APP13_MARKER = b"\xff\xed"
"""This starts the segment of a JPEG that holds IPTC."""
_NEW_XMP_VALUES = {"tiff:Orientation": "1", "exif:ColorSpace": "1", "photoshop:ICCProfile": "sRGB IEC61966-2.1"}
"""The XMP properties that describe a picture as upright sRGB."""
_APPENDED_XMP = rb"(?:hdrgm:\w+|HDRGainMap:\w+|G?Camera:(?:MotionPhoto|MicroVideo)\w*|G?Container:Directory)"
"""These properties point to a gain map or a motion clip after the end of the file that they came in."""


def metadata_of(info: Mapping[Any, Any], *, texts: Mapping[str, str] = {}, iptc: bytes = b"") -> PictureMetadata:
    """Collects the metadata in `info`, which has Pillow's keys."""
    exif = _as_bytes(info.get("exif")).removeprefix(JPEG_PREFIX)
    xmp = _as_bytes(info.get("xmp"))
    metadata = PictureMetadata(exif, xmp, iptc, dict(texts))
    if info.get("comment"):
        metadata.texts["Comment"] = _as_bytes(info["comment"]).decode(errors="replace")
    dpi = info.get("dpi")
    if isinstance(dpi, tuple) and all(1 < dots < 65_536 for dots in dpi):
        across, down = dpi
        metadata.dpi = float(across), float(down)
    if re.search(_APPENDED_XMP, xmp):
        metadata.unread.append("the gain map or motion clip")
    return metadata


def _as_bytes(value: object) -> bytes:
    if isinstance(value, str):
        return value.encode(errors="replace")
    return value if isinstance(value, bytes) else b""


def updated_xmp(xmp: bytes) -> bytes:
    """Makes XMP describe upright sRGB with nothing appended. A property may be an attribute or an element."""
    for name, value in _NEW_XMP_VALUES.items():
        old_value = rf"""(\b{name}\s*=\s*["']|<{name}>)[^"'<]*"""
        xmp = re.sub(old_value.encode(), rb"\g<1>" + value.encode(), xmp)
    attribute = rb"""\s%s\s*=\s*(?P<quote>["']).*?(?P=quote)""" % _APPENDED_XMP
    element = rb"<(?P<name>%s)\b.*?</(?P=name)>" % _APPENDED_XMP
    return re.sub(attribute + b"|" + element, b"", xmp, flags=re.DOTALL)


def save_options(metadata: PictureMetadata, format: str, size: tuple[int, int]) -> tuple[dict[str, Any], list[str]]:
    """Returns the options with which Pillow's `save` writes this metadata, and the names of what it cannot write."""
    options: dict[str, Any] = {}
    lost = list(metadata.unread)
    if metadata.dpi:
        options["dpi"] = metadata.dpi

    try:
        exif = updated_exif(metadata.exif, size) if metadata.exif else b""
    except struct.error:
        exif = b""
        lost.append("EXIF, which is damaged")
    xmp = updated_xmp(metadata.xmp)
    room = _ROOM_BYTES.get(format, 2**31)
    if len(exif) > room:
        lost.append("EXIF")
    elif exif:
        options["exif"] = JPEG_PREFIX + exif
    if len(xmp) > room:
        lost.append("XMP")
    elif xmp:
        options["xmp"] = xmp

    unwritten_texts = dict(metadata.texts)
    if format == "TIFF" and (exif or xmp):
        options |= _tiff_options(exif, xmp)
    elif format == "PNG":
        options["pnginfo"] = _png_chunks(metadata.texts, xmp)
        unwritten_texts.clear()
    elif format == "JPEG":
        options["comment"] = unwritten_texts.pop("Comment", "").encode()[:_SEGMENT_BYTES]
        options["extra"] = _iptc_segment(metadata.iptc)
    if metadata.iptc and format != "JPEG":
        lost.append("IPTC")
    if unwritten_texts:
        lost.append("text notes")
    return options, lost


def _tiff_options(exif: bytes, xmp: bytes) -> dict[str, Any]:
    tags = as_tiff_tags(exif)
    if xmp:
        tags[ExifTags.Base.XMLPacket] = xmp
    return {"exif": tags, "compression": None}  # libtiff, which compresses, writes no nested directory


def _png_chunks(texts: Mapping[str, str], xmp: bytes) -> PngImagePlugin.PngInfo:
    chunks = PngImagePlugin.PngInfo()
    for key, text in texts.items():
        chunks.add_itxt(key, text)
    if xmp:
        chunks.add_itxt("XML:com.adobe.xmp", xmp.decode(errors="replace"))
    return chunks


def _iptc_segment(iptc: bytes) -> bytes:
    if not iptc:
        return b""
    length = 2 + len(iptc)
    return _APP13_MARKER + length.to_bytes(2) + iptc
