"""The live G/R–G/B plot: the curve, this frame's points, and the estimate."""

import numpy as np
from PIL import Image, ImageDraw

from rtcolor.balance import Sample
from rtcolor.calibration.curve import Curve
from rtcolor.color import Floats, Pixels, White
from rtcolor.color.kelvin import mired
from rtcolor.live.lettering import AMBER, BRIGHT, DIM, paint, text_width, write
from rtcolor.live.panels import blank, translucent

_SIDE, _MARGIN = 240, 0.45
_TICKS = (0.25, 0.5, 1, 2, 4, 8)
_OTHER, _WHITE = np.array([(115, 115, 115, 255), (255, 225, 90, 255)], np.uint8).view(np.uint32).ravel()


class Plot:
    """Both axes are logarithmic, which keeps the curve nearly straight."""

    def __init__(self, curve: Curve, scale: float, camera_mireds: float = 0.0) -> None:
        """`camera_mireds` is how far a camera's own white balance was moved, which moves the curve's temperatures."""
        self.scale, self.camera_mireds, self._side = scale, camera_mireds, round(_SIDE * scale)
        logs = np.log(curve.whites)
        self._centre = (logs.min(axis=0) + logs.max(axis=0)) / 2
        self._zoom = self._side / (np.ptp(logs, axis=0).max() + 2 * _MARGIN)
        self.panel = self._ground = translucent(self._draw_ground(curve))
        # Pillow's lines have hard edges, so the curve is drawn large and reduced.
        large = Image.new("L", (4 * self._side, 4 * self._side))
        ImageDraw.Draw(large).line((4 * self._nodes + 2).ravel().tolist(), 255, round(5 * scale))
        self._curve = np.asarray(large.reduce(4))
        self._dot = np.tensordot((self._side, 1), np.mgrid[: max(int(scale), 1), : max(int(scale), 1)], 1).ravel()
        reach = round(9 * scale)
        from_ring = abs(np.hypot(*np.mgrid[-reach : reach + 1, -reach : reach + 1]) - 6 * scale)
        self._ring = (255 * np.clip(scale + 0.5 - from_ring, 0, 1)).astype(np.uint8)

    def _place(self, g_over_r: Floats, g_over_b: Floats) -> tuple[Pixels, Pixels]:
        x = self._side / 2 + (np.log(g_over_r) - self._centre[0]) * self._zoom
        y = self._side / 2 - (np.log(g_over_b) - self._centre[1]) * self._zoom
        return x.astype(np.int32), y.astype(np.int32)

    def _draw_ground(self, curve: Curve) -> Pixels:
        ground, size = blank(self._side, self._side), 10 * self.scale
        for tick, x, y in zip(_TICKS, *self._place(np.array(_TICKS), np.array(_TICKS)), strict=True):
            if 2 * size < x < self._side - 4 * size:
                ground[:, x] = 50
                write(ground, f"{tick:g}", x + 3, self._side - size / 2, size, DIM)
            if 3 * size < y < self._side - 2 * size:
                ground[y] = 50
                write(ground, f"{tick:g}", size / 2, y - 3, size, DIM)
        write(ground, "G/B", size / 2, 1.4 * size, size, DIM)
        write(ground, "G/R", self._side - 2.5 * size, self._side - size / 2, size, DIM)
        self._nodes = np.column_stack(self._place(*curve.whites.T))
        for kelvin, (x, y) in zip(curve.kelvins[[0, -1]], self._nodes[[0, -1]], strict=True):
            label = f"{mired(max(mired(kelvin) + self.camera_mireds, 20)):.0f} K"
            write(ground, label, min(x + size / 2, self._side - text_width(label, size) - 3), y - size, size)
        return ground

    def update(self, sample: Sample, white_points: Pixels, white: White) -> None:
        self.panel = panel = self._ground.copy()
        red, green, blue = np.maximum(sample.reshape(-1, 4).T[:3], 1e-6)
        x, y = self._place(green / red, green / blue)
        inside = (green > 1e-4) & (np.minimum(x, y) >= 0) & (np.maximum(x, y) < self._side - self.scale)
        places, pixels = y * self._side + x, panel.view(np.uint32).ravel()
        pixels[places[inside, None] + self._dot] = _OTHER
        pixels[places[inside & white_points.ravel(), None] + self._dot] = _WHITE
        paint(panel, self._curve, 0, 0, BRIGHT)
        left, top = np.clip(self._place(*np.array(white)), 0, self._side) - len(self._ring) // 2
        paint(panel, self._ring, left, top, AMBER)
