"""What `rtcolor doctor` says of PipeWire."""

import json
from pathlib import Path
from typing import Any

from rtcolor.system import host
from rtcolor.system.findings import RUN_SETUP, Finding
from rtcolor.video.pipewire.camera import is_running, node_name


def findings(device: Path) -> list[Finding]:
    """Returns whether PipeWire lists rtcolor's virtual camera, if PipeWire runs."""
    if not is_running():
        return []
    if host.find_program("pw-dump") is None:
        return [Finding("PipeWire", "it runs; what it lists cannot be told without its program pw-dump")]
    cameras = _cameras()
    if cameras is None:
        return [Finding("PipeWire", "it does not answer", "log out and in again")]
    names = ", ".join(f'"{camera.get("node.description")}"' for camera in cameras) or "no camera"
    if any(camera.get("node.name") == node_name(device) for camera in cameras):
        return [Finding("PipeWire", f"it lists {names}")]
    text = f"it lists {names}; GNOME Snapshot, Flatpak programs and some browsers will lack rtcolor's"
    return [Finding("PipeWire", text, f"{RUN_SETUP}, which starts the service anew")]


def _cameras() -> list[dict[str, Any]] | None:
    """Returns the properties of each camera, or None if PipeWire cannot be asked."""
    try:
        # The dump is several lists if anything changes while it is made, and the first has all.
        objects, _ = json.JSONDecoder(strict=False).raw_decode(host.ask("pw-dump", "--no-colors") or "")
    except ValueError:
        return None
    nodes = [found for found in objects if found.get("type") == "PipeWire:Interface:Node"]
    properties = [(node.get("info") or {}).get("props") or {} for node in nodes]
    return [it for it in properties if it.get("media.class") == "Video/Source"]
