"""The package managers, and what each calls the things that rtcolor needs."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence

from rtcolor.system import host
from rtcolor.system.steps import Action, optional, root_command


class PackageManager(ABC):
    program: str
    opencv_libraries: Sequence[str]
    opengl_libraries: Sequence[str]
    driver_advice: str
    """What to try if the driver cannot be installed."""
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

    @abstractmethod
    def install_driver(self, kernel: str) -> list[Action]:
        """Returns the actions that install v4l2loopback, and build it for this release of the kernel."""


class Apt(PackageManager):
    program = "apt-get"
    opencv_libraries = ("libgl1", "libglib2.0-0")
    opengl_libraries = ("libgl1", "libegl1", "libgl1-mesa-dri")
    driver_advice = "if the kernel's headers are no longer offered, upgrade the system, restart, and try again"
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
    driver_advice = "Fedora has the driver in RPM Fusion's free repository; enable that, as rpmfusion.org tells"
    _listing = ("rpm", "--query", "--all", "--queryformat=%{NAME}\n")
    _installing = ("dnf", "install", "--assumeyes")
    _removing = ("rpm", "--erase")

    def install_driver(self, kernel: str) -> list[Action]:
        names = ["akmod-v4l2loopback", "v4l2loopback"]
        if not _has_headers(kernel):
            names.append(f"kernel-devel-{kernel}")
        # Left alone, akmods builds in the background, and the next step would find no driver.
        return [*self.install(names), root_command("akmods", "--kernels", kernel)]


class Pacman(PackageManager):
    program = "pacman"
    opencv_libraries = ("libglvnd", "glib2")
    opengl_libraries = ("libglvnd", "mesa")
    driver_advice = "upgrade the system with `sudo pacman -Syu`, restart, and try again"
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
