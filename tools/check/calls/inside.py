"""Runs the checks that the arguments name, in the guest. Each is the function `check` of a module here."""

import importlib
import io
import os
import sys
from pathlib import Path

from rtcolor.faces import model
from rtcolor.system import driver
from tools.check.calls import desktop
from tools.helpers.arguments import parser_for
from tools.helpers.waiting import wait_for
from tools.machine.guest import Process

_LONGEST_CHECK_SECONDS = 2400


def passes(name: str) -> bool:
    """Runs a check in a fork, as one of them moves into another root folder."""
    check = importlib.import_module(f"tools.check.calls.{name}").check
    process = Process(check, Path(f"{name}.log").resolve())
    wait_for(process.has_ended, _LONGEST_CHECK_SECONDS)
    ended = process.end()
    has_passed = ended["status"] == 0
    print(f"{name}: {'ok' if has_passed else 'FAILED'}")
    for line in ended["said"]:
        print(f"    {line}")
    return has_passed


def main() -> None:
    parser = parser_for(__spec__, __doc__)
    parser.add_argument("checks", nargs="+", metavar="CHECK")
    options = parser.parse_args()
    os.environ[model.VARIABLE] = str(Path(desktop.FACE_MODEL).resolve())
    assert isinstance(sys.stdout, io.TextIOWrapper)
    sys.stdout.reconfigure(line_buffering=True)
    print("v4l2loopback", driver.loaded_version())
    results = [passes(name) for name in options.checks]
    if not all(results):
        sys.exit(1)


if __name__ == "__main__":
    main()
