"""Kernels that work cell by cell. They are slow to compile, so for a first frame Python runs them."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from numba.extending import register_jitable

from rtcolor.background import in_background
from rtcolor.simd.cache_entry import CacheEntry
from rtcolor.simd.compile import Kernel, compile_kernel, is_compiling_ahead

_Function = TypeVar("_Function", bound=Callable[..., Any])

_postponed: list["ScalarKernel"] = []


def kernel_part(function: _Function) -> _Function:
    """Makes a function callable from numba code, with which it is then compiled."""
    register_jitable(function)
    return function


class ScalarKernel:
    """A kernel that is loaded if the cache has it, and is else run by Python until it is compiled."""

    def __init__(self, function: Callable[..., Any], *argument_types: Any) -> None:
        self.run: Kernel = function
        self._argument_types = argument_types
        if is_compiling_ahead() or CacheEntry(function, argument_types).read():
            self.compile()
        else:
            _postponed.append(self)

    def compile(self) -> None:
        self.run = compile_kernel(self.run, *self._argument_types, fastmath=True)


def compile_postponed_kernels(*, wait: bool = True) -> None:
    """Compiles the kernels that Python still runs, by default on this thread. They go on running meanwhile."""
    if not _postponed:
        return
    kernels = []
    with suppress(IndexError):  # another thread may be taking them too
        while True:
            kernels.append(_postponed.pop())

    def compile_all() -> None:
        for kernel in kernels:
            kernel.compile()

    if wait:
        compile_all()
    else:
        in_background(compile_all, "rtcolor-compiler")
