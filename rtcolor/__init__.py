"""Real-time video colour correction. These names, and those of `rtcolor.fitting`, are the public interface."""

from typing import TYPE_CHECKING

from rtcolor.errors import RtcolorError

if TYPE_CHECKING:
    from rtcolor.calibration.light import Light
    from rtcolor.calibration.model import Calibration
    from rtcolor.corrector import Corrector
    from rtcolor.stream.stream import Stream
    from rtcolor.video.cameras import cameras

__version__ = "0.1.0"
__all__ = ["Calibration", "Corrector", "Light", "RtcolorError", "Stream", "cameras"]

_MODULES = {
    "Calibration": "calibration.model",
    "Corrector": "corrector",
    "Light": "calibration.light",
    "Stream": "stream.stream",
    "cameras": "video.cameras",
}


def __getattr__(name: str) -> object:
    """Loads on use, so that `rtcolor --help` does not wait for numba."""
    if name not in _MODULES:
        raise AttributeError(f"module 'rtcolor' has no attribute {name!r}")
    from importlib import import_module

    return getattr(import_module(f"rtcolor.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
