"""The package managers, and what each calls the things that rtcolor needs."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence

from rtcolor.system import host
from rtcolor.system.steps import Action, optional, root_command

_DKMS_LOGS = "var/lib/dkms/v4l2loopback/*/build/make.log"
_FEDORA_HEADERS = "kernel-devel"


class PackageManager(ABC):
    program: str
    opencv_libraries: Sequence[str]
    opengl_libraries: Sequence[str]
    libcamera_program = "libcamera-tools"
    """The package that has `cam`."""
    _upgrading: str
    """The command that brings the newest kernel."""
    _build_logs: str
    """Where the log of a failed build of the driver is kept, as a pattern."""
    _listing: Sequence[str]
    _installing: Sequence[str]
    _removing: Sequence[str]
    """The command that removes packages. It refuses one that another has come to need, and never removes that other."""

    def installed(self) -> set[str]:
        return set((host.ask(*self._listing) or "").split())

    def install(self, names: Sequence[str]) -> list[Action]:
        return [root_command(*self._installing, *names)]

    def remove(self, names: Sequence[str]) -> Action:
        return root_command(*self._removing, *names)

    def has_driver(self) -> bool:
        """Whether the driver's package is installed, though it may not have been built."""
        return any("v4l2loopback" in name for name in self.installed())

    def driver_advice(self, kernel: str) -> str:
        """Returns why there is no driver for this kernel after `install_driver`, and what to try."""
        if not _has_headers(kernel):
            return (
                f"the headers of the running kernel, {kernel}, are missing, and are withdrawn once there is a newer "
                f"one; run `{self._upgrading}`, restart, and run setup again"
            )
        if not self.has_driver():
            return "the package manager's own message has the cause"
        logs = sorted(host.system_path("/").glob(self._build_logs))
        evidence = f", as {logs[-1]} shows" if logs else ""
        return (
            f"this version of v4l2loopback does not build for {kernel}{evidence}; install a newer one, from your "
            "distribution's backports or github.com/v4l2loopback/v4l2loopback, or start an older kernel"
        )

    @abstractmethod
    def install_driver(self, kernel: str) -> list[Action]:
        """Returns the actions that install v4l2loopback, and build it for this release of the kernel."""


class Apt(PackageManager):
    program = "apt-get"
    opencv_libraries = ("libgl1", "libglib2.0-0")
    opengl_libraries = ("libgl1", "libegl1", "libgl1-mesa-dri")
    _upgrading = "sudo apt full-upgrade"
    _build_logs = _DKMS_LOGS
    _listing = ("dpkg-query", "--show", "--showformat=${binary:Package}\n")
    _installing = ("apt-get", "install", "--yes", "--no-install-recommends")
    _removing = ("dpkg", "--purge")

    def install(self, names: Sequence[str]) -> list[Action]:
        # An update fails if any repository is out of reach, though the packages may be in another.
        return [optional(root_command("apt-get", "update")), *super().install(names)]

    def install_driver(self, kernel: str) -> list[Action]:
        names = ["v4l2loopback-dkms"]
        if not _has_headers(kernel):
            names.append(f"linux-headers-{kernel}")
            # The package of the kernel's flavour, such as amd64 or rpi-v8, brings the headers of later kernels.
            flavour = re.sub(r"^[\d.]+(-\d+|\+[^-]+)*-", "", kernel)
            if flavour != kernel and host.ask("apt-cache", "show", f"linux-headers-{flavour}"):
                names.append(f"linux-headers-{flavour}")
        return self.install(names)


class Dnf(PackageManager):
    program = "dnf"
    opencv_libraries = ("mesa-libGL", "glib2")
    opengl_libraries = ("mesa-libGL", "mesa-libEGL", "mesa-dri-drivers")
    _upgrading = "sudo dnf upgrade"
    _build_logs = "var/cache/akmods/v4l2loopback/*.failed.log"
    _listing = ("rpm", "--query", "--all", "--queryformat=%{NAME}\n")
    _installing = ("dnf", "install", "--assumeyes")
    _removing = ("rpm", "--erase", "--allmatches")

    def installed(self) -> set[str]:
        """Has each version of the kernel's headers too, since those are installed side by side."""
        versions = (host.ask("rpm", "--query", _FEDORA_HEADERS) or "").split()
        return super().installed() | {name for name in versions if name.startswith(_FEDORA_HEADERS)}

    def remove(self, names: Sequence[str]) -> Action:
        """Also removes what akmods has built for later kernels, which would keep all the rest."""
        chosen = set(names)
        if "akmod-v4l2loopback" in chosen:
            chosen |= {name for name in self.installed() if name.startswith("kmod-v4l2loopback")}
        if _FEDORA_HEADERS in chosen:  # which stands for all its versions
            chosen = {name for name in chosen if not re.match(rf"{_FEDORA_HEADERS}-\d", name)}
        return super().remove(sorted(chosen))

    def driver_advice(self, kernel: str) -> str:
        if not self.has_driver() and not host.ask("dnf", "--quiet", "repoquery", "akmod-v4l2loopback"):
            return "Fedora has the driver in RPM Fusion's free repository; enable that, as rpmfusion.org tells"
        return super().driver_advice(kernel)

    def install_driver(self, kernel: str) -> list[Action]:
        names = ["akmod-v4l2loopback", "v4l2loopback"]
        if not _has_headers(kernel):
            names.append(f"{_FEDORA_HEADERS}-{kernel}")
        # Left alone, akmods builds in the background, and the next step would find no driver.
        return [*self.install(names), root_command("akmods", "--kernels", kernel)]


class Pacman(PackageManager):
    program = "pacman"
    opencv_libraries = ("libglvnd", "glib2")
    opengl_libraries = ("libglvnd", "mesa")
    _upgrading = "sudo pacman -Syu"
    _build_logs = _DKMS_LOGS
    _listing = ("pacman", "--query", "--quiet")
    _installing = ("pacman", "-S", "--needed", "--noconfirm")
    _removing = ("pacman", "-R", "--noconfirm")

    def install_driver(self, kernel: str) -> list[Action]:
        names = ["v4l2loopback-dkms", "v4l2loopback-utils"]
        if not _has_headers(kernel):
            kernel_package = host.read(host.system_path(f"/usr/lib/modules/{kernel}/pkgbase")).strip() or "linux"
            names.append(f"{kernel_package}-headers")
        return self.install(names)


def package_manager() -> PackageManager | None:
    """Returns the system's own. Another may be installed beside it, as a tool, and then knows no packages."""
    found = [manager for manager in (Apt(), Dnf(), Pacman()) if host.find_program(manager.program)]
    if len(found) > 1:
        found.sort(key=lambda manager: len(manager.installed()), reverse=True)
    return found[0] if found else None


def _has_headers(kernel: str) -> bool:
    return host.system_path(f"/lib/modules/{kernel}/build/Makefile").exists()
