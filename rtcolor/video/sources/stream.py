"""A live stream that FFmpeg demuxes: RTSP, RTP, RTMP, HLS, or MPEG-TS and its like over any connection."""

import threading
import time
from collections.abc import Iterator
from typing import Any

import av

from rtcolor.errors import DeviceError
from rtcolor.video.frame import Frame
from rtcolor.video.sources.movie import MovieSource
from rtcolor.video.sources.opening import reason_for
from rtcolor.video.sources.pace import Pace, Playout

_PLAYLIST_PATIENCE_SECONDS = 90.0
"""Timeout for a playlist, in case FFmpeg does not notice by the length of its segments that it has stopped."""


class StreamSource(MovieSource):
    """Gives frames as they come, with no sound."""

    live = True

    def _start(self) -> Iterator[Frame]:
        self._describe_pictures(first=None)
        self._dismissed = threading.Event()
        self._pace = Pace(self._request.fps)
        self._playout = Playout() if self._container.format.name == "hls" else None
        return self._live_frames()

    def start(self, dismissed: threading.Event) -> None:
        self._dismissed = dismissed

    @property
    def patience_seconds(self) -> float:
        if self._playout:
            return _PLAYLIST_PATIENCE_SECONDS
        return max(super().patience_seconds, self._pace.patience_seconds)

    def _coded_fps(self) -> float:
        return self._request.fps or super()._coded_fps()  # cameras often declare a rate that they do not keep

    def _demuxed(self) -> Iterator[Any]:
        # Every track is asked for, so that a stream which has only its sound left can still be given up.
        for packet in self._container.demux():
            if self._dismissed.is_set():
                return
            if packet.stream is self._stream:
                yield packet

    def _live_frames(self) -> Iterator[Frame]:
        try:
            for timed in self._deinterlacer.frames(self._timed(self._decoded())):
                if self._playout:
                    self._dismissed.wait(self._playout.seconds_until(float(timed.time)))
                captured = time.perf_counter()
                self._pace.note_frame(captured)
                frame = self._unpacker.unpack(timed.picture)
                frame.captured = captured
                yield frame
        except av.FFmpegError as error:
            raise DeviceError(f"{self.name}: the stream stopped ({reason_for(error)})") from None
        raise DeviceError(f"{self.name}: the stream stopped")
