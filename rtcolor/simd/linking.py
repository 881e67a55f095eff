"""Has LLVM work once on a whole kernel.

numba optimises each function that a kernel calls three times, before it does the same for the kernel. That is over a
quarter of the time that compiling takes. These are numba's private hooks; if a later version renames them, it compiles
as it usually does.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target


class _Kernel(JITCodeLibrary):  # type: ignore[misc]
    """The code of a kernel, which is optimised as one module."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _Part(_Kernel):
    """The code of a function that is only ever linked into another."""

    def _optimize_final_module(self) -> None:
        """Leaves that to the kernel."""


@contextmanager
def optimising_once(kernel_name: str) -> Iterator[None]:
    generator = cpu_target.target_context.codegen()

    def create_library(name: str) -> Any:
        return (_Kernel if name == kernel_name else _Part)(generator, name)

    with global_compiler_lock:
        generator.create_library = create_library
        try:
            yield
        finally:
            del generator.create_library
