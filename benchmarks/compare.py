"""Time to an error of 1e-8, for sobspec and each installed peer, as Markdown tables.

python benchmarks/compare.py [FILTER ...] [--python dedalus=PATH ...] [--tune [SOLVER ...]]
"""

import argparse
import json
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import ratios
import work_precision
from harness import ENVIRONMENT, ROOT, hardware
from peers import cases
from peers.workloads import END, GOAL

PACKAGES = {"dedalus": "dedalus", "shenfun": "shenfun", "pypde": "pde"}
SOLVERS = ["sobspec", "numpy", *PACKAGES]
ROUNDS, BUDGET = 5, 0.06  # each round gives a case at least one call and this many seconds
SLOW = 0.3  # seconds; a slower case gets fewer rounds, and is not run to a smaller error


class WorkerError(Exception):
    pass


@contextmanager
def worker(python, key):
    """A function that puts a request to the process of this case."""
    with (
        tempfile.TemporaryFile("w+") as log,
        subprocess.Popen(
            [python, "-m", "peers.worker", key],
            cwd=ROOT / "benchmarks",
            env=ENVIRONMENT,
            text=True,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
        ) as process,
    ):

        def ask(**request):
            print(json.dumps(request), file=process.stdin, flush=True)
            if answer := process.stdout.readline():
                return json.loads(answer)
            log.seek(0)
            raise WorkerError(f"{key} failed:\n" + "".join(log.readlines()[-4:]))

        yield ask


def installed(python, package):
    probe = f"import importlib.util as u, sys; sys.exit(not u.find_spec({package!r}))"
    return subprocess.run([python, "-c", probe], check=False).returncode == 0


def measure(keys, pythons, tune, curves):
    """The cases of one workload. They take turns, so that a drift in speed hits all alike."""
    results, workers = {}, {}
    with ExitStack() as stack:
        for key in keys:
            _, solver, method = key.split("/")
            try:
                if solver in tune and method != "automatic":
                    with worker(pythons[solver], key) as ask:
                        cases.store(key, ask(tune=True)["parameters"])
                ask = stack.enter_context(worker(pythons[solver], key))
                first = ask()
            except WorkerError as error:
                print(error, file=sys.stderr)
            else:
                results[key], workers[key] = first | {"first": first["seconds"]}, ask
        for turn in range(ROUNDS):
            for key, ask in workers.items():
                best = results[key]["seconds"]
                if turn < (ROUNDS if best < SLOW else 2 if best < 10 * SLOW else 1):
                    results[key]["seconds"] = min(best, ask(budget=BUDGET)["seconds"])
        for key, ask in workers.items() if curves else ():
            result = results[key]
            others = (4, 6, 10) if result["seconds"] < SLOW else (4, 6)
            points = {digits: ask(digits=digits, budget=BUDGET) for digits in others} | {8: result}
            result["curve"] = [(p["error"], p["seconds"]) for _, p in sorted(points.items())]
    return results


def arguments():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "filters", nargs="*", metavar="FILTER", help="part of WORKLOAD/SOLVER/METHOD, such as W5"
    )
    parser.add_argument(
        "--python",
        action="extend",
        nargs="+",
        default=[],
        metavar="SOLVER=PATH",
        help=f"the interpreter that has one of {', '.join(SOLVERS)}; by default this one",
    )
    parser.add_argument(
        "--tune",
        nargs="*",
        choices=SOLVERS,
        help="first search for better parameters of these, by default sobspec, and store them",
    )
    parser.add_argument(
        "--plot",
        type=Path,
        metavar="PNG",
        help="where to draw work against precision; without a filter, docs/images by default",
    )
    parser.add_argument("--no-plot", action="store_true", help="measure at 1e-8 alone")
    options = parser.parse_args()
    options.pythons = dict.fromkeys(SOLVERS, sys.executable)
    for item in options.python:
        solver, _, path = item.partition("=")
        if solver not in SOLVERS or not Path(path).is_file():
            parser.error(f"--python {item}: give one of {', '.join(SOLVERS)}, = and an interpreter")
        options.pythons[solver] = str(Path(path).absolute())
    options.keys = [k for k in cases.stored() if any(f in k for f in options.filters or [""])]
    if not options.keys:
        parser.error(f"no case in {cases.STORE} matches")
    if not options.plot and not options.filters:
        options.plot = ROOT / "docs/images/work_precision.png"
    return options


def main():
    options = arguments()
    absent = [s for s, package in PACKAGES.items() if not installed(options.pythons[s], package)]
    keys = [key for key in options.keys if key.split("/")[1] not in absent]
    tune = [] if options.tune is None else options.tune or ["sobspec"]
    plot = None if options.no_plot else options.plot
    results = {}
    for workload in END:
        if chosen := [key for key in keys if key.startswith(f"{workload}/")]:
            print(workload, end=" ", file=sys.stderr, flush=True)
            results |= measure(chosen, options.pythons, tune, curves=bool(plot))
    print(file=sys.stderr)
    if absent:
        print("Not installed:", ", ".join(absent), file=sys.stderr)
    print(hardware(), end=" ")
    ratios.report(results)
    if plot and results:
        work_precision.draw(results, plot)
    return int(len(results) < len(keys) or any(r["error"] > GOAL for r in results.values()))


if __name__ == "__main__":
    sys.exit(main())
