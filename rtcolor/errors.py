"""What rtcolor raises. Every message names the cause and, where there is one, the way out."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from numbers import Integral, Real

_LONGEST_QUOTE = 40
"""The most characters of a wrong value that a message repeats."""


class RtcolorError(Exception):
    """The base of every error that is raised for bad input or a failed device."""


class InputError(RtcolorError, ValueError):
    """The call or an input is wrong. The command line exits with 2."""


class DeviceError(RtcolorError):
    """A camera, stream, display or disk failed. The command line exits with 1."""


class MissingPackageError(RtcolorError, ImportError):
    """What was asked for needs a package that is not installed. The command line exits with 1."""


def require_choice(what: str, given: object, choices: Collection[str]) -> None:
    """Refuses a value that is not one of the choices."""
    if not isinstance(given, str):
        raise InputError(f"unknown {what} {given!r}; give one of these strings: {', '.join(choices)}")
    if given not in choices:
        raise InputError(f"unknown {what} {given!r}; choose from {', '.join(choices)}")


def require_whole(what: str, given: object, low: int, high: int) -> None:
    """Refuses a value that is neither None nor a whole number in the range."""
    if given is None:
        return
    if not isinstance(given, Integral) or not low <= int(given) <= high:
        raise InputError(f"{what} must be a whole number from {low} to {high}, not {given!r}")


def checked_number(what: str, given: object, low: float, high: float) -> float:
    """Returns a number in the range as a float, and refuses anything else."""
    is_number = isinstance(given, Real) and not isinstance(given, bool)
    if is_number and low <= given <= high:  # type: ignore[operator]
        return float(given)  # type: ignore[arg-type]
    shown = str(given)[:_LONGEST_QUOTE]
    if isinstance(given, str):
        shown = f"the text {shown!r}"
    raise InputError(f"{what} must be a number from {low:g} to {high:g}, not {shown}")


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Puts the name of a file or stream before the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
