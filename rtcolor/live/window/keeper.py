"""Snapshots and recordings made from the window. They go to the working folder, named by the time."""

import time
from itertools import count
from pathlib import Path

from rtcolor.color import Pixels
from rtcolor.files.output import check_outputs
from rtcolor.video.frame import Frame
from rtcolor.video.sinks import Sink, open_sink
from rtcolor.video.sinks.picture import upright, write_picture
from rtcolor.video.sources import Source


def _new_path(suffix: str) -> Path:
    stem = time.strftime("rtcolor-%Y%m%d-%H%M%S")
    paths = (Path(f"{stem}{f'-{number}' * (number > 1)}{suffix}") for number in count(1))
    path = next(path for path in paths if not path.exists())
    check_outputs([path])
    return path


def save_snapshot(bgr: Pixels, frame: Frame) -> Path:
    path = _new_path(".png")
    write_picture(path, upright(bgr, frame))
    return path


class Recording:
    def __init__(self, source: Source) -> None:
        self.path = _new_path(".mp4")
        self.sink: Sink = open_sink(str(self.path), source, endless=True, rgb=False, stopping=lambda: False)
