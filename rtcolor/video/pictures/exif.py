"""EXIF: taken out of a TIFF, searched for a colour space, and brought up to date for an output."""

import struct
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from PIL import Image
from PIL.ExifTags import IFD, Base, Interop

ORIENTATION = Base.Orientation
JPEG_PREFIX = b"Exif\0\0"
"""The bytes that come before EXIF in a JPEG, and in what Pillow takes and gives."""
_DESCRIPTIVE_TAGS = (
    Base.ImageDescription,
    Base.Make,
    Base.Model,
    Base.XResolution,
    Base.YResolution,
    Base.ResolutionUnit,
    Base.Software,
    Base.DateTime,
    Base.Artist,
    Base.Copyright,
)
"""The tags of a TIFF's first directory that are about the picture, and not about how its samples are stored."""
_NUMBER_FORMATS = {3: "H", 4: "I"}
"""The `struct` codes of TIFF's types SHORT and LONG."""
_ENTRY_BYTES = 12
"""An entry of a directory is a tag, a type, a count, and four bytes for a value or its place."""
_ADOBE_RGB_MARK = b"R03"
"""By DCF, cameras write this interoperability index in place of an Adobe RGB profile."""
_SRGB_MARK = b"R98"
"""DCF's interoperability index for sRGB."""

# The directories that hold tags of interest, each within the one before.
_FIRST_DIRECTORY = 0
_EXIF_DIRECTORY = 1
_INTEROP_DIRECTORY = 2
_LINKS = {_FIRST_DIRECTORY: IFD.Exif, _EXIF_DIRECTORY: IFD.Interop}
"""For each directory, the tag by which it points to the next."""


def exif_of_tiff(data: bytes) -> bytes:
    """Extracts the EXIF of a TIFF or a raw file, whose first directory also describes its own samples."""
    whole = Image.Exif()
    whole.load(data)
    kept = Image.Exif()
    kept.update(_with_stored_text({tag: whole[tag] for tag in _DESCRIPTIVE_TAGS if tag in whole}))
    for directory in IFD.Exif, IFD.GPSInfo:
        tags = _with_stored_text(whole.get_ifd(directory))
        # These point into the file that they came from.
        tags.pop(Base.MakerNote, None)
        tags.pop(IFD.Interop, None)
        if tags:
            kept[directory] = tags
    if len(kept) == 0:
        return b""
    return kept.tobytes().removeprefix(JPEG_PREFIX)


def as_tiff_tags(exif: bytes) -> Image.Exif:
    """Returns EXIF in the form in which Pillow writes it into a TIFF."""
    tags = Image.Exif()
    tags.load(exif_of_tiff(exif) if exif else b"")
    tags.update(_with_stored_text(tags))
    for directory in IFD.Exif, IFD.GPSInfo:
        if directory in tags:
            nested = tags.get_ifd(directory)  # Pillow keeps this very dictionary, so it is changed in place
            nested.update(_with_stored_text(nested))
            tags[directory] = nested
    return tags


class _StoredText(str):
    """Text that is written as it was read.

    Pillow reads EXIF's text as Latin-1 and writes it as ASCII, which would spoil the usual UTF-8.
    """

    def encode(self, encoding: str = "", errors: str = "") -> bytes:
        return super().encode("latin-1", "replace")


def _with_stored_text(tags: Mapping[int, Any]) -> dict[int, Any]:
    return {tag: _StoredText(value) if isinstance(value, str) else value for tag, value in tags.items()}


class _Entry(NamedTuple):
    directory: int
    tag: int
    type: int
    value_at: int
    """The place of the entry's last four bytes, which hold a short value."""


class _Directories:
    """Finds the entries in a block of EXIF. A damaged block raises `struct.error`."""

    def __init__(self, exif: bytes) -> None:
        self._exif = exif
        self.byte_order = "<" if exif.startswith(b"II") else ">"
        self.first_at = self._number("I", 4)

    def _number(self, format: str, at: int) -> int:
        number: int = struct.unpack_from(self.byte_order + format, self._exif, at)[0]
        return number

    def end_of(self, directory_at: int) -> int:
        """Returns the place after a directory's entries, where its link to the next picture is."""
        count = self._number("H", directory_at)
        return directory_at + 2 + _ENTRY_BYTES * count

    def entries(self) -> Iterator[_Entry]:
        return self._entries_of(_FIRST_DIRECTORY, self.first_at)

    def _entries_of(self, directory: int, directory_at: int) -> Iterator[_Entry]:
        for at in range(directory_at + 2, self.end_of(directory_at), _ENTRY_BYTES):
            tag, type, _, value = struct.unpack_from(self.byte_order + "HHII", self._exif, at)
            yield _Entry(directory, tag, type, at + 8)
            if tag == _LINKS.get(directory):
                yield from self._entries_of(directory + 1, value)


def _is_adobe_rgb_mark(exif: bytes, entry: _Entry) -> bool:
    is_index = entry.directory == _INTEROP_DIRECTORY and entry.tag == Interop.InteropIndex
    return is_index and exif.startswith(_ADOBE_RGB_MARK, entry.value_at)


def says_adobe_rgb(exif: bytes) -> bool:
    try:
        return any(_is_adobe_rgb_mark(exif, entry) for entry in _Directories(exif).entries())
    except struct.error:
        return False


def updated_exif(exif: bytes, size: tuple[int, int]) -> bytes:
    """Makes EXIF describe upright sRGB of this size, with no thumbnail.

    Values are changed where they stand, since a maker's notes must not move.
    """
    width, height = size
    new_numbers: dict[tuple[int, int], int] = {
        (_FIRST_DIRECTORY, ORIENTATION): 1,  # upright
        (_EXIF_DIRECTORY, Base.ColorSpace): 1,  # sRGB
        (_EXIF_DIRECTORY, Base.ExifImageWidth): width,
        (_EXIF_DIRECTORY, Base.ExifImageHeight): height,
    }
    directories = _Directories(exif)
    changed = bytearray(exif)
    for entry in directories.entries():
        number = new_numbers.get((entry.directory, entry.tag))
        if number is not None and entry.type in _NUMBER_FORMATS:
            struct.pack_into(directories.byte_order + _NUMBER_FORMATS[entry.type], changed, entry.value_at, number)
        elif _is_adobe_rgb_mark(exif, entry):
            changed[entry.value_at : entry.value_at + len(_SRGB_MARK)] = _SRGB_MARK
    with suppress(struct.error):  # some writers leave the link to the thumbnail out
        struct.pack_into("I", changed, directories.end_of(directories.first_at), 0)
    return bytes(changed)
