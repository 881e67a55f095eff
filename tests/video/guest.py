"""For scripts that run beside the kernel's real drivers, in a virtual machine where Python takes a minute to start.

So each further program there is a fork of the first, with its own output, signals and exit status.
"""

import os
import runpy
import signal
import socket
import sys
import traceback
from itertools import count
from pathlib import Path

from rtcolor.cli import main
from tests import support

_numbers = count()


class Process:
    def __init__(self, function):
        self.file = Path(f"/dev/shm/output-{next(_numbers)}")
        self.file.touch()
        self.pid, self.status = os.fork(), None
        if self.pid:
            return
        output, status = os.open(self.file, os.O_WRONLY | os.O_APPEND), 0
        os.dup2(output, 1), os.dup2(output, 2)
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
    def lines(self):
        return self.file.read_text().splitlines()

    def says(self, words):
        def heard():
            ended = self.poll() is not None
            line = next((line for line in self.lines if words in line), None)
            assert line or not ended, self.lines
            return line

        return support.wait_for(heard)

    def poll(self):
        if self.status is None and (ended := os.waitpid(self.pid, os.WNOHANG))[0]:
            self.status = os.waitstatus_to_exitcode(ended[1])
        return self.status

    def end(self, ending=None):
        """Waits for it, after sending a signal if one is given."""
        if ending and self.poll() is None:
            os.kill(self.pid, ending)
        support.wait_for(lambda: self.poll() is not None)
        return {"status": self.status, "said": self.lines}


def rtcolor(*arguments):
    def run():
        sys.argv = ["rtcolor", *map(str, arguments)]
        main()

    return Process(run)


class Webcam:
    """A UVC camera on the kernel's own driver. `alter` may change the names of the program that plays it."""

    def __init__(self, *options, alter=lambda names: None):
        def run():
            def altered_first(pair=socket.socketpair):
                alter(sys._getframe(1).f_globals)  # by now all is defined, and nothing is plugged in
                return pair()

            socket.socketpair, sys.argv = altered_first, ["usb-webcam", *map(str, options)]
            runpy.run_path(str(support.SHARED / "tools/usb-webcam"))

        self._process = Process(run)
        self.device = self._process.says("/dev/video")

    def history(self):
        told = (line.split()[1].split("=") for line in self._process.lines if "=" in line)
        return [(name, int(value)) for name, value in told]

    def controls(self):
        """As the camera itself was last told, since the driver may answer from its memory."""
        return dict(self.history())

    def unplug(self):
        self._process.end(signal.SIGKILL)
        support.wait_for(lambda: not Path(self.device).exists())

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.unplug()
