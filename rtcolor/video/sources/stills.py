"""Pictures as a source: one, several, a folder or a numbered series."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rtcolor.calibration.model import CalibrationModel
from rtcolor.calibration.stand_in import stand_in_calibration
from rtcolor.errors import InputError
from rtcolor.files.text import unreadable
from rtcolor.video.frame import Frame
from rtcolor.video.names import VIDEO_SUFFIXES, Series
from rtcolor.video.pictures.contents import Sensor
from rtcolor.video.pictures.kinds import SUFFIXES, is_picture
from rtcolor.video.source import Request, Source

_log = logging.getLogger(__name__)
_PASSED_OVER = (*VIDEO_SUFFIXES, ".mts", ".gif")
"""Files with these suffixes are not read from a folder, and the user is told so."""
_SOUND = (".wav", ".bwf", ".aif", ".aiff")
"""A CinemaDNG folder keeps its sound in a file with one of these suffixes."""
_MOST_NAMED_VIDEOS = 3
"""Limit on the videos that are named in the message about files that were passed over. The rest are counted."""


def pictures_in(names: Sequence[str]) -> list[Path]:
    """Returns the files that these pictures, folders and series stand for, each once and in natural order."""
    paths = [path for name in names for path in _expanded(Path(name))]
    return sorted(dict.fromkeys(paths), key=_natural_order)


def _expanded(path: Path) -> list[Path]:
    if path.is_dir():
        return _pictures_in_folder(path)
    series = Series.of(path.name)
    if series and not path.exists():
        return _pictures_in_series(path, series)
    if path.is_file() and not is_picture(path):
        raise InputError(f"{path}: several sources must all be pictures; give videos one at a time")
    return [path]


def _pictures_in_series(path: Path, series: Series) -> list[Path]:
    found = [file for file in _files_in(path.parent, named_as=path) if series.includes(file.name)]
    if not found:
        raise InputError(f"{path}: no such file, nor any of that series")
    return found


def _pictures_in_folder(folder: Path) -> list[Path]:
    visible = [file for file in _files_in(folder, named_as=folder) if not file.name.startswith(".")]
    found = [file for file in visible if file.suffix.lower() in SUFFIXES]
    if not found:
        raise InputError(f"{folder}: this folder holds no pictures")
    videos = [file for file in visible if file.suffix.lower() in _PASSED_OVER]
    if videos:
        videos.sort(key=_natural_order)
        names = ", ".join(video.name for video in videos[:_MOST_NAMED_VIDEOS])
        if len(videos) > _MOST_NAMED_VIDEOS:
            names += f" and {len(videos) - _MOST_NAMED_VIDEOS} more"
        _log.info("%s: passing over %s; give videos one at a time", folder, names)
    sound = sorted(file.name for file in visible if file.suffix.lower() in _SOUND)
    if sound:
        _log.warning("%s: the sound in %s is not read; add it to the video with FFmpeg or an editor", folder, sound[0])
    return found


def _files_in(folder: Path, *, named_as: Path) -> list[Path]:
    try:
        return [entry for entry in folder.iterdir() if not entry.is_dir()]
    except OSError as error:
        raise unreadable(named_as, error) from None


def _natural_order(path: Path) -> list[tuple[str, int]]:
    """Gives a sorting key by which 9 comes before 10."""
    pieces = re.findall(r"(\D*)(\d{0,100})", str(path))
    return [(text.casefold(), int(number or -1)) for text, number in pieces]


class StillSource(Source):
    """Gives each picture as a frame. Of several, one that cannot be read is named and passed over."""

    def __init__(self, name: str, paths: Sequence[Path], request: Request) -> None:
        self.name = name
        self.paths = paths
        self.frame_count = len(paths)
        self._request = request
        self._next_index = 0
        self._frames_given = 0
        self._failed: set[Path] = set()
        self._last_stand_in: tuple[str, CalibrationModel] | None = None
        """The description of the last raw file's sensor, and the calibration that was made for it."""
        first = self._read_next_picture()
        if first is None:
            raise InputError(f"{name}: none of the {len(paths)} pictures can be read")
        self.fps = request.fps or (float(1 / first.duration) if first.duration else 30.0)
        self._read_ahead: Frame | None = first
        self._only_frame = first if len(paths) == 1 else None
        """A single picture is kept, so that a loop need not decode it again."""
        if first.calibration:
            self.calibration = first.calibration

    def read(self) -> Frame | None:
        frame = self._read_ahead or self._read_next_picture()
        self._read_ahead = None
        if frame is None:
            return None
        time = self._frames_given * self.period
        self._frames_given += 1
        return replace(frame, time=time, duration=None)

    def _read_next_picture(self) -> Frame | None:
        while self._next_index < len(self.paths):
            path = self.paths[self._next_index]
            self._next_index += 1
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

        calibration = self._request.calibration
        frame, sensor = read_picture(
            path,
            layout=self._request.layout,
            bits=self._request.bits,
            as_recorded=calibration is not None and calibration.encoding == "linear",
            black_level=calibration.black_level if calibration else None,
            lens_shading=self._request.lens_shading and not (calibration and calibration.lens_shading),
        )
        frame.path = path
        if sensor:
            frame.calibration = self._stand_in_for(sensor, path)
        return frame

    def _stand_in_for(self, sensor: Sensor, path: Path) -> CalibrationModel:
        """Makes a calibration from what a raw file says. A run of files from one camera shares it."""
        description = repr(sensor)  # it holds an array, so `==` cannot compare it
        if self._last_stand_in:
            last_description, calibration = self._last_stand_in
            if description == last_description:
                return calibration
        calibration = stand_in_calibration(f"from the matrix in {path.name}", *sensor)
        self._last_stand_in = description, calibration
        return calibration

    def reopen(self) -> Source:
        self._read_ahead = self._only_frame
        self._next_index = 1 if self._only_frame else 0
        self._frames_given = 0
        return self
