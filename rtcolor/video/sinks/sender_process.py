"""The parent's end of `sender.main`: it starts the process, hands it frames, and finds out why it crashed."""

import os
import pickle
import re
import subprocess
import sys
import threading
from collections import deque
from contextlib import suppress

from rtcolor.color import Pixels
from rtcolor.video.address import Address
from rtcolor.video.sinks.process_family import ProcessFamily
from rtcolor.video.sinks.sender import Job, described_status

CLOSING_SECONDS = 1.0
_COMMAND = [sys.executable, "-P", "-c", "from rtcolor.video.sinks.sender import main; main()"]
_KEPT_LINES = 50
"""The number of lines that are kept from the end of standard error. An exception's message can have many."""
_EXCEPTION = re.compile(r"[\w.]*(Error|Exception)(?=:|$)")
"""A traceback's line that names the exception starts like this."""


class SenderProcess:
    def __init__(self) -> None:
        self.frames_answered = 0
        self.was_killed = False
        self._has_job = False
        self._family = ProcessFamily()
        self._process = self._family.start(
            _COMMAND,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,  # never the terminal, as a traceback could hold the address
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
        self._last_lines: deque[str] = deque(maxlen=_KEPT_LINES)
        self._listener = threading.Thread(target=self._keep_last_lines, name="rtcolor-sender-errors", daemon=True)
        self._listener.start()

    def send(self, job: Job, picture: Pixels, seconds: float) -> str:
        """Returns the sender's answer. Raises `OSError` if the process has ended."""
        requests = self._process.stdin
        assert requests is not None and self._process.stdout is not None
        if not self._has_job:
            pickle.dump(job, requests)
            self._has_job = True
        pickle.dump(seconds, requests)
        requests.write(picture.reshape(-1).data)
        requests.flush()
        answer = self._process.stdout.readline()
        if not answer:
            raise BrokenPipeError
        self.frames_answered += 1
        return answer.decode(errors="replace").strip()

    def kill(self) -> None:
        """Ends the process at once, with any program that it has started."""
        self.was_killed = True
        self._family.kill()

    def close(self) -> None:
        """Lets the process end its stream, and kills it if that takes long. It may be called again."""
        assert self._process.stdin is not None and self._process.stdout is not None
        if self._process.stdout.closed:
            return
        with suppress(OSError):
            self._process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(CLOSING_SECONDS)
        self._family.close()
        self._process.wait()
        self._process.stdout.close()
        self._listener.join(CLOSING_SECONDS)

    def cause_of_crash(self, address: Address) -> str:
        """Says why the process ended, once it is closed, in words that hold nothing that the address hides."""
        status = described_status(self._process.returncode)
        last_words = self._last_words()
        if address.may_be_quoted_in(last_words):
            exception = _EXCEPTION.match(last_words)
            return f"{exception[0] if exception else status}; its message is withheld, as it may quote the address"
        if not last_words:
            return status
        return f"{last_words}; {status}"

    def _last_words(self) -> str:
        """Returns the line that names the last exception, or else the last line."""
        lines = list(self._last_lines)
        exceptions = [line for line in lines if _EXCEPTION.match(line)]
        if exceptions:
            return exceptions[-1]
        return lines[-1] if lines else ""

    def _keep_last_lines(self) -> None:
        assert self._process.stderr is not None
        with self._process.stderr as lines:
            for line in lines:
                if line.strip():
                    self._last_lines.append(line.decode(errors="replace").rstrip())
