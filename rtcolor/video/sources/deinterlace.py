"""Interlaced video becomes progressive, with a frame for each field, so that no motion is lost and nothing combs."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import av

_PARITIES = {2: "tff", 3: "bff", 4: "tff", 5: "bff"}  # by FFmpeg's AVFieldOrder
_UNMARKING_CODECS = ("mjpeg", "huffyuv", "ffvhuff", "utvideo", "jpeg2000")
"""Only the container says that these are interlaced. Of DV and MPEG-4, often only the frames do."""
_TICK = Fraction(1, 27_000_000)  # MPEG's clock, on which every usual rate is exact


class Timed(NamedTuple):
    picture: av.VideoFrame
    time: Fraction
    duration: Fraction | None


class Deinterlacer:
    def __init__(self, codec: av.VideoCodecContext, first: av.VideoFrame | None) -> None:
        parity, is_marked = _PARITIES.get(codec.field_order), bool(first and first.interlaced_frame)
        self._parity = parity if codec.name in _UNMARKING_CODECS and not is_marked else None
        # A stream that turns interlaced midway keeps the rate at which it began.
        self.frames_from_each = 2 if parity or is_marked else 1
        self._graph: av.filter.Graph | None = None

    def frames(self, coded: Iterator[Timed]) -> Iterator[Timed]:
        shape = None
        for frame in coded:
            picture = frame.picture
            if shape != (shape := (picture.width, picture.height, picture.format.name)):
                yield from self._flush()
            if self._graph is None and (picture.interlaced_frame or self._parity) and min(shape[:2]) >= 8:
                self._graph = self._graph_for(picture)
            if self._graph is None:
                yield frame
                continue
            picture.pts, picture.time_base = round(frame.time / _TICK), _TICK
            self._graph.vpush(picture)
            yield from self._pull(self._graph)
        yield from self._flush()

    def _graph_for(self, picture: av.VideoFrame) -> av.filter.Graph:
        graph, mode = av.filter.Graph(), "send_field" if self.frames_from_each == 2 else "send_frame"
        # Told the tags, the graph has no cause to convert.
        tags = f"colorspace={int(picture.colorspace)}:range={int(picture.color_range)}"
        shape = f"video_size={picture.width}x{picture.height}:pix_fmt={picture.format.name}"
        source = graph.add("buffer", f"{shape}:{tags}:time_base={_TICK}:pixel_aspect=1/1")
        which = f"deint=all:parity={self._parity}" if self._parity else "deint=interlaced"
        graph.link_nodes(source, graph.add("bwdif", f"mode={mode}:{which}"), graph.add("buffersink"))
        graph.configure()
        return graph

    def _flush(self) -> Iterator[Timed]:
        graph, self._graph = self._graph, None
        if graph:
            graph.vpush(None)
            yield from self._pull(graph)

    @staticmethod
    def _pull(graph: av.filter.Graph) -> Iterator[Timed]:
        with suppress(av.BlockingIOError, av.EOFError):
            while True:
                picture = graph.vpull()
                yield Timed(picture, (picture.pts or 0) * _TICK / 2, None)
