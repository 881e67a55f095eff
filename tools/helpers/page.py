"""A browser's window, as a user drives it. Each browser has a subclass for its own protocol."""

from abc import ABC, abstractmethod
from base64 import b64decode
from collections.abc import Sequence
from typing import Any, NamedTuple

import cv2
import numpy as np

from rtcolor.color import Pixels
from tools.helpers.waiting import wait_for

PATIENCE_SECONDS = 30
_STEPS = 4
"""A drag is made of this many movements."""

Place = tuple[float, float]
"""Across and down, in pixels of the window."""


class Screen(NamedTuple):
    width: int
    height: int
    has_touch: bool


DESKTOP = Screen(1280, 800, has_touch=False)
PHONE = Screen(390, 844, has_touch=True)


class Page(ABC):
    screen: Screen

    @abstractmethod
    def run(self, script: str) -> Any:
        """Returns the value of the script's last statement, once that is settled if it is a promise."""

    @abstractmethod
    def trace(self, *paths: Sequence[Place]) -> None:
        """Presses the mouse or a finger for each path, moves them along together, and lets go."""

    @abstractmethod
    def press(self, *keys: str, shift: bool = False) -> None: ...

    @abstractmethod
    def type(self, text: str) -> None: ...

    @abstractmethod
    def resize(self, screen: Screen) -> None: ...

    @abstractmethod
    def _navigate(self, address: str) -> None: ...

    @abstractmethod
    def _png(self) -> str:
        """Returns a screenshot, in base 64."""

    def visit(self, address: str) -> None:
        self._navigate(address)
        self.until(f"location.href.startsWith({address.partition('#')[0]!r}) && document.readyState == 'complete'")

    def until(self, script: str) -> Any:
        return wait_for(lambda: self.run(script), PATIENCE_SECONDS)

    def place(self, selector: str, x: float = 0.5, y: float = 0.5) -> Place:
        """Scrolls an element into view, and returns the place at these shares of it."""
        left, top, width, height = self.run(
            f"""{{const it = document.querySelector({selector!r}); it.scrollIntoView({{block: "nearest"}});
            const box = it.getBoundingClientRect(); [box.x, box.y, box.width, box.height]}}"""
        )
        assert width, f"{selector} is not shown"
        return left + x * width, top + y * height

    def click(self, selector: str, x: float = 0.5, y: float = 0.5, to: tuple[float, float] | None = None) -> None:
        """Clicks or taps at these shares of an element, or drags from there `to` others."""
        start = self.place(selector, x, y)
        self.trace(path_between(start, self.place(selector, *to)) if to else [start])

    def screenshot(self) -> Pixels:
        picture = cv2.imdecode(np.frombuffer(b64decode(self._png()), np.uint8), cv2.IMREAD_COLOR)
        assert picture is not None
        return picture


def path_between(start: Place, end: Place) -> list[Place]:
    return [(x, y) for x, y in np.linspace(start, end, _STEPS + 1).tolist()]
