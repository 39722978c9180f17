"""The solution of a small system of ordinary differential equations, with its error."""

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from sobspec._arrays import EPS, Array

# The local error is this share of the run's tolerance, so that thousands of steps leave nothing to
# speak of, and no less than SciPy accepts.
_SHARE, _FINEST = 1e-5, 101 * EPS
_LOOSER = 4  # times that, for a second solution whose distance from the first is the error
_ROUNDED = 1 + 4 * EPS  # the second's start, so that it also shows how rounding is magnified
_REVIEW = 64  # explicit steps between looks at whether stability, not accuracy, limits them
_STIFF = 1.0  # the step times the fastest rate of decay: accuracy alone keeps it near 0.2
_OVERFLOW = 1e150  # a larger limit cannot be squared
_AROUND = 4  # steps to either side that give an oscillating solution its size
_MARGIN = 1e-2  # of the duration: so far beyond the ends the solution is continued, for differences


class Orbit:
    """y′ = rates(t, y) from `start`, across the intervals between the `edges`. Call it at times.

    The steps are Dormand and Prince's of order 8, and Radau's once the system is stiff. After a
    blow-up the values are nan. `units` are the sizes in which the components are compared.
    """

    def __init__(
        self,
        rates: Callable[[float, Array], Array],
        start: Array,
        edges: Array,
        units: Array,
        tolerance: float,
    ) -> None:
        self._rates, self._start, self._edges, self._units = rates, start, edges, units
        self._accuracy = max(_SHARE * tolerance, _FINEST)
        self._solution = self._solved(start, self._accuracy)
        self._last: tuple[Any, Array] = None, start
        self._states = self(self._solution.ts)
        self.heights = np.abs(self._states).max(axis=1)  # of each component

    def __call__(self, t: Any) -> Array:
        """Of shape (components, *t.shape)."""
        t = np.asarray(t, float)
        if (key := (t.shape, t.tobytes())) != self._last[0]:
            self._last = key, self._at(self._solution, t.ravel()).reshape(-1, *t.shape)
        return self._last[1]

    def _at(self, solution: Any, t: Array) -> Array:
        first, last = self._edges[[0, -1]]
        margin = _MARGIN * (last - first)
        values = np.ascontiguousarray(solution(np.clip(t, first - margin, last + margin)).T)
        values = values.view(self._start.dtype).T
        return np.where((t > solution.t_max) & (solution.t_max < last), np.nan, values)

    def _solved(self, start: Array, accuracy: float) -> Any:
        from scipy.integrate import OdeSolution

        times, pieces, y = [float(self._edges[0])], [], start
        for begin, end in pairwise(self._edges):
            for solver in self._steps(y, begin, end, accuracy):
                times.append(solver.t)
                pieces.append(solver.dense_output())
                y = solver.y.view(start.dtype)
            if times[-1] < end:
                break
        return OdeSolution(times, pieces)

    def _steps(self, y: Array, begin: float, end: float, accuracy: float) -> Any:
        """The solver after each step. It sees a complex number as two real ones."""
        from scipy.integrate import DOP853, Radau

        inside = np.nextafter([begin, end], [end, begin])  # a jump belongs to neither interval
        units = np.repeat(self._units, 1 + np.iscomplexobj(y))

        def rates(t: float, parts: Array) -> Array:
            state = np.ascontiguousarray(parts).view(y.dtype)
            return self._rates(min(max(t, inside[0]), inside[1]), state).view(float)

        def allowed(parts: Array) -> Array:
            return np.asarray(accuracy * units * ((np.abs(parts) / units).max() or 1.0))

        parts, count = np.ascontiguousarray(y).view(float), 0
        solver = DOP853(rates, begin, parts, end, rtol=accuracy, atol=allowed(parts))
        while solver.status == "running" and np.abs(solver.y).max() < _OVERFLOW:
            solver.step()
            if solver.status == "failed":
                return
            yield solver
            solver.atol, count = allowed(solver.y), count + 1
            explicit = isinstance(solver, DOP853) and solver.status == "running"
            if explicit and not count % _REVIEW and _is_stiff(solver, solver.atol / accuracy):
                solver = Radau(rates, solver.t, solver.y, end, rtol=accuracy, atol=solver.atol)

    @cached_property
    def _errors(self) -> Array:
        """The largest relative error up to each step."""
        other = self._solved(self._start * _ROUNDED, _LOOSER * self._accuracy)
        differences = np.abs(self._at(other, self._solution.ts) - self._states).max(axis=0)
        sizes = np.pad(np.abs(self._states).max(axis=0), _AROUND, "edge")
        sizes = np.lib.stride_tricks.sliding_window_view(sizes, 2 * _AROUND + 1).max(axis=1)
        relative = differences / np.where(sizes, sizes, 1.0)
        return np.maximum.accumulate(np.nan_to_num(relative, nan=1.0))

    def error(self, t: float) -> float:
        """The relative error, at its largest up to t."""
        steps = self._solution.ts
        return float(self._errors[min(int(np.searchsorted(steps, t)), len(steps) - 1)])


def _is_stiff(solver: Any, sizes: Array) -> bool:
    """Whether an explicit solver's step is as long as its stability allows."""
    nudges, here = EPS**0.5 * sizes, solver.fun(solver.t, solver.y)
    changes = [solver.fun(solver.t, solver.y + nudge) - here for nudge in np.diag(nudges)]
    jacobian = np.nan_to_num(np.transpose(changes) / nudges)
    return bool(-np.linalg.eigvals(jacobian).real.min() * solver.step_size > _STIFF)
