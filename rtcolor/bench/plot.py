"""The benchmark as a picture: a bar to each median, and a whisker to its 99th percentile."""

import io
from typing import Any

from matplotlib.figure import Figure


def bar_chart(panels: dict[str, dict[str, dict[str, float]]], title: str, format: str) -> bytes:
    """`panels` holds, under each heading, each bar's percentiles in milliseconds."""
    heights = [len(bars) + 1 for bars in panels.values()]
    figure = Figure((8, 0.8 + 0.33 * (sum(heights) + len(panels))), layout="constrained")
    figure.suptitle(title, parse_math=False)
    grid: Any = figure.subplots(len(panels), squeeze=False, sharex=True, height_ratios=heights)
    for (axes,), (heading, bars) in zip(grid, panels.items(), strict=True):
        medians = [max(times["p50"], 1e-3) for times in bars.values()]
        whiskers = [[0] * len(bars), [times["p99"] - times["p50"] for times in bars.values()]]
        colours = ["#c2571a" if name.startswith("rtcolor") else "#999999" for name in bars]
        drawn = axes.barh(list(bars), medians, xerr=whiskers, color=colours, log=True)
        axes.bar_label(drawn, [f"{median:.2f}" for median in medians], padding=4, fontsize=8)
        axes.set_title(heading, loc="left", fontsize=10, parse_math=False)
        axes.invert_yaxis()
        axes.margins(x=0.12)
        axes.spines[["top", "right"]].set_visible(False)
    axes.set_xlabel("milliseconds: the median, and a whisker to p99")
    data = io.BytesIO()
    figure.savefig(data, format=format, dpi=120)
    return data.getvalue()
