"""Pictures as a source: one, several, a folder or a numbered series."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rtcolor.calibration.model import Calibration
from rtcolor.calibration.stand_in import stand_in_calibration
from rtcolor.errors import InputError
from rtcolor.files.text import unreadable
from rtcolor.video.frame import Frame
from rtcolor.video.names import VIDEO_SUFFIXES, Series
from rtcolor.video.pictures.kinds import SUFFIXES, is_picture
from rtcolor.video.source import Request, Source

_log = logging.getLogger(__name__)
_PASSED_OVER = (*VIDEO_SUFFIXES, ".mts", ".gif")


def pictures_in(names: Sequence[str]) -> list[Path]:
    """In natural order, in which 9 comes before 10."""
    paths = [path for name in names for path in _expanded(Path(name))]
    return sorted(dict.fromkeys(paths), key=_natural)


def _expanded(path: Path) -> list[Path]:
    series = None if path.exists() else Series.of(path.name)
    if not (series or path.is_dir()):
        if path.is_file() and not is_picture(path):
            raise InputError(f"{path}: several sources must all be pictures; give videos one at a time")
        return [path]
    try:
        files = [it for it in (path.parent if series else path).iterdir() if not it.is_dir()]
    except OSError as error:
        raise unreadable(path, error) from None
    if series:
        found = [it for it in files if series.includes(it.name)]
    else:
        files = [it for it in files if not it.name.startswith(".")]
        found = [it for it in files if it.suffix.lower() in SUFFIXES]
        videos = sorted((it for it in files if it.suffix.lower() in _PASSED_OVER), key=_natural)
        if found and videos:
            more = f" and {len(videos) - 3} more" * (len(videos) > 3)
            _log.info(
                "%s: passing over %s%s; give videos one at a time", path, ", ".join(it.name for it in videos[:3]), more
            )
    if not found:
        raise InputError(
            f"{path}: " + ("no such file, nor any of that series" if series else "this folder holds no pictures")
        )
    return found


def _natural(path: Path) -> list[tuple[str, int]]:
    return [(text.casefold(), int(number or -1)) for text, number in re.findall(r"(\D*)(\d{0,100})", str(path))]


class StillSource(Source):
    """Of several, one that cannot be read is named and passed over."""

    def __init__(self, name: str, paths: Sequence[Path], request: Request) -> None:
        self.name, self.paths, self.frame_count, self.fps = name, paths, len(paths), request.fps or 30.0
        self._request, self._next, self._count = request, 0, 0
        self._stand_ins: dict[str, Calibration] = {}
        self._failed: set[Path] = set()
        self._ahead = self._read_on()
        if self._ahead is None:
            raise InputError(f"{name}: none of the {len(paths)} pictures can be read")
        self._only = self._ahead if len(paths) == 1 else None
        self.calibration = self._ahead.calibration or self.calibration

    def read(self) -> Frame | None:
        frame, self._ahead = self._ahead or self._read_on(), None
        self._count += 1
        return frame and replace(frame, time=(self._count - 1) * self.period)

    def _read_on(self) -> Frame | None:
        while self._next < len(self.paths):
            path, self._next = self.paths[self._next], self._next + 1
            try:
                return self._frame_of(path)
            except InputError as error:
                if len(self.paths) == 1:
                    raise
                if path not in self._failed:
                    _log.warning("%s", error)
                self._failed.add(path)
                self.unread = len(self._failed)
        return None

    def _frame_of(self, path: Path) -> Frame:
        from rtcolor.video.pictures.reading import read_picture

        request, given = self._request, self._request.calibration
        frame, sensor = read_picture(
            path,
            layout=request.layout,
            bits=request.bits,
            as_recorded=given is not None and given.encoding == "linear",
            black_level=given.black_level if given else None,
        )
        if sensor and repr(sensor) not in self._stand_ins:
            self._stand_ins = {repr(sensor): stand_in_calibration(f"from the matrix in {path.name}", *sensor)}
        frame.path, frame.calibration = path, self._stand_ins[repr(sensor)] if sensor else None
        return frame

    def reopen(self) -> Source:
        self._ahead, self._next, self._count = self._only, 1 if self._only else 0, 0
        return self
