"""A V4L2 camera as a source."""

import logging
import mmap
import select
import time
from contextlib import suppress
from ctypes import c_int32
from pathlib import Path

import numpy as np

from rtcolor.color import Pixels
from rtcolor.color.pixel_format import YCBCR_LAYOUTS, PixelFormat
from rtcolor.errors import DeviceError, InputError
from rtcolor.video.controls import BalanceLock
from rtcolor.video.frame import Frame
from rtcolor.video.modes import COMPRESSED, FORMATS, USUAL_FPS, choose_mode
from rtcolor.video.opencv import cv2
from rtcolor.video.raw_layout import RawLayout
from rtcolor.video.source import STALL_SECONDS, START_SECONDS, Request, Source
from rtcolor.video.v4l2 import abi
from rtcolor.video.v4l2.device import Device, device_paths, failure

_log = logging.getLogger(__name__)
_BUFFERS = 4  # with fewer, a driver skips every other frame; the feed drains them, so they add no delay
_WIDE_SPACES = {abi.SPACE_OPRGB: "Adobe RGB", abi.SPACE_BT2020: "BT.2020", abi.SPACE_DCI_P3: "DCI-P3"}


class V4l2Camera(Source):
    live = True
    lock: BalanceLock

    def __init__(self, path: Path, request: Request, lock: BalanceLock | None = None) -> None:
        self.name, self._request = str(path), request
        self.lock = lock or BalanceLock(request.calibration)
        self._maps: list[mmap.mmap] = []
        self._sequence: int | None = None
        self._device = Device(path)
        try:
            self._negotiate()
            self._start()
            self.lock.hold(self._device)  # last, so that a camera in another program's use is left alone
        except BaseException as error:
            self.close()
            if isinstance(error, OSError):
                raise failure(path, error) from None
            raise
        self.calibration = "webcam" if self.lock.held else "video"

    def _negotiate(self) -> None:
        device, request = self._device, self._request
        if not device.is_camera:
            raise DeviceError(f"{self.name}: this device gives no frames; `rtcolor cameras` lists those that do")
        mode = choose_mode(self.name, device.modes(request.size), request)
        wish = device.ask(abi.G_FMT, abi.Format(type=abi.CAPTURE))
        wish.picture = abi.Picture(*mode.size, abi.fourcc(mode.code), abi.FIELD_NONE, private=abi.EXTENDED_FIELDS)
        picture = device.ask(abi.S_FMT, wish).picture
        self._code = abi.fourcc_name(picture.fourcc)
        if self._code not in FORMATS:
            raise DeviceError(f"{self.name}: the camera insists on {self._code}, which rtcolor does not read")
        size, format = (picture.width, picture.height), self._format_of(picture)
        self._layout = None if self._code in COMPRESSED else RawLayout(format, size, picture.stride)

        wanted = request.fps or USUAL_FPS
        fps = min((rate for rate in mode.rates if rate >= 0.99 * wanted), default=wanted) if mode.rates[1:] else wanted
        with suppress(OSError):  # not every driver has a rate to set
            rate = abi.Parameters(type=abi.CAPTURE, period_numerator=1000, period_denominator=round(1000 * fps))
            device.ask(abi.S_PARM, rate)
            self.fps = rate.period_denominator / rate.period_numerator if rate.period_numerator else fps
        tags = f" {format.ycbcr} {'full' if format.full_range else 'limited'}" if format.layout in YCBCR_LAYOUTS else ""
        self.granted = f"{device.name}, {size[0]}x{size[1]} {self._code}{tags} at {self.fps:.4g} fps"
        self.as_asked = request.size in (None, size) and abs(self.fps / (request.fps or self.fps) - 1) < 0.02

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
        )

    def _start(self) -> None:
        device = self._device
        granted = device.ask(abi.REQBUFS, abi.BufferRequest(_BUFFERS, abi.CAPTURE, abi.MEMORY_MAPPED))
        for index in range(granted.count):
            buffer = device.ask(abi.QUERYBUF, abi.Buffer(index=index, type=abi.CAPTURE, memory=abi.MEMORY_MAPPED))
            self._maps.append(mmap.mmap(device.descriptor, buffer.length, offset=buffer.offset & 0xFFFFFFFF))
            device.ask(abi.QBUF, buffer)
        device.ask(abi.STREAMON, c_int32(abi.CAPTURE))

    def read(self) -> Frame:
        patience = START_SECONDS if self._sequence is None else max(STALL_SECONDS, 3 / self.fps)
        deadline = time.perf_counter() + patience
        try:
            while select.select([self._device.descriptor], [], [], max(deadline - time.perf_counter(), 0))[0]:
                if frame := self._take():
                    return frame
                if time.perf_counter() > deadline:
                    break
                time.sleep(0.002)  # a failing driver can stay readable for ever
        except OSError as error:
            raise failure(self._device.path, error) from None
        raise DeviceError(f"{self.name}: the camera is frozen, with no frame for {patience:g} s")

    def _take(self) -> Frame | None:
        """None for a damaged frame, which then counts as dropped."""
        try:
            buffer = self._device.ask(abi.DQBUF, abi.Buffer(type=abi.CAPTURE, memory=abi.MEMORY_MAPPED))
        except BlockingIOError:
            return None
        now = time.perf_counter()
        data = np.frombuffer(self._maps[buffer.index], np.uint8, min(buffer.used, buffer.length)).copy()
        flags, sequence, stamp = buffer.flags, buffer.sequence, buffer.seconds + buffer.microseconds / 1e6
        self._device.ask(abi.QBUF, buffer)
        pixels = None if flags & abi.BUFFER_ERROR else self._pixels(data)
        if pixels is None:
            return None
        stamped = flags & abi.TIMESTAMP_MASK == abi.TIMESTAMP_MONOTONIC and now - 1 < stamp < now
        dropped = 0 if self._sequence is None else max(sequence - self._sequence - 1, 0)
        self._sequence = sequence
        format = self._layout.format if self._layout else PixelFormat()
        return Frame(pixels, format, captured=stamp if stamped else now, dropped_before=dropped)

    def _pixels(self, data: Pixels) -> Pixels | None:
        if self._layout is None:
            return cv2.imdecode(data, cv2.IMREAD_COLOR) if len(data) else None
        if len(data) < self._layout.frame_bytes:
            return None
        if self._code == "UYVY":
            data[: self._layout.frame_bytes].view(np.uint16).byteswap(inplace=True)
        return self._layout.pixels(data)

    def reopen(self) -> Source:
        return V4l2Camera(self._same_camera(), self._request, self.lock)

    def _same_camera(self) -> Path:
        """A camera that is plugged in again may come back under another number."""
        for path in (self._device.path, *device_paths()):
            with suppress(DeviceError), Device(path) as other:
                if other.is_camera and (other.name, other.bus) == (self._device.name, self._device.bus):
                    return path
        return self._device.path

    def restore(self) -> None:
        self.lock.release(self._device)

    def close(self) -> None:
        self.restore()
        while self._maps:
            self._maps.pop().close()
        self._device.close()
