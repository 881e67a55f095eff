"""The calibration file, in versions 1 to 3. docs/file-format.md describes it."""

import json
import re
from itertools import pairwise
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta

from rtcolor import limits
from rtcolor.errors import InputError

FORMAT = "rtcolor-calibration"
"""The value of the key `format`, by which a calibration file is known."""

NEWEST_VERSION = 3
"""The newest version of the file that this release reads."""

_ADDED_IN_VERSION = {"tone_curve": 2, "lens_shading": 2, "estimate_trim": 3}
"""The version that added each later key. In an older file such a key is its owner's, and is kept but not read."""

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
    """The ΔE00 of a model on surfaces that it was not fitted to."""

    mean: float
    max: float


class CalibratedLight(msgspec.Struct, frozen=True, omit_defaults=True, kw_only=True):
    """The camera's white and its CCMs under one illuminant."""

    name: str = ""
    kelvin: Kelvin
    white: tuple[Gain, Gain]
    linear: tuple[LinearRow, LinearRow, LinearRow]
    nsrm: tuple[NsrmRow, NsrmRow, NsrmRow] | None = None
    source: str | None = None
    """Either "measured" on a chart or in a match, "predicted" from that, or "computed" from sensitivities."""
    delta_e: dict[str, Errors] | None = None

    def as_row(self) -> tuple[str, ...]:
        """The cells of this light's row in `Calibration.table`."""
        g_over_r, g_over_b = self.white
        return (
            self.name,
            self.source or "",
            f"{self.kelvin:.0f}",
            f"{g_over_r:.3f}",
            f"{g_over_b:.3f}",
            self._errors_cell("linear"),
            self._errors_cell("nsrm"),
        )

    def _errors_cell(self, model: str) -> str:
        if not self.delta_e or model not in self.delta_e:
            return ""
        errors = self.delta_e[model]
        return f"{errors.mean:.2f} / {errors.max:.1f}"


class Prior(msgspec.Struct, frozen=True):
    """A temperature near which the illuminant is expected, as in footage that its camera has already balanced."""

    near_kelvin: Kelvin
    strength: Annotated[float, Meta(ge=0, le=100)]


class Document(msgspec.Struct, frozen=True, omit_defaults=True, kw_only=True):
    """A whole calibration file."""

    format: Literal["rtcolor-calibration"]
    version: Literal[1, 2, 3]
    name: str = ""
    encoding: Literal["linear", "srgb", "bt709"] | Gamma
    black_level: Annotated[float, Meta(ge=0, lt=0.99)]
    tone_curve: TonePoints | None = None
    light_prior: Prior | None = None
    estimate_trim: tuple[Gain, Gain] | None = None
    camera_controls: dict[str, float] | None = None
    made_from: dict[str, Any] | None = None
    lights: Annotated[tuple[CalibratedLight, ...], Meta(min_length=1, max_length=limits.LIGHTS)]
    lens_shading: Annotated[tuple[ShadingTable, ...], Meta(max_length=limits.LIGHTS)] = ()


def version_for(data: dict[str, Any]) -> Any:
    """The oldest version that can hold this data, so that an older rtcolor reads all that it could use."""
    return max((version for key, version in _ADDED_IN_VERSION.items() if data.get(key)), default=1)


def moved_on(data: dict[str, Any], version: int) -> dict[str, Any]:
    """Copies a file's content into this version or a newer one. An owner's key that gains a meaning is renamed."""
    old_version = data["version"]
    version = max(version, old_version)
    gaining_a_meaning = _keys_after(old_version) - _keys_after(version)
    renamed = {key: f"{key}_of_version_{old_version}" for key in gaining_a_meaning}
    return {renamed.get(key, key): value for key, value in data.items()} | {"version": version}


def _keys_after(version: object) -> set[str]:
    """The keys that mean nothing in a file of this version."""
    if not isinstance(version, int | float):
        return set()
    return {key for key, added in _ADDED_IN_VERSION.items() if added > version}


def validate(data: object) -> tuple[Document, dict[str, Any]]:
    """Checks the content of a file.

    Returns the document, and a copy of `data` with every key that it had. In both, the lights rise in kelvin.
    """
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
    _normalise_spelling(data)
    document = _as_document(data)
    _check_version_2(document)

    order = sorted(range(len(document.lights)), key=lambda index: document.lights[index].kelvin)
    lights = tuple(document.lights[index] for index in order)
    _check_for_contradictions(lights)
    data["lights"] = [data["lights"][index] for index in order]
    return msgspec.structs.replace(document, lights=lights), data


def _normalise_spelling(data: dict[str, Any]) -> None:
    """Mends, in place, what a person or another program may write differently: 1.0 for 1, or sRGB for srgb."""
    version = data.get("version")
    if isinstance(version, float) and version.is_integer():
        data["version"] = int(version)
    for key in ("format", "encoding"):
        if isinstance(data.get(key), str):
            data[key] = data[key].strip().lower()
    if isinstance(data.get("lights"), list):
        data["lights"] = [_known_keys_in_lower_case(light, CalibratedLight) for light in data["lights"]]


def _known_keys_in_lower_case(data: object, struct: type[msgspec.Struct]) -> object:
    """Copies a dictionary, with each key that names a field of `struct` in lower case, unless it has that key too."""
    if not isinstance(data, dict):
        return data
    missing = set(struct.__struct_fields__) - set(data) - _keys_after(data.get("version"))
    return {key.lower() if key.lower() in missing else key: value for key, value in data.items()}


def _as_document(data: dict[str, Any]) -> Document:
    owners_keys = _keys_after(data.get("version"))
    data = {key: value for key, value in data.items() if key not in owners_keys}
    try:
        return msgspec.convert(data, Document)
    except (msgspec.ValidationError, UnicodeError) as error:
        raise InputError(f"invalid calibration: {error}") from None


def _check_version_2(document: Document) -> None:
    """Checks what the types cannot say about the tone curve and the lens shading."""
    points = document.tone_curve
    if points and (document.encoding != "srgb" or sorted(points) != list(points)):
        raise InputError('invalid calibration: a tone_curve must rise, and needs the encoding "srgb"')
    shapes: set[tuple[int, int]] = set()
    for table in document.lens_shading:
        for grid in (table.red, table.green, table.blue):
            shapes.update((len(grid), len(row)) for row in grid)
    if len(shapes) > 1:
        raise InputError("invalid calibration: the grids in lens_shading must all have the same rows and columns")


def _check_for_contradictions(sorted_lights: tuple[CalibratedLight, ...]) -> None:
    for warmer, cooler in pairwise(sorted_lights):
        if warmer.kelvin == cooler.kelvin and warmer.white == cooler.white and warmer.linear != cooler.linear:
            raise InputError(f"two lights at {warmer.kelvin:g} K have one white but different matrices; keep one")


def to_text(data: dict[str, Any]) -> str:
    """Writes the data as JSON, with each row of numbers on one line."""
    text = json.dumps(data, indent=2, allow_nan=False)
    # No string holds a raw line break, so this cannot match inside one.
    return re.sub(r"\[\n[-+.,\deE\s]+\]", lambda row: json.dumps(json.loads(row[0])), text) + "\n"
