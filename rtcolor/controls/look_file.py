"""The kind of control whose value is a .cube file.

A program or a flag gives any path. The page and a camera's file give only the name of one in the configuration folder.
"""

import os
from dataclasses import dataclass
from pathlib import Path

from rtcolor.color.cube import read_look
from rtcolor.color.look import Look
from rtcolor.controls.kinds import Control
from rtcolor.errors import InputError
from rtcolor.files.configuration import configuration_folder
from rtcolor.files.output import unused_path, write_file
from rtcolor.files.text import read_text


def look_names() -> list[str]:
    """Returns the names of the .cube files in the configuration folder."""
    try:
        paths = list(configuration_folder().iterdir())
    except OSError:
        return []
    return sorted(path.name for path in paths if path.suffix.lower() == ".cube")


@dataclass(frozen=True, kw_only=True)
class LookFile(Control):
    """A `Look`, or None. It is read once, when it is set."""

    def checked(self, value: object) -> Look | None:
        if value is None or isinstance(value, Look):
            return value
        if not isinstance(value, str | os.PathLike) or not os.fspath(value):
            raise InputError(f"{self.name} must be the path of a .cube file, or None, not {value!r:.40}")
        return read_look(Path(os.fsdecode(value)))

    def describe(self, value: Look | str | None) -> str:
        if isinstance(value, Look):
            value = value.path.name
        return f"the look {value}" if value else "no look"

    def kernel_choice(self, value: object) -> object:
        """Tells each look from any other, since a backend has a table to prepare for each."""
        return (value.parts, id(value)) if isinstance(value, Look) else None

    def given(self, value: Look | None) -> Path | None:
        return value.path if value else None

    def shown(self, value: Look | None) -> str | None:
        return value.path.name if value else None

    def stored(self, value: Look | None) -> str | None:
        """Copies the file into the configuration folder, unless it is there, so that the user's own may move."""
        if value is None:
            return None
        for name in look_names():
            if _holds(configuration_folder() / name, value.text):
                return name
        copy = unused_path(str(configuration_folder() / value.path.stem), ".cube")
        write_file(copy, value.text)
        return copy.name

    def from_json(self, value: object) -> Look | None:
        """Reads the file of this name. An error gives no path, as it may go to the page."""
        if value is None:
            return None
        if value not in look_names():
            raise InputError(f"{self.name} must name a .cube file in rtcolor's configuration folder, not {value!r:.60}")
        path = configuration_folder() / str(value)
        try:
            return read_look(path)
        except InputError as error:
            raise InputError(str(error).replace(str(path), path.name)) from None


def _holds(path: Path, text: str) -> bool:
    try:
        return read_text(path) == text
    except InputError:
        return False
