"""Picture files."""

import io
import warnings
from collections.abc import Sequence
from itertools import chain, count
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from rtcolor.color import Pixels
from rtcolor.errors import InputError, RtcolorError
from rtcolor.files.output import Ending, unwritable, write_file
from rtcolor.video.frame import Frame
from rtcolor.video.names import Series
from rtcolor.video.pictures.metadata import save_options
from rtcolor.video.pictures.samples import DAMAGE
from rtcolor.video.sink import Sink, say_what_is_lost
from rtcolor.video.source import Source

_FORMATS = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG", ".tif": "TIFF", ".tiff": "TIFF", ".webp": "WEBP"}
_FORMATS |= {".bmp": "BMP", ".ppm": "PPM"}
_WITH_ALPHA = ("PNG", "TIFF", "WEBP")
_OPTIONS: dict[str, dict[str, Any]] = {
    "PNG": {"compress_level": 1},
    "JPEG": {"quality": 95},
    "TIFF": {"compression": "tiff_lzw"},
    "WEBP": {"lossless": True, "exact": True},
}


def encode_picture(bgr: Pixels, format: str, alpha: Pixels | None = None, **options: Any) -> bytes:
    """`format` is one of Pillow's."""
    image = Image.frombuffer("RGB", bgr.shape[1::-1], np.ascontiguousarray(bgr), "raw", "BGR", 0, 1)
    if alpha is not None and format in _WITH_ALPHA:
        image.putalpha(Image.fromarray(alpha))
    data = io.BytesIO()
    image.save(data, format, **_OPTIONS.get(format, {}) | options)
    return data.getvalue()


def write_picture(path: Path, bgr: Pixels, frame: Frame, *, strip: bool) -> list[str]:
    """Returns the names of what the file cannot hold."""
    format, turn = _FORMATS[path.suffix.lower()], frame.orientation.apply
    picture, alpha = turn(bgr), None if frame.alpha is None else turn(frame.alpha)
    lost = ["alpha"] * (format not in _WITH_ALPHA and not frame.is_opaque)
    data = None
    if frame.metadata and not strip:
        try:
            with warnings.catch_warnings(action="ignore"):
                options, unheld = save_options(frame.metadata, format, picture.shape[1::-1])
                data, lost = encode_picture(picture, format, alpha, **options), lost + unheld
        except DAMAGE:
            lost.append("the metadata, which is damaged")
    try:
        write_file(path, data or encode_picture(picture, format, alpha))
    except RtcolorError:
        raise
    except (OSError, ValueError):
        raise InputError("{}: this format cannot hold {}×{}; use .png".format(path, *frame.upright_size)) from None
    return lost


class PictureSink(Sink):
    """Holds the last frame."""

    def __init__(self, path: Path, source: Source, *, strip: bool) -> None:
        self._path, self._strip = path, strip
        self._last: tuple[Pixels, Frame] | None = None

    def write(self, picture: Pixels, frame: Frame) -> None:
        self._last = picture, frame

    def close(self, ending: Ending) -> None:
        if self._last is not None and (ending == "finished" or (ending == "interrupted" and not self._path.exists())):
            say_what_is_lost(self._path, write_picture(self._path, *self._last, strip=self._strip))


class SeriesSink(Sink):
    """A file for each frame: numbered from 1, or in a folder and named as its source is."""

    def __init__(self, path: Path, source: Source, *, strip: bool) -> None:
        self._path, self._strip, self._count = path, strip, 0
        self._lost: dict[str, None] = {}
        series = None if path.is_dir() or path.suffix.lower() not in _FORMATS else Series.of(path.name)
        self._folder = path.parent if series else path
        self._series = series or Series(f"{Path(source.name).stem or 'frame'}_", 6, ".png")
        self._names, self._names_with_alpha = (
            _names_for(() if series else source.paths, it) for it in (".jpg", ".png")
        )
        planned = self._names.values() or map(self._series.name, range(1, len(source.paths) + 1))
        inputs = {it.resolve() for it in source.paths}
        if clash := next((name for name in planned if (self._folder / name).resolve() in inputs), None):
            raise InputError(
                f"{self._folder / clash}: this is also an input, and would be overwritten; choose another place"
            )
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise unwritable(self._folder, error) from None

    def write(self, picture: Pixels, frame: Frame) -> None:
        self._count += 1
        names = self._names if frame.is_opaque else self._names_with_alpha
        name = (frame.path and names.get(frame.path)) or self._series.name(self._count)
        self._lost |= dict.fromkeys(write_picture(self._folder / name, picture, frame, strip=self._strip))

    def close(self, ending: Ending) -> None:
        say_what_is_lost(self._path, self._lost)


def _names_for(paths: Sequence[Path], other_suffix: str) -> dict[Path, str]:
    """Their own, where their format can be written and no other has the name."""
    names: dict[Path, str] = {}
    taken: set[str] = set()
    for path in sorted(paths, key=lambda path: path.suffix.lower() not in _FORMATS):
        suffix = path.suffix if path.suffix.lower() in _FORMATS else other_suffix
        stems = chain([path.stem, path.name.replace(".", "_")], (f"{path.stem}-{number}" for number in count(2)))
        names[path] = next(stem + suffix for stem in stems if (stem + suffix).casefold() not in taken)
        taken.add(names[path].casefold())
    return names
