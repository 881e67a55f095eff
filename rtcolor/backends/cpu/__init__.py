"""The numba backend. `backend.py` chooses a kernel and its arguments, and `kernel.py` is the pass over the pixels."""
