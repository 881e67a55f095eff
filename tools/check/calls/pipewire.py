"""PipeWire lists the virtual camera whichever starts first, and its client gets corrected frames."""

import signal
import subprocess
import time
from pathlib import Path

import cv2
import numpy as np

from rtcolor.system import driver
from rtcolor.system.pipewire import findings
from rtcolor.video.pipewire.camera import node_name
from tools.helpers import pipewire
from tools.helpers.processes import running
from tools.helpers.waiting import wait_for
from tools.machine import guest
from tools.machine.calls import PICTURE, SIZE, VIRTUAL, Service, standing_by, what_is_in
from tools.machine.guest import Webcam
from tools.machine.guest_setup import PICTURE as PICTURE_FILE
from tools.machine.guest_setup import degrees_from_the_truth

_PATIENCE_SECONDS = 120
_MOST_DEGREES = 2


def last_picture(received: Path) -> np.ndarray | None:
    """Returns the last whole frame in a file of YUYV, as BGR, unless that is a card."""
    width, height = SIZE
    frame_bytes = 2 * width * height
    data = np.fromfile(received, np.uint8) if received.exists() else np.zeros(0, np.uint8)
    end = len(data) - len(data) % frame_bytes
    if end == 0:
        return None
    yuyv = data[end - frame_bytes : end].reshape(height, width, 2)
    return cv2.cvtColor(yuyv, cv2.COLOR_YUV2BGR_YUYV) if what_is_in(yuyv) == PICTURE else None


def make_a_call(service: Service, webcam: Webcam, order: str) -> None:
    camera = node_name(Path(VIRTUAL))
    wait_for(lambda: camera in pipewire.cameras(), _PATIENCE_SECONDS)
    time.sleep(5)  # long enough for the probe to pass for a reader
    [finding] = findings(Path(VIRTUAL))
    assert finding.cure is None, finding
    assert service.calls_begun == 0
    received = guest.scratch_file("received")
    with running(pipewire.client_command(camera, received)):
        wait_for(lambda: last_picture(received) is not None, _PATIENCE_SECONDS)
        size_before = received.stat().st_size
        time.sleep(5)
        frames = (received.stat().st_size - size_before) // (2 * SIZE[0] * SIZE[1])
        picture = last_picture(received)
    assert picture is not None
    ended_at = time.perf_counter()
    service.wait_until_off()
    degrees = degrees_from_the_truth(picture)
    print(f"{order}: {finding.text}; {frames} frames in 5 s, {degrees:.1f}° from the truth;")
    print(f"  the webcam is off {time.perf_counter() - ended_at:.1f} s after the client")
    assert frames > 0
    assert degrees < _MOST_DEGREES
    assert service.calls_begun == 1
    assert not service.has_open(webcam)


def check() -> None:
    module = guest.NEW_LOOPBACK if Path("/dev/v4l2loopback").exists() else guest.DEBIAN_LOOPBACK
    guest.load_loopback(module, f"max_buffers={driver.BUFFERS}")
    subprocess.run(["mount", "-n", "-t", "tmpfs", "run", "/run"], check=True)
    for name in "seats", "users", "sessions":  # WirePlumber watches these, as logind's
        Path("/run/systemd", name).mkdir(parents=True)
    with Webcam("--light", 2800, "--picture", PICTURE_FILE) as webcam, pipewire.runtime_folder():
        with pipewire.serving(VIRTUAL), standing_by(webcam) as service:
            make_a_call(service, webcam, "PipeWire first")
            service.process.end(signal.SIGTERM)
        with standing_by(webcam) as service, pipewire.serving(VIRTUAL):
            make_a_call(service, webcam, "rtcolor first")
            service.process.end(signal.SIGTERM)
