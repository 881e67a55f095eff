"""A step of `rtcolor setup`: what is shown before the user is asked, and what is then done."""

import logging
import shlex
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from rtcolor.errors import DeviceError
from rtcolor.files.output import write_file
from rtcolor.system import host

_log = logging.getLogger(__name__)

MARK = "# Written by `rtcolor setup`, and removed by `rtcolor setup --undo`."
"""This is the first line of every file that setup may change or remove."""


class Action(NamedTuple):
    shown: str
    """The line that is shown to the user. Any line break in it is part of a name."""
    do: Callable[[], object]
    details: Sequence[str] = ()
    """The lines that are shown below it."""


class Step(NamedTuple):
    purpose: str
    actions: Sequence[Action]
    advice: str | Callable[[], str] = ""
    """What to try if it fails, or a function that finds that out afterwards."""

    def carry_out(self) -> None:
        try:
            for action in self.actions:
                action.do()
        except DeviceError as error:
            if not self.advice:
                raise
            advice = self.advice() if callable(self.advice) else self.advice
            raise DeviceError(f"{error}; {advice}") from None


Offer = Callable[[Step], bool]
"""Shows a step, asks, and carries it out. It returns whether the step was done, or in a dry run would have been."""


def is_ours(path: Path) -> bool:
    return host.read(path).startswith(MARK)


def command(*words: str) -> Action:
    return Action(shlex.join(words), partial(host.run, words))


def root_command(*words: str) -> Action:
    return command(*host.as_root(*words))


def optional(action: Action) -> Action:
    """Returns an action whose failure is only reported."""

    def do() -> None:
        try:
            action.do()
        except DeviceError as error:
            _log.warning("%s; going on all the same", error)

    return action._replace(do=do)


def write(path: Path, text: str) -> Action:
    def do() -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_file(path, text)

    return Action(f"write {path}:", do, _quoted(text))


def write_as_root(path: Path, text: str) -> Action:
    def do() -> None:
        with tempfile.NamedTemporaryFile("w") as draft:
            draft.write(text)
            draft.flush()
            host.run(host.as_root("install", "-D", "-m", "644", draft.name, str(path)))

    return Action(f"{shlex.join(host.as_root('install'))} {path}:", do, _quoted(text))


def remove(path: Path) -> Action:
    return Action(f"remove {path}", partial(path.unlink, missing_ok=True))


def _quoted(text: str) -> list[str]:
    return [f"| {line}" for line in text.rstrip().split("\n")]
