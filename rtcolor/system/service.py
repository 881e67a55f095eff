"""The systemd user service that runs `rtcolor run --on-demand` from login."""

import os
import re
import sys
import time
from pathlib import Path
from typing import NamedTuple

import platformdirs

from rtcolor.errors import InputError
from rtcolor.faces import model
from rtcolor.system import host
from rtcolor.system.steps import MARK, Action, command

NAME = "rtcolor.service"
_PATIENCE_SECONDS = 180
"""Timeout for the start, and for a turn of the loop. A turn that compiles kernels takes a small board a minute."""
_START_TIME_FIELD = 19
"""The place of the start time in /proc/PID/stat, among the fields after the program's name."""
_PATH_VARIABLES = ("XDG_CONFIG_HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR", model.VARIABLE)
"""The environment variables that are passed to the service. It does not get the shell's, and without these would not
find the same token, kernels and model."""
_REFUSED_IN_A_PROGRAM = re.compile(r"""["'\\$\x00-\x1f\x7f]""")
"""The characters that systemd cannot have in a program's path, however they are quoted. With $, it misnames the
program."""
_THROUGH_THE_SHELL = ("/bin/sh", "-c", 'exec "$0" "$@"')
_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f]")
_ESCAPE = re.compile(r'\\x[\da-f]{2}|\\["\\]|%%|\$\$')


class Service(NamedTuple):
    virtual_camera: str
    port: int
    faces: bool
    webcam: str | None
    """The webcam's number or device, or None for the first camera."""

    def arguments(self) -> list[str]:
        words = ["run"]
        if self.webcam:
            words.append(self.webcam)
        words += ["--on-demand", "--remembered-first", "--auto-tone", "--denoise", "auto"]
        if self.faces:
            words.append("--faces")
        return [*words, "-o", self.virtual_camera, "--serve", str(self.port)]

    def unit(self) -> str:
        lines = [
            MARK,
            "[Unit]",
            "Description=rtcolor: a colour-corrected camera for calls",
            f"ConditionPathExists={self.virtual_camera}",
            "StartLimitIntervalSec=0",
            "",
            "[Service]",
            "Type=notify",
            *_environment_lines(),
            f"ExecStart={_command_line([*_program(), *self.arguments()])}",
            f"TimeoutStartSec={_PATIENCE_SECONDS}",
            f"WatchdogSec={_PATIENCE_SECONDS}",
            "Restart=on-failure",
            "RestartSec=10",
            "",
            "[Install]",
            "WantedBy=default.target",
        ]
        return "\n".join(lines) + "\n"


def unit_path() -> Path:
    return platformdirs.user_config_path() / "systemd/user" / NAME


def systemctl(*arguments: str) -> Action:
    return command("systemctl", "--user", *arguments)


def has_manager() -> bool:
    """Whether systemd runs services for this user."""
    return host.ask("systemctl", "--user", "show-environment") is not None


def is_enabled() -> bool:
    return host.ask("systemctl", "--user", "is-enabled", NAME) is not None


def is_running() -> bool:
    return host.ask("systemctl", "--user", "is-active", NAME) is not None


def start_time() -> float | None:
    """Returns when the running service started, in seconds since 1970."""
    pid = (host.ask("systemctl", "--user", "show", "--property=MainPID", "--value", NAME) or "").strip()
    fields = host.read(Path(f"/proc/{pid}/stat")).rpartition(")")[2].split() if pid else []
    if not fields:
        return None
    seconds_since_boot = int(fields[_START_TIME_FIELD]) / os.sysconf("SC_CLK_TCK")
    return time.time() - time.clock_gettime(time.CLOCK_BOOTTIME) + seconds_since_boot


def installed_command() -> str:
    """Returns the command line of the installed service, or of the user's override of it. With none it is empty."""
    path = unit_path()
    files = [path, *sorted(path.with_name(f"{NAME}.d").glob("*.conf"))]
    commands = re.findall(r"(?m)^ExecStart=(.+)", "\n".join(map(host.read, files)))
    return commands[-1] if commands else ""


def installed_port() -> int | None:
    found = re.search(r"--serve[ =](?:\S*:)?(\d{1,5})\b", installed_command())
    return int(found[1]) if found else None


def installed_webcam() -> str | None:
    found = re.search(r' run (\d+|(/dev/|libcamera:)\S+|"(/dev/|libcamera:)(\\.|[^"\\])+")', installed_command())
    if found is None:
        return None
    return _ESCAPE.sub(_unescaped, found[1].removeprefix('"').removesuffix('"'))


def page_address(port: int, token: str) -> str:
    # By number, as another user could listen on the same port of localhost's other address, and get the token.
    return f"http://127.0.0.1:{port}/#token={token}"


def _program() -> list[str]:
    script = Path(sys.executable).with_name("rtcolor")
    if script.is_file():
        return [str(script)]
    return [sys.executable, "-P", "-m", "rtcolor"]  # with -P, nothing in the home folder can pass for a module


def _command_line(words: list[str]) -> str:
    if _REFUSED_IN_A_PROGRAM.search(words[0]):
        words = [*_THROUGH_THE_SHELL, *words]
    return " ".join(_quoted(word.replace("$", "$$")) for word in words)  # only here does a $ start a variable


def _environment_lines() -> list[str]:
    lines = []
    for name in _PATH_VARIABLES:
        if os.environ.get(name):
            path = Path(os.environ[name]).expanduser().absolute()
            lines.append(f"Environment={_quoted(f'{name}={path}')}")
    return lines


def _quoted(word: str) -> str:
    """Writes a word as systemd.syntax(7) wants it."""
    try:
        word.encode()
    except UnicodeEncodeError:
        raise InputError(f"systemd takes only names in UTF-8, which this is not: {word!r}") from None
    word = word.replace("%", "%%")
    if re.fullmatch(r"[\w%+,./:=@-]+", word):
        return word
    word = re.sub(r'["\\]', r"\\\g<0>", word)
    word = _CONTROL_CHARACTER.sub(lambda found: f"\\x{ord(found[0]):02x}", word)
    return f'"{word}"'


def _unescaped(escape: re.Match[str]) -> str:
    """Returns the character that an escape in a command line stands for."""
    if escape[0].startswith("\\x"):
        return chr(int(escape[0][2:], 16))
    return escape[0][-1]
