"""How readers are found under v4l2loopback 0.12, on the real inotify and /proc, with files for its nodes."""

import mmap
import sys
from contextlib import ExitStack, closing

import pytest

from rtcolor.video.v4l2 import inferred_readers, loopback
from rtcolor.video.v4l2.inferred_readers import InferredReaders
from tools.helpers.standby import holding

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
CLOSED = "closed"
OPEN = "open"
READ = "read"


class Driver:
    """Keeps what the driver shows in sysfs. Its count of opens includes rtcolor's own."""

    def __init__(self, folder):
        self.folder = folder
        self.nodes = []
        self.node = self.add_device()

    def add_device(self):
        node = self.folder / f"video{len(self.nodes)}"
        node.write_bytes(bytes(mmap.PAGESIZE))
        self.nodes.append(node)
        return node

    def count_opens(self, opens):
        (self.folder / "refcnt").write_text(f"{opens}\n")


@pytest.fixture
def driver(tmp_path, monkeypatch):
    driver = Driver(tmp_path)
    monkeypatch.setattr(loopback, "_MODULE_USES", tmp_path / "refcnt")
    monkeypatch.setattr(loopback, "_VIRTUAL_DEVICES", tmp_path)
    monkeypatch.setattr(loopback, "device_paths", lambda: driver.nodes)
    monkeypatch.setattr(inferred_readers, "_HIDDEN_SECONDS", 0)
    return driver


def hidden_holder(node):
    """This process's own opens are no visible holder's, and so are taken for those of another user's program."""
    return node.open("rb")


def state_of(readers):
    readers.update()
    readers.update()  # by now a hidden holder has stayed
    if readers.is_read:
        return READ
    return OPEN if readers.is_open else CLOSED


def test_a_reader_is_told_from_a_program_that_only_looks(driver):
    with holding(driver.node, mapped=True):
        readers = InferredReaders(driver.node)
        assert state_of(readers) == READ  # it was there first
    with closing(readers):
        assert state_of(readers) == CLOSED
        with holding(driver.node, mapped=False):
            assert state_of(readers) == OPEN
        assert state_of(readers) == CLOSED


def test_the_reads_of_a_program_that_has_left_do_not_count_for_the_next(driver, monkeypatch):
    monkeypatch.setattr(inferred_readers, "_READ_SECONDS", 1000)
    with closing(InferredReaders(driver.node)) as readers:
        with holding(driver.node, mapped=False):
            driver.node.read_bytes()
            assert state_of(readers) == READ
        assert state_of(readers) == CLOSED
        with holding(driver.node, mapped=False):
            assert state_of(readers) == OPEN


def test_a_close_that_the_driver_counts_before_its_event_is_read_counts_once(driver):
    with closing(InferredReaders(driver.node)) as readers, hidden_holder(driver.node):
        assert state_of(readers) == READ
        with hidden_holder(driver.node):
            driver.count_opens(2)
            assert state_of(readers) == READ
        assert state_of(readers) == READ


def close_two_at_once(driver, readers, other_opens):
    with hidden_holder(driver.node):
        driver.count_opens(2 + other_opens)
        assert state_of(readers) == READ
        with hidden_holder(driver.node):
            driver.count_opens(3 + other_opens)
            assert state_of(readers) == READ
    driver.count_opens(1 + other_opens)


def test_two_closes_that_inotify_merges_end_a_call(driver):
    with closing(InferredReaders(driver.node)) as readers:
        close_two_at_once(driver, readers, other_opens=0)
        assert state_of(readers) == CLOSED


def test_they_do_so_while_another_program_holds_another_device(driver):
    with holding(driver.add_device(), mapped=True), closing(InferredReaders(driver.node)) as readers:
        close_two_at_once(driver, readers, other_opens=1)
        assert state_of(readers) == CLOSED


def test_two_opens_that_inotify_merges_start_a_call(driver):
    driver.count_opens(1)
    with closing(InferredReaders(driver.node)) as readers, ExitStack() as reader:
        with holding(driver.node, mapped=False):  # as WirePlumber probes it, at a login
            reader.enter_context(hidden_holder(driver.node))
        driver.count_opens(2)
        assert state_of(readers) == READ


def test_a_hidden_reader_that_came_first_counts(driver):
    driver.count_opens(2)
    with hidden_holder(driver.node) as reader, closing(InferredReaders(driver.node)) as readers:
        assert state_of(readers) == READ
        reader.close()
        driver.count_opens(1)
        assert state_of(readers) == CLOSED


def test_a_hidden_holder_of_another_device_does_not(driver):
    driver.add_device()
    driver.count_opens(2)
    with closing(InferredReaders(driver.node)) as readers:
        assert state_of(readers) == CLOSED
