"""A missing package is named. tools/check/pythons.py tries a real install that lacks most of them."""

import re
import sys
import tomllib

import pytest

from rtcolor import RtcolorError
from rtcolor.packages import PACKAGES, naming_missing_packages
from tests import support


def test_every_dependency_can_be_named():
    project = tomllib.loads((support.ROOT / "pyproject.toml").read_text())["project"]
    dependencies = {re.match(r"[\w-]+", line)[0] for line in project["dependencies"]}
    assert dependencies == {package.removesuffix("-headless") for package in PACKAGES.values()}


def test_a_missing_dependency_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "PIL", None)
    with pytest.raises(RtcolorError, match="pip install pillow"), naming_missing_packages():
        import PIL  # noqa: F401


def test_any_other_failed_import_is_left_as_it_is():
    with pytest.raises(ModuleNotFoundError), naming_missing_packages():
        import rtcolor.misspelt  # noqa: F401
