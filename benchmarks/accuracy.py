"""True errors against tolerances, as Markdown tables: python benchmarks/accuracy.py [SECTION ...]

The sections are `random` (the default), `decay` and `condensate`.
"""

import sys
import warnings
from pathlib import Path

import numpy as np

import sobspec

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import random_problems
import studies

PER_KIND = 20


def table(*rows):
    for row in (rows[0], ["---"] * len(rows[0]), *rows[1:]):
        print("| " + " | ".join(map(str, row)) + " |")
    print()


def random():
    """Seeded problems with closed forms, and only a tolerance given."""
    found = {}
    for kind in random_problems.KINDS:
        for seed in range(PER_KIND):
            case, options = random_problems.draw(kind, seed)
            solution = case.solve(**options)
            error, tolerance = case.error(solution), options["tolerance"]
            found.setdefault(kind, []).append(
                (solution.resolved, error / tolerance, solution.error_estimate / error)
            )
            if not (solution.resolved and error <= tolerance):
                print(
                    f"{kind} {seed}: error {error:.1e}, tolerance {tolerance:.1e}",
                    *solution.warnings,
                    file=sys.stderr,
                )
    found["**all**"] = [run for runs in found.values() for run in runs]

    def row(kind, runs):
        resolved, excess, caution = np.array(runs).T
        worst = excess[resolved > 0].max(initial=0)
        return (
            kind,
            len(runs),
            f"{resolved.mean():.1%}",
            f"{worst:.2g}",
            f"{np.median(caution):.1f}",
        )

    heading = "Kind", "Runs", "Resolved", "Worst error / tolerance", "Median estimate / error"
    table(heading, *(row(*item) for item in found.items()))


def decay():
    """u_t = u_xx − a (xu)_x in H¹, for every size, method and step, resolved or not."""
    rows = []
    for a in studies.DRIFTS:
        runs = [studies.decay(*run) for run in studies.DECAY_GRID if run[0] == a]
        rise, rate = np.max(runs, axis=0)
        rows.append((a, len(runs), f"{rise:.1e}", f"{rate:.4f}"))
    table(("a", "Runs", "Largest relative change of H¹ in a step", "Largest growth rate"), *rows)


def condensate():
    """Gross–Pitaevskii in the plane, against Fourier splitting extrapolated in the step."""
    solution, error = studies.condensate(end=2.0)
    mass = solution.integrals["mass"]
    drift = np.abs(mass / mass[0] - 1).max()
    table(
        ("Functions", "Drift of the mass", "Difference"),
        (solution.size, f"{drift:.1e}", f"{error:.1e}"),
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", sobspec.AccuracyWarning)
    sections = {section.__name__: section for section in (random, decay, condensate)}
    if set(sys.argv[1:]) - set(sections):
        sys.exit(__doc__)
    for name in sys.argv[1:] or ["random"]:
        sections[name]()
