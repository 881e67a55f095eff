"""Whole jobs, from a file to an output, beside FFmpeg with the nearest filters that it has.

Each is run on a short clip and on a long one. The difference is the cost of the frames, with start-up taken out.
"""

import logging
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import NamedTuple

from rtcolor.bench.noise import interval_of, noise_of
from rtcolor.bench.programs import FIXED_MATRIX, RTCOLOR_RUN, failure, ffmpeg_command
from rtcolor.color import Floats
from rtcolor.color.cube import cube_text
from rtcolor.errors import InputError
from rtcolor.faces.model import local_face_model

_log = logging.getLogger(__name__)

_SHORT_FRAMES = 10
"""The length of each short clip."""

_FPS = 30
"""The rate of every clip. Estimates are made so many times a second, so a slower clip would cost more a frame."""

_LEAST_MS = 1e-3
"""On a tiny job, scatter can make a difference of two times zero or less."""

_RUNS = 3
"""How often each job is timed. The median counts."""

_TEST_PICTURE = ("-f", "lavfi", "-i", "testsrc2=size=640x360:rate=30,gblur=sigma=1")
"""FFmpeg's input when the user gives no video."""


class Clip(NamedTuple):
    """A kind of input file, which is made in two lengths."""

    name: str
    codec_options: str
    length_factor: int
    """Multiplies the frames that were asked for. Quick jobs need more, or the scatter of start-up would swamp them."""

    @property
    def short_file(self) -> str:
        return f"short-{self.name}"

    @property
    def long_file(self) -> str:
        return f"long-{self.name}"


class Job(NamedTuple):
    """One conversion, and the options that make each program write its output."""

    name: str
    clip: Clip
    rtcolor_options: str
    ffmpeg_options: str
    ffmpeg_filters: str = FIXED_MATRIX


class JobTimes(NamedTuple):
    """The processor time that each program needs for one frame of a job."""

    job: str
    rtcolor_ms: float
    ffmpeg_ms: float
    speed_against_ffmpeg: float
    rtcolor_noise: float | None
    ffmpeg_noise: float | None
    frames: int
    """How many frames each of the runs timed."""

    @property
    def speed_interval(self) -> tuple[float, float] | None:
        return interval_of(self.speed_against_ffmpeg, self.rtcolor_noise, self.ffmpeg_noise)


_MJPG = Clip("mjpg.avi", "-c:v mjpeg -q:v 4 -pix_fmt yuvj422p", length_factor=4)
_H264 = Clip("h264.mp4", "-c:v libx264 -crf 17 -preset veryfast -pix_fmt yuv420p", length_factor=1)

_LOOK_FILE = "look.cube"
_LOOK_SIDE = 33

_CALL_JOB = Job(
    "MJPG to YUYV, auto tone, denoise",
    _MJPG,
    "--auto-tone --denoise auto --output-layout yuyv -o -",
    "-pix_fmt yuyv422 -f rawvideo -",
    f"{FIXED_MATRIX},eq=contrast=1.1:gamma=1.2,hqdn3d",
)

_BGR_JOB = Job("4:2:2 MJPG to raw BGR", _MJPG, "-o -", "-pix_fmt bgr24 -f rawvideo -")

_LOOK_JOB = _BGR_JOB._replace(
    name=f"MJPG to BGR, a {_LOOK_SIDE}-point look",
    rtcolor_options=f"--lut {_LOOK_FILE} -o -",
    ffmpeg_filters=f"lut3d={_LOOK_FILE}",
)

JOBS = (
    _BGR_JOB,
    Job("4:2:2 MJPG to raw YUYV", _MJPG, "--output-layout yuyv -o -", "-pix_fmt yuyv422 -f rawvideo -"),
    Job("H.264 to H.264", _H264, "-o out.mp4", f"{_H264.codec_options} out.mp4"),
)


def time_jobs(source: Path | None, size: tuple[int, int], frames: int) -> list[JobTimes]:
    """Times every job on clips that are made from `source`, or from a test picture, scaled and with noise added."""
    if sys.platform == "win32":
        raise InputError("--jobs needs a program's processor time, which Python cannot read on Windows")
    ffmpeg = ffmpeg_command("--jobs")
    with tempfile.TemporaryDirectory() as folder:
        _log.info("making the clips")
        for clip in (_MJPG, _H264):
            _make_clip(clip, ffmpeg, source, size, frames, folder)
        Path(folder, _LOOK_FILE).write_text(cube_text(_warm_and_soft, _LOOK_SIDE, "A look to time"))
        times = {job: _time_job(job, ffmpeg, frames, folder) for job in (*JOBS, _call_job(), _LOOK_JOB)}
    return [*times.values(), _added_by_the_look(times[_LOOK_JOB], times[_BGR_JOB])]


def _added_by_the_look(with_look: JobTimes, without: JobTimes) -> JobTimes:
    """Returns the cost of the look itself, apart from decoding and the rest that both programs do anyway."""
    ours, our_noise = _difference(with_look.rtcolor_ms, without.rtcolor_ms, with_look.rtcolor_noise)
    theirs, their_noise = _difference(with_look.ffmpeg_ms, without.ffmpeg_ms, with_look.ffmpeg_noise)
    return JobTimes(
        "what that look adds", ours, theirs, round(theirs / ours, 3), our_noise, their_noise, with_look.frames
    )


def _difference(longer_ms: float, shorter_ms: float, noise: float | None) -> tuple[float, float | None]:
    """Returns the difference of two times that each have this relative noise, and its own."""
    milliseconds = round(max(longer_ms - shorter_ms, _LEAST_MS), 3)
    if noise is None:
        return milliseconds, None
    return milliseconds, round(min(noise * math.hypot(longer_ms, shorter_ms) / milliseconds, 1), 4)


def _call_job() -> Job:
    """Returns all that a call needs. It has faces only if the detector is here, as a benchmark fetches nothing."""
    if local_face_model() is None:
        return _CALL_JOB
    return _CALL_JOB._replace(name=f"{_CALL_JOB.name}, faces", rtcolor_options=f"--faces {_CALL_JOB.rtcolor_options}")


def _warm_and_soft(rgb: Floats) -> Floats:
    softened: Floats = 0.8 * rgb + 0.2 * rgb.mean(axis=-1, keepdims=True)
    return softened ** (0.9, 1.0, 1.1)


def _make_clip(
    clip: Clip, ffmpeg: list[str], source: Path | None, size: tuple[int, int], frames: int, folder: str
) -> None:
    """Writes the long file, and then its first frames as the short one."""
    input_options = ("-stream_loop", "-1", "-i", f"file:{source.resolve()}") if source else _TEST_PICTURE
    width, height = size
    filters = f"setpts=N/{_FPS}/TB,fps={_FPS},scale={width}:{height},noise=alls=6:allf=t"
    long_frames = _SHORT_FRAMES + frames * clip.length_factor
    output_options = ["-an", "-vf", filters, "-frames:v", str(long_frames), *clip.codec_options.split()]
    _run([*ffmpeg, *input_options, *output_options, clip.long_file], folder)
    _run([*ffmpeg, "-i", clip.long_file, "-frames:v", str(_SHORT_FRAMES), "-c", "copy", clip.short_file], folder)


def _time_job(job: Job, ffmpeg: list[str], frames: int, folder: str) -> JobTimes:
    _log.info("timing %s", job.name)

    def ours(file: str) -> list[str]:
        return [*RTCOLOR_RUN, file, *job.rtcolor_options.split()]

    def theirs(file: str) -> list[str]:
        return [*ffmpeg, "-i", file, "-vf", job.ffmpeg_filters, *job.ffmpeg_options.split()]

    def frame_ms(command: Callable[[str], list[str]]) -> float:
        long_seconds = _run(command(job.clip.long_file), folder)
        short_seconds = _run(command(job.clip.short_file), folder)
        milliseconds = 1e3 * (long_seconds - short_seconds) / (frames * job.clip.length_factor)
        return max(milliseconds, _LEAST_MS)

    _run(ours(job.clip.short_file), folder)  # which compiles
    rtcolor_runs = []
    ffmpeg_runs = []
    for _ in range(_RUNS):
        rtcolor_runs.append(frame_ms(ours))
        ffmpeg_runs.append(frame_ms(theirs))
    rtcolor_ms = median(rtcolor_runs)
    ffmpeg_ms = median(ffmpeg_runs)
    return JobTimes(
        job=job.name,
        rtcolor_ms=round(rtcolor_ms, 3),
        ffmpeg_ms=round(ffmpeg_ms, 3),
        speed_against_ffmpeg=round(ffmpeg_ms / rtcolor_ms, 3),
        rtcolor_noise=noise_of(rtcolor_runs),
        ffmpeg_noise=noise_of(ffmpeg_runs),
        frames=frames * job.clip.length_factor,
    )


def _run(command: list[str], folder: str) -> float:
    """Runs a program, and returns the seconds of processor time that it took on all its threads."""
    before = os.times()
    result = subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, errors="replace")
    if result.returncode:
        raise failure(command, result.stderr, f"status {result.returncode}")
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system
