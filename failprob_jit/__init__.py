"""What the compiled kernels of `fem` and `surrogates` share. It is not public.

Importing it imports numba, which takes half a second, so a kernel's module is imported only inside
the function that runs it. Kernels allocate nothing, release the GIL and never raise: a division by
zero gives what NumPy's does.
"""

from failprob_jit.caching import inline, kernel
from failprob_jit.lanes import LANES, at_most, load, spread, store, total, two_to

__all__ = ["LANES", "at_most", "inline", "kernel", "load", "spread", "store", "total", "two_to"]
