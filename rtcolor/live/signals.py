"""Ctrl-C and SIGTERM, put off until the frame in hand is done."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

ENDING_SIGNALS = [number for number in signal.Signals if number.name in ("SIGINT", "SIGTERM", "SIGHUP")]
"""The signals that end a run. Windows has no SIGHUP."""
_INSISTENT_SIGNALS = 3
"""Threshold: once this many signals have come, they are no longer put off, and interrupt whatever is running."""


class Stop:
    """Calling it tells whether a signal or a request has come. The third signal interrupts whatever is running."""

    def __init__(self) -> None:
        self.signals = 0
        self._requested = False

    def __call__(self) -> bool:
        return self._requested or self.signals > 0

    def request(self) -> None:
        self._requested = True

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Counts the ending signals meanwhile, in place of their handlers."""
        handlers = {}
        if threading.current_thread() is threading.main_thread():  # no other may set a handler
            for number in heeded_signals():
                handlers[number] = signal.signal(number, self._count)
        try:
            yield
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)

    def _count(self, *signal_and_frame: object) -> None:
        self.signals += 1
        if self.signals >= _INSISTENT_SIGNALS:
            raise KeyboardInterrupt


def heeded_signals() -> list[signal.Signals]:
    """Returns the ending signals, but for a hang-up under `nohup`."""
    return [number for number in ENDING_SIGNALS if not _is_under_nohup(number)]


def _is_under_nohup(number: signal.Signals) -> bool:
    return number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
