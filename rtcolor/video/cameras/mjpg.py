"""A camera's MJPG frames.

FFmpeg's decoder tells the spare bytes that many webcams put before a marker from data that was lost on the way.
libjpeg gives one and the same warning for both, and prints it.
"""

import av
from av.video.reformatter import ColorRange, VideoReformatter

from rtcolor.color import Pixels
from rtcolor.color.pixel_format import PixelFormat
from rtcolor.video.decoded import Unpacker
from rtcolor.video.frame import Frame
from rtcolor.video.source import Request


class MjpgDecoder:
    def __init__(self, request: Request) -> None:
        self._codec = av.CodecContext.create("mjpeg", "r")
        self._codec.options, self._codec.thread_count = {"err_detect": "explode"}, 1
        self._unpacker, self._reformatter = Unpacker(request), VideoReformatter()
        self._yuyv = PixelFormat("yuyv", None, request.ycbcr or "bt601", request.full_range is not False)

    def decode(self, data: Pixels) -> Frame | None:
        """None if it is damaged."""
        try:
            pictures = self._codec.decode(av.Packet(data.tobytes())) if len(data) else []
        except av.FFmpegError:
            return None
        if not pictures:
            return None
        picture = pictures[0]
        if picture.format.name not in ("yuvj422p", "yuv422p") or picture.width % 2:
            return self._unpacker.unpack(picture)
        # What nearly every webcam sends. Its planes need only be interleaved.
        ranges = {"src_color_range": ColorRange.JPEG, "dst_color_range": ColorRange.JPEG}
        return Frame(self._reformatter.reformat(picture, format="yuyv422", **ranges).to_ndarray(), self._yuyv)
