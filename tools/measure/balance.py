"""Scores rtcolor's white balance on the public data, through its public interface alone.

The data is found by RTCOLOR_TEST_DATA, by default in ../shared/data beside the checkout.
CAMERA names files in its scenes/; by default cubeplus_canon_550d and canon_5d, which share no scene with the others.
It also takes all of berkeley, callers 040-079 and the moving clips. For a fair figure, train on none of these.

raw            degrees between the estimated and the true light, in camera RGB
locked         a simulated webcam locked near 4600 K, with `webcam`; this and the next five are the degrees from
               neutral, in linear sRGB, of a grey card under the correction that the picture got
cast file      the same pictures, with `video`
correct file   that webcam balanced on the true light, with `video`
photos         300 photographs as published, with `video`; they count as correct
last photos    the last 100 of those, for comparing with weights that were trained on the others
callers        people as their own cameras showed them, likewise
cast callers   those under a warm and a cool cast, with `webcam`
fade           degrees behind, in the 2 s after a 3 s fade to a warm light, of a run that was always warm
wander         degrees from its own mean, with no change of light

The column "gross" counts the cases that are over 15 degrees.
"""

import json
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from rtcolor import Corrector
from tools.helpers.arguments import parser_for
from tools.helpers.paths import DATA

Array = NDArray[Any]


DEFAULT_CAMERAS = ["cubeplus_canon_550d", "canon_5d"]
CLIPS = ["cockatoo.mp4", "signing-book.mkv", "signing-night.mkv", "signing-thanks.mkv"]
LUMINANCE_WEIGHTS = np.array([0.2126, 0.7152, 0.0722])

GREY_CARD = np.full(3, 118)
"""An 18% grey, in sRGB codes."""

CALLER_CASTS = np.array([[1.45, 1, 0.55], [0.8, 1, 1.35]]) * 0.85
"""The RGB gains of a warm and a cool cast."""

WARM_LIGHT = np.array([1.5, 1, 0.45])
"""The RGB gains of the light that a clip fades to."""

LOCKED_KELVIN = 4600
"""The simulated webcam's own white balance is locked within 30 mired of this."""

WEBCAM_ENLARGEMENT = 3
"""Each pixel of a scene becomes a square with this side in the simulated webcam's picture."""

FIRST_OF_LAST_PHOTOS = 200

GROSS_DEGREES = 15
"""An error above this ruins a picture."""

FPS = 30
CLIP_FRAMES = 9 * FPS


class Score(NamedTuple):
    """The error in one case, and the row of the table that it counts in."""

    row: str
    degrees: float


class Shot(NamedTuple):
    """A picture in sRGB codes, and the colour that a grey card has in it."""

    picture: Array
    card: Array


# The tool has its own colour maths, so that a fault in rtcolor's cannot hide in the score.


def decode(codes: Array) -> Array:
    """Turns 8-bit sRGB into linear light."""
    signal = codes / 255
    return np.where(signal <= 0.04045, signal / 12.92, ((signal + 0.055) / 1.055) ** 2.4)


def encode(linear: Array, contrast: float = 0.0) -> Array:
    """Turns linear light into 8-bit sRGB, with this share of an S-shaped tone curve."""
    linear = np.clip(linear, 0, 1)
    signal = np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
    signal = signal + contrast * (signal * signal * (3 - 2 * signal) - signal)
    codes: Array = np.rint(255 * signal).astype(np.uint8)
    return codes


def degrees_between(first: Array, second: Array) -> Array:
    cosine = (first * second).sum(-1) / np.linalg.norm(first, axis=-1) / np.linalg.norm(second, axis=-1)
    degrees: Array = np.degrees(np.arccos(np.clip(cosine, -1, 1)))
    return degrees


def illuminant_of(corrector: Corrector) -> Array:
    """The RGB of the corrector's illuminant, with green at 1."""
    g_over_r, g_over_b = corrector.light.white
    return np.array([1 / g_over_r, 1, 1 / g_over_b])


def enlarged(image: Array, factor: int) -> Array:
    return image.repeat(factor, axis=0).repeat(factor, axis=1)


def cast_left(corrector: Corrector, shot: Shot) -> float:
    """The degrees from neutral of the grey card, under the correction that the picture gets."""
    corrector.unlock()
    corrector.reset()
    corrector.process(np.ascontiguousarray(shot.picture))
    corrector.lock()
    shown = corrector.process(np.full((2, 2, 3), shot.card, np.uint8))[0, 0]
    return float(degrees_between(decode(shown), np.ones(3)))


class SimulatedWebcam:
    """A webcam made from a calibrated raw sensor. Its exposure, saturation and contrast vary from shot to shot."""

    def __init__(self, calibration: Path, random: np.random.Generator) -> None:
        lights = sorted(json.loads(calibration.read_text())["lights"], key=lambda light: -light["kelvin"])
        nearest = min(lights, key=lambda light: abs(light["kelvin"] - LOCKED_KELVIN))
        self._mireds = [1e6 / light["kelvin"] for light in lights]
        self._whites = np.array([light["white"] for light in lights])
        self._ccm = np.array(nearest["linear"])
        self._random = random

    def locked_gains(self) -> Array:
        mired = 1e6 / LOCKED_KELVIN + self._random.uniform(-30, 30)
        red, blue = (np.interp(mired, self._mireds, gains) for gains in self._whites.T)
        return np.array([red, 1, blue])

    def shoot(self, scene: Array, illuminant: Array, gains: Array) -> Shot:
        """Applies gains, exposure, clipping, the CCM, saturation and contrast."""
        balanced = scene * gains
        card = illuminant * gains
        exposure_by_mean = 0.2 / np.mean(balanced @ LUMINANCE_WEIGHTS)
        highlights = enlarged(balanced.max(-1), WEBCAM_ENLARGEMENT)
        exposure_by_highlights = 1.6 / np.percentile(highlights, 95)
        exposure = min(exposure_by_mean, exposure_by_highlights) * self._random.uniform(0.7, 1.2)
        saturation = self._random.uniform(1, 1.2)
        contrast = self._random.uniform(0, 0.35)

        def develop(linear: Array) -> Array:
            rgb = np.minimum(linear, 1) @ self._ccm.T
            luminance = (rgb @ LUMINANCE_WEIGHTS)[..., None]
            return encode(luminance + saturation * (rgb - luminance), contrast)

        picture = enlarged(develop(balanced * exposure), WEBCAM_ENLARGEMENT)
        return Shot(picture, develop(0.18 * card / (card @ LUMINANCE_WEIGHTS)))


def read_scenes(camera: str) -> Iterator[tuple[Array, Array]]:
    """Gives about 400 of a camera's scenes: each image in linear RGB, and its illuminant with green at 1."""
    with np.load(DATA / f"scenes/{camera}.npz") as arrays:
        has_roots = "roots" in arrays  # the square roots of linear light, in 8 bits
        stored = arrays["roots" if has_roots else "images"]
        illuminants = arrays["illuminant"]
    step = max(1, len(stored) // 400)
    for codes, illuminant in zip(stored[::step], illuminants[::step], strict=True):
        image = (codes / 255) ** 2 * 0.9 if has_roots else codes / 65535
        yield image, illuminant / illuminant[1]


def score_scenes(camera: str, webcam: Corrector, video: Corrector, random: np.random.Generator) -> Iterator[Score]:
    calibration = DATA / f"calibrations/{camera}.json"
    simulated = SimulatedWebcam(calibration, random)
    raw = Corrector(calibration, layout="rgb")
    for image, illuminant in read_scenes(camera):
        raw.reset()
        raw.process(enlarged(np.rint(image * 65535).astype(np.uint16), 4))
        yield Score(f"raw, {camera}", float(degrees_between(illuminant_of(raw), illuminant)))

        locked = simulated.shoot(image, illuminant, simulated.locked_gains())
        yield Score("locked", cast_left(webcam, locked))
        yield Score("cast file", cast_left(video, locked))
        balanced = simulated.shoot(image, illuminant, 1 / illuminant)
        yield Score("correct file", cast_left(video, balanced))


def read_photos(folder: str, first: int) -> Iterator[Array]:
    for path in sorted((DATA / "photos" / folder).iterdir())[first:]:
        picture = cv2.imread(str(path), cv2.IMREAD_COLOR_RGB)
        if picture is None:
            sys.exit(f"cannot read {path}")
        yield picture


def score_photos(webcam: Corrector, video: Corrector) -> Iterator[Score]:
    for number, photo in enumerate(read_photos("berkeley", first=0)):
        degrees = cast_left(video, Shot(photo, GREY_CARD))
        yield Score("photos", degrees)
        if number >= FIRST_OF_LAST_PHOTOS:
            yield Score("last photos", degrees)
    for caller in read_photos("callers", first=40):
        yield Score("callers", cast_left(video, Shot(caller, GREY_CARD)))
        linear = decode(caller)
        for cast in CALLER_CASTS:
            shot = Shot(encode(linear * cast), encode(decode(GREY_CARD) * cast))
            yield Score("cast callers", cast_left(webcam, shot))


def read_clip(name: str) -> list[Array]:
    """Gives nine seconds of small frames in 8-bit sRGB. A shorter clip is played to and fro."""
    capture = cv2.VideoCapture(str(DATA / "video" / name))
    frames: list[Array] = []
    while len(frames) < CLIP_FRAMES:
        was_read, bgr = capture.read()
        if not was_read:
            break
        small = cv2.resize(bgr, (256, 144), interpolation=cv2.INTER_AREA)
        frames.append(cv2.cvtColor(small, cv2.COLOR_BGR2RGB))
    if not frames:
        sys.exit(f"cannot read {DATA / 'video' / name}")
    to_and_fro = frames + frames[::-1]
    return [to_and_fro[number % len(to_and_fro)] for number in range(CLIP_FRAMES)]


def relit(frame: Array, gains: Array) -> Array:
    """Multiplies a frame's linear light by `gains`, having dimmed it to leave room for them."""
    levels = 0.65 * decode(np.arange(256)).astype(np.float32)
    look_up_table = encode(levels[:, None, None] * gains)
    return cv2.LUT(frame, look_up_table)


def track(frames: list[Array], warm_shares: Array) -> Array:
    """Gives the illuminant after each frame, which is lit by its share of the way to the warm light."""
    illuminants = []
    with Corrector("webcam", layout="rgb") as corrector:
        for number, (frame, share) in enumerate(zip(frames, warm_shares, strict=True)):
            corrector.process(relit(frame, WARM_LIGHT**share), time=number / FPS)
            illuminants.append(illuminant_of(corrector))
    return np.array(illuminants)


def score_clip(name: str) -> Iterator[Score]:
    frames = read_clip(name)
    seconds = np.arange(CLIP_FRAMES) / FPS
    steady = track(frames, np.zeros(CLIP_FRAMES))
    warm = track(frames, np.ones(CLIP_FRAMES))
    faded = track(frames, np.clip((seconds - 2) / 3, 0, 1))
    yield Score("fade", degrees_between(faded, warm)[5 * FPS : 7 * FPS].mean())
    yield Score("wander", degrees_between(steady, steady.mean(axis=0)).mean())


def score_all(cameras: list[str]) -> Iterator[Score]:
    random = np.random.default_rng(0)
    webcam = Corrector("webcam", layout="rgb")
    video = Corrector("video", layout="rgb")
    for camera in cameras:
        yield from score_scenes(camera, webcam, video, random)
    yield from score_photos(webcam, video)
    for clip in CLIPS:
        yield from score_clip(clip)


def print_table(scores: Iterable[Score]) -> None:
    rows = defaultdict(list)
    for score in scores:
        rows[score.row].append(score.degrees)
    print(f"{'degrees':28}{'cases':>6}{'mean':>7}{'median':>8}{'worst quarter':>15}{'gross':>7}")
    for name in sorted(rows, key=lambda name: not name.startswith("raw")):
        errors = rows[name]
        worst = np.sort(errors)[len(errors) * 3 // 4 :]
        gross = np.count_nonzero(np.array(errors) > GROSS_DEGREES)
        print(f"{name:28}{len(errors):6}{np.mean(errors):7.2f}{np.median(errors):8.2f}{worst.mean():15.2f}{gross:7}")


def main() -> None:
    parser = parser_for(__spec__, __doc__)
    parser.add_argument("cameras", metavar="CAMERA", nargs="*", default=DEFAULT_CAMERAS)
    options = parser.parse_args()
    if not DATA.is_dir():
        sys.exit(f"there is no test data in {DATA}; set RTCOLOR_TEST_DATA")
    print_table(score_all(options.cameras))


if __name__ == "__main__":
    main()
