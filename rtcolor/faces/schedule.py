"""Runs the face detector about three times a second: in the background for live video, and else at once."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial

from rtcolor import timeline
from rtcolor.background import in_background
from rtcolor.faces.detector import Detection, Detector
from rtcolor.faces.thumbnail import Thumbnail

_log = logging.getLogger(__name__)

_PERIOD_SECONDS = 0.29
"""The interval between detections."""


class DetectionSchedule:
    """Says, for each frame of a stream, whether there is a new list of faces."""

    def __init__(self) -> None:
        """Loads the detector, and downloads its weights if need be."""
        self._detector = Detector()
        self._detector_lock = threading.Lock()
        self._last_failure = ""
        self.restart()

    def restart(self) -> None:
        """Drops any detection that is under way. The next frame begins another."""
        self._seconds_left = 0.0
        self._under_way: Future[list[Detection]] | None = None

    def advance(
        self, thumbnail: Callable[[], Thumbnail], seconds: float, *, live: bool, at_once: bool
    ) -> list[Detection] | None:
        """Starts a detection if one is due, and returns the faces if there is a new result.

        A `live` frame waits for that only if it is wanted `at_once`.
        """
        self._seconds_left -= seconds
        if self._under_way is None and self._seconds_left <= 0:
            self._seconds_left = _PERIOD_SECONDS
            if not live:
                return self._detect(thumbnail())
            self._under_way = in_background(partial(self._detect, thumbnail()), "rtcolor-faces")
        detection = self._under_way
        if detection is None or not (at_once or detection.done()):
            return None
        self._under_way = None
        return self._result_of(detection)

    def _result_of(self, detection: Future[list[Detection]]) -> list[Detection]:
        """Waits for a detection in the background. A failure gives no faces, and does not stop the video."""
        error = detection.exception()
        if error is None:
            return detection.result()
        if repr(error) != self._last_failure:
            _log.warning("face detection failed, and will be tried again: %r", error)
        self._last_failure = repr(error)
        return []

    def _detect(self, thumbnail: Thumbnail) -> list[Detection]:
        # After a restart, a thread may still be at work on an earlier frame.
        with self._detector_lock, timeline.span("detect faces"):
            return self._detector.detect(thumbnail)
