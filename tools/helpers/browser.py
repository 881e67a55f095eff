"""Chromium, driven as a user would by its DevTools protocol."""

import base64
import json
import os
import subprocess
import tempfile
import time
from contextlib import contextmanager
from itertools import count

import cv2
import numpy as np

from tools.helpers.processes import running
from tools.helpers.programs import chromium_command
from tools.helpers.waiting import wait_for

DESKTOP, PHONE = (1280, 800, False), (390, 844, True)
PATIENCE_SECONDS = 30
_KEY_CODES = {"Tab": 9, "Enter": 13, "End": 35, "Home": 36, "ArrowLeft": 37, "ArrowUp": 38, "ArrowRight": 39}


class Page:
    def __init__(self, call, address, screen):
        target = call("Target.createTarget", url="about:blank", newWindow=True)["targetId"]
        session = call("Target.attachToTarget", targetId=target, flatten=True)["sessionId"]
        self.call = lambda method, **parameters: call(method, session, **parameters)
        width, height, self.touch = screen
        self.call(
            "Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1, mobile=self.touch
        )
        self.call("Emulation.setTouchEmulationEnabled", enabled=self.touch)
        self.call("Emulation.setFocusEmulationEnabled", enabled=True)
        self.call("Page.navigate", url=address)
        self.until("location.href != 'about:blank' && document.readyState == 'complete'")

    def run(self, script):
        result = self.call("Runtime.evaluate", expression=script, awaitPromise=True, returnByValue=True)
        assert "exceptionDetails" not in result, result
        return result["result"].get("value")

    def until(self, script):
        return wait_for(lambda: self.run(script), PATIENCE_SECONDS)

    def click(self, selector, x=0.5, y=0.5, to=None):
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

    def press(self, *keys):
        for key in keys:
            for kind in "rawKeyDown", "keyUp":
                self.call("Input.dispatchKeyEvent", type=kind, key=key, code=key, windowsVirtualKeyCode=_KEY_CODES[key])

    def screenshot(self):
        data = base64.b64decode(self.call("Page.captureScreenshot")["data"])
        return cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR)


@contextmanager
def browser(*options):
    """Gives a function that opens an address in a new window. `options` are Chromium's."""
    numbers, unread = count(), b""

    def call(method, session=None, **parameters):
        nonlocal unread
        message = {"id": next(numbers), "method": method, "params": parameters}
        process.stdin.write(json.dumps(message | ({"sessionId": session} if session else {})).encode() + b"\0")
        while True:
            while b"\0" not in unread:
                unread += os.read(process.stdout.fileno(), 2**20) or b'{"error": "Chromium has ended"}\0'
            text, _, unread = unread.partition(b"\0")
            answer = json.loads(text)
            assert "error" not in answer, answer
            if answer.get("id") == message["id"]:
                return answer["result"]

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh"]
        command += [*chromium_command(profile), *options, "--remote-debugging-pipe"]
        with running(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
            call("Browser.setDownloadBehavior", behavior="allow", downloadPath=os.path.realpath("."))
            yield lambda address, screen=DESKTOP: Page(call, address, screen)
            process.stdin.close()
            process.wait(PATIENCE_SECONDS)
