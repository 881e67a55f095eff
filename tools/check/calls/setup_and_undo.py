"""`rtcolor setup` gives a user a camera that lasts, and `--undo` leaves the system as it was.

Debian's driver is installed by apt and built by DKMS. The newer one is taken to be installed already.
"""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

from rtcolor.cli import main
from rtcolor.live.on_demand import card
from rtcolor.system import doctor, driver, service, setup
from rtcolor.system.probes import Outcome
from rtcolor.video.v4l2.device import Device
from rtcolor.video.v4l2.holders import holders_of
from tools.check.calls import desktop
from tools.helpers.waiting import wait_for
from tools.machine.calls import PICTURE, Call
from tools.machine.guest import Process, Webcam

_PATIENCE_SECONDS = 1200
_START_SECONDS = 300
_OURS = driver.VirtualCamera(10, "rtcolor", True)
_OBS_OPTIONS = 'options v4l2loopback exclusive_caps=1 card_label="OBS Virtual Camera"\n'
_LEFT_BY_PACKAGES = (
    "/var/log/",
    "/var/cache/",
    "/var/lib/apt/extended_states",
    "/var/lib/dpkg/status-old",
    "/var/lib/dkms",  # its signing key, which Debian keeps as Secure Boot may have enrolled it
)
"""Installing a package and purging it leaves these changed, whoever does it."""


def rtcolor(*arguments: str) -> str:
    """Runs the command as the user, and returns what it prints."""

    def as_the_user() -> None:
        desktop.become_the_user()
        sys.argv = ["rtcolor", *arguments]
        main()

    process = Process(as_the_user)
    wait_for(process.has_ended, _PATIENCE_SECONDS)
    ended = process.end()
    said = "\n".join(ended["said"])
    print("$ rtcolor", *arguments)
    print(said, flush=True)
    assert ended["status"] == 0
    return said


@contextmanager
def changing_nothing() -> Iterator[None]:
    snapshot = desktop.Snapshot()
    cameras = driver.present_cameras()
    yield
    left_by_others = (*_LEFT_BY_PACKAGES, str(desktop.WIREPLUMBERS_STATE))
    changes = [path for path in snapshot.changes() if not path.startswith(left_by_others)]
    assert not changes, changes
    assert driver.present_cameras() == cameras


def is_fed(device: str) -> bool:
    with Device(Path(device)) as node:
        return node.can_capture


def make_a_call(webcam: Webcam) -> None:
    """The reader is another user's, and the service is restarted in the midst of the call."""
    wait_for(lambda: is_fed(_OURS.device), _START_SECONDS)
    assert not holders_of(Path(webcam.device))
    with Call(_OURS.device) as call:
        call.wait_for(PICTURE, _START_SECONDS)
        # A restart that blocked would return only once the new service has replaced the old one's last card.
        assert desktop.as_the_user("systemctl", "--user", "restart", "--no-block", service.NAME) == (0, "")
        call.wait_for(card.STOPPED)
        call.wait_for(PICTURE, _START_SECONDS)
    print("a call gets", call.shown)
    wait_for(lambda: not holders_of(Path(webcam.device)))


def alone(webcam: Webcam) -> None:
    with changing_nothing():
        with desktop.booted():
            with changing_nothing():
                rtcolor("setup", "--dry-run")
            rtcolor("setup", webcam.device, "--yes")
            assert driver.present_cameras() == [_OURS]
            with changing_nothing():
                assert "nothing to do" in rtcolor("setup", "--yes")
            verdict = desktop.as_the_user("systemd-analyze", "--user", "verify", service.unit_path())
            assert verdict == (0, ""), verdict
        with desktop.booted():
            make_a_call(webcam)
            assert json.loads(rtcolor("doctor", "--json"))["faults"] == 0
            rtcolor("setup", "--undo", "--yes")


def beside_obs() -> None:
    if not driver.is_installed():
        desktop.run("apt-get", "install", "--yes", "--no-install-recommends", "v4l2loopback-dkms")
    Path("/etc/modprobe.d/v4l2loopback.conf").write_text(_OBS_OPTIONS)
    with changing_nothing(), desktop.booted():
        rtcolor("setup", "--yes")
        assert [camera.label for camera in driver.present_cameras()] == ["OBS Virtual Camera", "rtcolor"]
        rtcolor("setup", "--undo", "--yes")


def check() -> None:
    is_new = Path("/dev/v4l2loopback").exists()
    # Each probe is another Python, which takes longer here than a probe may. The tests have the real ones.
    working = mock.Mock(return_value=Outcome(True, "not tried here"))
    with Webcam() as webcam, mock.patch.object(setup, "probe", working), mock.patch.object(doctor, "probe", working):
        desktop.enter(with_driver=is_new)
        alone(webcam)
        beside_obs()
