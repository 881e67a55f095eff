"""Real-time video colour correction. These names, and those of `rtcolor.fitting`, are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING

from rtcolor.errors import RtcolorError
from rtcolor.packages import naming_missing_packages

__version__ = "0.4.0"
__all__ = ["Calibration", "Corrector", "Light", "RtcolorError", "Stream", "cameras"]

_MODULES = {
    "Calibration": "rtcolor.calibration.public",
    "Corrector": "rtcolor.corrector",
    "Light": "rtcolor.calibration.light",
    "Stream": "rtcolor.stream.stream",
    "cameras": "rtcolor.video.cameras",
}

if TYPE_CHECKING:
    from rtcolor.calibration.light import Light
    from rtcolor.calibration.public import Calibration
    from rtcolor.corrector import Corrector
    from rtcolor.stream.stream import Stream
    from rtcolor.video.cameras import cameras
else:
    # A type checker that saw this function would accept any misspelt name.
    def __getattr__(name: str) -> object:
        """Imports a public name on first use, so that `rtcolor --help` does not wait for numba."""
        if name not in _MODULES:
            raise AttributeError(f"module 'rtcolor' has no attribute {name!r}")
        with naming_missing_packages():
            return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
