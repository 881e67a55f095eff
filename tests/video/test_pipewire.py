"""The virtual camera in the real PipeWire and WirePlumber, read by GStreamer. tools/check/calls adds real drivers."""

import ctypes
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

from rtcolor.live.on_demand import demand
from rtcolor.system.pipewire import findings
from rtcolor.video.pipewire import abi, camera
from tests import support
from tests.stream.webcam import SIZE, room
from tools.helpers import pipewire
from tools.helpers.standby import Desk, standing_by

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


def test_the_interface_is_that_of_the_headers():
    claims = []
    for name, value in vars(abi).items():
        if name.startswith(("PW_", "SPA_")):
            claims.append(f"{name} == {value}")
        elif name.startswith(("pw_", "spa_")):
            claims += [
                f"offsetof(struct {name}, {field}) == {getattr(value, field).offset}" for field, _ in value._fields_
            ]
            if name != "pw_buffer":
                claims.append(f"sizeof(struct {name}) == {ctypes.sizeof(value)}")
    source = "#include <pipewire/pipewire.h>\n#include <spa/param/video/format-utils.h>\n"
    source += "".join(f'_Static_assert({claim}, "{claim}");\n' for claim in claims)
    command = [support.need("cc"), "-I/usr/include/pipewire-0.3", "-I/usr/include/spa-0.2", "-fsyntax-only", "-xc", "-"]
    assert subprocess.run(command, input=source, capture_output=True, text=True).stderr == ""


def test_it_is_listed_whichever_starts_first_and_only_a_client_lights_the_webcam(here, monkeypatch):
    monkeypatch.setattr(demand, "LINGER_SECONDS", 0.3)
    monkeypatch.setattr(camera, "_RETRY_SECONDS", 0.1)
    desk = Desk(room())
    name = camera.node_name(Path("node"))
    width, height = SIZE

    def gets_a_live_picture(received):
        if not received.exists():
            return False
        data = np.fromfile(received, np.uint8)
        frames = data[: len(data) - len(data) % (2 * width * height)].reshape(-1, height, width, 2)
        return desk.live_since and len(frames) > 5 and np.abs(frames[-1] - desk.shown[-1].astype(int)).max() <= 2

    def make_a_call(received):
        support.wait_for(lambda: name in pipewire.cameras())
        assert findings(Path("node"))[0].cure is None
        assert not desk.is_open
        with support.running(pipewire.client_command(name, received)):
            support.wait_for(lambda: gets_a_live_picture(received), 30)
        support.wait_for(lambda: not desk.is_open)

    with pipewire.runtime_folder(), ExitStack() as service:
        with pipewire.serving():
            assert "rtcolor setup" in findings(Path("node"))[0].cure
            player = service.enter_context(standing_by(desk, "node"))
            [sink] = player._sinks
            sink.pipewire.start(SIZE, 30)
            make_a_call(here / "first")
        with pipewire.serving():
            make_a_call(here / "after a restart")
    assert desk.openings == 2
