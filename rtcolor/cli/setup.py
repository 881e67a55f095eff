"""The command `rtcolor setup`."""

import os
import shlex
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from rtcolor.cli.options import option
from rtcolor.cli.terminal import plain
from rtcolor.errors import InputError

if TYPE_CHECKING:
    from rtcolor.system.setup import Outcome
    from rtcolor.system.steps import Step

_STEPS_ELSEWHERE = """\
On this system the virtual camera is OBS's, and these steps are done by hand:

1. Install OBS Studio. Start its virtual camera once, stop it, and close OBS.
2. Add pyvirtualcam, which is under the GPL: pipx inject rtcolor pyvirtualcam
3. Before a call, run: rtcolor run -o virtual --faces --serve 8080
4. In the call, choose the camera "OBS Virtual Camera". The page is at http://localhost:8080/
5. To start it at login, {at_login}.

The webcam is on for as long as rtcolor runs, since OBS's camera does not tell when it is read."""
_AT_LOGIN_ON_WINDOWS = "put a shortcut to that command in the folder shell:startup"
_AT_LOGIN_ON_MACOS = "put that command in a .command file, and add the file to Login Items"


def setup(
    camera: Annotated[
        str | None,
        typer.Argument(metavar="[CAMERA]", help="The webcam, as `rtcolor cameras` names it. By default the first."),
    ] = None,
    dry_run: Annotated[bool, option("--dry-run", help="Show the steps, and change nothing.")] = False,
    yes: Annotated[bool, option("--yes", "-y", help="Do every step without asking.")] = False,
    undo: Annotated[bool, option("--undo", help="Take back all that setup has done.")] = False,
) -> None:
    """Set up a corrected camera for video calls. Each step is shown, and done only if you agree."""
    if sys.platform != "linux":
        _print_steps(undo=undo)
        return
    if os.geteuid() == 0 and os.environ.get("SUDO_USER", "root") != "root":
        raise InputError("run setup without sudo, or the service would be root's; it uses sudo where it needs to")
    if undo and camera:
        raise InputError("--undo takes no camera")
    dialogue = _Dialogue(dry_run=dry_run, yes=yes)
    if undo:
        _undo(dialogue)
    else:
        _set_up(dialogue, camera)


class _Dialogue:
    def __init__(self, *, dry_run: bool, yes: bool) -> None:
        self.dry_run = dry_run
        self.steps_offered = 0
        self.steps_begun = 0
        self._yes = yes

    def offer(self, step: "Step") -> bool:
        self.steps_offered += 1
        print(plain(f"{self.steps_offered}. {step.purpose}"))
        for action in step.actions:
            for line in action.shown, *action.details:
                print(plain(f"     {line}"))
        agreed = self.dry_run or self._yes or _agrees()
        if agreed and not self.dry_run:
            sys.stdout.flush()
            self.steps_begun += 1
            step.carry_out()
        print()
        return agreed


def _agrees() -> bool:
    while True:
        try:
            answer = input("   Do this? [Y/n] ").strip().lower()
        except EOFError:
            print()
            raise InputError("there is nobody to ask; give --yes to do every step, or --dry-run to see them") from None
        if answer in ("", "y", "yes"):
            return True
        if answer in ("n", "no"):
            return False


def _set_up(dialogue: _Dialogue, camera: str | None) -> None:
    from rtcolor.system.record import load_record
    from rtcolor.system.setup import Setup

    record = load_record()
    try:
        outcome = Setup(record, dialogue.offer).run(camera)
    finally:
        if dialogue.steps_begun:
            record.save()
    if not dialogue.steps_offered:
        print("There is nothing to do.")
    elif dialogue.dry_run:
        print("This was a dry run, and nothing was changed. After these steps:")
    _say_what_comes_next(outcome)


def _say_what_comes_next(outcome: "Outcome") -> None:
    from rtcolor.live.web.token import stored_token
    from rtcolor.system.driver import LABEL, MODULE
    from rtcolor.system.service import page_address

    if not outcome.has_camera:
        print("The virtual camera comes with the next restart. To have it now, close all that uses one, and run:")
        print(f"     sudo modprobe --remove {MODULE}; rtcolor setup")
    if not outcome.has_service:
        print(plain(f"Before a call, start: rtcolor {shlex.join(outcome.service.arguments())}"))
    print(f'In the call, choose the camera "{LABEL}".')
    token = stored_token()
    if token:
        print(f"To see and adjust the picture, open {page_address(outcome.service.port, token)}")
    else:
        print("Once it runs, `rtcolor doctor` gives the address of the page that shows and adjusts the picture.")


def _undo(dialogue: _Dialogue) -> None:
    from rtcolor.system.record import load_record
    from rtcolor.system.undo import undo

    record = load_record()
    try:
        is_complete = undo(record, dialogue.offer)
    finally:
        if dialogue.steps_begun:
            record.save()
    if is_complete and not dialogue.dry_run:
        record.discard()
    if not dialogue.steps_offered:
        print("There is nothing to undo.")
    elif dialogue.dry_run:
        print("This was a dry run, and nothing was changed.")
    elif is_complete:
        print("All that setup did is undone.")


def _print_steps(*, undo: bool) -> None:
    if undo:
        print("On this system setup changes nothing, so there is nothing to undo.")
    elif sys.platform == "win32":
        print(_STEPS_ELSEWHERE.format(at_login=_AT_LOGIN_ON_WINDOWS))
    else:
        print(_STEPS_ELSEWHERE.format(at_login=_AT_LOGIN_ON_MACOS))
