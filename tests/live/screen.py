"""Drives rtcolor's real window on a virtual screen."""

import subprocess
from contextlib import contextmanager

import cv2
import numpy as np

from tests import support


class Window:
    def __init__(self, process, display):
        self.process, self.display = process, display
        self.id = support.wait_for(self._find)
        self.xdotool("windowfocus", "--sync", self.id)

    def _find(self):
        assert self.process.poll() is None, self.process.stderr.read()
        return self.xdotool("search", "--onlyvisible", "--name", "^rtcolor", check=False).strip()

    def xdotool(self, *arguments, check=True):
        command = [support.need("xdotool"), *map(str, arguments)]
        environment = support.environment(DISPLAY=self.display)
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=check, timeout=60).stdout

    def press(self, *keys):
        self.xdotool("key", *keys)

    def mouse(self, x, y, *action):
        self.xdotool("mousemove", "--window", self.id, x, y, *action)

    def screenshot(self):
        """RGB."""
        command = [support.need("import"), "-silent", "-window", self.id, "ppm:-"]
        data = subprocess.run(
            command, env=support.environment(DISPLAY=self.display), capture_output=True, check=True
        ).stdout
        return cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR_RGB).astype(int)

    def shows(self, condition):
        """The first screenshot that meets the condition."""
        return support.wait_for(lambda: [shot] if condition(shot := self.screenshot()) else None, 30)[0]

    def ends(self, key="q"):
        self.press(key)
        output, errors = self.process.communicate(timeout=60)
        assert (self.process.returncode, "Traceback" in errors) == (0, False), errors
        return output, errors


@contextmanager
def window_of(display, *arguments, env=None, command=support.RTCOLOR, **options):
    environment = {"DISPLAY": display, **(env or {})}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with support.running([*command, *arguments], environment, **pipes, **options) as process:
        yield Window(process, display)
