"""Which processes have a device open, as far as /proc tells. It hides those of other users."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple


class Holder(NamedTuple):
    """A process that has a device open."""

    pid: int
    descriptors: int
    """How many times it has the device open."""

    @property
    def name(self) -> str:
        return self._read("comm").strip()

    def has_mapped(self, node: Path) -> bool:
        """Whether it has the device's buffers in its memory, as a program that streams does."""
        return f" {node}\n" in self._read("maps")

    def _read(self, name: str) -> str:
        try:
            return Path(f"/proc/{self.pid}/{name}").read_text(errors="replace")
        except OSError:  # it has ended
            return ""


def holders_of(node: Path) -> list[Holder]:
    """Returns the processes that have this node open, this one included. The path must be no symbolic link."""
    return holders_of_each([node])[node]


def holders_of_each(nodes: Iterable[Path]) -> dict[Path, list[Holder]]:
    """Returns the holders of several nodes, for the price of one walk through /proc."""
    holders: dict[Path, list[Holder]] = {node: [] for node in nodes}
    for folder in Path("/proc").iterdir():
        if not folder.name.isdecimal():
            continue
        open_files = list(_open_files(folder))
        for node, found in holders.items():
            descriptors = open_files.count(str(node))
            if descriptors:
                found.append(Holder(int(folder.name), descriptors))
    return holders


def _open_files(process: Path) -> Iterator[str]:
    try:
        entries = list(os.scandir(process / "fd"))
    except OSError:  # it has ended, or is another user's
        return
    for entry in entries:
        try:
            yield os.readlink(entry.path)  # noqa: PTH115 (there are thousands, and a Path for each is slow)
        except OSError:
            continue
