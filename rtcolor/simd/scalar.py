"""Kernels that work cell by cell. They are slow to compile, so for a first frame Python runs them."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba.extending import register_jitable

from rtcolor.simd.cache_entry import CacheEntry
from rtcolor.simd.compile import Kernel, compile_kernel
from rtcolor.simd.postponed import postpone

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel_part(function: _Function) -> _Function:
    """Makes a function callable from numba code, with which it is then compiled."""
    register_jitable(function)
    return function


class ScalarKernel:
    """A kernel that is loaded if the cache has it, and is else run by Python until it is compiled."""

    def __init__(self, function: Callable[..., Any], *argument_types: Any) -> None:
        self.run: Kernel = function
        self._argument_types = argument_types
        if CacheEntry(function, argument_types).read():
            self.compile()
        else:
            postpone(self.compile)

    def compile(self) -> None:
        self.run = compile_kernel(self.run, *self._argument_types, fastmath=True)
