"""All that a window or a page can ask of a running stream. `Stream.send` carries them out between frames."""

from dataclasses import dataclass
from typing import Protocol

from rtcolor.balance.balancer import Balancer
from rtcolor.color import White
from rtcolor.color.transfer import decode
from rtcolor.color.white import white_of
from rtcolor.errors import InputError
from rtcolor.stream.frame import CorrectedFrame

_DARKEST_GREY, _BRIGHTEST_GREY = 0.004, 0.93  # in linear light; beyond them, noise or clipping sets the colour


class Command(Protocol):
    def apply(self, awb: Balancer, frame: CorrectedFrame | None) -> None: ...


@dataclass(frozen=True)
class Lock:
    """To a white, to a colour temperature, or with neither to the present light."""

    white: White | None = None
    kelvin: float | None = None

    def apply(self, awb: Balancer, frame: CorrectedFrame | None) -> None:
        awb.lock(self.white, self.kelvin)


class Unlock:
    def apply(self, awb: Balancer, frame: CorrectedFrame | None) -> None:
        awb.locked = False
        awb.follow_tracker()


@dataclass(frozen=True)
class ShiftKelvin:
    """Locks. A positive step makes the picture warmer."""

    mireds: float

    def apply(self, awb: Balancer, frame: CorrectedFrame | None) -> None:
        awb.shift(self.mireds)


@dataclass(frozen=True)
class PickGrey:
    """Locks so that a spot is grey. Its place is in shares of the upright picture."""

    x: float
    y: float

    def apply(self, awb: Balancer, frame: CorrectedFrame | None) -> None:
        if frame is None:
            raise InputError("there is no picture yet to pick a grey from")
        left, top, across, down = frame.box
        x, y = (self.x - left) / across, (self.y - top) / down
        if not (0 <= x <= 1 and 0 <= y <= 1):
            raise InputError("that is outside the corrected picture; pick a grey within it")
        (width, height), (x, y) = frame.source.size, frame.source.orientation.stored_place(x, y)
        column, row = min(int(x * width), width - 1), min(int(y * height), height - 1)
        reach = max(min(width, height) // 150, 1)
        original = frame.render(frame.correction.without_colour()._replace(peak=1.0))
        patch = original[max(row - reach, 0) : row + reach + 1, max(column - reach, 0) : column + reach + 1, ::-1]
        rgb = decode(patch / 255, "srgb").mean(axis=(0, 1))
        if (bright := rgb.max() > _BRIGHTEST_GREY) or rgb.min() < _DARKEST_GREY:
            raise InputError(f"too {'bright' if bright else 'dark'} there to balance on; pick a mid grey")
        awb.lock(white_of(rgb))


class Adjust:
    """Sets `model`, `strength` or `warmth`."""

    def __init__(self, **options: object) -> None:
        self._options = options

    def apply(self, awb: Balancer, frame: CorrectedFrame | None) -> None:
        awb.adjust(**self._options)
