"""The steps that give rtcolor a virtual camera, now and at each boot, beside those of other programs.

The driver has one set of options for all its cameras. So where it has others, rtcolor's file repeats them.
"""

from itertools import count
from pathlib import Path

from rtcolor.errors import DeviceError
from rtcolor.system import driver, host
from rtcolor.system.driver import ANY_NUMBER, BUFFERS, LABEL, MODULE, VirtualCamera
from rtcolor.system.record import Record
from rtcolor.system.steps import MARK, Action, Offer, Step, is_ours, root_command, write_as_root

_FIRST_NUMBER = 10
"""The least number for rtcolor's virtual camera. Real cameras are numbered from 0, and take two numbers each."""
_FOR_OBS = VirtualCamera(ANY_NUMBER, "OBS Virtual Camera", True)
"""The virtual camera that is made for OBS, which needs a free one if it finds the driver loaded already."""
_OBS_FLATPAK = "flatpak/app/com.obsproject.Studio"
_SECURE_BOOT = "with Secure Boot, the driver loads only once its key is enrolled, as `mokutil --import` does"


def planned_camera() -> VirtualCamera:
    """Returns rtcolor's camera. One that is there already, or is configured, keeps its number."""
    configured = _configured()
    for camera in driver.present_cameras() + configured:
        if camera.is_ours and camera.number != ANY_NUMBER:
            return camera._replace(is_exclusive=True)
    others = driver.configured_cameras(driver.others_option_files())
    taken = driver.taken_numbers() | {camera.number for camera in configured + others}
    number = next(number for number in count(_FIRST_NUMBER) if number not in taken)
    return VirtualCamera(number, LABEL, True)


def configure(camera: VirtualCamera, record: Record, offer: Offer) -> bool:
    """Has the camera made at each boot. Returns whether it will be."""
    files = {}
    options = _options_text(camera)
    if options and options != host.read(host.system_path(driver.OPTIONS_FILE)):
        files[host.system_path(driver.OPTIONS_FILE)] = options
    if not driver.loads_at_boot():
        files[host.system_path(driver.LOADING_FILE)] = f"{MARK}\n{MODULE}\n"
    if not files:
        return True
    for path in files:
        if path.exists() and not is_ours(path):
            raise DeviceError(f"{path} was not written by setup, and is in its way; rename it, and try again")
        record.note_folders(path)
    actions = [write_as_root(path, text) for path, text in files.items()]
    return offer(Step(f'Have the virtual camera "{LABEL}" made at each boot', actions))


def make_now(camera: VirtualCamera, record: Record, offer: Offer) -> bool:
    """Returns whether the camera is there now. The driver is never unloaded while it has another program's."""
    present = driver.present_cameras()
    if camera in present:
        return True
    purpose = f'Make the virtual camera "{LABEL}" now, as {camera.device}'
    if not driver.is_loaded():
        record.loaded_driver = offer(Step(purpose, [root_command("modprobe", MODULE)], _SECURE_BOOT))
        return record.loaded_driver
    if driver.can_add_cameras() and not any(other.is_ours for other in present):
        record.added_camera = offer(Step(purpose, [_adding(camera)]))
        return record.added_camera
    if all(other.is_ours for other in present) and not driver.is_in_use():
        return offer(Step(purpose, [root_command("modprobe", "--remove", MODULE), root_command("modprobe", MODULE)]))
    return False


def _adding(camera: VirtualCamera) -> Action:
    return root_command("v4l2loopback-ctl", "add", "-n", LABEL, "-x", "1", "-b", str(BUFFERS), camera.device)


def _configured() -> list[VirtualCamera]:
    return driver.configured_cameras([*driver.others_option_files(), host.system_path(driver.OPTIONS_FILE)])


def _options_text(camera: VirtualCamera) -> str | None:
    """Returns what rtcolor's file must hold, or None if the user's own files make the camera already."""
    from_others_files = driver.configured_cameras(driver.others_option_files())
    others_buffers = driver.configured_buffers(driver.others_option_files())
    if camera in from_others_files and others_buffers >= BUFFERS:
        return f"{MARK}\n" if is_ours(host.system_path(driver.OPTIONS_FILE)) else None
    if camera in from_others_files:
        return f"{MARK}\noptions {MODULE} max_buffers={BUFFERS}\n"
    others = [other for other in from_others_files or _unconfigured_cameras() if not other.is_ours]
    if len(others) >= driver.MOST_CAMERAS:
        raise DeviceError(f"the driver's options hold {driver.MOST_CAMERAS} cameras, and other programs have them all")
    lines = [MARK]
    if others:
        lines.append("# It repeats other programs' cameras, and overrules their files. If those change, run it again.")
    lines.append(driver.options_line([*others, camera], max(others_buffers, BUFFERS)))
    return "\n".join(lines) + "\n"


def _unconfigured_cameras() -> list[VirtualCamera]:
    """Returns the cameras of programs that load the driver themselves, which they cannot once it loads at boot."""
    cameras = driver.configured_cameras([host.system_path(driver.OPTIONS_FILE)]) or driver.cameras_from_loading()
    if all(camera.is_ours for camera in cameras) and has_obs():
        return [_FOR_OBS]
    return cameras


def has_obs() -> bool:
    flatpaks = host.system_path(f"/var/lib/{_OBS_FLATPAK}"), Path.home() / ".local/share" / _OBS_FLATPAK
    return host.find_program("obs") is not None or any(path.exists() for path in flatpaks)
