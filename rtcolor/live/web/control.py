"""The body of `POST /control`, as commands for the stream."""

from typing import Annotated

import msgspec
from msgspec import UNSET, Meta, UnsetType

from rtcolor.errors import InputError
from rtcolor.files.json_text import parse_json
from rtcolor.stream.commands import Adjust, Command, Lock, PickGrey, Unlock

_Share = Annotated[float, Meta(ge=0, le=1)]


class Control(msgspec.Struct, forbid_unknown_fields=True):
    lock: bool | UnsetType = UNSET
    kelvin: float | UnsetType = UNSET
    grey: tuple[_Share, _Share] | UnsetType = UNSET
    model: str | UnsetType = UNSET
    strength: float | UnsetType = UNSET
    warmth: float | UnsetType = UNSET
    remember: bool = False

    @staticmethod
    def parse(body: bytes) -> "Control":
        try:
            return msgspec.convert(parse_json(body.decode("utf-8-sig")), Control)
        except (msgspec.ValidationError, UnicodeError, OverflowError) as error:
            advice = f"; send a JSON object with any of {', '.join(Control.__struct_fields__)}"
            raise InputError(str(error)[:200] + advice * ("`$." not in str(error))) from None

    def commands(self) -> list[Command]:
        locks: dict[str, Command] = {} if self.kelvin is UNSET else {"kelvin": Lock(kelvin=self.kelvin)}
        if self.grey is not UNSET:
            locks["grey"] = PickGrey(*self.grey)
        if self.lock is False or (self.lock is True and not locks):
            locks['"lock": false'] = Lock() if self.lock else Unlock()
        if len(locks) > 1:
            raise InputError(f"{' and '.join(locks)} contradict each other; send one")
        options = {"model": self.model, "strength": self.strength, "warmth": self.warmth}
        return [*locks.values(), Adjust(**{name: value for name, value in options.items() if value is not UNSET})]
