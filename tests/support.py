"""What several test modules need. What the tools need too is defined in tools/helpers/, and is offered here."""

import json
import subprocess
import tempfile
from contextlib import contextmanager

from tools.helpers.calibrations import MATRIX, calibration_data, identity_file
from tools.helpers.logs import read_log
from tools.helpers.paths import DATA, ROOT
from tools.helpers.ports import free_port
from tools.helpers.processes import RTCOLOR, environment, running
from tools.helpers.programs import chromium_command, ffmpeg, need
from tools.helpers.waiting import wait_for

__all__ = [
    "DATA",
    "MATRIX",
    "ROOT",
    "RTCOLOR",
    "calibration_data",
    "chromium",
    "chromium_command",
    "environment",
    "ffmpeg",
    "ffprobe",
    "free_port",
    "identity_file",
    "need",
    "read_log",
    "rtcolor",
    "running",
    "wait_for",
    "x_server",
]


def rtcolor(*arguments, status=0, env=None, **options):
    """Runs the command with no display, and checks its exit status."""
    options = {"capture_output": True, "text": True, "timeout": 300} | options
    result = subprocess.run([*RTCOLOR, *map(str, arguments)], env=environment(**env or {}), **options)
    assert "Traceback" not in str(result.stderr), result.stderr
    assert result.returncode == status, result.stderr
    return result


@contextmanager
def x_server(size="1280x800"):
    command = [need("Xvfb"), "-displayfd", "1", "-screen", "0", f"{size}x24", "-nolisten", "tcp", "-noreset"]
    with running(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        yield f":{server.stdout.readline().strip()}", server
        server.terminate()
        server.wait()


def ffprobe(path, *sections):
    command = [need("ffprobe"), "-v", "error", "-of", "json", "-show_streams", *sections, f"file:{path}"]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def chromium(address, *options):
    """Loads a page with no screen, and returns what the browser prints."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command = [*chromium_command(profile), *options, address]
        return subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
