from dataclasses import replace
from typing import Annotated

import typer

from rtcolor.cli.playing import PlayOptions, play_through, with_play_options
from rtcolor.errors import InputError

SourceName = Annotated[
    str | None,
    typer.Argument(
        metavar="[SOURCE]",
        help="A camera (by default the first), a video, a picture, a stream URL, or `-` for raw frames.",
    ),
]
_SETTLING_FRAMES = 30  # a camera's first frames come before its exposure has settled


@with_play_options
def run(play: PlayOptions, source: SourceName = None) -> None:
    """Correct a camera, a video or a picture. In the window, H lists the keys."""
    from rtcolor.live import has_display
    from rtcolor.live.session import Session
    from rtcolor.video.sinks import kind_of
    from rtcolor.video.sources import file_behind, open_source

    request, plan = play.request(), play.plan(file_behind(source))
    if play.loop and source == "-":
        raise InputError("--loop repeats a file, and standard input cannot be read twice")
    opened = open_source(source, request)
    if not (has_display() or play.output or play.log or play.serve or play.window is False):
        opened.close()
        raise InputError(
            "there is no display for a window; write a file with -o out.mp4, watch in a browser with --serve 8080, "
            "or run with --no-window"
        )
    plan = replace(plan, window=play.wants_window(live=opened.live))
    only_pictures = {kind_of(name) for name in plan.outputs} == {"picture"}
    if opened.live and only_pictures and not (plan.window or plan.serve or plan.frames):
        plan = replace(plan, frames=_SETTLING_FRAMES)
    play_through(Session(opened, request, plan), opened, plan)
