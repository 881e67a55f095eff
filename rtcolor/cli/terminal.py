"""Results go to standard output, and everything else to standard error."""

import io
import json
import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

INTERRUPTED = 130


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # Looked up each time, as a progress bar puts its own stream in place.
        print(("warning: " if record.levelno >= logging.WARNING else "") + plain(record.getMessage()), file=sys.stderr)


def say_to_standard_error() -> None:
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # not every terminal has a Δ
    logger = logging.getLogger("rtcolor")
    logger.handlers, logger.propagate = [_Handler()], False
    logger.setLevel(logging.INFO)


def plain(text: str) -> str:
    """A name from a file must not be able to steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def print_json(result: object) -> None:
    print(json.dumps(result, indent=2))


def print_table(title: str, heads: Sequence[str], rows: Iterable[Sequence[object]], *, text_columns: int = 1) -> None:
    """Floats get two decimals. The first `text_columns` align left and the rest right."""
    cells = [
        heads,
        *([f"{value:.2f}" if isinstance(value, float) else plain(str(value)) for value in row] for row in rows),
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    print(plain(title), end="\n\n")
    for row in cells:
        aligned = (f"{cell:{'<' if at < text_columns else '>'}{widths[at]}}" for at, cell in enumerate(row))
        print("  ".join(aligned).rstrip())
    print()


@contextmanager
def progress_bar(total: int | None) -> Iterator[Callable[..., None]]:
    """Yields a function to call once for each frame. The bar appears at the first call."""
    from rich import progress
    from rich.console import Console

    columns = progress.BarColumn(), progress.TaskProgressColumn(), progress.MofNCompleteColumn()
    bar = progress.Progress(
        *columns,
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        console=Console(stderr=True),
        redirect_stdout=False,
    )
    task, count = bar.add_task("", total=total), 0

    def advance(*_: object) -> None:
        nonlocal count
        count += 1
        bar.update(task, completed=count)
        if count == 1:
            bar.start()

    try:
        yield advance
    finally:
        if count:
            bar.stop()
