"""The JPEG frames of a webcam or a network camera.

FFmpeg's decoder tells the spare bytes that many webcams put before a marker from data that was lost on the way.
libjpeg gives one and the same warning for both, and prints it.
"""

import io
import platform
import re
import threading
from dataclasses import replace
from functools import partial

import av

from rtcolor import timeline
from rtcolor.color import Pixels
from rtcolor.errors import naming
from rtcolor.video.decoding.decoded import Unpacker
from rtcolor.video.decoding.fields import woven
from rtcolor.video.decoding.jpegs import split_jpegs
from rtcolor.video.frame import CodedFrame, Frame
from rtcolor.video.source import Request

_FIELD_SHARE = 0.75
"""Threshold: a JPEG with less than this share of the frame's height is taken for a field."""
_FIELD = re.compile(rb"(?s)\xff\xe0..AVI1[\x01\x02]")
_BOTTOM_FIELD = re.compile(rb"(?s)\xff\xe0..AVI1\x02")
"""The segments with which a JPEG says that it is a field, and that it is the bottom one."""
_END_THEN_START = re.compile(rb"\xff\xd9[\x00\xff]*\xff\xd8\xff")


def jpeg_options() -> dict[str, str]:
    """Returns the options with which FFmpeg decodes JPEG soonest."""
    if platform.machine().lower() in ("x86_64", "amd64"):
        return {"idct": "xvid"}  # as exact as the default, and it passes over empty rows of coefficients
    return {}


class MjpgDecoder:
    """Decodes one camera's frames, on any thread. A `strict` one refuses those that have lost data."""

    def __init__(self, name: str, request: Request, *, strict: bool = True, height: int = 0) -> None:
        """`height` is the frames', if it is known. A JPEG of half that is one field, and the other follows it."""
        self._height = height
        self._name = name
        self._codec = av.CodecContext.create("mjpeg", "r")
        self._codec.options = jpeg_options()
        if strict:
            self._codec.options["err_detect"] = "explode"
        self._codec.thread_count = 1
        # BT.601 is JPEG's own coding, whatever the size.
        self._unpacker = Unpacker(replace(request, ycbcr=request.ycbcr or "bt601"), "mjpeg")
        self._lock = threading.Lock()
        self._last_was_sound = False

    def frame_of(self, jpeg: bytes | Pixels) -> Frame | CodedFrame | None:
        """Returns a JPEG as a frame. It is left coded if the last one was intact, and else decoded now to check it."""
        if self._last_was_sound:
            return CodedFrame(partial(self.decode, jpeg))
        return self.decode(jpeg)

    def decode(self, jpeg: bytes | Pixels) -> Frame | None:
        """Decodes a JPEG, or returns None if it is damaged."""
        with self._lock, timeline.span("decode"), naming(self._name):
            pictures = self._pictures_in(bytes(jpeg))
            frame = self._unpacker.unpack(pictures[0]) if pictures else None
            if frame and frame.size[1] < _FIELD_SHARE * self._height:
                frame = self._with_second_field(frame, bytes(jpeg))
            self._last_was_sound = frame is not None
            return frame

    def _with_second_field(self, first: Frame, jpegs: bytes) -> Frame | None:
        fields = list(split_jpegs(io.BytesIO(jpegs).read))
        if len(fields) < 2:
            is_second_cut_short = _FIELD.search(jpegs[:64]) or _END_THEN_START.search(jpegs)
            return None if is_second_cut_short else first
        pictures = self._pictures_in(fields[1])
        second = self._unpacker.unpack(pictures[0]) if pictures else None
        if second is None or (second.size, second.format) != (first.size, first.format):
            return None
        return woven(second, first) if _BOTTOM_FIELD.search(fields[0][:64]) else woven(first, second)

    def _pictures_in(self, jpeg: bytes) -> list[av.VideoFrame]:
        if not jpeg:  # an empty packet would tell the decoder that the stream has ended
            return []
        try:
            return self._codec.decode(av.Packet(jpeg))
        except av.FFmpegError:
            return []
