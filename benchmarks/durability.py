"""Runs that are killed at random lose nothing, and many snapshots cost no memory.

python benchmarks/durability.py [--kills 50] [--snapshots 1000]
"""

import argparse
import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np

import sobspec

CONFIGS = {
    "moving basis, adaptive steps": {
        "equation": "u_t = u_xx - dx(x*u)",
        "initial": "exp(-(x - 1)^2)",
        "time": {"end": 4},
        "output": {"snapshots": 200},
    },
    "nonlinear, adaptive steps": {
        "equation": "i*u_t = -u_xx/2 - abs(u)^2*u",
        "initial": "sech(x)*exp(i*x)",
        "time": {"end": 2},
        "tolerance": 1e-6,
        "output": {"snapshots": 60},
    },
    "fixed basis and step": {
        "equation": "i*u_t = -u_xx + (x^2 + sin(t)*x)*u",
        "initial": "exp(-(x - 1)^2/2)",
        "time": {"end": 4, "step": 0.01, "method": "gauss", "order": 6},
        "basis": {"family": "hermite", "size": 48, "scale": 1, "center": 0},
        "output": {"snapshots": 100},
    },
}
# The command line, which also says on its standard output when the solver hands over its first
# snapshot, and each time that the recorder has taken one.
TELLING = """
import os, sys
from sobspec._cli import main
from sobspec._files.output import Output
record = Output.__call__
def tell(output, checkpoint):
    os.write(1, b"@-1\\n")
    record(output, checkpoint)
    os.write(1, b"@%d\\n" % checkpoint.number)
Output.__call__ = tell
sys.exit(main())
"""
MEASURED = """
import json, resource, sys, time, sobspec
from sobspec import run, load
import scipy.linalg, h5py
start = time.perf_counter()
solution = run(json.loads(sys.argv[1]), output=sys.argv[2], overwrite=True)
seconds = time.perf_counter() - start
if sys.platform == "linux":  # where getrusage would count the parent's memory too
    print(seconds, int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 2**10)
else:
    print(seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20)
"""


def command(words, kill_after=None, number=signal.SIGKILL):
    """The snapshots completed, the seconds from the first to the exit, and whether it was cut."""
    line = [sys.executable, "-c", TELLING, *map(str, words), "--no-plots"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as child:
        child.stdout.readline()
        start = time.perf_counter()
        if kill_after is not None:
            time.sleep(kill_after)
            child.send_signal(number)
        printed, errors = child.stdout.read(), child.stderr.read()
    assert "Traceback" not in errors, errors
    assert kill_after is not None or child.returncode == 0, printed + errors
    done = [int(row[1:]) for row in printed.splitlines() if row.startswith("@")]
    finished = "\nstatus" in printed or printed.startswith("status")
    return max(done, default=-1) + 1, time.perf_counter() - start, not finished


def difference(path, other):
    with h5py.File(path) as a, h5py.File(other) as b:
        names = ("t", "x", "u", "norm", "history/t", "history/norm")
        if any(a[name].shape != b[name].shape for name in names):
            return np.inf
        return max(np.abs(a[name][:] - b[name][:]).max() for name in names)


def kills(folder, wanted):
    chance, good = random.Random(0), True
    print(f"{'run':<30} kills  snapshots lost  largest difference after resuming")
    for index, (name, config) in enumerate(CONFIGS.items()):
        source, whole = folder / f"{index}.yaml", folder / f"{index}.h5"
        source.write_text(json.dumps(config))
        total, seconds, _ = command(["run", source, "-o", whole])
        share = (wanted + len(CONFIGS) - 1 - index) // len(CONFIGS)
        killed, lost, worst = 0, 0, 0.0
        while killed < share:
            path = Path(tempfile.mkdtemp(dir=folder)) / "cut.h5"
            words, saved = ["run", source, "-o", path], 0
            for _ in range(chance.choice([1, 1, 2])):  # a resumed run may be killed too
                number = chance.choice([signal.SIGKILL] * 4 + [signal.SIGTERM, signal.SIGINT])
                delay = chance.uniform(0, seconds * (1 - saved / (total + 1)))
                completed, _, cut = command(words, delay, number)
                killed += cut
                before, saved = saved, len(sobspec.load(path)) if path.exists() else 0
                lost += max(0, max(completed, before) - saved)
                words = ["resume", path] if path.exists() else words
                if killed == share or not cut:
                    break
            command(words)
            worst = max(worst, difference(path, whole))
        print(f"{name:<30} {killed:5}  {lost:14}  {worst:.1e}")
        good = good and not lost and worst <= 1e-12
    return good


def growth(folder, snapshots):
    figures = []
    for count in (snapshots, 10 * snapshots):
        config = {
            "equation": "i*u_t = -u_xx + x^2*u",
            "initial": "exp(-(x - 1)^2/2)",
            "time": {"end": count / 100, "step": 0.01, "method": "gauss", "order": 12},
            "basis": {"family": "hermite", "size": 256, "scale": 1, "center": 0},
            "output": {"snapshots": count},
        }
        line = [sys.executable, "-c", MEASURED, json.dumps(config), folder / "many.h5"]
        seconds, peak = map(float, subprocess.check_output(line).split())
        size = (folder / "many.h5").stat().st_size / 2**20
        print(
            f"{count:7} snapshots: {seconds:6.2f} s, peak memory {peak:.1f} MB, file {size:.0f} MB"
        )
        figures.append((seconds, peak))
    times, memory = np.divide(figures[1], figures[0])
    print(f"ten times the snapshots: {times:.1f} times the time, {memory:.2f} times the memory")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--snapshots", type=int, default=1000)
    args = parser.parse_args()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with tempfile.TemporaryDirectory() as name:
        sound = not args.kills or kills(Path(name), args.kills)
        if args.snapshots:
            growth(Path(name), args.snapshots)
    sys.exit(not sound)
