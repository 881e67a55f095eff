"""The live G/R–G/B plot: the curve, this frame's points, and the estimate."""

import numpy as np
from PIL import Image, ImageDraw

from rtcolor.balance.metering import Statistics
from rtcolor.color import Floats, Pixels, White
from rtcolor.color.kelvin import mired
from rtcolor.live.lettering import AMBER, BRIGHT, DIM, paint, text_width, write
from rtcolor.live.panels import blank, translucent
from rtcolor.pipeline import Balance

_SIDE_PIXELS = 240
_MARGIN = 0.45
"""The room around the curve, in log units."""
_TICKS = (0.25, 0.5, 1, 2, 4, 8)
_GRID_LEVEL = 50
_OVERSAMPLING = 4
_LEAST_MIREDS = 20
# A point's BGRA is one number, so that thousands are set in one step.
_OTHER_POINT = np.array([115, 115, 115, 255], np.uint8).view(np.uint32)[0]
_WHITE_POINT = np.array([255, 225, 90, 255], np.uint8).view(np.uint32)[0]


class Plot:
    """Draws the plot at any scale. What stays the same from frame to frame is kept."""

    def __init__(self) -> None:
        self._axes: _Axes | None = None
        self._drawn_for: object = None

    def draw(self, balance: Balance, statistics: Statistics, scale: float) -> Pixels:
        """Returns the plot as premultiplied BGRA."""
        wanted = (balance.calibration, balance.camera_mireds, scale)
        if self._axes is None or wanted != self._drawn_for:
            self._axes = _Axes(balance, scale)
            self._drawn_for = wanted
        return self._axes.with_points(statistics, balance.light.white)


class _Axes:
    """The axes and the curve. Both axes are logarithmic, which keeps the curve nearly straight."""

    def __init__(self, balance: Balance, scale: float) -> None:
        curve = balance.calibration.curve
        log_whites = np.log(curve.whites)
        self._scale = scale
        self._side = round(_SIDE_PIXELS * scale)
        self._text_size = 10 * scale
        self._centre = (log_whites.min(axis=0) + log_whites.max(axis=0)) / 2
        self._zoom = self._side / (np.ptp(log_whites, axis=0).max() + 2 * _MARGIN)
        nodes = np.column_stack(self._place(curve.whites[:, 0], curve.whites[:, 1]))

        background = blank(self._side, self._side)
        self._draw_grid(background)
        for end in 0, -1:
            # Moving a camera's own white balance moves the curve's temperatures.
            mireds = max(mired(curve.kelvins[end]) + balance.camera_mireds, _LEAST_MIREDS)
            self._label(background, f"{mired(mireds):.0f} K", *nodes[end])
        self._background = translucent(background)
        self._curve = self._line_through(nodes)
        self._ring = _ring(scale)
        rows, columns = np.indices((max(int(scale), 1), max(int(scale), 1)))
        self._dot = (rows * self._side + columns).ravel()  # a dot's pixels, as steps through the flattened panel

    def with_points(self, statistics: Statistics, white: White) -> Pixels:
        panel = self._background.copy()
        red, green, blue = np.maximum(statistics.sample.reshape(-1, 4).T[:3], 1e-6)
        x, y = self._place(green / red, green / blue)
        visible = (green > 1e-4) & (np.minimum(x, y) >= 0) & (np.maximum(x, y) < self._side - self._scale)
        places = y * self._side + x
        flat = panel.view(np.uint32).ravel()
        flat[places[visible, None] + self._dot] = _OTHER_POINT
        flat[places[visible & statistics.white_points.ravel(), None] + self._dot] = _WHITE_POINT

        paint(panel, self._curve, 0, 0, BRIGHT)
        ring_centre = np.clip(self._place(*np.array(white)), 0, self._side)
        left, top = ring_centre - len(self._ring) // 2
        paint(panel, self._ring, left, top, AMBER)
        return panel

    def _place(self, g_over_r: Floats, g_over_b: Floats) -> tuple[Pixels, Pixels]:
        x = self._side / 2 + (np.log(g_over_r) - self._centre[0]) * self._zoom
        y = self._side / 2 - (np.log(g_over_b) - self._centre[1]) * self._zoom
        return x.astype(np.int32), y.astype(np.int32)

    def _draw_grid(self, background: Pixels) -> None:
        size = self._text_size
        bottom = self._side - size / 2
        columns, rows = self._place(np.array(_TICKS), np.array(_TICKS))
        for tick, x, y in zip(_TICKS, columns, rows, strict=True):
            if 2 * size < x < self._side - 4 * size:
                background[:, x] = _GRID_LEVEL
                write(background, f"{tick:g}", x + 3, bottom, size, DIM)
            if 3 * size < y < self._side - 2 * size:
                background[y] = _GRID_LEVEL
                write(background, f"{tick:g}", size / 2, y - 3, size, DIM)
        write(background, "G/B", size / 2, 1.4 * size, size, DIM)
        write(background, "G/R", self._side - 2.5 * size, bottom, size, DIM)

    def _label(self, background: Pixels, text: str, x: float, y: float) -> None:
        size = self._text_size
        rightmost = self._side - text_width(text, size) - 3
        write(background, text, min(x + size / 2, rightmost), y - size, size)

    def _line_through(self, nodes: Pixels) -> Pixels:
        """Returns the coverage of a smooth line. Pillow's lines have hard edges, so it is drawn large and reduced."""
        side = _OVERSAMPLING * self._side
        points = _OVERSAMPLING * nodes + _OVERSAMPLING // 2
        large = Image.new("L", (side, side))
        ImageDraw.Draw(large).line(points.ravel().tolist(), 255, round(5 * self._scale))
        return np.asarray(large.reduce(_OVERSAMPLING))


def _ring(scale: float) -> Pixels:
    """Returns the coverage of the ring that marks the estimate."""
    reach = round(9 * scale)
    y, x = np.mgrid[-reach : reach + 1, -reach : reach + 1]
    distance_from_ring = abs(np.hypot(y, x) - 6 * scale)
    coverage: Pixels = 255 * np.clip(scale + 0.5 - distance_from_ring, 0, 1)
    return coverage.astype(np.uint8)
