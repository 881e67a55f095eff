"""What a benchmark ran on."""

import platform
import re
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from llvmlite.binding import get_host_cpu_name

from rtcolor import __version__
from rtcolor.simd.cores import usable_cores
from rtcolor.simd.target import target

_PACKAGES = ("numpy", "numba", "opencv-python", "av", "opencolorio", "halide")
"""The packages on which the times depend."""


class Machine(NamedTuple):
    """A computer, and the software on it."""

    processor: str
    cores: int
    vectors: str
    """The instruction set of the kernels."""
    system: str
    versions: dict[str, str]
    microarchitecture: str | None
    """LLVM's name for it, as a virtual machine may give many generations one name. Earlier releases did not save it."""

    @property
    def headline(self) -> str:
        processor = self.processor
        if self.microarchitecture:
            processor += f" ({self.microarchitecture})"
        return f"{processor}, {self.cores} cores, {self.vectors}, {self.system}"

    def is_like(self, other: "Machine") -> bool:
        """Tells whether the hardware and the system are alike. Packages may differ, since that may be the change."""
        both_have_one = self.microarchitecture and other.microarchitecture
        if both_have_one and self.microarchitecture != other.microarchitecture:
            return False
        same_processor = self.processor == other.processor and self.vectors == other.vectors
        return same_processor and self.cores == other.cores and self.system == other.system


def describe_machine() -> Machine:
    """Describes this computer."""
    versions = {"python": platform.python_version(), "rtcolor": __version__}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    system = f"{platform.system()} {platform.machine()}"
    return Machine(_processor(), usable_cores(), target().name, system, versions, get_host_cpu_name())


def _processor() -> str:
    with suppress(OSError):
        cpuinfo = Path("/proc/cpuinfo").read_text()
        if found := re.search(r"(?m)^(?:model name|Model)\s*: (.+)", cpuinfo):
            return found[1]
    return platform.processor() or platform.machine()
