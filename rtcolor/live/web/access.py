"""Who may watch, and who may control."""

import ipaddress
import secrets
from contextlib import suppress
from email.message import Message
from http import HTTPStatus
from urllib.parse import urlsplit


class Refusal(Exception):
    def __init__(self, status: HTTPStatus, reason: str) -> None:
        super().__init__(reason)
        self.status = status


class Access:
    def __init__(self, bound_host: str) -> None:
        self.token = None if _is_loopback(bound_host) else secrets.token_urlsafe(16)

    def require_viewer(self, headers: Message) -> None:
        # Any site could point its own name at 127.0.0.1, and so pass for this page in the user's browser.
        if not (self.token or _is_loopback(urlsplit(f"//{headers['Host'] or 'localhost'}").hostname or "")):
            raise Refusal(HTTPStatus.FORBIDDEN, "use localhost, or give --serve an address")

    def require_owner(self, headers: Message) -> None:
        self.require_viewer(headers)
        if _is_from_another_site(headers):
            raise Refusal(HTTPStatus.FORBIDDEN, "a page from another site may not send commands")
        scheme, _, given = (headers["Authorization"] or "").partition(" ")
        if self.token and not (
            scheme.lower() == "bearer" and secrets.compare_digest(given.strip().encode(), self.token.encode())
        ):
            raise Refusal(HTTPStatus.UNAUTHORIZED, "this needs the token that rtcolor printed at its start")


def _is_from_another_site(headers: Message) -> bool:
    """A browser says where each POST comes from. An old one's form does not, but can send JSON only as plain text."""
    if headers["Sec-Fetch-Site"] not in (None, "same-origin", "none"):
        return True
    if headers["Origin"] is None:
        return (headers["Content-Type"] or "").lower().startswith("text/plain")
    return bool(headers["Origin"].lower().partition("://")[2] != (headers["Host"] or "none").lower())


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"
