"""Which cameras a Linux machine has, through V4L2 or libcamera, and which of them is the default."""

import logging
import re
from enum import IntEnum, auto
from pathlib import Path
from typing import NamedTuple

from rtcolor.errors import DeviceError
from rtcolor.video.cameras import cam, libcamera
from rtcolor.video.cameras.camera import Camera, CameraListing, Identity
from rtcolor.video.cameras.controls import AUTOMATIC
from rtcolor.video.cameras.v4l2_camera import NEEDS_LIBCAMERA, V4l2Camera, capture_nodes, identity_of
from rtcolor.video.modes import FORMATS, Mode
from rtcolor.video.names import is_libcamera
from rtcolor.video.source import Request
from rtcolor.video.v4l2 import loopback
from rtcolor.video.v4l2.device import Device, failure

_log = logging.getLogger(__name__)
_PRODUCTION_LABEL = re.compile(r"rtcolor|\bOBS\b")
"""Matches the names of virtual cameras whose pictures are made from a webcam's, perhaps by way of rtcolor."""


class _Kind(IntEnum):
    """The kinds of camera, in the order in which they are listed and preferred."""

    V4L2 = auto()
    RELAYED = auto()
    """A virtual camera that stands in for a real one, as v4l2-relayd's does."""
    LIBCAMERA = auto()
    PRODUCED = auto()
    """rtcolor's or OBS's own virtual camera."""
    INFRARED = auto()


class _Found(NamedTuple):
    kind: _Kind
    listing: CameraListing
    identity: Identity

    @property
    def is_readable(self) -> bool:
        return self.kind is _Kind.LIBCAMERA or any(mode.code in FORMATS for mode in self.listing.modes)


class _Survey(NamedTuple):
    cameras: list[_Found]
    unserved: Path | None
    """A node that would give frames only through libcamera, if that lists no camera."""


def list_cameras() -> list[CameraListing]:
    survey = _survey()
    if survey.unserved:
        _log.info("%s", _advice_for(survey.unserved))
    listings = []
    for camera in survey.cameras:
        if camera.kind is _Kind.LIBCAMERA:
            listings.append(camera.listing._replace(modes=libcamera.modes_if_free(camera.listing.device)))
        else:
            listings.append(camera.listing)
    return listings


def open_camera(name: str | None, request: Request) -> Camera:
    name = name or _default_camera()
    if is_libcamera(name):
        return libcamera.LibcameraCamera(name, request)
    return V4l2Camera(path_of(name), request)


def find_camera(name: str | None) -> tuple[str, Identity]:
    name = name or _default_camera()
    if is_libcamera(name):
        return libcamera.find_camera(name)
    with Device(path_of(name)) as device:
        return str(device.path), identity_of(device)


def modes_of(name: str, wanted_size: tuple[int, int] | None) -> list[Mode]:
    """Returns what a camera offers, without switching it on."""
    if is_libcamera(name):
        return libcamera.modes_of(name, wanted_size)
    with Device(path_of(name)) as device:
        try:
            return device.modes(wanted_size)
        except OSError as error:
            raise failure(device.path, error) from None


def webcams(outputs: list[Path]) -> dict[str, Identity]:
    """Returns the cameras that could show a caller, by their devices, the default first. No output is among them."""
    found = _survey(outputs, warn=False).cameras
    return {it.listing.device: it.identity for it in found if it.is_readable and it.kind < _Kind.PRODUCED}


def path_of(name: str) -> Path:
    """Returns the node of a V4L2 camera that is given by its number or its path."""
    if name.isdecimal():
        return Path(f"/dev/video{int(name)}")
    return Path(name)


def _default_camera() -> str:
    survey = _survey()
    for camera in survey.cameras:
        if camera.is_readable and camera.kind is not _Kind.INFRARED:
            return camera.listing.device
    if survey.unserved:
        raise DeviceError(f"no camera found; {_advice_for(survey.unserved)}")
    if any(camera.kind is _Kind.INFRARED for camera in survey.cameras):
        raise DeviceError("no camera found but an infrared one; to use that, name it as `rtcolor cameras` does")
    raise DeviceError("no camera found; plug one in, name a video file, or try `rtcolor demo`")


def _advice_for(unserved: Path) -> str:
    if cam.is_installed():
        return f"libcamera lists none, though {NEEDS_LIBCAMERA.format(unserved)}"
    return f"{cam.HOW_TO_INSTALL}, as {NEEDS_LIBCAMERA.format(unserved)}"


def _survey(outputs: list[Path] | None = None, *, warn: bool = True) -> _Survey:
    passed_over = [output.resolve() for output in outputs or ()]
    cameras = []
    unserved = None
    for device in capture_nodes(warn=warn):
        if device.needs_libcamera:
            unserved = unserved or device.path
        elif device.path not in passed_over:
            cameras += _camera_at(device)
    if unserved:
        for name, identity in libcamera.sensors().items():
            cameras.append(_Found(_Kind.LIBCAMERA, CameraListing(name, identity.name, [], lockable=False), identity))
            unserved = None
    return _Survey(sorted(cameras, key=lambda camera: camera.kind), unserved)


def _camera_at(device: Device) -> list[_Found]:
    """Returns a node's entry in the list of cameras. One that would give no frames has none."""
    try:
        modes = device.modes()
        if not modes or (device.is_loopback and not loopback.is_fed(device)):
            return []
    except OSError:  # it was unplugged meanwhile
        return []
    lockable = device.get_control(AUTOMATIC) is not None
    return [
        _Found(_kind_of(device), CameraListing(str(device.path), device.name, modes, lockable), identity_of(device))
    ]


def _kind_of(device: Device) -> _Kind:
    if device.is_loopback:
        return _Kind.PRODUCED if _PRODUCTION_LABEL.search(device.name) else _Kind.RELAYED
    return _Kind.INFRARED if device.is_infrared else _Kind.V4L2
