"""Reads pictures from files."""

from pathlib import Path

import cv2

from rtcolor.color import Pixels


def read_bgr(path: str | Path) -> Pixels:
    picture = cv2.imread(str(path))
    if picture is None:
        raise OSError(f"cannot read {path}")
    return picture
