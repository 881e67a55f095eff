"""The words of a command that runs Python in the virtual machine."""

import compileall
import sys
from pathlib import Path

from tools.helpers.paths import ROOT

WITH_V4L2 = Path(__file__).with_name("with-v4l2")
"""This script starts the machine, and runs there the command that follows it."""
HIDE_OTHER_USERS = "setpriv", "--bounding-set=-sys_ptrace"
"""For a command behind these words, /proc hides what other users' programs have open, as it does on a desktop."""


def python_for_the_guest(folder: Path) -> list[str]:
    """Returns the command for a Python that shares its kernels, in this folder, between the guest and its host."""
    for package in "rtcolor", "tests", "tools":
        compileall.compile_dir(ROOT / package, quiet=2)  # the guest is slow at that, and cannot keep it
    return [
        "env",
        "NUMBA_CPU_NAME=haswell",
        "NUMBA_CPU_FEATURES=",
        f"NUMBA_CACHE_DIR={folder}",
        f"PYTHONPATH={ROOT}",
        f"XDG_CONFIG_HOME={folder}",
        f"GST_REGISTRY={folder}/gstreamer-registry",
        "OPENBLAS_NUM_THREADS=1",
        sys.executable,
    ]
