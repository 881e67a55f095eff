"""Firefox, driven as a user would by its Marionette protocol."""

import json
import os
import socket
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from tools.helpers.page import DESKTOP, Page, Place, Screen
from tools.helpers.processes import running
from tools.helpers.programs import need
from tools.helpers.waiting import wait_for

_KEYS = {"Tab": "\ue004", "Enter": "\ue006", "Escape": "\ue00c", " ": " ", "End": "\ue010", "Home": "\ue011"}
_KEYS |= {"ArrowLeft": "\ue012", "ArrowUp": "\ue013", "ArrowRight": "\ue014", "ArrowDown": "\ue015"}
_SHIFT = "\ue008"
_PREFERENCES = {"marionette.port": 0, "fission.autostart": False, "dom.ipc.processPrelaunch.enabled": False}
_COARSE = 1
_FINE_AND_HOVERING = 6


class FirefoxPage(Page):
    def __init__(self, connection: socket.socket, screen: Screen) -> None:
        self._stream = connection.makefile("rwb")
        self._numbers = count(1)
        self._read()  # its greeting
        self._call("WebDriver:NewSession")
        self.resize(screen)

    def resize(self, screen: Screen) -> None:
        """Firefox makes no window narrower than about 500 pixels, and has touch or not from its start."""
        self.screen = screen
        frame_height = self.run("outerHeight - innerHeight")
        self._call("WebDriver:SetWindowRect", width=screen.width, height=screen.height + frame_height)

    def run(self, script: str) -> Any:
        body = "return (0, eval)(arguments[0])"
        return self._call("WebDriver:ExecuteScript", script=body, args=[script])["value"]

    def trace(self, *paths: Sequence[Place]) -> None:
        kind = "touch" if self.screen.has_touch else "mouse"
        pointers = []
        for number, path in enumerate(paths):
            first, *later = [{"type": "pointerMove", "x": round(x), "y": round(y)} for x, y in path]
            actions = [first, {"type": "pointerDown", "button": 0}, *later, {"type": "pointerUp", "button": 0}]
            pointer = {"type": "pointer", "id": f"{kind}{number}", "parameters": {"pointerType": kind}}
            pointers.append(pointer | {"actions": actions})
        self._call("WebDriver:PerformActions", actions=pointers)

    def press(self, *keys: str, shift: bool = False) -> None:
        self._strike([_KEYS[key] for key in keys], shift=shift)

    def type(self, text: str) -> None:
        self._strike(text, shift=False)

    def _strike(self, characters: Sequence[str], *, shift: bool) -> None:
        actions = [{"type": kind, "value": value} for value in characters for kind in ("keyDown", "keyUp")]
        if shift:
            actions = [{"type": "keyDown", "value": _SHIFT}, *actions, {"type": "keyUp", "value": _SHIFT}]
        self._call("WebDriver:PerformActions", actions=[{"type": "key", "id": "keyboard", "actions": actions}])

    def _navigate(self, address: str) -> None:
        self._call("WebDriver:Navigate", url=address)

    def _png(self) -> str:
        return str(self._call("WebDriver:TakeScreenshot", full=False)["value"])

    def _call(self, command: str, **parameters: object) -> Any:
        message = json.dumps([0, next(self._numbers), command, parameters]).encode()
        self._stream.write(b"%d:%s" % (len(message), message))
        self._stream.flush()
        _, _, error, result = self._read()
        assert error is None, error
        return result

    def _read(self) -> Any:
        """Returns the next message, which comes after its length and a colon."""
        digits = b""
        while (byte := self._stream.read(1)) != b":":
            assert byte, "Firefox has ended"
            digits += byte
        return json.loads(self._stream.read(int(digits)))


@contextmanager
def firefox(screen: Screen = DESKTOP) -> Iterator[FirefoxPage]:
    """Gives a window with a blank page."""
    pointer = _COARSE if screen.has_touch else _FINE_AND_HOVERING
    preferences = _PREFERENCES | {"ui.primaryPointerCapabilities": pointer, "ui.allPointerCapabilities": pointer}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        lines = [f"user_pref({json.dumps(name)}, {json.dumps(value)});" for name, value in preferences.items()]
        Path(profile, "user.js").write_text("\n".join(lines))
        command = [need("firefox"), "--headless", "--marionette", "--no-remote", "--profile", profile]
        environment = os.environ | {"HOME": profile}
        with running(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
            port_file = Path(profile, "MarionetteActivePort")
            port = wait_for(lambda: port_file.exists() and port_file.read_text())
            with socket.create_connection(("127.0.0.1", int(port))) as connection:
                yield FirefoxPage(connection, screen)
