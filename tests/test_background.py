"""Jobs on other threads."""

import subprocess
import sys

import pytest

LEAVING_MIDWAY = """
import threading
import time

from rtcolor.background import holding_off_forks, in_background

has_begun = threading.Event()


def job():
    has_begun.set()
    time.sleep(0.3)
    print("finished")


def on_another_thread():
    in_background(job, "job")


def on_this_thread():
    with holding_off_forks():
        job()


threading.Thread(target={start}, daemon=True).start()
has_begun.wait()
"""


@pytest.mark.parametrize("start", ["on_another_thread", "on_this_thread"])
def test_the_program_ends_only_after_a_job_of_a_daemon_threads(start):
    program = LEAVING_MIDWAY.format(start=start)
    assert subprocess.check_output([sys.executable, "-c", program], text=True, timeout=60) == "finished\n"
