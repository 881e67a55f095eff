import os

import pytest

from tests import support


@pytest.fixture(scope="session")
def data():
    """The public test data, which lives beside the checkout."""
    if not support.DATA.is_dir():
        pytest.skip(f"no test data in {support.DATA}")
    return support.DATA


@pytest.fixture(scope="session")
def display():
    """The name of a virtual screen."""
    with support.virtual_screen() as name:
        yield name


@pytest.fixture
def here(tmp_path, monkeypatch):
    """Runs the test in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"nothing may be skipped in CI: {report.longrepr[-1]}"
    return report
