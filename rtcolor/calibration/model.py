"""`Calibration`: a camera's curve, and the correction for any light on or near it."""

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
from rtcolor.color import White
from rtcolor.color.correction import MODELS, Correction, Model
from rtcolor.color.terms import linear_as_nsrm
from rtcolor.color.transfer import Encoding, ToneCurve
from rtcolor.errors import InputError, naming, require_choice
from rtcolor.files.json_text import parse_json
from rtcolor.files.output import write_file
from rtcolor.files.shipped import shipped_folder
from rtcolor.files.text import read_text

_HEADINGS = ("light", "source", "kelvin", "G/R", "G/B", "linear ΔE00", "NSRM ΔE00")


class Calibration:
    """Get one from `Calibration.load`, or make one with `rtcolor calibrate`."""

    def __init__(self, data: dict[str, Any]) -> None:
        """`data` is the content of a calibration file."""
        document, self._data = schema.validate(data)
        self.name = document.name
        self.encoding = document.encoding
        self.transfer: Encoding = ToneCurve(document.tone_curve) if document.tone_curve else document.encoding
        self.black_level = document.black_level
        self.lens_shading = LensShading(document.lens_shading) if document.lens_shading else None
        self.lights = document.lights
        self.light_prior = document.light_prior
        self.has_curve = self._data.get("has_curve") is not False
        self.camera_controls = document.camera_controls or {}
        self.made_from = document.made_from or {}
        self.curve = Curve([light.kelvin for light in self.lights], [light.white for light in self.lights])

        linear = np.array([light.linear for light in self.lights])
        nsrm = [light.nsrm or linear_as_nsrm(np.array(light.linear)) for light in self.lights]
        # With no NSRM anywhere, the faster linear kernel gives the same picture.
        any_nsrm = any(light.nsrm for light in self.lights)
        stacks = {"linear": linear, "nsrm": np.array(nsrm) if any_nsrm else linear}
        self._ccms = {model: stack.reshape(len(stack), -1) for model, stack in stacks.items()}

    @classmethod
    def of(cls, **fields: Any) -> Self:
        """From the fields of a `schema.Document`, checked as a file's would be."""
        if isinstance(fields["encoding"], ToneCurve):
            fields |= {"encoding": "srgb", "tone_curve": fields["encoding"].points}
        version: Any = schema.version_for(fields)
        return cls(_as_data(schema.Document(format="rtcolor-calibration", version=version, **fields)))

    @classmethod
    def load(cls, name_or_path: str | os.PathLike[str]) -> Self:
        """A shipped calibration, a calibration file, a libcamera tuning file, or a Raspberry Pi sensor's name."""
        path = find_calibration(name_or_path)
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
        return schema.to_text(self._data)

    def with_black_level(self, black_level: float) -> Self:
        return type(self)(self._data | {"black_level": black_level})

    def with_lens_shading(self, tables: Sequence[schema.ShadingTable], name: str) -> Self:
        """All else is kept, but for keys of a version 1 file's own that version 2 has given a meaning."""
        own = schema.VERSION_2_KEYS if self._data["version"] == 1 else ()
        kept = {f"{key}_of_version_1" if key in own else key: value for key, value in self._data.items()}
        return type(self)(kept | {"version": 2, "name": name, "lens_shading": _as_data(tables)})

    def table(self) -> list[tuple[str, ...]]:
        """For people: a row of headings, then one for each light."""
        return [_HEADINGS, *(light.as_row() for light in self.lights)]

    def solve(self, white: White, model: Model = "nsrm") -> tuple[Light, Correction]:
        """Where `white` lies on the curve; and its gains, with the CCM interpolated there."""
        require_choice("model", model, MODELS)
        place = self.curve.locate(white)
        ccm = np.dot(place.weights, self._ccms[model]).reshape(3, -1)
        return Light(white, place.kelvin, place.tint), Correction(self.transfer, self.black_level, white, ccm)

    def at(self, light: Light | White, model: Model = "nsrm") -> Correction:
        return self.solve(light.white if isinstance(light, Light) else light, model)[1]

    def __repr__(self) -> str:
        return f"<Calibration {self.name!r}, {self.lights[0].kelvin:g} to {self.lights[-1].kelvin:g} K>"


def _as_data(value: Any) -> Any:
    return json.loads(json.dumps(msgspec.to_builtins(value, enc_hook=np.generic.item)))


def shipped_names() -> list[str]:
    return sorted(file.stem for file in shipped_folder("calibrations").glob("*.json"))


def find_calibration(name_or_path: str | os.PathLike[str]) -> Path:
    """A shipped name wins over a file of that name; write `./webcam` for the file."""
    if not isinstance(name_or_path, str | os.PathLike):
        raise InputError(f"a calibration is a name, a path or a Calibration, not {type(name_or_path).__name__}")
    path = Path(name_or_path)
    if not isinstance(name_or_path, str) or name_or_path != path.name or path.suffix:
        return path
    shipped = {name: shipped_folder("calibrations") / f"{name}.json" for name in shipped_names()}
    name = name_or_path.lower()
    found = shipped.get(name) or (path if os.path.isfile(path) else raspberry_pi.installed_tuning(name[:100]))  # noqa: PTH113
    if found is None:
        raise InputError(
            f"no calibration named {name_or_path!r}: give a file, one of {', '.join(shipped)}, "
            "or a Raspberry Pi sensor whose tuning libcamera has installed"
        )
    return found
