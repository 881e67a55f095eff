"""`rtcolor setup` on Linux: finds what is missing for calls, and offers each step. A second run finds nothing."""

import logging
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from rtcolor.errors import DeviceError
from rtcolor.faces import model
from rtcolor.live.ahead import is_compiled_for_calls
from rtcolor.live.on_demand import chosen_webcam
from rtcolor.live.web.token import lasting_token, stored_token, token_path
from rtcolor.system import driver, host, linux_cameras, ports, service, steps, virtual_camera, webcam_name
from rtcolor.system.packages import PackageManager, package_manager
from rtcolor.system.probes import probe
from rtcolor.system.record import Record, UsersService
from rtcolor.system.service import Service
from rtcolor.system.steps import Action, Offer, Step

_log = logging.getLogger(__name__)


class Outcome(NamedTuple):
    service: Service
    has_camera: bool
    """Whether the virtual camera is there now, and not only from the next boot."""
    has_service: bool


class Setup:
    def __init__(self, record: Record, offer: Offer) -> None:
        self._record = record
        self._offer = offer
        self._packages = package_manager()

    def run(self, webcam: str | None) -> Outcome:
        """`webcam` is a camera's number or device. With None, the service keeps the one that it has."""
        self._install_libcamera()
        if webcam:
            webcam = webcam_name.lasting_name(webcam)
            self._forget_the_pages_choice()
        else:
            webcam = webcam_name.renewed(service.installed_webcam())
        if not self._install_driver():
            raise DeviceError("there can be no virtual camera without its driver")
        camera = virtual_camera.planned_camera()
        if not virtual_camera.configure(camera, self._record, self._offer):
            raise DeviceError("there can be no virtual camera without the driver's options")
        has_camera = virtual_camera.make_now(camera, self._record, self._offer)
        faces = self._install_opencv_libraries() and self._fetch_face_model()
        self._compile()
        wanted = Service(camera.device, _port_for_the_page(), faces, webcam)
        return Outcome(wanted, has_camera, self._install_service(wanted, can_start=has_camera))

    def _install_libcamera(self) -> None:
        if self._packages and linux_cameras.lacks_libcamera():
            purpose = "Install libcamera's program, through which alone this machine's camera can be read"
            self._install(self._packages, [self._packages.libcamera_program], purpose)

    def _install(self, packages: PackageManager, names: Sequence[str], purpose: str) -> bool:
        return self._offer(Step(purpose, self._recorded(packages, packages.install(names))))

    def _forget_the_pages_choice(self) -> None:
        if chosen_webcam.path().exists():
            self._offer(Step("Forget the webcam that was chosen on the page", [steps.remove(chosen_webcam.path())]))

    def _install_driver(self) -> bool:
        if driver.is_loaded() or driver.is_installed():
            return True
        if self._packages is None:
            raise DeviceError("setup knows apt, dnf and pacman; install the v4l2loopback driver, and run it again")
        actions = self._recorded(self._packages, self._packages.install_driver(host.kernel_release()))
        actions.append(Action("check that it was built for this kernel", _require_driver))
        purpose = "Install v4l2loopback, the driver of virtual cameras"
        return self._offer(Step(purpose, actions, partial(self._packages.driver_advice, host.kernel_release())))

    def _install_opencv_libraries(self) -> bool:
        opencv = probe("opencv")
        if opencv.works:
            return True
        if self._packages is None or "cannot open shared object" not in opencv.text:
            _log.warning("%s; going on without faces. `rtcolor doctor` has the cure", opencv.text)
            return False
        purpose = "Install the libraries that OpenCV needs, to find faces"
        return self._install(self._packages, self._packages.opencv_libraries, purpose)

    def _recorded(self, packages: PackageManager, actions: Sequence[Action]) -> list[Action]:
        """Returns actions that also note the packages that they bring, even if they then fail."""

        def recording(action: Action) -> Action:
            def do() -> None:
                before = packages.installed()
                try:
                    action.do()
                finally:
                    if before:  # with no list to go by, every package would seem new
                        self._record.packages += sorted(packages.installed() - before)

            return action._replace(do=do)

        return [recording(action) for action in actions]

    def _fetch_face_model(self) -> bool:
        def download() -> None:
            self._record.note_folders(model.cache_path())
            model.face_model()
            self._record.downloaded_model = True

        try:
            if model.local_face_model():
                return True
            action = Action(f"download {model.shown_address()}", download, [f"to {model.cache_path()}"])
            return self._offer(Step("Fetch the face model, by which people are balanced apart from the room", [action]))
        except DeviceError as error:
            _log.warning("%s. Going on without faces; run setup again to add them", error)
            return False

    def _compile(self) -> None:
        if is_compiled_for_calls():
            return
        action = Action("rtcolor compile", compile_in_a_process)
        try:
            self._offer(Step("Compile for this processor, so that the first call starts at once", [action]))
        except DeviceError as error:
            _log.warning("%s. The service will compile what it needs when it starts", error)

    def _install_service(self, wanted: Service, *, can_start: bool) -> bool:
        if not service.has_manager():
            _log.warning("systemd runs no services for this user, so nothing can be started at login")
            return False
        path = service.unit_path()
        actions = []
        if stored_token() is None:
            actions.append(Action(f"make the page's token, in {token_path()}", self._make_token))
        if host.read(path) != wanted.unit():
            actions += [*self._write_unit(path, wanted.unit()), service.systemctl("daemon-reload")]
        needs_restart = bool(actions) or not service.is_running() or _runs_older_code()
        if not service.is_enabled():
            self._record.note_folders(path.parent / "default.target.wants" / service.NAME)
            actions.append(service.systemctl("enable", service.NAME))
        if can_start and needs_restart:
            actions.append(service.systemctl("restart", service.NAME))
        if not actions:
            return True
        purpose = "Run rtcolor from login, with the webcam off until a call wants it"
        return self._offer(Step(purpose, actions, "`journalctl --user -u rtcolor` has the service's messages"))

    def _make_token(self) -> None:
        self._record.note_folders(token_path())
        lasting_token()
        self._record.made_token = True

    def _write_unit(self, path: Path, text: str) -> list[Action]:
        def keep_the_users() -> None:
            self._record.users_service = UsersService(host.read(path), service.is_enabled(), service.is_running())
            self._record.save()

        self._record.note_folders(path)
        if path.exists() and not steps.is_ours(path):
            return [
                Action("keep your own service file, for --undo to put back", keep_the_users),
                steps.write(path, text),
            ]
        return [steps.write(path, text)]


def compile_in_a_process() -> None:
    steps.command(sys.executable, "-m", "rtcolor", "compile").do()


def _port_for_the_page() -> int:
    port = service.installed_port()
    if port is None or ports.is_taken_by_another(port):
        return ports.free_port()
    return port


def _runs_older_code() -> bool:
    """Whether rtcolor has been installed anew since the service started. A package's files change when they are put."""
    started = service.start_time()
    return started is not None and started < Path(__file__).stat().st_ctime


def _require_driver() -> None:
    if not driver.is_installed():
        raise DeviceError(f"the driver was not built for the running kernel, {host.kernel_release()}")
