"""Keeps an address that is typed in the wrong place from being repeated, with its login, in a complaint."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rtcolor.cli.terminal import plain
from rtcolor.errors import InputError
from rtcolor.video.address import has_scheme, resembles_address, shown

_MAY_BE_ADDRESSES = {
    "run": ("source", "output"),
    "demo": ("output",),
    "bench": ("source",),
    "calibrate": ("camera", "name"),
}
"""These parameters of each command take an address. All others refuse one before they could quote it."""


class AddressGuard:
    """A mixin for Typer's commands and groups."""

    def parse_args(self, context: Any, arguments: list[str]) -> Any:
        with _hiding_addresses(arguments):
            rest = super().parse_args(context, arguments)  # type: ignore[misc]
        for parameter in context.command.params:
            if parameter.name not in _MAY_BE_ADDRESSES.get(context.command.name, ()):
                _refuse_addresses(parameter, context.params.get(parameter.name))
        return rest

    def resolve_command(self, context: Any, arguments: list[str]) -> Any:
        with _hiding_addresses(arguments):
            return super().resolve_command(context, arguments)  # type: ignore[misc]


@contextmanager
def _hiding_addresses(arguments: list[str]) -> Iterator[None]:
    """Rewrites Typer's own complaints, which quote the argument, control characters and all."""
    addresses = [_value_in(argument) for argument in arguments if resembles_address(_value_in(argument))]
    try:
        yield
    except Exception as error:
        message = getattr(error, "message", None)
        if isinstance(message, str):
            for address in sorted(addresses, key=len, reverse=True):
                message = message.replace(repr(address), repr(shown(address))).replace(address, shown(address))
            error.message = plain(message)  # type: ignore[attr-defined]
        raise


def _value_in(argument: str) -> str:
    """Returns the value of `--flag=value`, and any other argument whole."""
    if argument.startswith("--"):
        return argument.partition("=")[2]
    return argument


def _refuse_addresses(parameter: Any, given: object) -> None:
    values = given if isinstance(given, list | tuple) else [given]
    for value in map(str, values):
        if has_scheme(value):
            raise InputError(f"{shown(value)}: {parameter.opts[-1]} does not take an address")
