"""Chromium, driven as a user would by its DevTools protocol."""

import base64
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import cv2
import numpy as np

from rtcolor.color import Pixels
from tools.helpers.processes import piped, running
from tools.helpers.programs import chromium_command
from tools.helpers.waiting import wait_for


class Screen(NamedTuple):
    width: int
    height: int
    has_touch: bool


DESKTOP = Screen(1280, 800, has_touch=False)
PHONE = Screen(390, 844, has_touch=True)
PATIENCE_SECONDS = 30
_KEY_CODES = {"Tab": 9, "Enter": 13, "End": 35, "Home": 36, "ArrowLeft": 37, "ArrowUp": 38, "ArrowRight": 39}


class _Connection:
    """Chromium's DevTools pipe, on which a zero byte ends each message."""

    def __init__(self, process: subprocess.Popen[bytes]) -> None:
        self._input = piped(process.stdin)
        self._output = piped(process.stdout)
        self._numbers = count()
        self._unread = b""

    def call(self, method: str, session: str | None = None, **parameters: object) -> Any:
        """Returns the method's result. The events that come before it are passed over."""
        message = {"id": next(self._numbers), "method": method, "params": parameters}
        if session:
            message["sessionId"] = session
        self._input.write(json.dumps(message).encode() + b"\0")
        while True:
            answer = self._read()
            assert "error" not in answer, answer
            if answer.get("id") == message["id"]:
                return answer["result"]

    def _read(self) -> Any:
        while b"\0" not in self._unread:
            received = os.read(self._output.fileno(), 2**20)
            assert received, "Chromium has ended"
            self._unread += received
        text, _, self._unread = self._unread.partition(b"\0")
        return json.loads(text)


class Page:
    """A window that shows an address."""

    def __init__(self, connection: _Connection, address: str, screen: Screen = DESKTOP) -> None:
        target = connection.call("Target.createTarget", url="about:blank", newWindow=True)["targetId"]
        session = connection.call("Target.attachToTarget", targetId=target, flatten=True)["sessionId"]
        self.call = partial(connection.call, session=session)
        width, height, self.touch = screen
        self.call(
            "Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1, mobile=self.touch
        )
        self.call("Emulation.setTouchEmulationEnabled", enabled=self.touch)
        self.call("Emulation.setFocusEmulationEnabled", enabled=True)
        self.call("Page.navigate", url=address)
        self.until("location.href != 'about:blank' && document.readyState == 'complete'")

    def run(self, script: str) -> Any:
        result = self.call("Runtime.evaluate", expression=script, awaitPromise=True, returnByValue=True)
        assert "exceptionDetails" not in result, result
        return result["result"].get("value")

    def until(self, script: str) -> Any:
        return wait_for(lambda: self.run(script), PATIENCE_SECONDS)

    def click(self, selector: str, x: float = 0.5, y: float = 0.5, to: tuple[float, float] | None = None) -> None:
        """Clicks or taps at these shares of an element, or drags from there `to` others."""
        left, top, width, height = self.run(
            f"""{{const it = document.querySelector({selector!r}); it.scrollIntoView({{block: "end"}});
            const box = it.getBoundingClientRect(); [box.x, box.y, box.width, box.height]}}"""
        )
        place = {"x": left + x * width, "y": top + y * height}
        end = {"x": left + to[0] * width, "y": top + to[1] * height} if to else place
        if self.touch:
            self.call("Input.dispatchTouchEvent", type="touchStart", touchPoints=[place])
            if to:
                self.call("Input.dispatchTouchEvent", type="touchMove", touchPoints=[end])
                time.sleep(0.2)  # a finger that leaves while it moves is a fling, which swallows the next tap
                self.call("Input.dispatchTouchEvent", type="touchMove", touchPoints=[end | {"x": end["x"] + 0.5}])
            self.call("Input.dispatchTouchEvent", type="touchEnd", touchPoints=[])
        else:
            self.call("Input.dispatchMouseEvent", type="mousePressed", button="left", clickCount=1, **place)
            self.call("Input.dispatchMouseEvent", type="mouseMoved", button="left", **end)
            self.call("Input.dispatchMouseEvent", type="mouseReleased", button="left", clickCount=1, **end)

    def press(self, *keys: str) -> None:
        for key in keys:
            for kind in "rawKeyDown", "keyUp":
                self.call("Input.dispatchKeyEvent", type=kind, key=key, code=key, windowsVirtualKeyCode=_KEY_CODES[key])

    def screenshot(self) -> Pixels | None:
        data = base64.b64decode(self.call("Page.captureScreenshot")["data"])
        return cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR)


@contextmanager
def browser(*options: str) -> Iterator[Callable[..., Page]]:
    """Gives a function that opens an address in a new window. `options` are Chromium's."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh"]
        command += [*chromium_command(profile), *options, "--remote-debugging-pipe"]
        with running(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
            connection = _Connection(process)
            connection.call("Browser.setDownloadBehavior", behavior="allow", downloadPath=os.path.realpath("."))
            yield partial(Page, connection)
            piped(process.stdin).close()
            process.wait(PATIENCE_SECONDS)
