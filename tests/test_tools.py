"""Each tool is run in the one way, and does nothing before it has read its arguments."""

import importlib
import subprocess
import sys

import pytest

from tests import support

ENTRY_POINT = 'if __name__ == "__main__":'
MODULES = [
    ".".join(path.relative_to(support.ROOT).with_suffix("").parts)
    for path in sorted((support.ROOT / "tools").rglob("*.py"))
    if ENTRY_POINT in path.read_text()
]


@pytest.mark.parametrize("module", MODULES)
def test_a_tool_gives_its_help(module, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [module, "--help"])
    with pytest.raises(SystemExit) as ended:
        importlib.import_module(module).main()
    assert ended.value.code == 0
    assert capsys.readouterr().out.startswith(f"usage: python -m {module.removesuffix('.__main__')} ")


def test_a_tool_that_is_run_as_a_file_says_how_to_run_it():
    command = [sys.executable, support.ROOT / "tools/check/with_kernels.py"]
    environment = support.environment(PYTHONPATH=str(support.ROOT))
    ended = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert ended.returncode == 1
    assert "python -m tools." in ended.stderr


def test_a_missing_program_skips_a_test(here):
    (here / "test_it.py").write_text("from tests import support\ndef test_it(): support.need('no-such-program')\n")
    command = [sys.executable, "-m", "pytest", "-rs", "test_it.py"]
    said = subprocess.check_output(command, env=support.environment(PYTHONPATH=str(support.ROOT)), text=True)
    assert "1 skipped" in said
    assert "no-such-program is not installed" in said
