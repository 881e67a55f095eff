"""For scripts that run beside the kernel's real drivers, in a virtual machine where Python takes a minute to start.

So each further program there is a fork of the first, with its own output, signals and exit status.
"""

import os
import signal
import subprocess
import sys
import time
import traceback
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import NoReturn, Self, TypedDict

from rtcolor.cli import main
from tools.helpers.waiting import wait_for
from tools.machine import usb_webcam

DEBIAN_LOOPBACK = Path("/dev/drivers/v4l2loopback.ko")
NEW_LOOPBACK = DEBIAN_LOOPBACK.with_name("new-v4l2loopback.ko")
"""The guest has this driver only where the public data has its source."""

seconds: list[tuple[str, float]] = []
"""How long each step has taken. No test judges these; they show where the time goes."""
_numbers = count()


def note_time(step: str) -> None:
    since_boot = time.clock_gettime(time.CLOCK_BOOTTIME)
    seconds.append((step, round(since_boot - sum(taken for _, taken in seconds), 1)))


def scratch_file(stem: str) -> Path:
    return Path(f"/dev/shm/{stem}-{next(_numbers)}")


class Ended(TypedDict):
    """A process's exit status, and the lines that it printed."""

    status: int | None
    said: list[str]


class Process:
    """Runs a function in a fork. At the end of a `with` block it is killed, if it still runs."""

    def __init__(self, function: Callable[[], object], output: Path | None = None) -> None:
        self._output = output or scratch_file("output")
        self._output.write_text("")
        self._status: int | None = None
        sys.stdout.flush()  # or the fork would print it again
        self.pid = os.fork()
        if self.pid == 0:
            self._run_and_exit(function)

    def _run_and_exit(self, function: Callable[[], object]) -> NoReturn:
        output = os.open(self._output, os.O_WRONLY | os.O_APPEND)
        os.dup2(output, sys.stdout.fileno())
        os.dup2(output, sys.stderr.fileno())
        status: int | str = 0
        try:
            function()
        except SystemExit as ended:
            status = ended.code or 0
        except BaseException:
            traceback.print_exc()
            status = 99
        sys.stdout.flush()
        os._exit(status if isinstance(status, int) else 1)

    @property
    def lines(self) -> list[str]:
        return self._output.read_text().splitlines()

    def says(self, words: str, seconds: float = 90) -> str:
        """Waits for a line with these words, and returns it."""

        def heard() -> str | None:
            ended = self.has_ended()
            line = next((line for line in self.lines if words in line), None)
            assert line or not ended, self.lines
            return line

        return wait_for(heard, seconds)

    def has_ended(self) -> bool:
        if self._status is None:
            pid, status = os.waitpid(self.pid, os.WNOHANG)
            if pid:
                self._status = os.waitstatus_to_exitcode(status)
        return self._status is not None

    def send(self, number: signal.Signals) -> None:
        if not self.has_ended():
            os.kill(self.pid, number)

    def end(self, ending: signal.Signals | None = None) -> Ended:
        """Waits for it, after sending a signal if one is given."""
        if ending:
            self.send(ending)
        wait_for(self.has_ended)
        return {"status": self._status, "said": self.lines}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.end(signal.SIGKILL)


def _program(function: Callable[[], object], *arguments: object) -> Process:
    def run() -> None:
        sys.argv = [str(argument) for argument in arguments]
        function()

    return Process(run)


def load_loopback(module: Path, *options: str) -> None:
    """Replaces the v4l2loopback driver with one of the guest's, which has the same two cameras."""
    subprocess.run(["rmmod", "v4l2loopback"], check=True)
    subprocess.run(["insmod", module, "video_nr=10,11", "exclusive_caps=0,1", *options], check=True)


def rtcolor(*arguments: object) -> Process:
    return _program(main, "rtcolor", *arguments)


class Webcam:
    """A UVC camera on the kernel's own driver. It takes the options of tools/machine/usb_webcam.py."""

    def __init__(self, *options: object) -> None:
        self._process = _program(usb_webcam.main, "usb-webcam", *options)
        self.device = self._process.says("/dev/video")

    def history(self) -> list[tuple[str, int]]:
        """Returns the name and value of every control that has been set, in order."""
        settings = [line.removeprefix("usb-webcam: ").split("=") for line in self._process.lines if "=" in line]
        return [(name, int(value)) for name, value in settings]

    def controls(self) -> dict[str, int]:
        """Returns what the camera itself was last told, since the driver may answer from its memory."""
        return dict(self.history())

    def unplug(self) -> None:
        if not self._process.has_ended():  # after that, another camera may have its number
            self._process.end(signal.SIGKILL)
            wait_for(lambda: not Path(self.device).exists())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.unplug()
