"""Newton's method in one space, damped by Deuflhard's test on the size of the next correction."""

from enum import Enum
from typing import NamedTuple

import numpy as np

from sobspec._arrays import EPS, Array, length
from sobspec._errors import InputError
from sobspec._galerkin.solvers import SolveError
from sobspec._tasks.nonlinear.discrete import Discrete
from sobspec._tasks.nonlinear.equations import Point
from sobspec._tasks.nonlinear.jacobian import Anchor, Jacobian, Step
from sobspec._tasks.nonlinear.symmetries import Symmetries

ITERATIONS = 30  # a start that needs more has wandered, and ends anywhere
_LEAST_DAMPING = 2.0**-9  # so short a step makes no headway in that many iterations
_OVERSHOT = 10.0  # a step that raises the merit so much is shortened faster, and without limit
_VANISHED = 1e-4  # of its start: a state that has shrunk so far is on its way to 0
_OF_TAIL = 1e-2  # nothing is gained by iterating further below the error of the space
_NOISE = 1e-6  # a correction this small that does not lower the residual is rounding
_EXACT = 1e3 * EPS  # of the terms: so is any correction for such a residual, at a bifurcation
# The relative accuracy of a Krylov solve lies between these. A crude one still gives a direction,
# and a fine one would spend iterations below what the linearisation neglects.
_FINEST_SOLVE, _CRUDEST_SOLVE = 1e-5, 1e-2
_UNDERRATED = 10.0  # the fall of a preconditioned residual may overstate that of the error so much


class Outcome(Enum):
    """How an iteration has ended."""

    CONVERGED = "converged"
    VANISHED = "fell to zero"
    STALLED = "stalled, with no step that lowers the residual"
    SINGULAR = "met a singular Jacobian"
    UNDEFINED = "met values that are not finite"
    WANDERED = "did not converge"


class Iterate(NamedTuple):
    point: Point
    outcome: Outcome
    iterations: int = 0


def newton(
    discrete: Discrete,
    symmetries: Symmetries,
    start: Point,
    anchor: Anchor,
    level: float,
    most: int = ITERATIONS,
) -> Iterate:
    """Iterate until the relative error is below the level, or far below the state's tail."""
    point, equations = discrete.tidied(start), discrete.equations
    has_zero = not (equations.is_driven or len(equations.masses))
    residual, expected = discrete.residual(point), 1.0
    if not np.isfinite(residual).all():
        return Iterate(point, Outcome.UNDEFINED)
    if has_zero and not (point.state.any() or anchor.normal):
        return Iterate(point, Outcome.CONVERGED)
    for count in range(1, most + 1):
        try:
            jacobian = Jacobian(discrete, symmetries, point, residual, anchor)
            before = jacobian.merit(point, residual)
            expected = min(expected, before)
            accuracy = max(expected, level / _UNDERRATED / (expected or 1.0))
            accuracy = float(np.clip(accuracy, _FINEST_SOLVE, _CRUDEST_SOLVE))
            step = jacobian.step(residual, jacobian.defects(point), accuracy)
        except SolveError:
            return Iterate(point, Outcome.SINGULAR, count)
        is_relative = point.state.any() or not step.state.any()
        if step.size <= level and is_relative:
            return Iterate(step.after(point), Outcome.CONVERGED, count)
        # Where 0 is a solution, the state's own size is the scale of the nonlinear terms.
        share = min(1.0, 1 / step.size) if has_zero else 1.0
        damped = _damped(discrete, jacobian, point, step, share, before)
        if damped is None:
            is_noise = step.size < _NOISE and is_relative
            is_noise |= length(residual) < _EXACT * length(discrete.term_sizes(point))
            return Iterate(point, Outcome.CONVERGED if is_noise else Outcome.STALLED, count)
        point, residual, fall = damped
        if has_zero and length(point.state) < _VANISHED * length(start.state):
            return Iterate(point, Outcome.VANISHED, count)
        expected = step.size * min(_UNDERRATED * fall, 1.0)
        if expected <= max(level, _OF_TAIL * min(point.tail, _OF_TAIL)) and is_relative:
            return Iterate(point, Outcome.CONVERGED, count)
    return Iterate(point, Outcome.WANDERED, most)


def _damped(
    discrete: Discrete, jacobian: Jacobian, point: Point, step: Step, share: float, before: float
) -> tuple[Point, Array, float] | None:
    """The first of ever shorter steps that lowers the merit, its residual, and by what factor."""
    least, fall = _LEAST_DAMPING if step.size > _NOISE else 1.0, 1.0
    while share >= least or (not fall < _OVERSHOT and share > EPS and least < 1):
        trial = step.after(point, share)
        try:
            residual = discrete.residual(trial)
            fall = jacobian.merit(trial, residual) / before
        except InputError:  # a parameter has left the range in which the problem has a meaning
            fall = np.inf
        if fall <= 1 - share / 4:
            return trial, residual, fall
        share /= 2 if fall < _OVERSHOT else 8
    return None
