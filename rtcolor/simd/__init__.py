"""Vector code for numba kernels, written as plain Python.

A function under `@traced` runs once, while numba compiles its caller. Arithmetic on its arguments
emits LLVM vector instructions, and an ordinary `if` or `for` is settled then and there. The result is
vectorised by construction, on any processor, and can use what an auto-vectoriser never picks: table
look-ups inside a register.
"""
