"""A camera's MJPG frames.

FFmpeg's decoder tells the spare bytes that many webcams put before a marker from data that was lost on the way.
libjpeg gives one and the same warning for both, and prints it.
"""

from dataclasses import replace

import av

from rtcolor.color import Pixels
from rtcolor.video.decoded import Unpacker
from rtcolor.video.frame import Frame
from rtcolor.video.source import Request


class MjpgDecoder:
    def __init__(self, request: Request) -> None:
        self._codec = av.CodecContext.create("mjpeg", "r")
        self._codec.options, self._codec.thread_count = {"err_detect": "explode"}, 1
        # JPEG's own coding, whatever the size.
        self._unpacker = Unpacker(replace(request, ycbcr=request.ycbcr or "bt601"), "mjpeg")

    def decode(self, data: Pixels) -> Frame | None:
        """None if it is damaged."""
        try:
            pictures = self._codec.decode(av.Packet(data.tobytes())) if len(data) else []
        except av.FFmpegError:
            return None
        return self._unpacker.unpack(pictures[0]) if pictures else None
