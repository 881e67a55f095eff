"""The computer that is being set up: its system files, and its programs."""

import os
import platform
import shlex
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from rtcolor.errors import DeviceError

ROOT = Path("/")
"""The system's files are sought under this folder. Tests put a scratch one here."""
_ADMINISTRATORS_PATH = "/usr/sbin:/sbin"
"""The folders of administrators' programs, which on Debian are not on a user's PATH."""
_QUERY_SECONDS = 60


def system_path(name: str) -> Path:
    return ROOT / name.lstrip("/")


def kernel_release() -> str:
    return platform.release()


def read(path: Path) -> str:
    """Returns a file's text. One that is missing or unreadable is empty."""
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def is_rtcolor(pid: int) -> bool:
    """Returns whether a process is `rtcolor run`."""
    words = read(Path(f"/proc/{pid}/cmdline")).split("\0")
    return "run" in words and any(Path(word).name == "rtcolor" for word in words[:4])


def find_program(name: str) -> str | None:
    return shutil.which(name) or shutil.which(name, path=_ADMINISTRATORS_PATH)


def ask(program: str, *arguments: str) -> str | None:
    """Runs a command that changes nothing. Returns what it prints, or None if it fails or is not installed."""
    path = find_program(program)
    if path is None:
        return None
    try:
        result = subprocess.run(
            [path, *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_QUERY_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    return result.stdout if result.returncode == 0 else None


def as_root(*command: str) -> list[str]:
    if os.geteuid() == 0:
        return list(command)
    return ["sudo", *command]


def run(command: Sequence[str]) -> None:
    """Runs a command on the user's terminal, where sudo can ask for a password."""
    program, *arguments = command
    try:
        status = subprocess.run([find_program(program) or program, *arguments]).returncode
    except OSError as error:
        raise DeviceError(f"cannot run {program} ({error.strerror}); do this step by other means") from None
    if status != 0:
        raise DeviceError(f"`{shlex.join(command)}` failed, with status {status}")
