"""What the benchmarks share: the settings of their processes, and their tables."""

import os
import platform
from importlib.metadata import version
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

ONE_THREAD = dict.fromkeys(
    [
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "NUMBA_NUM_THREADS",
        "NUMEXPR_MAX_THREADS",
    ],
    "1",
)
# Dedalus and shenfun start MPI. It gets one rank, and no interface but the loopback.
LOCAL_MPI = {
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_osc": "sm",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_ess_singleton_isolated": "1",
    "PMIX_MCA_ptl_tcp_if_include": "lo",
}
ENVIRONMENT = os.environ | ONE_THREAD | LOCAL_MPI


def hardware():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return (
        f"{names[0] if names else platform.machine()}, {os.cpu_count()} cores, one thread;"
        f" Python {platform.python_version()}, NumPy {version('numpy')}, SciPy {version('scipy')}."
    )


def figure(value):
    """Three significant digits, with no exponent."""
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def verdict(met):
    return "met" if met else "**missed**"


def table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)
