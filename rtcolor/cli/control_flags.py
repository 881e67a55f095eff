"""The controls as flags, made from their declarations."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from typing import Annotated, Any

from rtcolor.cli import options
from rtcolor.controls import DECLARED
from rtcolor.controls.kinds import Choice, Control, Number, Rectangle, Switch
from rtcolor.controls.look_file import LookFile

CommandFunction = Callable[..., None]


def with_flags(
    command: CommandFunction, name: str, flags: Iterable[inspect.Parameter], gather: Callable[..., object]
) -> CommandFunction:
    """Gives a command these flags in place of its parameter `name`, which then gets `gather(**flags)`.

    Typer reads a command's flags from its signature, so that is what is changed.
    """
    own = [parameter for parameter in inspect.signature(command).parameters.values() if parameter.name != name]
    added = list(flags)

    @wraps(command)
    def wrapper(**given: Any) -> None:
        gathered = gather(**{flag.name: given.pop(flag.name) for flag in added})
        command(**given, **{name: gathered})

    parameters = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in [*own, *added]]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def flag_for(control: Control) -> inspect.Parameter:
    """Returns the parameter from which Typer makes a control's flag. It is None unless the flag is given."""
    annotation: object
    if isinstance(control, Switch):
        names = f"{control.flag}/--no-{control.flag.removeprefix('--')}"
        annotation = Annotated[bool | None, options.option(names, panel=control.group, help=control.help)]
    else:
        option = options.option(control.flag, metavar=_metavar(control), panel=control.group, help=control.help)
        annotation = Annotated[str | None, option]
    return inspect.Parameter(control.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def parsed_controls(typed: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the controls whose flags were given, with their values as the library takes them."""
    return {name: _parsed(DECLARED[name], text) for name, text in typed.items() if text is not None}


def _metavar(control: Control) -> str:
    if isinstance(control, Number):
        numbers = control.unit.upper() or f"{control.low:g}..{control.high:g}"
        return f"{numbers}|auto" if control.may_be_auto else numbers
    if isinstance(control, LookFile):
        return "FILE"
    if isinstance(control, Choice):
        return "|".join(control.labels)
    assert isinstance(control, Rectangle)
    return "|".join(["L,T,W,H", *control.named])


def _parsed(control: Control, text: Any) -> Any:
    if isinstance(control, Number):
        if control.may_be_auto and text.strip().lower() == "auto":
            return "auto"
        return options.number(text, control.with_unit(control.flag), control.low, control.high)
    if isinstance(control, Choice):
        return options.choice(control.name, text, tuple(control.labels))
    if isinstance(control, Rectangle):
        if control.named and text.isalpha():
            return control.checked(text.lower())
        return options.parse_area(control.flag, text)
    return text
