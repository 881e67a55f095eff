"""Opens cameras, streams, video files, pictures and raw frames by name."""

import os
from pathlib import Path

from rtcolor.errors import InputError
from rtcolor.files.text import first_bytes
from rtcolor.video.address import Address, is_url, mistyped, resembles_address, shown
from rtcolor.video.names import Series, is_camera, without_file_scheme
from rtcolor.video.pictures.kinds import is_picture
from rtcolor.video.source import Request, Source
from rtcolor.video.sources.headers import is_session_description
from rtcolor.video.sources.pipe import PipeSource
from rtcolor.video.sources.raw import RawSource, is_headerless
from rtcolor.video.sources.stills import StillSource, pictures_in

SourceName = str | list[str] | None
"""A source as a user names it. A list is of pictures, and None is the first camera."""


def open_source(name: SourceName, request: Request) -> Source:
    """Opens the kind of source that the name stands for, and imports only what that kind needs."""
    if isinstance(name, list):
        return _open_pictures(name, request)
    if name is None or is_camera(name):
        from rtcolor.video.cameras import open_camera

        return open_camera(name, request)
    if name == "-":
        return PipeSource(name, request, expects_raw=request.size is not None)

    name = without_file_scheme(name)
    if not is_url(name):
        return _open_path(name, request)
    if request.packed:
        raise _not_packed(Address(name))
    from rtcolor.video.sources.network import open_address

    return open_address(Address(name, verify_tls=request.verify_tls), request)


def _open_pictures(names: list[str], request: Request) -> Source:
    for name in names:
        if _is_meant_as_address(name):
            raise InputError(f"{shown(name)}: several sources must all be pictures; give addresses one at a time")
    return StillSource(f"{names[0]} and {len(names) - 1} more", pictures_in(names), request)


def _open_path(name: str, request: Request) -> Source:
    if _is_meant_as_address(name):
        raise mistyped("source")
    path = Path(name)
    if request.packed and not (request.size and is_headerless(path, request)):
        raise _not_packed(name)
    if path.is_dir() or _is_series_of_pictures(path):
        return StillSource(name, pictures_in([name]), request)
    is_pipe = path.is_fifo()
    if is_headerless(path, request):
        return PipeSource(name, request, expects_raw=True) if is_pipe else RawSource(name, request)
    if is_picture(path):
        return StillSource(name, [path], request)
    if is_pipe:
        return PipeSource(name, request, expects_raw=False)
    if path.suffix.lower() == ".sdp" or is_session_description(first_bytes(path)):
        from rtcolor.video.sources.network import open_described

        return open_described(path, request)
    from rtcolor.video.sources.movie import open_movie

    return open_movie(name, request)


def _not_packed(name: str | Address) -> InputError:
    return InputError(f"{name}: --packed is for a camera, or for frames with no header, with --size and --layout")


def _is_meant_as_address(name: str) -> bool:
    return resembles_address(name) and not os.path.lexists(name)


def _is_series_of_pictures(path: Path) -> bool:
    return Series.of(path.name) is not None and is_picture(path) and not path.exists()
