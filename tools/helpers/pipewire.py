"""Debian's PipeWire and WirePlumber started as a login starts them."""

import json
import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

from tools.helpers.processes import running
from tools.helpers.programs import need
from tools.helpers.waiting import wait_for

_PATIENCE_SECONDS = 200


@contextmanager
def runtime_folder() -> Iterator[None]:
    """Gives this process and its children a user's runtime folder and session bus, with no PipeWire yet."""
    with tempfile.TemporaryDirectory() as folder:
        bus = f"unix:path={folder}/bus"
        variables = {"XDG_STATE_HOME": folder, "XDG_RUNTIME_DIR": folder, "DBUS_SESSION_BUS_ADDRESS": bus}
        with mock.patch.dict(os.environ, variables), running([need("dbus-daemon"), "--session", f"--address={bus}"]):
            wait_for(Path(folder, "bus").exists, _PATIENCE_SECONDS)
            yield


@contextmanager
def serving(device: str | None = None) -> Iterator[None]:
    """Runs both programs, and enters once WirePlumber has started, and has probed the device if one is given."""
    socket = Path(os.environ["XDG_RUNTIME_DIR"], "pipewire-0")
    with ExitStack() as stack:
        stack.callback(socket.unlink, missing_ok=True)
        stack.enter_context(running([need("pipewire")]))
        wait_for(socket.exists, _PATIENCE_SECONDS)
        stack.enter_context(running([need("wireplumber")]))
        wait_for(lambda: _is_managed(device), _PATIENCE_SECONDS)
        yield


def cameras() -> list[str]:
    """Returns the names of the nodes that a portal would offer as cameras."""
    wanted = {"media.class": "Video/Source", "media.role": "Camera"}
    return [it["node.name"] for it in _all_properties() if wanted.items() <= it.items()]


def client_command(camera: str, output: Path) -> list[str]:
    """Returns a command that writes a camera's frames to a file, by GStreamer, as GNOME's programs get theirs."""
    pipeline = f"pipewiresrc target-object={camera} ! video/x-raw,format=YUY2 ! filesink buffer-mode=unbuffered"
    return [need("gst-launch-1.0"), "--quiet", *pipeline.split(), f"location={output}"]


def _is_managed(device: str | None) -> bool:
    if device:
        return any(it.get("api.v4l2.path") == device for it in _all_properties())
    return any(it.get("application.name") == "WirePlumber [export]" for it in _all_properties())


def _all_properties() -> list[dict[str, Any]]:
    dump = subprocess.run(["pw-dump", "--no-colors"], capture_output=True, text=True, check=True).stdout
    objects, _ = json.JSONDecoder().raw_decode(dump)
    return [(found.get("info") or {}).get("props") or {} for found in objects]
