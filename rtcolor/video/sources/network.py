"""Opens the kind of source that is found at a network address, or that an .sdp file describes."""

from collections.abc import Callable
from functools import partial
from itertools import chain, islice
from pathlib import Path

from av.container import InputContainer

from rtcolor.errors import DeviceError, naming
from rtcolor.files.text import read_text
from rtcolor.video.address import Address
from rtcolor.video.decoding import jpegs
from rtcolor.video.pictures.kinds import starts_as_picture
from rtcolor.video.source import START_SECONDS, Request, Source
from rtcolor.video.sources import headers, hls
from rtcolor.video.sources.http import Answer, NotUnderstood
from rtcolor.video.sources.mjpeg import MjpegSource
from rtcolor.video.sources.movie import MovieSource
from rtcolor.video.sources.opening import open_answer, open_session, open_stream
from rtcolor.video.sources.pace import Pace
from rtcolor.video.sources.snapshot import PolledSource, SnapshotSource, whole_picture
from rtcolor.video.sources.stream import StreamSource

_WEB_SCHEMES = ("http", "https")
_TIMEOUT_FRAMES = 3
"""At a low requested rate, the timeout is stretched to this many frame periods."""
_PLAYLIST_BYTES = 2**16
"""This much of a playlist is searched for addresses that need TLS."""
_UNLIKELY_BYTES = 999_999_999
"""Threshold: a declared length from here up may be a camera's way of saying that its stream has no end."""


def open_address(address: Address, request: Request) -> Source:
    if address.scheme not in _WEB_SCHEMES:
        return _through_ffmpeg(address, request)
    try:
        answer = Answer(address, _timeout_seconds(request))
    except NotUnderstood:
        return _through_ffmpeg(address, request)
    try:
        return _from_answer(address, answer, request)
    except BaseException:
        answer.close()
        raise


def open_described(path: Path, request: Request) -> Source:
    """Opens the RTP stream that an .sdp file describes."""
    lines = read_text(path).splitlines()
    description = "".join(f"{line.strip()}\n" for line in lines)  # FFmpeg takes a space for part of a value
    container = open_session(str(path), description, _timeout_seconds(request))
    return StreamSource(str(path), container, request, partial(open_described, path, request))


def _from_answer(address: Address, answer: Answer, request: Request) -> Source:
    """Reads a live stream from this same connection, since many cameras serve only one."""
    name = str(address)
    reconnect = _reconnection(address, request)
    pictures = jpegs.split_jpegs(answer.body.read)
    if answer.content_type.startswith("multipart/"):
        return MjpegSource(name, answer, pictures, request, reconnect)
    head = answer.body.peek(headers.HEAD_BYTES)
    if headers.is_multipart_jpeg(head):
        return MjpegSource(name, answer, pictures, request, reconnect)

    has_length = answer.length_bytes is not None and answer.length_bytes < _UNLIKELY_BYTES
    is_one_picture = has_length and answer.content_type.startswith("image/")
    if head.startswith(jpegs.START) and not is_one_picture:
        # Only a second picture tells a stream from a snapshot.
        answer.wait_at_most(Pace(request.fps).patience_seconds)
        with naming(name):
            first_two = list(islice(pictures, 2))
        if len(first_two) < 2:
            answer.close()
            return _from_picture(address, b"".join(first_two), request)
        if not has_length:
            return MjpegSource(name, answer, chain(first_two, pictures), request, reconnect)
    elif starts_as_picture(head):
        picture = whole_picture(answer, address)
        answer.close()
        return _from_picture(address, picture, request)

    if headers.is_hls(head):
        return _from_playlist(address, answer, request)
    is_playlist = headers.is_playlist(head)
    if answer.length_bytes is not None or is_playlist:
        answer.close()  # FFmpeg asks again, as it must seek in a file
        is_file = has_length and not is_playlist and not headers.is_session_description(head)
        container = open_stream(address.moved_to(answer.location), _timeout_seconds(request))
        return _source_of(container, address, request, is_file=is_file)
    container = open_answer(address, answer.body)
    kind = MovieSource if container.duration else StreamSource
    source = kind(name, container, request, reconnect if kind.live else partial(open_address, address, request))
    source.connection = answer
    return source


def _from_picture(address: Address, picture: bytes, request: Request) -> Source:
    if request.fps:
        return PolledSource(address, picture, request, _reconnection(address, request))
    return SnapshotSource(address, picture, request)


def _from_playlist(address: Address, answer: Answer, request: Request) -> Source:
    playlist = answer.body.peek(_PLAYLIST_BYTES)
    answer.close()  # FFmpeg asks again
    seconds = _timeout_seconds(request)
    located = address.moved_to(answer.location)
    fetch = hls.PartFetcher(address, seconds) if hls.needs_fetching(located, playlist) else None
    return _source_of(open_stream(located, seconds, is_hls=True, fetch=fetch), address, request)


def _through_ffmpeg(address: Address, request: Request) -> Source:
    return _source_of(open_stream(address, _timeout_seconds(request)), address, request)


def _source_of(container: InputContainer, address: Address, request: Request, *, is_file: bool = False) -> Source:
    if is_file or (address.scheme in _WEB_SCHEMES and container.duration):
        download = MovieSource(str(address), container, request, partial(open_address, address, request))
        download.is_download = True
        return download
    return StreamSource(str(address), container, request, _reconnection(address, request))


def _reconnection(address: Address, request: Request) -> Callable[[], Source]:
    """Returns what connects to a live source again. A picture or a recording in its place does not count."""

    def reconnect() -> Source:
        source = open_address(address, request)
        if not source.live:
            source.close()
            raise DeviceError(f"{address}: the stream has ended")
        return source

    return reconnect


def _timeout_seconds(request: Request) -> float:
    if request.fps:
        return max(START_SECONDS, _TIMEOUT_FRAMES / request.fps)
    return START_SECONDS
