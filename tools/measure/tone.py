"""Scores auto tone and noise reduction on the public data, through the public interface alone.

The white balance is locked at neutral. Each figure is given without and with `auto_tone`.

Photographs, spoiled in linear light: the mean ΔE*ab from the photograph. They are every third of BSDS500's
  good        not spoiled
  dim         two stops under
  hazy        with 8% of veiling glare
  dim, hazy   1.5 stops under, with 3%
Cut-out people in front of those, with `faces`
  backlit     L* by which the skin is off, when the person gets a quarter of the room's light
  dark skin   L* that is added to skin of 0.35 times the reflectance, in a good light, beyond what the room gets
Real webcams, with `faces`
  blown       the worst share of the cheeks and nose that is newly above 245 in a channel
  black       the highest level of a picture's darkest 1%, in code values
  white       the lowest level of a picture's brightest 5%
A person signing, 2.5 stops under, with a sensor's noise, as JPEG
  pumping     the range of the wall's L* after the first second
  still       dB of PSNR that FFmpeg's hqdn3d gains at its best, and `denoise="auto"`, where nothing moves
  moving      the same where things move. A ghost makes this negative
"""

import os
from collections import defaultdict
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from rtcolor import Corrector
from tools.helpers.arguments import parser_for
from tools.helpers.paths import DATA
from tools.helpers.programs import ffmpeg
from tools.measure import faces
from tools.measure.faces import Array, decode, encode, lab, still

Scores = defaultdict[str, list[list[float]]]

SPOILINGS = {"good": (0, 0), "dim": (-2, 0), "hazy": (0, 0.08), "dim, hazy": (-1.5, 0.03)}
"""The stops and the veiling glare of each."""

CLIP_STOPS = 2.5
SETTLING_FRAMES = 15


def neutral(**options: Any) -> Corrector:
    corrector = Corrector("video", layout="rgb", **options)
    corrector.lock(white=(1, 1))
    return corrector


def played(frames: list[Array], fps: float = 30, **options: Any) -> list[Array]:
    corrector = neutral(**options)
    return [corrector.process(frame, time=number / fps) for number, frame in enumerate(frames)]


def frames_of(clip: Path, count: int, width: int | None = None) -> list[Array]:
    capture = cv2.VideoCapture(str(clip))
    frames: list[Array] = []
    while len(frames) < count and (frame := capture.read()[1]) is not None:
        scale = (width or frame.shape[1]) / frame.shape[1]
        small = cv2.resize(frame, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        frames.append(cv2.cvtColor(small, cv2.COLOR_BGR2RGB))
    return frames


def score_photos(photos: list[Array], scores: Scores) -> None:
    correctors = neutral(), neutral(auto_tone=True)
    for photo in photos:
        for name, (stops, glare) in SPOILINGS.items():
            spoiled = encode(decode(photo) * 2.0**stops * (1 - glare) + glare)
            scores[name].append([faces.difference(still(each, spoiled), photo).mean() for each in correctors])


def score_person(cutout: Array, photo: Array, correctors: list[Corrector], scores: Scores) -> None:
    alpha = cv2.erode(cutout[..., 3], np.ones((3, 3)))[..., None] / 255
    face: Array = faces.find_face(cutout[..., :3])
    mask = faces.cheeks_and_nose(cutout.shape, face)
    room = (1 - alpha) * decode(cv2.resize(photo, cutout.shape[1::-1]))
    person = alpha * decode(cutout[..., :3])
    person *= np.clip(0.25 / (faces.skin(cutout[..., :3], mask) @ faces.LUMA), 0.6, 1.5)

    def lightness(picture: Array) -> float:
        return float(lab(faces.skin(picture, mask))[0])

    truth = lightness(encode(person + room))
    scores["backlit"].append([abs(lightness(still(each, encode(person / 4 + room))) - truth) for each in correctors])

    x, y, width, height = face[:4]
    head: Array = np.zeros(cutout.shape[:2], np.float32)
    centre = int(x + width / 2), int(y + height * 0.6)
    cv2.ellipse(head, centre, (int(width * 0.65), int(height * 0.8)), 0, 0, 360, (1,), -1)
    darker = encode(person * (1 - 0.65 * cv2.GaussianBlur(head, (0, 0), 3)[..., None]) + room)
    added = []
    for corrector in correctors:
        result = still(corrector, darker)
        to_room = (lab(decode(result)) - lab(decode(darker)))[alpha[..., 0] < 0.01, 0].mean()
        added.append(max(lightness(result) - lightness(darker) - max(to_room, 0), 0))
    scores["dark skin"].append(added)


def score_people(photos: list[Array], scores: Scores) -> None:
    correctors = [neutral(faces=True), neutral(faces=True, auto_tone=True)]
    bright = [photo for photo in photos if np.median(decode(photo) @ faces.LUMA) > 0.15]
    rooms = [photo for photo in bright if faces.find_face(photo) is None]
    for cutout, room in zip(faces.pictures_in("cutouts"), rooms, strict=False):
        score_person(faces.enlarged(cutout), room, correctors, scores)


def score_webcams(scores: Scores) -> None:
    blown = []
    black = []
    white = []
    for clip in sorted((DATA / "video/webcams").iterdir()):
        frames = frames_of(clip, 24, width=640)
        levels = [played(frames, 6, faces=True, auto_tone=is_on)[-1].max(axis=2) for is_on in (False, True)]
        black.append([np.percentile(level, 1) for level in levels])
        white.append([np.percentile(level, 95) for level in levels])
        face = faces.find_face(frames[-1])
        if face is not None:
            mask = faces.cheeks_and_nose(frames[-1].shape, face)
            blown.append([np.mean((level[mask] > 245) & (levels[0][mask] <= 245)) for level in levels])
    scores["blown"].append(np.max(blown, axis=0))
    scores["black"].append(np.max(black, axis=0))
    scores["white"].append(np.min(white, axis=0))


def in_dim_light(frame: Array, random: np.random.Generator) -> Array:
    """Returns what a small sensor gives: shot and read noise, blurred a little by demosaicing, and JPEG."""
    light = decode(frame).astype(np.float32) * 2**-CLIP_STOPS
    noise = cv2.GaussianBlur(random.standard_normal(frame.shape, np.float32), (0, 0), 0.6) * 2
    noisy = encode(light + noise * np.sqrt(3e-4 * light + 4e-6))
    _, jpeg = cv2.imencode(".jpg", noisy, [cv2.IMWRITE_JPEG_QUALITY, 90])
    return cv2.imdecode(jpeg, cv2.IMREAD_COLOR)


def through_hqdn3d(frames: list[Array], strength: int) -> list[Array]:
    height, width, _ = frames[0].shape
    raw = "-f", "rawvideo", "-pix_fmt", "rgb24"
    filters = f"format=yuvj444p,hqdn3d={strength}"
    data = ffmpeg(*raw, "-s", f"{width}x{height}", "-i", "-", "-vf", filters, *raw, "-", input=b"".join(frames))
    return list(np.frombuffer(data, np.uint8).reshape(-1, height, width, 3))


def score_clip(clip: Path, scores: Scores) -> None:
    random = np.random.default_rng(0)
    clean = frames_of(clip, 75)
    dim = [in_dim_light(frame, random) for frame in clean]

    height, width, _ = clean[0].shape
    ranges = []
    for is_on in False, True:
        walls = [frame[: height // 5, : width // 6] for frame in played(dim, auto_tone=is_on)[30:]]
        ranges.append(float(np.ptp([lab(decode(wall).mean(axis=(0, 1)))[0] for wall in walls])))
    scores["pumping"].append(ranges)

    truth = played([encode(decode(frame) * 2**-CLIP_STOPS) for frame in clean], exposure=CLIP_STOPS)
    numbers = range(SETTLING_FRAMES, len(truth))
    steps = [cv2.absdiff(truth[number], truth[number - 3]).max(axis=2) for number in numbers]
    is_moving = np.array([cv2.dilate(step, np.ones((5, 5))) > 20 for step in steps])

    def psnr(frames: list[Array], **options: Any) -> Array:
        results = played(frames, exposure=CLIP_STOPS, **options)
        errors = np.array([cv2.absdiff(results[number], truth[number]) for number in numbers], np.float32)
        squares = np.einsum("nyxc,nyxc->nyx", errors, errors)
        return -10 * np.log10([squares[~is_moving].mean(), squares[is_moving].mean()])

    plain = psnr(dim)
    peer = np.max([psnr(through_hqdn3d(dim, strength)) for strength in (4, 8, 14)], axis=0) - plain
    ours = psnr(dim, denoise="auto") - plain
    scores["still"].append([peer[0], ours[0]])
    scores["moving"].append([peer[1], ours[1]])


def main() -> None:
    parser_for(__spec__, __doc__).parse_args()
    os.environ.setdefault("RTCOLOR_FACE_MODEL", str(faces.MODEL))
    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_ERROR)
    photos = faces.pictures_in("berkeley")[::3]

    scores: Scores = defaultdict(list)
    score_photos(photos, scores)
    score_people(photos, scores)
    score_webcams(scores)
    for clip in sorted((DATA / "video").glob("signing-*"))[:2]:
        score_clip(clip, scores)

    print(f"{'':10} without   with")
    for name, values in scores.items():
        without, with_it = np.mean(values, axis=0)
        print(f"{name:10} {without:7.2f} {with_it:6.2f}")


if __name__ == "__main__":
    main()
