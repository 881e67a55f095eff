"""Times `Corrector.process` and its peers on the same frames, in turns, so that all share the machine's load."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from itertools import count, product
from typing import Any

import numpy as np

from rtcolor.bench.peers import CHAIN, HALIDE, PEERS, Run, Task
from rtcolor.calibration.model import Calibration
from rtcolor.color import Pixels
from rtcolor.color.pixel_format import BAYER_LAYOUTS, PixelFormat, mosaic_of
from rtcolor.corrector import Corrector
from rtcolor.live.meter import percentiles
from rtcolor.video.opencv import cv2

_TURN_FRAMES, _WARM_UP_FRAMES = 10, 2
_SLOW_PEER_SECONDS = 0.005  # for each frame asked for; a slower contender gets fewer
_DISTINCT_FRAMES = 3


@dataclass
class _Contender:
    about: dict[str, Any]
    run: Run
    stopwatch: "_Stopwatch | None" = None
    seconds: list[float] = field(default_factory=list)
    balancing: list[float] = field(default_factory=list)


class _Stopwatch:
    """Times a function's last call."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self.seconds = function, 0.0

    def __call__(self, *arguments: Any) -> Any:
        start = time.perf_counter()
        result = self._function(*arguments)
        self.seconds = time.perf_counter() - start
        return result


def make_frames(layout: str, size: tuple[int, int]) -> list[Pixels]:
    """One scene of shaded patches under warm light, with fresh noise in each frame, so the tracker has work."""
    random = np.random.default_rng(0)
    patches = random.uniform(0.3, 0.8, (9, 16, 1)) * random.uniform(0.7, 1.2, (9, 16, 3)) * (200, 230, 250)
    shading = cv2.resize(random.uniform(0.7, 1, (12, 20)), size, interpolation=cv2.INTER_CUBIC)[..., None]
    scene = (cv2.resize(patches, size, interpolation=cv2.INTER_NEAREST) * shading).astype(np.uint8)
    return [
        _as_layout(scene + random.integers(6, size=scene.shape, dtype=np.uint8), layout)
        for _ in range(_DISTINCT_FRAMES)
    ]


def _as_layout(bgr: Pixels, layout: str) -> Pixels:
    if layout in BAYER_LAYOUTS:
        return mosaic_of(bgr[..., ::-1], layout)
    if layout in ("bgr", "rgb", "yuyv"):
        return (
            bgr
            if layout == "bgr"
            else cv2.cvtColor(bgr, getattr(cv2, {"rgb": "COLOR_BGR2RGB", "yuyv": "COLOR_BGR2YUV_YUYV"}[layout]))
        )
    planar = cv2.cvtColor(bgr, cv2.COLOR_BGR2YUV_I420)
    if layout == "nv12":
        planar[len(bgr) :] = planar[len(bgr) :].reshape(2, -1).T.reshape(len(bgr) // 2, -1)
    return planar


def time_frames(
    layout: str,
    size: tuple[int, int],
    threads: int,
    models: Sequence[str],
    backends: Sequence[str],
    frames: int,
    peers: bool,
    calibration: Calibration | None = None,
    **options: Any,
) -> list[dict[str, Any]]:
    """A result for each of rtcolor's models and backends, and for each peer that is installed."""
    PixelFormat(layout).check_size(*size)  # type: ignore[arg-type]
    calibration = calibration or Calibration.load("demo" if layout in BAYER_LAYOUTS else "webcam")
    cv2.setNumThreads(threads)
    with ExitStack() as stack:
        contenders = []
        for backend, model in product(backends, models):
            corrector = Corrector(calibration, model=model, backend=backend, layout=layout, threads=threads, **options)
            contenders.append(_ours(stack.enter_context(corrector), size, backend, model))
        if peers:
            contenders += _peers(calibration, layout, size, threads)
        _take_turns(contenders, make_frames(layout, size), frames)

    medians = {each.about["name"]: float(np.median(each.seconds)) for each in contenders}
    case = {"size": f"{size[0]}x{size[1]}", "layout": layout, "threads": threads}
    return [case | _result(contender, medians) for contender in contenders]


def _ours(corrector: Corrector, size: tuple[int, int], backend: str, model: str) -> _Contender:
    about = {"name": "rtcolor", "backend": backend, "model": model}
    if corrector.renderer_name:
        about["renderer"] = corrector.renderer_name
    corrector.estimate = stopwatch = _Stopwatch(corrector.estimate)  # type: ignore[assignment, method-assign]
    out = np.empty((size[1], size[0], 3), np.uint8)
    # At 30 fps by the frames' own time, since by the clock the estimator's turn would seldom come.
    numbers = count()
    return _Contender(about, lambda frame: corrector.process(frame, time=next(numbers) / 30, out=out), stopwatch)


def peer_task(calibration: Calibration, layout: str, size: tuple[int, int], threads: int) -> Task:
    white = calibration.curve.white_at(3600)
    return Task(layout, size, threads, calibration.at(white, "linear"), calibration.at(white, "nsrm"))


def _peers(calibration: Calibration, layout: str, size: tuple[int, int], threads: int) -> Iterator[_Contender]:
    for name, peer in PEERS.items():
        with suppress(ImportError):
            if run := peer.prepare(peer_task(calibration, layout, size, threads)):
                yield _Contender({"name": name, "leaves_undone": peer.undone}, run)


def _take_turns(contenders: list[_Contender], frames: list[Pixels], count: int) -> None:
    for contender in contenders:
        contender.run(frames[0])  # which compiles
    for start in range(0, count, _TURN_FRAMES):
        turn = min(_TURN_FRAMES, count - start)
        for contender in contenders:
            _take_turn(contender, frames, turn, (start + turn) * _SLOW_PEER_SECONDS)


def _take_turn(contender: _Contender, frames: list[Pixels], count: int, allowed_seconds: float) -> None:
    """The first frames go untimed: the last contender's threads may still spin, and its data fills the caches."""
    usual = float(np.median(contender.seconds)) if contender.seconds else 0
    slow = usual > 10 * _SLOW_PEER_SECONDS
    for number in range(0 if slow else -_WARM_UP_FRAMES, count):
        if slow and sum(contender.seconds) > allowed_seconds:
            return
        start = time.perf_counter()
        contender.run(frames[number % len(frames)])
        seconds = time.perf_counter() - start
        slow = slow or (not contender.seconds and seconds > 10 * _SLOW_PEER_SECONDS)
        if number >= 0 or slow:
            contender.seconds.append(seconds)
            contender.balancing += [contender.stopwatch.seconds] if contender.stopwatch else []


def _result(contender: _Contender, peer_seconds: dict[str, float]) -> dict[str, Any]:
    result = contender.about | {"frames": len(contender.seconds), "frame_ms": percentiles(contender.seconds)}
    if contender.balancing:
        correcting = np.subtract(contender.seconds, contender.balancing)
        result["stages_ms"] = {"balance": percentiles(contender.balancing), "correct": percentiles(correcting)}
    for key, peer in ("speed_against_opencv", CHAIN), ("speed_against_halide", HALIDE):
        if peer in peer_seconds:
            result[key] = round(float(peer_seconds[peer] / np.median(contender.seconds)), 3)
    return result


def label(result: dict[str, Any]) -> str:
    return " ".join(result[key] for key in ("name", "backend", "model") if key in result)
