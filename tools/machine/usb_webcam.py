"""A USB webcam for the guest of `with-v4l2`. The kernel's real uvcvideo driver binds to it.

It prints its device path once it is there, and ending the process unplugs it. Like most webcams it offers YUYV
(720p at only 10 fps) and MJPG, starts with auto white balance on, and refuses a temperature until that is off.
With it off, the picture has the cast of `--light` against the temperature set. Every control that is set is
logged on standard error. Frames come about ten a second, whatever rate was granted. Needs NumPy and OpenCV.
"""

import argparse
import errno
import queue
import socket
import sys
import threading
import time
from dataclasses import dataclass
from functools import cache
from itertools import count
from pathlib import Path
from struct import pack, unpack
from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from tools.helpers.arguments import parser_for


class Size(NamedTuple):
    width: int
    height: int
    rates: tuple[int, ...]


class Format(NamedTuple):
    code: str
    sizes: list[Size]


FORMATS = [
    Format("YUYV", [Size(160, 120, (30, 15)), Size(640, 480, (30, 15)), Size(1280, 720, (10, 5))]),
    Format("MJPG", [Size(640, 480, (30, 15)), Size(1280, 720, (30, 15))]),
]
PAYLOAD_BYTES = 16384
"""One bulk transfer carries this much, with a header of two bytes."""
TICKS_A_SECOND = 10**7
"""UVC counts the period of frames in these."""
VENDOR = 0x1D6B
"""This is the Linux Foundation's number."""

# USB's standard requests, and the descriptors that they ask for
GET_STATUS = 0
CLEAR_FEATURE = 1
GET_DESCRIPTOR = 6
DEVICE_DESCRIPTOR = 1
CONFIGURATION_DESCRIPTOR = 2
STRING_DESCRIPTOR = 3

# UVC's requests
SET_CUR = 0x01
GET_CUR = 0x81
GET_MIN = 0x82
GET_MAX = 0x83
GET_RES = 0x84
GET_INFO = 0x86
GET_DEF = 0x87

# UVC's reasons for refusing one
WRONG_STATE = 2
NO_SUCH_CONTROL = 6

# The parts of this camera
STREAMING_INTERFACE = 1
ENDPOINT = 0x81
CAMERA_TERMINAL = 1
PROCESSING_UNIT = 2
OUTPUT_TERMINAL = 3

# USB/IP's messages
SUBMIT = 1
UNLINK = 2
SUBMITTED = 3
UNLINKED = 4


# Descriptors


def class_descriptor(*parts: bytes) -> bytes:
    body = b"".join(parts)
    return bytes([len(body) + 2, 0x24]) + body


def device_descriptor(product: int) -> bytes:
    return pack("<BBHBBBBHHHBBBB", 18, DEVICE_DESCRIPTOR, 0x200, 0xEF, 2, 1, 64, VENDOR, product, 1, 0, 1, 0, 1)


def string_descriptor(index: int, name: str) -> bytes:
    """String 0 lists the languages, here US English. Every other is the camera's name."""
    text = b"\x09\x04" if index == 0 else name.encode("utf-16le")
    return bytes([len(text) + 2, STRING_DESCRIPTOR]) + text


def control_interface(has_temperature: bool) -> bytes:
    """Describes a camera terminal, a processing unit and an output, with a bit for each of their controls."""
    exposure_controls = bytes([0x0E, 0, 0])
    colour_controls = 0x144B if has_temperature else 0x140B
    camera = class_descriptor(pack("<BBHBBHHHB", 2, CAMERA_TERMINAL, 0x201, 0, 0, 0, 0, 0, 3), exposure_controls)
    processing = class_descriptor(pack("<BBBHBHB", 5, PROCESSING_UNIT, CAMERA_TERMINAL, 0, 2, colour_controls, 0))
    output = class_descriptor(pack("<BBHBBB", 3, OUTPUT_TERMINAL, 0x101, 0, PROCESSING_UNIT, 0))
    units = camera + processing + output
    interface = bytes([9, 4, 0, 0, 0, 14, 1, 0, 0])
    header = class_descriptor(pack("<BHHIBB", 1, 0x100, 13 + len(units), 48_000_000, 1, STREAMING_INTERFACE))
    return interface + header + units


def format_descriptors(number: int, format: Format) -> bytes:
    """Describes a format, each of its sizes, and its colour space."""
    if format.code == "YUYV":
        guid = b"YUY2\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71"
        descriptors = class_descriptor(bytes([4, number, len(format.sizes)]), guid, bytes([16, 1, 0, 0, 0, 0]))
        size_subtype = 5
    else:
        descriptors = class_descriptor(bytes([6, number, len(format.sizes), 1, 1, 0, 0, 0, 0]))
        size_subtype = 7
    for size_number, (width, height, rates) in enumerate(format.sizes, 1):
        head = pack("<BBBHHIII", size_subtype, size_number, 0, width, height, 10**6, 10**8, 2 * width * height)
        periods = [pack("<I", TICKS_A_SECOND // rate) for rate in rates]
        descriptors += class_descriptor(head, periods[0], bytes([len(rates)]), *periods)
    return descriptors + class_descriptor(bytes([13, 1, 1, 4]))


def streaming_interface() -> bytes:
    """Describes the formats, and one bulk endpoint."""
    formats = b"".join(format_descriptors(number, format) for number, format in enumerate(FORMATS, 1))
    interface = bytes([9, 4, STREAMING_INTERFACE, 0, 1, 14, 2, 0, 0])
    fields = pack("<BBHBBBBBBB", 1, len(FORMATS), 15 + len(formats), ENDPOINT, 0, OUTPUT_TERMINAL, 0, 0, 0, 1)
    header = class_descriptor(fields, bytes(len(FORMATS)))
    endpoint = pack("<BBBBHB", 7, 5, ENDPOINT, 2, 512, 0)
    return interface + header + formats + endpoint


def configuration_descriptor(has_temperature: bool) -> bytes:
    """Describes the whole camera, by UVC 1.0."""
    association = bytes([8, 11, 0, 2, 14, 3, 0, 0])
    body = association + control_interface(has_temperature) + streaming_interface()
    return pack("<BBHBBBBB", 9, CONFIGURATION_DESCRIPTOR, 9 + len(body), 2, 1, 0, 0x80, 250) + body


# Pictures


def scene(picture_file: str | None, size: Size) -> NDArray[Any]:
    if picture_file:
        picture = cv2.imread(picture_file)
        if picture is None:
            sys.exit(f"usb-webcam: cannot read {picture_file}")
        return cv2.resize(picture, (size.width, size.height), interpolation=cv2.INTER_AREA)
    tiles = np.random.default_rng(0).uniform(60, 190, (6, 8, 3))
    tiles[:5] = tiles[:5, :, :1]  # all are grey but the bottom row
    return cv2.resize(tiles.astype(np.uint8), (size.width, size.height), interpolation=cv2.INTER_NEAREST)


@cache
def encoded_frame(picture_file: str | None, code: str, size: Size, cast_mired: float) -> bytes:
    """Returns the scene under an illuminant that is `cast_mired` warmer than the camera is balanced for."""
    bgr_gains = np.exp(np.array([-0.0052, 0, 0.0036]) * cast_mired / 2.2)
    picture = cv2.transform(scene(picture_file, size), np.diag(bgr_gains))
    if code == "YUYV":
        return cv2.cvtColor(picture, cv2.COLOR_BGR2YUV_YUYV).tobytes()
    _, jpeg = cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_SAMPLING_FACTOR, cv2.IMWRITE_JPEG_SAMPLING_FACTOR_422])
    return jpeg.tobytes()


# The camera


@dataclass
class Control:
    name: str
    size_bytes: int
    low: int
    high: int
    default: int
    value: int
    step: int = 1


class Camera:
    """Answers USB's and UVC's requests, and makes frames. An answer of None refuses a request."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.streaming = threading.Event()
        self._options = options
        # Formats and sizes are numbered from 1.
        self._format_number = 1
        self._size_number = 1
        self._period_ticks = TICKS_A_SECOND // 30
        self._last_error = 0
        self._automatic = Control("white_balance_automatic", 1, low=0, high=1, default=1, value=1)
        if options.not_in_kelvin:
            self._temperature = Control("white_balance_temperature", 2, low=11, high=50, default=17, value=17)
        else:
            self._temperature = Control("white_balance_temperature", 2, low=2000, high=6500, default=4000, value=4000)
        self._controls = {  # by unit and selector
            (PROCESSING_UNIT, 2): Control("brightness", 2, low=0, high=255, default=128, value=128),
            (PROCESSING_UNIT, 3): Control("contrast", 2, low=0, high=255, default=128, value=128),
            (PROCESSING_UNIT, 5): Control("power_line_frequency", 1, low=0, high=2, default=2, value=2),
            (PROCESSING_UNIT, 7): Control("saturation", 2, low=0, high=255, default=128, value=128),
            (PROCESSING_UNIT, 10): self._temperature,
            (PROCESSING_UNIT, 11): self._automatic,
            (CAMERA_TERMINAL, 2): Control("auto_exposure", 1, low=0, high=0, default=8, value=8, step=9),
            (CAMERA_TERMINAL, 3): Control("exposure_dynamic_framerate", 1, low=0, high=1, default=0, value=1),
            (CAMERA_TERMINAL, 4): Control("exposure_time_absolute", 4, low=3, high=2047, default=250, value=250),
        }

    @property
    def _format(self) -> Format:
        return FORMATS[self._format_number - 1]

    @property
    def _size(self) -> Size:
        return self._format.sizes[self._size_number - 1]

    def frame(self, number: int) -> bytes:
        cast_mired = 0 if self._automatic.value else 1e6 / self._options.light - 1e6 / self._temperature.value
        code = self._format.code
        data = encoded_frame(self._options.picture, code, self._size, cast_mired)
        if self._options.padded_jpeg and code == "MJPG":
            data = data[:-2] + bytes(range(1, 40)) + data[-2:]
        if self._options.lossy and number % 3 == 0:
            data = data[:3000] + data[5000:]
        return data

    def answer(self, setup: bytes, data: bytes) -> bytes | None:
        kind, request, value, index, _ = unpack("<BBHHH", setup)
        is_standard = kind & 0x60 == 0
        if is_standard:
            return self._standard_request(request, value)
        unit, interface = divmod(index, 256)
        selector = value >> 8
        if interface == STREAMING_INTERFACE:
            return self._streaming_request(request, selector, data)
        return self._control_request(request, unit, selector, data)

    def _standard_request(self, request: int, value: int) -> bytes | None:
        if request == GET_DESCRIPTOR:
            kind, index = divmod(value, 256)
            return self._descriptor(kind, index)
        if request == GET_STATUS:
            return b"\0\0"
        if request == CLEAR_FEATURE:  # clearing the endpoint's halt is how a bulk stream is stopped
            self.streaming.clear()
        return b""

    def _descriptor(self, kind: int, index: int) -> bytes | None:
        if kind == DEVICE_DESCRIPTOR:
            return device_descriptor(self._options.product)
        if kind == CONFIGURATION_DESCRIPTOR:
            return configuration_descriptor(has_temperature=not self._options.no_temperature)
        if kind == STRING_DESCRIPTOR:
            return string_descriptor(index, self._options.name)
        return None

    def _streaming_request(self, request: int, selector: int, data: bytes) -> bytes:
        """Grants any mode. The driver probes with selector 1, and commits with 2."""
        if request == SET_CUR:
            self._format_number, self._size_number, self._period_ticks = unpack("<BBI", data[2:8])
            if selector == 2:
                self.streaming.set()
            return b""
        mode = pack("<HBBI", 0, self._format_number, self._size_number, self._period_ticks)
        frame_bytes = 2 * self._size.width * self._size.height
        return mode + pack("<10xII", frame_bytes, PAYLOAD_BYTES)

    def _control_request(self, request: int, unit: int, selector: int, data: bytes) -> bytes | None:
        if request == SET_CUR and self._options.stubborn:
            return None
        if unit == 0:  # the driver asks the interface itself why a request was refused
            return bytes([self._last_error])
        control = self._controls.get((unit, selector))
        if control is None:
            self._last_error = NO_SUCH_CONTROL
            return None
        if request == SET_CUR:
            return self._set(control, int.from_bytes(data, "little"))
        if request == GET_INFO:  # each can be read and set, and the temperature also changes by itself
            return b"\x0b" if control is self._temperature else b"\x03"
        answers = {
            GET_CUR: control.value,
            GET_MIN: control.low,
            GET_MAX: control.high,
            GET_RES: control.step,
            GET_DEF: control.default,
        }
        return answers[request].to_bytes(control.size_bytes, "little")

    def _set(self, control: Control, value: int) -> bytes | None:
        if control is self._temperature and self._automatic.value:
            self._last_error = WRONG_STATE
            return None
        control.value = value
        print(f"usb-webcam: {control.name}={value}", file=sys.stderr, flush=True)
        return b""


class Cable:
    """Speaks USB/IP for a camera to the kernel's virtual host controller, over a socket pair."""

    def __init__(self, camera: Camera) -> None:
        self._camera = camera
        self._socket, self._kernel_end = socket.socketpair()
        self._lock = threading.Lock()
        self._reads: queue.Queue[int] = queue.Queue()
        """The numbers of the kernel's requests for frame data, in order."""
        self._open_reads: set[int] = set()
        """Those of them that are neither answered nor taken back."""

    def plug_in(self, port: int) -> None:
        device_number = 1
        high_speed = 3
        attach = Path("/sys/devices/platform/vhci_hcd.0/attach")
        attach.write_text(f"{port} {self._kernel_end.fileno()} {device_number} {high_speed}")

    def serve_requests(self) -> None:
        messages = self._socket.makefile("rb")
        while head := messages.read(48):
            command, number, _, is_read, endpoint, target, length = unpack(">7I", head[:28])
            data = messages.read(length) if command == SUBMIT and not is_read else b""
            with self._lock:
                if command == UNLINK:
                    self._take_back(number, target)
                elif endpoint:
                    self._open_reads.add(number)
                    self._reads.put(number)
                else:
                    answer = self._camera.answer(head[40:48], data)
                    self._reply_to_request(number, answer, is_read, length)

    def _take_back(self, number: int, target: int) -> None:
        status = -errno.ECONNRESET if target in self._open_reads else 0
        self._open_reads.discard(target)
        self._socket.sendall(pack(">IIIIIi24x", UNLINKED, number, 0, 0, 0, status))

    def _reply_to_request(self, number: int, answer: bytes | None, is_read: bool, length: int) -> None:
        if answer is None:
            self._reply(number, status=-errno.EPIPE)  # a stall
        elif is_read:
            self._reply(number, answer[:length])
        else:
            self._reply(number, bytes_taken=length)

    def _reply(self, number: int, data: bytes = b"", *, status: int = 0, bytes_taken: int = 0) -> None:
        length = len(data) + bytes_taken
        self._socket.sendall(pack(">IIIIIiIIII8x", SUBMITTED, number, 0, 0, 0, status, length, 0, 0, 0) + data)

    def send_frames(self) -> None:
        room = PAYLOAD_BYTES - 2
        for number in count():
            self._camera.streaming.wait()
            time.sleep(0.1)
            data = self._camera.frame(number)
            for start in range(0, len(data), room):
                flags = 0x80 | number % 2  # the end of the header, and a bit that flips with each frame
                if start + room >= len(data):
                    flags |= 0x02  # the end of the frame
                self._send_payload(bytes([2, flags]) + data[start : start + room])

    def _send_payload(self, payload: bytes) -> None:
        """Waits for a request for frame data that the kernel has not taken back, and answers it."""
        while True:
            number = self._reads.get()
            with self._lock:
                if number in self._open_reads:
                    self._open_reads.discard(number)
                    self._reply(number, payload)
                    return


def video_nodes() -> set[Path]:
    return set(Path("/dev").glob("video*"))


def announce(nodes_before: set[Path]) -> None:
    """Prints the camera's device. The driver makes one node for frames, and then one for metadata."""
    while len(video_nodes() - nodes_before) < 2:
        time.sleep(0.05)
    new_nodes = video_nodes() - nodes_before
    print(min(new_nodes, key=lambda path: int(path.name.removeprefix("video"))), flush=True)


def parse_options() -> argparse.Namespace:
    parser = parser_for(__spec__, __doc__)
    parser.add_argument("--picture", help="what it sees; by default grey and coloured tiles")
    parser.add_argument("--light", type=float, default=3000, help="the room's light in kelvin; by default 3000")
    parser.add_argument("--port", type=int, default=0, help="another number for each camera")
    parser.add_argument("--name", default="USB webcam", help="what it calls itself")
    parser.add_argument("--product", type=int, default=0x0102, help="its USB product number")
    parser.add_argument("--no-temperature", action="store_true", help="auto white balance can only be switched off")
    parser.add_argument("--not-in-kelvin", action="store_true", help="its temperature runs from 11 to 50")
    parser.add_argument("--stubborn", action="store_true", help="it refuses to have any control set")
    parser.add_argument("--padded-jpeg", action="store_true", help="spare bytes before each end marker, as on a C270")
    parser.add_argument("--lossy", action="store_true", help="every third frame loses data on the way")
    return parser.parse_args()


def main() -> None:
    options = parse_options()
    cable = Cable(Camera(options))
    threading.Thread(target=cable.send_frames, daemon=True).start()
    threading.Thread(target=announce, args=[video_nodes()], daemon=True).start()
    cable.plug_in(options.port)
    cable.serve_requests()


if __name__ == "__main__":
    main()
