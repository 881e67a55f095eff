"""Opens cameras, streams, video files, pictures and raw frames by name."""

from pathlib import Path

from rtcolor.video.names import is_camera, is_url
from rtcolor.video.source import Request, Source


def open_source(name: str | None, request: Request) -> Source:
    """Imports only what this source needs."""
    if name is None or is_camera(name):
        from rtcolor.video.cameras import open_camera

        return open_camera(name, request)

    from rtcolor.video.pictures import is_picture
    from rtcolor.video.sources.raw import RawSource, is_headerless

    if name == "-" or (not is_url(name) and is_headerless(Path(name), request)):
        return RawSource(name, request)
    if not is_url(name) and is_picture(Path(name)):
        from rtcolor.video.sources.still import StillSource

        return StillSource(Path(name), request)

    from rtcolor.video.sources.movie import MovieSource

    return MovieSource(name, request)
