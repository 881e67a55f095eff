"""`--log`: a JSON line for each frame."""

import json
from contextlib import suppress
from pathlib import Path

from rtcolor.files.output import Draft, Ending, unwritable
from rtcolor.live.meter import Record
from rtcolor.video.sink import ReaderGone


class Log:
    def __init__(self, name: str) -> None:
        """`name` is a path, or "-" for standard output."""
        self._name, self._empty = name, True
        self._draft = None if name == "-" else Draft(Path(name), in_place=True)
        try:
            target = self._draft.path if self._draft else 1
            self._file = open(target, "w", buffering=1, closefd=bool(self._draft))  # noqa: SIM115
        except OSError as error:
            raise unwritable(name, error) from None

    def add(self, record: Record) -> None:
        try:
            self._file.write(json.dumps(record.as_dict()) + "\n")
        except BrokenPipeError:
            raise ReaderGone from None
        except OSError as error:
            raise unwritable(self._name, error) from None
        self._empty = False

    def close(self, ending: Ending) -> None:
        with suppress(OSError):  # each line was flushed, so `add` has reported this already
            self._file.close()
        if self._draft:
            # The log of a run that failed is the one that gets read.
            self._draft.end("failed" if self._empty else "interrupted" if ending == "failed" else ending)
