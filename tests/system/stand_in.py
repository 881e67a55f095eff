"""Stands in for the programs that `rtcolor setup` runs, on the scratch system in $SCRATCH. It acts by its own name.

What apt, modprobe and systemctl really do with setup's steps is checked by tools/check/calls.
"""

import os
import shlex
import shutil
import sys
from pathlib import Path

ROOT = os.environ["SCRATCH"]
UNITS = os.environ["XDG_CONFIG_HOME"] + "/systemd/user"
PROGRAM = Path(sys.argv[0]).name
WORDS = [word for word in sys.argv[1:] if not word.startswith("-")]


def main():
    root = Path(ROOT)
    with (root.parent / "commands").open("a") as log:
        print(PROGRAM, *sys.argv[1:], file=log)
    if os.environ.get("FAILING") == " ".join([PROGRAM, *WORDS[:1]]):
        sys.exit(100)
    if PROGRAM == "sudo":
        os.execvp(sys.argv[1], sys.argv[1:])
    elif PROGRAM == "modinfo":
        sys.exit(not list(root.glob("packages/*v4l2loopback*")))
    elif PROGRAM == "modprobe":
        modprobe(root)
    elif PROGRAM == "v4l2loopback-ctl":
        loopback_ctl(root)
    elif PROGRAM == "systemctl":
        systemctl(root, Path(UNITS))
    else:
        package_manager(root / "packages")


def package_manager(folder):
    given = set(sys.argv[1:])
    if PROGRAM == "rpm":
        rpm(folder)
    elif given & {"--show", "--query"}:
        print(*[path.name for path in folder.iterdir()], sep="\n")
    elif given & {"install", "-S"}:
        for name in {*WORDS, "dkms"} - {"install"}:
            (folder / name).touch()
        if "akmod-v4l2loopback" in WORDS and os.environ.get("RPM_FUSION_OPTIONS"):
            Path(os.environ["RPM_FUSION_OPTIONS"]).write_text('options v4l2loopback card_label="OBS Virtual Camera"\n')
            modprobe(folder.parent)  # as akmods does, once it has built it
    elif given & {"--purge", "-R"}:
        for name in WORDS:
            (folder / name).unlink()
    elif "show" in given:
        print("Package:", WORDS[-1])


def rpm(folder):
    """A package is named with or without its version, and the kernel's headers may be there in several."""

    def name_of(path):
        return "kernel-devel" if path.name.startswith("kernel-devel-") else path.name

    matches = [[path for path in folder.iterdir() if word in (path.name, name_of(path))] for word in WORDS]
    if "--all" in sys.argv:
        print(*map(name_of, folder.iterdir()), sep="\n")
    elif "--query" in sys.argv:
        print(*[path.name for path in matches[0]], sep="\n")
    elif "--allmatches" not in sys.argv and any(len(paths) > 1 for paths in matches):
        sys.exit("error: specifies multiple packages")
    else:
        for paths in matches:
            for path in paths:
                path.unlink()
        if list(folder.glob("kmod-*")):
            sys.exit("error: Failed dependencies")


def add_camera(root, number, label):
    folder = root / f"sys/devices/virtual/video4linux/video{number}"
    folder.mkdir(parents=True)
    (folder / "name").write_text(f"{label}\n")
    (root / f"dev/video{number}").touch()


def remove_camera(root, name):
    shutil.rmtree(root / "sys/devices/virtual/video4linux" / name)
    (root / "dev" / name).unlink()


def modprobe(root):
    module = root / "sys/module/v4l2loopback"
    if "--remove" in sys.argv:
        shutil.rmtree(module)
        for folder in list(root.glob("sys/devices/virtual/video4linux/*")):
            remove_camera(root, folder.name)
        return
    options = {"video_nr": "-1", "card_label": "Dummy video device (0x0000)", "exclusive_caps": "0"}
    for file in sorted(root.glob("**/modprobe.d/*.conf"), key=lambda path: path.name):
        options |= dict(word.split("=") for word in shlex.split(file.read_text(), comments=True) if "=" in word)
    (module / "parameters").mkdir(parents=True)
    (module / "parameters/video_nr").write_text(options["video_nr"])
    (module / "parameters/exclusive_caps").write_text(options["exclusive_caps"].replace("1", "Y").replace("0", "N"))
    for number, label in zip(options["video_nr"].split(","), options["card_label"].split(","), strict=True):
        add_camera(root, "2" if number == "-1" else number, label)


def loopback_ctl(root):
    if WORDS[0] == "add":
        add_camera(root, WORDS[-1].removeprefix("/dev/video"), WORDS[1])
    else:
        remove_camera(root, WORDS[-1].removeprefix("/dev/"))


def systemctl(root, units):
    link = units / "default.target.wants/rtcolor.service"
    running = root / "running"
    match WORDS[0]:
        case "is-enabled":
            sys.exit(not link.is_symlink())
        case "is-active":
            sys.exit(not running.exists())
        case "enable":
            link.parent.mkdir(exist_ok=True)
            link.symlink_to(units / "rtcolor.service")
        case "restart":
            running.touch()
        case "stop":
            running.unlink(missing_ok=True)


if __name__ == "__main__":
    main()
