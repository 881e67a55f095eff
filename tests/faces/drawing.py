"""Drawn people in a drawn room, and a stand-in for YuNet that finds them, so that no test needs a real face."""

from typing import NamedTuple

import cv2
import numpy as np

from rtcolor.color.transfer import decode, encode_srgb

WIDTH = 384
HEIGHT = 216
LUMA = np.array([0.2126, 0.7152, 0.0722])

# Linear sRGB
LIGHT_SKIN = np.array([0.5, 0.31, 0.22])
DARK_SKIN = np.array([0.11, 0.06, 0.038])
LIPS_TO_SKIN = np.array([1, 0.3, 0.4])
GREY_SHIRT = np.full(3, 0.15)
NEUTRAL = np.ones(3)
SCREEN = np.array([0.7, 1, 1.9])
PURPLE = np.array([1.05, 0.9, 1.6])
GREEN_WALL = np.array([0.75, 1.1, 0.75])


class Sitter(NamedTuple):
    x: int = 192
    y: int = 80
    radius: int = 30
    skin: np.ndarray = LIGHT_SKIN
    light: np.ndarray = NEUTRAL
    shirt_light: np.ndarray | None = None
    """By default the shirt is in the face's light."""
    eyes_show: bool = True

    @property
    def cheek(self):
        return self.y + self.radius // 3, self.x - self.radius // 2

    @property
    def shirt(self):
        return self.y + 3 * self.radius, self.x

    def draw_on(self, picture):
        x, y, radius = self.x, self.y, self.radius
        shirt_light = self.light if self.shirt_light is None else self.shirt_light
        skin = (self.skin * self.light).tolist()
        shoulders = (2 * radius, 4 * radius)
        cv2.ellipse(picture, (x, y + 11 * radius // 2), shoulders, 0, 0, 360, (GREY_SHIRT * shirt_light).tolist(), -1)
        cv2.rectangle(picture, (x - radius // 2, y), (x + radius // 2, y + 2 * radius), skin, -1)
        cv2.ellipse(picture, (x, y), (radius, 4 * radius // 3), 0, 0, 360, skin, -1)
        lips = (self.skin * self.light * LIPS_TO_SKIN).tolist()
        cv2.ellipse(picture, (x, y + 2 * radius // 3), (radius // 2, radius // 5), 0, 0, 360, lips, -1)
        if self.eyes_show:
            for side in -1, 1:
                cv2.circle(picture, (x + side * radius // 2, y - radius // 3), max(radius // 7, 3), (0, 0, 0), -1)


def scene(*sitters, wall_light=NEUTRAL):
    """Returns an RGB picture of these people before a wall of pale tiles."""
    tiles = np.random.default_rng(0).uniform(0.55, 0.7, (6, 10, 1)) * (0.95, 1, 1.02) * wall_light
    picture = cv2.resize(tiles, (WIDTH, HEIGHT), interpolation=cv2.INTER_NEAREST)
    for sitter in sitters:
        sitter.draw_on(picture)
    return np.rint(255 * encode_srgb(np.clip(picture, 0, 1))).astype(np.uint8)


def linear(rgb):
    return decode(rgb / 255, "srgb")


def luminance(rgb):
    return linear(rgb) @ LUMA


def hue_and_chroma(rgb):
    """Returns a colour's hue in degrees and its chroma, in CIELAB, at the luminance at which skin is judged."""
    scaled = np.float32(linear(rgb) * 0.3 / luminance(rgb))
    _, a, b = cv2.cvtColor(scaled[None, None], cv2.COLOR_LRGB2Lab)[0, 0]
    return np.degrees(np.arctan2(b, a)), np.hypot(a, b)


def is_natural(rgb):
    hue, chroma = hue_and_chroma(rgb)
    return 37 < hue < 70 and 13 < chroma < 37


class EyeFinder:
    """Answers as `cv2.FaceDetectorYN` does: a row of box, five landmarks and score for each face, or None."""

    def __init__(self):
        self.size = None
        self.before_detecting = lambda: None

    def create(self, framework, weights, configuration, size, least_score):
        self.size = size
        return self

    def setInputSize(self, size):
        self.size = size

    def detect(self, bgr):
        self.before_detecting()
        assert bgr.dtype == np.uint8
        assert self.size == bgr.shape[1::-1]
        _, _, stats, centres = cv2.connectedComponentsWithStats((bgr.max(axis=2) < 30).astype(np.uint8))
        eyes = sorted(centres[1:][stats[1:, cv2.CC_STAT_AREA] < 100].tolist())
        rows = [self._face(*left, *right) for left, right in zip(eyes[::2], eyes[1::2], strict=False)]
        rows = [row for row in rows if row[2] > 4]
        return 1, np.float32(rows) if rows else None

    def _face(self, left_x, left_y, right_x, right_y):
        radius = right_x - left_x
        x = (left_x + right_x) / 2
        y = left_y + radius / 3
        box = [x - radius, y - 4 * radius / 3, 2 * radius, 8 * radius / 3]
        mouth = [x - radius / 3, y + 2 * radius / 3, x + radius / 3, y + 2 * radius / 3]
        return [*box, left_x, left_y, right_x, right_y, x, y + radius / 4, *mouth, 0.9]
