import gc
import os

# The matrices of the tests are small: BLAS threads would only compete with the test workers.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Each full collection of garbage visits every imported module and collected test. Make few.
gc.set_threshold(20_000)


def pytest_collection_finish():
    gc.freeze()
