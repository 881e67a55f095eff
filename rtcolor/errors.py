"""What rtcolor raises. Every message names the cause and, where there is one, the way out."""

from collections.abc import Collection


class RtcolorError(Exception):
    """Base of every error raised for bad input or a failed device."""


class InputError(RtcolorError, ValueError):
    """The call or an input is wrong. The command line exits with 2."""


class DeviceError(RtcolorError):
    """A camera, stream, display or disk failed. The command line exits with 1."""


def require_choice(what: str, given: object, choices: Collection[str]) -> None:
    if not isinstance(given, str) or given not in choices:
        raise InputError(f"unknown {what} {given!r}; choose from {', '.join(choices)}")
