"""Runs rtcolor for ten minutes beside a real RTSP server that is killed and started again twice.

With `tcp` or `udp`, rtcolor reads from a server that offers only that. With `output`, it reads a simulated network
camera and sends to the server. The exit status is 1 if a check fails. It needs Linux, FFmpeg and mediamtx.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import AbstractContextManager, ExitStack
from itertools import pairwise
from pathlib import Path

import numpy as np

from tools.helpers.arguments import parser_for
from tools.helpers.logs import read_log
from tools.helpers.mediamtx import Server
from tools.helpers.processes import RTCOLOR, running
from tools.helpers.programs import ffmpeg
from tools.helpers.servers import MULTIPART, part, picture, repeating, serving
from tools.helpers.usage import children_of, resident_bytes
from tools.helpers.waiting import wait_for

FPS = 15
OUTAGE_SECONDS = 10
MOST_GROWTH_MIB = 5
PHASES = 3
COMPILING_FRAMES = 2


def resident_mib(pid: int) -> float:
    """Returns the memory of a process and its children."""
    return resident_bytes(pid) / 2**20 + sum(map(resident_mib, children_of(pid)))


def publishing(clip: Path, address: str, transport: str) -> AbstractContextManager[subprocess.Popen[bytes]]:
    reading = "-re", "-stream_loop", -1, "-i", clip
    writing = "-c", "copy", "-rtsp_transport", transport, "-f", "rtsp", address
    return running(["ffmpeg", "-v", "quiet", "-nostdin", *reading, *writing])


def gives_frames(address: str, transport: str) -> bool:
    reading = "-rtsp_transport", transport, "-timeout", "5000000", "-analyzeduration", "100000", "-i", address
    command = ["ffmpeg", "-v", "quiet", "-nostdin", *reading, "-frames:v", "5", "-f", "null", "-"]
    return subprocess.run(command, timeout=60).returncode == 0


def soak(mode: str, seconds: float, folder: Path, stack: ExitStack) -> dict[str, bool]:
    transport = "udp" if mode == "udp" else "tcp"
    server = stack.enter_context(Server(folder, [transport]))
    address = server.address("camera")
    clip = folder / "clip.mkv"
    log = folder / "log"
    if mode == "output":
        host, _ = stack.enter_context(serving(repeating(MULTIPART, part(picture()), 1 / FPS)))
        arguments = [f"http://{host}/", "--fps", FPS, "-o", address]
    else:
        ffmpeg("-f", "lavfi", "-i", f"testsrc2=s=320x240:r={FPS}:d=10", "-g", FPS, "-bf", 0, clip)
        stack.enter_context(publishing(clip, address, transport))
        wait_for(lambda: gives_frames(address, transport))
        arguments = [address]
    command = [*RTCOLOR, "run", *arguments, "--no-window", "--log", log]
    process = stack.enter_context(running(command, stderr=subprocess.PIPE, text=True))
    wait_for(lambda: read_log(log))

    start = time.perf_counter()
    memory_mib = []
    flowing = []
    for phase in range(1, PHASES + 1):
        if phase > 1:
            server.stop()
            time.sleep(OUTAGE_SECONDS)
            server.start()
            if mode != "output":
                stack.enter_context(publishing(clip, address, transport))
        time.sleep(max(start + seconds * phase / PHASES - time.perf_counter(), 10))
        memory_mib.append(round(resident_mib(process.pid), 1))
        count = len(read_log(log))
        flowing.append(gives_frames(address, transport) and len(read_log(log)) > count)
    process.terminate()
    _, said = process.communicate(timeout=10)

    lines = read_log(log)
    longest_gap = np.diff([line["time"] for line in lines[COMPILING_FRAMES:]]).max()
    drop_seconds = [round(line["time"]) for before, line in pairwise(lines) if line["dropped"] > before["dropped"]]
    print(said, end="")
    print(f"{len(lines)} frames, {lines[-1]['dropped']} dropped, longest gap {longest_gap:.2f} s")
    print(f"drops came at these seconds: {drop_seconds}")
    print(f"memory at the end of each third: {memory_mib} MiB")
    checks = {
        "exit status 0": process.returncode == 0,
        "frames flow after each restart": all(flowing),
        "one warning for each outage": said.count("warning:") == PHASES - 1,
        "flat memory": memory_mib[-1] - memory_mib[0] < MOST_GROWTH_MIB,
    }
    if mode == "output":
        checks["no camera frame is lost"] = lines[-1]["dropped"] == 0
    return checks


def main() -> None:
    parser = parser_for(__spec__, __doc__)
    parser.add_argument("mode", choices=["tcp", "udp", "output"])
    parser.add_argument("seconds", metavar="SECONDS", type=float, nargs="?", default=600, help="by default 600")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        checks = soak(options.mode, options.seconds, Path(folder), stack)
    for name, holds in checks.items():
        print("ok  " if holds else "FAIL", name)
    sys.exit(0 if all(checks.values()) else 1)


if __name__ == "__main__":
    main()
