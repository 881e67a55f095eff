"""Which frames `rtcolor bench` times: those that its options name, those of an earlier run, or the usual ones."""

from collections.abc import Iterable
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

from rtcolor.cli import options

if TYPE_CHECKING:
    from rtcolor.bench.results import Results
    from rtcolor.bench.timing import Case

_USUAL_CASES = (("bgr", "480p"), ("bgr", "720p"), ("bgr", "1080p"), ("bgr", "4k"), ("yuyv", "1080p"), ("rggb", "1080p"))
"""The layouts and sizes that are timed when the user names none."""


class Lists(NamedTuple):
    """The values of the options that may be given several times. An option that was not given has none."""

    sizes: list[str]
    layouts: list[str]
    models: list[str]
    backends: list[str]
    threads: list[int]

    def single_values(self) -> dict[str, Any]:
        """Returns the first value of each option, or None, by its name in `PlayOptions`."""
        by_name: dict[str, list[str] | list[int]] = {
            "size": self.sizes,
            "layout": self.layouts,
            "model": self.models,
            "backend": self.backends,
            "threads": self.threads,
        }
        return {name: values[0] if values else None for name, values in by_name.items()}

    def completed_from(self, old: "Results") -> "Lists":
        """Returns these lists, with an earlier run's models, backends and threads where the user has named none."""
        threads = _each_once(row.threads for row in old.rows)
        if threads == [old.machine.cores]:  # the default, which on this machine may be another number
            threads = []
        return self._replace(
            models=self.models or _each_once(row.model for row in old.rows),
            backends=self.backends or _each_once(row.backend for row in old.rows),
            threads=self.threads or threads,
        )


def cases_of(lists: Lists, old: "Results | None") -> "list[Case]":
    """Returns each combination of the layouts, sizes and numbers of threads."""
    from rtcolor.bench.timing import Case
    from rtcolor.color.pixel_format import LAYOUTS
    from rtcolor.simd.cores import usable_cores

    layouts_and_sizes: Iterable[tuple[str, str]] = _USUAL_CASES
    if lists.layouts or lists.sizes:
        layouts_and_sizes = product(lists.layouts or ["bgr"], lists.sizes or ["1080p"])
    elif old:
        layouts_and_sizes = _each_once((row.layout, row.size) for row in old.rows)
    cases = []
    for layout_name, size_name in layouts_and_sizes:
        layout = options.choice("layout", layout_name, LAYOUTS)
        size = options.parse_size(size_name)
        cases += [Case(layout, size, threads) for threads in lists.threads or [usable_cores()]]
    return cases


def _each_once(values: Iterable[Any]) -> list[Any]:
    return list(dict.fromkeys(values))
