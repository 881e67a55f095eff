"""The v4l2loopback driver: whether it is there, the virtual cameras that it has, and those that it gets at boot."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from rtcolor.system import host

MODULE = "v4l2loopback"
LABEL = "rtcolor"
MOST_CAMERAS = 8
"""Limit: the module's options can describe no more virtual cameras than this."""
ANY_NUMBER = -1
BUFFERS = 16
"""How many buffers a reader must be able to get. Where PipeWire reads the device itself, a version before 1.2.7
fails if it is granted fewer than its client asks for, which is up to this many. The driver's own limit is 2."""
OPTIONS_FILE = "/etc/modprobe.d/zz-rtcolor.conf"
"""The file for the module's options. Its name sorts last, since modprobe reads its files in the order of their names,
and of an option that is given twice, the last counts."""
LOADING_FILE = "/etc/modules-load.d/rtcolor.conf"

_PREFIXES = ("/lib", "/usr/lib", "/usr/local/lib", "/run", "/etc")
"""The prefixes of the configuration folders. A file under a later one replaces any of that name under an earlier
one."""
_CAMERA_OPTIONS = ("devices", "video_nr", "card_label", "exclusive_caps")


class VirtualCamera(NamedTuple):
    number: int
    label: str
    is_exclusive: bool
    """Whether it has `exclusive_caps`, without which Chromium does not list it."""

    @property
    def device(self) -> str:
        return f"/dev/video{self.number}"

    @property
    def is_ours(self) -> bool:
        return self.label == LABEL


def is_loaded() -> bool:
    return host.system_path(f"/sys/module/{MODULE}").exists()


def is_installed() -> bool:
    """Whether the running kernel has the module to load."""
    return host.ask("modinfo", MODULE) is not None


def loaded_version() -> str:
    return host.read(host.system_path(f"/sys/module/{MODULE}/version")).strip() or "0.12 or earlier"


def is_in_use() -> bool:
    return host.read(host.system_path(f"/sys/module/{MODULE}/refcnt")).strip() not in ("", "0")


def can_add_cameras() -> bool:
    """Whether the driver takes a new camera while it is loaded, as it does from version 0.13."""
    return host.system_path(f"/dev/{MODULE}").exists() and host.find_program("v4l2loopback-ctl") is not None


# Now


def present_cameras() -> list[VirtualCamera]:
    """Returns the virtual cameras in the order of their numbers."""
    folders = host.system_path("/sys/devices/virtual/video4linux").glob("video*")
    labels = {int(folder.name.removeprefix("video")): host.read(folder / "name").strip() for folder in folders}
    numbers = _numbers_at_loading(labels)
    exclusive = dict(zip(numbers, _parameter("exclusive_caps"), strict=False))
    # One that was added later does not tell, and is taken to be as most are.
    return [VirtualCamera(number, labels[number], exclusive.get(number) != "N") for number in sorted(labels)]


def cameras_from_loading() -> list[VirtualCamera]:
    """Returns the present cameras that came with the module. Whoever added another one will add it again."""
    cameras = present_cameras()
    numbers = _numbers_at_loading([camera.number for camera in cameras])
    return [camera for camera in cameras if camera.number in numbers]


def taken_numbers() -> set[int]:
    names = [path.name for path in host.system_path("/dev").glob("video*")]
    return {int(name.removeprefix("video")) for name in names if re.fullmatch(r"video\d+", name)}


def _numbers_at_loading(present: Iterable[int]) -> list[int]:
    """Returns the numbers of the cameras that came with the module, in the order of its options."""
    asked = [_whole(text, ANY_NUMBER) for text in _parameter("video_nr")]
    # A camera that asked for no number got the lowest that was free, before any that was added later.
    unasked = iter(sorted(set(present) - set(asked)))
    numbers = []
    for number in asked[: _implied_count(asked)]:
        numbers.append(next(unasked, ANY_NUMBER) if number == ANY_NUMBER else number)
    return numbers


def _implied_count(numbers: Sequence[int]) -> int:
    """Returns how many cameras the driver makes for these values of `video_nr`, if it is not told."""
    return max((index + 1 for index, number in enumerate(numbers) if number >= 0), default=1)


def _parameter(name: str) -> list[str]:
    return host.read(host.system_path(f"/sys/module/{MODULE}/parameters/{name}")).strip().split(",")


# At boot


def loads_at_boot() -> bool:
    files = [host.system_path("/etc/modules"), *_configuration_files("modules-load.d")]
    return any(re.search(rf"(?m)^\s*{MODULE}(\s|$)", host.read(file)) for file in files)


def others_option_files() -> list[Path]:
    return [file for file in _configuration_files("modprobe.d") if file != host.system_path(OPTIONS_FILE)]


def packaged_option_files() -> list[Path]:
    """Returns the files of modprobe's that came with packages, and that no file of the user's has replaced."""
    return [file for file in others_option_files() if not file.is_relative_to(host.system_path("/etc"))]


def configured_buffers(files: Sequence[Path]) -> int:
    """Returns the limit on buffers that these files of modprobe's set, or 0 if they set none."""
    return _whole(_options(files).get("max_buffers", [""])[0], 0)


def configured_cameras(files: Sequence[Path]) -> list[VirtualCamera]:
    """Returns the cameras that these files of modprobe's ask for, as the driver would understand them."""
    options = _options(files)
    if options.keys().isdisjoint(_CAMERA_OPTIONS):
        return []
    numbers = [_whole(text, ANY_NUMBER) for text in options.get("video_nr", [])]
    count = _whole(options.get("devices", [""])[0], -1)
    if count < 0:
        count = _implied_count(numbers)

    number_at = dict(enumerate(numbers))
    label_at = dict(enumerate(options.get("card_label", [])))
    exclusive_at = dict(enumerate(options.get("exclusive_caps", [])))
    cameras = []
    for index in range(min(count, MOST_CAMERAS)):
        label = label_at.get(index) or f"Dummy video device (0x{index:04X})"
        is_exclusive = exclusive_at.get(index, "").lower().startswith(("1", "y", "t", "on"))
        cameras.append(VirtualCamera(number_at.get(index, ANY_NUMBER), label, is_exclusive))
    return cameras


def options_line(cameras: Sequence[VirtualCamera], buffers: int) -> str:
    numbers = ",".join(str(camera.number) for camera in cameras)
    labels = ",".join(re.sub(r'[,"]', " ", camera.label) for camera in cameras)
    exclusive = ",".join(str(int(camera.is_exclusive)) for camera in cameras)
    # The kernel takes quotes only around a whole list.
    of_cameras = f'devices={len(cameras)} video_nr={numbers} card_label="{labels}" exclusive_caps={exclusive}'
    return f"options {MODULE} {of_cameras} max_buffers={buffers}"


def _options(files: Sequence[Path]) -> dict[str, list[str]]:
    options: dict[str, list[str]] = {}
    for file in files:
        text = host.read(file).replace("\\\n", "")
        for line in re.findall(rf"(?m)^[ \t]*options[ \t]+{MODULE}[ \t]+(.*)", text):
            for name, value in re.findall(r'([\w-]+)=((?:"[^"]*"|\S)*)', line):
                name = name.replace("-", "_")
                items = value.replace('"', "").split(",")
                # A later list overwrites only as many entries as it has.
                options[name] = items + options.get(name, [])[len(items) :]
    return options


def _configuration_files(folder_name: str) -> list[Path]:
    by_name = {}
    for prefix in _PREFIXES:
        for file in host.system_path(f"{prefix}/{folder_name}").glob("*.conf"):
            by_name[file.name] = file
    return [by_name[name] for name in sorted(by_name)]


def _whole(text: str, otherwise: int) -> int:
    try:
        return int(text)
    except ValueError:
        return otherwise
