"""The calibration file, in versions 1 and 2. docs/file-format.md describes it."""

import json
import re
from itertools import pairwise
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta

from rtcolor import limits
from rtcolor.errors import InputError

FORMAT, NEWEST_VERSION = "rtcolor-calibration", 2
VERSION_2_KEYS = ("tone_curve", "lens_shading")
"""In a file of version 1 these are keys of its owner's, which are kept and not read."""

Kelvin = Annotated[float, Meta(ge=limits.KELVIN[0], le=limits.KELVIN[1])]
Gain = Annotated[float, Meta(ge=limits.GAIN[0], le=limits.GAIN[1])]
Gamma = Annotated[float, Meta(ge=limits.GAMMA[0], le=limits.GAMMA[1])]
Coefficient = Annotated[float, Meta(ge=-limits.COEFFICIENT, le=limits.COEFFICIENT)]
LinearRow = Annotated[tuple[Coefficient, ...], Meta(min_length=3, max_length=3)]
NsrmRow = Annotated[tuple[Coefficient, ...], Meta(min_length=10, max_length=10)]


LensGain = Annotated[float, Meta(ge=limits.LENS_GAIN[0], le=limits.LENS_GAIN[1])]
_GridSide = Meta(min_length=1, max_length=limits.SHADING_CELLS)
Grid = Annotated[tuple[Annotated[tuple[LensGain, ...], _GridSide], ...], _GridSide]
TonePoints = Annotated[tuple[Annotated[float, Meta(ge=0, le=1)], ...], Meta(min_length=1, max_length=6)]


class ShadingTable(msgspec.Struct, frozen=True):
    """The lens shading correction under one light."""

    kelvin: Kelvin
    red: Grid
    green: Grid
    blue: Grid


class Errors(msgspec.Struct, frozen=True):
    """ΔE00 of a model on surfaces that it was not fitted to."""

    mean: float
    max: float


class CalibratedLight(msgspec.Struct, frozen=True, omit_defaults=True, kw_only=True):
    name: str = ""
    kelvin: Kelvin
    white: tuple[Gain, Gain]
    linear: tuple[LinearRow, LinearRow, LinearRow]
    nsrm: tuple[NsrmRow, NsrmRow, NsrmRow] | None = None
    source: str | None = None
    """Either "measured" on a chart, "predicted" from such shots, or "computed" from spectral sensitivities."""
    delta_e: dict[str, Errors] | None = None

    def as_row(self) -> tuple[str, ...]:
        errors = ((self.delta_e or {}).get(model) for model in ("linear", "nsrm"))
        place = f"{self.kelvin:.0f}", *(f"{gain:.3f}" for gain in self.white)
        return self.name, self.source or "", *place, *(f"{e.mean:.2f} / {e.max:.1f}" if e else "" for e in errors)


class Prior(msgspec.Struct, frozen=True):
    """The light is expected near this temperature, as in footage that its camera has already balanced."""

    near_kelvin: Kelvin
    strength: Annotated[float, Meta(ge=0, le=100)]


class Document(msgspec.Struct, frozen=True, omit_defaults=True, kw_only=True):
    format: Literal["rtcolor-calibration"]
    version: Literal[1, 2]
    name: str = ""
    encoding: Literal["linear", "srgb", "bt709"] | Gamma
    black_level: Annotated[float, Meta(ge=0, lt=0.99)]
    tone_curve: TonePoints | None = None
    light_prior: Prior | None = None
    camera_controls: dict[str, float] | None = None
    made_from: dict[str, Any] | None = None
    lights: Annotated[tuple[CalibratedLight, ...], Meta(min_length=1, max_length=limits.LIGHTS)]
    lens_shading: Annotated[tuple[ShadingTable, ...], Meta(max_length=limits.LIGHTS)] = ()


def version_for(data: dict[str, Any]) -> int:
    """The oldest that can hold it, so that an older rtcolor reads all that it could use."""
    return 2 if any(data.get(key) for key in VERSION_2_KEYS) else 1


def validate(data: Any) -> tuple[Document, dict[str, Any]]:
    """The checked document with its lights in order, and `data` likewise, with every key that it had."""
    data = _known_keys_in_lower_case(data, Document)
    if not isinstance(data, dict) or str(data.get("format")).lower() != FORMAT:
        raise InputError(
            f'this is neither a calibration ("format": "{FORMAT}") nor a Raspberry Pi or libcamera tuning file'
        )
    version = data.get("version")
    if isinstance(version, int | float) and version > NEWEST_VERSION:
        raise InputError(
            f"format version {version} is newer than this rtcolor reads ({NEWEST_VERSION}); upgrade rtcolor"
        )
    if isinstance(version, float) and version.is_integer():
        data["version"] = int(version)
    data |= {key: data[key].strip().lower() for key in ("format", "encoding") if isinstance(data.get(key), str)}
    if isinstance(data.get("lights"), list):
        data["lights"] = [_known_keys_in_lower_case(light, CalibratedLight) for light in data["lights"]]
    try:
        document = msgspec.convert({k: v for k, v in data.items() if version != 1 or k not in VERSION_2_KEYS}, Document)
    except (msgspec.ValidationError, UnicodeError) as error:
        raise InputError(f"invalid calibration: {error}") from None
    _check_version_2(document)

    order = sorted(range(len(document.lights)), key=lambda index: document.lights[index].kelvin)
    lights = tuple(document.lights[index] for index in order)
    for warmer, cooler in pairwise(lights):
        if warmer.kelvin == cooler.kelvin and warmer.white == cooler.white and warmer.linear != cooler.linear:
            raise InputError(f"two lights at {warmer.kelvin:g} K have one white but different matrices; keep one")
    data["lights"] = [data["lights"][index] for index in order]
    return msgspec.structs.replace(document, lights=lights), data


def _check_version_2(document: Document) -> None:
    points = document.tone_curve or ()
    if points and (document.encoding != "srgb" or sorted(points) != list(points)):
        raise InputError('invalid calibration: a tone_curve must rise, and needs the encoding "srgb"')
    grids = [grid for table in document.lens_shading for grid in (table.red, table.green, table.blue)]
    if len({(len(grid), len(row)) for grid in grids for row in grid}) > 1:
        raise InputError("invalid calibration: the grids in lens_shading must all have the same rows and columns")


def _known_keys_in_lower_case(data: Any, struct: type[msgspec.Struct]) -> Any:
    if not isinstance(data, dict):
        return data
    known = set(struct.__struct_fields__) - {*data, *(VERSION_2_KEYS if data.get("version") == 1 else ())}
    return {key.lower() if key.lower() in known else key: value for key, value in data.items()}


def to_text(data: dict[str, Any]) -> str:
    """JSON with each row of numbers on one line."""
    text = json.dumps(data, indent=2, allow_nan=False)
    # No string holds a raw line break, so this cannot match inside one.
    return re.sub(r"\[\n[-+.,\deE\s]+\]", lambda row: json.dumps(json.loads(row[0])), text) + "\n"
