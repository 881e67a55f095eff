"""Which way up a frame is stored, and places in the upright picture."""

from typing import Any, NamedTuple

import numpy as np

from rtcolor.color import Pixels
from rtcolor.errors import InputError


class Area(NamedTuple):
    """A rectangle within a picture, in shares of the picture's sides."""

    left: float
    top: float
    width: float
    height: float

    def within_picture(self) -> "Area":
        """Returns the part of this area that lies in the picture, or else a sliver at the nearest edge."""
        left = min(max(self.left, 0), 1)
        top = min(max(self.top, 0), 1)
        right = min(max(self.left + self.width, left), 1)
        bottom = min(max(self.top + self.height, top), 1)
        return Area(left, top, right - left, bottom - top)

    def part(self, inner: "Area") -> "Area":
        """Returns where an area that is given in shares of this one lies in the picture."""
        left = self.left + inner.left * self.width
        top = self.top + inner.top * self.height
        return Area(left, top, inner.width * self.width, inner.height * self.height)

    def shares(self, inner: "Area") -> "Area":
        """Returns an area of the picture in shares of this one. It undoes `part`."""
        left = (inner.left - self.left) / self.width
        top = (inner.top - self.top) / self.height
        return Area(left, top, inner.width / self.width, inner.height / self.height)

    @classmethod
    def between(cls, corner: tuple[float, float], opposite: tuple[float, float]) -> "Area":
        left, right = sorted([corner[0], opposite[0]])
        top, bottom = sorted([corner[1], opposite[1]])
        return cls(left, top, right - left, bottom - top)


WHOLE_PICTURE = Area(0.0, 0.0, 1.0, 1.0)

_FAR_EDGE = 1.001
"""The farthest that an area may reach. Shares that were rounded can add up to over 1."""


def checked_area(what: str, area: Any, whole: str) -> Area:
    """Returns a user's left, top, width and height as an `Area`, or raises `InputError`."""
    refusal = InputError(f"{what} is a left, top, width and height that lie within 0..1 of the {whole}, not {area!r}")
    if isinstance(area, str):
        raise refusal
    try:
        left, top, width, height = map(float, area)
    except (TypeError, ValueError):
        raise refusal from None
    if not (_lies_within(left, width) and _lies_within(top, height)):
        raise refusal
    return Area(left, top, width, height)


def _lies_within(start: float, length: float) -> bool:
    return start >= 0 and length > 0 and start + length <= _FAR_EDGE


class Orientation(NamedTuple):
    """What a viewer must do to a stored frame: turn it counter-clockwise, then perhaps mirror it."""

    quarter_turns: int = 0
    mirrored: bool = False

    def apply(self, picture: Pixels) -> Pixels:
        """Returns a stored picture turned upright, without copying it."""
        turned = np.rot90(picture, self.quarter_turns)
        if self.mirrored:
            return turned[:, ::-1]
        return turned

    def undo(self, picture: Pixels) -> Pixels:
        """Returns an upright picture as it would be stored, without copying it."""
        if self.mirrored:
            picture = picture[:, ::-1]
        return np.rot90(picture, -self.quarter_turns)

    def then(self, other: "Orientation") -> "Orientation":
        """Returns the orientation that does what this one does, and then what the other does."""
        turns = -other.quarter_turns if self.mirrored else other.quarter_turns  # a mirror reverses a turn
        return Orientation((self.quarter_turns + turns) % 4, self.mirrored != other.mirrored)

    def size_after(self, size: tuple[int, int]) -> tuple[int, int]:
        """Returns the upright size of a picture that is stored at this size."""
        width, height = size
        if self.quarter_turns % 2:
            return height, width
        return width, height

    def stored_place(self, x: float, y: float) -> tuple[float, float]:
        """Returns where a point of the upright picture lies in the stored one, both as shares of the sides."""
        if self.mirrored:
            x = 1 - x
        for _ in range(self.quarter_turns):
            x, y = 1 - y, x
        return x, y

    def stored_area(self, area: Area) -> Area:
        """Returns where an area of the upright picture lies in the stored one."""
        corner = self.stored_place(area.left, area.top)
        return Area.between(corner, self.stored_place(area.left + area.width, area.top + area.height))


UPRIGHT = Orientation()
