"""From Python functions to machine code: tracing and compiling."""

import gc
import inspect
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, cast

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_constant
from numba.extending import intrinsic, models, register_model, typeof_impl

from rtcolor.background import holding_off_forks
from rtcolor.simd.cache_entry import CacheEntry
from rtcolor.simd.lanes import Index, Trace
from rtcolor.simd.linking import optimising_once
from rtcolor.simd.memory import Plane, Row

Kernel = Callable[..., Any]

_SWITCH_SECONDS = 1e-4
"""The GIL's switch interval while a kernel is compiled. Python's usual 5 ms, paid after each of a frame's many calls
into NumPy, would stall live video."""

_FROZEN_BY_PYTHON = 1000
"""Threshold: with more frozen objects than this, the program has called `gc.freeze`. Python has a few of its own."""

_compiling = threading.RLock()


class _Mode:
    is_ahead = False


class Variant:
    """Base class of the frozen dataclasses that hold a kernel's compile-time options.

    A `Variant` that a kernel closes over is a constant in its machine code.
    """


class _VariantType(types.Dummy):  # type: ignore[misc]
    def __init__(self, variant: Variant) -> None:
        super().__init__(repr(variant))
        self.variant = variant


typeof_impl.register(Variant)(lambda variant, context: _VariantType(variant))
register_model(_VariantType)(models.OpaqueModel)
lower_constant(_VariantType)(lambda context, *_: context.get_dummy_value())


def traced(width: int | Callable[[Any], int]) -> Callable[[Callable[..., None]], Kernel]:
    """Makes a function callable from numba code.

    In the function a 1-D array is a `Row`, a 2-D array a `Plane` and an integer an `Index`. Vectors have
    `width` lanes, which may depend on a first argument that is a `Variant`. A `Variant` arrives as it is.
    """

    def decorate(function: Callable[..., None]) -> Kernel:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            trace = Trace(builder, width(signature.args[0].variant) if callable(width) else width)
            pairs = zip(signature.args, values, strict=True)
            function(*(_wrap(context, trace, kind, value) for kind, value in pairs))
            return context.get_dummy_value()

        def typer(typing_context: Any, *arguments: Any) -> Any:
            return types.void(*arguments), emit

        # numba would otherwise hand over the arguments as one tuple.
        names = ("typing_context", *inspect.signature(function).parameters)
        parameters = [inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in names]
        typer.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        kernel: Kernel = intrinsic(typer)
        return kernel

    return decorate


def _wrap(context: Any, trace: Trace, kind: Any, value: Any) -> Variant | Index | Row | Plane:
    if isinstance(kind, _VariantType):
        return kind.variant
    if isinstance(kind, types.Integer):
        return Index(trace, context.cast(trace.builder, value, kind, types.int64))
    array = context.make_array(kind)(context, trace.builder, value)
    row = Row(trace, array.data, context.get_data_type(kind.dtype))
    if kind.ndim == 1:
        return row
    rows, columns = (Index(trace, side) for side in cgutils.unpack_tuple(trace.builder, array.shape))
    return Plane(row, Index(trace, trace.builder.extract_value(array.strides, 0)), rows, columns)


def array_type(dtype: str, dimensions: int, *, strided: bool = False, readonly: bool = False) -> Any:
    return types.Array(getattr(types, dtype), dimensions, "A" if strided else "C", readonly, aligned=not strided)


def compile_kernel(function: Callable[..., Any], *argument_types: Any, fastmath: bool = False) -> Kernel:
    """Compiles `function` to run without the GIL, or loads it from the cache."""
    # Kernels allocate nothing. Without reference counts and a wrapper for C, they compile and are called sooner.
    options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath, "_nrt": False, "no_cfunc_wrapper": True}
    entry = CacheEntry(function, argument_types)
    function.__qualname__ = entry.symbol
    kernel = numba.njit(**options)(function)
    kernel._cache = entry
    with (
        holding_off_forks(),
        _compiling,
        _sharing_the_gil(),
        _collecting_only_new_garbage(),
        optimising_once(entry.symbol),
    ):
        kernel.compile(argument_types)
    kernel.disable_compile()
    return _stand_in if _Mode.is_ahead else cast(Kernel, kernel)


def compile_without_running() -> None:
    """From now on each kernel is only put in the cache, and is not run. It may be for another processor."""
    _Mode.is_ahead = True


def is_compiling_ahead() -> bool:
    return _Mode.is_ahead


def _stand_in(*arguments: object) -> bool:
    """Takes the place of a kernel that is not to run. It gives black, and says that its frame is finished."""
    for argument in arguments:
        if isinstance(argument, np.ndarray) and argument.flags.writeable:
            argument[...] = 0
    return True


@contextmanager
def _sharing_the_gil() -> Iterator[None]:
    usual_seconds = sys.getswitchinterval()
    sys.setswitchinterval(min(usual_seconds, _SWITCH_SECONDS))
    try:
        yield
    finally:
        sys.setswitchinterval(usual_seconds)


@contextmanager
def _collecting_only_new_garbage() -> Iterator[None]:
    """Hides older objects from the garbage collector. Going through all of numba's would stop every thread for long."""
    was_frozen = gc.get_freeze_count() > _FROZEN_BY_PYTHON
    gc.freeze()
    try:
        yield
    finally:
        gc.collect()
        if not was_frozen:
            gc.unfreeze()
