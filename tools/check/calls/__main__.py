"""Checks calls on the kernel's real drivers, in ways that take too long for the tests.

It prints each check's figures, and its exit status is 1 if one fails. The checks are `twenty_calls`, `chromium`,
`pipewire` and `setup_and_undo`, and by default all. FOLDER keeps the compiled kernels, and gets the pictures, and each
check's output as it comes.

Set V4L2_NEW_LOOPBACK=1 for the newer driver. It needs root, and the packages of .ci/run. The check `pipewire` also
needs wireplumber, gstreamer1.0-pipewire, gstreamer1.0-tools and dbus. The face detector is downloaded,
 unless RTCOLOR_FACE_MODEL names a copy. The guest's processor is emulated, so its times say little;
`python -m tools.measure.on_demand` takes real ones.
"""

import os
import subprocess
import sys
from pathlib import Path

from tools.helpers.arguments import parser_for
from tools.machine.commands import HIDE_OTHER_USERS, WITH_V4L2, python_for_the_guest

_CHECKS = "twenty_calls", "chromium", "pipewire", "setup_and_undo"
_TIMEOUT_SECONDS = 3600


def main() -> None:
    parser = parser_for(__spec__, __doc__)
    parser.add_argument("folder", metavar="FOLDER", type=Path)
    parser.add_argument("checks", nargs="*", metavar="CHECK")
    options = parser.parse_args()
    for name in options.checks:
        if name not in _CHECKS:
            parser.error(f"there is no check {name!r}")
    folder = options.folder.resolve()
    folder.mkdir(exist_ok=True)

    python = python_for_the_guest(folder)
    subprocess.run([*python, "-m", "tools.check.calls.prepare"], cwd=folder, check=True)
    inside = [*python, "-m", "tools.check.calls.inside", *(options.checks or _CHECKS)]
    environment = {"V4L2_TIMEOUT": str(_TIMEOUT_SECONDS)} | os.environ
    machine = subprocess.run([WITH_V4L2, *HIDE_OTHER_USERS, *inside], cwd=folder, env=environment)
    sys.exit(machine.returncode)


if __name__ == "__main__":
    main()
