"""The errors of eigenpairs and steady states, from their residuals in the true equation.

A model holds an eigenproblem as K v = 0 with K = −A − λG. For the computed pair (λ, v), the
residual r = K v is taken in a larger space and tested in L². To first order the errors solve

    K e + δλ G v = r,     so that     δλ = wᴴ r / wᴴ G v,

with w the left eigenvector. A small wᴴ G v (a non-normal operator) magnifies δλ, and a small gap to
the next eigenvalue magnifies e. The response to a source has e = A⁻¹ r, magnified by the smallest
singular value of A.

Rounding is part of r, but the larger matrix may be rounded just as the smaller one was. So the same
equation is also solved for random residuals of the size of rounding, which gives the condition
numbers in the direction that matters (Kenney and Laub, SIAM J. Sci. Comput. 15, 1994).
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from sobspec._accuracy.bordered import Bordered
from sobspec._accuracy.tails import heights
from sobspec._arrays import EPS, Array, length
from sobspec._bases.band import Band, Matrix
from sobspec._bases.frame import Frame
from sobspec._equations.model import Rows
from sobspec._equations.terms import Term
from sobspec._expressions.algebra import multiply
from sobspec._expressions.operators import OPERATORS
from sobspec._expressions.tree import Node
from sobspec._galerkin.assembly import finite
from sobspec._galerkin.certificate import noise
from sobspec._galerkin.grid import Grid
from sobspec._galerkin.operator import Operator
from sobspec._galerkin.solvers import SolveError
from sobspec._galerkin.system import System

# The larger space has an error of its own. If errors fall like 1/n, a space that is larger by a
# third shows a quarter of the error.
_SAFETY = 4.0
# Random residuals, and the multiple of their root mean square that counts. The mean square of
# eight is below a tenth of its expectation once in a thousand, and an entry of a matrix is the
# result of a few roundings.
_PROBES, _ROUNDINGS = 8, 6.0
# An eigenvalue that is nearly zero is judged against this part of the size of the equation's terms.
_SMALLEST_VALUE = 1e-2


class Error(NamedTuple):
    """A relative error, by its causes: a larger basis reduces only the first."""

    truncation: float = 0.0
    rounding: float = 0.0

    @property
    def total(self) -> float:
        return self.truncation + self.rounding

    def is_rounding(self, tolerance: float) -> bool:
        """Whether rounding takes half the tolerance, and the rest is no more than its own noise."""
        return 2 * self.rounding > max(tolerance, self.truncation)

    def at_least(self, other: "Error") -> "Error":
        return Error(max(self.truncation, other.truncation), max(self.rounding, other.rounding))


class Estimate(NamedTuple):
    """The errors of a state in the max norm, and of its eigenvalue if it has one."""

    state: Error
    value: Error = Error()

    @property
    def total(self) -> float:
        return max(self.state.total, self.value.total)


UNKNOWN = Estimate(Error(inf))


def term_operators(system: System, rows: Rows) -> list[Operator]:
    """The matrix of each term of an operator, apart from the others."""
    return [
        system.assembler(tuple((term,) * (k == row) for k in range(len(rows))))
        for row, terms in enumerate(rows)
        for term in terms
    ]


def term_size(terms: Sequence[Operator], state: Array) -> float:
    """The size of the largest term on a state: the problem's own unit of rates."""
    largest = max((length(term(state)) for term in terms), default=0.0)
    return largest / (length(state) or 1.0) or 1.0


def value_scales(values: Array, rate: float) -> Array:
    """What the error of each eigenvalue is relative to."""
    return np.asarray(np.maximum(np.abs(values), _SMALLEST_VALUE * rate))


def clusters(values: Array, rate: float, tolerance: float) -> list[Array]:
    """The indices of each run of ordered eigenvalues that agree within the tolerance."""
    apart = np.abs(np.diff(values)) > tolerance * value_scales(values, rate)[1:]
    return np.split(np.arange(len(values)), np.flatnonzero(apart) + 1)


class Residuals:
    """Estimates errors in one system: that of the larger space, in the L² norm.

    States have the shape (modes, unknowns, n₁, ..., n_d) of that space.
    """

    def __init__(self, system: System) -> None:
        self._system, model = system, system.model
        self._terms = term_operators(system, model.linear)
        self._inertia = term_operators(system, model.inertia or model.identity)

    def of_response(self, state: Array) -> Estimate:
        """The error of a solution of L u + f = 0."""
        system, rate = self._system, term_size(self._terms, state)
        state = state.real if system.dtype is float else state + 0j
        residual, source = system.force(np.stack([state, 0 * state]), 0.0)
        probes = self._roundings(0.0, state, length(source))
        try:
            solve = Bordered(system.pencil, 0.0, state[None][:0], rate)
            changes, _ = solve(np.concatenate([residual[None], probes]))
        except SolveError:
            return UNKNOWN
        return Estimate(self._state_error(0.0, state, changes))

    def of_modes(
        self,
        values: Array,
        states: Array,
        groups: Sequence[Array],
        size: Callable[[Array], complex] | None = None,
        credible: Callable[[], Array] | None = None,
    ) -> list[Estimate]:
        """The errors of eigenpairs. Within each of the groups, any combination counts as a mode.

        The first state is normalised by the linear functional `size`, if there is one, and every
        other by its L² norm. `credible` tells which modes are known to be the equation's own, if
        not all are. It is called only where that matters.
        """
        rate = term_size(self._terms, states[0])
        scales, estimates = value_scales(values, rate), []
        for group in groups:
            try:
                for k, changes, shifts in self._corrections(values, states, group, rate):
                    if size and k == 0:
                        shares = np.array([size(change) for change in changes]) / size(states[0])
                        changes = changes - np.multiply.outer(shares, states[0])
                    value = _error(np.linalg.norm(shifts, axis=1) / scales[k])
                    state = self._state_error(values[k], states[k], changes)
                    estimates.append(Estimate(state, value))
            except SolveError:
                estimates += [UNKNOWN] * (group[-1] + 1 - len(estimates))
        return _separated(estimates, values, scales, groups, credible)

    def _corrections(
        self, values: Array, states: Array, group: Array, rate: float
    ) -> Iterator[tuple[int, Array, Array]]:
        """For each mode of a group, its index and (e, δλ) for its residual and for each probe."""
        pencil, middle = self._system.pencil, complex(values[group].mean())
        solve = Bordered(pencil, middle if middle.imag else middle.real, states[group], rate)
        for k in group:
            residual = pencil.operator(states[k]) + values[k] * pencil.weigh(states[k])
            yield k, *solve(np.concatenate([residual[None], self._roundings(values[k], states[k])]))

    def _roundings(self, value: complex, state: Array, source: float = 0.0) -> Array:
        """Random residuals, each entry as large as the rounding in the terms that make it up.

        A source, of the given L² norm, comes from a quadrature as a dense matrix does.
        """
        sizes = [_magnitude(term, state) for term in self._terms]
        sizes += [abs(value) * _magnitude(term, state) for term in self._inertia]
        return np.asarray(EPS * (sum(sizes) + source) * noise((_PROBES, *state.shape)))

    def _state_error(self, value: complex, state: Array, changes: Array) -> Error:
        peak, *sizes = heights(self._system.space, state, *changes)
        error = _error(np.array(sizes) / (peak or 1.0))
        beyond = _beyond(self._system, self._grid, value, state) if self._grid else 0.0
        return error._replace(truncation=error.truncation + beyond)

    @cached_property
    def _grid(self) -> Grid | None:
        """A grid that resolves the coefficients, if any is no polynomial."""
        model, space = self._system.model, self._system.space
        rows = (*model.linear, *(model.inertia or ()))
        functions = [node for row in rows for term in row for node in _functions(term)]
        if not functions or not all(frame.family.pointwise for frame in space):
            return None
        return Grid(space, model.coordinates, [frame.size for frame in space], functions)


def _error(sizes: Array) -> Error:
    """From the sizes of the correction for the residual, and then of those for the probes."""
    if not np.isfinite(sizes).all():
        return Error(inf)
    return Error(_SAFETY * float(sizes[0]), _ROUNDINGS * length(sizes[1:]) / _PROBES**0.5)


def _magnitude(term: Operator, state: Array) -> Array:
    """What the rounding in each entry of a term times a state is relative to.

    For a band that is |A||v|. A dense matrix comes from a quadrature, which spreads the rounding
    of the whole product over every entry.
    """
    if not term.banded:
        return np.full(state.shape, length(term(state)))

    def modulus(factor: Matrix | None) -> Matrix | None:
        return Band(np.abs(factor.data)) if isinstance(factor, Band) else factor

    pieces = [piece._replace(factors=tuple(map(modulus, piece.factors))) for piece in term.pieces]
    return Operator(term.shape, pieces)(np.abs(state))


def _separated(
    estimates: list[Estimate],
    values: Array,
    scales: Array,
    groups: Sequence[Array],
    credible: Callable[[], Array] | None,
) -> list[Estimate]:
    """The estimates, with an error of 1 in each state whose gap to a neighbour is in doubt.

    First-order theory holds only while two eigenvalues err by less than half their distance. A
    basis that cuts into one of two wells makes a gap of its own, and hides how the wells mix.
    """
    label = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    gaps = np.where(label[:, None] == label, inf, np.abs(values[:, None] - values))
    errors = np.array([estimate.value for estimate in estimates]).T * scales  # (causes, modes)
    overlaps = errors[:, :, None] + errors[:, None] > gaps / 2
    if credible and overlaps.any():  # the modes of a continuum have no rates to be sure of
        overlaps &= credible()
    return [
        estimate._replace(state=estimate.state.at_least(Error(float(cut), float(rounded))))
        for estimate, cut, rounded in zip(estimates, *overlaps.any(axis=2), strict=True)
    ]


def _beyond(system: System, grid: Grid, value: complex, state: Array) -> float:
    """The relative error from the part of the residual that even the larger space lacks.

    A fine lattice puts its product with the state there, without crossing the last functions. Such
    waves are shorter than any in the space, so the symbol at the shortest bounds their response.
    """
    model, space = system.model, system.space
    inertia = [[t._replace(scalar=t.scalar * value) for t in row] for row in model.inertia or ()]
    rows = [[*row, *(inertia[k] if inertia else ())] for k, row in enumerate(model.linear)]
    samples, shortest = grid.synthesise(state), np.array([_wave_number(f) for f in space])
    worst = 0.0
    for row in rows:
        lost = stiffness = 0.0
        for term in row:
            gain = abs(term.scalar)
            for op, operand in term.chain:
                if op in OPERATORS:
                    gain *= float(abs(OPERATORS[op].symbol(operand, shortest, model.coordinates)))
            coefficient = finite(multiply(*_functions(term)), grid.variables)
            product = coefficient * samples[model.unknowns.index(term.unknown)]
            lost += gain * _beyond_space(grid, product, shortest)
            stiffness += gain * np.abs(coefficient * samples).max()
        worst = max(worst, lost / (stiffness or 1.0))
    return worst


def _beyond_space(grid: Grid, samples: Array, shortest: Array) -> float:
    """The height of the part of a function that the space lacks.

    On the line a spike acts as if its area were spread over the shortest wave.
    """
    rest = np.abs(samples - grid.synthesise(grid.analyse(samples)))
    spread = shortest[0] * np.vdot(grid.weights, rest) if len(shortest) == 1 else inf
    return float(min(rest.max(), spread))


def _functions(term: Term) -> list[Node]:
    """The coefficients of a term that are no polynomials."""
    return [node for op, node in term.chain if op == "function" and isinstance(node, Node)]


def _wave_number(frame: Frame) -> float:
    """The root mean square wave number of the frame's most oscillatory function."""
    columns = frame.family.derivative(frame.size).data
    return float(np.linalg.norm(columns, axis=0).max()) / frame.scale
