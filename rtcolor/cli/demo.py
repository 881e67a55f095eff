from rtcolor.cli.playing import PlayOptions, play_stream, say_how_it_went, with_play_options
from rtcolor.cli.terminal import print_table


@with_play_options
def demo(play: PlayOptions) -> None:
    """Watch a simulated camera stay true while its light changes. With no display, write it as a video."""
    from rtcolor.demo.camera import CYCLE_SECONDS
    from rtcolor.demo.comparison import DemoStream
    from rtcolor.files.output import unused_path

    window = play.wants_window(live=False)
    if not (window or play.output or play.serve):
        play.output = [str(unused_path("rtcolor-demo", ".mp4"))]
    play.check()
    play.window, play.loop = window, bool(window or play.serve or play.loop)
    with DemoStream(**play.stream_options()) as stream:
        play.frames = play.frames or (None if play.loop else max(round(CYCLE_SECONDS * stream.fps), 2))
        play.backend = "numba"  # the window is given the finished comparison, so its shader has nothing to do
        say_how_it_went(play_stream(stream, play), play)
    if "-" in (*(play.output or ()), play.log):
        return
    means = {name: sums / frames for name, (frames, sums) in stream.totals.items()}
    print_table(
        "The mean under each light. ΔE00 is that of the chart's 24 patches.",
        ("light", "true", "estimated", "off by", "input ΔE00", "output ΔE00"),
        [(name, f"{m[0]:.0f} K", f"{m[1]:.0f} K", f"{m[2]:.1f}°", *map(float, m[3:])) for name, m in means.items()],
    )
    for name in play.output or ():
        print(f"Wrote {name}")
