from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from rtcolor.cli.playing import PlayOptions, play_through, with_play_options
from rtcolor.cli.terminal import print_table

if TYPE_CHECKING:
    from rtcolor.balance.balancer import Balancer
    from rtcolor.live.canvas import Canvas


@with_play_options
def demo(play: PlayOptions) -> None:
    """Watch a simulated camera stay true while its light changes. With no display, write it as a video."""
    from rtcolor.demo.camera import DemoCamera
    from rtcolor.demo.comparison import Comparison
    from rtcolor.live.session import Session

    window = play.wants_window(live=False)
    if not (window or play.output or play.serve):
        names = (f"rtcolor-demo{f'-{number}' * (number > 1)}.mp4" for number in count(1))
        play.output = [next(name for name in names if not Path(name).exists())]
    request, plan = play.request(), replace(play.plan(None), window=window)
    camera = DemoCamera(request, endless=bool(window or play.serve or play.loop), frames=play.frames)
    session = Session(camera, request, plan)
    comparisons = []

    def side_by_side(canvas: "Canvas", balancer: "Balancer") -> "Canvas":
        comparisons.append(Comparison(canvas, balancer, camera))
        session.observers.append(comparisons[0].count)
        return comparisons[0]

    session.wrap_canvas = side_by_side
    play_through(session, camera, plan)
    if "-" in (*plan.outputs, plan.log):
        return
    means = {name: sums / frames for name, (frames, sums) in comparisons[0].totals.items()}
    print_table(
        "The mean under each light. ΔE00 is that of the chart's 24 patches.",
        ("light", "true", "estimated", "off by", "input ΔE00", "output ΔE00"),
        [(name, f"{m[0]:.0f} K", f"{m[1]:.0f} K", f"{m[2]:.1f}°", *map(float, m[3:])) for name, m in means.items()],
    )
    for name in plan.outputs:
        print(f"Wrote {name}")
