"""Runs the main jobs on each supported Python, and allows no warning.

Python 3.12 and 3.13 get the newest packages, and 3.11 the oldest that pyproject.toml admits. It tries the small
install of docs/rigs.md too, and resolves the dependencies for the newest Python that there is, on each system. It needs
uv, FFmpeg and Xvfb.
"""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import distributions
from pathlib import Path

from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

from tools.helpers.arguments import parser_for
from tools.helpers.paths import ROOT
from tools.helpers.programs import ffmpeg

RESOLUTIONS = {"3.11": "lowest-direct", "3.12": "highest", "3.13": "highest"}
"""For each Python, which versions of the packages uv is to choose."""

NEWEST_PYTHON = "3.15"
PLATFORMS = ("x86_64-manylinux_2_28", "aarch64-manylinux_2_28", "x86_64-pc-windows-msvc", "aarch64-apple-darwin")
NETWORK_TESTS = ("tests/video/test_network_security.py", "tests/video/test_network_sources.py")

SMALL_INSTALL_LIMIT_MB = 350

WARNING = re.compile(r"warning:|traceback", re.IGNORECASE)
HARMLESS = re.compile(
    r"\S*site-packages/(?!rtcolor/).*(Deprecation|Resource)Warning|ResourceWarning: Enable", re.IGNORECASE
)
"""Users never see what other packages deprecate, or leave open, among themselves."""


class Install:
    """A new virtual environment, in a new folder in which its commands run."""

    def __init__(self, folder: Path, version: str, *options: str) -> None:
        folder.mkdir()
        self.folder = folder
        self.run("uv", "venv", "-q", *options, "--python", find_python(version), "venv")

    def add(self, *arguments: str | Path) -> None:
        self.run("uv", "pip", "install", "-q", "--python", "venv", *arguments)

    def run(self, *command: str | Path) -> str:
        environment = os.environ | {"UV_HTTP_TIMEOUT": "20", "MACOSX_DEPLOYMENT_TARGET": "14.0"}
        return subprocess.check_output(command, cwd=self.folder, env=environment, text=True)

    def run_quietly(self, command: str) -> None:
        """Runs a command, which must succeed and give no warning."""
        environment = os.environ | {"PYTHONWARNINGS": "default", "OPENBLAS_NUM_THREADS": "1"}
        ended = subprocess.run(
            shlex.split(command), cwd=self.folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        )
        said = ended.stdout.decode(errors="replace")
        assert ended.returncode == 0, f"{command}\n{said}"
        warnings = [line for line in said.splitlines() if WARNING.search(line) and not HARMLESS.match(line)]
        assert not warnings, "\n".join([command, *warnings])


def find_python(version: str) -> str:
    """Returns pyenv's Python, which it hides unless that is selected, or else the version, for uv to fetch."""
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    installed = sorted(pyenv.glob(f"versions/{version}.*/bin/python"))
    if installed:
        return str(installed[-1])
    return version


def write_clips(folder: Path) -> None:
    def picture_and_sound(seconds: float) -> list[str]:
        return f"-f lavfi -i testsrc2=s=160x120:d={seconds} -f lavfi -i sine=d={seconds}".split()

    title = os.fsdecode(b"caf\xe9")  # it is not UTF-8, as in many old files
    ffmpeg(*picture_and_sound(0.4), "-metadata", f"title={title}", folder / "clip.mp4")
    ffmpeg(*picture_and_sound(1), folder / "whole.mp4")
    ffmpeg("-ss", 0.7, "-i", folder / "whole.mp4", "-c", "copy", folder / "trimmed.mp4")


def check_main_jobs(work: Path, version: str) -> None:
    resolution = RESOLUTIONS[version]
    install = Install(work / version, version)
    install.add("--resolution", resolution, ROOT)
    install.run_quietly("venv/bin/rtcolor run ../clip.mp4 -o out.mp4 -o out.mkv -o out.webm -o out.avi")
    install.run_quietly("venv/bin/rtcolor run ../trimmed.mp4 -o trimmed.mkv")
    seconds = install.run("ffprobe", "-v", "error", "-show_entries", "format=duration", "-of", "csv=p=0", "trimmed.mkv")
    assert 0.2 <= float(seconds) < 0.5, f"trimmed.mkv lasts {float(seconds)} s"
    install.run_quietly("venv/bin/rtcolor run ../clip.mp4 --strip-metadata -o out.ts -o out.yuyv")
    install.run_quietly("venv/bin/rtcolor run ../clip.mp4 --loop --frames 20 -o loop.mp4 -o loop.mkv")
    install.run_quietly("venv/bin/rtcolor demo --frames 5 -o demo.mp4 -o demo.png --backend glsl")
    install.run_quietly("venv/bin/rtcolor run demo.png -o out.jpg")
    install.run_quietly("venv/bin/rtcolor run out.jpg -o out.webp")
    ffmpeg("-i", "demo.png", "-vf", "crop=iw/2:ih:iw/2:0,eq=saturation=0.8", "chart.png", cwd=install.folder)
    install.run_quietly("venv/bin/rtcolor calibrate chart.png@D65 -o chart.json --report chart.html")
    install.run_quietly("xvfb-run -a venv/bin/rtcolor run ../clip.mp4 --fullscreen")
    print(f"Python {version}, {resolution}: no warning", flush=True)
    if version == max(RESOLUTIONS):
        check_resolution(install)


def check_network(work: Path) -> None:
    """Runs the network tests with the newest PyAV, which treats TLS differently."""
    install = Install(work / "network", max(RESOLUTIONS))
    install.add(ROOT, "pytest", "pytest-xdist", "hypothesis")
    pytest = [str(install.folder / "venv/bin/pytest"), "-q", "-n", "2", "-p", "no:cacheprovider", *NETWORK_TESTS]
    subprocess.run(pytest, cwd=ROOT, check=True)


def check_resolution(install: Install) -> None:
    """Requires a wheel of every dependency for the newest Python, on each system."""
    needed = set()
    for platform in PLATFORMS:
        target = "--python-version", NEWEST_PYTHON, "--python-platform", platform, "--only-binary", ":all:"
        pins = install.run("uv", "pip", "compile", "-q", *target, ROOT / "pyproject.toml")
        needed.update(re.findall(r"(?m)^([\w.-]+)==", pins))
    # pip heeds a package's upper bound on Python, and uv does not.
    folders = [str(folder) for folder in install.folder.glob("venv/lib/*/site-packages")]
    for package in distributions(path=folders):
        pythons = SpecifierSet(package.metadata["Requires-Python"] or "")
        if canonicalize_name(package.name) in needed:
            assert NEWEST_PYTHON in pythons, f"{package.name} needs Python {pythons}"
    print(f"Python {NEWEST_PYTHON}: {len(needed)} packages resolve, on {len(PLATFORMS)} systems", flush=True)


def check_small_install(work: Path) -> None:
    """Measures its size with the newest NumPy, and then runs the library with Debian 12's."""
    manual = (ROOT / "docs/rigs.md").read_text()
    packages = re.findall(r"^~/rtcolor-small/bin/pip install ([a-z].*)", manual, re.MULTILINE)[0].split()
    install = Install(work / "small", "3.11", "--seed")
    install.add("--compile-bytecode", *packages)
    install.add("--compile-bytecode", "--no-deps", ROOT)
    megabytes = int(install.run("du", "-s", "--block-size=1MB", "venv").split()[0])
    print(f"The small install takes {megabytes} MB", flush=True)
    assert megabytes < SMALL_INSTALL_LIMIT_MB, f"it must take less than {SMALL_INSTALL_LIMIT_MB} MB"

    install.add("numpy==1.24.*")
    # With the whole checkout on the path, its rtcolor would hide the installed one.
    (install.folder / "tools").symlink_to(ROOT / "tools")
    install.run_quietly("venv/bin/python -m tools.check.small_install")
    print("The small install, with NumPy 1.24: no warning", flush=True)


def check_every_python(work: Path) -> None:
    write_clips(work)
    with ThreadPoolExecutor(len(RESOLUTIONS) + 1) as pool:
        jobs = {f"Python {version}": pool.submit(check_main_jobs, work, version) for version in RESOLUTIONS}
        jobs["The small install"] = pool.submit(check_small_install, work)
    failures = [f"{name} failed: {job.exception()}" for name, job in jobs.items() if job.exception()]
    if failures:
        sys.exit("\n".join(failures))


def main() -> None:
    parser = parser_for(__spec__, __doc__)
    parser.add_argument("--network", action="store_true", help="run the network tests on the newest Python instead")
    check = check_network if parser.parse_args().network else check_every_python
    with tempfile.TemporaryDirectory() as folder:
        check(Path(folder))


if __name__ == "__main__":
    main()
