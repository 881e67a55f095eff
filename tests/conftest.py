import os
import signal
import sys
from types import SimpleNamespace

import pytest
from hypothesis import settings

from rtcolor.live.signals import ENDING_SIGNALS
from tests import support

# On the tests' small frames, Mesa's software renderer would take longer to optimise a shader than to run it.
os.environ.setdefault("GALLIVM_PERF", "nopt")


def needs_the_data(item):
    return any(item.get_closest_marker(name) for name in ("accuracy", "new_loopback"))


def pytest_collection_modifyitems(config, items):
    """Leaves out the tests that need the public data where that is absent. In CI they stay in, and fail."""
    for item in items:
        if "data" in item.fixturenames and not item.get_closest_marker("accuracy"):
            raise pytest.UsageError(f"{item.nodeid} uses the public data, and so needs the marker `accuracy`")
    if support.DATA.is_dir() or os.environ.get("CI"):
        return
    left_out = [item for item in items if needs_the_data(item)]
    config.hook.pytest_deselected(items=left_out)
    items[:] = [item for item in items if not needs_the_data(item)]


def pytest_terminal_summary(terminalreporter, config):
    if not support.DATA.is_dir() and config.option.markexpr != "guest":
        terminalreporter.write_line(
            f"The tests of the public data were left out, as there is none in {support.DATA}; see CONTRIBUTING.md."
        )


@pytest.fixture(scope="session")
def data():
    """The folder of public data. Only tests with the marker `accuracy` may use it."""
    assert support.DATA.is_dir(), f"there is no test data in {support.DATA}; set RTCOLOR_TEST_DATA"
    return support.DATA


@pytest.fixture(scope="session")
def display():
    """The name of a virtual screen."""
    with support.x_server() as (name, _):
        yield name


@pytest.fixture(autouse=True)
def config_folder(tmp_path_factory, monkeypatch):
    """No test reads or writes what the user has had remembered."""
    folder = tmp_path_factory.mktemp("config")
    monkeypatch.setenv("XDG_CONFIG_HOME", str(folder))
    return folder / "rtcolor"


@pytest.fixture
def here(tmp_path, monkeypatch):
    """Runs the test in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def finder(monkeypatch, tmp_path):
    """Puts a detector of drawn faces in YuNet's place."""
    import cv2

    from tests.faces.drawing import EyeFinder

    finder = EyeFinder()
    (tmp_path / "model.onnx").write_bytes(b"any weights")
    monkeypatch.setenv("RTCOLOR_FACE_MODEL", str(tmp_path / "model.onnx"))
    monkeypatch.setattr(cv2, "FaceDetectorYN", SimpleNamespace(create=finder.create))
    return finder


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"nothing may be skipped in CI: {report.longrepr[-1]}"
    return report


@pytest.fixture
def cli(here, capfd, monkeypatch):
    """Runs the command in this process, which is quick, with no display; and checks its exit status."""
    from rtcolor.cli import main

    def run(*arguments, status=0, reports=False):
        """A command that fails prints no result, unless it `reports` why, as a benchmark over its budget does."""
        monkeypatch.setattr(sys, "argv", ["rtcolor", *map(str, arguments)])
        capfd.readouterr()
        with pytest.raises(SystemExit) as ended:
            main()
        result = capfd.readouterr()
        assert (ended.value.code or 0) == status, result.err
        assert bool(result.out) == reports or status == 0
        return result

    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    handlers = {number: signal.getsignal(number) for number in ENDING_SIGNALS}
    yield run
    for number, handler in handlers.items():
        signal.signal(number, handler)


settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
