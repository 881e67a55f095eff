"""The benchmark as a picture: a bar to each median, and a whisker to its 99th percentile."""

import io

from matplotlib.axes import Axes
from matplotlib.figure import Figure

Bars = dict[str, dict[str, float]]
"""The percentiles of each bar in milliseconds, and its count of "frames", by the bar's name. It may have no p99."""

_LEAST_MS = 1e-3
"""A log scale has no zero."""
_RTCOLOR_COLOUR = "#c2571a"
_PEER_COLOUR = "#999999"


def bar_chart(panels: dict[str, Bars], title: str, format: str) -> bytes:
    """Draws a panel of bars under each heading, and returns the picture as a file of this format."""
    heights = [len(bars) + 1 for bars in panels.values()]
    height_inches = 0.8 + 0.33 * (sum(heights) + len(panels))
    figure = Figure((8, height_inches), layout="constrained")
    figure.suptitle(title, parse_math=False)
    figure.subplots(len(panels), sharex=True, height_ratios=heights)
    # Left to itself, a log axis has no width if all the bars are alike.
    all_times = [times for bars in panels.values() for times in bars.values()]
    shortest_ms = max(min(times["p50"] for times in all_times), _LEAST_MS)
    longest_ms = max(*(times.get("p99", times["p50"]) for times in all_times), _LEAST_MS)
    figure.axes[0].set_xscale("log")
    figure.axes[0].set_xlim(shortest_ms / 2, longest_ms * 5)
    for axes, (heading, bars) in zip(figure.axes, panels.items(), strict=True):
        _draw_panel(axes, heading, bars)
    figure.axes[-1].set_xlabel("milliseconds: the median, and from 100 frames a whisker to p99")
    data = io.BytesIO()
    figure.savefig(data, format=format, dpi=120)
    return data.getvalue()


def _draw_panel(axes: Axes, heading: str, bars: Bars) -> None:
    medians = [max(times["p50"], _LEAST_MS) for times in bars.values()]
    left_whiskers = [0.0] * len(bars)
    right_whiskers = [times.get("p99", times["p50"]) - times["p50"] for times in bars.values()]
    colours = [_RTCOLOR_COLOUR if name.startswith("rtcolor") else _PEER_COLOUR for name in bars]
    drawn = axes.barh(list(bars), medians, xerr=[left_whiskers, right_whiskers], color=colours, log=True)
    labels = [f"{times['p50']:.2f}, of {times['frames']:.0f} frames" for times in bars.values()]
    axes.bar_label(drawn, labels, padding=4, fontsize=8)
    axes.set_title(heading, loc="left", fontsize=10, parse_math=False)
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
