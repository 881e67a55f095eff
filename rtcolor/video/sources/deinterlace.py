"""Interlaced video becomes progressive, with a frame for each field, so that no motion is lost and nothing combs."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import av

_PARITIES = {2: "tff", 3: "bff", 4: "tff", 5: "bff"}
"""Whether the top or the bottom field comes first, by FFmpeg's AVFieldOrder."""
_UNMARKING_CODECS = ("mjpeg", "huffyuv", "ffvhuff", "utvideo", "jpeg2000")
"""The codecs whose frames never say that they are interlaced; only the container does. In DV and MPEG-4, often only the
frames do."""
_TICK_SECONDS = Fraction(1, 27_000_000)
"""The filter runs on MPEG's clock, on which every usual rate is exact."""
_SMALLEST_SIDE = 8
"""Threshold, in pixels: a picture with a shorter side is passed on without deinterlacing."""


class Timed(NamedTuple):
    """A decoded picture, with its time and duration in seconds."""

    picture: av.VideoFrame
    time: Fraction
    duration: Fraction | None


class Deinterlacer:
    """Runs FFmpeg's bwdif filter from the first interlaced frame on. Progressive video passes by it."""

    def __init__(self, codec: av.VideoCodecContext, first: av.VideoFrame | None) -> None:
        declared_parity = _PARITIES.get(codec.field_order)
        first_is_marked = first is not None and first.interlaced_frame
        self._forced_parity = None
        """The container's field order, if it is to be applied to frames that do not say that they are interlaced."""
        if codec.name in _UNMARKING_CODECS and not first_is_marked:
            self._forced_parity = declared_parity
        # A stream that turns interlaced midway keeps the rate at which it began.
        self.frames_from_each = 2 if declared_parity or first_is_marked else 1
        self._graph: av.filter.Graph | None = None

    def frames(self, coded: Iterator[Timed]) -> Iterator[Timed]:
        last_shape = None
        for frame in coded:
            picture = frame.picture
            shape = picture.width, picture.height, picture.format.name
            if shape != last_shape:  # a graph takes only one
                yield from self._flush()
                last_shape = shape
            if self._graph is None and self._needs_filter(picture):
                self._graph = self._graph_for(picture)
            if self._graph is None:
                yield frame
                continue
            picture.pts = round(frame.time / _TICK_SECONDS)
            picture.time_base = _TICK_SECONDS
            self._graph.vpush(picture)
            yield from _pull(self._graph)
        yield from self._flush()

    def _needs_filter(self, picture: av.VideoFrame) -> bool:
        is_interlaced = picture.interlaced_frame or self._forced_parity is not None
        return is_interlaced and min(picture.width, picture.height) >= _SMALLEST_SIDE

    def _graph_for(self, picture: av.VideoFrame) -> av.filter.Graph:
        shape = f"video_size={picture.width}x{picture.height}:pix_fmt={picture.format.name}"
        # Told the tags, the graph has no cause to convert.
        tags = f"colorspace={int(picture.colorspace)}:range={int(picture.color_range)}"
        mode = "send_field" if self.frames_from_each == 2 else "send_frame"
        which = f"deint=all:parity={self._forced_parity}" if self._forced_parity else "deint=interlaced"
        graph = av.filter.Graph()
        graph.link_nodes(
            graph.add("buffer", f"{shape}:{tags}:time_base={_TICK_SECONDS}:pixel_aspect=1/1"),
            graph.add("bwdif", f"mode={mode}:{which}"),
            graph.add("buffersink"),
        )
        graph.configure()
        return graph

    def _flush(self) -> Iterator[Timed]:
        graph = self._graph
        self._graph = None
        if graph:
            graph.vpush(None)
            yield from _pull(graph)


def _pull(graph: av.filter.Graph) -> Iterator[Timed]:
    """Gives the frames that the filter has ready. Their clock ticks twice as fast as that of its input."""
    with suppress(av.BlockingIOError, av.EOFError):
        while True:
            picture = graph.vpull()
            yield Timed(picture, (picture.pts or 0) * _TICK_SECONDS / 2, None)
