"""Writes a calibration into a copy of a tuning of libcamera's `simple` pipeline, which is YAML.

That pipeline balances by grey world, and takes no curve. So it gets the CCMs and the black level alone.
"""

from itertools import takewhile
from pathlib import Path
from typing import Any

from rtcolor.calibration import libcamera_yaml
from rtcolor.calibration.model import CalibrationModel
from rtcolor.calibration.tuning_export import ccm_entries, in_16_bits, require_raw
from rtcolor.errors import InputError, naming
from rtcolor.files.text import read_text

_HIGHEST_BLACK_LEVEL = 2**15 - 1
"""libcamera reads the black level as a signed 16-bit number."""


def tuning_text(calibration: CalibrationModel, base_path: Path) -> str:
    """The text of the tuning at `base_path`, with the calibration's CCMs and black level for its own."""
    require_raw(calibration)
    text = read_text(base_path)
    with naming(base_path):
        if not libcamera_yaml.is_tuning(text):
            raise InputError("this is not a libcamera tuning in YAML, such as ipa/simple/uncalibrated.yaml")
        document = libcamera_yaml.parse_tuning(text)
        algorithms = libcamera_yaml.algorithms_in(document)
        if "BlackLevelCorrection" in algorithms or "Awb" not in algorithms:
            raise InputError("this tuning is not of the `simple` pipeline, which has BlackLevel and Awb")

    black_level = min(in_16_bits(calibration.black_level), _HIGHEST_BLACK_LEVEL)
    written = {"BlackLevel": algorithms.pop("BlackLevel", {}) | {"blackLevel": black_level}}
    ccm = algorithms.pop("Ccm", {}) | {"ccms": ccm_entries(calibration.lights)}
    for name, parameters in algorithms.items():
        written[name] = parameters
        if name == "Awb":  # they run in this order, and the CCM follows the temperature that this one finds
            written["Ccm"] = ccm
    document["algorithms"] = [{name: parameters or ""} for name, parameters in written.items()]
    comments = takewhile(lambda line: line.startswith("#"), text.splitlines(keepends=True))  # its licence
    return "".join(comments) + _as_yaml(document)


def _as_yaml(document: dict[str, Any]) -> str:
    """Writes numbers and empty values bare. They were read as strings, so that each keeps its digits."""
    import yaml

    class Dumper(yaml.SafeDumper):
        def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
            if kind is yaml.ScalarNode:
                return self.DEFAULT_SCALAR_TAG
            return super().resolve(kind, value, implicit)  # type: ignore[no-untyped-call]

    for number in int, float:
        Dumper.add_representer(number, lambda dumper, value: dumper.represent_str(str(value)))
    return yaml.dump(
        document, Dumper=Dumper, version=(1, 1), explicit_end=True, sort_keys=False, default_flow_style=None, width=120
    )
