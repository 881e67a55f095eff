"""A picture's EXIF, XMP and the like: read, brought up to date, and given to Pillow to write."""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from PIL import ExifTags, Image, PngImagePlugin

from rtcolor.video.frame import PictureMetadata

ORIENTATION = ExifTags.Base.Orientation
_EXIF, _GPS, _INTEROP = ExifTags.IFD.Exif, ExifTags.IFD.GPSInfo, ExifTags.IFD.Interop
_COLOUR_SPACE, _WIDTH, _HEIGHT, _INTEROP_INDEX = 0xA001, 0xA002, 0xA003, 1
_DESCRIPTIVE = "ImageDescription Make Model XResolution YResolution ResolutionUnit Software DateTime Artist Copyright"
_SHORT, _LONG = 3, 4
_HEAD = b"Exif\0\0"
_SEGMENT_BYTES = 65_400  # what one of JPEG's segments holds, with room for its name
_OUTDATED_XMP = {"tiff:Orientation": "1", "exif:ColorSpace": "1", "photoshop:ICCProfile": "sRGB IEC61966-2.1"}
# These point to a gain map or a motion clip after the end of the file that they came in.
_APPENDED_XMP = rb"(?:hdrgm:\w+|HDRGainMap:\w+|G?Camera:(?:MotionPhoto|MicroVideo)\w*|G?Container:Directory)"


def metadata_of(info: dict[str, Any]) -> PictureMetadata:
    exif, xmp = (_as_bytes(info.get(key, b"")) for key in ("exif", "xmp"))
    texts = info.get("texts", {}) | (
        {"Comment": _as_bytes(info["comment"]).decode(errors="replace")} if info.get("comment") else {}
    )
    unread = info.get("unread", []) + ["the gain map or motion clip"] * bool(re.search(_APPENDED_XMP, xmp))
    dpi = tuple(map(float, info["dpi"])) if all(1 < it < 65_536 for it in info.get("dpi", [0])) else None
    return PictureMetadata(exif.removeprefix(_HEAD), xmp, info.get("iptc", b""), texts, dpi, unread)  # type: ignore[arg-type]


def _as_bytes(value: object) -> bytes:
    return value.encode(errors="replace") if isinstance(value, str) else value if isinstance(value, bytes) else b""


def other_chunks(data: bytes, image: Image.Image) -> dict[str, Any]:
    """What Pillow reads and leaves out of `info`, or does not read."""
    found: dict[str, Any] = {}
    if image.format == "AVIF" and (at := data.find(b"colrnclx", 0, 2**16)) >= 0:
        found["cicp"] = data[at + 9], data[at + 11]
    if isinstance(image, PngImagePlugin.PngImageFile):
        if (at := data.find(b"\0\0\0\4cICP", 0, data.find(b"IDAT"))) >= 0:
            found["cicp"] = data[at + 8], data[at + 9]
        found["texts"] = {key: text for key, text in image.text.items() if not key.startswith(("XML:", "Raw profile"))}
    found["iptc"] = next((body for name, body in getattr(image, "applist", ()) if name == "APP13"), b"")
    return found


def exif_of_tiff(data: bytes) -> bytes:
    """Of a TIFF or a raw file, whose first directory also describes its own samples."""
    whole, kept = Image.Exif(), Image.Exif()
    whole.load(data)
    kept.update({tag: _as_stored(whole[tag]) for name in _DESCRIPTIVE.split() if (tag := ExifTags.Base[name]) in whole})
    for directory in _EXIF, _GPS:
        # A maker's notes point into the file that they came from.
        tags = {
            tag: _as_stored(it)
            for tag, it in whole.get_ifd(directory).items()
            if tag not in (ExifTags.Base.MakerNote, _INTEROP)
        }
        kept.update({directory: tags} if tags else {})
    return kept.tobytes().removeprefix(_HEAD) if len(kept) else b""


class _StoredText(str):
    """Pillow reads EXIF's text as Latin-1 and writes it as ASCII, which would spoil the usual UTF-8."""

    def encode(self, encoding: str = "", errors: str = "") -> bytes:
        return super().encode("latin-1", "replace")


def _as_stored(value: Any) -> Any:
    return _StoredText(value) if isinstance(value, str) else value


def _entries(exif: bytes | bytearray, order: str, at: int, depth: int = 0) -> Iterator[tuple[int, int, int, int]]:
    """(directory's depth, tag, type, place of its value) in the first directory, EXIF's own, and the one below."""
    for entry in range(at + 2, at + 2 + 12 * struct.unpack_from(f"{order}H", exif, at)[0], 12):
        tag, kind, _, value = struct.unpack_from(f"{order}HHII", exif, entry)
        yield depth, tag, kind, entry + 8
        if (depth, tag) in ((0, _EXIF), (1, _INTEROP)):
            yield from _entries(exif, order, value, depth + 1)


def _start(exif: bytes) -> tuple[str, int]:
    order = "<" if exif.startswith(b"II") else ">"
    return order, struct.unpack_from(f"{order}I", exif, 4)[0]


def says_adobe_rgb(exif: bytes) -> bool:
    """By DCF's mark, which cameras write in place of a profile."""
    with suppress(struct.error):
        marks = (exif[at : at + 3] for *key, _, at in _entries(exif, *_start(exif)) if key == [2, _INTEROP_INDEX])
        return b"R03" in marks
    return False


def updated_exif(exif: bytes, size: tuple[int, int]) -> bytes:
    """Upright sRGB of this size, with no thumbnail. It is changed in place, since a maker's notes must not move."""
    changed, (order, first) = bytearray(exif), _start(exif)
    numbers = {(0, ORIENTATION): 1, (1, _COLOUR_SPACE): 1, (1, _WIDTH): size[0], (1, _HEIGHT): size[1]}
    for depth, tag, kind, at in _entries(exif, order, first):
        if (depth, tag) in numbers and kind in (_SHORT, _LONG):
            struct.pack_into(order + ("H" if kind == _SHORT else "I"), changed, at, numbers[depth, tag])
        elif (depth, tag) == (2, _INTEROP_INDEX) and exif[at : at + 3] == b"R03":
            changed[at : at + 3] = b"R98"
    with suppress(struct.error):  # the link to the thumbnail, which some writers leave out
        struct.pack_into("I", changed, first + 2 + 12 * struct.unpack_from(f"{order}H", exif, first)[0], 0)
    return bytes(changed)


def updated_xmp(xmp: bytes) -> bytes:
    for name, value in _OUTDATED_XMP.items():
        xmp = re.sub(rf"""(\b{name}\s*=\s*["']|<{name}>)[^"'<]*""".encode(), rb"\g<1>" + value.encode(), xmp)
    return re.sub(rb"""(?s)\s%s\s*=\s*(["']).*?\1|<(%s)\b.*?</\2>""" % (_APPENDED_XMP, _APPENDED_XMP), b"", xmp)


def save_options(metadata: PictureMetadata, format: str, size: tuple[int, int]) -> tuple[dict[str, Any], list[str]]:
    """For Pillow's `save`, and the names of what that format cannot hold."""
    options: dict[str, Any] = {"dpi": metadata.dpi} if metadata.dpi else {}
    lost, xmp, texts = list(metadata.unread), updated_xmp(metadata.xmp), dict(metadata.texts)
    try:
        exif = metadata.exif and updated_exif(metadata.exif, size)
    except struct.error:
        exif, lost = b"", [*lost, "EXIF, which is damaged"]
    room = {"JPEG": _SEGMENT_BYTES, "BMP": 0, "PPM": 0}.get(format, 2**31)
    lost += [name for name, block in (("EXIF", exif), ("XMP", xmp)) if len(block) > room]
    options |= {
        name: block for name, block in (("exif", exif and _HEAD + exif), ("xmp", xmp)) if 0 < len(block) <= room
    }
    if format == "TIFF" and (exif or xmp):
        tags = Image.Exif()
        tags.load(exif and exif_of_tiff(exif))
        tags.update({tag: _as_stored(it) for tag, it in tags.items()})
        for directory in {_EXIF, _GPS} & set(tags):
            tags[directory] = nested = tags.get_ifd(directory)
            nested.update({tag: _as_stored(it) for tag, it in nested.items()})
        tags.update({ExifTags.Base.XMLPacket: xmp} if xmp else {})
        options |= {"exif": tags, "compression": None}  # libtiff, which compresses, writes no nested directory
    if format == "PNG":
        options["pnginfo"] = chunks = PngImagePlugin.PngInfo()
        for key, text in (texts | ({"XML:com.adobe.xmp": xmp.decode(errors="replace")} if xmp else {})).items():
            chunks.add_itxt(key, text)
        texts = {}
    if format == "JPEG":
        options["comment"] = texts.pop("Comment", "").encode()[:_SEGMENT_BYTES]
        options["extra"] = metadata.iptc and b"\xff\xed" + (len(metadata.iptc) + 2).to_bytes(2) + metadata.iptc
    return options, lost + ["IPTC"] * bool(metadata.iptc and format != "JPEG") + ["text notes"] * bool(texts)
