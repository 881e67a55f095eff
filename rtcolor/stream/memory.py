"""What is remembered for each camera: a file of its own, in the user's configuration folder."""

import hashlib
import logging
import re
from pathlib import Path
from typing import Any, NamedTuple

import platformdirs

from rtcolor.calibration import schema
from rtcolor.calibration.model import Calibration, shipped_names
from rtcolor.errors import InputError, RtcolorError, naming, require_choice
from rtcolor.files.json_text import parse_json
from rtcolor.files.output import check_outputs, unused_path, unwritable, write_file
from rtcolor.files.text import read_text
from rtcolor.settings import Settings
from rtcolor.video.cameras.camera import Identity

_log = logging.getLogger(__name__)
_FORMAT, _VERSION = "rtcolor-camera", 1


class Remembered(NamedTuple):
    calibration: str | Calibration | None = None
    """A shipped one's name; or any other whole, so that its file may move; or None, for the one that suits."""
    strength: float = 1
    warmth: float = 0

    @property
    def calibration_name(self) -> str | None:
        return self.calibration.name if isinstance(self.calibration, Calibration) else self.calibration

    def describe(self) -> str:
        calibration = "the usual calibration" if self.calibration is None else f"calibration {self.calibration_name}"
        return f"{calibration}, strength {self.strength:g}, warmth {self.warmth:g}"


class CameraMemory:
    def __init__(self, identity: Identity) -> None:
        self._camera = {"name": identity.name, "model": identity.model, "serial": identity.serial}
        digest = hashlib.sha256("\n".join(self._camera.values()).encode(errors="replace")).hexdigest()[:12]
        words = "-".join(re.findall(r"[a-z0-9]+", identity.name.lower()))[:40]
        folder = platformdirs.user_config_path("rtcolor", appauthor=False, roaming=True) / "cameras"
        self.path: Path = folder / f"{words or 'camera'}-{digest}.json"

    def recall(self) -> Remembered | None:
        """A damaged file is named and passed over."""
        try:
            return self._read()[0] if self._exists() else None
        except RtcolorError as error:
            _log.warning("%s; what was remembered there is passed over", error)
            return None

    def prepare(self) -> None:
        """Makes the folder, or says why nothing can be stored."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise unwritable(self.path, error) from None
        check_outputs([self.path])

    def store(self, remembered: Remembered) -> None:
        """Keys that rtcolor does not know are kept. So is a file that it cannot read, under another name."""
        self.prepare()
        try:
            kept = self._content_to_keep()
        except OSError as error:
            raise unwritable(self.path, error) from None
        given = remembered.calibration
        calibration = parse_json(given.as_text()) if isinstance(given, Calibration) else given
        taste = {"strength": float(remembered.strength), "warmth": float(remembered.warmth)}
        head = {"format": _FORMAT, "version": _VERSION, "camera": self._camera}
        write_file(self.path, schema.to_text(kept | head | taste | {"calibration": calibration}))
        _log.info("remembered for %s: %s", self._camera["name"], remembered.describe())

    def forget(self) -> bool:
        """Whether there was anything to forget."""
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
        try:
            return self._read()[1] if self._exists() else {}
        except RtcolorError:
            aside = self.path.rename(unused_path(str(self.path.with_suffix("")) + "-unread", ".json"))
            _log.warning("the file that could not be read is now %s", aside)
            return {}

    def _read(self) -> tuple[Remembered, dict[str, Any]]:
        text = read_text(self.path)
        with naming(self.path):
            data = parse_json(text)
            if not isinstance(data, dict) or data.get("format") != _FORMAT:
                raise InputError(f'this is not a camera\'s settings ("format": "{_FORMAT}")')
            if data.get("version") != _VERSION:
                raise InputError(f"this rtcolor reads format version {_VERSION}, not {data.get('version')!r:.20}")
            taste = Settings(strength=data.get("strength", 1), warmth=data.get("warmth", 0))
            calibration = data.get("calibration")
            if isinstance(calibration, str):
                require_choice("calibration", calibration, shipped_names())
            elif calibration is not None:
                calibration = Calibration(calibration)
            return Remembered(calibration, taste.strength, taste.warmth), data


def memory_of(name: str, identity: Identity | None) -> CameraMemory:
    if identity is None:
        raise InputError(f"{name}: settings are remembered only for a camera, and this is none, or has no name")
    return CameraMemory(identity)
