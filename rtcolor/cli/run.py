"""`rtcolor run`: corrects a source, for a window, a page or outputs."""

import logging
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from rtcolor.cli.on_demand import run_on_demand
from rtcolor.cli.options import option
from rtcolor.cli.play_options import PlayOptions, with_play_options
from rtcolor.cli.playing import play_to_the_end, say_how_it_went
from rtcolor.errors import InputError
from rtcolor.live import has_display

if TYPE_CHECKING:
    from rtcolor.live.meter import Record
    from rtcolor.live.player import Player
    from rtcolor.video.source import Source

_log = logging.getLogger(__name__)

SourceName = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[SOURCE]...",
        help="A camera (0, libcamera:0; by default the first), a video, pictures, a folder, shot_%d.png, a URL, "
        "or `-` for raw frames.",
    ),
]
Remember = Annotated[
    bool, option("--remember", help="Store the calibration and the colour options for this camera, for later runs.")
]
OnDemand = Annotated[
    bool,
    option("--on-demand", help="Open the camera only while the virtual camera is read or the page is watched (Linux)."),
]
RememberedFirst = Annotated[
    bool, option("--remembered-first", help="With --on-demand, what is remembered for the camera overrules the flags.")
]


@with_play_options
def run(
    play: PlayOptions,
    source: SourceName = None,
    remember: Remember = False,
    on_demand: OnDemand = False,
    remembered_first: RememberedFirst = False,
) -> None:
    """Correct a camera, a video or pictures. In the window, H lists the keys.

    For video calls, run `rtcolor setup` once. To try it first: `rtcolor run --auto-tone --denoise auto --faces`.
    """
    from rtcolor.live.player import Player
    from rtcolor.stream.stream import Stream

    play.check(*source or ())
    if on_demand:
        run_on_demand(source or [], play, remember=remember, remembered_first=remembered_first)
        return
    if remembered_first:
        raise InputError("--remembered-first is for --on-demand; here, leave out the flags that should not count")
    with Stream(source or None, remembered=True, **play.stream_options()) as stream:
        player = Player(stream, looped=play.loop)
        play = _settled_for(player.loop.source, play)
        if remember:
            player.commands.change(remember=True)
        player.meter.observers.append(partial(_advise_on_raw_frames, player, play))
        play_to_the_end(player, play)
    say_how_it_went(player, play)


def _settled_for(source: "Source", play: PlayOptions) -> PlayOptions:
    """Returns the options with those filled in whose defaults depend on the source, or refuses them."""
    from rtcolor.stream.still import frames_until_settled
    from rtcolor.video.names import kind_of

    has_somewhere_to_go = has_display() or play.output or play.log or play.trace or play.serve
    if not has_somewhere_to_go and play.window is None:
        raise InputError(
            "there is no display for a window; write a file with -o out.mp4, watch in a browser with --serve 8080, "
            "or run with --no-window"
        )
    play = replace(play, window=play.wants_window(live=source.live))

    output_kinds = {kind_of(name) for name in play.output or ()}
    if output_kinds != {"picture"}:
        return play
    if len(source.paths) > 1:
        raise InputError("one file cannot hold several pictures; write to a folder/, or to a name like out_%04d.png")
    if source.live and not (play.window or play.serve or play.frames):
        return replace(play, frames=frames_until_settled(source))
    return play


def _advise_on_raw_frames(player: "Player", play: PlayOptions, record: "Record") -> None:
    """Names the options that finish a raw picture, if the first frame is one and they were not given."""
    from rtcolor.color.pixel_format import BAYER_LAYOUTS

    frame = player.publisher.latest
    if record.number > 0 or frame is None or frame.source.format.layout not in BAYER_LAYOUTS:
        return
    flags = []
    if play.demosaic is None:
        flags.append("--demosaic fine")
    if play.controls["exposure"] is None and not frame.balance.controls.auto_tone:
        flags.append("--exposure auto")
    if not flags:
        return
    advice = f"these are raw frames; for a finished picture, add {' '.join(flags)}"
    if play.lens_shading and not frame.balance.calibration.lens_shading:
        advice += "; `rtcolor calibrate --flat` measures lens shading"
    _log.info("%s", advice)
