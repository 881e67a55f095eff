from typing import Annotated

import typer

from rtcolor.cli.options import option
from rtcolor.cli.playing import PlayOptions, play_stream, say_how_it_went, with_play_options
from rtcolor.errors import InputError

SourceName = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[SOURCE]...",
        help="A camera (by default the first), a video, pictures, a folder, shot_%d.png, a URL, or `-` for raw frames.",
    ),
]
Remember = Annotated[
    bool, option("--remember", help="Store the calibration, strength and warmth for this camera, for later runs.")
]
_SETTLING_FRAMES = 30  # a camera's first frames come before its exposure has settled


@with_play_options
def run(play: PlayOptions, source: SourceName = None, remember: Remember = False) -> None:
    """Correct a camera, a video or pictures. In the window, H lists the keys."""
    from rtcolor.live import has_display
    from rtcolor.stream.stream import Stream
    from rtcolor.video.names import kind_of

    play.check(*source or ())
    with Stream(source or None, remembered=True, **play.stream_options()) as stream:
        if not (has_display() or play.output or play.log or play.serve or play.window is False):
            raise InputError(
                "there is no display for a window; write a file with -o out.mp4, watch in a browser with --serve 8080, "
                "or run with --no-window"
            )
        play.window = play.wants_window(live=stream.source.live)
        only_pictures = {kind_of(name) for name in play.output or ()} == {"picture"}
        if only_pictures and len(stream.source.paths) > 1:
            raise InputError(
                "one file cannot hold several pictures; write to a folder/, or to a name like out_%04d.png"
            )
        if stream.source.live and only_pictures and not (play.window or play.serve or play.frames):
            play.frames = _SETTLING_FRAMES
        if remember:
            stream.send(remember=True)
        say_how_it_went(play_stream(stream, play, advise=True), play)
