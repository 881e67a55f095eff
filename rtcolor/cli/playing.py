"""What `run`, `demo` and `bench` do with an open stream: attach what the flags ask for, play it, and sum up."""

import logging
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any

import typer

from rtcolor.cli import options
from rtcolor.cli.play_options import PlayOptions
from rtcolor.cli.terminal import INTERRUPTED, progress_bar
from rtcolor.errors import InputError

if TYPE_CHECKING:
    from rtcolor.live.player import Player

_log = logging.getLogger(__name__)
_LEAST_STAGE_MS = 0.05
"""A quicker stage is left out of the summary."""


def play_to_the_end(player: "Player", play: PlayOptions, *, progress: bool = True) -> None:
    """Plays, and closes the stream. By now `play.window` says whether there is to be a window."""
    with closing(player), ExitStack() as stack:
        _say_what_is_used(player)
        _attach(player, play)
        if play.window:
            player.run_in_window(play.frames, fullscreen=play.fullscreen, shader=_wants_shader(play))
            return
        if progress and _has_progress_to_show(player, play):
            advance = stack.enter_context(progress_bar(_frames_to_come(player, play)))
            player.meter.observers.append(advance)
        player.run(play.frames)


def say_how_it_went(player: "Player", play: PlayOptions) -> None:
    """Logs the summary, and raises what makes the exit status other than 0."""
    player.cast_advice.say()
    last = player.meter.last
    if last and last.number > 0:
        _log.info("%s", _describe(player.meter.summary()))
    elif last:
        state = "locked" if last.locked else f"confidence {last.light.confidence:.0%}"
        _log.info("%.0f K, %s", last.light.kelvin, state)
    if player.ending == "interrupted" and player.stop.signals and play.output:
        raise typer.Exit(INTERRUPTED)
    source = player.loop.source
    if source.unread:
        raise InputError(f"{source.unread} of the {len(source.paths)} pictures could not be read; the rest are done")


def _say_what_is_used(player: "Player") -> None:
    pipeline = player.loop.pipeline
    _log.info("calibration: %s (%s)", player.loop.selector.name, pipeline.balance.calibration.name)
    if pipeline.renderer_name:
        _log.info("backend: glsl, on %s", pipeline.renderer_name)


def _attach(player: "Player", play: PlayOptions) -> None:
    lock = options.parse_lock(play.kelvin, play.white)
    if lock:
        player.commands.change(lock=lock)
    if play.output:
        is_rgb = options.parsed("layout", play.layout) in ("rgb", "rgba")
        bits_per_second = options.parse_bitrate(play.bitrate)
        player.write_to(
            play.output,
            rgb=is_rgb,
            strip=play.strip_metadata,
            bits_per_second=bits_per_second,
            verify_tls=play.verify_tls,
        )
    if play.log:
        player.log_to(play.log)
    if play.trace:
        player.trace_to(play.trace)
    if play.serve:
        player.serve(options.parse_address(play.serve))


def _wants_shader(play: PlayOptions) -> bool | None:
    """Returns whether the window is to correct its own picture, or None to leave that to it."""
    if play.backend is None:
        return None
    return bool(options.parsed("backend", play.backend) == "glsl")


def _frames_to_come(player: "Player", play: PlayOptions) -> int | None:
    in_source = player.loop.source.frame_count
    if play.loop or not in_source:
        return play.frames
    return min(in_source, play.frames or in_source)


def _has_progress_to_show(player: "Player", play: PlayOptions) -> bool:
    if play.serve or player.loop.source.live:
        return False
    total = _frames_to_come(player, play)
    if total is None:
        return not player.endless
    return total > 1


def _describe(summary: dict[str, Any]) -> str:
    stages = []
    for name, times in summary["stages_ms"].items():
        if times["p50"] >= _LEAST_STAGE_MS:
            stages.append(f"{name} {times['p50']:.1f}")
    latency = summary["latency_ms"]
    return (
        f"{summary['frames']} frames at {summary['fps']:.1f} fps, {summary['dropped']} dropped, "
        f"jitter {summary['jitter_ms']:.1f} ms; "
        f"latency {latency['p50']:.1f} ms ({', '.join(stages)}), p99 {latency['p99']:.1f} ms"
    )
