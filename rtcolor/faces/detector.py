"""Face detection by YuNet (Wu, Peng and Yu, 2023), through OpenCV."""

from typing import NamedTuple

import numpy as np

from rtcolor.color import Floats
from rtcolor.errors import InputError
from rtcolor.faces.model import VARIABLE, face_model
from rtcolor.faces.thumbnail import Box, Thumbnail
from rtcolor.opencv import cv2

_LEAST_SCORE = 0.5
"""Threshold: the detector reports no face with a lower score, on its scale from 0 to 1."""
_MOST_FACES = 8


class Detection(NamedTuple):
    box: Box
    landmarks: Floats
    """The x and y of the two eyes, the nose's tip, and the mouth's two corners."""
    score: float


class Detector:
    def __init__(self) -> None:
        weights = np.frombuffer(face_model(), np.uint8)
        try:
            self._network = cv2.FaceDetectorYN.create("onnx", weights, np.empty(0, np.uint8), (64, 64), _LEAST_SCORE)
            self._network.detect(np.zeros((64, 64, 3), np.uint8))
        except cv2.error:
            raise InputError(f"the file that {VARIABLE} names is not YuNet's ONNX model, or is damaged") from None

    def detect(self, thumbnail: Thumbnail) -> list[Detection]:
        """Returns the faces in a thumbnail, the largest first."""
        height, width = thumbnail.shape
        self._network.setInputSize((width, height))
        _, rows = self._network.detect(thumbnail.for_detector())
        if rows is None:
            return []
        detections = [_as_detection(row) for row in rows if np.isfinite(row).all() and min(row[2:4]) >= 1]
        detections.sort(key=lambda detection: detection.box.side, reverse=True)
        return detections[:_MOST_FACES]


def _as_detection(row: Floats) -> Detection:
    left, top, width, height = row[:4].tolist()
    box = Box(left + width / 2, top + height / 2, width, height)
    return Detection(box, row[4:14].reshape(5, 2), float(row[14]))
