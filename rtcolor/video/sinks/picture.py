"""Picture files."""

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from rtcolor.color import Pixels
from rtcolor.color.pixel_format import BGR, DeepRgb
from rtcolor.errors import InputError, RtcolorError
from rtcolor.files.output import Ending, unwritable, write_file
from rtcolor.video.address import is_url
from rtcolor.video.frame import Frame
from rtcolor.video.names import Series
from rtcolor.video.pictures.contents import DAMAGE
from rtcolor.video.pictures.metadata import save_options
from rtcolor.video.sink import Form, Sink, say_what_is_lost
from rtcolor.video.sinks import deep_picture
from rtcolor.video.source import Source

_FORMATS = {
    ".png": "PNG",
    ".jpg": "JPEG",
    ".jpeg": "JPEG",
    ".tif": "TIFF",
    ".tiff": "TIFF",
    ".webp": "WEBP",
    ".bmp": "BMP",
    ".ppm": "PPM",
}
"""Pillow's name for each format that can be written."""
_WITH_ALPHA = ("PNG", "TIFF", "WEBP")
_OPTIONS: dict[str, dict[str, Any]] = {
    "PNG": {"compress_level": 1},
    "JPEG": {"quality": 95},
    "TIFF": {"compression": "tiff_lzw"},
    "WEBP": {"lossless": True, "exact": True},
}


def encode_picture(bgr: Pixels, format: str, alpha: Pixels | None = None, **options: Any) -> bytes:
    """Returns the bytes of a picture file. `format` and `options` are those of Pillow's `save`."""
    height, width = bgr.shape[:2]
    image = Image.frombuffer("RGB", (width, height), np.ascontiguousarray(bgr), "raw", "BGR", 0, 1)
    if alpha is not None and format in _WITH_ALPHA:
        image.putalpha(Image.fromarray(alpha))
    options = _OPTIONS.get(format, {}) | options
    data = io.BytesIO()
    image.save(data, format, **options)
    return data.getvalue()


def write_picture(path: Path, bgr: Pixels, frame: Frame, *, strip: bool) -> list[str]:
    """Writes `bgr` upright, with the frame's alpha and metadata. Returns the names of what the file cannot hold."""
    format = _FORMATS[path.suffix.lower()]
    picture = frame.orientation.apply(bgr)
    height, width = picture.shape[:2]
    alpha = None if frame.alpha is None else frame.orientation.apply(frame.alpha)
    lost = []
    if format not in _WITH_ALPHA and not frame.is_opaque:
        lost.append("alpha")

    data = None
    if frame.metadata and not strip:
        try:
            with warnings.catch_warnings(action="ignore"):
                options, lost_metadata = save_options(frame.metadata, format, (width, height))
                data = encode_picture(picture, format, alpha, **options)
            lost += lost_metadata
        except DAMAGE:
            lost.append("the metadata, which is damaged")
    try:
        if data is None:
            data = encode_picture(picture, format, alpha)
        write_file(path, data)
    except RtcolorError:
        raise
    except (OSError, ValueError):
        raise InputError("{}: this format cannot hold {}×{}; use .png".format(path, *frame.upright_size)) from None
    return lost


class _PictureWriter(Sink):
    """Writes pictures in a `deep` format, or with None in 8-bit sRGB."""

    def __init__(self, path: Path, deep: DeepRgb | None, *, strip: bool) -> None:
        self._path = path
        self._deep = deep
        self._strip = strip
        if deep and _is_writable(path) and not path.is_dir():
            deep_picture.require_holder(path, deep)

    def form_for(self, frame: Frame, size: tuple[int, int]) -> Form:
        return Form(self._deep or BGR)

    def _write_file(self, path: Path, picture: Pixels, frame: Frame) -> list[str]:
        if self._deep:
            return deep_picture.write_deep_picture(path, picture, self._deep, frame, strip=self._strip)
        return write_picture(path, picture, frame, strip=self._strip)


class PictureSink(_PictureWriter):
    """Writes the last frame of a run."""

    def __init__(self, path: Path, deep: DeepRgb | None, *, strip: bool) -> None:
        super().__init__(path, deep, strip=strip)
        self._last: tuple[Pixels, Frame] | None = None

    def write(self, picture: Pixels, frame: Frame) -> None:
        self._last = picture, frame

    def close(self, ending: Ending) -> None:
        if self._last is None or ending == "failed":
            return
        if ending == "interrupted" and self._path.exists():
            return
        picture, frame = self._last
        lost = self._write_file(self._path, picture, frame)
        say_what_is_lost(self._path, lost)


class SeriesSink(_PictureWriter):
    """Writes a file for each frame. They are numbered from 1, but in a folder pictures keep their own names."""

    def __init__(self, path: Path, source: Source, deep: DeepRgb | None, *, strip: bool) -> None:
        super().__init__(path, deep, strip=strip)
        self._count = 0
        self._lost: dict[str, None] = {}
        """The names of what the files lack, each once and in order."""
        series = Series.of(path.name) if _is_writable(path) and not path.is_dir() else None
        if series:
            self._folder = path.parent
            self._series = series
            keeping_names: Sequence[Path] = ()
        else:
            self._folder = path
            stem = "" if is_url(source.name) else Path(source.name).stem
            self._series = Series(f"{stem or 'frame'}_", 6, deep_picture.usual_suffix(deep) if deep else ".png")
            keeping_names = source.paths
        if deep:
            can_hold = partial(deep_picture.can_hold, format=deep)
            self._names = _output_names(keeping_names, deep_picture.usual_suffix(deep), can_hold)
            self._names_with_alpha = self._names
        else:
            self._names = _output_names(keeping_names, ".jpg", _is_writable)
            self._names_with_alpha = _output_names(keeping_names, ".png", _is_writable)
        self._refuse_to_overwrite(source.paths)
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise unwritable(self._folder, error) from None

    def _refuse_to_overwrite(self, inputs: Sequence[Path]) -> None:
        resolved_inputs = {path.resolve() for path in inputs}
        numbered = [self._series.name(number) for number in range(1, len(inputs) + 1)]
        for name in self._names.values() or numbered:
            output = self._folder / name
            if output.resolve() in resolved_inputs:
                raise InputError(f"{output}: this is also an input, and would be overwritten; choose another place")

    def write(self, picture: Pixels, frame: Frame) -> None:
        self._count += 1
        names = self._names if frame.is_opaque else self._names_with_alpha
        name = names[frame.path] if frame.path in names else self._series.name(self._count)
        lost = self._write_file(self._folder / name, picture, frame)
        self._lost.update(dict.fromkeys(lost))

    def close(self, ending: Ending) -> None:
        say_what_is_lost(self._path, self._lost)


def _is_writable(path: Path) -> bool:
    """Tells whether the format that its suffix names can be written."""
    return path.suffix.lower() in _FORMATS


def _output_names(paths: Sequence[Path], other_suffix: str, is_writable: Callable[[Path], bool]) -> dict[Path, str]:
    """Gives each picture a name that no other has, and `other_suffix` if its own format cannot be written."""
    names = {}
    taken = set()
    # Those that can keep their suffix choose first, so that they keep their whole name.
    for path in sorted(paths, key=is_writable, reverse=True):
        suffix = path.suffix if is_writable(path) else other_suffix
        name = next(name for name in _candidate_names(path, suffix) if name.casefold() not in taken)
        names[path] = name
        taken.add(name.casefold())
    return names


def _candidate_names(path: Path, suffix: str) -> Iterator[str]:
    yield path.stem + suffix
    yield path.name.replace(".", "_") + suffix
    for number in count(2):
        yield f"{path.stem}-{number}{suffix}"
