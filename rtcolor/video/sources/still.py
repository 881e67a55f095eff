"""A picture, as a source of one frame."""

from dataclasses import replace
from pathlib import Path

from rtcolor.calibration.stand_in import stand_in_calibration
from rtcolor.video.frame import Frame
from rtcolor.video.pictures import read_picture
from rtcolor.video.source import Request, Source


class StillSource(Source):
    frame_count = 1

    def __init__(self, path: Path, request: Request) -> None:
        self.name, self.fps = str(path), request.fps or 30.0
        given = request.calibration
        picture = read_picture(
            path,
            layout=request.layout,
            bits=request.bits,
            as_recorded=given is not None and given.encoding == "linear",
            black_level=given.black_level if given else None,
        )
        if picture.sensor:
            self.calibration = stand_in_calibration(f"from the matrix in {path.name}", *picture.sensor)
        self._frame, self._given = picture.frame, False

    def read(self) -> Frame | None:
        given, self._given = self._given, True
        return None if given else replace(self._frame)

    def reopen(self) -> Source:
        self._given = False
        return self
