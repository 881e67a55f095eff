"""A camera that is read through V4L2."""

import logging
import select
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from rtcolor.color import Pixels
from rtcolor.color.pixel_format import YCBCR_LAYOUTS, PixelFormat
from rtcolor.color.ycbcr import Standard
from rtcolor.errors import DeviceError, InputError
from rtcolor.packages import naming_missing_packages
from rtcolor.video.cameras.camera import Camera, Identity
from rtcolor.video.cameras.planes import SeparatePlanes
from rtcolor.video.decoding.fields import woven_in_sequence
from rtcolor.video.decoding.raw_layout import RawLayout
from rtcolor.video.frame import CodedFrame, Frame
from rtcolor.video.modes import (
    COMPRESSED,
    FORMATS,
    PACKED,
    RATE_TOLERANCE,
    SEPARATE_PLANES,
    USUAL_FPS,
    Mode,
    choose_mode,
)
from rtcolor.video.source import Request
from rtcolor.video.v4l2 import abi
from rtcolor.video.v4l2.capture import BufferQueue, GrantedFormat, set_format
from rtcolor.video.v4l2.device import Device, device_paths, failure

_log = logging.getLogger(__name__)
_WAIT_SECONDS = 0.1
"""The timeout of one attempt to grab a frame."""
_WIDE_SPACES = {abi.SPACE_OPRGB: "Adobe RGB", abi.SPACE_BT2020: "BT.2020", abi.SPACE_DCI_P3: "DCI-P3"}
NEEDS_LIBCAMERA = "{} is part of a camera that needs libcamera, or media-ctl to set it up; see docs/rigs.md"


def capture_nodes(*, warn: bool = False) -> Iterator[Device]:
    """Opens each node that can capture, and closes it before the next."""
    for path in device_paths():
        try:
            with Device(path) as device:
                if device.can_capture:
                    yield device
        except DeviceError as error:
            _log.log(logging.WARNING if warn else logging.DEBUG, "%s", error)


def attached() -> dict[str, Identity]:
    return {str(node.path): identity_of(node) for node in capture_nodes()}


def identity_of(node: Device) -> Identity:
    vendor = node.attribute("device/../idVendor")
    product = node.attribute("device/../idProduct")
    serial = node.attribute("device/../serial")
    return Identity(node.name, f"{vendor}:{product}:{node.attribute('index')}", serial, node.bus)


class V4l2Camera(Camera):
    """A camera that streams into memory-mapped buffers."""

    _copy_out: Callable[[list[Pixels]], Pixels]
    """Copies a frame's bytes from the driver's memory, where each plane may have a buffer of its own."""
    _decode: Callable[[Pixels], Frame | CodedFrame | None]
    """Makes a frame of a buffer's bytes, or gives None if they are damaged."""

    def __init__(self, path: Path, request: Request, before: Camera | None = None) -> None:
        super().__init__(str(path), request, before)
        self._last_sequence: int | None = None
        self._node = str(path.resolve())
        self._device = Device(path)
        self._queue = BufferQueue(self._device)
        self.controls = self._device
        try:
            self._identify(self._node, attached())
            self._negotiate()
            self._queue.start()
        except BaseException as error:
            self.close()
            # Such a node does work once media-ctl has set its pipeline up, so it is tried first.
            if isinstance(error, OSError | DeviceError) and self._device.needs_libcamera:
                raise DeviceError(NEEDS_LIBCAMERA.format(path)) from None
            if isinstance(error, OSError):
                raise failure(path, error) from None
            raise

    def _negotiate(self) -> None:
        """Agrees on a format, a size and a rate with the driver."""
        modes = self._device.modes(self._request.size) if self._device.can_capture else []
        if not modes:
            raise DeviceError(f"{self.name}: this device gives no frames; `rtcolor cameras` lists those that do")
        mode = self._choose_mode(modes)
        picture = set_format(self._device, mode.code, mode.size)
        self._code = picture.code
        if self._code not in FORMATS:
            raise DeviceError(f"{self.name}: the camera insists on {self._code}, which rtcolor does not read")
        self.size = picture.size
        self._field = picture.field
        format = self._pixel_format(picture)
        self._prepare_to_read(format, picture.strides)
        self._set_rate(mode)

        coding = self._code
        if format.layout in YCBCR_LAYOUTS:
            coding += f" {format.ycbcr} {'full' if format.full_range else 'limited'}"
        width, height = self.size
        self.granted = f"{self._device.name}, {width}x{height} {coding} at {self.fps:.4g} fps"

    def _choose_mode(self, modes: list[Mode]) -> Mode:
        """Takes the best mode. If that is MJPG and its decoder is not installed, an uncompressed one will do."""
        best = choose_mode(self.name, modes, self._request)
        if best.code not in COMPRESSED or find_spec("av"):
            return best
        try:
            mode = choose_mode(self.name, [mode for mode in modes if mode.code not in COMPRESSED], self._request)
        except (DeviceError, InputError):
            return best  # opening its decoder names the package
        if self._is_first_connection:
            _log.warning(
                "%s: MJPG would suit better than %s, but needs a package: pip install av", self.name, mode.code
            )
        return mode

    def _prepare_to_read(self, format: PixelFormat, strides: tuple[int, ...]) -> None:
        """Chooses how buffers in the granted format become frames."""
        self._copy_out = _copy_of_only_plane
        self._decode = self._unpack
        if self._code in COMPRESSED:
            with naming_missing_packages():
                from rtcolor.video.decoding.mjpg import MjpgDecoder

            self._decode = MjpgDecoder(self.name, self._request, height=self.size[1]).frame_of
        elif self._code in SEPARATE_PLANES:
            self._layout = RawLayout(format, self.size)
            self._copy_out = SeparatePlanes(self.name, format.layout, self.size, strides).joined
        else:
            self._layout = RawLayout(format, self.size, strides[0])

    def _set_rate(self, mode: Mode) -> None:
        """Asks for the slowest of the mode's rates that is fast enough, and notes what the driver grants."""
        fps = self._request.fps or USUAL_FPS
        if len(mode.rates) > 1:
            fast_enough = [rate for rate in mode.rates if rate >= RATE_TOLERANCE * fps]
            fps = min(fast_enough, default=fps)
        wanted = abi.Parameters(self._device.capture_type, period_numerator=1000, period_denominator=round(1000 * fps))
        with suppress(OSError):  # not every driver has a rate to set
            granted = self._device.ask(abi.S_PARM, wanted)
            self.fps = granted.period_denominator / granted.period_numerator if granted.period_numerator else fps

    def _pixel_format(self, picture: GrantedFormat) -> PixelFormat:
        """Reads the driver's colour tags, which the request may overrule."""
        if picture.space in _WIDE_SPACES or picture.transfer == abi.TRANSFER_PQ:
            kind = f"wide-gamut ({_WIDE_SPACES[picture.space]})" if picture.space in _WIDE_SPACES else "HDR (PQ)"
            raise InputError(f"{self.name}: the camera gives {kind} frames; set it to sRGB or BT.709")
        standard = self._request.ycbcr or _ycbcr_standard(picture)
        full_range = self._request.full_range
        if full_range is None:
            full_range = _is_full_range(picture)
        layout, bits = FORMATS[self._code]
        return PixelFormat(layout, bits, standard, full_range, packed=self._code in PACKED)

    def _grab(self) -> Frame | CodedFrame | None:
        try:
            readable, _, _ = select.select([self._device.descriptor], [], [], _WAIT_SECONDS)
            if not readable:
                return None
            buffer = self._queue.take(self._copy_out)
        except BlockingIOError:
            time.sleep(0.002)  # a failing driver can stay readable for ever
            return None
        except OSError as error:
            raise failure(self._device.path, error) from None
        frame = None if buffer.is_damaged else self._decode(buffer.data)
        if frame is None:
            self._saw_damaged_frame = True
            return None
        frame.captured = buffer.captured
        if self._last_sequence is not None:
            # A damaged frame leaves a gap in the sequence too, and so counts as dropped.
            frame.dropped_before = max(buffer.sequence - self._last_sequence - 1, 0)
        self._last_sequence = buffer.sequence
        return frame

    def _unpack(self, data: Pixels) -> Frame | None:
        if len(data) < self._layout.frame_bytes:
            return None
        pixels = self._layout.pixels(data)
        if self._field in (abi.FIELD_SEQ_TB, abi.FIELD_SEQ_BT):
            pixels = woven_in_sequence(pixels, self._layout.format, is_bottom_first=self._field == abi.FIELD_SEQ_BT)
        return Frame(pixels, self._layout.format)

    def reopen(self) -> Camera:
        device = self._find_again(self._node, attached())
        return V4l2Camera(Path(device), self._request, self)

    def close(self) -> None:
        self.restore()
        self._queue.close()
        self._device.close()


def _copy_of_only_plane(planes: list[Pixels]) -> Pixels:
    return planes[0].copy()


def _ycbcr_standard(picture: GrantedFormat) -> Standard:
    if not picture.encoding:  # videodev2.h then gives a default for each colour space
        return "bt709" if picture.space == abi.SPACE_REC709 else "bt601"
    return "bt709" if picture.encoding in (abi.ENCODING_709, abi.ENCODING_XV709, abi.ENCODING_240M) else "bt601"


def _is_full_range(picture: GrantedFormat) -> bool:
    if not picture.range:  # videodev2.h then gives a default for each colour space
        return bool(picture.space == abi.SPACE_JPEG)
    return bool(picture.range == abi.FULL_RANGE)
