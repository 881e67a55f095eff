"""Runs rtcolor on USB webcams. test_uvc.py judges what it saw."""

import atexit
import signal
import subprocess
import threading
import time
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path

import cv2
import numpy as np

from rtcolor import Stream, cameras
from rtcolor.calibration.model import CalibrationModel
from rtcolor.errors import DeviceError
from rtcolor.system import linux_cameras
from rtcolor.video.cameras import open_camera
from rtcolor.video.frame import CodedFrame
from rtcolor.video.source import Request
from tests import support
from tools.machine.guest import Process, Webcam, note_time, rtcolor, scratch_file
from tools.machine.guest_setup import PICTURE

TINY = "--size", "160x120"
# Emulated, the vote takes half a second. Where colour is not the point it is left out, and re-locking with it.
SMALL = *TINY, "--estimator", "grey-world"


def running(device, *options, frames=3):
    """Returns a run that has corrected some frames, and its log."""
    log = scratch_file("log")
    process = rtcolor("run", device, "--log", log, *options)
    support.wait_for(lambda: len(support.read_log(log)) >= frames or process.has_ended())
    return process, log


def finish(process, webcam, ending=signal.SIGTERM):
    """Ends a run, and returns what it said and the camera's controls during and after it."""
    during = webcam.controls()
    result = process.end(ending)
    return result | {"during": during, "after": webcam.controls()}


def one_run(webcam, *options, ending=signal.SIGTERM):
    process, _ = running(webcam.device, *options)
    return finish(process, webcam, ending)


def grey_of(name):
    """Returns the mean BGR of the default picture's grey tiles."""
    picture = cv2.imread(name)
    return picture[: len(picture) * 3 // 4].mean(axis=(0, 1)).tolist()


def formats(webcam):
    seen = {}
    for size in "640x480", "1280x720":
        options = "--size", size, "--frames", 2, "--no-relock", "--no-window"
        result = rtcolor("run", webcam.device, *options, "-o", "/dev/shm/out.bmp").end()
        seen[size] = result | {"grey": grey_of("/dev/shm/out.bmp"), "after": webcam.controls()}
    return seen


def signals(webcam):
    endings = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
    return {ending.name: one_run(webcam, *SMALL, ending=ending) for ending in endings}


def calibrations(webcam):
    recorded = {"white_balance_automatic": 0, "white_balance_temperature": 5000, "saturation": 40, "gamma": 9}
    CalibrationModel(support.calibration_data("srgb") | {"camera_controls": recorded}).save("mine.json")
    return {name: one_run(webcam, *SMALL, "-c", name) for name in ("video", "mine.json")}


def frame_rate(webcam):
    process, _ = running(webcam.device, *SMALL)
    process.says("fps, not 30")
    dim = finish(process, webcam)

    process = rtcolor("bench", webcam.device, *TINY, "--frames", 10_000)
    process.says("calibration:")
    bench = finish(process, webcam, signal.SIGINT)

    held = one_run(webcam, *SMALL, "--fps", 30, "--mains", 50)
    return {"dim": dim, "bench": bench, "held": held}


def programs(webcam):
    def open_stream():
        number = int(webcam.device.removeprefix("/dev/video"))
        return Stream(number, size=(160, 120), estimator="grey-world")

    def report(frame):
        print(frame.pixels.shape, webcam.controls()["white_balance_automatic"])

    def breaks():
        with open_stream() as stream:
            for frame in stream:
                report(frame)
                break

    def raises():
        with open_stream() as stream:
            for frame in stream:
                report(frame)
                raise KeyError

    def forgets_to_close():
        stream = open_stream()
        report(next(stream))
        atexit._run_exitfuncs()  # as Python does when it exits, and a fork does not

    seen = {}
    for how, program in ("break", breaks), ("exception", raises), ("exit", forgets_to_close):
        seen[how] = Process(program).end() | {"after": webcam.controls()}
    return seen


def two_cameras(first):
    with Webcam("--port", 1, "--no-temperature") as second:
        listed = [(camera.device, camera.lockable) for camera in cameras()]
        process, _ = running(first.device, *SMALL)
        intruder = rtcolor("run", first.device, "--no-window").end()
        other = one_run(second, *SMALL)
        own = finish(process, first)
    return {"listed": listed, "devices": [first.device, second.device], "own": own, "other": other, "busy": intruder}


def relocking():
    seen = {}
    for kelvin, frame_count in (2800, 24), (4600, 10):
        log = scratch_file("log")
        outputs = "--frames", frame_count, "-o", "/dev/shm/relock.bgr", "--log", log
        with Webcam("--light", kelvin, "--picture", PICTURE) as webcam:
            result = rtcolor("run", webcam.device, *TINY, *outputs).end()
        frames = np.fromfile("/dev/shm/relock.bgr", np.uint8).reshape(frame_count, -1, 3)
        seen[kelvin] = result | {
            "told": [value for name, value in webcam.history() if name == "white_balance_temperature"],
            "means": frames.mean(axis=1).tolist(),
            "log": support.read_log(log),
            "after": webcam.controls(),
        }
    return seen


def memory():
    """The camera comes back as the second one. The first has its name, and is another product."""
    one_frame = *SMALL, "--frames", 1, "--no-window"
    with Webcam() as webcam:
        rtcolor("run", webcam.device, *one_frame, "--warmth", 12, "--remember").end()
    with Webcam("--product", 0x0103) as other, Webcam("--port", 1) as again:
        runs = [
            rtcolor("run", other.device, *one_frame).end(),
            rtcolor("run", again.device, *one_frame).end(),
            rtcolor("cameras", "--forget", again.device).end(),
        ]
    return {"devices": [webcam.device, other.device, again.device], "runs": runs}


def replugging():
    with Webcam("--port", 1) as bystander:
        with Webcam() as webcam:
            process, log = running(webcam.device, *SMALL)
        process.says("retrying")
        with Webcam("--port", 2, "--name", "Another webcam") as stranger:
            time.sleep(1)  # long enough to be mistaken for it
            with Webcam("--port", 3) as again:
                process.says(f"{again.device} is back")
                frames_before = len(support.read_log(log))
                support.wait_for(lambda: len(support.read_log(log)) > frames_before + 2)
                result = finish(process, again, signal.SIGINT)
    devices = [webcam.device, stranger.device, again.device]
    return result | {"devices": devices, "others": [bystander.controls(), stranger.controls()]}


def sound_frames(camera):
    """Decodes each frame that the camera leaves coded, and counts a damaged one as dropped before the next."""
    damaged = 0
    while True:
        read = camera.read()
        frame = read.decoded() if isinstance(read, CodedFrame) else read
        if frame is None:
            damaged += read.dropped_before + 1
            continue
        frame.dropped_before += damaged
        damaged = 0
        yield frame


def doctor(webcam):
    [finding] = [finding for finding in linux_cameras.real_cameras() if webcam.device in finding.text]
    return finding._asdict() | {"after": webcam.controls()}


def odd_cameras():
    with Webcam("--not-in-kelvin") as webcam:
        not_in_kelvin = one_run(webcam, *SMALL)
        examined = [doctor(webcam)]
    with Webcam("--stubborn") as webcam:
        stubborn = one_run(webcam, *SMALL)
        examined.append(doctor(webcam))
    mjpg = Request("bgr", (640, 480))
    with Webcam("--padded-jpeg", "--lossy") as webcam, closing(open_camera(webcam.device, mjpg)) as camera:
        frames = list(islice(sound_frames(camera), 11))
    lossy = {
        "gaps": [frame.dropped_before for frame in frames[1:]],
        "spread": int(np.ptp([frame.pixels.luma for frame in frames], axis=0).max()),
    }
    return {"not_in_kelvin": not_in_kelvin, "stubborn": stubborn, "lossy": lossy, "examined": examined}


@contextmanager
def known_to_udev_and_firmware():
    """libcamera lists only a device that udev has a record of, on a USB controller that the firmware names."""
    platform = Path("/sys/devices/platform")
    subprocess.run(["mount", "-n", "-t", "tmpfs", "run", "/run"], check=True)
    records = Path("/run/udev/data")
    records.mkdir(parents=True)
    for device in Path("/sys/dev/char").iterdir():
        if "vhci_hcd" in str(device.resolve()):
            (records / f"c{device.name}").write_text("I:1\n")
    stand_in = Path("/run/platform")
    (stand_in / "firmware_node").mkdir(parents=True)
    (stand_in / "firmware_node/path").write_text("\\_SB_.PCI0.XHC_\n")
    (stand_in / "vhci_hcd.0").mkdir()
    subprocess.run(["mount", "-n", "--bind", platform / "vhci_hcd.0", stand_in / "vhci_hcd.0"], check=True)
    subprocess.run(["mount", "-n", "--rbind", stand_in, platform], check=True)
    try:
        yield
    finally:
        subprocess.run(["umount", "-n", "--lazy", platform, "/run"], check=True)


def through_libcamera():
    """The webcam is read in both its formats, is found busy, and is unplugged."""
    seen = {}
    with Webcam("--picture", PICTURE) as webcam, known_to_udev_and_firmware():
        process, _ = running("libcamera:0", *SMALL, "--frames", 10_000, "--warmth", 30, "-o", "libcamera.png")
        seen["busy"] = rtcolor("run", "libcamera:0", *SMALL, "--frames", 1, "--no-window").end()
        seen["run"] = process.end(signal.SIGTERM)
        with closing(open_camera("libcamera:0", Request())) as camera:
            camera.start(threading.Event())
            seen["usual"] = [camera.granted, next(sound_frames(camera)).size]
            webcam.unplug()
            try:
                list(sound_frames(camera))
            except DeviceError as error:
                seen["unplugged"] = str(error)
    return seen


def run_all():
    seen = {}
    with Webcam("--padded-jpeg") as shared:
        for scenario in formats, signals, frame_rate, programs, two_cameras, calibrations:
            seen[scenario.__name__] = scenario(shared)
            note_time(scenario.__name__)
    for scenario in replugging, odd_cameras, relocking, memory, through_libcamera:
        seen[scenario.__name__] = scenario()
        note_time(scenario.__name__)
    return seen
