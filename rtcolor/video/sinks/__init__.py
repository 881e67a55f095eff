"""Opens video files, pictures, pipes and virtual cameras by name."""

from collections.abc import Callable
from pathlib import Path

from rtcolor.video.names import kind_of
from rtcolor.video.sink import Sink
from rtcolor.video.source import Source


def open_sink(name: str, source: Source, *, endless: bool, rgb: bool, stopping: Callable[[], bool]) -> Sink:
    """An `endless` recording is written to survive a kill. `rgb` is the channel order of raw frames."""
    kind = kind_of(name)
    if kind == "video":
        from rtcolor.video.sinks.movie import MovieSink

        return MovieSink(Path(name), source, endless=endless)
    if kind == "picture":
        from rtcolor.video.sinks.picture import PictureSink

        return PictureSink(Path(name))
    if kind == "raw":
        from rtcolor.video.sinks.raw import RawSink

        return RawSink(name, rgb=rgb, stopping=stopping)
    from rtcolor.video.sinks.virtual import open_virtual_camera

    return open_virtual_camera(name, source.fps)
