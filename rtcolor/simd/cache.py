"""Machine code on disk. An entry is named after its content, is checked before it is used, and is written whole.

numba's own cache goes by paths and times, which an image does not keep; is not read where it cannot be written; and
runs whatever it finds.
"""

import hashlib
import os
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

VARIABLE = "NUMBA_CACHE_DIR"
_SUFFIX = ".kernel"
_CHECKSUM_BYTES = 32


class Survey(NamedTuple):
    """The state of one folder of the cache."""

    folder: Path
    sound_count: int
    damaged_count: int
    is_writable: bool


def folders() -> list[Path]:
    """Returns the folders that are read, in order. New entries go to the first that takes them."""
    usual = [Path(__file__).parents[1] / "__pycache__/kernels", *_users_folder()]
    named = os.environ.get(VARIABLE)
    if not named:
        return usual
    folder = Path(named, "rtcolor-kernels")
    return [folder] if _is_writable(folder) else [folder, *usual]


def _users_folder() -> list[Path]:
    """Returns the folder in the user's own cache, if they have a home. `Corrector` does without platformdirs."""
    with suppress(RuntimeError):
        usual = Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")
        named = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
        return [Path(named or usual, "rtcolor", "kernels")]
    return []


def _is_writable(folder: Path) -> bool:
    """Tells whether a folder can be written, or made."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))  # noqa: PTH110
    return nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)


def load(name: str) -> bytes | None:
    """Returns an entry, or None if no folder has a sound one."""
    for folder in folders():
        if (content := _checked_content(folder / f"{name}{_SUFFIX}")) is not None:
            return content
    return None


def _checked_content(path: Path) -> bytes | None:
    try:
        data = path.read_bytes()
    except OSError:
        return None
    content = data[_CHECKSUM_BYTES:]
    return content if data[:_CHECKSUM_BYTES] == _checksum(path.stem, content) else None


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def store(name: str, content: bytes) -> bool:
    """Writes an entry, over any damaged one. Returns whether a folder took it."""
    for folder in folders():
        with suppress(OSError):
            _write_whole(folder / f"{name}{_SUFFIX}", _checksum(name, content) + content)
            return True
    return False


def _write_whole(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor, draft_name = tempfile.mkstemp(".partial", dir=path.parent)
    draft = Path(draft_name)
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.chmod(0o644)  # an image is often built by one user, and run by another
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def survey(prefix: str) -> list[Survey]:
    """Checks, in each folder, the entries whose names start like this."""
    surveys = []
    for folder in folders():
        paths = []
        with suppress(OSError):
            paths = list(folder.glob(f"{prefix}*{_SUFFIX}"))
        sound_count = sum(_checked_content(path) is not None for path in paths)
        surveys.append(Survey(folder, sound_count, len(paths) - sound_count, _is_writable(folder)))
    return surveys
