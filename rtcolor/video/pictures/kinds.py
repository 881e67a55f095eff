"""Which files are pictures, and of what kind."""

import re
from pathlib import Path

from rtcolor.files.text import first_bytes

_RAW = "3fr arw cr2 cr3 crw dcr dng erf iiq kdc mef mos mrw nef nrw orf pef raf rw2 rwl sr2 srf srw"
RAW_SUFFIXES = {f".{name}" for name in _RAW.split()}
SCENE_LINEAR_SUFFIXES = {".exr", ".hdr", ".pfm"}
_FINISHED = "avif bmp heic heif hif jfif jpeg jpg jxl pgm png pnm ppm tif tiff webp"
SUFFIXES = {f".{name}" for name in _FINISHED.split()} | RAW_SUFFIXES | SCENE_LINEAR_SUFFIXES

HEIC = re.compile(rb"(?s).{4}ftyp(heic|heix|heim|heis|mif1(?!.{0,40}avif))")
JPEG_XL = re.compile(rb"\xff\x0a|\0\0\0\x0cJXL ")
_OTHERS = re.compile(rb"(?s)\x89PNG|\xff\xd8\xff|II\*\0|MM\0\*|RIFF.{4}WEBP|.{4}ftyp(avif|mif1)")


def is_picture(path: Path) -> bool:
    """By its name, or else by its first bytes. An animated PNG or AVIF is a video."""
    head = first_bytes(path)
    if (head.startswith(b"\x89PNG") and b"acTL" in head) or head[4:12] == b"ftypavis":
        return False
    known = any(kind.match(head) for kind in (HEIC, JPEG_XL, _OTHERS))
    return path.suffix.lower() in SUFFIXES or (known and path.suffix.lower() not in (".mjpg", ".mjpeg"))
