"""`rtcolor setup --undo`: takes back what setup did, and nothing else."""

import logging
from pathlib import Path

from rtcolor.faces import model
from rtcolor.live.web.token import token_path
from rtcolor.system import driver, host, service, steps
from rtcolor.system.driver import VirtualCamera
from rtcolor.system.packages import package_manager
from rtcolor.system.record import Record
from rtcolor.system.steps import Offer, Step, root_command
from rtcolor.system.virtual_camera import has_obs
from rtcolor.video.v4l2.holders import holders_of

_log = logging.getLogger(__name__)


def undo(record: Record, offer: Offer) -> bool:
    """Strikes each change that is taken back from the record. Returns whether all were."""
    parts = _remove_service, _remove_users_files, _remove_camera, _remove_options, _remove_packages
    results = [part(record, offer) for part in parts]
    return all(results)


def _remove_service(record: Record, offer: Offer) -> bool:
    path = service.unit_path()
    if not steps.is_ours(path):
        return True
    has_manager = service.has_manager()
    users = record.users_service
    actions = []
    if has_manager:
        actions.append(service.systemctl("stop", service.NAME))
    if users is None or not users.was_enabled:
        # This is all that `systemctl disable` does, and it needs no running systemd.
        actions.append(steps.remove(path.parent / "default.target.wants" / service.NAME))
    if users is None:
        actions.append(steps.remove(path))
    else:
        actions.append(steps.write(path, users.unit))
    if has_manager:
        actions.append(service.systemctl("daemon-reload"))
    if has_manager and users and users.was_running:
        actions.append(service.systemctl("restart", service.NAME))
    if not offer(Step("Remove the service", actions)):
        return False
    record.users_service = None
    return True


def _remove_users_files(record: Record, offer: Offer) -> bool:
    actions = []
    if record.made_token:
        actions.append(steps.remove(token_path()))
    if record.downloaded_model:
        actions.append(steps.remove(model.cache_path()))
    if actions and not offer(Step("Remove the files that the service used", actions)):
        return False
    record.made_token = False
    record.downloaded_model = False
    return True


def _remove_camera(record: Record, offer: Offer) -> bool:
    step = _camera_removal(record)
    if step and not offer(step):
        return False
    record.loaded_driver = False
    record.added_camera = False
    return True


def _camera_removal(record: Record) -> Step | None:
    ours = [camera.device for camera in driver.present_cameras() if camera.is_ours]
    options = host.system_path(driver.OPTIONS_FILE)
    is_from_setups_file = steps.is_ours(options) and bool(driver.configured_cameras([options]))
    is_setups = record.loaded_driver or record.added_camera or is_from_setups_file
    if not ours or not is_setups:
        return None
    if _may_unload(record):
        action = root_command("modprobe", "--remove", driver.MODULE)
    elif driver.can_add_cameras():
        action = root_command("v4l2loopback-ctl", "delete", ours[0])
    else:
        _log.info("%s stays until the next restart, as the driver has other programs' cameras too", ours[0])
        return None
    return Step("Remove the virtual camera", [action], "close the programs that use it, and try again")


def _may_unload(record: Record) -> bool:
    """Whether no other program would lose a camera that it had before setup, or that it has taken up since."""
    present = driver.present_cameras()
    if not _others_cameras(record):
        return True
    return record.loaded_driver and present == driver.cameras_from_loading() and not driver.is_in_use()


def _others_cameras(record: Record) -> list[VirtualCamera]:
    """Returns the present cameras of other programs.

    RPM Fusion's package makes one for OBS, installed or not. If setup brought that package, the camera is nobody's.
    """
    others = [camera for camera in driver.present_cameras() if not camera.is_ours]
    if not any(driver.MODULE in name for name in record.packages) or has_obs():
        return others
    packaged = [camera.label for camera in driver.configured_cameras(driver.packaged_option_files())]
    return [camera for camera in others if camera.label not in packaged or holders_of(Path(camera.device))]


def _remove_options(record: Record, offer: Offer) -> bool:
    paths = [host.system_path(name) for name in (driver.OPTIONS_FILE, driver.LOADING_FILE)]
    ours = [path for path in paths if steps.is_ours(path)]
    if not ours:
        return True
    actions = [root_command("rm", *map(str, ours))]
    for path in ours:
        if str(path.parent) in record.folders:
            actions.append(root_command("rmdir", "--ignore-fail-on-non-empty", str(path.parent)))
    return offer(Step("Stop making the virtual camera at boot", actions))


def _remove_packages(record: Record, offer: Offer) -> bool:
    packages = package_manager()
    if packages is None or not record.packages:
        return True
    if _others_cameras(record):
        _log.info("the packages stay while the driver has other programs' cameras: %s", " ".join(record.packages))
        return False
    names = sorted(packages.installed().intersection(record.packages))
    advice = "another package has come to need one of them, so answer no to this step, and they stay"
    if names and not offer(Step("Remove the packages that setup installed", [packages.remove(names)], advice)):
        return False
    record.packages = []
    return True
