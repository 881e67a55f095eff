"""The address of a network source or output, which may hold a login or a stream key anywhere."""

import re
from urllib.parse import unquote

from rtcolor.errors import InputError

_URL = re.compile(r"(?s)(?P<scheme>[a-zA-Z][\w+.-]+)://(?P<authority>[^/?#]*)(?P<rest>.*)")
_HOST_AND_PORT = re.compile(r"(\[[\da-fA-F:.]+(%\w+)?\]|[\w.-]*)(:\d{1,5})?")
_NUMERIC_HOST_AND_PORT = re.compile(r"(\[[\da-fA-F:.]+\]|\d+\.\d+\.\d+\.\d+)(:\d{1,5})?")
_MISTYPED_SCHEME = re.compile(r"(?i)://|^\W*(rtsps?|rtmps?|https?|srt|rtp|udp|tcp)(:[/\\]|;?//)")
_LOGIN_OR_QUERY = re.compile(r"^[^/\\]{2,}:.*@|[?&]\w+=")
_HIDDEN = "…"
_FIELD = re.compile(r"[^/:@?&=#]+")
_TELLING_LENGTH = 4
"""Threshold: a text that shares this many characters in a row with a secret may be quoting it."""


class Address:
    """A URL whose text shows only its scheme, host and port. Nothing but `reveal` gives the rest."""

    def __init__(self, url: str, *, verify_tls: bool = False) -> None:
        parts = _URL.fullmatch(url)
        assert parts is not None
        self.scheme = parts["scheme"].lower()
        self.verify_tls = verify_tls
        """Whether the server's certificate must be one that the system trusts."""
        self._authority = parts["authority"]
        self._rest = parts["rest"]

    def reveal(self) -> str:
        """Returns the whole URL. It is for making the connection, and never for a message."""
        return f"{self.scheme}://{self._authority}{self._rest}"

    def moved_to(self, location: "Address") -> "Address":
        """Returns the address that this one was redirected to. The login goes along only to the same host."""
        login, _, host = self._authority.rpartition("@")
        if not login or host.partition(":")[0].lower() != location._authority.partition(":")[0].lower():
            return location
        return Address(f"{location.scheme}://{login}@{location._authority}{location._rest}", verify_tls=self.verify_tls)

    def __str__(self) -> str:
        host = self._safe_host()
        if not host:
            return f"{self.scheme}://{_HIDDEN}"
        if self._rest in ("", "/"):
            return f"{self.scheme}://{host}"
        return f"{self.scheme}://{host}/{_HIDDEN}"

    def __repr__(self) -> str:
        return f"<address {self}>"

    @property
    def uses_tls(self) -> bool:
        return self.scheme in ("https", "rtsps", "rtmps", "tls")

    @property
    def advice(self) -> str:
        """What to tell a user who cannot connect."""
        if self.verify_tls and self.uses_tls:
            return "check the address, and that the system trusts the server's certificate, as --verify-tls demands"
        if "@" in self._rest:
            return "check the address, and in a password write / as %2F, ? as %3F and # as %23"
        return "check the address"

    def may_be_quoted_in(self, text: str) -> bool:
        """Tells whether another program's message may hold any part of what this address hides."""
        hidden = f"{self._authority}{self._rest}".replace(self._safe_host() or "/", "/", 1)
        fields = _FIELD.findall(f"{hidden}/{unquote(hidden)}".casefold())
        if fields and "\\" in text:  # an escape can stand for any character
            return True
        return any(piece in text.casefold() for field in fields for piece in _telling_pieces(field))

    def _safe_host(self) -> str | None:
        """Returns the host and port, or None if what stands in their place might be part of a login."""
        host = self._authority.rpartition("@")[2]
        is_well_formed = _HOST_AND_PORT.fullmatch(host)
        if "@" not in self._rest:
            return host if is_well_formed else None
        # Either this @ ends a password that holds a slash, or it is within a password in the path or the query.
        if _NUMERIC_HOST_AND_PORT.fullmatch(host):
            return host
        if is_well_formed or self.reveal().count("@") > 1:
            return None
        later_host = re.split(r"[/?#]", self._rest.partition("@")[2])[0]
        return later_host if _HOST_AND_PORT.fullmatch(later_host) else None


def _telling_pieces(secret: str) -> list[str]:
    length = min(len(secret), _TELLING_LENGTH)
    return [secret[start : start + length] for start in range(len(secret) - length + 1)]


def is_url(name: str) -> bool:
    return bool(_URL.match(name))


def has_scheme(name: str) -> bool:
    """Tells whether a name is a URL, or has the start of one that is mistyped."""
    return bool(_MISTYPED_SCHEME.search(name))


def resembles_address(name: str) -> bool:
    """Tells whether a name that is no file's may be meant as an address, and so may hold a login."""
    return has_scheme(name) or bool(_LOGIN_OR_QUERY.search(name))


def shown(name: str) -> str:
    """Returns a name as a message may show it, whether or not it is an address."""
    if is_url(name):
        return str(Address(name))
    return _HIDDEN if resembles_address(name) else name


def mistyped(role: str) -> InputError:
    """The error to raise for a name that only resembles an address. It does not repeat the name."""
    return InputError(f"the {role} is neither a file nor a well-formed address; write one as rtsp://HOST:PORT/PATH")
