"""True errors against tolerances, as Markdown tables.

`random` solves seeded problems that double precision can answer, given only a tolerance. `beyond`
solves some that it cannot, where a warning is as good as an answer. The exit status is 1 if a run
of either is marked resolved and misses its tolerance. `decay` and `condensate` take no options.
"""

import argparse
import signal
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from harness import table
from threadpoolctl import threadpool_limits

import sobspec

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import random_problems
import studies

GROUPS = {"plain": random_problems.KINDS, "hard": random_problems.HARD_KINDS}
GROUPS["fronts"] = random_problems.FRONT_KINDS
GROUPS["domains"] = random_problems.DOMAIN_KINDS
GROUPS["boxes"] = random_problems.BOX_KINDS
FAIR = {name: kind for group in GROUPS.values() for name, kind in group.items()}


@dataclass
class Run:
    kind: str
    seed: int
    tolerance: float
    seconds: float = 0.0
    resolved: bool = False
    error: float = np.nan
    estimate: float = np.nan
    remark: str = ""

    @property
    def wrong(self):
        return self.resolved and not self.error <= self.tolerance

    def __str__(self):
        return (
            f"{'WRONG' if self.wrong else 'unresolved'}: {self.kind} {self.seed}: "
            f"error {self.error:.1e}, estimate {self.estimate:.1e}, "
            f"tolerance {self.tolerance:.1e}, {self.seconds:.1f} s. {self.remark}"
        )


class OutOfTime(BaseException):
    """Passes every `except Exception` in the solver."""


def out_of_time(number, frame):
    raise OutOfTime


def prepare_process():
    warnings.simplefilter("ignore", sobspec.AccuracyWarning)
    threadpool_limits(1)
    signal.signal(signal.SIGPROF, out_of_time)


def measure(limit, problem):
    """One run. If it raises an error or passes the limit on its CPU time, it is unresolved."""
    case, options = random_problems.draw(*problem)
    run, began = Run(*problem, options["tolerance"]), time.process_time()
    try:
        signal.setitimer(signal.ITIMER_PROF, limit)
        try:
            solution = case.solve(**options)
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
            run.seconds = time.process_time() - began
    except OutOfTime:
        run.remark = "out of time"
    except Exception as error:
        run.remark = f"{type(error).__name__}: {error}"
    else:
        run.resolved, run.estimate = solution.resolved, solution.error_estimate
        run.remark = "; ".join(solution.warnings)
        if len(solution) > case.rough:
            run.error = case.error(solution)
    return run


def row(name, runs):
    resolved = [run for run in runs if run.resolved]
    caution = [run.estimate / run.error for run in resolved]
    return (
        name,
        len(runs),
        f"{len(resolved) / len(runs):.1%}",
        sum(run.wrong for run in runs),
        f"{max(run.error / run.tolerance for run in resolved):.2g}" if resolved else "–",
        f"{np.median(caution):.2g}" if resolved else "–",
        f"{sum(run.seconds for run in runs):.1f}",
    )


def random(kinds, count, options):
    """Print each run that is wrong or unresolved, and a table. Gives the number of wrong ones."""
    seeds = range(options.first, options.first + (options.count or count))
    kinds = [kind for kind in kinds if not options.kinds or kind in options.kinds]
    if not kinds:
        sys.exit("None of the kinds asked for is in this section.")
    problems, runs = [(kind, seed) for kind in kinds for seed in seeds], []
    with ProcessPoolExecutor(options.processes, initializer=prepare_process) as pool:
        for run in pool.map(partial(measure, options.limit), problems):
            runs.append(run)
            if run.wrong or not run.resolved:
                print(run, file=sys.stderr, flush=True)
    rows = [row(kind, [run for run in runs if run.kind == kind]) for kind in kinds]
    heading = "Kind", "Runs", "Resolved", "Wrong", "Worst error / tolerance"
    table((*heading, "Median estimate / error", "CPU seconds"), [*rows, row("**all**", runs)])
    return sum(run.wrong for run in runs)


def decay():
    """u_t = u_xx − a (xu)_x in H¹, for every size, method and step, resolved or not."""
    rows = []
    for a in studies.DRIFTS:
        runs = [studies.decay(*run) for run in studies.DECAY_GRID if run[0] == a]
        rise, rate = np.max(runs, axis=0)
        rows.append((a, len(runs), f"{rise:.1e}", f"{rate:.4f}"))
    table(("a", "Runs", "Largest relative change of H¹ in a step", "Largest growth rate"), rows)


def condensate():
    """Gross–Pitaevskii in the plane, against Fourier splitting extrapolated in the step."""
    solution, error = studies.condensate(end=2.0)
    mass = solution.integrals["mass"]
    drift = np.abs(mass / mass[0] - 1).max()
    table(
        ("Functions", "Drift of the mass", "Difference"),
        [(solution.size, f"{drift:.1e}", f"{error:.1e}")],
    )


def main():
    sections = {
        "random": lambda: random(FAIR, 20, options),
        "beyond": lambda: random(random_problems.BEYOND, 4, options),
        "decay": decay,
        "condensate": condensate,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("sections", nargs="*", metavar="SECTION", help=f"{', '.join(sections)}; default: random")
    add("--first", type=int, default=0, help="the first seed; default: 0")
    add("--count", type=int, help="seeds for each kind; default: 20, and 4 in `beyond`")
    names = [*GROUPS, *FAIR, *random_problems.BEYOND]
    add("--kinds", nargs="+", choices=names, metavar="KIND", help=", ".join(names))
    add("--processes", type=int, default=1, help="default: 1")
    add("--limit", type=float, default=60, help="CPU seconds for one run; default: 60")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(sections):
        parser.error(f"there is no section {unknown.pop()}; choose from {', '.join(sections)}")
    options.kinds = [kind for name in options.kinds or () for kind in GROUPS.get(name, [name])]
    warnings.simplefilter("ignore", sobspec.AccuracyWarning)
    wrong = [sections[name]() for name in options.sections or ["random"]]
    return int(any(wrong))


if __name__ == "__main__":
    sys.exit(main())
