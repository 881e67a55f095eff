"""`rtcolor doctor`: what a bug report needs, and the cure for each fault. It switches no camera on."""

import os
import platform
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib import metadata
from importlib.util import find_spec

from rtcolor import __version__
from rtcolor.errors import RtcolorError
from rtcolor.faces import model
from rtcolor.live.web.token import stored_token
from rtcolor.system import ports, service
from rtcolor.system.findings import RUN_SETUP, Finding
from rtcolor.system.packages import package_manager
from rtcolor.system.probes import Outcome, Subject, probe

_PACKAGES = ("numpy", "numba", "llvmlite", "av", "PyOpenGL", "glfw", "pillow")
_PROBED: tuple[Subject, ...] = ("vectors", "opencv", "ffmpeg", "opengl")


def examine() -> list[Finding]:
    with ThreadPoolExecutor() as pool:
        outcomes = dict(zip(_PROBED, pool.map(probe, _PROBED), strict=True))
    findings = [
        *_versions(),
        _processor(outcomes["vectors"]),
        *(_kernels() if outcomes["vectors"].works else ()),
        _library("OpenCV", outcomes["opencv"], _opencv_cure(outcomes["opencv"])),
        _library("FFmpeg", outcomes["ffmpeg"], _reinstall("av")),
        _library("OpenGL", outcomes["opengl"], _opengl_cure()),
    ]
    if sys.platform == "linux":
        from rtcolor.system import linux_cameras

        findings += [*linux_cameras.real_cameras(), *linux_cameras.virtual_cameras(), _service(), *_page()]
    else:
        findings += [*_portable_cameras(), _obs_camera()]
    return [*findings, _face_model(can_load=outcomes["opencv"].works)]


# Software


def _versions() -> list[Finding]:
    system = f"{platform.system()} {platform.release()}"
    try:
        system = f"{platform.freedesktop_os_release()['PRETTY_NAME']}, {system}"
    except OSError:  # only Linux has that file
        system = platform.platform()
    packages = ", ".join(f"{name} {_version_of(name)}" for name in _PACKAGES)
    return [
        Finding("rtcolor", f"{__version__}, on Python {platform.python_version()}"),
        Finding("system", system),
        Finding("packages", packages),
    ]


def _version_of(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "missing"


def _processor(vectors: Outcome) -> Finding:
    processor = f"{platform.machine()}, {os.cpu_count()} cores"
    if not vectors.works:
        return Finding("processor", f"{processor}; numba cannot compile for it ({vectors.text})", _reinstall("numba"))
    return Finding("processor", f"{processor}, vector unit {vectors.text}")


def _kernels() -> list[Finding]:
    from llvmlite.binding import get_host_cpu_name

    from rtcolor.simd import cache
    from rtcolor.simd.cache_entry import prefixes

    surveys = [survey for prefix in prefixes() for survey in cache.survey(prefix)]
    places = [f"{survey.sound_count} in {survey.folder}" for survey in surveys if survey.sound_count]
    text = f"for {get_host_cpu_name()}: {', '.join(places) or 'none yet; `rtcolor compile` makes them ahead'}"
    if damaged_count := sum(survey.damaged_count for survey in surveys):
        text += f"; {damaged_count} damaged, which will be compiled anew"
    if any(survey.is_writable for survey in surveys):
        return [Finding("kernels", text)]
    cure = None if places else f"set {cache.VARIABLE} to a folder that can be written, or each start compiles"
    return [Finding("kernels", f"{text}; the cache is read-only", cure)]


def _library(topic: str, outcome: Outcome, cure: str) -> Finding:
    return Finding(topic, outcome.text, None if outcome.works else cure)


def _reinstall(package: str) -> str:
    return f"install {package} again: `pipx reinstall rtcolor`, or `pip install --force-reinstall {package}`"


def _opencv_cure(outcome: Outcome) -> str:
    if "cannot open shared object" not in outcome.text:
        return _reinstall("opencv-python")
    packages = package_manager()
    if packages is None:
        return "install the system's packages of libGL and GLib"
    return packages.install(packages.opencv_libraries)[-1].shown


def _opengl_cure() -> str:
    packages = package_manager() if sys.platform == "linux" else None
    if packages is None:
        return "install or update the graphics driver; only the window and --backend glsl need it"
    return packages.install(packages.opengl_libraries)[-1].shown


def _face_model(*, can_load: bool) -> Finding:
    named = os.environ.get(model.VARIABLE)
    wrong_name = f"correct or unset {model.VARIABLE}"
    try:
        is_here = model.local_face_model() is not None
    except RtcolorError as error:
        return Finding("face model", str(error), wrong_name)
    if not is_here:
        cure = RUN_SETUP if sys.platform == "linux" else "run `rtcolor run --faces` once, which downloads it"
        return Finding("face model", f"missing or damaged: {model.cache_path()}", cure)
    if named and can_load:  # the cached one is known by its checksum
        outcome = probe("faces")
        if not outcome.works:
            return Finding("face model", outcome.text, wrong_name)
    return Finding("face model", named or str(model.cache_path()))


# Calls


def _service() -> Finding:
    command = service.installed_command()
    if not service.has_manager():
        return Finding("service", "systemd runs no services for this user")
    if not command:
        return Finding("service", "not installed", RUN_SETUP)
    if not service.is_running():
        cure = "`journalctl --user -u rtcolor` tells why, and `rtcolor setup` starts it"
        return Finding("service", f"not running: {command}", cure)
    if not service.is_enabled():
        return Finding("service", "running, but not started at login", "systemctl --user enable rtcolor")
    return Finding("service", f"running: {command}")


def _page() -> list[Finding]:
    token = stored_token()
    if token is None:
        return []
    port = service.installed_port()
    if port and ports.is_taken_by_another(port):
        cure = "end that program, or run `rtcolor setup`, which chooses a free port"
        return [Finding("page", f"another program has its port, {port}", cure)]
    address = service.page_address(port or ports.USUAL_PORT, token)
    return [Finding("page", f"{address} (private: leave it out of a bug report)")]


def _portable_cameras() -> list[Finding]:
    from rtcolor.video.cameras import cameras

    try:
        found = cameras()
    except RtcolorError as error:
        return [Finding("camera", "the cameras cannot be listed", str(error))]
    if not found:
        return [Finding("camera", "none can be opened", "plug one in, close what uses it, and allow it under Privacy")]
    findings = []
    for camera in found:
        lock = "can" if camera.lockable else "cannot"
        findings.append(Finding("camera", f"{camera.device}: {camera.name}; opens; white balance {lock} be locked"))
    return findings


def _obs_camera() -> Finding:
    if find_spec("pyvirtualcam") is None:
        return Finding("virtual camera", "pyvirtualcam is not installed", RUN_SETUP)
    return Finding("virtual camera", f"OBS's, through pyvirtualcam {_version_of('pyvirtualcam')}")
