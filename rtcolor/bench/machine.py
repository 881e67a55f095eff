"""What a benchmark ran on."""

import platform
import re
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from rtcolor import __version__
from rtcolor.backends.workers import usable_cores
from rtcolor.simd.target import target

_PACKAGES = ("numpy", "numba", "opencv-python", "av", "opencolorio", "halide")


def describe_machine() -> dict[str, Any]:
    versions = {"python": platform.python_version(), "rtcolor": __version__}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return {
        "processor": _processor(),
        "cores": usable_cores(),
        "vectors": target().name,
        "system": f"{platform.system()} {platform.machine()}",
        "versions": versions,
    }


def _processor() -> str:
    with suppress(OSError):
        if found := re.search(r"(?m)^(?:model name|Model)\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor() or platform.machine()
