"""One kernel's place in the cache: its name, which says all that decides its machine code, and its content."""

import hashlib
import inspect
import logging
import pickle
import sys
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import compiler, serialize
from numba.core.registry import cpu_target

from rtcolor.simd import cache as disk
from rtcolor.simd.target import target

_log = logging.getLogger(__name__)

_COMPILING = "compiling for this processor; this takes a few seconds, once for each kind of frame"

_TRACED_PACKAGES = ("color", "simd", "balance", "denoise", "backends")
"""The packages whose source is part of each kernel's name. A kernel may trace code, or read constants, only from these
and from its own file."""


class CacheEntry:
    """Takes the place of numba's own cache in a dispatcher, which calls `load_overload` and `save_overload`."""

    cache_path = None

    def __init__(self, function: Callable[..., Any], argument_types: tuple[Any, ...]) -> None:
        variants = inspect.getclosurevars(function).nonlocals
        source = _digest_of([Path(inspect.getfile(function))])
        self.symbol = f"{function.__name__}_{_short_digest(variants, argument_types, source)}"
        """The kernel's name in machine code."""

    def read(self) -> bytes | None:
        return next(filter(None, (disk.load(prefix + self.symbol) for prefix in prefixes())), None)

    def load_overload(self, signature: Any, context: Any) -> Any:
        content = self.read()
        if content is None:
            _say_once(logging.INFO, _COMPILING)
            return None
        return compiler.CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, signature: Any, result: Any) -> None:
        if not disk.store(prefixes()[0] + self.symbol, serialize.dumps(result._reduce())):
            _say_once(logging.WARNING, f"cannot cache compiled code; set {disk.VARIABLE} to a writable folder")


def prefixes() -> list[str]:
    """Returns how the names of the entries that can run here start. The first is for those that are compiled here.

    The second is for this processor by its name alone, as `rtcolor compile --cpu` has it. That serves only if it gives
    the same vector unit.
    """
    triple, name, features = cpu_target.target_context.codegen().magic_tuple()
    software = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, _digest_of_traced_sources()
    return [f"{_short_digest(software, triple, name, known, target())}-" for known in dict.fromkeys([features, ""])]


def _short_digest(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


@cache
def _digest_of_traced_sources() -> str:
    root = Path(__file__).parents[1]
    return _digest_of(path for package in _TRACED_PACKAGES for path in sorted((root / package).rglob("*.py")))


def _digest_of(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in paths:
        digest.update(path.read_bytes())
    return digest.hexdigest()


@cache
def _say_once(level: int, message: str) -> None:
    _log.log(level, message)
