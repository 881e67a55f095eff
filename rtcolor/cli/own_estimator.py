"""`--estimator`, which names a built-in estimator or a function of the user's own."""

import importlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rtcolor.color import Floats
from rtcolor.errors import InputError, RtcolorError


def parse_estimator(text: str) -> str | Callable[[Floats], Any]:
    """Returns a name as it is, and loads `module:function` or `file.py:function`."""
    if ":" not in text:
        return text.strip().lower()
    module_name, _, function_name = text.strip().rpartition(":")
    folder = Path.cwd()
    if module_name.endswith(".py"):
        folder = Path(module_name).resolve().parent
        module_name = Path(module_name).stem
    sys.path.append(str(folder))  # last, so that nothing there hides a package of rtcolor's own
    try:
        module = importlib.import_module(module_name)
    except Exception as error:
        raise InputError(f"--estimator {text}: the module cannot be loaded: {error!r}") from None
    function = getattr(module, function_name, None)
    if not callable(function):
        raise InputError(f"--estimator {text}: {module_name} has no function {function_name!r}")

    def estimate(sample: Floats) -> Any:
        try:
            return function(sample)
        except Exception as error:
            raise RtcolorError(f"--estimator {text} failed: {error!r}") from error

    return estimate
