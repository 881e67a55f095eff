"""Draws captions, logos and borders on BGR pictures, in many forms, and compresses them."""

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

TEXTS = (
    "2026-01-01 12:00:00",
    "CAM 03  Front door",
    "Tue 07/14 23:59:41",
    "I never said that it was easy.",
    "REC 00:14",
)


def _lettered(picture, random, colour, *, outline=False, box=None):
    height, width = picture.shape[:2]
    font = ImageFont.load_default(int(height * random.uniform(0.03, 0.065)))
    text = str(random.choice(TEXTS))
    image = Image.fromarray(picture)
    draw = ImageDraw.Draw(image)
    x = random.choice([0.02, 0.5, 0.98])
    anchor = {0.02: "lm", 0.5: "mm", 0.98: "rm"}[x]
    place = x * width, height * random.choice([0.05, 0.08, 0.5, 0.85, 0.94])
    if box is not None:
        draw.rectangle(list(draw.textbbox(place, text, font, anchor) + np.array([-6, -6, 6, 6])), fill=box)
    stroke = {"stroke_width": 1, "stroke_fill": (0, 0, 0) if outline else colour}
    if not outline and random.random() < 0.5:
        stroke = {}
    draw.text(place, text, colour, font, anchor, **stroke)
    return np.array(image)


def _grey(random, darkest, lightest):
    return (int(random.integers(darkest, lightest)),) * 3


def _colour(random):
    return tuple(random.integers(20, 240, 3).tolist())


def white_text(picture, random):
    return _lettered(picture, random, _grey(random, 180, 246))


def outlined_text(picture, random):
    return _lettered(picture, random, _grey(random, 200, 256), outline=True)


def boxed_text(picture, random):
    return _lettered(picture, random, _grey(random, 200, 246), box=_grey(random, 0, 70))


def dark_text_on_white(picture, random):
    return _lettered(picture, random, _grey(random, 0, 40), box=_grey(random, 200, 246))


def coloured_text(picture, random):
    return _lettered(picture, random, [(60, 230, 235), (150, 210, 240), (240, 200, 140)][random.integers(3)])


def _with_logo(picture, random, colour):
    height, width = picture.shape[:2]
    radius = int(height * random.uniform(0.03, 0.08))
    inset = radius + height // 30
    x, y = int(random.choice([inset, width - inset])), int(random.choice([inset, height - inset]))
    marked = picture.copy()
    shape = random.integers(3)
    if shape == 0:
        cv2.circle(marked, (x, y), radius, colour, -1, cv2.LINE_AA)
    elif shape == 1:
        cv2.circle(marked, (x, y), radius, colour, radius // 3, cv2.LINE_AA)
    else:
        cv2.rectangle(marked, (x - radius, y - radius), (x + radius, y + radius), colour, -1)
        cv2.putText(marked, "7", (x - radius // 2, y + radius // 2), 0, radius / 20, _colour(random), 2)
    return marked


def white_logo(picture, random):
    return _with_logo(picture, random, _grey(random, 170, 246))


def coloured_logo(picture, random):
    return _with_logo(picture, random, _colour(random))


def translucent_logo(picture, random):
    return cv2.addWeighted(_with_logo(picture, random, (255, 255, 255)), 0.6, picture, 0.4, 0)


def banner(picture, random):
    height, width = picture.shape[:2]
    marked = picture.copy()
    level = _grey(random, 20, 240)
    cv2.rectangle(marked, (width // 20, height * 80 // 100), (width * 3 // 4, height * 92 // 100), level, -1)
    colour = (235, 235, 235) if level[0] < 140 else (20, 20, 20)
    cv2.putText(marked, "Evening news", (width // 14, height * 88 // 100), 0, height / 500, colour, 2)
    return marked


def _bordered(picture, random, colour):
    sides = [(1, 1, 0, 0), (0, 0, 1, 1), (1, 1, 1, 1), (0, 1, 0, 0), (0, 0, 1, 0)][random.integers(5)]
    depths = (np.array(sides) * len(picture) * random.uniform(0.03, 0.4)).astype(int) // 2 * 2
    return cv2.copyMakeBorder(picture, *depths.tolist(), cv2.BORDER_CONSTANT, value=colour)


def dark_border(picture, random):
    return _bordered(picture, random, _grey(random, 8, 33))


def grey_border(picture, random):
    return _bordered(picture, random, _grey(random, 40, 246))


def coloured_border(picture, random):
    return _bordered(picture, random, _colour(random))


def noisy_border_with_text(picture, random):
    framed = white_text(_bordered(picture, random, _grey(random, 12, 130)), random)
    return np.clip(framed + random.standard_normal(framed.shape, np.float32) * 3, 0, 255).astype(np.uint8)


CAPTIONS = (white_text, outlined_text, boxed_text, dark_text_on_white, coloured_text, banner)
LOGOS = (white_logo, coloured_logo, translucent_logo)
BORDERS = (dark_border, grey_border, coloured_border, noisy_border_with_text)


def through_jpeg(picture, quality):
    _, data = cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, int(quality)])
    return cv2.imdecode(data, cv2.IMREAD_COLOR)
