"""Scores how rtcolor renders people, through its public interface alone.

It prints each figure without and with `faces=True`. The data is found by RTCOLOR_TEST_DATA, by default in
../shared/data beside the checkout. --held-out takes only the callers and cut-outs with odd numbers, on which no
constant was chosen. --sheet also draws the callers: as they came, without, and with.
Colour is in CIELAB's a*b* units, measured at one lightness so that exposure does not count.

Real callers, with `webcam`
  skin        how far the skin lies outside the colours that skin has; `far` is the share more than 8 outside
  natural     how far skin that was inside is moved
  clothes     chroma that `faces` adds to what was grey, black or white below the face
  room        ΔE that `faces` adds to the top corners
  olive       the share of callers with over 8% of the face newly on the green side of skin
  lightness   L* gained or lost by the skin
              With --held-out, `skin`, `natural`, `olive` and `lightness` are also given for lighter and darker skin
Cut-out people in front of photographs, each under a light of their own (a screen, a lamp, a green wall's bounce)
  face        ΔE to the truth on the skin, with `video`; `person` is that on all of the person
  halo        ΔE that `faces` adds to the background beside the person, within 5% of the picture's width
  warm room   as `face`, for a screen-lit person in a tungsten room, with `webcam`
  kept face   as `face`, after `keep_skin()` on the true picture; `kept person` likewise
  kept dim    after that, L* by which the skin is off when the person gets half the light and the room the same
Clips of a person signing, whose hands cross the face, in a pool of a screen's light
  flicker     the 99th percentile of the step in what `faces` does to the face, from frame to frame, in ΔE
  clip skin   as `skin`, after the first second
Clips of a cut-out person before a wall, with `webcam`
  led face    the range of the skin's colour while an LED strip takes the wall alone through every hue
  screen      the skin's mean ΔE from the truth, with skin kept, under a screen that changes each second
  overshoot   the most by which the skin is then farther from the truth than the input's
Photographs in which no face is found
  no face     the largest change of a code value, in nine photographs of ten
"""

import os
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from rtcolor import Corrector
from tools.helpers.arguments import parser_for
from tools.helpers.paths import DATA

Array = Any
Scores = defaultdict[str, list[tuple[float, float]]]
"""For each figure, its values without and with `faces`."""


MODEL = DATA / "models/face_detection_yunet_2023mar.onnx"
LUMA = np.array([0.2126, 0.7152, 0.0722])
NEUTRAL = np.ones(3)
SCREEN = np.array([0.8, 1, 1.5])
LAMP = np.array([1.4, 1, 0.55])
GREEN = np.array([0.85, 1.1, 0.8])
TUNGSTEN = np.array([1.45, 1, 0.55])
PAGES = np.array([[1, 1, 1], [0.4, 0.4, 0.45], [1.1, 1.15, 1.5], [1.2, 0.6, 0.5], [0.6, 1, 0.6], [1, 1, 1]])
"""The light of a screen as it shows one page after another."""
# NIST's skin spectra lie at hues of 41 to 69 degrees. Cheeks are redder, and cameras add chroma.
HUES, CHROMAS = np.meshgrid(np.radians(np.linspace(38, 69, 63)), np.linspace(14, 36, 67))
NATURAL = np.stack([CHROMAS * np.cos(HUES), CHROMAS * np.sin(HUES)], -1).reshape(-1, 2)

DARKER_SKIN = {1, 7, 17, 19, 23, 27, 43, 53, 55, 65, 67, 69, 71, 73}
"""Of the callers with odd numbers, those with darker skin. They are model-labelled."""


# The colour maths are this tool's own, so that a fault in rtcolor's cannot hide in the score.

_SIGNALS = np.arange(256) / 255
_LINEAR = np.where(_SIGNALS <= 0.04045, _SIGNALS / 12.92, ((_SIGNALS + 0.055) / 1.055) ** 2.4)


def decode(codes: Array) -> Array:
    return _LINEAR[codes]


def encode(linear: Array) -> Array:
    light = np.clip(linear, 0, 1)
    signal = np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
    return np.rint(255 * signal).astype(np.uint8)


def lab(linear: Array) -> Array:
    pixels = np.asarray(linear, np.float32).reshape(-1, 1, 3)
    return cv2.cvtColor(pixels, cv2.COLOR_LRGB2Lab).reshape(np.shape(linear))


def difference(first: Array, second: Array) -> Array:
    return np.linalg.norm(lab(decode(first)) - lab(decode(second)), axis=-1)


def at_one_lightness(linear: Array) -> Array:
    return linear * 0.3 / (linear @ LUMA)


def chroma(linear: Array) -> Array:
    return lab(at_one_lightness(linear))[1:]


def nearest_natural(ab: Array) -> Array:
    return NATURAL[np.linalg.norm(NATURAL - ab, axis=1).argmin()]


def distance(first: Array, second: Array) -> float:
    return float(np.linalg.norm(first - second))


def outside(linear: Array) -> float:
    return distance(nearest_natural(chroma(linear)), chroma(linear))


@cache
def detector() -> cv2.FaceDetectorYN:
    return cv2.FaceDetectorYN.create(str(MODEL), "", (256, 144), 0.6)


def find_face(rgb: Array) -> Array | None:
    """Returns the largest face's box and five landmarks, or None."""
    scale = 256 / max(rgb.shape)
    small = cv2.resize(np.ascontiguousarray(rgb[..., ::-1]), None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    detector().setInputSize(small.shape[1::-1])
    faces: Array = detector().detect(small)[1]
    if faces is None:
        return None
    return max(faces, key=lambda face: face[2] * face[3])[:14] / scale


def cheeks_and_nose(shape: tuple[int, ...], face: Array) -> Array:
    eye, other_eye, nose, mouth, other_mouth = face[4:].reshape(5, 2)
    outward = (eye - other_eye) * 0.12
    spots = [(eye + mouth) / 2 + outward, (other_eye + other_mouth) / 2 - outward, nose * 0.75 + (eye + other_eye) / 8]
    mask = np.zeros(shape[:2], np.uint8)
    for spot in spots:
        cv2.circle(mask, np.rint(spot).astype(int).tolist(), max(2, int(face[2] * 0.09)), (1,), -1)
    return mask > 0


def skin(rgb: Array, mask: Array) -> Array:
    return np.median(decode(rgb[mask]), axis=0)


def olive_pixels(rgb: Array, face: Array) -> Array:
    """Returns, for each pixel in an oval over the face, whether it is greener than any skin."""
    left, top, width, height = face[:4]
    rows, columns = np.indices(rgb.shape[:2])
    in_oval = (
        np.hypot((columns - left - 0.5 * width) / (0.42 * width), (rows - top - 0.48 * height) / (0.33 * height)) < 1
    )
    colours = cv2.blur(decode(rgb), (3, 3))[in_oval] + 1e-4
    _, a, b = lab(colours * 0.3 / (colours @ LUMA)[:, None]).T
    return (a < 0.3 * b) & (b > 4)


def enlarged(picture: Array) -> Array:
    return cv2.resize(picture, None, fx=2, fy=2, interpolation=cv2.INTER_CUBIC)


def pictures_in(folder: str) -> list[Array]:
    """Returns them as RGB, or as RGBA if they have alpha."""
    pictures = []
    for path in sorted((DATA / "photos" / folder).iterdir()):
        picture: Array = cv2.imread(str(path), cv2.IMREAD_UNCHANGED)
        picture[..., :3] = picture[..., 2::-1].copy()
        pictures.append(picture)
    return pictures


def corrector(calibration: str, faces: bool) -> Corrector:
    return Corrector(calibration, layout="rgb", faces=faces)


def still(corrector: Corrector, picture: Array) -> Array:
    corrector.reset()
    return corrector.process(picture, time=0)


def score_caller(caller: Array, without: Array, with_faces: Array, scores: Scores) -> None:
    face: Array = find_face(caller)
    mask = cheeks_and_nose(caller.shape, face)
    before = skin(without, mask)
    after = skin(with_faces, mask)
    scores["skin"].append((outside(before), outside(after)))
    scores["far"].append((outside(before) > 8, outside(after) > 8))
    scores["lightness"].append((0, abs(lab(after)[0] - lab(before)[0])))
    newly_olive = olive_pixels(with_faces, face) & ~olive_pixels(without, face)
    scores["olive"].append((0, newly_olive.mean() > 0.08))
    if outside(before) < 0.5:
        scores["natural"].append((0, distance(chroma(after), chroma(before))))

    x, y, width, height = face[:4].astype(int)
    chest = np.s_[y + height * 3 // 2 :, max(x - width // 2, 0) : x + width * 3 // 2]
    if without[chest].size:
        was, now = (np.linalg.norm(lab(decode(picture[chest]))[..., 1:], axis=-1) for picture in (without, with_faces))
        if (was < 6).sum() > 200:
            scores["clothes"].append((0, (now - was)[was < 6].mean()))

    top = difference(without, with_faces)[: caller.shape[0] // 4]
    eighth = caller.shape[1] // 8
    scores["room"].append((0, np.hstack([top[:, :eighth], top[:, -eighth:]]).mean()))


def score_callers(callers: list[Array], scores: Scores, sheet: str | None) -> None:
    plain = corrector("webcam", faces=False)
    tested = corrector("webcam", faces=True)
    rows = []
    for caller in map(enlarged, callers):
        without = still(plain, caller)
        with_faces = still(tested, caller)
        score_caller(caller, without, with_faces, scores)
        height, width, _ = caller.shape
        rows.append(cv2.resize(np.hstack([caller, without, with_faces]), (3 * 256, 256 * height // width)))
    if sheet:
        cv2.imwrite(sheet, np.vstack(rows)[..., ::-1])


def scores_by_skin_tone(callers: list[Array]) -> Scores:
    apart: Scores = defaultdict(list)
    lighter_skin = set(range(1, len(callers), 2)) - DARKER_SKIN
    for tone, numbers in ("lighter", lighter_skin), ("darker", DARKER_SKIN):
        scores: Scores = defaultdict(list)
        score_callers([callers[number] for number in sorted(numbers)], scores, sheet=None)
        for name in "skin", "natural", "olive", "lightness":
            apart[f"{tone} {name}"] = scores[name]
    return apart


class Composite:
    """A cut-out person in front of a photograph. Their skin is made natural, and dim enough that no light clips it."""

    def __init__(self, cutout: Array, photo: Array) -> None:
        alpha = cv2.erode(cutout[..., 3], np.ones((3, 3))) / 255
        from_person = cv2.distanceTransform((alpha < 0.01).astype(np.uint8), cv2.DIST_L2, 3)
        self.inside = alpha > 0.99
        self.beside = (from_person > 0) & (from_person < 0.05 * cutout.shape[1])
        self.mask = cheeks_and_nose(cutout.shape, find_face(cutout[..., :3]))
        self._alpha = alpha[..., None]
        self._room = decode(cv2.resize(photo, cutout.shape[1::-1])) * 0.7

        tone = skin(cutout[..., :3], self.mask)
        natural_lab = np.array([[[lab(np.full(3, 0.3))[0], *nearest_natural(chroma(tone))]]], np.float32)
        to_natural = cv2.cvtColor(natural_lab, cv2.COLOR_Lab2LRGB)[0, 0] / at_one_lightness(tone)
        self._person = decode(cutout[..., :3]) * to_natural * np.clip(0.22 / (tone @ LUMA), 0.6, 1.5)
        self.truth = self.under(NEUTRAL)

    def under(self, person_light: Array, room_light: Array = NEUTRAL, level: float = 1) -> Array:
        person = self._person * level * person_light / (person_light @ LUMA)
        return encode(self._alpha * person + (1 - self._alpha) * self._room * room_light)

    def before_a_wall(self, person_light: Array, wall_light: Array) -> Array:
        wall = 0.25 + 0.4 * self._room
        return encode(self._alpha * self._person * person_light + (1 - self._alpha) * wall * wall_light)

    def face_error(self, result: Array) -> float:
        return distance(chroma(skin(result, self.mask)), chroma(skin(self.truth, self.mask)))

    def person_error(self, result: Array) -> float:
        return float(difference(result, self.truth)[self.inside].mean())

    def lightness_error(self, result: Array) -> float:
        return float(abs(lab(skin(result, self.mask))[0] - lab(skin(self.truth, self.mask))[0]))


def score_cutouts(cutouts: list[Array], photos: list[Array], scores: Scores) -> None:
    plain = corrector("video", faces=False)
    tested = corrector("video", faces=True)
    taught = corrector("video", faces=True)
    plain_webcam = corrector("webcam", faces=False)
    tested_webcam = corrector("webcam", faces=True)
    for cutout, photo in zip(cutouts, photos, strict=False):
        composite = Composite(enlarged(cutout), photo)
        taught.forget_skin()
        still(taught, composite.truth)
        taught.keep_skin()
        for light in SCREEN, LAMP, GREEN:
            picture = composite.under(light)
            without = still(plain, picture)
            kept = still(taught, picture)
            for prefix, result in ("", still(tested, picture)), ("kept ", kept):
                scores[f"{prefix}face"].append((composite.face_error(without), composite.face_error(result)))
                scores[f"{prefix}person"].append((composite.person_error(without), composite.person_error(result)))
            scores["halo"].append((0, difference(without, kept)[composite.beside].mean()))

        dim = composite.under(NEUTRAL, level=0.5)
        before, after = (composite.lightness_error(still(each, dim)) for each in (plain, taught))
        scores["kept dim"].append((before, after))
        warm = composite.under(SCREEN, TUNGSTEN)
        before, after = (composite.face_error(still(each, warm)) for each in (plain_webcam, tested_webcam))
        scores["warm room"].append((before, after))


def score_led_wall(composite: Composite, scores: Scores) -> None:
    hues = np.linspace(0, 2 * np.pi, 120)[:, None] + np.radians([0, 120, 240])
    frames = [composite.before_a_wall(NEUTRAL, 0.65 + 0.35 * np.cos(hue)) for hue in hues]
    ranges = []
    for faces in False, True:
        tested = corrector("webcam", faces)
        results = [tested.process(frame, time=number / 15) for number, frame in enumerate(frames)]
        colours = np.array([chroma(skin(result, composite.mask)) for result in results[15:]])
        ranges.append(np.linalg.norm(colours[:, None] - colours, axis=-1).max())
    scores["led face"].append((ranges[0], ranges[1]))


def score_screen(composite: Composite, scores: Scores) -> None:
    taught = corrector("webcam", faces=True)
    truth = lab(skin(taught.process(composite.before_a_wall(NEUTRAL, NEUTRAL), time=0), composite.mask))
    taught.keep_skin()
    errors: list[list[float]] = []
    for page in PAGES:
        frame = composite.before_a_wall(page, NEUTRAL)
        for _ in range(30):
            result = taught.process(frame, time=(len(errors) + 1) / 30)
            errors.append([distance(lab(skin(picture, composite.mask)), truth) for picture in (frame, result)])
    without, with_faces = np.mean(errors, axis=0)
    scores["screen"].append((without, with_faces))
    scores["overshoot"].append((0, np.diff(errors).max()))


def frames_in_a_pool_of_light(clip: Path) -> list[Array]:
    capture = cv2.VideoCapture(str(clip))
    across = np.linspace(-1, 1, int(capture.get(cv2.CAP_PROP_FRAME_WIDTH)))[:, None]
    light = 0.7 * SCREEN ** (2 * np.exp(-((across / 0.4) ** 4)))
    # For each column, channel and code value: the code value in that light
    table = encode(light[..., None] * _LINEAR)
    columns, channels = np.indices(light.shape)
    frames = []
    while (bgr := capture.read()[1]) is not None:
        frames.append(table[columns, channels, bgr[..., ::-1]])
    return frames


def score_clip(clip: Path, scores: Scores) -> None:
    plain = corrector("video", faces=False)
    tested = corrector("video", faces=True)
    frames = frames_in_a_pool_of_light(clip)
    face: Array = find_face(frames[0])
    effects = []
    skins = []
    for number, frame in enumerate(frames):
        seen = find_face(frame)
        if seen is not None:
            face = 0.7 * face + 0.3 * seen
        mask = cheeks_and_nose(frame.shape, face)
        results = [each.process(frame, time=number / 30) for each in (plain, tested)]
        before, after = (decode(result[mask]).mean(axis=0) for result in results)
        effects.append(lab(after) - lab(before))
        skins.append([outside(skin(result, mask)) for result in results])
    steps = np.linalg.norm(np.diff(effects, axis=0), axis=1)
    scores["flicker"].append((0, float(np.percentile(steps, 99))))
    without, with_faces = np.mean(skins[30:], axis=0)
    scores["clip skin"].append((without, with_faces))


def score_photos(photos: list[Array], scores: Scores) -> None:
    plain = corrector("video", faces=False)
    tested = corrector("video", faces=True)
    changes = [np.abs(still(plain, photo).astype(int) - still(tested, photo)).max() for photo in photos]
    scores["no face"].append((0, float(np.percentile(changes, 90))))


def main() -> None:
    parser = parser_for(__spec__, __doc__)
    parser.add_argument("--held-out", action="store_true")
    parser.add_argument("--sheet", metavar="PICTURE")
    given = parser.parse_args()
    os.environ.setdefault("RTCOLOR_FACE_MODEL", str(MODEL))
    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_ERROR)
    chosen = slice(1, None, 2) if given.held_out else slice(None)
    empty_photos = [photo for photo in pictures_in("berkeley")[:100] if find_face(photo) is None]

    scores: Scores = defaultdict(list)
    score_callers(pictures_in("callers")[chosen], scores, given.sheet)
    score_cutouts(pictures_in("cutouts")[chosen], empty_photos[chosen], scores)
    for clip in sorted((DATA / "video").glob("signing-*")):
        score_clip(clip, scores)
    for cutout, photo in zip(pictures_in("cutouts")[chosen][:5], empty_photos[chosen], strict=False):
        composite = Composite(enlarged(cutout), photo)
        score_led_wall(composite, scores)
        score_screen(composite, scores)
    score_photos(empty_photos[:40], scores)

    if given.held_out:
        scores |= scores_by_skin_tone(pictures_in("callers"))

    print(f"{'':17} without   with")
    for name, values in scores.items():
        without, with_faces = np.mean(values, axis=0)
        print(f"{name:17} {without:7.2f} {with_faces:6.2f}")


if __name__ == "__main__":
    main()
