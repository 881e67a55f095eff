"""Lists cameras, and opens one in this system's way."""

import sys
from types import ModuleType

from rtcolor.video.cameras.camera import Camera, CameraListing, Identity
from rtcolor.video.source import Request


def cameras() -> list[CameraListing]:
    """What `rtcolor cameras` lists."""
    found: list[CameraListing] = _system().list_cameras()
    return found


def open_camera(name: str | None, request: Request) -> Camera:
    """By its number or device path, or with None the first."""
    camera: Camera = _system().open_camera(name, request)
    return camera


def find_camera(name: str | None) -> tuple[str, Identity | None]:
    """The device that `open_camera` would open; and which camera that is, if this system tells."""
    found: tuple[str, Identity | None] = _system().find_camera(name)
    return found


def _system() -> ModuleType:
    if sys.platform == "linux":
        from rtcolor.video.cameras import linux

        return linux
    from rtcolor.video.cameras import portable

    return portable
