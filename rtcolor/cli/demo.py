"""`rtcolor demo`: corrects a simulated camera, beside the truth."""

from dataclasses import replace
from typing import TYPE_CHECKING

from rtcolor.cli.play_options import PlayOptions, with_play_options
from rtcolor.cli.playing import play_to_the_end, say_how_it_went
from rtcolor.cli.terminal import plain, print_table

if TYPE_CHECKING:
    from rtcolor.demo.comparison import Figures


@with_play_options
def demo(play: PlayOptions) -> None:
    """Watch a simulated camera stay true while its light changes. With no display, write it as a video."""
    from rtcolor.demo.camera import CYCLE_SECONDS, DemoCamera
    from rtcolor.demo.comparison import Comparer
    from rtcolor.files.output import unused_path
    from rtcolor.live.player import Player
    from rtcolor.stream.stream import Stream
    from rtcolor.video.address import is_url
    from rtcolor.video.source import Request

    window = play.wants_window(live=False)
    if window or play.serve:
        play = replace(play, loop=True)
    elif not play.output:
        play = replace(play, output=[str(unused_path("rtcolor-demo", ".mp4"))])
    play.check()

    options = play.stream_options()
    options.setdefault("auto_tone", True)
    options.setdefault("denoise", "auto")
    request = Request(options.get("layout"), options.get("size"), options.get("bits"), options.get("fps"))
    camera = DemoCamera(request)
    comparer = Comparer(camera)
    if not (play.loop or play.frames):
        play = replace(play, frames=max(round(CYCLE_SECONDS * camera.fps), 2))
    # The window is given the finished comparison, so its shader has nothing to do.
    play = replace(play, window=window, backend="numba")
    with Stream(camera, **options) as stream:
        player = Player(stream, looped=play.loop, compose=comparer.compose)
        play_to_the_end(player, play)
    say_how_it_went(player, play)

    outputs = play.output or []
    if "-" in (*outputs, play.log, play.trace):
        return  # standard output is taken
    _print_means(comparer.means())
    for name in outputs:
        if not is_url(name):
            print(plain(f"Wrote {name}"))


def _print_means(means: "dict[str, Figures]") -> None:
    rows = []
    for name, mean in means.items():
        kelvins = (f"{mean.true_kelvin:.0f} K", f"{mean.estimated_kelvin:.0f} K")
        rows.append((name, *kelvins, f"{mean.degrees:.1f}°", mean.input_delta_e, mean.output_delta_e))
    print_table(
        "The mean under each light. ΔE00 is that of the chart's 24 patches.",
        ("light", "true", "estimated", "off by", "input ΔE00", "output ΔE00"),
        rows,
    )
