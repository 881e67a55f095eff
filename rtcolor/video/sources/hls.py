"""Fetches the parts of an HLS stream for FFmpeg, which passes no TLS options on to its own connections for them."""

import io
from contextlib import closing
from urllib.parse import urlsplit

from rtcolor.errors import DeviceError, InputError
from rtcolor.video import tls
from rtcolor.video.address import Address
from rtcolor.video.sources.http import Answer

_MOST_PART_BYTES = 2**29


def needs_fetching(address: Address, playlist: bytes) -> bool:
    """Tells whether FFmpeg's own connections would treat certificates otherwise than the user wants."""
    uses_tls = address.uses_tls or b"https:" in playlist
    return uses_tls and (address.verify_tls or tls.FFMPEG_VERIFIES_BY_DEFAULT)


class PartFetcher:
    """PyAV's `io_open` for one stream. It opens nothing but web addresses."""

    def __init__(self, playlist: Address, timeout_seconds: float) -> None:
        self._playlist = playlist
        self._timeout_seconds = timeout_seconds

    def __call__(self, url: str, flags: int, options: dict[str, str]) -> io.BytesIO:
        if url.startswith("crypto"):
            raise InputError(f"{self._playlist}: this HLS is encrypted; pipe `ffmpeg -i ADDRESS -c copy -f nut -`")
        if urlsplit(url).scheme not in ("http", "https"):
            raise DeviceError(f"{self._playlist}: its playlist names something that is no web address")
        byte_range = None
        if "end_offset" in options:
            byte_range = f"{options.get('offset', 0)}-{int(options['end_offset']) - 1}"
        address = Address(url, verify_tls=self._playlist.verify_tls)
        part = io.BytesIO()
        with closing(Answer(address, self._timeout_seconds, byte_range)) as answer:
            while more := answer.body.read():
                part.write(more)
                if part.tell() > _MOST_PART_BYTES:
                    raise DeviceError(f"{self._playlist}: a part is over the limit of {_MOST_PART_BYTES // 2**20} MiB")
        part.seek(0)
        return part
