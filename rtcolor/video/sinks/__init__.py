"""Opens video files, pictures, pipes, network streams and virtual cameras by name."""

import logging
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from rtcolor.color.pixel_format import BGR, DeepRgb, PixelFormat
from rtcolor.video.address import Address, shown
from rtcolor.video.names import kind_of
from rtcolor.video.sink import Sink
from rtcolor.video.source import Source

_log = logging.getLogger(__name__)


def open_sink(
    name: str,
    source: Source,
    *,
    endless: bool,
    stopping: Callable[[], bool],
    raw: PixelFormat = BGR,
    strip: bool = False,
    whole: bool = False,
    bits_per_second: int | None = None,
    verify_tls: bool = False,
) -> Sink:
    """Opens the output that `name` stands for, and imports only what that needs.

    An `endless` recording is written to survive a kill. `stopping` tells whether the run has been asked to end.
    `raw` is the format of raw frames, whose depth pictures get too. With `strip`, no metadata is written. A video that
    is given the `whole` source, once and from its start, also gets its sound and other tracks. `bits_per_second` and
    `verify_tls` are for a network stream.
    """
    kind = kind_of(name)
    deep = replace(raw, layout="bgr") if isinstance(raw, DeepRgb) else None
    if deep and kind not in ("raw", "picture", "pictures"):
        _log.warning("%s is 8-bit sRGB, as only raw frames, PNG and TIFF can be anything else", shown(name))
    if kind == "video":
        from rtcolor.video.sinks.movie import MovieSink

        return MovieSink(Path(name), source, endless=endless, whole=whole, strip=strip)
    if kind == "network":
        from rtcolor.video.sinks.network import NetworkSink

        return NetworkSink(Address(name, verify_tls=verify_tls), source, bits_per_second, endless=endless)
    if kind == "picture":
        from rtcolor.video.sinks.picture import PictureSink

        return PictureSink(Path(name), deep, strip=strip)
    if kind == "pictures":
        from rtcolor.video.sinks.picture import SeriesSink

        return SeriesSink(Path(name), source, deep, strip=strip)
    if kind == "raw":
        from rtcolor.video.sinks.raw import RawSink

        return RawSink(name, format=raw, stopping=stopping)
    from rtcolor.video.sinks.virtual import open_virtual_camera

    return open_virtual_camera(name, source.fps)
