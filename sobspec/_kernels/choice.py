"""The best engine that this machine has."""

from sobspec._kernels.engine import Engine
from sobspec._machine import cores


def threads() -> int:
    """As many as BLAS may use, so that OMP_NUM_THREADS and threadpoolctl limit both."""
    from threadpoolctl import threadpool_info

    return min([cores(), *(int(pool["num_threads"]) for pool in threadpool_info())])


def compiled() -> Engine:
    """The engine of compiled kernels, or NumPy's where code cannot be compiled."""
    from sobspec._kernels.native.compiler import is_available
    from sobspec._kernels.native.engine import NativeEngine

    return NativeEngine(threads) if is_available() else Engine()
