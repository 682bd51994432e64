"""The processes in which Spark runs Python."""

import gc
import sys

_settled = 0  # How many modules had been imported then.


def settle() -> None:
    """Call this in a task once it has loaded what it needs.

    Spark collects all garbage after every task, and to look through what numba and pandas have imported takes longer
    than a short task does. Frozen objects are passed over.
    """
    global _settled
    if len(sys.modules) > _settled:
        _settled = len(sys.modules)
        gc.collect()
        gc.freeze()
