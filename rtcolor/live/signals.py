"""Ctrl-C and SIGTERM, put off until the frame in hand is done."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_INSISTENT = 3


class Stop:
    """True once a signal or a request has come. The third signal interrupts whatever is running."""

    def __init__(self) -> None:
        self.signals, self._requested = 0, False

    def __call__(self) -> bool:
        return self._requested or self.signals > 0

    def request(self) -> None:
        self._requested = True

    def _handle(self, *signal_and_frame: object) -> None:
        self.signals += 1
        if self.signals >= _INSISTENT:
            raise KeyboardInterrupt

    @contextmanager
    def listening(self) -> Iterator[None]:
        on_main_thread = threading.current_thread() is threading.main_thread()
        wanted = [number for number in ENDING_SIGNALS if on_main_thread and not is_under_nohup(number)]
        before = {number: signal.signal(number, self._handle) for number in wanted}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)


def is_under_nohup(number: signal.Signals) -> bool:
    return number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
