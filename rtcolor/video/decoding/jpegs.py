"""Cuts a run of bytes into JPEGs by their own markers.

Cameras get multipart boundaries and lengths wrong in many ways, so whatever lies between the pictures is passed over.
"""

import re
from collections.abc import Callable, Iterator

from rtcolor.errors import InputError

START = b"\xff\xd8\xff"
_MARKER = re.compile(rb"\xff[\xc0-\xcf\xd8-\xfe]")
"""This matches all markers but the restarts, which stand within the coded data."""
_START_OF_IMAGE = 0xD8
_END_OF_IMAGE = 0xD9
_MOST_BYTES = 2**26
"""A stream that gives no whole picture in this many bytes is refused."""


def split_jpegs(read_some: Callable[[], bytes]) -> Iterator[bytes]:
    """Gives each picture as soon as its last byte has come."""
    splitter = _Splitter()
    while data := read_some():
        yield from splitter.add(data)


class _Splitter:
    def __init__(self) -> None:
        self._bytes = bytearray()
        self._start: int | None = None  # of the picture in hand
        self._position = 0  # from which the search goes on

    def add(self, data: bytes) -> Iterator[bytes]:
        self._bytes += data
        while end := self._find_end():
            picture = bytes(self._bytes[self._start : end])
            del self._bytes[:end]
            self._start = None
            self._position = 0
            yield picture
        if len(self._bytes) > _MOST_BYTES:
            raise InputError(f"it holds no JPEG within {_MOST_BYTES // 2**20} MiB")

    def _find_end(self) -> int | None:
        """Returns where the picture in hand ends, or None if more bytes are needed."""
        if self._start is None and not self._find_start():
            return None
        while marker := _MARKER.search(self._bytes, self._position):
            kind = marker[0][1]
            if kind == _END_OF_IMAGE:
                return marker.end()
            if kind == _START_OF_IMAGE:  # the picture in hand was cut off
                return marker.start()
            length = self._bytes[marker.end() : marker.end() + 2]
            if len(length) < 2:
                self._position = marker.start()
                return None
            self._position = marker.end() + int.from_bytes(length)  # a segment may hold a thumbnail's markers
        self._position = max(self._position, len(self._bytes) - 1)
        return None

    def _find_start(self) -> bool:
        start = self._bytes.find(START, self._position)
        if start < 0:
            self._position = max(len(self._bytes) - len(START), 0)
            return False
        self._start = start
        self._position = start + 2
        return True
