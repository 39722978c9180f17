"""Gauss and Radau IIA collocation for any equation, preconditioned by its linear part."""

from dataclasses import dataclass
from math import inf

import numpy as np
from scipy.linalg import lapack

from sobspec._arrays import EPS, Array, Function, length
from sobspec._galerkin.solvers import Pencil, SolveError
from sobspec._galerkin.system import System
from sobspec._integrators.step import Recent, Step
from sobspec._integrators.tableau import interpolation, tableau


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

    def __init__(self, x: Array, f: Array) -> None:
        self._image, self._change = (x + f).ravel().view(float), f.ravel().view(float)
        depth = 10 if x.size < 2**20 else 3
        self._images, self._changes = np.empty((2, depth, len(self._image)))
        self._gram, self._count = np.zeros((depth, depth)), 0

    def __call__(self, x: Array, f: Array) -> Array:
        image, change = (x + f).ravel().view(float), f.ravel().view(float)
        slot, self._count = self._count % len(self._gram), self._count + 1
        difference, used = change - self._change, min(self._count, len(self._gram))
        size = 1 / (length(difference) or 1.0)
        np.multiply(difference, size, out=self._changes[slot])
        np.multiply(image - self._image, size, out=self._images[slot])
        self._image, self._change, changes = image, change, self._changes[:used]
        self._gram[slot, :used] = self._gram[:used, slot] = changes @ changes[slot]
        self._gram[slot, slot] = 1 + 1e-12
        weights = lapack.dgesv(self._gram[:used, :used], changes @ change)[2]
        result: Array = image - weights @ self._images[:used]
        return result.view(x.dtype).reshape(x.shape)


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
        rival = None
        if leader and leader._taken == (t, h):
            rival = _mix(leader._tableau.ending[None], leader._stages[:1])
            guess = _mix(interpolation(leader.order, self.order), leader._stages[:1])
        self._taken, control = (inf, inf), self._control
        if control.jacobian or system.model.clocks:
            solve = self._solver(
                system.frozen(t + h / 2, states[0] if control.jacobian else None), h
            )
        else:
            solve = self._solvers(h)
        self._stages = self._iterate(solve, states, guess, t, h, rival)
        self._taken = (t, h)
        ending = _mix(self._tableau.ending[None], self._stages)[:, 0]
        return Step(system.realified(states + ending))

    def _iterate(
        self, solve: Function, states: Array, stages: Array, t: float, h: float, rival: Array | None
    ) -> Array:
        """The stages' increments. `rival` is the step's increment by the leader, if any."""
        system, start = self._system, states[:, None]
        # A last stage on a jump of a coefficient belongs to the time before it.
        times = np.minimum(t + h * self._tableau.nodes, (t + h) - 4 * EPS * abs(t + h))[None]
        size = length(states) * len(times[0]) ** 0.5
        matrix = h * self._inverse @ self._tableau.matrix
        accelerate: _Anderson | None = None
        # While the solver is exact for the linear part, only the change of N leaves a residual.
        exact = (
            system.model.has_rest
            and system.pencil.is_direct
            and not (system.model.clocks or self._control.jacobian)
        )
        previous, best, stalled, rest = inf, inf, 0, np.zeros(())
        accuracy = max(self._control.accuracy, EPS)
        for count in range(self._control.most):
            values, before = start + stages, rest
            if system.model.has_rest:
                rest = system.rest(values, times)
            if exact and count > 2 and not accelerate:
                residual = _mix(matrix, rest - before)
            else:
                force = system.linear(values, times) + rest
                defect = _mix(h * self._tableau.matrix, force) - system.pencil.weigh(stages)
                residual = _mix(self._inverse, defect)
            change = _mix(self._vectors, solve(residual))
            change = np.ascontiguousarray(change.real if self._real else change)
            error = length(change)
            size = size if count else max(size, error)
            error /= size or 1.0
            # Accelerated iterates jump about, and one good ratio says nothing of the next.
            ratio = min(error / previous, 1.0) if count > 1 and not accelerate else 1.0
            stalled = 0 if error < 0.7 * best else stalled + 1
            best, previous = min(best, error), error
            if error * ratio <= accuracy or (stalled > 1 and error < 3e-14):
                return np.asarray(stages + change)
            if not error < 1e4 * best or stalled > self._control.most // 6:
                if error < 1e-12:  # rounding, magnified by stiffness
                    return np.asarray(stages + change)
                break
            if rival is not None and count > 1:  # a difference is wanted to a digit or two
                gap = length(_mix(self._tableau.ending[None], stages + change) - rival) / (
                    size or 1.0
                )
                if error < 0.05 * gap:
                    return np.asarray(stages + change)
            if accelerate:
                stages = accelerate(stages, change)
                continue
            if count > 1 and ratio > 0.3:
                accelerate = _Anderson(stages, change)
            stages = stages + change
        raise SolveError("the iteration for the stages did not converge")
