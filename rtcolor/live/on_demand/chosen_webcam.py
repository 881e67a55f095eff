"""The webcam that was last chosen on the page, in a file of the configuration folder."""

import logging
from pathlib import Path

import msgspec

from rtcolor.files.configuration import configuration_folder
from rtcolor.files.output import unwritable, write_file
from rtcolor.video.cameras.camera import Identity

_log = logging.getLogger(__name__)


def path() -> Path:
    return configuration_folder() / "webcam.json"


def load() -> Identity | None:
    """Returns the choice, if there is one. A damaged file is named and passed over."""
    try:
        fields = msgspec.json.decode(path().read_bytes(), type=dict[str, str])
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, ValueError, msgspec.DecodeError) as error:
        _log.warning("%s cannot be read (%s); choose the webcam again on the page", path(), error)
        return None
    return Identity(*(fields.get(name, "") for name in Identity._fields))


def store(identity: Identity) -> None:
    try:
        path().parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unwritable(path(), error) from None
    write_file(path(), msgspec.json.format(msgspec.json.encode(identity._asdict())))
