"""Who may watch, and who may control."""

import ipaddress
import secrets
from email.message import Message
from http import HTTPStatus
from urllib.parse import urlsplit


class Refusal(Exception):
    """Ends a request with this status, and the reason as JSON."""

    def __init__(self, status: HTTPStatus, reason: str) -> None:
        super().__init__(reason)
        self.status = status


class Access:
    def __init__(self, bound_host: str, private_token: str | None = None) -> None:
        """With a `private_token`, watching needs that too, wherever the page is served."""
        self.token = private_token
        """What a command must bring, where the page is private or other machines can reach it."""
        self.is_private = private_token is not None
        if self.token is None and not _is_loopback(bound_host):
            self.token = secrets.token_urlsafe(16)

    def require_visitor(self, headers: Message) -> None:
        """Guards the page's own files, which hold nothing of the stream, and which a browser fetches with no token."""
        if self.token:
            return
        # Any site could point its own name at 127.0.0.1, and so pass for this page in the user's browser.
        if not _is_loopback(_host_name(headers)):
            raise Refusal(HTTPStatus.FORBIDDEN, "use localhost, or give --serve an address")

    def require_viewer(self, headers: Message, token_in_address: str | None = None) -> None:
        """Guards what a viewer may see. An <img> or a video player can send no header, so the token may be in the
        address."""
        self.require_visitor(headers)
        if self.is_private:
            self._require_token(token_in_address or _bearer_token(headers))

    def require_owner(self, headers: Message) -> None:
        self.require_visitor(headers)
        if _is_from_another_site(headers):
            raise Refusal(HTTPStatus.FORBIDDEN, "a page from another site may not send commands")
        self._require_token(_bearer_token(headers))

    def has_token(self, headers: Message) -> bool:
        """Whether a request brings the token that a command needs, if it needs one."""
        return self._is_the_token(_bearer_token(headers))

    def _is_the_token(self, given: str) -> bool:
        return self.token is None or secrets.compare_digest(given.encode(errors="replace"), self.token.encode())

    def _require_token(self, given: str) -> None:
        if self._is_the_token(given):
            return
        if self.is_private:
            raise Refusal(HTTPStatus.UNAUTHORIZED, "this needs the token; `rtcolor doctor` gives the address with it")
        raise Refusal(HTTPStatus.UNAUTHORIZED, "this needs the token that rtcolor printed at its start")


def _host_name(headers: Message) -> str:
    try:
        return urlsplit(f"//{headers['Host'] or 'localhost'}").hostname or ""
    except ValueError:
        return ""


def _bearer_token(headers: Message) -> str:
    scheme, _, given = headers.get("Authorization", "").partition(" ")
    return given.strip() if scheme.lower() == "bearer" else ""


def _is_from_another_site(headers: Message) -> bool:
    if headers["Sec-Fetch-Site"] not in (None, "same-origin", "none"):
        return True
    origin = headers.get("Origin")
    if origin is None:
        # An old browser's form does not say where it comes from, but it can send JSON only as plain text.
        return headers.get("Content-Type", "").lower().startswith("text/plain")
    _, _, origin_host = origin.partition("://")
    return origin_host.lower() != (headers.get("Host") or "none").lower()


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
