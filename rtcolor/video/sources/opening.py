"""Opens a video file, a pipe or a network stream with PyAV, and puts a failure into the user's words.

PyAV's own `timeout` is never used. With it, FFmpeg calls into Python while it waits, and that crashes a process that
is exiting. FFmpeg's options for timeouts do not.
"""

import errno
import io
import math
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer

from rtcolor.errors import DeviceError, InputError
from rtcolor.files.text import first_bytes, require_file
from rtcolor.video import tls
from rtcolor.video.address import Address
from rtcolor.video.sources.headers import is_playlist

_QUICK_START = {"analyzeduration": "500000", "fpsprobesize": "2"}
"""The options with which FFmpeg probes a stream for half a second at most, and so starts soon."""
_NO_PROTOCOLS = {"protocol_whitelist": "none"}
_LOCAL_PROTOCOLS = {"protocol_blacklist": "file,fd,pipe,unix,concat,concatf,subfile"}
"""The option that bars FFmpeg's local protocols, so that nothing from the network can name a local file."""
_LISTING_FORMATS = {"concat", "dash", "hls", "imf", "sdp", "vobsub"}
"""A file in one of these formats names others to be opened."""
_PLAYLIST_OPTIONS = {"max_reload": "12", "m3u8_hold_counters": "12", "extension_picky": "0"}
"""The options by which a live playlist has stopped once it gains nothing in 12 loads, which take six segments' time,
and by which a segment may have any name."""
_ONE_PART_AT_A_TIME = {"http_persistent": "0", "http_multiple": "0", "http_seekable": "0"}
_UDP_OPTIONS = {"buffer_size": str(2**22)}
"""The options for UDP. The socket's buffer, in bytes, must hold a key frame that comes in one burst."""
_NOT_THE_TRANSPORT = (
    ConnectionRefusedError,
    TimeoutError,
    av.error.HTTPUnauthorizedError,
    av.error.HTTPForbiddenError,
    av.error.HTTPNotFoundError,
)
"""An RTSP server that fails in one of these ways would do so over UDP too."""
_UNREACHABLE = (errno.EHOSTUNREACH, errno.ENETUNREACH, errno.EIO)


def open_stream(
    address: Address,
    timeout_seconds: float,
    *,
    is_hls: bool = False,
    fetch: Callable[..., Any] | None = None,
) -> InputContainer:
    """Connects to a stream. Each step of that, and each later read, may take `timeout_seconds`.

    `fetch` gets the playlists and segments of HLS, in FFmpeg's place.
    """
    microseconds = str(round(timeout_seconds * 1e6))
    options = _QUICK_START | _LOCAL_PROTOCOLS | tls.ffmpeg_options(address)
    try:
        if fetch:
            return _open(address.reveal(), _QUICK_START | _PLAYLIST_OPTIONS | _ONE_PART_AT_A_TIME, "hls", io_open=fetch)
        if address.scheme in ("rtsp", "rtsps"):
            return _open_rtsp(address, options | {"timeout": microseconds})
        options["rw_timeout"] = microseconds
        if address.scheme in ("udp", "rtp"):
            options["timeout"] = microseconds  # which to RTMP would mean that it is to listen
        if is_hls:  # FFmpeg would know it only by its suffix or its media type
            return _open(address.reveal(), options | _PLAYLIST_OPTIONS, "hls")
        return _open(address.reveal(), options)
    except av.error.ProtocolNotFoundError:
        if address.scheme == "srt":
            raise InputError(
                f"{address}: this build of PyAV lacks SRT; pipe `ffmpeg -i ADDRESS -c copy -f nut -` to `rtcolor run -`"
            ) from None
        raise InputError(f"{address}: unknown kind of address; try rtsp, rtmp, http, tcp or udp") from None
    except av.FFmpegError as error:
        is_silent = address.scheme == "udp" and error.errno == errno.EIO
        raise cannot_open(address, "nothing came" if is_silent else reason_for(error)) from None


def _open_rtsp(address: Address, options: dict[str, str]) -> InputContainer:
    """Asks for TCP, which loses no packets, and for UDP if the server will not have that."""
    try:
        return _open(address.reveal(), options | {"rtsp_transport": "tcp"})
    except av.FFmpegError as error:
        if isinstance(error, _NOT_THE_TRANSPORT) or error.errno in _UNREACHABLE:
            raise
    return _open(address.reveal(), options | _UDP_OPTIONS | {"rtsp_transport": "udp+udp_multicast"})


def open_answer(address: Address, body: Any) -> InputContainer:
    """Opens the stream that a server is already sending."""
    try:
        return _open(body, _QUICK_START | _NO_PROTOCOLS)
    except av.FFmpegError as error:
        raise cannot_open(address, reason_for(error)) from None


def open_session(name: str, description: str, timeout_seconds: float) -> InputContainer:
    """Listens for the RTP stream that the text of an .sdp file describes."""
    if not re.search(r"(?m)^\s*m=video ", description):
        raise InputError(f"{name}: this describes no RTP video; it needs a line that starts with m=video")
    options = {"protocol_whitelist": "rtp,udp", "listen_timeout": str(math.ceil(timeout_seconds))}
    try:
        container = _open(io.BytesIO(description.encode()), _QUICK_START | _UDP_OPTIONS | options, "sdp")
    except av.FFmpegError as error:
        raise DeviceError(
            f"{name}: cannot listen for its RTP stream ({reason_for(error)}); check its c= line and its port"
        ) from None
    if all(stream.start_time is None for stream in container.streams):
        container.close()
        raise DeviceError(f"{name}: no RTP came in {timeout_seconds:g} s; start the sender, and check the port")
    return container


def open_file(path: Path) -> InputContainer:
    require_file(path)
    if is_playlist(first_bytes(path)):
        raise InputError(
            f"{path}: a playlist may not open local files; give its http:// address, or join its parts with FFmpeg"
        )
    options = _file_options(path) | {"format_whitelist": _self_contained_formats()}
    try:
        return _open(f"file:{path}", options)  # FFmpeg would take a colon in the name for a protocol
    except av.FFmpegError as error:
        raise _no_video(str(path), error) from None


def open_piped(name: str, file: Any) -> InputContainer:
    try:
        return _open(file, _NO_PROTOCOLS)
    except av.FFmpegError as error:
        raise _no_video(name, error) from None


def _no_video(name: str, error: av.FFmpegError) -> InputError:
    return InputError(
        f"{name}: not a video or picture that can be read, or cut off before its index ({reason_for(error)}); "
        "for raw frames give --size and --layout"
    )


@cache
def _self_contained_formats() -> str:
    return ",".join(av.formats_available - _LISTING_FORMATS)


def _file_options(path: Path) -> dict[str, str]:
    """Gives options only to a demuxer that has them, as PyAV warns of any other."""
    has_number_pattern = re.search(r"%\d*d", str(path))
    if has_number_pattern and path.suffix[1:].lower() in av.ContainerFormat("image2").extensions:
        return {"pattern_type": "none"}  # FFmpeg would take this picture for a numbered series
    if first_bytes(path)[4:8] == b"ftyp":  # QuickTime or MP4
        return {"export_xmp": "1"}
    return {}


def _open(file: Any, options: dict[str, str], format: str | None = None, **others: Any) -> InputContainer:
    # Before version 19, PyAV refuses a file whose tags are not UTF-8 unless told otherwise.
    major_version = int(av.__version__.split(".")[0])
    lenient: dict[str, Any] = {"metadata_errors": "replace"} if major_version < 19 else {}
    container: InputContainer = av.open(file, "r", format, container_options=options, **lenient, **others)
    return container


def cannot_open(address: Address, reason: str) -> DeviceError:
    return DeviceError(f"{address}: cannot open the stream ({reason}); {address.advice}")


def reason_for(error: Exception) -> str:
    """Returns the cause alone. An error's full text, from FFmpeg or from Python, may repeat the address."""
    if isinstance(error, TimeoutError):
        return "it timed out"
    return getattr(error, "strerror", None) or "the connection broke"
