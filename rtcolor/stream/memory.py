"""What is remembered for each camera: a file of its own, in the user's configuration folder."""

import hashlib
import logging
import re
from collections.abc import Container, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from rtcolor.calibration import schema
from rtcolor.calibration.model import CalibrationModel, shipped_names
from rtcolor.controls import DECLARED, Controls
from rtcolor.controls.kinds import Control
from rtcolor.controls.look_file import LookFile
from rtcolor.controls.of_source import SOURCE_OPTIONS
from rtcolor.errors import InputError, RtcolorError, naming, require_choice
from rtcolor.files.configuration import configuration_folder
from rtcolor.files.json_text import parse_json
from rtcolor.files.output import check_outputs, unused_path, unwritable, write_file
from rtcolor.files.text import read_text
from rtcolor.video.cameras.camera import Identity

_log = logging.getLogger(__name__)
_FORMAT = "rtcolor-camera"
REMEMBERED = {name: control for name, control in (DECLARED | SOURCE_OPTIONS).items() if control.file_version}
"""The controls and the source's options that a camera's file can hold."""
_FILE_VERSIONS = {name: control.file_version or 1 for name, control in REMEMBERED.items()}
"""The version of the file that began to store each control. A file moves on only once it needs a newer one."""
_NEWEST_VERSION = max(_FILE_VERSIONS.values())
_ALWAYS_STORED = {name: REMEMBERED[name].default for name, version in _FILE_VERSIONS.items() if version == 1}
"""The controls that every file holds, with their defaults."""


class Remembered(NamedTuple):
    """What a camera's file holds."""

    calibration: str | CalibrationModel | None = None
    """A shipped calibration is kept by name, and any other whole, so that its file may move. None is the usual one."""
    controls: Mapping[str, Any] = _ALWAYS_STORED
    """The controls, with the source's options among them."""

    @classmethod
    def of(
        cls,
        calibration: str | CalibrationModel | None,
        controls: Controls,
        stated: Container[str],
        source_options: Mapping[str, Any],
    ) -> "Remembered":
        """Takes the controls that can be remembered, if they were `stated` or are off their defaults."""
        kept = dict(_ALWAYS_STORED)
        for name, control in DECLARED.items():
            value = getattr(controls, name)
            if control.file_version and (name in stated or value != control.default):
                kept[name] = value
        return cls(calibration, {**kept, **source_options})

    @property
    def calibration_name(self) -> str | None:
        if isinstance(self.calibration, CalibrationModel):
            return self.calibration.name
        return self.calibration

    def describe(self) -> str:
        calibration = "the usual calibration"
        if self.calibration is not None:
            calibration = f"calibration {self.calibration_name}"
        controls = [REMEMBERED[name].describe(value) for name, value in self.controls.items()]
        return ", ".join([calibration, *controls])


class CameraMemory:
    """One camera's file."""

    def __init__(self, identity: Identity) -> None:
        self._identity = identity
        self.path: Path = configuration_folder() / "cameras" / _file_name(identity)

    def recall(self) -> Remembered | None:
        """Returns what is remembered, if anything. A damaged file is named and passed over."""
        if not self._exists():
            return None
        try:
            return self._read().remembered
        except RtcolorError as error:
            _log.warning("%s; what was remembered there is passed over", error)
            return None

    def prepare(self) -> None:
        """Makes the folder, or raises the reason why nothing can be stored."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise unwritable(self.path, error) from None
        check_outputs([self.path])

    def store(self, remembered: Remembered) -> None:
        """Writes the file. Keys that rtcolor does not know are kept, and a file that it cannot read is set aside."""
        self.prepare()
        try:
            content = self._content_to_keep()
        except OSError as error:
            raise unwritable(self.path, error) from None
        identity = self._identity
        content["format"] = _FORMAT
        content.setdefault("version", 1)
        content["camera"] = {"name": identity.name, "model": identity.model, "serial": identity.serial}
        _put_controls(content, remembered.controls)
        if isinstance(remembered.calibration, CalibrationModel):
            content["calibration"] = parse_json(remembered.calibration.as_text())
        else:
            content["calibration"] = remembered.calibration
        write_file(self.path, schema.to_text(content))
        _log.info("remembered for %s: %s", identity.name, remembered.describe())

    def forget(self) -> bool:
        """Deletes the file, and returns whether there was one."""
        try:
            self.path.unlink()
        except (FileNotFoundError, NotADirectoryError):
            return False
        except OSError as error:
            raise unwritable(self.path, error) from None
        return True

    def _exists(self) -> bool:
        try:
            return self.path.exists()
        except OSError:  # a service may have no home that it can enter
            return False

    def _content_to_keep(self) -> dict[str, Any]:
        if not self._exists():
            return {}
        try:
            return self._read().content
        except RtcolorError:
            aside = unused_path(f"{self.path.with_suffix('')}-unread", ".json")
            self.path.rename(aside)
            _log.warning("the file that could not be read is now %s", aside)
            return {}

    def _read(self) -> "_CameraFile":
        text = read_text(self.path)
        with naming(self.path):
            content = parse_json(text)
            return _CameraFile(content, _remembered_in(content))


class _CameraFile(NamedTuple):
    content: dict[str, Any]
    remembered: Remembered


def memory_of(name: str, identity: Identity | None) -> CameraMemory:
    """Returns the memory of the source with this name, and refuses one that is no camera."""
    if identity is None:
        raise InputError(f"{name}: settings are remembered only for a camera, and this is none, or has no name")
    return CameraMemory(identity)


def _file_name(identity: Identity) -> str:
    """Returns a name that a person can recognise, with a digest that tells cameras of one name apart."""
    words = re.findall(r"[a-z0-9]+", identity.name.lower())
    readable = "-".join(words)[:40] or "camera"
    description = "\n".join([identity.name, identity.model, identity.serial])
    digest = hashlib.sha256(description.encode(errors="replace")).hexdigest()
    return f"{readable}-{digest[:12]}.json"


def _put_controls(content: dict[str, Any], controls: Mapping[str, Any]) -> None:
    """Replaces the controls in a file's content, and moves it to a newer version if they need that."""
    old_version = content["version"]
    needed_versions = [REMEMBERED[name].file_version_for(value) for name, value in controls.items()]
    content["version"] = max([old_version, *needed_versions])
    for name, version in _FILE_VERSIONS.items():
        if name not in content or version > content["version"]:
            continue
        if version > old_version:
            content[f"{name}_of_version_{old_version}"] = content[name]  # it was the owner's own, and now has a meaning
        del content[name]
    for name, value in controls.items():
        content[name] = REMEMBERED[name].stored(value)


def _remembered_in(content: Any) -> Remembered:
    if not isinstance(content, dict) or content.get("format") != _FORMAT:
        raise InputError(f'this is not a camera\'s settings ("format": "{_FORMAT}")')
    version = content.get("version")
    if version not in range(1, _NEWEST_VERSION + 1):
        raise InputError(f"this rtcolor reads format versions 1 to {_NEWEST_VERSION}, not {version!r:.20}")
    controls = dict(_ALWAYS_STORED)
    for name, first_version in _FILE_VERSIONS.items():
        if name in content and first_version <= content["version"]:
            controls[name] = _control_in(content, REMEMBERED[name])
    calibration = content.get("calibration")
    if isinstance(calibration, str):
        require_choice("calibration", calibration, shipped_names())
    elif calibration is not None:
        calibration = CalibrationModel(calibration)
    return Remembered(calibration, controls)


def _control_in(content: dict[str, Any], control: Control) -> Any:
    try:
        return control.checked(control.from_json(content[control.name]))
    except InputError as error:
        if not isinstance(control, LookFile):
            raise
        # The fault lies in another file, which is no reason to pass over all the rest.
        _log.warning("the look that was remembered is passed over: %s", error)
        return None
