"""The stored parameters of the benchmarks still reach their errors. Nothing here is timed."""

import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"
sys.path.append(str(BENCHMARKS))
cases, workloads = import_module("peers.cases"), import_module("peers.workloads")

STORED = cases.stored()
SLOW = {"GP/sobspec/automatic"}
KEYS = [key for key in STORED if key.split("/")[1] in ("sobspec", "numpy") and key not in SLOW]


@pytest.mark.parametrize("key", KEYS)
def test_stored_parameters_reach_the_error(key):
    result = cases.Case(key).measure(STORED[key])
    if key.endswith("automatic"):
        assert not result["warns"]
    assert result["error"] <= workloads.GOAL, "run benchmarks/compare.py --tune"


def test_the_comparison_prints_its_ratios_and_draws(tmp_path):
    plot = tmp_path / "work.png"
    command = [BENCHMARKS / "compare.py", "W8/sobspec/by_hand", "W8/numpy/tangent", "--plot", plot]
    done = subprocess.run([sys.executable, *command], capture_output=True, text=True, check=True)
    assert re.search(r"\| sobspec by hand \| NumPy \| [0-9.]+ \|", done.stdout)
    assert plot.read_bytes().startswith(b"\x89PNG")
