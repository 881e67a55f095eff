import logging
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any

from rtcolor.cli import options
from rtcolor.cli.options import option
from rtcolor.cli.terminal import print_json, print_table
from rtcolor.errors import DeviceError, InputError

if TYPE_CHECKING:
    from rtcolor.stream.memory import Remembered

_log = logging.getLogger(__name__)


def cameras(
    json: options.Json = False,
    forget: Annotated[str | None, option(metavar="N", help="Drop what is remembered for this camera.")] = None,
) -> None:
    """List the cameras, with their formats, sizes and rates, and what is remembered for each."""
    from rtcolor.video.cameras import cameras as list_cameras
    from rtcolor.video.modes import FORMATS

    if forget is not None:
        return _forget(forget)
    found = [(camera, _recall(camera.device)) for camera in list_cameras()]
    if json:
        return print_json(
            [
                it._asdict() | {"modes": [mode._asdict() for mode in it.modes], "remembered": _as_data(remembered)}
                for it, remembered in found
            ]
        )
    if not found:
        _log.info("no camera found; `rtcolor demo` needs none")
    for camera, remembered in found:
        codes_by_offer: dict[tuple[str, str], list[str]] = {}
        for mode in camera.modes:
            if mode.code in FORMATS:
                offer = "{}x{}".format(*mode.size), " ".join(f"{rate:.4g}" for rate in reversed(mode.rates))
                codes_by_offer.setdefault(offer, []).append(mode.code)
        print_table(
            f"{camera.device}: {camera.name}; white balance {'can' if camera.lockable else 'cannot'} be locked"
            + (f"; remembered: {remembered.describe()}" if remembered else ""),
            ("size", "fps", "formats"),
            [(*offer, " ".join(codes)) for offer, codes in codes_by_offer.items()],
            text_columns=3,
        )
    return None


def _recall(device: str) -> "Remembered | None":
    from rtcolor.stream.memory import CameraMemory
    from rtcolor.video.cameras import find_camera

    with suppress(DeviceError):  # it was unplugged meanwhile
        if identity := find_camera(device)[1]:
            return CameraMemory(identity).recall()
    return None


def _as_data(remembered: "Remembered | None") -> dict[str, Any] | None:
    return remembered._asdict() | {"calibration": remembered.calibration_name} if remembered else None


def _forget(name: str) -> None:
    from rtcolor.stream.memory import memory_of
    from rtcolor.video.cameras import find_camera
    from rtcolor.video.names import is_camera

    if not is_camera(name):
        raise InputError(f"--forget takes a camera's number or device, not {name!r}")
    device, identity = find_camera(name)
    forgotten = memory_of(device, identity).forget()
    _log.info("forgot what was remembered for camera %s" if forgotten else "nothing is remembered for camera %s", name)
