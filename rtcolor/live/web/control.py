"""The body of `POST /control`, and the change of the controls that it stands for."""

from typing import Annotated, Any, cast

import msgspec
from msgspec import UNSET, Meta, UnsetType

from rtcolor.color.orientation import checked_area
from rtcolor.controls import ARGUMENTS, DECLARED, controls_among
from rtcolor.controls.kinds import Control
from rtcolor.controls.locks import KelvinLock, Lock
from rtcolor.controls.look_file import LookFile
from rtcolor.errors import InputError, require_choice
from rtcolor.files.json_text import parse_json
from rtcolor.live.commands import Commands

_Share = Annotated[float, Meta(ge=0, le=1)]
_Box = tuple[float, float, float, float]


class _Actions(msgspec.Struct, forbid_unknown_fields=True):
    """The keys that set no control of their own name."""

    lock: bool | UnsetType = UNSET
    kelvin: float | UnsetType = UNSET
    grey: tuple[_Share, _Share] | UnsetType = UNSET
    mark_grey: _Box | UnsetType = UNSET
    mark_region: _Box | UnsetType = UNSET
    bypass: bool | UnsetType = UNSET
    reset: bool | list[str] = False
    webcam: str | UnsetType = UNSET
    keep_skin: bool | UnsetType = UNSET
    remember: bool = False


def _json_type(control: Control) -> Any:
    return str | None if isinstance(control, LookFile) else control.type


_CONTROL_FIELDS = [(name, _json_type(control) | UnsetType, UNSET) for name, control in ARGUMENTS.items()]
_BODY = msgspec.defstruct("Body", _CONTROL_FIELDS, bases=(_Actions,))


def carry_out(data: bytes, commands: Commands) -> None:
    """Applies all of a request's keys, or raises `InputError` and applies none."""
    body = _parse(data)
    given = {key: value for key, value in msgspec.structs.asdict(body).items() if value is not UNSET}
    if body.webcam is not UNSET:
        _choose_webcam(body, commands)
        return
    changes = commands.changes_to_reset(_names_to_reset(body.reset))
    changes |= {name: ARGUMENTS[name].from_json(value) for name, value in controls_among(given).items()}
    if body.bypass is not UNSET:
        changes["bypass"] = body.bypass
    if body.mark_grey is not UNSET:
        changes |= commands.changes_to_follow_grey(checked_area("mark_grey", body.mark_grey, "picture"))
    if body.mark_region is not UNSET:
        changes["region"] = commands.within_frame(checked_area("mark_region", body.mark_region, "picture"))
    if given.keys() & {"lock", "kelvin", "grey"}:
        _refuse_contradictions(body)
        changes["lock"] = _lock_for(body, commands)
    if body.keep_skin is True:
        changes = commands.changes_to_keep_skin() | changes
    elif body.keep_skin is False:
        changes["kept_skin"] = None
    in_force = commands.change(remember=body.remember, **changes)
    in_force.result()  # so that any picture which is fetched after the answer shows the change


def _parse(data: bytes) -> _Actions:
    try:
        return cast(_Actions, msgspec.convert(parse_json(data.decode("utf-8-sig")), _BODY))
    except (msgspec.ValidationError, UnicodeError, OverflowError) as error:
        message = str(error)[:200]
        names_a_key = "`$." in str(error)
        if not names_a_key:
            message += f"; send a JSON object with any of {', '.join(_BODY.__struct_fields__)}"
        raise InputError(message) from None


def _choose_webcam(body: _Actions, commands: Commands) -> None:
    assert isinstance(body.webcam, str)
    if body != _BODY(webcam=body.webcam):
        raise InputError("send webcam alone, since each webcam has its own controls")
    commands.choose_webcam(body.webcam)


def _names_to_reset(reset: bool | list[str]) -> list[str]:
    if isinstance(reset, bool):
        return ["lock", *DECLARED] if reset else []
    for name in reset:
        require_choice("control to reset", name, ARGUMENTS)
    return reset


def _refuse_contradictions(body: _Actions) -> None:
    wishes = []
    if body.kelvin is not UNSET:
        wishes.append("kelvin")
    if body.grey is not UNSET:
        wishes.append("grey")
    if body.lock is False:
        wishes.append('"lock": false')
    if len(wishes) > 1:
        raise InputError(f"{' and '.join(wishes)} contradict each other; send one")


def _lock_for(body: _Actions, commands: Commands) -> Lock | None:
    if body.kelvin is not UNSET:
        return KelvinLock(body.kelvin)
    if body.grey is not UNSET:
        return commands.grey_lock(*body.grey)
    if body.lock:
        return commands.present_lock()
    return None
