"""The command `rtcolor cameras`."""

import logging
from typing import TYPE_CHECKING, Annotated, Any

from rtcolor.cli import options
from rtcolor.cli.options import option
from rtcolor.cli.terminal import print_json, print_table
from rtcolor.errors import DeviceError, InputError

if TYPE_CHECKING:
    from rtcolor.stream.memory import Remembered
    from rtcolor.video.cameras.camera import CameraListing

_log = logging.getLogger(__name__)


def cameras(
    json: options.Json = False,
    forget: Annotated[str | None, option(metavar="N", help="Drop what is remembered for this camera.")] = None,
) -> None:
    """List the cameras, with their formats, sizes and rates, and what is remembered for each."""
    from rtcolor.video.cameras import cameras as list_cameras

    if forget is not None:
        _forget(forget)
        return
    found = [(camera, _recall(camera.device)) for camera in list_cameras()]
    if json:
        print_json([_as_data(camera, remembered) for camera, remembered in found])
        return
    if not found:
        _log.info("no camera found; `rtcolor demo` needs none")
    for camera, remembered in found:
        print_table(_title(camera, remembered), ("size", "fps", "formats"), _rows(camera), text_columns=3)


def _recall(device: str) -> "Remembered | None":
    from rtcolor.stream.memory import CameraMemory
    from rtcolor.video.cameras import find_camera

    try:
        _, identity = find_camera(device)
        return CameraMemory(identity).recall() if identity else None
    except DeviceError:  # it was unplugged meanwhile
        return None


def _as_data(camera: "CameraListing", remembered: "Remembered | None") -> dict[str, Any]:
    from rtcolor.stream.memory import REMEMBERED

    data = camera._asdict()
    data["modes"] = [mode._asdict() for mode in camera.modes]
    data["remembered"] = None
    if remembered:
        controls = {name: REMEMBERED[name].shown(value) for name, value in remembered.controls.items()}
        data["remembered"] = {"calibration": remembered.calibration_name, **controls}
    return data


def _title(camera: "CameraListing", remembered: "Remembered | None") -> str:
    title = f"{camera.device}: {camera.name}; white balance {'can' if camera.lockable else 'cannot'} be locked"
    if remembered:
        title += f"; remembered: {remembered.describe()}"
    return title


def _rows(camera: "CameraListing") -> list[tuple[str, str, str]]:
    """Gives a row for each size and set of rates, with the readable formats that offer it."""
    from rtcolor.video.modes import FORMATS

    codes_by_offer: dict[tuple[str, str], list[str]] = {}
    for mode in camera.modes:
        if mode.code in FORMATS:
            width, height = mode.size
            rates = " ".join(f"{rate:.4g}" for rate in reversed(mode.rates))
            codes_by_offer.setdefault((f"{width}x{height}", rates), []).append(mode.code)
    return [(size, rates, " ".join(codes)) for (size, rates), codes in codes_by_offer.items()]


def _forget(name: str) -> None:
    from rtcolor.stream.memory import memory_of
    from rtcolor.video.cameras import find_camera
    from rtcolor.video.names import is_camera

    if not is_camera(name):
        raise InputError(f"--forget takes a camera's number or device, not {name!r}")
    device, identity = find_camera(name)
    if memory_of(device, identity).forget():
        _log.info("forgot what was remembered for camera %s", name)
    else:
        _log.info("nothing is remembered for camera %s", name)
