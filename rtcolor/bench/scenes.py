"""Scenes whose light is known, and how well each estimator finds it."""

import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from tokenize import TokenError

import numpy as np

from rtcolor import limits
from rtcolor.calibration.model import Calibration
from rtcolor.color import Floats, Pixels
from rtcolor.color.white import degrees_between, rgb_of
from rtcolor.corrector import Corrector
from rtcolor.errors import InputError
from rtcolor.files.text import unreadable
from rtcolor.settings import choices


@dataclass(frozen=True)
class Scenes:
    images: Pixels
    """N×H×W×3 RGB."""
    illuminants: Floats
    """N×3: a neutral surface in each, in linear RGB."""

    def __iter__(self) -> Iterator[tuple[Pixels, Floats]]:
        return zip(self.images, self.illuminants, strict=True)


def read_scenes(path: Path) -> Scenes:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.SCENES_BYTES:
                raise ValueError(f"it unpacks to more than the limit of {limits.SCENES_BYTES // 2**30} GiB")
        with np.load(path) as arrays:
            # `roots` are the square roots of linear light, in 8 bits.
            images = np.square(arrays["roots"] / np.float32(255)) * 0.9 if "roots" in arrays else arrays["images"]
            illuminants = arrays["illuminant"].astype(float)
    except OSError as error:
        raise unreadable(path, error) from None
    except (
        KeyError,
        ValueError,
        EOFError,
        MemoryError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
        TokenError,
    ) as error:
        raise InputError(f"{path}: not an .npz file of `images` and `illuminant` ({error})") from None
    if images.ndim != 4 or images.shape[3] != 3 or illuminants.shape != (len(images), 3) or not len(images):
        raise InputError(
            f"{path}: `images` must be N×H×W×3 and `illuminant` N×3, not {images.shape} and {illuminants.shape}"
        )
    if not (np.isfinite(illuminants) & (illuminants > 0)).all():
        raise InputError(f"{path}: every `illuminant` must be three positive numbers")
    return Scenes(images.astype(np.float32) if images.dtype.kind == "f" else images, illuminants)


def balance_errors(scenes: Scenes, calibration: Calibration) -> dict[str, Floats]:
    """For each estimator, the angle to each scene's true illuminant in degrees."""
    found: dict[str, list[Floats]] = {name: [] for name in choices("estimator")}
    for name in found:
        with Corrector(calibration, estimator=name, layout="rgb", model="linear") as corrector:
            for image in scenes.images:
                corrector.reset()
                corrector.process(image)
                found[name].append(rgb_of(corrector.light.white))
    return {name.replace("-", "_"): degrees_between(np.array(it), scenes.illuminants) for name, it in found.items()}


def angular_summary(degrees: Floats) -> dict[str, float]:
    worst = np.sort(degrees)[-max(len(degrees) // 4, 1) :]
    return {"mean": float(degrees.mean()), "median": float(np.median(degrees)), "worst_quarter": float(worst.mean())}
