"""Small made-up calibrations."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rtcolor import Calibration

MATRIX = [[1.7, -0.6, -0.1], [-0.2, 1.5, -0.3], [0.05, -0.55, 1.5]]


def calibration_data(
    encoding: object = "linear",
    black_level: object = 0.0,
    lights: Sequence[tuple[float, Sequence[float]]] | None = None,
) -> dict[str, Any]:
    lights = lights or [(2856, (1.2, 2.6)), (4500, (1.7, 1.8)), (6500, (2.1, 1.4))]
    return {
        "format": "rtcolor-calibration",
        "version": 1,
        "name": "test",
        "encoding": encoding,
        "black_level": black_level,
        "lights": [{"name": "", "kelvin": kelvin, "white": list(white), "linear": MATRIX} for kelvin, white in lights],
    }


def identity_file(folder: str | Path, encoding: object = "srgb") -> Path:
    """With `--white 1,1`, a calibration that changes nothing."""
    data = calibration_data(encoding, lights=[(6500, (1, 1))])
    data["lights"][0]["linear"] = np.eye(3).tolist()
    Calibration(data).save(Path(folder, "identity.json"))
    return Path(folder, "identity.json")
