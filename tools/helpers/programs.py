"""Other people's programs, which may not be installed."""

import os
import shutil
import subprocess
from pathlib import Path
from typing import Any
from unittest import SkipTest


class MissingProgramError(SkipTest):
    """A program is not installed. This ends a tool, and pytest skips a test for it."""


def need(program: str) -> str:
    """Returns a program's path, or raises `MissingProgramError`."""
    path = shutil.which(program)
    if path is None:
        raise MissingProgramError(f"{program} is not installed")
    return path


def ffmpeg(*arguments: object, **options: Any) -> bytes:
    """Runs FFmpeg, and returns its standard output."""
    command = [need("ffmpeg"), "-v", "error", "-y", *map(str, arguments)]
    output: bytes = subprocess.run(command, check=True, stdout=subprocess.PIPE, **options).stdout
    return output


def chromium_command(profile: str | Path) -> list[str]:
    command = [need("chromium"), "--headless", "--disable-gpu", f"--user-data-dir={profile}", "--no-first-run"]
    command += ["--disable-quic", "--disable-sync", "--disable-background-networking", "--disable-component-update"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")  # as root it does not start otherwise
    return command
