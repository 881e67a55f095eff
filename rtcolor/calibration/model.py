"""`CalibrationModel`: a camera's curve, and the correction for any light on or near it."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import msgspec
import numpy as np

from rtcolor.calibration import libcamera_yaml, raspberry_pi, schema
from rtcolor.calibration.curve import Curve
from rtcolor.calibration.lens_shading import LensShading
from rtcolor.calibration.light import Light
from rtcolor.color import Floats, White
from rtcolor.color.correction import MODELS, Correction, Model
from rtcolor.color.terms import linear_as_nsrm
from rtcolor.color.transfer import Encoding, ToneCurve
from rtcolor.errors import InputError, naming, require_choice
from rtcolor.files.json_text import parse_json
from rtcolor.files.output import write_file
from rtcolor.files.shipped import shipped_folder
from rtcolor.files.text import read_text

_HEADINGS = ("light", "source", "kelvin", "G/R", "G/B", "linear ΔE00", "NSRM ΔE00")


class CalibrationModel:
    """What is known about a camera: how its samples are encoded, and its white and CCM under several illuminants."""

    def __init__(self, data: dict[str, Any]) -> None:
        """Checks and takes `data`, which is the content of a calibration file."""
        document, self._data = schema.validate(data)
        self.name = document.name
        self.encoding = document.encoding
        self.transfer: Encoding = ToneCurve(document.tone_curve) if document.tone_curve else document.encoding
        """The whole transfer function: the tone curve if there is one, else the encoding."""
        self.black_level = document.black_level
        self.lens_shading = LensShading(document.lens_shading) if document.lens_shading else None
        self.lights = document.lights
        self.light_prior = document.light_prior
        self.estimate_trim = document.estimate_trim or (1.0, 1.0)
        """The factors on the vote's estimate that make it the white of a match."""
        self.has_curve = self._data.get("has_curve") is not False
        """False for a tuning file that gives no whites. Its one light is then a placeholder."""
        self.camera_controls = document.camera_controls or {}
        self.made_from = document.made_from or {}
        self.curve = Curve([light.kelvin for light in self.lights], [light.white for light in self.lights])
        self._ccms = _flattened_ccms(self.lights)

    @property
    def measured_lights(self) -> list[schema.CalibratedLight]:
        return [light for light in self.lights if light.source == "measured"]

    @classmethod
    def of(cls, **fields: Any) -> Self:
        """Makes a calibration from the fields of a `schema.Document`, and checks them as a file's would be."""
        if isinstance(fields["encoding"], ToneCurve):
            fields["tone_curve"] = fields["encoding"].points
            fields["encoding"] = "srgb"
        document = schema.Document(format="rtcolor-calibration", version=schema.version_for(fields), **fields)
        return cls(_as_json_data(document))

    @classmethod
    def load(cls, name_or_path: str | os.PathLike[str]) -> Self:
        """Reads a shipped calibration, a calibration file, a libcamera tuning, or a Raspberry Pi sensor's by name."""
        path = find_calibration(name_or_path)
        if path.suffix.lower() == ".cube":
            raise InputError(f"{path}: a .cube file is a look, and no calibration; give it with --lut")
        text = read_text(path)
        with naming(path):
            if raspberry_pi.is_tuning(text):
                return cls(raspberry_pi.tuning_as_calibration(text, path.stem))
            if libcamera_yaml.is_tuning(text):
                return cls(libcamera_yaml.tuning_as_calibration(text, path.stem))
            return cls(parse_json(text))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes every key that was loaded, known or not. A failure leaves an existing file as it was."""
        write_file(Path(path), self.as_text())

    def as_text(self) -> str:
        """The text that `save` writes."""
        return schema.to_text(self._data)

    def with_black_level(self, black_level: float) -> Self:
        """A copy with another black level."""
        return type(self)(self._data | {"black_level": black_level})

    def with_lens_shading(self, tables: Sequence[schema.ShadingTable], name: str) -> Self:
        """A copy with these lens shading tables and this name."""
        return type(self)(schema.moved_on(self._data, 2) | {"name": name, "lens_shading": _as_json_data(tables)})

    def table(self) -> list[tuple[str, ...]]:
        """A table for people: a row of headings, then a row for each light."""
        return [_HEADINGS, *(light.as_row() for light in self.lights)]

    def solve(self, white: White, model: Model = "nsrm") -> tuple[Light, Correction]:
        """Finds where `white` lies on the curve, and the correction for it: its gains, and the CCM there."""
        require_choice("model", model, MODELS)
        place = self.curve.locate(white)
        ccm = np.dot(place.weights, self._ccms[model]).reshape(3, -1)
        return Light(white, place.kelvin, place.tint), Correction(self.transfer, self.black_level, white, ccm)

    def at(self, light: Light | White, model: Model = "nsrm") -> Correction:
        """The correction for an illuminant."""
        white = light.white if isinstance(light, Light) else light
        _, correction = self.solve(white, model)
        return correction

    def __repr__(self) -> str:
        return f"<Calibration {self.name!r}, {self.lights[0].kelvin:g} to {self.lights[-1].kelvin:g} K>"


def _flattened_ccms(lights: Sequence[schema.CalibratedLight]) -> dict[Model, Floats]:
    """For each model, an array with each light's CCM as one row, so that one product interpolates them."""
    linear = np.array([light.linear for light in lights])
    if any(light.nsrm for light in lights):
        nsrm = np.array([light.nsrm or linear_as_nsrm(np.array(light.linear)) for light in lights])
    else:
        nsrm = linear  # the faster linear kernel gives the same picture
    return {"linear": linear.reshape(len(lights), -1), "nsrm": nsrm.reshape(len(lights), -1)}


def _as_json_data(value: object) -> Any:
    """Turns structs, tuples and NumPy's numbers into what reading them from JSON would give."""
    return json.loads(json.dumps(msgspec.to_builtins(value, enc_hook=np.generic.item)))


def shipped_names() -> list[str]:
    """The names of the calibrations that come with rtcolor."""
    return sorted(file.stem for file in shipped_folder("calibrations").glob("*.json"))


def find_calibration(name_or_path: str | os.PathLike[str]) -> Path:
    """Finds the file that a name or a path means.

    A shipped name wins over a file of that name; write `./webcam` for the file.
    """
    if not isinstance(name_or_path, str | os.PathLike):
        raise InputError(f"a calibration is a name, a path or a Calibration, not {type(name_or_path).__name__}")
    path = Path(name_or_path)
    is_bare_name = name_or_path == path.name and not path.suffix
    if not is_bare_name:
        return path
    name = path.name.lower()
    if name in shipped_names():
        return shipped_folder("calibrations") / f"{name}.json"
    # Path.is_file would raise an error for a name that is too long.
    if os.path.isfile(path):  # noqa: PTH113
        return path
    if tuning := raspberry_pi.installed_tuning(name[:100]):
        return tuning
    raise InputError(
        f"no calibration named {name_or_path!r}: give a file, one of {', '.join(shipped_names())}, "
        "or a Raspberry Pi sensor whose tuning libcamera has installed"
    )
