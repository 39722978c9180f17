"""Runs of research size from a tolerance alone, beside tuned scripts, as Markdown tables.

Each measurement has a fresh process with one thread and an empty cache of kernels. Times are CPU
times, but for the comparison of threads.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from harness import ENVIRONMENT, ONE_THREAD, figure, hardware, table
from peers import convolutions, research

WORKLOADS = research.WORKLOADS | convolutions.WORKLOADS
REPEATS = 3
FURTHER_STEPS = 27  # on 128³ points: a step is timed as the difference of a long and a short run
PEERS = [("R3", "dedalus", 12000), ("R5", "dedalus", 7000), ("R7", "exponax", 220)]  # with steps
VERDICTS = {
    "a seed below rounding": ("u_t = u_xx - u + 5*exp(-(x - 40)^2)*u", "exp(-x^2)", 25, 1e-6),
    "a shock": ("u_t = -u*u_x", "exp(-x^2)", 2, None),
    "a collapse": ("i*u_t = -u_xx - abs(u)^4*u", "2*exp(-x^2)", 2, None),
    "degenerate diffusion": ("u_t = dx(u*u_x)", "exp(-x^2)", 2, None),
}


def timed(compute, clock=time.process_time):
    start = clock()
    result = compute()
    return clock() - start, result


def error(values, truth):
    return float(np.abs(values - truth).max() / np.abs(truth).max())


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10


def workload_in_this_process(name):
    import sobspec

    workload = WORKLOADS[name]

    def ours():
        solution = sobspec.run(workload.config())
        return solution(*workload.points()), solution.error_estimate, solution.resolved

    first, (values, estimate, resolved) = timed(ours)
    memory = peak_megabytes()
    pairs = [(timed(ours)[0], *timed(workload.baseline)) for _ in range(REPEATS)]
    truth, (own, script) = workload.truth(), np.min([pair[:2] for pair in pairs], axis=0)
    errors = error(pairs[0][2], truth), error(values, truth), estimate if resolved else np.inf
    return [script, own, first, memory, *errors]


def condensate_in_this_process(size):
    """R8 on a fixed cube of points: the seconds of a step, of a whole run, and the memory."""
    import sobspec

    def run(steps):
        basis = {"family": "fourier", "size": int(size), "scale": 2.9, "center": 0}
        time_ = {"end": steps / 100, "step": 0.01, "method": "splitting"}
        return sobspec.run(WORKLOADS["R8"].config() | {"basis": basis, "time": time_})

    run(1)
    more = round(FURTHER_STEPS * 128 / int(size))
    rounds = [[timed(partial(run, n), time.perf_counter)[0] for n in (3, 3 + more)] for _ in "12"]
    few, many = np.min(rounds, axis=0)
    return [(many - few) / more, 3 + more, many, peak_megabytes()]


def verdict_in_this_process(name):
    import sobspec

    equation, initial, end, tolerance = VERDICTS[name]
    problem = sobspec.Problem(equation, initial)
    seconds, solution = timed(lambda: sobspec.solve(problem, end, tolerance=tolerance))
    return [seconds, solution.warnings[0]]


def apart(function, argument, threads=1):
    with tempfile.TemporaryDirectory() as cache:
        settings = ENVIRONMENT | dict.fromkeys(ONE_THREAD, str(threads)) | {"XDG_CACHE_HOME": cache}
        command = [sys.executable, __file__, "--inner", function.__name__, str(argument)]
        return json.loads(subprocess.check_output(command, env=settings))


def workloads(names):
    rows = []
    for name in names:
        script, own, first, memory, *errors = apart(workload_in_this_process, name)
        numbers = map(figure, (script, own, own / script, first - own, memory))
        rows.append((name, *numbers, *(f"{value:.0e}" for value in errors)))
    header = "Script (s)", "sobspec (s)", "Ratio", "First call adds (s)", "Peak MB"
    table(("", *header, "Script's error", "Our error", "Our estimate"), rows)


def cubes():
    rows = []
    for size, threads in [(64, 1), (128, 1), (128, 2)]:
        step, steps, whole, memory = apart(condensate_in_this_process, size, threads)
        each = figure(step), figure(step / size**3 * 1e9)
        rows.append((f"{size}³", threads, *each, f"{figure(whole)} ({steps})", figure(memory)))
    header = "Wall seconds a step", "ns a point and step", "Whole run (steps)", "Peak MB"
    table(("Points", "Threads", *header), rows)


def verdicts():
    rows = [(name, *apart(verdict_in_this_process, name)) for name in VERDICTS]
    table(("", "Seconds", "Warning"), [(name, figure(s), text[:110]) for name, s, text in rows])


def peers(pythons):
    rows, script = [], Path(__file__).parent / "peers" / "research_peers.py"
    for name, peer, steps in (row for row in PEERS if row[1] in pythons):
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "u.npy")
            command = [pythons[peer], script, name, str(steps), file]
            seconds = float(subprocess.check_output(command, env=ENVIRONMENT).split()[-1])
            missed = error(np.load(file), WORKLOADS[name].truth())
        rows.append((name, peer, steps, figure(seconds), f"{missed:.0e}"))
    table(("", "Peer", "Steps", "Seconds", "Error"), rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", help="workloads, cubes, verdicts or peers; default: all"
    )
    parser.add_argument("--python", nargs="*", default=[], metavar="PEER=PATH")
    parser.add_argument("--inner", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    if options.inner:
        return print(json.dumps(globals()[options.inner[0]](options.inner[1])))
    print(hardware(), end="\n\n")
    parts = options.parts or [*WORKLOADS, "cubes", "verdicts", "peers"]
    if names := [part for part in parts if part in WORKLOADS]:
        workloads(names)
    for part in (cubes, verdicts):
        if part.__name__ in parts:
            part()
    if "peers" in parts and options.python:
        peers(dict(pair.split("=") for pair in options.python))


if __name__ == "__main__":
    main()
