"""The stage equations of a collocation method, solved with the linear part as preconditioner."""

from math import inf

import numpy as np

from sobspec._arrays import EPS, Array, Function, length
from sobspec._expressions.structure import has_unknown
from sobspec._galerkin.solvers import Pencil, SolveError
from sobspec._galerkin.system import System
from sobspec._integrators.engines.anderson import Anderson
from sobspec._integrators.engines.recent import Recent
from sobspec._integrators.engines.tableau import Tableau, interpolation
from sobspec._integrators.protocol import Request, Stages, Step

_SLOW = 0.3  # a ratio of successive changes above which acceleration repays its cost
_PROGRESS = 0.7  # a change must fall to this share of the least so far, or the iteration stalls
_PATIENCE = 6  # it may stall for one in so many of the iterations allowed
_DIVERGED = 1e4  # times the least change so far
_ROUNDING, _STIFF_ROUNDING = 3e-14, 1e-12  # relative changes at which stalling is no failure
_SETTLING = 2  # the first changes show the guess, and not the rate of convergence
_EXACT_ROUNDS = 3  # of full residuals, which remove the rounding of the first and largest solves


def _mix(matrix: Array, stages: Array) -> Array:
    """Combine the stages, which run along the first axis, by a matrix."""
    mixed: Array = matrix @ stages.reshape(len(stages), -1)
    return mixed.reshape(len(matrix), *stages.shape[1:])


class _Convergence:
    """Judges an iteration by the relative sizes of its changes.

    `contraction` is the ratio of successive changes, as far as that is known beforehand.
    """

    def __init__(self, request: Request, contraction: float) -> None:
        self._accuracy = max(request.accuracy, EPS)
        self._patience = request.iterations // _PATIENCE
        self._count, self._stalled, self._previous, self._least = 0, 0, inf, inf
        self.contraction, self._ratio = contraction, 0.0
        self.is_slow = False  # from then on it is accelerated

    def has_converged(self, change: float) -> bool:
        """Whether the next change would be negligible. A SolveError if there is no hope of it."""
        before, self._ratio = self._ratio, min(change / self._previous, 1.0)
        if self._count >= _SETTLING and not self.is_slow:
            self.is_slow = self._ratio > _SLOW
            # The ratios fluctuate, and those of accelerated iterates say nothing of the next.
            self.contraction = 1.0 if self.is_slow else max(self._ratio, before)
        self._stalled = 0 if change < _PROGRESS * self._least else self._stalled + 1
        self._count, self._previous, self._least = self._count + 1, change, min(self._least, change)
        if change * self.contraction <= self._accuracy or (
            self._stalled > 1 and change < _ROUNDING
        ):
            return True
        if change < _DIVERGED * self._least and self._stalled <= self._patience:
            return False
        if change < _STIFF_ROUNDING:
            return True
        raise SolveError("the iteration for the stages did not converge")


class Collocation:
    """Solves G Z_i = h Σ_j a_ij F(u + Z_j, t + c_j h) for the increments Z_i of the stages.

    Each iteration is a Newton step with the linear part L in place of the Jacobian. In the
    eigenvectors of (a_ij) that takes one solve with G − hγL for each eigenvalue γ. Hairer and
    Wanner, Solving Ordinary Differential Equations II, IV.8.
    """

    def __init__(self, system: System, tableau: Tableau) -> None:
        self._system, self._tableau = system, tableau
        self._real = system.dtype is float
        # Of two conjugate stage systems with real data, one is solved, and counted twice.
        shifts = tableau.shifts
        solved = shifts.imag >= 0 if self._real else np.ones(len(shifts), bool)
        self._shifts, self._inverse = shifts[solved], tableau.inverse[solved]
        self._vectors = (tableau.vectors * np.where(self._real & (shifts.imag > 0), 2, 1))[
            :, solved
        ]
        self._solvers = Recent(lambda h: self._solver(system.pencil, h), 2)

    def _solver(self, pencil: Pencil, h: float) -> Function:
        return pencil.solver(h * self._shifts, exact=False)

    def __call__(
        self, state: Array, t: float, h: float, request: Request, guess: Stages | None
    ) -> Step:
        system, nodes = self._system, self._tableau.nodes
        if guess is None:
            increments = np.zeros((len(nodes), *system.shape), system.dtype)
        else:
            increments = _mix(interpolation(tuple(guess.nodes), tuple(nodes)), guess.increments)
        if request.jacobian or system.model.clocks:
            solve = self._solver(system.frozen(t + h / 2, state if request.jacobian else None), h)
        else:
            solve = self._solvers(h)
        convergence = _Convergence(request, guess.contraction if guess else 1.0)
        increments = self._iterate(solve, state, increments, t, h, request, convergence)
        ending = _mix(self._tableau.ending[None], increments)[0]
        return Step(
            system.realified(state + ending),
            None,
            Stages(nodes, increments, convergence.contraction),
        )

    def _iterate(
        self,
        solve: Function,
        state: Array,
        stages: Array,
        t: float,
        h: float,
        request: Request,
        convergence: _Convergence,
    ) -> Array:
        system, model, tableau = self._system, self._system.model, self._tableau
        # A last stage on a jump of a coefficient belongs to the time before it.
        times = np.minimum(t + h * tableau.nodes, (t + h) - 4 * EPS * abs(t + h))
        size, weights = length(state) * len(times) ** 0.5, h * self._inverse @ tableau.matrix
        # While the solver is exact for the linear part, only the change of N leaves a residual.
        exact = model.has_rest and system.pencil.is_direct
        exact = exact and not (model.clocks or request.jacobian)
        # If N is known, too, what the first rounds leave is rounding, which nothing accelerates.
        is_known = exact and not any(map(has_unknown, model.rest))
        rest = np.zeros(())
        accelerate: Anderson | None = None
        for count in range(request.iterations):
            values, before = state + stages, rest
            if model.has_rest:
                # Without a guess the stages start out equal, and N is the same at all of them.
                alike = not (count or model.depends_on_time or stages.any())
                rest = system.rest(state[None], t) if alike else system.rest(values, times)
            if exact and count >= _EXACT_ROUNDS and not accelerate:
                residual = _mix(weights, rest - before)
            else:
                force = system.linear(system.unlifted(values, times), times) + rest
                defect = _mix(h * tableau.matrix, force) - system.pencil.weigh(stages)
                residual = _mix(self._inverse, defect)
            change = _mix(self._vectors, solve(residual[None])[0])
            change = np.ascontiguousarray(change.real if self._real else change)
            size = size if count else max(size, length(change))
            if convergence.has_converged(length(change) / (size or 1.0)):
                return np.asarray(stages + change)
            if accelerate:
                stages = accelerate(stages, change)
            else:
                is_slow = convergence.is_slow and not is_known
                accelerate = Anderson(stages, change) if is_slow else None
                stages = stages + change
        raise SolveError("the iteration for the stages did not converge")
