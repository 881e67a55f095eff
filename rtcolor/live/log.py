"""`--log`: a JSON line for each frame."""

import json
import os
from contextlib import suppress
from pathlib import Path

from rtcolor.files.output import Draft, Ending, unwritable
from rtcolor.live.meter import Record
from rtcolor.video.sink import ReaderGone

_STANDARD_OUTPUT = 1


class Log:
    def __init__(self, name: str) -> None:
        self._file = LogFile(name)

    def add(self, record: Record) -> None:
        self._file.write(json.dumps(record.as_dict()) + "\n")

    def close(self, ending: Ending) -> None:
        self._file.close(ending)


class LogFile:
    """Text that is written as the run goes, and is kept however that ends."""

    def __init__(self, name: str) -> None:
        """Opens the file. `name` is a path, or "-" for standard output."""
        self._name = name
        self._is_empty = True
        self._draft: Draft | None = None
        try:
            if name == "-":
                self._file = open(_STANDARD_OUTPUT, "w", closefd=False)  # noqa: SIM115
            else:
                self._draft = Draft(Path(name), in_place=True)
                self._file = self._draft.path.open("w")
        except OSError as error:
            raise unwritable(name, error) from None

    def write(self, text: str) -> None:
        try:
            self._file.write(text)
            self._file.flush()
        except BrokenPipeError:
            raise ReaderGone from None
        except OSError as error:
            raise unwritable(self._name, error) from None
        self._is_empty = False

    def overwrite_start(self, text: str) -> bool:
        """Writes over the first characters, and returns whether it could. Standard output and pipes cannot."""
        if self._draft is None or not self._file.seekable():
            return False
        try:
            self._file.seek(0)
            self._file.write(text)
            self._file.seek(0, os.SEEK_END)
        except OSError:
            return False
        return True

    def close(self, ending: Ending, last_text: str = "") -> None:
        with suppress(OSError), self._file:  # a full disk or a closed pipe has been reported by `write`
            self._file.write(last_text)
        if self._draft is None:
            return
        if self._is_empty:
            self._draft.end("failed")
        elif ending == "failed":
            self._draft.end("interrupted")  # that keeps it: the log of a run that failed is the one that gets read
        else:
            self._draft.end(ending)
