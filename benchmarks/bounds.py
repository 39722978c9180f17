"""Proved bounds against true errors, and the cost of a guarantee, as Markdown tables.

`random` solves seeded linear problems with closed forms, half of them under-resolved in space or
in time. `crude` holds a poor comparison function for each against its own bound. The exit status is
1 if a bound is below its true error. `cost` times W1 to W4.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
from harness import figure, hardware, table
from peers.by_sobspec import PROBLEMS
from peers.workloads import END, TRUTH
from threadpoolctl import threadpool_limits

import sobspec

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import bounded_problems


def row(name, outcomes):
    ratios = [o.bound / o.error for o in outcomes if o.bound is not None]
    spread = map(figure, np.percentile(ratios or [np.nan], [0, 50, 90, 100]))
    errors = f"{np.median([o.error for o in outcomes]):.0e}"
    return name, len(outcomes), errors, len(ratios), sum(ratio < 1 for ratio in ratios), *spread


def random(outcome, count, seed, verbose):
    outcomes = []
    for number in range(seed, seed + count):
        began = time.process_time()
        outcomes.append(found := outcome(number))
        if verbose or found.bound is None or found.bound < found.error:
            print(*found, f"{time.process_time() - began:.2f} s", flush=True)
    groups = {kind: [o for o in outcomes if o.kind == kind] for kind in bounded_problems.KINDS}
    for flaw, name in (
        ("none", "resolved"),
        ("space", "too few functions"),
        ("time", "long steps"),
    ):
        groups[f"all: {name}"] = [o for o in outcomes if o.flaw == flaw]
    header = ["Problems", "Runs", "Median error", "Bounded", "Below the error"]
    header += ["Least ratio", "Median", "90%", "Largest"]
    table(header, [row(*group) for group in (groups | {"all": outcomes}).items() if group[1]])
    return int(any(o.bound is not None and o.bound < o.error for o in outcomes))


def cost(repeats):
    rows, x = [], np.linspace(-30, 30, 6001)
    for w in ("W1", "W2", "W3", "W4"):
        for snapshots in (1, 50):
            seconds = {False: [], True: []}
            for guarantee in (False, True) * repeats:
                began = time.process_time()
                problem = sobspec.Problem(*PROBLEMS[w])
                solution = sobspec.solve(problem, END[w], snapshots=snapshots, guarantee=guarantee)
                seconds[guarantee].append(time.process_time() - began)
            truths = [(TRUTH[w](t, x), solution(x, t=t)) for t in solution.t[1:]]
            error = max(np.abs(v - u).max() / np.abs(u).max() for u, v in truths)
            plain, proved = (1e3 * np.median(seconds[key]) for key in (False, True))
            figures = f"{error:.1e}", f"{solution.error_bound:.1e}", figure(plain), figure(proved)
            rows.append((w, snapshots, *figures, f"{proved / plain:.1f}"))
    header = ["Workload", "Snapshots", "Error", "Bound", "Plain, ms", "Guaranteed, ms", "Ratio"]
    table(header, rows)
    return 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["random", "crude", "cost"])
    parser.add_argument("--count", type=int, help="problems (1000), or timings of each run (9)")
    parser.add_argument("--seed", type=int, default=0, help="the number of the first problem")
    parser.add_argument("--verbose", action="store_true", help="print every problem's outcome")
    arguments = parser.parse_args()
    threadpool_limits(1)
    print(hardware(), end="\n\n")
    if arguments.study == "cost":
        sys.exit(cost(arguments.count or 9))
    outcome = (
        bounded_problems.outcome if arguments.study == "random" else bounded_problems.crude_outcome
    )
    sys.exit(random(outcome, arguments.count or 1000, arguments.seed, arguments.verbose))
