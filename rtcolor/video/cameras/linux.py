"""Cameras on Linux, through V4L2."""

import logging
import mmap
import select
import time
from collections.abc import Iterator
from contextlib import suppress
from ctypes import c_int32
from pathlib import Path

import numpy as np

from rtcolor.color import Pixels
from rtcolor.color.pixel_format import YCBCR_LAYOUTS, PixelFormat
from rtcolor.errors import DeviceError, InputError
from rtcolor.video.cameras.camera import Camera, CameraListing, Identity
from rtcolor.video.cameras.controls import AUTOMATIC
from rtcolor.video.frame import Frame
from rtcolor.video.modes import COMPRESSED, FORMATS, PACKED, USUAL_FPS, choose_mode
from rtcolor.video.raw_layout import RawLayout
from rtcolor.video.source import Request
from rtcolor.video.v4l2 import abi
from rtcolor.video.v4l2.device import Device, device_paths, failure

_log = logging.getLogger(__name__)
_BUFFERS = 4  # with fewer, a driver skips every other frame; the feed drains them, so they add no delay
_WAIT_SECONDS = 0.1
_WIDE_SPACES = {abi.SPACE_OPRGB: "Adobe RGB", abi.SPACE_BT2020: "BT.2020", abi.SPACE_DCI_P3: "DCI-P3"}
_NEEDS_LIBCAMERA = (
    "{} belongs to a camera pipeline that needs libcamera; pipe its frames in, as docs/rigs.md shows under libcamera"
)


def list_cameras() -> list[CameraListing]:
    found, pipeline = _survey()
    if pipeline:
        _log.info(_NEEDS_LIBCAMERA.format(pipeline))
    return found


def open_camera(name: str | None, request: Request) -> Camera:
    return V4l2Camera(_path_of(name), request)


def find_camera(name: str | None) -> tuple[str, Identity]:
    path = _path_of(name)
    with Device(path) as device:
        return str(path), _identity_of(device)


def _path_of(name: str | None) -> Path:
    if name is None:
        found, pipeline = _survey()
        name = next((it.device for it in found if any(mode.code in FORMATS for mode in it.modes)), None)
        if name is None:
            advice = "plug one in, name a video file, or try `rtcolor demo`"
            raise DeviceError(f"no camera found; {_NEEDS_LIBCAMERA.format(pipeline) if pipeline else advice}")
    return Path(f"/dev/video{int(name)}" if name.isdecimal() else name)


def _survey() -> tuple[list[CameraListing], Path | None]:
    """The nodes that give frames, with virtual cameras last; and one that would need libcamera to, if any."""
    real: list[CameraListing] = []
    virtual: list[CameraListing] = []
    pipeline = None
    for device in _capture_nodes(warn=True):
        with suppress(OSError):  # it was unplugged meanwhile
            if device.needs_libcamera:
                pipeline = pipeline or device.path
            elif (modes := device.modes()) and (not device.is_loopback or device.is_fed()):
                listing = CameraListing(str(device.path), device.name, modes, device.get_control(AUTOMATIC) is not None)
                (virtual if device.is_loopback else real).append(listing)
    return real + virtual, pipeline


def _capture_nodes(*, warn: bool = False) -> Iterator[Device]:
    for path in device_paths():
        try:
            with Device(path) as device:
                if device.can_capture:
                    yield device
        except DeviceError as error:
            _log.log(logging.WARNING if warn else logging.DEBUG, "%s", error)


def _attached() -> dict[str, Identity]:
    return {str(node.path): _identity_of(node) for node in _capture_nodes()}


def _identity_of(node: Device) -> Identity:
    vendor, product, serial = (node.attribute(f"device/../{name}") for name in ("idVendor", "idProduct", "serial"))
    return Identity(node.name, f"{vendor}:{product}:{node.attribute('index')}", serial, node.bus)


class V4l2Camera(Camera):
    def __init__(self, path: Path, request: Request, before: Camera | None = None) -> None:
        super().__init__(str(path), request, before)
        self._maps: list[mmap.mmap] = []
        self._sequence: int | None = None
        self._node = str(path.resolve())
        self.controls = self._device = Device(path)
        try:
            self._identify(self._node, _attached())
            self._negotiate()
            self._stream_on()
        except BaseException as error:
            self.close()
            # Such a node does work once media-ctl has set its pipeline up, so it is tried first.
            if isinstance(error, OSError | DeviceError) and self._device.needs_libcamera:
                raise DeviceError(_NEEDS_LIBCAMERA.format(path)) from None
            if isinstance(error, OSError):
                raise failure(path, error) from None
            raise

    def _negotiate(self) -> None:
        device, request = self._device, self._request
        modes = device.modes(request.size) if device.can_capture else []
        if not modes:
            raise DeviceError(f"{self.name}: this device gives no frames; `rtcolor cameras` lists those that do")
        mode = choose_mode(self.name, modes, request)
        wish = device.ask(abi.G_FMT, abi.Format(type=abi.CAPTURE))
        wish.picture = abi.Picture(*mode.size, abi.fourcc(mode.code), abi.FIELD_NONE, private=abi.EXTENDED_FIELDS)
        picture = device.ask(abi.S_FMT, wish).picture
        self._code = abi.fourcc_name(picture.fourcc)
        if self._code not in FORMATS:
            raise DeviceError(f"{self.name}: the camera insists on {self._code}, which rtcolor does not read")
        self.size, format = (picture.width, picture.height), self._format_of(picture)
        if self._code in COMPRESSED:
            from rtcolor.video.cameras.mjpg import MjpgDecoder

            self._decode = MjpgDecoder(request).decode
        else:
            self._decode, self._layout = self._unpack, RawLayout(format, self.size, picture.stride)

        wanted = request.fps or USUAL_FPS
        fps = min((rate for rate in mode.rates if rate >= 0.99 * wanted), default=wanted) if mode.rates[1:] else wanted
        with suppress(OSError):  # not every driver has a rate to set
            rate = abi.Parameters(type=abi.CAPTURE, period_numerator=1000, period_denominator=round(1000 * fps))
            device.ask(abi.S_PARM, rate)
            self.fps = rate.period_denominator / rate.period_numerator if rate.period_numerator else fps
        tags = f" {format.ycbcr} {'full' if format.full_range else 'limited'}" if format.layout in YCBCR_LAYOUTS else ""
        self.granted = f"{device.name}, {picture.width}x{picture.height} {self._code}{tags} at {self.fps:.4g} fps"

    def _format_of(self, picture: abi.Picture) -> PixelFormat:
        """With the defaults that videodev2.h gives for fields that the driver leaves at zero."""
        if picture.space in _WIDE_SPACES or picture.transfer == abi.TRANSFER_PQ:
            kind = f"wide-gamut ({_WIDE_SPACES[picture.space]})" if picture.space in _WIDE_SPACES else "HDR (PQ)"
            raise InputError(f"{self.name}: the camera gives {kind} frames; set it to sRGB or BT.709")
        encoding = picture.encoding or (abi.ENCODING_709 if picture.space == abi.SPACE_REC709 else abi.ENCODING_601)
        like_709 = encoding in (abi.ENCODING_709, abi.ENCODING_XV709, abi.ENCODING_240M)
        full_range = picture.range == abi.FULL_RANGE if picture.range else picture.space == abi.SPACE_JPEG
        request = self._request
        return PixelFormat(
            *FORMATS[self._code],
            request.ycbcr or ("bt709" if like_709 else "bt601"),
            full_range if request.full_range is None else request.full_range,
            packed=self._code in PACKED,
        )

    def _stream_on(self) -> None:
        device = self._device
        granted = device.ask(abi.REQBUFS, abi.BufferRequest(_BUFFERS, abi.CAPTURE, abi.MEMORY_MAPPED))
        for index in range(granted.count):
            buffer = device.ask(abi.QUERYBUF, abi.Buffer(index=index, type=abi.CAPTURE, memory=abi.MEMORY_MAPPED))
            self._maps.append(mmap.mmap(device.descriptor, buffer.length, offset=buffer.offset & 0xFFFFFFFF))
            device.ask(abi.QBUF, buffer)
        device.ask(abi.STREAMON, c_int32(abi.CAPTURE))

    def _grab(self) -> Frame | None:
        """A damaged frame leaves a gap in the sequence, and so counts as dropped."""
        try:
            if not select.select([self._device.descriptor], [], [], _WAIT_SECONDS)[0]:
                return None
            buffer = self._device.ask(abi.DQBUF, abi.Buffer(type=abi.CAPTURE, memory=abi.MEMORY_MAPPED))
            captured = time.perf_counter() - _age(buffer)
            data = np.frombuffer(self._maps[buffer.index], np.uint8, min(buffer.used, buffer.length)).copy()
            flags, sequence = buffer.flags, buffer.sequence
            self._device.ask(abi.QBUF, buffer)
        except BlockingIOError:
            time.sleep(0.002)  # a failing driver can stay readable for ever
            return None
        except OSError as error:
            raise failure(self._device.path, error) from None
        frame = None if flags & abi.BUFFER_ERROR else self._decode(data)
        if frame is None:
            self._has_damaged = True
            return None
        frame.captured = captured
        frame.dropped_before = 0 if self._sequence is None else max(sequence - self._sequence - 1, 0)
        self._sequence = sequence
        return frame

    def _unpack(self, data: Pixels) -> Frame | None:
        if len(data) < self._layout.frame_bytes:
            return None
        if self._code == "UYVY":
            data[: self._layout.frame_bytes].view(np.uint16).byteswap(inplace=True)
        return Frame(self._layout.pixels(data), self._layout.format)

    def reopen(self) -> Camera:
        return V4l2Camera(Path(self._find_again(self._node, _attached())), self._request, self)

    def close(self) -> None:
        self.restore()
        while self._maps:
            self._maps.pop().close()
        self._device.close()


def _age(buffer: abi.Buffer) -> float:
    """Seconds since it was captured, or 0 if the driver's timestamp cannot be believed."""
    age = time.clock_gettime(time.CLOCK_MONOTONIC) - buffer.seconds - buffer.microseconds / 1e6
    return float(age) if buffer.flags & abi.TIMESTAMP_MASK == abi.TIMESTAMP_MONOTONIC and 0 < age < 1 else 0.0
