"""Gauss and Radau IIA collocation for any equation, preconditioned by its linear part."""

from dataclasses import dataclass
from math import inf

import numpy as np

from sobspec._arrays import EPS, Array, Function, length
from sobspec._galerkin.solvers import Pencil, SolveError
from sobspec._galerkin.system import System
from sobspec._stepping.step import Recent, Step
from sobspec._stepping.tableau import interpolation, tableau


@dataclass
class Iteration:
    """How the stages are iterated. The caller may change it between steps."""

    accuracy: float  # relative
    most: int
    jacobian: bool = False  # whether the preconditioner includes the derivative of N


def _mix(matrix: Array, stages: Array) -> Array:
    """Combine the stages, the second axis, by a matrix."""
    flat = stages.reshape(*stages.shape[:2], -1)
    mixed: Array = matrix @ flat
    return mixed.reshape(len(stages), len(matrix), *stages.shape[2:])


class _Anderson:
    """Acceleration of x ← x + f(x) by real combinations of the last few iterates."""

    def __init__(self, depth: int) -> None:
        self._depth = depth
        self._last: tuple[Array, Array] | None = None
        self._images: list[Array] = []
        self._changes: list[Array] = []

    def __call__(self, x: Array, f: Array) -> Array:
        image, flat = x + f, np.ascontiguousarray(f).ravel().view(float)
        last, self._last = self._last, (image, flat)
        if last is None:
            return np.asarray(image)
        size = length(flat - last[1]) or 1.0
        self._images = [*self._images[-self._depth + 1 :], (image - last[0]).ravel() / size]
        self._changes = [*self._changes[-self._depth + 1 :], (flat - last[1]) / size]
        changes = np.array(self._changes)
        gram = changes @ changes.T + 1e-12 * np.eye(len(changes))
        weights = np.linalg.solve(gram, changes @ flat)
        return np.asarray(image - (weights @ np.array(self._images)).reshape(x.shape))


class Collocation:
    """Even orders (Gauss) keep quadratic invariants; odd ones (Radau IIA) are L-stable.

    A `leader` has just taken the same step at another order, and its stages are the first guess.
    """

    def __init__(
        self,
        system: System,
        order: int,
        control: Iteration,
        leader: "Collocation | None" = None,
    ) -> None:
        self.order, self._system, self._leader = order, system, leader
        self._control = control
        self._tableau = tableau(order)
        self._real = system.dtype is float
        # Of two conjugate stage systems with real data, one is solved.
        shifts = self._tableau.shifts
        self._solved = shifts.imag >= 0 if self._real else np.ones(len(shifts), bool)
        self._vectors = (self._tableau.vectors * np.where(self._real & (shifts.imag > 0), 2, 1))[
            :, self._solved
        ]
        self._inverse = self._tableau.inverse[self._solved]
        self._solvers = Recent(lambda h: self._solver(system.pencil, h), 2)
        self._stages = np.empty(0)
        self._taken = (inf, inf)

    def _solver(self, pencil: Pencil, h: float) -> Function:
        return pencil.solver(h * self._tableau.shifts[self._solved], exact=False)

    def __call__(self, states: Array, t: float, h: float) -> Step:
        system, leader = self._system, self._leader
        guess = np.zeros((len(states), len(self._tableau.nodes), *system.shape), system.dtype)
        if leader and leader._taken == (t, h):
            guess = _mix(interpolation(leader.order, self.order), leader._stages[:1])
        self._taken, control = (inf, inf), self._control
        if control.jacobian or system.model.clocks:
            solve = self._solver(
                system.frozen(t + h / 2, states[0] if control.jacobian else None), h
            )
        else:
            solve = self._solvers(h)
        self._stages = self._iterate(solve, states, guess, t, h)
        self._taken = (t, h)
        ending = _mix(self._tableau.ending[None], self._stages)[:, 0]
        return Step(system.realified(states + ending))

    def _iterate(self, solve: Function, states: Array, stages: Array, t: float, h: float) -> Array:
        system, start = self._system, states[:, None]
        # A last stage on a jump of a coefficient belongs to the time before it.
        times = np.minimum(t + h * self._tableau.nodes, (t + h) - 4 * EPS * abs(t + h))[None]
        size = length(states) * len(times[0]) ** 0.5
        matrix = h * self._inverse @ self._tableau.matrix
        accelerate = _Anderson(8 if stages.size < 2**21 else 3)
        # While the solver is exact for the linear part, only the change of N leaves a residual.
        exact = (
            system.model.has_rest
            and system.pencil.is_direct
            and not (system.model.clocks or self._control.jacobian)
        )
        previous, best, stalled, slow, rest = inf, inf, 0, False, np.zeros(())
        for count in range(self._control.most):
            values, before = start + stages, rest
            if system.model.has_rest:
                rest = system.rest(values, times)
            if exact and count > 2 and not slow:
                residual = _mix(matrix, rest - before)
            else:
                force = system.linear(values, times) + rest
                defect = _mix(h * self._tableau.matrix, force) - system.pencil.weigh(stages)
                residual = _mix(self._inverse, defect)
            change = _mix(self._vectors, solve(residual))
            change = change.real if self._real else change
            error = length(change)
            size = size if count else max(size, error)
            error /= size or 1.0
            ratio = min(error / previous, 1.0) if count > 1 else 1.0
            stalled = 0 if error < 0.7 * best else stalled + 1
            best, previous = min(best, error), error
            if error * ratio <= max(self._control.accuracy, EPS) or (stalled > 1 and error < 3e-14):
                return np.asarray(stages + change)
            if not error < 1e4 * best or stalled > self._control.most // 6:
                if error < 1e-12:  # rounding, magnified by stiffness
                    return np.asarray(stages + change)
                break
            slow = slow or (count > 1 and ratio > 0.45)
            stages = accelerate(stages, change) if slow else stages + change
        raise SolveError("the iteration for the stages did not converge")
