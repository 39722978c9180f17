import os

# The matrices of the tests are small: BLAS threads would only compete with the test workers.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
