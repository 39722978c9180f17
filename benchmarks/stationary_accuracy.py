"""True errors of `eigen` and `steady`: python benchmarks/stationary_accuracy.py [RUNS [SEED]]

RUNS problems of each kind are drawn, 100 by default. The exit status is 1 if a result is marked
resolved and errs by more than its tolerance, or if any eigenvalue that is reported does.
"""

import sys
from pathlib import Path

import numpy as np
from harness import table

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from stationary_problems import KINDS, draw

NOISE = (
    3e-13  # of the closed forms themselves, so that a smaller error says nothing of its estimate
)


def is_wrong(outcome):
    return max(outcome.error * outcome.resolved, outcome.value_error) > outcome.tolerance


def row(kind, outcomes):
    resolved = [o for o in outcomes if o.resolved]
    easy = [o for o in outcomes if o.easy]
    caution = [o.estimate / o.error for o in outcomes if o.error > NOISE] or [np.nan]
    return (
        kind,
        len(outcomes),
        len(resolved),
        sum(o.refused for o in outcomes),
        f"{sum(o.resolved for o in easy)} of {len(easy)}",
        f"{max((o.error / o.tolerance for o in resolved), default=0):.2g}",
        f"{min(caution):.2g}",
        f"{np.median(caution):.2g}",
    )


def main(runs=100, first=0):
    found = {}
    for kind in KINDS:
        for seed in range(first, first + runs):
            outcome = draw(kind, seed).outcome()
            found.setdefault(kind, []).append(outcome)
            is_low = outcome.error > max(outcome.estimate, NOISE)
            if is_low or is_wrong(outcome) or outcome.easy > outcome.resolved:
                print(kind, seed, outcome, file=sys.stderr)
    everything = [outcome for outcomes in found.values() for outcome in outcomes]
    header = "Kind", "Runs", "Resolved", "Refused", "Easy ones resolved"
    header += "Worst error / tolerance", "Least estimate / error", "Median estimate / error"
    table(header, [*(row(*item) for item in found.items()), row("**all**", everything)])
    return any(map(is_wrong, everything))


if __name__ == "__main__":
    if len(sys.argv) > 3 or not all(word.isdigit() for word in sys.argv[1:]):
        sys.exit(__doc__)
    sys.exit(main(*map(int, sys.argv[1:])))
