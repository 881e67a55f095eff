"""Cameras that only libcamera serves, as on new laptops and the Raspberry Pi. Their own white balance stays on."""

import logging
import re
import time

import numpy as np

from rtcolor.color.pixel_format import PixelFormat
from rtcolor.errors import DeviceError
from rtcolor.packages import naming_missing_packages
from rtcolor.video.cameras import cam
from rtcolor.video.cameras.camera import Camera, Identity
from rtcolor.video.decoding.raw_layout import RawLayout
from rtcolor.video.frame import CodedFrame, Frame
from rtcolor.video.modes import COMPRESSED, FORMATS, USUAL_FPS, USUAL_SIZE, Mode, choose_mode
from rtcolor.video.names import LIBCAMERA
from rtcolor.video.source import Request
from rtcolor.video.v4l2.capture import age_seconds

_log = logging.getLogger(__name__)
_WAIT_SECONDS = 0.1
"""The timeout of one attempt to grab a frame."""
_RGB_CODES = {
    "RGB888": "BGR3",
    "BGR888": "RGB3",
    "XRGB8888": "XR24",
    "ARGB8888": "AR24",
    "XBGR8888": "XB24",
    "ABGR8888": "AB24",
}
_CODES = _RGB_CODES | {"YUYV": "YUYV", "UYVY": "UYVY", "NV12": "NV12", "YUV420": "YU12", "MJPEG": "MJPG"}
"""V4L2's code for each of libcamera's pixel formats. libcamera names the bytes of RGB from the last to the first."""
_MOST_UNCOMPRESSED_PIXELS = 640 * 480
"""Threshold: a USB camera is slow at any greater size, unless it sends MJPG. libcamera does not tell the rates."""
_USB_ID = re.compile(r"-[\da-f]{4}:[\da-f]{4}$")
"""Matches the end of a USB camera's ID, which is its vendor and its product."""


def sensors() -> dict[str, Identity]:
    """Returns libcamera's cameras by their names as sources, but for those on USB, which V4L2 serves better."""
    if not cam.is_installed():
        return {}
    try:
        attached = _attached()
    except DeviceError as error:
        _log.warning("%s", error)
        return {}
    return {name: identity for name, identity in attached.items() if not _USB_ID.search(identity.port)}


def find_camera(name: str) -> tuple[str, Identity]:
    """Finds a camera by `libcamera:` and its number from 0, or its ID."""
    for numbered, identity in _attached().items():
        if name in (numbered, lasting_name(identity)):
            return numbered, identity
    raise DeviceError(f"{name}: no such camera, or it is unplugged; `cam --list` has them, but counts from 1")


def lasting_name(identity: Identity) -> str:
    """Returns a name for a camera that holds when others come and go, as its number does not."""
    return f"{LIBCAMERA}{identity.port}"


def modes_of(name: str, wanted_size: tuple[int, int] | None) -> list[Mode]:
    _, identity = find_camera(name)
    return _modes(cam.offers(name, identity.port), wanted_size)


def modes_if_free(name: str) -> list[Mode]:
    """Returns what a camera offers. libcamera does not tell while the camera is in use."""
    try:
        return modes_of(name, None)
    except DeviceError:
        return []


def _attached() -> dict[str, Identity]:
    cameras = enumerate(cam.names_by_id().items())
    return {f"{LIBCAMERA}{number}": Identity(name, id, serial="", port=id) for number, (id, name) in cameras}


def _modes(offers: dict[str, cam.Offer], wanted_size: tuple[int, int] | None) -> list[Mode]:
    names = [name for name in offers if name in _CODES]
    if any(name in _RGB_CODES for name in names):
        names = [name for name in names if name in _RGB_CODES]  # older versions do not tell which YCbCr they give
    modes = []
    for name in names:
        sizes = set(offers[name].sizes)
        if offers[name].takes_others:
            sizes.add(wanted_size or USUAL_SIZE)  # libcamera adjusts it, if it must
        for width, height in sorted(sizes):
            is_slow = "MJPEG" in offers and name != "MJPEG" and width * height > _MOST_UNCOMPRESSED_PIXELS
            if not is_slow:
                modes.append(Mode(_CODES[name], (width, height), ()))
    return modes


class _NoControls:
    """`cam` sets no control while it runs."""

    def get_control(self, name: str) -> None:
        return None

    def control_range(self, name: str) -> None:
        return None

    def set_control(self, name: str, value: float) -> None:
        return None


class LibcameraCamera(Camera):
    def __init__(self, name: str, request: Request, before: Camera | None = None) -> None:
        name, identity = find_camera(name)
        super().__init__(name, request, before)
        self.identity = identity
        self.controls = _NoControls()
        self.fps = USUAL_FPS
        self._last_sequence: int | None = None

        mode = choose_mode(name, _modes(cam.offers(name, identity.port), request.size), request)
        pixel_format = next(known for known, code in _CODES.items() if code == mode.code)
        self._capture = cam.Capture(name, identity.port, pixel_format, mode.size)
        try:
            self._settle_format()
        except BaseException:
            self._capture.close()
            raise

    def _settle_format(self) -> None:
        """Waits until libcamera has said what it grants."""
        deadline = time.perf_counter() + cam.QUERY_SECONDS
        while self._capture.granted is None:
            if time.perf_counter() > deadline:
                raise DeviceError(f"{self.name}: libcamera did not start it in {cam.QUERY_SECONDS} s")
            self._capture.take(_WAIT_SECONDS)
        self.size, pixel_format, colour_space = self._capture.granted
        if pixel_format not in _CODES:
            raise DeviceError(f"{self.name}: the camera insists on {pixel_format}, which rtcolor does not read")
        self._code = _CODES[pixel_format]
        self._format = _pixel_format(self._code, colour_space, self._request)
        if self._code in COMPRESSED:
            with naming_missing_packages():
                from rtcolor.video.decoding.mjpg import MjpgDecoder

            self._decoder = MjpgDecoder(self.name, self._request)
        assert self.identity
        self.granted = f"{self.identity.name}, {self.size[0]}x{self.size[1]} {pixel_format}"

    def _grab(self) -> Frame | CodedFrame | None:
        buffer = self._capture.take(_WAIT_SECONDS)
        if buffer is None:
            return None
        frame = self._frame_in(buffer)
        if frame is None:
            self._saw_damaged_frame = True
            return None
        frame.captured = time.perf_counter() - age_seconds(buffer.seconds)
        if self._last_sequence is not None:
            frame.dropped_before = max(buffer.sequence - self._last_sequence - 1, 0)
        self._last_sequence = buffer.sequence
        return frame

    def _frame_in(self, buffer: cam.Buffer) -> Frame | CodedFrame | None:
        """Returns the frame in a buffer, or None if it is damaged."""
        data = np.frombuffer(buffer.data, np.uint8)
        if self._code in COMPRESSED:
            return self._decoder.frame_of(data)
        if len(data) < RawLayout(self._format, self.size).frame_bytes:
            return None
        _, height = self.size
        layout = RawLayout(self._format, self.size, stride=buffer.first_plane_bytes // height)
        return Frame(layout.pixels(data), self._format)

    def reopen(self) -> Camera:
        assert self.identity
        return LibcameraCamera(lasting_name(self.identity), self._request, self)

    def close(self) -> None:
        self._capture.close()


def _pixel_format(code: str, colour_space: str, request: Request) -> PixelFormat:
    """Reads libcamera's name for a colour space, or its primaries, transfer function, YCbCr standard and range."""
    parts = colour_space.split("/")
    is_bt709 = "Rec709" in (colour_space, *parts[2:])
    full_range = request.full_range
    if full_range is None:
        full_range = parts[-1] in ("sYCC", "Full")
    layout, bits = FORMATS[code]
    return PixelFormat(layout, bits, request.ycbcr or ("bt709" if is_bt709 else "bt601"), full_range)
