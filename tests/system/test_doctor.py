import json
import socket
import subprocess
from itertools import pairwise

import pytest
import typer

from rtcolor.cli.doctor import doctor as command
from rtcolor.live.web.token import stored_token
from rtcolor.system import doctor, linux_cameras, ports, service
from rtcolor.system.findings import Finding
from rtcolor.system.probes import Outcome
from tests import support


@pytest.fixture
def working_libraries(scratch, monkeypatch):
    monkeypatch.setattr(doctor, "probe", lambda subject: Outcome(True, "fine"))
    monkeypatch.setattr(linux_cameras, "device_paths", list)


def test_it_works_when_opencv_cannot_be_loaded_and_opengl_crashes(tmp_path):
    (tmp_path / "cv2.py").write_text("raise ImportError('libGL.so.1: cannot open shared object file')")
    (tmp_path / "OpenGL.py").write_text("import os; os.kill(os.getpid(), 9)")
    env = {"PYTHONPATH": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path), "XDG_RUNTIME_DIR": str(tmp_path)}
    report = json.loads(support.rtcolor("doctor", "--json", env=env, status=1).stdout)
    findings = {finding["topic"]: finding for finding in report["findings"]}
    assert "libGL.so.1" in findings["OpenCV"]["text"]
    assert "crashed" in findings["OpenGL"]["text"]
    assert all(findings[topic]["cure"] for topic in ("OpenCV", "OpenGL"))
    assert findings["processor"]["text"].endswith(("avx512", "avx2", "neon", "generic"))
    assert findings["FFmpeg"]["cure"] is None
    assert report["faults"] == sum(bool(finding["cure"]) for finding in report["findings"])


def test_each_fault_has_its_cure_beside_it_and_nothing_is_changed(scratch, working_libraries, capsys):
    before = scratch.state()
    with pytest.raises(typer.Exit) as ended:
        command()
    lines = capsys.readouterr().out.splitlines()
    cures = {line.split()[1]: after for line, after in pairwise(lines) if line.startswith("FAULT")}
    assert ended.value.exit_code == 1
    assert cures.keys() == {"camera", "driver", "service", "face"}
    assert all("cure: run `rtcolor setup`" in cures[topic] for topic in ("driver", "service", "face"))
    assert scratch.state() == before


def test_after_setup_there_is_no_fault_and_it_gives_the_address(cli, scratch, working_libraries, monkeypatch):
    monkeypatch.setattr(linux_cameras, "real_cameras", lambda: [Finding("camera", "opens")])
    monkeypatch.setattr(linux_cameras, "_virtual_camera", lambda camera: Finding("virtual camera", "fed"))
    scratch.write("packages/v4l2loopback-dkms")
    address = cli("setup", "--yes").out.split()[-1]
    assert address.endswith(stored_token())
    assert address in cli("doctor").out

    scratch.run("systemctl", "stop")
    assert [finding.topic for finding in doctor.examine() if finding.cure] == ["service"]


def test_the_token_is_not_offered_to_another_program_on_the_port(cli, scratch, working_libraries, monkeypatch):
    first_port = support.free_port()
    monkeypatch.setattr(ports, "_PORTS", range(first_port, first_port + 100))
    scratch.write("packages/v4l2loopback-dkms")
    cli("setup", "--yes")
    taken = service.installed_port()
    with socket.create_server(("127.0.0.1", taken)):
        [page] = [finding for finding in doctor.examine() if finding.topic == "page"]
        assert page.text == f"another program has its port, {taken}"
        assert "rtcolor setup" in page.cure
        cli("setup", "--yes")
    assert service.installed_port() != taken


def test_rtcolors_own_port_does_not_count_as_taken():
    port = support.free_port()
    command = [*support.RTCOLOR, "run", "/dev/video99", "--on-demand", "--serve", port]
    with support.running(command, stderr=subprocess.PIPE, text=True) as process:
        assert any("serving at" in line for line in process.stderr)
        assert not ports.is_taken_by_another(port)
