"""Steps of the discontinuous Galerkin method in time, which give a polynomial on each step.

With w = Σ_m W_m p_m(τ), for Legendre polynomials that are orthonormal on 0 < τ < 1, it solves

    h ∫ p_m r dτ = p_m(0) (w(0) − the state before),    r = L w + f − w_t, projected on the frame.

Stiff modes are damped at the price of one jump. How well these equations are solved matters only
to the size of the residual, which is measured afterwards.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import schur

from sobspec._arrays import Array, Function, length, product
from sobspec._bases.matrices.band import Band
from sobspec._bounds.residuals.equation import Residual
from sobspec._bounds.residuals.mesh import TIME_DEGREE, gauss
from sobspec._bounds.residuals.series import ROUNDING, lengths
from sobspec._galerkin.solvers import line_solver

# Of w in time. At 12 digits a step then spans some 15 radians. Where the equation depends on t, its
# own changes end a step sooner, and fewer modes serve.
_MODES, _MODES_IF_VARYING = 24, 16
_ITERATIONS = 24  # with a frozen matrix. If they do not suffice, the step is too long
_CONTRACTION = 0.5  # a correction that is no smaller than this share of the last is rounding
_DIRECT = 2e-13  # what one solve with a fixed band leaves, mostly through the Schur vectors
_KEPT = 3  # factorisations, for steps of different lengths


def polynomials(tau: Array, modes: int) -> Array:
    """p_m(τ), of shape (len(τ), modes)."""
    scales = np.sqrt(2 * np.arange(modes) + 1)
    return np.asarray(np.polynomial.legendre.legvander(2 * tau - 1, modes - 1) * scales)


class _Rule(NamedTuple):
    """What all steps share."""

    nodes: Array
    weights: Array
    values: Array  # p_m at the nodes
    ends: Array  # and at 0 and 1
    derivative: Array  # from the modes of w to those of dw/dτ
    triangle: Array  # the Schur form of the matrix of the method, and its vectors
    vectors: Array


@cache
def _rule(varies: bool) -> _Rule:
    """One that integrates |r|² exactly, if known functions of t are polynomials."""
    m = np.arange(_MODES_IF_VARYING if varies else _MODES)
    nodes, weights = gauss(len(m) + TIME_DEGREE * varies)
    scales = np.sqrt(2 * m + 1)
    ends = np.array([(-1) ** m * scales, scales])
    derivative = 2 * np.outer(scales, scales) * ((m[:, None] < m) & ((m[:, None] + m) % 2 == 1))
    triangle, vectors = schur(derivative + np.outer(ends[0], ends[0]), output="complex")
    return _Rule(nodes, weights, polynomials(nodes, len(m)), ends, derivative, triangle, vectors)


class Step(NamedTuple):
    """A polynomial in time, with the pairs of norms that its error depends on."""

    modes: Array  # (modes, size)
    state: Array  # at its end
    jump: Array  # from the state before
    residual: Array  # √∫ ‖r‖² dτ, with all allowances
    rounding: Array  # the allowance for that, in the jump and in h times the residual
    in_time: float  # the share of those two that a shorter step would lessen


class Stepper:
    """Steps in one frame, whose equations are solved to a relative accuracy."""

    def __init__(self, residual: Residual, real: bool, accuracy: float) -> None:
        self.residual, self.span, self._accuracy = residual, residual.span, accuracy
        self._rule, self._real = _rule(residual.parts.varies), real and self.span.frame.real
        self._solvers: dict[float, list[Function]] = {}

    def _solve(self, defect: Array, h: float) -> Array:
        """The correction of the modes, by one shifted solve for each, in their Schur vectors."""
        rule = self._rule
        if h not in self._solvers:
            matrix = self.residual.frozen()
            identity = Band.diagonal(np.ones(self.span.frame.size))
            shifts = h / np.diag(rule.triangle)
            self._solvers[h] = [line_solver(identity, matrix, shift) for shift in shifts[:, None]]
            self._solvers = dict(list(self._solvers.items())[-_KEPT:])
        z = rule.vectors.conj().T @ defect
        for m in reversed(range(len(z))):
            right = (z[m] - rule.triangle[m, m + 1 :] @ z[m + 1 :]) / rule.triangle[m, m]
            z[m] = self._solvers[h][m](right[None, None])[0, 0]
        correction: Array = rule.vectors @ z
        return correction.real if self._real else correction

    def _at_nodes(self, modes: Array, h: float) -> tuple[Array, Array]:
        """w and w_t."""
        rule = self._rule
        return rule.values @ modes, rule.values @ (rule.derivative @ modes / h)

    def _modes(self, state: Array, h: float, nominal: float) -> Array:
        """By correcting the defect, which also takes out the rounding of the first solve."""
        rule, last = self._rule, np.inf
        modes = np.outer(np.arange(len(rule.triangle)) == 0, state)
        is_direct = not (self.residual.parts.operator_varies or self.residual.parts.general)
        for _ in range(1 if is_direct and self._accuracy > _DIRECT else _ITERATIONS):
            within = self.residual.within(*self._at_nodes(modes, h))
            defect = h * (rule.values.T * rule.weights) @ within
            defect = defect + np.outer(rule.ends[0], state - rule.ends[0] @ modes)
            if length(defect) < self._accuracy * length(modes) and last < np.inf:
                break
            correction = self._solve(defect, nominal)
            modes, size = modes + correction, length(correction)
            following = size * (size / last) if last < np.inf else size
            if not size < _CONTRACTION * last or following <= ROUNDING * length(modes):
                break
            last = size
        return modes

    def step(self, state: Array, start: float, end: float, nominal: float) -> Step:
        """`nominal` is the step's length but for rounding, so that equal steps share factors."""
        rule, span, h = self._rule, self.span, end - start
        slow = self.residual.prepare((start, end), start + h * rule.nodes)
        if self.residual.parts.operator_varies:
            self._solvers.clear()
        modes = self._modes(state, h, nominal)
        sizes = np.abs(modes)
        terms = product(np.abs(rule.values), rule.derivative @ sizes / h)
        measured = self.residual.measured(*self._at_nodes(modes, h), terms)
        computed, rounding, unresolved = (lengths(part, rule.weights) for part in measured[:3])
        first, last = rule.ends @ modes
        jump = span.norms(span.widened(first - state))
        at_ends = ROUNDING * span.spread_norms(span.widened(rule.ends[1] @ sizes))
        hurried = jump[0] + h * (lengths(lengths(measured.within), rule.weights))
        hurried += h * (rounding[0] + (0.0 if slow else unresolved[0]))
        whole = jump[0] + h * (computed[0] + rounding[0] + unresolved[0])
        return Step(
            modes,
            last,
            jump + at_ends,
            computed + rounding + unresolved,
            at_ends + h * rounding,
            min(float(hurried / whole), 1.0) if 0 < whole < np.inf else 1.0,
        )
