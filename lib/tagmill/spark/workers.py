"""The processes in which Spark runs Python."""

import functools
import gc


@functools.cache
def settle() -> None:
    """Call this in a task once it has loaded its kernels.

    Spark collects all garbage after every task, and to look through what numba has imported takes longer than a short
    task does. Frozen objects are passed over.
    """
    gc.collect()
    gc.freeze()
