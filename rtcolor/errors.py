"""What rtcolor raises. Every message names the cause and, where there is one, the way out."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from numbers import Integral, Real


class RtcolorError(Exception):
    """Base of every error raised for bad input or a failed device."""


class InputError(RtcolorError, ValueError):
    """The call or an input is wrong. The command line exits with 2."""


class DeviceError(RtcolorError):
    """A camera, stream, display or disk failed. The command line exits with 1."""


def require_choice(what: str, given: object, choices: Collection[str]) -> None:
    if not isinstance(given, str) or given not in choices:
        raise InputError(f"unknown {what} {given!r}; choose from {', '.join(choices)}")


def require_whole(what: str, given: object, low: int, high: int) -> None:
    """None passes."""
    if given is not None and not (isinstance(given, Integral) and low <= int(given) <= high):
        raise InputError(f"{what} must be a whole number from {low} to {high}, not {given!r}")


def checked_number(what: str, given: object, low: float, high: float) -> float:
    if isinstance(given, bool) or not isinstance(given, Real) or not low <= given <= high:  # type: ignore[operator]
        shown = f"the text {given[:40]!r}" if isinstance(given, str) else str(given)[:40]
        raise InputError(f"{what} must be a number from {low:g} to {high:g}, not {shown}")
    return float(given)


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Puts the name of a file or stream before any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
