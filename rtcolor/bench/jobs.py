"""Whole jobs, from a file to an output, beside FFmpeg applying one fixed matrix.

Each is run on a short clip and on a long one. The difference is the cost of the frames, with start-up taken out.
"""

import logging
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from rtcolor.errors import DeviceError, InputError

_log = logging.getLogger(__name__)
_SHORT_FRAMES, _RUNS = 10, 3
_MIXER = "colorchannelmixer=rr=1.1:rg=-0.06:rb=-0.04:gr=-0.05:gg=1.08:gb=-0.03:br=-0.02:bg=-0.1:bb=1.12"
_TEST_PICTURE = "-f", "lavfi", "-i", "testsrc2=size=640x360:rate=30,gblur=sigma=1"
_CLIPS = {
    "mjpg.avi": "-c:v mjpeg -q:v 4 -pix_fmt yuvj422p",
    "h264.mp4": "-c:v libx264 -crf 17 -preset veryfast -pix_fmt yuv420p",
}
_LENGTHS = {"mjpg.avi": 4, "h264.mp4": 1}
"""Times the frames that were asked for. Quick jobs need more, or the scatter of start-up would swamp them."""


class Job(NamedTuple):
    name: str
    clip: str
    ours: str
    ffmpegs: str


JOBS = (
    Job("4:2:2 MJPG to raw BGR", "mjpg.avi", "-o -", "-pix_fmt bgr24 -f rawvideo -"),
    Job("4:2:2 MJPG to raw YUYV", "mjpg.avi", "--output-layout yuyv -o -", "-pix_fmt yuyv422 -f rawvideo -"),
    Job("H.264 to H.264", "h264.mp4", "-o out.mp4", f"{_CLIPS['h264.mp4']} out.mp4"),
)


def time_jobs(source: Path | None, size: tuple[int, int], frames: int) -> list[dict[str, Any]]:
    """The clips are made from `source`, or from a test picture, scaled and with noise added."""
    if sys.platform == "win32":
        raise InputError("--jobs needs a program's processor time, which Python cannot read on Windows")
    if not (program := shutil.which("ffmpeg")):
        raise InputError("--jobs compares with the program ffmpeg, which is not installed")
    ffmpeg = [program, "-v", "error", "-nostdin", "-y"]
    given = ("-stream_loop", "-1", "-i", f"file:{source.resolve()}") if source else _TEST_PICTURE
    filters = "scale={}:{},noise=alls=6:allf=t".format(*size)
    with tempfile.TemporaryDirectory() as folder:
        _log.info("making the clips")
        for clip, codec in _CLIPS.items():
            count = str(_SHORT_FRAMES + frames * _LENGTHS[clip])
            _run([*ffmpeg, *given, "-an", "-vf", filters, "-frames:v", count, *codec.split(), f"1{clip}"], folder)
            _run([*ffmpeg, "-i", f"1{clip}", "-frames:v", str(_SHORT_FRAMES), "-c", "copy", f"0{clip}"], folder)
        return [_time_job(job, ffmpeg, frames * _LENGTHS[job.clip], folder) for job in JOBS]


def _time_job(job: Job, ffmpeg: list[str], frames: int, folder: str) -> dict[str, Any]:
    _log.info("timing %s", job.name)
    clips = f"0{job.clip}", f"1{job.clip}"
    ours = [[sys.executable, "-m", "rtcolor", "run", clip, "-c", "webcam", *job.ours.split()] for clip in clips]
    theirs = [[*ffmpeg, "-i", clip, "-vf", _MIXER, *job.ffmpegs.split()] for clip in clips]
    _run(ours[0], folder)  # which compiles
    turns = [[_run(long, folder) - _run(short, folder) for short, long in (ours, theirs)] for _ in range(_RUNS)]
    rtcolor_ms, ffmpeg_ms = (max(1e3 * median(seconds) / frames, 1e-3) for seconds in zip(*turns, strict=True))
    times = {"rtcolor_ms": rtcolor_ms, "ffmpeg_ms": ffmpeg_ms, "speed_against_ffmpeg": ffmpeg_ms / rtcolor_ms}
    return {"job": job.name} | {name: round(value, 3) for name, value in times.items()}


def _run(command: list[str], folder: str) -> float:
    """Returns its processor time, on all threads."""
    before = os.times()
    result = subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, errors="replace")
    if result.returncode:
        reason = (result.stderr.strip().splitlines() or [f"status {result.returncode}"])[-1]
        raise DeviceError(f"{Path(command[0]).name} failed: {reason}")
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system
