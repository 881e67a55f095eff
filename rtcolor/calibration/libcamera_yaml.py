"""The YAML tuning files of libcamera's rkisp1 and simple pipelines."""

import re
from typing import Any

import msgspec

from rtcolor import limits
from rtcolor.calibration.schema import Gain
from rtcolor.calibration.tuning import DEFAULT_BLACK_LEVEL, AnyKelvin, Ccm, as_calibration
from rtcolor.errors import InputError

_LEAST_16_BIT_BLACK = 1024  # older rkisp1 files count in 12 bits, where a sensor's black lies near 256


class _Gains(msgspec.Struct):
    ct: AnyKelvin
    gains: tuple[Gain, Gain]


def is_tuning(text: str) -> bool:
    return bool(re.search(r"(?m)^(algorithms\s*:|%YAML)", text))


def tuning_as_calibration(text: str, name: str) -> dict[str, Any]:
    def converted(value: Any, kind: Any) -> Any:
        return msgspec.convert(value, kind, strict=False)

    try:
        entries = converted(converted(_parse(text), dict[str, Any]).get("algorithms") or [], list[dict[str, Any]])
        found = {key: converted(value or {}, dict[str, Any]) for entry in entries for key, value in entry.items()}
        points = converted(found.get("Awb", {}).get("colourGains") or [], list[_Gains])
        matrices = converted(found.get("Ccm", {}).get("ccms") or [], list[Ccm])
        blacks = found.get("BlackLevelCorrection", {}) | found.get("BlackLevel", {})
        levels = [converted(blacks[key], float) for key in ("R", "Gr", "Gb", "B", "blackLevel") if key in blacks]
    except msgspec.ValidationError as error:
        raise InputError(f"invalid libcamera tuning: {error}") from None
    if not (points or matrices):
        raise InputError(
            "this libcamera tuning has no colour matrix (Ccm) and no white balance curve (Awb's colourGains); "
            "make a calibration with `rtcolor calibrate`"
        )
    black = sum(levels) / len(levels) if levels else DEFAULT_BLACK_LEVEL
    black *= 16 if "R" in blacks and black < _LEAST_16_BIT_BLACK else 1
    return as_calibration(f"{name} (libcamera tuning)", [(it.ct, it.gains) for it in points], matrices, black)


def _parse(text: str) -> Any:
    """Into lists, dictionaries and numbers alone."""
    import yaml

    depth = 0
    try:
        for event in yaml.parse(text, yaml.BaseLoader):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > limits.NESTING:
                raise InputError(f"the YAML is nested deeper than the limit of {limits.NESTING} levels")
            if isinstance(event, yaml.AliasEvent):
                raise InputError("the YAML uses an alias, which libcamera does not read either; write it out")
        return _with_numbers(yaml.load(text, yaml.BaseLoader))
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f" at line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        raise InputError(
            f"broken YAML{place}: {getattr(error, 'problem', None) or 'a character is not allowed'}"
        ) from None


def _with_numbers(node: Any) -> Any:
    if isinstance(node, dict):
        return {key: _with_numbers(value) for key, value in node.items()}
    if isinstance(node, list):
        return [_with_numbers(value) for value in node]
    return float(node) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?", node or "") else node
