"""Opens cameras, streams, video files, pictures and raw frames by name."""

from collections.abc import Sequence
from pathlib import Path

from rtcolor.errors import InputError
from rtcolor.video.names import Series, is_camera, is_url
from rtcolor.video.pictures.kinds import is_picture
from rtcolor.video.source import Request, Source
from rtcolor.video.sources.raw import RawSource, is_headerless
from rtcolor.video.sources.stills import StillSource, pictures_in


def open_source(name: str | Sequence[str] | None, request: Request) -> Source:
    """Imports only what this source needs."""
    if not isinstance(name, str | None):
        return StillSource(f"{name[0]} and {len(name) - 1} more", pictures_in(name), request)
    if name is None or is_camera(name):
        from rtcolor.video.cameras import open_camera

        return open_camera(name, request)
    path = Path(name)
    if request.packed and name != "-" and not (request.size and is_headerless(path, request)):
        raise InputError(f"{name}: --packed is for a camera, or for frames with no header, with --size and --layout")
    if not is_url(name) and (path.is_dir() or (Series.of(path.name) and is_picture(path) and not path.exists())):
        return StillSource(name, pictures_in([name]), request)
    if name == "-" or (not is_url(name) and is_headerless(path, request)):
        return RawSource(name, request)
    if not is_url(name) and is_picture(path):
        return StillSource(name, [path], request)

    from rtcolor.video.sources.movie import MovieSource

    return MovieSource(name, request)
