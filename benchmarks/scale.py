"""Time and memory of large runs, as Markdown tables: python benchmarks/scale.py [SECTION ...]

The sections are `growth`, `lapack`, `tenfold` and `space`; by default, all.
"""

import multiprocessing
import os
import sys
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from harness import ONE_THREAD, ROOT, figure, hardware, table
from scipy.linalg import get_lapack_funcs

import sobspec

RUNS = {
    "Ornstein–Uhlenbeck, hermite": ("u_t = u_xx - dx(x*u)", "exp(-(x - 1)^2)", "hermite", "H1"),
    "Heat, laguerre": ("u_t = u_xx", "1/(1 + x^2)", "laguerre", "L2"),
    "Schrödinger, hermite": ("i*u_t = -u_xx + 2*x^2*u", "exp(-(x - 1)^2)", "hermite", "L2"),
}
STEP, ORDER = 2**-8, 8


def fresh(function, *arguments):
    """The result from a new process, which has no tables cached and has held no memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def pose(name, size):
    equation, initial, family, norm = RUNS[name]
    basis = {"family": family, "size": size, "scale": 1, "center": 0}
    return sobspec.Problem(equation, initial), {"basis": basis, "norm": norm}


def run(name, size, steps):
    problem, options = pose(name, size)
    options |= {"method": "gauss", "order": ORDER, "step": STEP, "snapshots": 1}
    solution = sobspec.solve(problem, steps * STEP, **options)
    if solution.status != "complete" or not solution.resolved:
        raise RuntimeError(f"{name} at size {size}: {solution.warnings}")
    return solution


def certified(name, size):
    solution = run(name, size, 32)
    return solution.growth_rate, solution(np.linspace(-5, 5, 201))


def seconds(work, *arguments):
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def megabytes(work, *arguments):
    tracemalloc.start()
    work(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def first_use(meter, work, name, *arguments):
    certified(name, 512)  # the imports
    return meter(work, name, *arguments)


def bare_solves(name, size):
    """A function that does the solves of some steps and nothing else, on the matrices of the run.

    A step has a solve for each pole; with real matrices, one for each conjugate pair.
    """
    problem, options = pose(name, size)
    matrices = sobspec.matrices(problem, **options)
    real = np.isrealobj(matrices.initial) and np.isrealobj(matrices.operator.data)
    solves = []
    for pole in range(ORDER // 4 if real else ORDER // 2):
        matrix = (matrices.gram - STEP * (0.1 + 0.02j * (pole + 1)) * matrices.operator).tocoo()
        width = int(np.abs(matrix.row - matrix.col).max())
        band = np.zeros((3 * width + 1, size), complex, order="F")
        band[2 * width + matrix.row - matrix.col, matrix.col] = matrix.data
        factorise, solve = get_lapack_funcs(["gbtrf", "gbtrs"], [band])
        solves.append(factorise(band, width, width)[:2])
    right = np.random.default_rng(0).standard_normal(size) + 0j

    def repeat(steps):
        for lu, pivots in solves * steps:
            solve(lu, width, width, right, pivots)

    return repeat


def step_seconds(name, size, with_bare=False):
    """The time of a step, from a long run less a short one, and that of its bare solves."""
    more = min(max(2**21 // size, 16), 128)
    works = [partial(run, name, size, steps) for steps in (4, 4 + more)]
    works += [partial(bare_solves(name, size), more)] if with_bare else []
    short, long, *bare = np.min([[seconds(work) for work in works] for _ in range(3)], 0) / more
    return long - short, *bare


def growth():
    """Linear growth shows as constant columns."""
    names, rows = list(RUNS)[:2], []
    for power in range(10, 19, 2):
        n, row = 2**power, [f"2^{power}"]
        for name in names:
            row.append(figure(1e9 * fresh(step_seconds, name, n)[0] / n))
            row.append(figure(1e6 * fresh(first_use, megabytes, run, name, n, 4) / n))
        rows.append(row)
    units = ("ns a step", "peak bytes")
    table(["n", *(f"{name}: {unit} / n" for name in names for unit in units)], rows)


def lapack():
    rows = []
    for name in RUNS:
        step, bare = fresh(step_seconds, name, 2**16, True)
        costs = map(figure, (1e3 * step, 1e3 * bare, step / bare))
        rows.append([name, *costs])
    table(["n = 2^16", "Step (ms)", "Its LAPACK solves (ms)", "Ratio"], rows)


def tenfold():
    rows, sizes = [], (10_000, 100_000)
    for name in RUNS:
        times, memory = (
            np.min([[fresh(first_use, meter, certified, name, n) for n in sizes] for _ in turns], 0)
            for meter, turns in ((seconds, range(3)), (megabytes, range(1)))
        )
        cells = [f"{figure(a)} → {figure(b)}: {figure(b / a)} times" for a, b in (times, memory)]
        rows.append([name, *cells])
    table(["n = 10⁴ → 10⁵", "Seconds", "Peak MB"], rows)


def oscillator():
    import resource

    sys.path.insert(0, str(ROOT / "tests"))
    import studies

    start = time.process_time()
    _, error = studies.oscillator(end=2.0, basis={"family": "hermite", "size": 64})
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
    return error, time.process_time() - start, peak


def space():
    error, spent, peak = fresh(oscillator)
    row = [f"{error:.1e}", figure(spent), figure(peak)]
    table(
        ["", "Error", "Seconds", "Peak GB of the process"],
        [["Anisotropic oscillator, 64³ functions", *row]],
    )


if __name__ == "__main__":
    sections = {section.__name__: section for section in (growth, lapack, tenfold, space)}
    if not sections.keys() >= set(sys.argv[1:]):
        sys.exit(__doc__)
    os.environ.update(ONE_THREAD)  # for the processes that do the work
    print(hardware(), end="\n\n")
    for section in sys.argv[1:] or sections:
        sections[section]()
