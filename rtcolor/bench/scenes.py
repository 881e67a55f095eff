"""Scenes whose illuminant is known, and how well each estimator finds it."""

import zipfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from rtcolor import limits
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color import Floats, Pixels
from rtcolor.color.white import degrees_between, rgb_of
from rtcolor.corrector import Corrector
from rtcolor.errors import InputError
from rtcolor.files.text import unreadable
from rtcolor.settings import ESTIMATORS

_DAMAGED_FILE_ERRORS = (
    KeyError,
    ValueError,
    EOFError,
    MemoryError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
    TokenError,
)
"""All that zipfile and NumPy raise for a file that is not the .npz which is wanted."""


@dataclass(frozen=True)
class Scenes:
    """Pictures of one size, each with its true illuminant."""

    images: Pixels
    """The pictures, as N×H×W×3 RGB."""
    illuminants: Floats
    """The linear RGB of a neutral surface in each picture, as N×3."""

    def __iter__(self) -> Iterator[tuple[Pixels, Floats]]:
        return zip(self.images, self.illuminants, strict=True)


def read_scenes(path: Path) -> Scenes:
    """Reads and checks an .npz file that holds `images` (or `roots`) and `illuminant`."""
    try:
        images, illuminants = _load_arrays(path)
    except OSError as error:
        raise unreadable(path, error) from None
    except _DAMAGED_FILE_ERRORS as error:
        raise InputError(f"{path}: not an .npz file of `images` and `illuminant` ({error})") from None
    if images.ndim != 4 or images.shape[3] != 3 or illuminants.shape != (len(images), 3) or not len(images):
        raise InputError(
            f"{path}: `images` must be N×H×W×3 and `illuminant` N×3, not {images.shape} and {illuminants.shape}"
        )
    if not (np.isfinite(illuminants) & (illuminants > 0)).all():
        raise InputError(f"{path}: every `illuminant` must be three positive numbers")
    if images.dtype.kind == "f":
        images = images.astype(np.float32)
    return Scenes(images, illuminants)


def _load_arrays(path: Path) -> tuple[Pixels, Floats]:
    """The images and the illuminants of a file, not yet checked."""
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.SCENES_BYTES:
            raise ValueError(f"it unpacks to more than the limit of {limits.SCENES_BYTES // 2**30} GiB")
    with np.load(path) as arrays:
        # `roots` are the square roots of linear light, in 8 bits.
        images = np.square(arrays["roots"] / np.float32(255)) * 0.9 if "roots" in arrays else arrays["images"]
        return images, arrays["illuminant"].astype(float)


def balance_errors(scenes: Scenes, calibration: CalibrationModel, own: Mapping[str, Any] = {}) -> dict[str, Floats]:
    """For each built-in estimator and the user's `own`, the angle to each scene's true illuminant in degrees."""
    errors = {}
    built_in = {name.replace("-", "_"): name for name in ESTIMATORS}
    for name, estimator in {**built_in, **own}.items():
        estimates = []
        with Corrector(calibration, estimator=estimator, layout="rgb", model="linear") as corrector:
            for image in scenes.images:
                corrector.reset()
                corrector.process(image)
                estimates.append(rgb_of(corrector.light.white))
        errors[name] = degrees_between(np.array(estimates), scenes.illuminants)
    return errors


def angular_summary(degrees: Floats) -> dict[str, float]:
    """The usual statistics of angular errors: their mean, their median, and the mean of the worst quarter."""
    quarter = max(len(degrees) // 4, 1)
    worst = np.sort(degrees)[-quarter:]
    return {"mean": float(degrees.mean()), "median": float(np.median(degrees)), "worst_quarter": float(worst.mean())}
