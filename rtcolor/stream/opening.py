"""From whatever was given as a stream's source to a feed of its frames."""

import os
from collections.abc import Iterable, Sequence
from functools import partial
from numbers import Integral
from typing import Any, NamedTuple, TypeGuard

from rtcolor.errors import InputError
from rtcolor.video.address import shown
from rtcolor.video.cameras import find_camera
from rtcolor.video.cameras.camera import Identity
from rtcolor.video.feeds.arrays import DirectFeed, DrainingFeed
from rtcolor.video.feeds.feed import Feed, ThreadedFeed
from rtcolor.video.feeds.standby import Standby, StandbyFeed
from rtcolor.video.names import is_camera
from rtcolor.video.source import Request, Source
from rtcolor.video.sources import SourceName, open_source
from rtcolor.video.sources.arrays import Arrays, ArraySource

PathName = str | os.PathLike[str]
GivenSource = int | PathName | Sequence[PathName] | Arrays | Source | None
"""All that `Stream` takes as its source. A `Source` is for rtcolor's own use, as by the demo."""


class FoundCamera(NamedTuple):
    device: str
    identity: Identity | None


def camera_named(source: GivenSource) -> FoundCamera | None:
    """Returns the camera that a source stands for, without opening it, or None if the source is no camera."""
    if isinstance(source, Source) or _is_arrays(source):
        return None
    name = _name_of(source)
    if isinstance(name, list):
        return None
    if name is None or is_camera(name):
        return FoundCamera(*find_camera(name))
    return None


def open_feed(source: GivenSource, request: Request, *, loop: bool, reconnect: bool, live: bool) -> Feed:
    """Opens a source, and returns once its frames can be asked for."""
    if isinstance(source, Standby):
        return StandbyFeed(source, request, reconnect=reconnect)
    if isinstance(source, Source):
        return ThreadedFeed(lambda: source, loop=loop, reconnect=reconnect)
    if _is_arrays(source):
        arrays = ArraySource(source, request, live=live, loop=loop)
        return DrainingFeed(arrays) if live else DirectFeed(arrays)

    name = _name_of(source)
    if live:
        raise InputError("live is for an iterable of arrays; a camera or a network stream is live by itself")
    if loop and name == "-":
        raise InputError("only a file can loop, as standard input cannot be read twice")
    return ThreadedFeed(partial(open_source, name, request), loop=loop, reconnect=reconnect)


def _name_of(source: object) -> SourceName:
    """Returns a camera's number, a path, a URL or a list of paths as it would be typed."""
    if source is None:
        return None
    if isinstance(source, str):
        return _checked_name(source)
    if isinstance(source, os.PathLike):
        return _name_of_file(os.fsdecode(source))
    if _is_camera_number(source):
        return str(source)
    if _is_list_of_paths(source):
        if len(source) == 1:
            return _name_of(source[0])
        return [_checked_name(os.fsdecode(path)) for path in source]
    given = shown(str(source))[:20]
    raise InputError(f"a source is a camera's number, a path, a URL or an iterable of arrays, not {given!r}")


def _is_arrays(source: object) -> TypeGuard[Arrays]:
    if isinstance(source, str | bytes | os.PathLike):
        return False
    if isinstance(source, list | tuple):
        # An empty list is more often a search for pictures that found none, and is refused as a name.
        return len(source) > 0 and not _is_list_of_paths(source)
    return isinstance(source, Iterable)


def _is_list_of_paths(source: object) -> TypeGuard[Sequence[Any]]:
    if not isinstance(source, list | tuple) or not source:
        return False
    return all(isinstance(item, str | os.PathLike) for item in source)


def _is_camera_number(source: object) -> bool:
    return isinstance(source, Integral) and not isinstance(source, bool) and int(source) >= 0


def _checked_name(name: str) -> str:
    if not name:
        raise InputError("the source's name is empty; for this folder, give .")
    return name


def _name_of_file(name: str) -> str:
    """Keeps a file that is named like a camera or like standard input from being taken for one."""
    if name.isdecimal() or name == "-":
        return f".{os.sep}{name}"
    return name
