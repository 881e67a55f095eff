"""The face detector's weights: a file that the user names, the cached copy, or one download."""

import base64
import hashlib
import logging
import os
import re
import urllib.request
from http.client import HTTPException, responses
from pathlib import Path
from urllib.error import HTTPError, URLError
from urllib.parse import unquote_to_bytes, urlsplit

import platformdirs

from rtcolor.errors import DeviceError, InputError
from rtcolor.files.output import write_file
from rtcolor.files.text import unreadable

_log = logging.getLogger(__name__)

VARIABLE = "RTCOLOR_FACE_MODEL"
"""The environment variable that names a local copy of the weights."""
_FILE_NAME = "face_detection_yunet_2023mar.onnx"
_REPOSITORY = "opencv/face_detection_yunet"
_REVISION = "3cc26e7f1014a5ee5d74a42acee58bafc9d0a310"
_SHA256 = "8f2383e4dd3cfbb4553ea8718107fc0423210dc964f9f4280604804ed2552fa4"
_LARGEST_BYTES = 2**25
"""Limit on the bytes that are read from a model's file or download."""
_TIMEOUT_SECONDS = 20
_PATH_ON_HUB = f"{_REPOSITORY}/resolve/{_REVISION}/{_FILE_NAME}"
_WITH_LOGIN = re.compile(r"(?P<scheme>\w+://)(?P<login>[^/?#]*)@(?P<rest>[^@]*)")


def face_model() -> bytes:
    """Returns YuNet's ONNX file, and downloads it if it is not on this machine."""
    model = local_face_model()
    if model is None:
        model = _download()
        _keep(model)
    return model


def local_face_model() -> bytes | None:
    """Returns the file that the user names or the cached one, or None if there is neither. It fetches nothing."""
    named = os.environ.get(VARIABLE)
    if named:
        return _read_named(Path(named).expanduser())
    try:
        cached = _read(cache_path())
    except OSError:
        return None
    return cached if _is_whole(cached) else None


def cache_path() -> Path:
    return platformdirs.user_cache_path("rtcolor", appauthor=False) / _FILE_NAME


def address() -> str:
    """Returns where the makers publish the file, without the mirror's login."""
    hub = _hub()
    parts = _WITH_LOGIN.fullmatch(hub)
    if parts:
        hub = parts["scheme"] + parts["rest"]
    return f"{hub}/{_PATH_ON_HUB}"


def shown_address() -> str:
    """Returns the address as a message may show it."""
    if _may_be_mistyped():
        return f"$HF_ENDPOINT/{_PATH_ON_HUB}"
    return address()


def _hub() -> str:
    """Returns the hub's address. HF_ENDPOINT names a mirror, as it does for the hub's own client."""
    hub = os.environ.get("HF_ENDPOINT") or "https://huggingface.co"
    return hub.rstrip("/")


def _may_be_mistyped() -> bool:
    """Tells whether an @ is left in the address, as when a login has a slash in it or the scheme is missing."""
    return "@" in address()


def _read_named(path: Path) -> bytes:
    try:
        return _read(path)
    except OSError as error:
        raise InputError(f"{VARIABLE}: {unreadable(path, error)}") from None


def _read(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_LARGEST_BYTES)


def _is_whole(model: bytes) -> bool:
    return hashlib.sha256(model).hexdigest() == _SHA256


def _download() -> bytes:
    _log.info("downloading the face detector (YuNet, 233 kB), once, from %s", shown_address())
    way_out = f"fetch {shown_address()} by other means and save it as {cache_path()}, or name it in {VARIABLE}"
    try:
        with _opener().open(address(), timeout=_TIMEOUT_SECONDS) as response:
            model: bytes = response.read(_LARGEST_BYTES)
    except (OSError, HTTPException, ValueError) as error:
        raise DeviceError(f"cannot download the face detector ({_cause_of(error)}); {way_out}") from None
    if not _is_whole(model):
        raise DeviceError(f"the download of the face detector is damaged, as its SHA-256 is wrong; {way_out}")
    return model


def _opener() -> urllib.request.OpenerDirector:
    parts = _WITH_LOGIN.fullmatch(_hub())
    if parts is None:
        return urllib.request.build_opener()
    return urllib.request.build_opener(_BasicLogin(parts["login"], address()))


class _BasicLogin(urllib.request.BaseHandler):
    """Adds a login to each request for one server, and to none that a redirection sends elsewhere."""

    def __init__(self, login: str, url: str) -> None:
        user, _, password = login.partition(":")
        credentials = unquote_to_bytes(os.fsencode(f"{user}:{password}"))
        self._header = f"Basic {base64.b64encode(credentials).decode()}"
        self._server = urlsplit(url)

    def http_request(self, request: urllib.request.Request) -> urllib.request.Request:
        target = urlsplit(request.full_url)
        is_same_server = target.netloc.lower() == self._server.netloc.lower()
        is_as_secure = target.scheme in (self._server.scheme, "https")
        if is_same_server and is_as_secure:
            request.add_unredirected_header("Authorization", self._header)
        return request

    https_request = http_request


def _cause_of(error: Exception) -> str:
    """Says why a download failed. With a login, it leaves out any words of Python's or a server's that may quote it."""
    if "@" not in _hub():
        return str(error)
    if isinstance(error, HTTPError):
        return f"the server answers {error.code} {responses.get(error.code, '')}".strip()
    if _may_be_mistyped():
        return "write HF_ENDPOINT as https://USER:PASSWORD@HOST, and in a password / as %2F, ? as %3F and # as %23"
    reason = error.reason if isinstance(error, URLError) else error
    if isinstance(reason, OSError) and reason.strerror:
        return reason.strerror
    return type(reason).__name__


def _keep(model: bytes) -> None:
    path = cache_path()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_file(path, model)
    except (OSError, InputError, DeviceError):
        _log.warning("cannot keep the face detector in %s, so it will be downloaded again; set %s", path, VARIABLE)
