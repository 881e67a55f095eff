"""libcamera's own program, `cam`, and what it prints.

libcamera has no stable ABI, and its Python binding is built only for the system's Python, so rtcolor goes through this.
"""

import fcntl
import os
import re
import select
import shutil
import signal
import subprocess
import time
from contextlib import suppress
from typing import NamedTuple

from rtcolor.errors import DeviceError

HOW_TO_INSTALL = "install the package libcamera-tools"
QUERY_SECONDS = 30
_ENDING_SECONDS = 2.0
_READ_BYTES = 2**20
_CAMERA_LINE = re.compile(r"(?m)^\d+: (?:'(?P<model>.*)' |(?P<place>Internal \w+ camera) |.*?)\((?P<id>.*)\)$")
_FORMAT_LINES = re.compile(r"(?m)^ \* Pixelformat: (?P<name>\S+) (?P<range>.*)(?P<sizes>(?:\n  - .*)*)")
_SIZE = re.compile(r"(\d+)x(\d+)")
_GRANTED_LINE = re.compile(r"0: (?P<width>\d+)x(?P<height>\d+)-(?P<name>\w+)(?:/(?P<space>.*))?")
_FRAME_LINE = re.compile(r"(?P<seconds>\d+\.\d+) .* seq: (?P<sequence>\d+) bytesused: (?P<planes>[\d/]+)")

Size = tuple[int, int]


class Offer(NamedTuple):
    """The sizes in which a camera gives one pixel format."""

    sizes: list[Size]
    takes_others: bool
    """Whether sizes between those can be had too."""


class Granted(NamedTuple):
    """The configuration of a stream, after libcamera has adjusted it."""

    size: Size
    pixel_format: str
    colour_space: str
    """Its name, such as sYCC, or its four parts. Older versions of `cam` leave it empty."""


class Buffer(NamedTuple):
    data: bytearray
    first_plane_bytes: int
    sequence: int
    seconds: float
    """When it was taken, by the kernel's monotonic clock."""


def is_installed() -> bool:
    return shutil.which("cam") is not None


def names_by_id() -> dict[str, str]:
    """Returns the cameras in libcamera's own order."""
    found = _CAMERA_LINE.finditer(_ask("libcamera", "--list"))
    return {line["id"]: line["model"] or line["place"] or "Camera" for line in found}


def offers(name: str, camera_id: str) -> dict[str, Offer]:
    """Returns what a camera offers, by libcamera's names for pixel formats. `name` is the camera's, for messages."""
    by_format = {}
    for found in _FORMAT_LINES.finditer(_ask(name, f"--camera={camera_id}", "--info")):
        sizes = [(int(width), int(height)) for width, height in _SIZE.findall(found["sizes"] or found["range"])]
        by_format[found["name"]] = Offer(sizes, takes_others=not found["range"].endswith("(+0,+0)"))
    return by_format


class Capture:
    """A running `cam`. It writes each frame to one pipe, and then a line with that frame's length to another."""

    def __init__(self, name: str, camera_id: str, pixel_format: str, size: Size) -> None:
        """`name` is the camera's, for messages."""
        self.granted: Granted | None = None
        self._name = name
        self._data = bytearray()
        self._text = b""
        self._messages = ""
        self._frames, writing_end = os.pipe()
        with suppress(OSError):
            fcntl.fcntl(self._frames, fcntl.F_SETPIPE_SZ, _READ_BYTES)
        stream = f"--stream=role=viewfinder,pixelformat={pixel_format},width={size[0]},height={size[1]}"
        arguments = f"--camera={camera_id}", stream, "--info", "--capture", f"--file=/proc/self/fd/{writing_end}"
        try:
            self._process = _start(name, *arguments, pass_fds=(writing_end,))
        except DeviceError:
            os.close(self._frames)
            raise
        finally:
            os.close(writing_end)
        assert self._process.stdout
        self._lines = self._process.stdout

    def take(self, timeout: float) -> Buffer | None:
        """Returns the next frame, or None if it does not come within `timeout` seconds."""
        deadline = time.perf_counter() + timeout
        while True:
            while b"\n" in self._text:
                line, _, self._text = self._text.partition(b"\n")
                buffer = self._interpret(line.decode(errors="replace"))
                if buffer:
                    return buffer
            seconds_left = deadline - time.perf_counter()
            if seconds_left <= 0:
                return None
            self._read_pipes(seconds_left)

    def close(self) -> None:
        if self._lines.closed:
            return
        self._process.send_signal(signal.SIGINT)
        deadline = time.perf_counter() + _ENDING_SECONDS
        with suppress(DeviceError):  # it has ended
            while time.perf_counter() < deadline:
                self._read_pipes(_ENDING_SECONDS)  # or it would wait to write its last frame
        self._process.kill()
        self._process.wait()
        self._lines.close()
        os.close(self._frames)

    def _read_pipes(self, timeout: float) -> None:
        readable, _, _ = select.select([self._frames, self._lines.fileno()], [], [], timeout)
        if self._frames in readable:
            self._data += os.read(self._frames, _READ_BYTES)
        if self._lines.fileno() in readable:
            text = os.read(self._lines.fileno(), _READ_BYTES)
            if not text:
                raise _failure(self._name, self._messages)
            self._text += text

    def _interpret(self, line: str) -> Buffer | None:
        frame = _FRAME_LINE.search(line)
        if frame:
            self._messages = ""
            planes = [int(length) for length in frame["planes"].split("/")]
            return Buffer(self._take_bytes(sum(planes)), planes[0], int(frame["sequence"]), float(frame["seconds"]))
        granted = _GRANTED_LINE.fullmatch(line)
        if granted:
            size = int(granted["width"]), int(granted["height"])
            self.granted = Granted(size, granted["name"], granted["space"] or "")
        self._messages += f"{line}\n"
        return None

    def _take_bytes(self, count: int) -> bytearray:
        while len(self._data) < count:  # they were written before the line was
            if not select.select([self._frames], [], [], 0)[0]:
                raise DeviceError(f"{self._name}: libcamera gave less of a frame than it announced")
            more = os.read(self._frames, count - len(self._data))
            if not more:
                raise _failure(self._name, self._messages)
            self._data += more
        taken = self._data
        self._data = taken[count:]
        del taken[count:]
        return taken


def _start(name: str, *arguments: str, pass_fds: tuple[int, ...] = ()) -> subprocess.Popen[bytes]:
    try:
        return subprocess.Popen(
            ["cam", *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            pass_fds=pass_fds,
            env=os.environ | {"LIBCAMERA_LOG_LEVELS": "*:ERROR", "LIBCAMERA_LOG_NO_COLOR": "1"},
            start_new_session=True,  # so that Ctrl-C goes to rtcolor alone
        )
    except FileNotFoundError:
        raise DeviceError(f"{name}: libcamera's program `cam` is needed; {HOW_TO_INSTALL}") from None
    except OSError as error:
        raise DeviceError(f"{name}: libcamera's program `cam` cannot be run ({error.strerror})") from None


def _ask(name: str, *arguments: str) -> str:
    with _start(name, *arguments) as process:
        try:
            output, _ = process.communicate(timeout=QUERY_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            raise DeviceError(f"{name}: libcamera gave no answer in {QUERY_SECONDS} s") from None
    text = output.decode(errors="replace")
    if process.returncode != 0:
        raise _failure(name, text)
    return text


def _failure(name: str, messages: str) -> DeviceError:
    if "Failed to acquire" in messages or "busy" in messages:
        return DeviceError(f"{name}: another program is using it")
    if "not found" in messages or "No such device" in messages:
        return DeviceError(f"{name}: the camera is unplugged")
    last_lines = messages.strip().splitlines()[-2:]
    return DeviceError(f"{name}: libcamera's `cam` has ended: {'; '.join(last_lines) or 'it gave no reason'}")
