"""A sweep gives the same results on Dask, with a worker killed, and gains from a second process.

python benchmarks/sweeps.py [--side 10] [--timed-cases 20]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import h5py
import numpy as np

import sobspec

SMALL = {
    "equation": "u_t = d*u_xx - a*dx(x*u)",
    "parameters": {"a": 1, "d": 1},
    "initial": {"file": "start.csv"},  # which the workers do not have
    "time": {"end": 1},
    "tolerance": 1e-6,
    "output": {"snapshots": 10},
}
SLOW = {
    "equation": "i*u_t = -u_xx + x^2*u + g*abs(u)^2*u",
    "parameters": {"g": 1},
    "initial": "exp(-(x - 1)^2/2)",
    "time": {"end": 2, "step": 0.01, "method": "gauss", "order": 6},
    "basis": {"family": "hermite", "size": 128, "scale": 0.8, "center": 0},
    "output": {"snapshots": 4},
}
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def sweep(folder, config, output, varied, *options):
    (folder / "config.yaml").write_text(json.dumps(config))
    line = [sys.executable, "-m", "sobspec", "sweep", "config.yaml", "-o", output, "--no-plots"]
    line += [f"--vary=parameters.{k}={','.join(map(str, v))}" for k, v in varied.items()]
    return subprocess.Popen([*line, *options], cwd=folder, stdout=subprocess.PIPE, text=True)


def finish(process):
    printed, _ = process.communicate()
    assert process.returncode == 0, printed


def dask(stack, folder, *words):
    """A scheduler or a worker in a directory of its own, which is killed when the stack closes."""
    line = [sys.executable, "-m", "dask", *words, *LOOPBACK]
    home = tempfile.mkdtemp(dir=folder)
    process = stack.enter_context(subprocess.Popen(line, cwd=home, stderr=subprocess.DEVNULL))
    stack.callback(process.kill)
    return process


def agreement(folder, side):
    x = np.linspace(-6, 8, 1401)
    np.savetxt(folder / "start.csv", np.c_[x, np.exp(-((x - 1) ** 2))], delimiter=",")
    varied = {"a": np.arange(1, side + 1) / 5, "d": np.arange(1, side + 1) / 10}
    finish(sweep(folder, SMALL, "local", varied))
    with ExitStack() as stack:
        note = folder / "scheduler.json"
        scheduler = dask(stack, folder, "scheduler", "--port", "0", "--scheduler-file", note)
        while not (note.exists() and note.stat().st_size):
            assert scheduler.poll() is None, "the Dask scheduler did not start"
            time.sleep(0.1)
        address = json.loads(note.read_text())["address"]
        options = ["--no-nanny", "--nthreads", "1"]
        workers = [dask(stack, folder, "worker", address, *options) for _ in range(2)]
        remote = sweep(folder, SMALL, "remote", varied, "--scheduler", address)
        for _ in range(side**2 // 3):
            remote.stdout.readline()
        assert all(worker.poll() is None for worker in workers)
        workers[0].kill()
        finish(remote)
    names, worst = sorted(os.listdir(folder / "local")), 0.0
    assert names == sorted(os.listdir(folder / "remote"))
    for name in names:
        with h5py.File(folder / "local" / name) as a, h5py.File(folder / "remote" / name) as b:
            for key in ("u", "norm_H1", "mass") if "u" in a else ("norm_H1", "mass"):
                worst = max(worst, np.abs(a[key][:] - b[key][:]).max())
    print(f"{len(names) - 1} cases, locally and on two Dask workers of which one was killed:")
    print(f"  largest difference {worst:.1e}")
    return worst <= 1e-12


def speed(folder, cases):
    for _ in range(2):  # the first run pays for the imports
        start = time.perf_counter()
        sobspec.run(SLOW)
        seconds = time.perf_counter() - start
    config = SLOW | {"time": SLOW["time"] | {"step": SLOW["time"]["step"] * seconds}}
    taken = {}
    for jobs in (1, 2):
        start, varied = time.perf_counter(), {"g": 1 + np.arange(cases) / 1000}
        finish(sweep(folder, config, f"jobs{jobs}", varied, "--jobs", str(jobs)))
        taken[jobs] = time.perf_counter() - start
    print(f"{cases} cases: {taken[1]:.1f} s on one process and {taken[2]:.1f} s on two,")
    print(f"  {taken[1] / taken[2]:.2f} times as fast")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--side", type=int, default=10, help="of the square grid of cases")
    parser.add_argument("--timed-cases", type=int, default=100, help="of about a second each")
    args = parser.parse_args()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with tempfile.TemporaryDirectory() as name:
        same = agreement(Path(name), args.side)
        if args.timed_cases:
            speed(Path(name), args.timed_cases)
    sys.exit(not same)
