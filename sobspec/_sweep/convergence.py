"""How results settle as the basis grows or the step shrinks."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from sobspec._arrays import Array
from sobspec._equations.settings import Grid
from sobspec._files import grid
from sobspec._files.record import Record

_ROUNDING = 1e-14


def refined(key: str) -> str | None:
    """ "size" or "step" if the key sets that."""
    parts = key.lower().split(".")
    return {("basis", "size"): "size", ("time", "step"): "step"}.get((parts[0], parts[-1]))


def study(records: Sequence[Record | None], values: Array, kind: str) -> tuple[Array, Array]:
    """For each run, its difference from the next finer one, and the order that this suggests."""
    differences, orders = np.full((2, len(records)), np.nan)
    runs = {
        k: record
        for k, record in enumerate(records)
        if record is not None and len(record) and record.status == "complete"
    }
    widths: dict[float, int] = {}
    for k in sorted(runs, key=lambda k: -values[k]):
        # A step is shortened to land on saved times, so judge by the steps that were taken.
        count = values[k] if kind == "size" else runs[k].report.steps
        widths[1 / max(count, 1)] = k
    ladder = sorted(widths.items(), reverse=True)
    for (_, coarse), (_, fine) in pairwise(ladder):
        differences[coarse] = _difference(runs[coarse], runs[fine])
    for (a, first), (b, second), (c, _) in zip(ladder, ladder[1:], ladder[2:], strict=False):
        if min(differences[first], differences[second]) > _ROUNDING:
            orders[second] = _order(a, b, c, differences[first] / differences[second])
    return differences, orders


def _difference(coarse: Record, fine: Record) -> float:
    """In the max norm, relative to the finer result: at the end, or of the eigenvalues."""
    results = [record.report.eigenvalues for record in (coarse, fine)]
    if results[0] is None or results[1] is None or fine.task != "eigen":
        axes = grid.choose(fine, numbers=[len(fine) - 1], pinned=[Grid()] * len(fine.coordinates))
        u, v = (next(grid.sample([r.snapshot(len(r) - 1)], axes)) for r in (coarse, fine))
    else:
        u, v = results[0][: len(results[1])], results[1][: len(results[0])]
    return float(np.abs(u - v).max() / (np.abs(v).max() or 1.0))


def _order(a: float, b: float, c: float, ratio: float) -> float:
    """The p for which errors C·hᵖ at h = a > b > c give successive differences in this ratio."""

    def excess(p: float) -> float:
        up, down = p * math.log(a / b), p * math.log(b / c)
        return up + math.log(math.expm1(-up) / math.expm1(-down) / ratio)

    if not (math.isfinite(ratio) and excess(1e-3) < 0 < excess(1e3)):
        return math.nan
    return float(brentq(excess, 1e-3, 1e3))
