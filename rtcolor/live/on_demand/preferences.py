"""Gives each call what is remembered for its camera. That may change while rtcolor waits, and so may the camera."""

from collections.abc import Mapping
from typing import Any

from rtcolor.controls import DECLARED
from rtcolor.stream.loop import FrameLoop
from rtcolor.stream.memory import CameraMemory
from rtcolor.stream.recall import Preferences, with_remembered
from rtcolor.stream.selection import CalibrationSelector
from rtcolor.video.cameras.camera import Identity


class Recall:
    def __init__(self, loop: FrameLoop, stream_options: Mapping[str, Any], *, remembered_first: bool) -> None:
        """`stream_options` are the arguments of the loop's `Stream`. Unless `remembered_first`, they prevail."""
        self._remembered_first = remembered_first
        self._loop = loop
        self._options = stream_options
        self._last: tuple[Identity, int | None] | None = None

    def apply(self, identity: Identity | None) -> None:
        """Sets the loop's selector and controls. If the camera and its file are as last time, they stay as they are."""
        if identity is None:
            return
        version = identity, _modified_ns(identity)
        if version == self._last:
            return
        options = self._options
        preferences = with_remembered(Preferences.among(options), identity, remembered_first=self._remembered_first)
        defaults = {name: control.default for name, control in DECLARED.items() if control.file_version}
        stated = {name: value for name, value in preferences.controls.items() if name in defaults}
        self._loop.pipeline.change(**defaults | stated)
        self._loop.stated_controls = set(stated)
        self._loop.source_options = preferences.source_options
        self._loop.selector = CalibrationSelector(
            preferences.calibration, options.get("black_level"), options.get("layout")
        )
        self._last = version


def _modified_ns(identity: Identity) -> int | None:
    try:
        return CameraMemory(identity).path.stat().st_mtime_ns
    except OSError:
        return None
