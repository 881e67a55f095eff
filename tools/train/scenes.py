"""Pictures whose illuminant is known, made from the public data: relit, and taken by many sensors and webcams.

Nothing that tools/measure/balance.py scores is read: not Cube+, the Canon 5D or its sensitivities, Berkeley's
photographs, or callers 40 on. NOTICE credits all that is.
"""

import tomllib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import cv2
import numpy as np

from rtcolor.balance import SIDE
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color import Floats, Pixels, White
from rtcolor.color.correction import HIGHLIGHT_FULL
from rtcolor.color.transfer import decode, encode_srgb
from rtcolor.color.white import rgb_of, white_of
from rtcolor.fitting import read_reflectances, read_sensitivities
from rtcolor.fitting.fit.synthesis import calibration_from_sensitivities
from rtcolor.fitting.spectra import colorimetry
from tools.helpers.pictures import read_bgr

SCENE_CAMERAS = ("tau_canon_5dsr", "tau_nikon_d810", "tau_sony_imx135")
PHOTO_LABELS = Path(__file__).with_name("photos.toml")
CALLERS = 40
"""The number of callers, from the first, that may be trained on."""
SUBJECTS = {
    "scene": 0.513,
    "photo": 0.108,
    "sky": 0.045,
    "published": 0.1,
    "mood": 0.0045,
    "caller": 0.09,
    "portrait": 0.099,
    "collage": 0.0405,
}
"""The share of the examples that show each kind of subject."""
ROUTES = {"raw": 0.47, "webcam": 0.33, "video": 0.2}
"""The share of the examples that come from a raw sensor, from a locked webcam, and as a finished picture."""
PHOTO_ROUTES = {"raw": 0.3, "webcam": 0.25, "video": 0.45}
"""The same shares for photographs, which are what `video` is most often given."""
LOG_GAINS_PER_MIRED = np.array([0.0037, 0, -0.0055])
"""How a warmer illuminant changes R, G and B in linear sRGB."""
LUMA = np.array([0.2126, 0.7152, 0.0722], np.float32)
_STEPS = np.linspace(0, 1, 4096)
_TO_LINEAR = decode(np.arange(256) / 255, "srgb").astype(np.float32)

Item = TypeVar("Item")


class Example(NamedTuple):
    """A sample of a picture, with the name of the calibration that suits it and its true white."""

    sample: Floats
    calibration: str
    white: White
    has_cast: bool
    route: str
    subject: str


class Subject(NamedTuple):
    """What is in front of the camera."""

    colours: Floats
    """The picture, as SIDE×SIDE balanced linear sRGB."""
    mired: float | None = None
    off_curve: Floats | None = None
    """The real illuminant, if it is known: its place on the curve, and its ratio to the white there."""
    sensor: str | None = None
    finished: bool = False


def photos_by_label(folder: Path) -> dict[str, list[Path]]:
    """The paths of the open photographs, under their labels in `PHOTO_LABELS` or else under "neutral"."""
    paths = {}
    for label, sets in tomllib.loads(PHOTO_LABELS.read_text()).items():
        paths[label] = [folder / f"{name}_{number:03}.jpg" for name, numbers in sets.items() for number in numbers]
    paths["neutral"] = sorted(set(folder.iterdir()).difference(*paths.values()))
    return paths


class ExampleMaker:
    """Makes a random training example from each seed."""

    def __init__(self, data: Path, part: slice = slice(None)) -> None:
        """`part` picks from every five scenes, photographs and callers, so that some can be kept for validation."""
        self.calibrations = {name: CalibrationModel.load(data / f"calibrations/{name}.json") for name in SCENE_CAMERAS}
        tunings = [path for path in sorted((data / "pi-tunings").iterdir()) if "noir" not in path.name]
        self.calibrations |= {path.name: CalibrationModel.load(path) for path in tunings}
        for path in sorted((data / "sensitivities").iterdir()):
            if path.stem != "canon_5d":
                self.calibrations[path.name] = calibration_from_sensitivities(read_sensitivities(path), path.stem)
        self.sensors = list(self.calibrations)
        self.calibrations |= {name: CalibrationModel.load(name) for name in ("webcam", "video")}

        def chosen(items: list[Item], block: int = 1) -> list[Item]:
            return [item for at, item in enumerate(items) if at // block % 5 in range(5)[part]]

        def read_pictures(paths: list[Path]) -> list[Floats]:
            return [_TO_LINEAR[read_bgr(path)[..., ::-1]] for path in chosen(paths)]

        self.scenes: list[tuple[str, Pixels, Floats]] = []
        for name in SCENE_CAMERAS:
            with np.load(data / f"scenes/{name}.npz") as arrays:
                pairs = zip(arrays["roots"], arrays["illuminant"], strict=True)
                self.scenes += chosen([(name, roots, illuminant) for roots, illuminant in pairs], block=100)
        photos = photos_by_label(data / "photos/open")
        self.photos = read_pictures(photos["neutral"])
        self.skies = read_pictures(photos["sky"])
        self.moods = read_pictures(photos["mood"])
        self.callers = read_pictures(sorted((data / "photos/callers").iterdir())[:CALLERS])
        self.skins = list(colorimetry.true_srgb(read_reflectances(data / "reflectances/skin_100.csv").values))
        surfaces = np.vstack([colorimetry.training_reflectances(), *[colorimetry.classic_reflectances()] * 8])
        self.surfaces = colorimetry.true_srgb(surfaces).astype(np.float32)

    def example(self, seed: int) -> Example:
        self.random = np.random.default_rng(seed)
        kind = self._pick_by_share(SUBJECTS)
        route, has_cast = self._route_and_cast(kind)
        subject = self._subject(kind)
        if self._is_tinted_directly(subject, route, has_cast):
            picture, card = self._tinted(subject.colours, has_cast)
        else:
            sensor = self._sensor_for(subject)
            picture, card = self._through_sensor(subject, self.calibrations[sensor])
            if route == "raw":
                return Example(self._as_sample(self._exposed_raw(picture)), sensor, white_of(card), True, route, kind)
            picture, card = self._through_webcam(picture, card, self.calibrations[sensor], route, has_cast)
        return Example(self._as_sample(picture), route, white_of(np.maximum(card, 1e-3)), has_cast, route, kind)

    def _route_and_cast(self, kind: str) -> tuple[str, bool]:
        """The route by which a subject is seen, and whether it has a cast."""
        if kind in ("mood", "published"):
            return "video", False
        route = self._pick_by_share(PHOTO_ROUTES if kind in ("photo", "sky") else ROUTES)
        if route != "video":
            return route, True
        cast_share = 0.3 if kind == "sky" else 0.5
        return route, self.random.random() < cast_share

    def _subject(self, kind: str) -> Subject:
        makers = {
            "scene": self._scene,
            "photo": self._photo,
            "sky": self._sky,
            "published": self._published,
            "mood": self._mood,
            "caller": self._caller,
            "portrait": self._portrait,
            "collage": self._collage,
        }
        subject = makers[kind]()
        fringed_share = 0.8 if kind == "collage" else 0.3
        if self.random.random() < fringed_share:
            subject = subject._replace(colours=self._fringed(subject.colours))
        if kind == "scene" and self.random.random() < 0.25:
            subject = subject._replace(colours=self._with_second_light(subject))
        return subject

    def _is_tinted_directly(self, subject: Subject, route: str, has_cast: bool) -> bool:
        """Whether a finished picture gets its cast by gains in its own RGB, without passing through a sensor."""
        if not subject.finished or route == "raw":
            return False
        return not has_cast or self.random.random() < 0.6

    def _sensor_for(self, subject: Subject) -> str:
        if subject.sensor and self.random.random() < 0.5:
            return subject.sensor
        return self._pick(self.sensors)

    def _pick_by_share(self, shares: dict[str, float]) -> str:
        return str(self.random.choice(list(shares), p=list(shares.values())))

    def _pick(self, items: Sequence[Item]) -> Item:
        return items[int(self.random.integers(len(items)))]

    def _crop(self, picture: Floats, least: float, most: float = 1.25) -> Pixels:
        """A random part of the picture, between these shares of its sides, as SIDE×SIDE."""
        random = self.random
        height, width = picture.shape[:2]
        shares = np.minimum(random.uniform(least, most) * random.uniform(0.85, 1.15, 2), 1)
        rows, columns = np.maximum(shares * (height, width), 8).astype(int)
        top = random.integers(height - rows + 1)
        left = random.integers(width - columns + 1)
        method = self._pick([cv2.INTER_NEAREST, cv2.INTER_LINEAR, cv2.INTER_AREA])
        return cv2.resize(picture[top : top + rows, left : left + columns], (SIDE, SIDE), interpolation=method)

    # Subjects

    def _scene(self) -> Subject:
        name, roots, illuminant = self._pick(self.scenes)
        light, correction = self.calibrations[name].solve(white_of(illuminant), "linear")
        raw = np.square(roots * np.float32(1 / 255))
        # Blown pixels stay as the sensor gave them: made white, they would give the illuminant away.
        balanced = self._crop(raw * np.float32(1 / rgb_of(light.white)), 0.6, most=1.6)
        colours = balanced @ correction.ccm.T.astype(np.float32)
        if self.random.random() < 0.1:  # paper, a shirt or a wall
            white = np.percentile(colours[..., 1], 97) * self.random.uniform(0.6, 1.8) * self.random.normal(1, 0.02, 3)
            colours = self._pasted(colours, white * self._shading(0.1), self._blob(self.random.uniform(0, SIDE, 2)))
        off_curve = rgb_of(light.white) / rgb_of(self.calibrations[name].curve.white_at(light.kelvin))
        return Subject(colours, 1e6 / light.kelvin, off_curve, name)

    def _photo(self) -> Subject:
        return Subject(self._graded(self._crop(self._pick(self.photos), 0.3)), finished=True)

    def _published(self) -> Subject:
        """A picture to be left alone, though it may hold nothing white: a close view, in other hues, as film gives."""
        random = self.random
        if random.random() < 0.35:  # noqa: SIM108
            colours = self._sky().colours
        else:
            colours = self._crop(self._pick(self.photos), 0.15, most=0.9)
        recolouring = self._saturating(random.uniform(0.9, 1.5)) + self._mixing(0.12)
        colours = np.maximum(colours @ recolouring.T.astype(np.float32), 0)
        tint = np.exp(LOG_GAINS_PER_MIRED * random.normal(0, 14)) * self._tint(0.05)
        return Subject(colours * tint.astype(np.float32), finished=True)

    def _mood(self) -> Subject:
        return Subject(self._graded(self._crop(self._pick(self.moods), 0.4)), finished=True)

    def _sky(self) -> Subject:
        """Sky or water in another blue, often with a part of another photograph below it or before it."""
        random = self.random
        colours = self._in_another_blue(self._crop(self._pick(self.skies), 0.2, most=1.1))
        if random.random() < 0.6:
            other = self._crop(self._pick(self.photos), 0.2, most=0.7)
            other = other * np.float32(random.uniform(0.3, 1))
            if random.random() < 0.5:
                cover = self._blob((random.uniform(0, SIDE), SIDE), (random.uniform(10, 70), 3 * SIDE), 90)
            else:
                cover = self._blob(random.uniform(16, 48, 2), random.uniform(6, 40, 2))
            colours = self._pasted(colours, other, cover)
        return Subject(self._graded(colours), finished=True)

    def _in_another_blue(self, colours: Floats) -> Floats:
        """Changes the hue, depth and brightness of what is blue, and leaves clouds and all else alone."""
        random = self.random
        blueness = np.log((colours[..., 2:] + 1e-3) / (colours[..., :1] + 1e-3)).clip(0, 1.2)
        log_gains = random.normal(0, (0.25, 0.1, 0)) + random.uniform(-0.6, 0.1)
        changed: Floats = colours * np.exp(blueness * log_gains.astype(np.float32))
        return changed

    def _graded(self, colours: Floats) -> Floats:
        """Another photographer's taste: saturation, contrast, and a white that is only nearly neutral."""
        random = self.random
        saturated = np.maximum(colours @ self._saturating(random.uniform(0.75, 1.25)).T.astype(np.float32), 0)
        tint = np.exp(LOG_GAINS_PER_MIRED * random.normal(0, 5)) * self._tint(0.015)
        graded: Floats = saturated ** np.float32(random.uniform(0.85, 1.2)) * tint.astype(np.float32)
        return graded

    def _caller(self) -> Subject:
        return Subject(self._crop(self._person(zoom=self.random.random() < 0.5), 0.8), finished=True)

    def _portrait(self) -> Subject:
        """A caller's head and shoulders before another background."""
        behind = self._scene() if self.random.random() < 0.7 else self._photo()
        colours: Pixels = cv2.GaussianBlur(behind.colours, (0, 0), self.random.uniform(0.1, 2))
        person = self._crop(self._person(zoom=True), 0.9)
        person *= colours.mean() / person.mean() * np.exp(self.random.normal(0, 0.5))
        outline = self._blob(self.random.normal((32, 38), 4), self.random.uniform((22, 44), (56, 80)), 0)
        return behind._replace(colours=self._pasted(colours, person, outline))

    def _collage(self) -> Subject:
        """Charts, posters and screens: flat or shaded patches of measured surfaces, with no highlights."""
        patches = self.random.choice(self.surfaces, self.random.integers(3, 13, size=2))
        patches = patches @ self._saturating(self.random.uniform(0.3, 1.2)).T.astype(np.float32)
        large = cv2.resize(patches, (4 * SIDE, 4 * SIDE), interpolation=cv2.INTER_NEAREST)
        colours = cv2.resize(large, (SIDE, SIDE), interpolation=self._pick([cv2.INTER_NEAREST, cv2.INTER_AREA]))
        return Subject(colours * self._shading(self._pick([0, 0.1, 0.3])))

    def _person(self, zoom: bool) -> Floats:
        """A caller, often with the skin of another of the hundred people whom NIST measured."""
        random = self.random
        picture = self._pick(self.callers)
        if zoom:
            half = int(picture.shape[1] * random.uniform(0.14, 0.3))
            picture = picture[:, picture.shape[1] // 2 - half :][:, : 2 * half]
        if random.random() < 0.3:
            return picture
        red, green, blue = np.log(picture + 1e-3).transpose(2, 0, 1)
        across = np.linspace(-1, 1, picture.shape[1]) * picture.shape[1] / len(picture)
        skin = np.exp(-(((red - green - 0.55) / 0.35) ** 4) - ((green - blue - 0.2) / 0.4) ** 4 - (across / 0.6) ** 4)
        skin = (skin * (green > -4.5)).astype(np.float32)[..., None]
        own = (picture * skin).sum(axis=(0, 1)) + 1e-6
        wanted = self._pick(self.skins) ** random.uniform(0.9, 1.4)  # cameras add contrast
        change = wanted / (wanted @ LUMA) / (own / (own @ LUMA)) * min((wanted @ LUMA) / 0.25, 1.1)
        changed: Floats = picture * np.exp(skin * np.log(change).astype(np.float32))
        return changed

    def _with_second_light(self, subject: Subject) -> Floats:
        """A window in a lamplit room, or a lamp by day: bright, small, and not what the picture is balanced for."""
        random = self.random
        is_warm = subject.mired is None or subject.mired > 240
        cooler_share = 0.9 if is_warm else 0.5
        mireds = random.uniform(60, 240)
        if random.random() < cooler_share:
            mireds = -mireds
        tint = np.exp(LOG_GAINS_PER_MIRED * mireds) * self._tint(0.04)
        cover = self._blob(random.uniform(0, SIDE, 2), random.uniform(3, 26, 2))
        if random.random() < 0.5:  # through blinds or leaves
            cover = self._blob(random.uniform(0, SIDE, 2)) * (random.random((SIDE, SIDE, 1)) < random.uniform(0.1, 0.4))
        level = np.percentile(subject.colours[..., 1], 97) * random.uniform(0.7, 3)
        lit = subject.colours * random.uniform(1.5, 4) if random.random() < 0.4 else level * self._shading(0.3)
        return self._pasted(subject.colours, lit * tint / (tint @ LUMA), cover)

    def _fringed(self, colours: Floats) -> Pixels:
        """False colour on edges, as demosaicing, a lens and subsampled chroma leave it."""
        random = self.random
        if random.random() < 0.35:
            luma = np.maximum(colours @ LUMA, 1e-5)[..., None]
            return cv2.GaussianBlur(colours / luma, (3, 3), random.uniform(0.3, 0.6)) * luma
        if random.random() < 0.55:  # a row of cells sampled along an edge takes red or blue from across it
            colours = colours.copy()
            for row in random.choice(SIDE - 1, random.integers(2, 16)):
                own, other = random.permutation([row, row + 1])
                shares = np.array([0.5, 0.125, 0], np.float32)[:: random.choice([1, -1])]
                colours[own] += (colours[other] - colours[own]) * shares
            return colours
        shifts = random.normal(0, random.uniform(0.01, 0.1), (3, 2))
        centres = (SIDE - 1) / 2 + shifts
        return np.dstack([cv2.getRectSubPix(colours[..., at].copy(), (SIDE, SIDE), centres[at]) for at in range(3)])

    def _blob(
        self, centre: Iterable[float], sides: Iterable[float] | None = None, angle: float | None = None
    ) -> Pixels:
        """A mask in the shape of a soft ellipse."""
        sides = self.random.uniform(4, SIDE / 2, 2) if sides is None else sides
        box = tuple(centre), tuple(sides), self.random.uniform(0, 90) if angle is None else angle
        return cv2.GaussianBlur(cv2.ellipse(np.zeros((SIDE, SIDE), np.float32), box, 1, -1), (3, 3), 0.5)[..., None]

    def _shading(self, depth: float) -> Floats:
        """A smooth random field of gains."""
        field = cv2.resize(self.random.standard_normal((6, 6), np.float32), (SIDE, SIDE), interpolation=cv2.INTER_CUBIC)
        gains: Floats = np.exp(depth * field)[..., None]
        return gains

    @staticmethod
    def _pasted(behind: Floats, before: Floats, cover: Floats) -> Floats:
        return (behind + cover * (before - behind)).astype(np.float32)

    # Cameras

    def _through_sensor(self, subject: Subject, calibration: CalibrationModel) -> tuple[Floats, Floats]:
        """Linear camera RGB, and that of a grey card."""
        random = self.random
        if subject.mired and random.random() < 0.55:
            assert subject.off_curve is not None
            mired = subject.mired + random.normal(0, 12)
            off_curve: Floats = subject.off_curve * self._tint(0.012)
        else:
            mired = random.uniform(110, 450) if random.random() < 0.8 else random.normal(190, 35)
            off_curve = self._tint(0.025)
            is_fluorescent = random.random() < 0.25
            greenness = random.exponential(0.07)
            off_curve = off_curve * self._tint(0, greenness if is_fluorescent else 0.0)
        white = calibration.curve.white_at(1e6 / max(mired, 40))
        card = rgb_of(white) * off_curve
        # No calibration is exact, and a finished picture is more saturated than its scene was.
        saturation = random.uniform(0.7, 1) if subject.finished else random.normal(1, 0.06)
        matrix = np.linalg.inv(calibration.at(white, "linear").ccm) @ self._saturating(saturation)
        matrix = matrix + self._mixing(0.015)
        return np.maximum(subject.colours @ (matrix.T * card).astype(np.float32), 0), card

    def _tint(self, spread: float, green: float = 0.0) -> Floats:
        """Random gains for red and blue, both lowered by `green` in log units."""
        gains: Floats = np.exp(self.random.normal(0, spread, 3) * (1, 0, 1) - np.array([green, 0, green]))
        return gains

    def _mixing(self, spread: float) -> Floats:
        """A random change to a CCM that leaves greys alone."""
        change = self.random.normal(0, spread, (3, 3))
        mixing: Floats = change - change.mean(axis=1, keepdims=True)
        return mixing

    @staticmethod
    def _saturating(amount: float) -> Floats:
        return amount * np.eye(3) + (1 - amount) * LUMA

    def _exposed_raw(self, picture: Floats) -> Floats:
        random = self.random
        peak = picture.max() if random.random() < 0.6 else np.percentile(picture[..., 1], 97)
        picture = picture * np.float32(random.uniform(0.5, 1.05) / max(peak, 1e-6))
        if random.random() < 0.2:  # a masked chart, or a black level that is a little off
            picture = picture * (1 - self._blob(random.uniform(0, SIDE, 2), random.uniform(4, 20, 2)).round())
        return self._noisy(picture + np.float32(random.normal(0, 0.004) * picture.mean()))

    def _noisy(self, picture: Floats) -> Floats:
        if self.random.random() < 0.6:
            return picture
        level = picture.mean()
        deviation = np.sqrt(np.abs(picture) * level + 0.1 * level**2) * np.exp(self.random.uniform(-6, -2.6))
        noisy: Floats = picture + self.random.standard_normal(picture.shape, np.float32) * deviation.astype(np.float32)
        return noisy

    def _through_webcam(
        self, picture: Floats, card: Floats, calibration: CalibrationModel, route: str, has_cast: bool
    ) -> tuple[Floats, Floats]:
        """Gains, exposure, clipping, a CCM, saturation, contrast and 8 bits; then back to linear light."""
        random = self.random
        spread_mireds = 25 if route == "webcam" else 40
        locked = calibration.curve.white_at(1e6 / max(random.normal(217, spread_mireds), 100))
        gains = 1 / rgb_of(locked) if has_cast else 1 / card
        picture = self._noisy(picture * gains.astype(np.float32))
        card = card * gains
        mean = (picture @ LUMA).mean()
        highlights: Any = np.percentile(picture, 98)
        exposure = min(0.2 / max(mean, 1e-6), 1.6 / max(highlights, 1e-6))
        matrix = self._saturating(random.uniform(0.9, 1.3)) @ calibration.at(locked, "linear").ccm
        code = encode_srgb(_STEPS)
        contrasty = code + random.uniform(0, 0.45) * code * (1 - code) * (2 * code - 1)
        tone_curve = _TO_LINEAR[np.rint(255 * contrasty).astype(int)]

        def develop(light: Floats) -> Floats:
            mixed = np.minimum(light, 1) @ matrix.T.astype(np.float32)
            developed: Floats = tone_curve[(np.clip(mixed, 0, 1) * 4095 + 0.5).astype(np.intp)]
            return developed

        return develop(picture * np.float32(exposure * random.uniform(0.55, 1.3))), develop(0.18 * card / (card @ LUMA))

    def _tinted(self, colours: Floats, has_cast: bool) -> tuple[Floats, Floats]:
        """A finished picture, under gains in its own RGB."""
        random = self.random
        mireds = random.uniform(-100, 170) if has_cast else 0
        gains = np.exp(LOG_GAINS_PER_MIRED * mireds) * self._tint(0.05 if has_cast else 0.0)
        highlights: Any = np.percentile(colours, 99.5)
        exposure = random.uniform(0.6, 1.1) / max(highlights, 1)
        return self._noisy(colours * (gains * exposure).astype(np.float32)), gains

    @staticmethod
    def _as_sample(picture: Floats) -> Floats:
        sample = np.empty((SIDE, SIDE, 4), np.float32)
        sample[..., :3] = np.clip(picture, 0, 1)
        sample[..., 3] = np.maximum(np.maximum(picture[..., 0], picture[..., 1]), picture[..., 2]) > HIGHLIGHT_FULL
        return sample
