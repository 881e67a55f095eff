"""The token of a private page. It lasts across restarts, in a file that only its user can read."""

import os
import re
import secrets
import tempfile
from pathlib import Path

from rtcolor.files.configuration import configuration_folder
from rtcolor.files.output import unwritable

_WELL_FORMED = re.compile(rb"[\w-]{22,128}")
_OTHERS_PERMISSIONS = 0o077
_MOST_BYTES = 256


def token_path() -> Path:
    return configuration_folder() / "token"


def stored_token() -> str | None:
    """Returns the token, or None if its file is missing or damaged, or if others could have read it."""
    try:
        with token_path().open("rb") as file:
            mode = os.fstat(file.fileno()).st_mode
            token = file.read(_MOST_BYTES).strip()
    except OSError:
        return None
    if mode & _OTHERS_PERMISSIONS or not _WELL_FORMED.fullmatch(token):
        return None
    return token.decode()


def lasting_token() -> str:
    """Returns the stored token, and makes one if there is none."""
    token = stored_token()
    if token is None:
        token = secrets.token_urlsafe(16)
        _store(token)
    return token


def _store(token: str) -> None:
    path = token_path()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # Unlike any other new file, a temporary one is private from its first moment.
        with tempfile.NamedTemporaryFile("w", dir=path.parent, prefix="token-", delete=False) as file:
            file.write(f"{token}\n")
        Path(file.name).replace(path)
    except OSError as error:
        raise unwritable(path, error) from None
