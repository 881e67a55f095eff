"""Chromium, driven as a user would by its DevTools protocol."""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import count
from typing import Any

from tools.helpers.page import DESKTOP, PATIENCE_SECONDS, Page, Place, Screen
from tools.helpers.processes import piped, running
from tools.helpers.programs import chromium_command

_KEY_CODES = {"Tab": 9, "Enter": 13, "Escape": 27, " ": 32, "End": 35, "Home": 36}
_KEY_CODES |= {"ArrowLeft": 37, "ArrowUp": 38, "ArrowRight": 39, "ArrowDown": 40}
_KEY_TEXTS = {"Enter": "\r", " ": " "}
_SHIFT = 8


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


class ChromiumPage(Page):
    def __init__(self, connection: _Connection, address: str, screen: Screen = DESKTOP) -> None:
        target = connection.call("Target.createTarget", url="about:blank", newWindow=True)["targetId"]
        session = connection.call("Target.attachToTarget", targetId=target, flatten=True)["sessionId"]
        self.call = partial(connection.call, session=session)
        self.resize(screen)
        self.call("Emulation.setFocusEmulationEnabled", enabled=True)
        self.visit(address)

    def resize(self, screen: Screen) -> None:
        self.screen = screen
        width, height, has_touch = screen
        self.call(
            "Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1, mobile=has_touch
        )
        self.call("Emulation.setTouchEmulationEnabled", enabled=has_touch)

    def run(self, script: str) -> Any:
        result = self.call("Runtime.evaluate", expression=script, awaitPromise=True, returnByValue=True)
        assert "exceptionDetails" not in result, result
        return result["result"].get("value")

    def trace(self, *paths: Sequence[Place]) -> None:
        steps = [[{"x": x, "y": y} for x, y in places] for places in zip(*paths, strict=True)]
        if self.screen.has_touch:
            self._touch(steps)
            return
        mouse = partial(self.call, "Input.dispatchMouseEvent", button="left")
        mouse(type="mousePressed", clickCount=1, **steps[0][0])
        for [place] in steps[1:]:
            mouse(type="mouseMoved", **place)
        mouse(type="mouseReleased", clickCount=1, **steps[-1][0])

    def _touch(self, steps: list[list[dict[str, float]]]) -> None:
        touch = partial(self.call, "Input.dispatchTouchEvent")
        touch(type="touchStart", touchPoints=steps[0])
        for fingers in steps[1:]:
            touch(type="touchMove", touchPoints=fingers)
        if len(steps) > 1:
            time.sleep(0.2)  # a finger that leaves while it moves is a fling, which swallows the next tap
            touch(type="touchMove", touchPoints=[finger | {"x": finger["x"] + 0.5} for finger in steps[-1]])
        touch(type="touchEnd", touchPoints=[])

    def press(self, *keys: str, shift: bool = False) -> None:
        for key in keys:
            event = partial(self.call, "Input.dispatchKeyEvent", key=key, modifiers=_SHIFT * shift)
            event(type="keyDown", windowsVirtualKeyCode=_KEY_CODES[key], text=_KEY_TEXTS.get(key, ""))
            event(type="keyUp", windowsVirtualKeyCode=_KEY_CODES[key])

    def type(self, text: str) -> None:
        self.call("Input.insertText", text=text)

    def _navigate(self, address: str) -> None:
        self.call("Page.navigate", url=address)

    def _png(self) -> str:
        return str(self.call("Page.captureScreenshot")["data"])


@contextmanager
def browser(*options: str) -> Iterator[Callable[..., ChromiumPage]]:
    """Gives a function that opens an address in a new window. `options` are Chromium's."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh"]
        command += [*chromium_command(profile), *options, "--remote-debugging-pipe"]
        with running(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
            connection = _Connection(process)
            connection.call("Browser.setDownloadBehavior", behavior="allow", downloadPath=os.path.realpath("."))
            yield partial(ChromiumPage, connection)
            piped(process.stdin).close()
            process.wait(PATIENCE_SECONDS)
