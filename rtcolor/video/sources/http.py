"""Asks a web server for an address. Its answer says whether that is a picture, a camera's stream or a file."""

import re
import socket
import warnings
from http import HTTPStatus
from http.client import HTTPException
from typing import Any
from urllib.parse import unquote, urlsplit

import requests
import urllib3
from requests.adapters import HTTPAdapter
from requests.auth import HTTPBasicAuth, HTTPDigestAuth
from urllib3.connection import HTTPConnection, HTTPSConnection

from rtcolor.errors import DeviceError
from rtcolor.video import tls
from rtcolor.video.address import Address
from rtcolor.video.sources.lookahead import Lookahead
from rtcolor.video.sources.opening import cannot_open, reason_for

_HEADERS = {"User-Agent": "rtcolor", "Accept-Encoding": "identity", "Cache-Control": "no-cache"}
_PHRASES = {status.value: status.phrase for status in HTTPStatus}
"""A server's own words for a status are never shown, as they may repeat the address."""
_CHALLENGE_START = re.compile(r"(?i),\s*(?=(?:Basic|Digest|Bearer|Negotiate|NTLM)(?:\s+\w|\s*,|\s*$))")
_DIGEST_ALGORITHM = re.compile(r'(?i)algorithm="?([\w-]+)')
_KNOWN_DIGESTS = ("SHA-512", "SHA-256", "SHA", "MD5-SESS", "MD5")
"""The algorithms that requests has, the strongest first."""

warnings.filterwarnings("ignore", category=urllib3.exceptions.InsecureRequestWarning)


class NotUnderstood(DeviceError):
    """The server speaks a kind of HTTP, or asks for a kind of login, that requests lacks. FFmpeg may have it."""


class Answer:
    """A server's answer to a GET, with its body yet to be read."""

    def __init__(self, address: Address, timeout_seconds: float, byte_range: str | None = None) -> None:
        """`byte_range` asks for a part of it, as in `100-199`."""
        self._address = address
        self._response = _get(address, timeout_seconds, {"Range": f"bytes={byte_range}"} if byte_range else {})
        self.location = Address(self._response.url, verify_tls=address.verify_tls)
        """The address that answered, after any redirection, and with no login."""
        self.content_type = self._response.headers.get("Content-Type", "").lower()
        self.length_bytes = self._response.raw.length_remaining
        self._has_failed = False
        self.body = Lookahead(self._read_some)

    def wait_at_most(self, seconds: float) -> None:
        """Sets how long each later read may take."""
        connection = self._response.raw.connection
        if isinstance(connection, _Connection) and not self._response.raw.closed:
            connection.lasting_socket.settimeout(seconds)

    def _read_some(self, most_bytes: int) -> bytes:
        if self._has_failed:  # FFmpeg may read again, and PyAV prints a traceback for a second exception
            return b""
        try:
            return self._response.raw.read1(most_bytes, decode_content=True) or b""
        except (OSError, HTTPException, ValueError, urllib3.exceptions.HTTPError) as error:
            self._has_failed = True
            raise DeviceError(f"{self._address}: the stream stopped ({reason_for(_first_cause(error))})") from None

    def close(self) -> None:
        self._response.close()


class _Connection(HTTPConnection):
    """A connection that keeps its socket while the answer is read, so that the timeout can follow the camera's pace."""

    lasting_socket: socket.socket

    def getresponse(self) -> Any:
        self.lasting_socket = self.sock
        return super().getresponse()


class _SecureConnection(_Connection, HTTPSConnection): ...


class _Adapter(HTTPAdapter):
    def get_connection_with_tls_context(self, *arguments: Any, **options: Any) -> Any:
        pool: Any = super().get_connection_with_tls_context(*arguments, **options)
        pool.ConnectionCls = _SecureConnection if pool.scheme == "https" else _Connection
        return pool


class _Login(HTTPDigestAuth):
    """Answers the strongest challenge of one host, once. Some cameras lock an account that is tried more often."""

    def __init__(self, user: str, password: str, host: str | None) -> None:
        super().__init__(user, password)
        self._basic = HTTPBasicAuth(user.encode(), password.encode())
        self._host = host

    def handle_401(self, response: requests.Response, **options: Any) -> requests.Response:  # type: ignore[override]
        if response.status_code != HTTPStatus.UNAUTHORIZED or urlsplit(response.url).hostname != self._host:
            return response
        challenges = _CHALLENGE_START.split(response.headers.get("WWW-Authenticate", ""))
        digests = {_algorithm_of(text): text for text in challenges if text.lower().startswith("digest")}
        if algorithm := next((name for name in _KNOWN_DIGESTS if name in digests), None):
            response.headers["WWW-Authenticate"] = digests[algorithm]
            answered: requests.Response = super().handle_401(response, **options)  # type: ignore[no-untyped-call]
            return answered
        if not any(text.lower().startswith("basic") for text in challenges):
            raise NotUnderstood("the kind of login is unknown")
        response.close()
        again: requests.Response = response.connection.send(self._basic(response.request.copy()), **options)
        return again


def _algorithm_of(challenge: str) -> str:
    named = _DIGEST_ALGORITHM.search(challenge)
    return named[1].upper() if named else "MD5"


def _get(address: Address, timeout_seconds: float, headers: dict[str, str]) -> requests.Response:
    try:
        response = _send(address, timeout_seconds, _HEADERS | headers)
    except requests.exceptions.SSLError:
        refusal = cannot_open(address, "no secure connection could be agreed")
        if address.verify_tls:
            raise refusal from None
        raise NotUnderstood(str(refusal)) from None
    except (OSError, ValueError, KeyError, HTTPException, urllib3.exceptions.HTTPError) as error:
        cause = _first_cause(error)
        if isinstance(cause, OSError) and not isinstance(cause, requests.RequestException):
            raise cannot_open(address, reason_for(cause)) from None
        raise NotUnderstood(str(cannot_open(address, "the answer is not understood"))) from None
    if response.status_code >= HTTPStatus.MULTIPLE_CHOICES:
        response.close()
        status = response.status_code
        raise cannot_open(address, f"the server answers {status} {_PHRASES.get(status, '')}".strip())
    return response


def _send(address: Address, timeout_seconds: float, headers: dict[str, str]) -> requests.Response:
    parts = urlsplit(address.reveal())
    login = None
    if parts.username is not None:
        login = _Login(unquote(parts.username), unquote(parts.password or ""), parts.hostname)
    url = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
    verify = (tls.system_roots() or True) if address.verify_tls else False
    with requests.Session() as session:
        for scheme in ("http://", "https://"):
            session.mount(scheme, _Adapter())
        return session.get(url, headers=headers, auth=login, timeout=timeout_seconds, verify=verify, stream=True)


def _first_cause(error: BaseException) -> Exception:
    """Returns the error that the others wrap. Theirs are in words that may repeat the address."""
    while cause := error.__cause__ or error.__context__:
        error = cause
    assert isinstance(error, Exception)
    return error
