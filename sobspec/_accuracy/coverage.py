"""Whether the tables in a symbol cover the wave numbers of a solution.

Beyond its samples a table keeps its last value. That is a guess, which no estimate can judge.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array, squared
from sobspec._bases.fitting.profile import Profile
from sobspec._equations.problem import Problem
from sobspec._expressions import evaluate
from sobspec._expressions.callables import Interpolant
from sobspec._expressions.tree import Node, walk
from sobspec._monitor.snapshot import Snapshot

_MOST_POINTS = 2**16  # of the FFT. Longer tails hold only long waves, and are faded out
_FADING = 11  # widths of the erfc in the outer half of the samples, which then falls to rounding


class _Table(NamedTuple):
    """One argument of a table in a symbol, with the range of its samples."""

    name: str
    argument: Node
    low: float
    high: float
    wave_numbers: tuple[str, ...]


def _tables(problem: Problem) -> Iterator[_Table]:
    operators = {p.value for row in problem.residuals for p in walk(row) if p.op == "multiplier"}
    for operator in operators:
        for part in walk(operator.symbol) if operator.symbol else ():
            if isinstance(table := part.value, Interpolant):
                for argument, ends in zip(part.args, table.ranges, strict=False):
                    yield _Table(table.__name__, argument, *ends, operator.space.wave_numbers)


def _spectrum(snapshot: Snapshot, axis: int, level: float) -> tuple[Array, Array]:
    """Wave numbers along an axis, and the shares of the squared norm that they carry."""
    from scipy.special import erfc

    frame = snapshot.space[axis]
    profile = Profile.of_series(snapshot.space, snapshot.coefficients, axis)
    if frame.family.plane_waves:
        x = frame.points(frame.size)
        values = profile(x)
    else:
        (low, high), is_radius = profile.extent(level), frame.ends[0] == 0
        gaps = np.diff(frame.points(2 * frame.size))
        h = np.median(gaps) / 8 if is_radius else gaps.min()  # pieces crowd their nodes at the ends
        center = 0.0 if is_radius else profile.core()[0]
        count = min(int(2 * max(high - center, center - low) / h) + 1, _MOST_POINTS // 2)
        z = np.arange(-count, count) / count
        x = center + count * h * z
        values = profile(np.abs(x) if is_radius else x) * erfc(_FADING * (2 * np.abs(z) - 1.5))
    power = squared(np.fft.fft(values)).sum(axis=0)
    return 2 * np.pi * np.fft.fftfreq(len(x), x[1] - x[0]), power / (power.sum() or 1.0)


class Coverage:
    """Keeps the largest share of a run's states that lies beyond each table."""

    def __init__(self, problem: Problem) -> None:
        self._shares = dict.fromkeys(_tables(problem), 0.0)

    def __bool__(self) -> bool:
        return bool(self._shares)

    def note(self, snapshot: Snapshot) -> None:
        level = max(snapshot.error, np.finfo(float).eps)
        for axis in range(len(snapshot.space)) if np.any(snapshot.coefficients) else ():
            k, power = _spectrum(snapshot, axis, level)
            for table, share in self._shares.items():
                waves = {name: k * (j == axis) for j, name in enumerate(table.wave_numbers)}
                if snapshot.space[axis].ends[0] == 0:
                    waves[table.wave_numbers[axis]] = np.abs(k)
                argument = np.real(evaluate(table.argument, waves)) + 0 * k
                beyond = power[(argument < table.low) | (argument > table.high)].sum() ** 0.5
                self._shares[table] = max(share, float(beyond))

    def warnings(self, tolerance: float) -> list[str]:
        return [
            f"not resolved: a share {share:.1e} of the solution has wave numbers beyond the table "
            f"of {table.name}, which runs from {table.low:g} to {table.high:g}. Its last value was "
            "used there. Extend the table."
            for table, share in self._shares.items()
            if share > tolerance
        ]
