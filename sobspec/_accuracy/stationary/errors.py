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

from collections.abc import Callable, Sequence
from contextlib import suppress
from math import inf, prod
from typing import NamedTuple

import numpy as np

from sobspec._accuracy.stationary.beyond import Beyond
from sobspec._accuracy.stationary.bordered import Bordered
from sobspec._accuracy.stationary.comparison import differences
from sobspec._arrays import EPS, Array, length
from sobspec._bases.frame import Space
from sobspec._bases.matrices.band import Band, Matrix, dense
from sobspec._equations.model import Rows
from sobspec._galerkin.certificate import noise
from sobspec._galerkin.operator import Operator
from sobspec._galerkin.solvers import SolveError
from sobspec._galerkin.spectra import Wanted
from sobspec._galerkin.system import System

# The larger space has an error of its own. If errors fall like 1/n, a space that is larger by a
# third shows a quarter of the error.
_SAFETY = 4.0
# Random residuals, and the multiple of their root mean square that counts. The mean square of
# eight is below a tenth of its expectation once in a thousand, and an entry of a matrix is the
# result of a few roundings.
_PROBES, _ROUNDINGS = 8, 6.0
# Where each solve is an iteration, one probe is enough if this multiple of it is still far within
# the tolerance. It is less than its expectation by that factor once in ten times.
_ONE_PROBE, _FAR_WITHIN = 8.0, 1e-2
# An eigenvalue that is nearly zero is judged against this part of the size of the equation's terms.
_SMALLEST_VALUE = 1e-2
# Of the tolerance: the bound ε‖A‖/gap on what a dense solver may leave. It leaves a tenth of that.
POLISHED = 0.2
_PHASES = 3.0  # times √n roundings of the terms: twice what a basis of n functions was seen to lose
_SMALL = 96  # on the line, a series up to this size is sampled at twice its own nodes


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

    def plus(self, truncation: float) -> "Error":
        return Error(self.truncation + float(truncation), self.rounding)

    def at_least(self, other: "Error") -> "Error":
        return Error(max(self.truncation, other.truncation), max(self.rounding, other.rounding))


class Estimate(NamedTuple):
    """The errors of a state in the max norm, and of its eigenvalue if it has one."""

    state: Error
    value: Error = Error()

    @property
    def total(self) -> float:
        return max(self.state.total, self.value.total)


UNKNOWN = Estimate(Error(inf), Error(inf))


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


def peaks(space: Space, states: Array) -> Array:
    """The largest modulus of each of a stack of series, at the families' own points."""
    values = states
    for axis, frame in enumerate(space, -len(space)):
        q = frame.size * (1 + (len(space) == 1 and frame.size <= _SMALL))
        values = frame.family.extremes(values.swapaxes(axis, -1), q).swapaxes(axis, -1)
    largest = np.abs(values).max(axis=tuple(range(1, values.ndim)))
    return np.asarray(largest / prod(frame.scale for frame in space) ** 0.5)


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

    def __init__(self, system: System, tolerance: float) -> None:
        self._system, self._tolerance, model = system, tolerance, system.model
        self._terms = term_operators(system, model.linear)
        self._inertia = term_operators(system, model.inertia or model.identity)
        self._beyond = Beyond(system)

    def of_response(self, state: Array) -> Estimate:
        """The error of a solution of L u + f = 0."""
        system, rate = self._system, term_size(self._terms, state)
        state = state.real if system.dtype is float else state + 0j
        residual, source = system.force(np.stack([state, 0 * state]), 0.0)
        source = system.rest(0 * state, 0.0) if system.confinement else source  # without A ℓ
        # A source comes from a quadrature, as a dense matrix does.
        unlifted = system.unlifted(state, 0.0)[None]
        roundings = self._roundings(np.zeros(1), unlifted)[0] + EPS * length(source)
        try:
            solve = Bordered(system.pencil, 0.0, state[None][:0], rate, state[None])
            error, _ = self._solved(solve, state, residual, roundings, 1.0)
        except SolveError:
            return UNKNOWN
        beyond, _ = self._beyond(np.zeros(1), state[None], 0.0)
        return Estimate(error.plus(beyond[0]))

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
        pencil, rate = self._system.pencil, term_size(self._terms, states[0])
        scales, roundings = value_scales(values, rate), self._roundings(values, states)
        beyond, _ = self._beyond(values, states, _FAR_WITHIN * self._tolerance)
        residuals = pencil.operator(states) + (values * pencil.weigh(states).T).T
        estimates = [UNKNOWN] * len(values)
        for group in groups:
            middle = complex(values[group].mean())
            with suppress(SolveError):
                solve = Bordered(
                    pencil, middle if middle.imag else middle.real, states[group], rate
                )
                for k in group:
                    known = states[k], residuals[k], roundings[k], scales[k]
                    state, value = self._solved(solve, *known, None if k else size)
                    estimates[k] = _of_mode(state.plus(beyond[k]), value.plus(beyond[k]))
        return _separated(estimates, values, scales, groups, credible)

    def of_ritz_pairs(
        self,
        values: Array,
        states: Array,
        groups: Sequence[Array],
        wanted: Wanted,
        credible: Callable[[], Array] | None = None,
    ) -> list[Estimate]:
        """The same for a Hermitian operator's modes, of which none has been passed over."""
        system, rate = self._system, term_size(self._terms, states[0])
        scales, least = value_scales(values, rate), _FAR_WITHIN * self._tolerance
        roundings = self._roundings(values, states)
        try:
            found = differences(
                system,
                values,
                states,
                groups,
                self._tolerance * scales,
                roundings,
                wanted,
                least,
                POLISHED * self._tolerance,
            )
        except SolveError:
            return [UNKNOWN] * len(values)
        beyond, energies = self._beyond(values, states, _FAR_WITHIN * self._tolerance)
        state = _SAFETY * peaks(system.space, found.states) / peaks(system.space, states) + beyond
        state += least * (not system.pencil.is_line)  # what an iteration may have left
        value = (_SAFETY * found.values + energies) / scales
        # The phases of a quadrature err alike at neighbouring points, and in both spaces.
        points = 0 if system.pencil.operator.banded else max(f.size for f in system.space)
        value_rounding = _ROUNDINGS * found.value_rounding + _PHASES * EPS * points**0.5 * rate
        errors = (
            state,
            _ROUNDINGS * found.state_rounding,
            value,
            value_rounding / scales,
        )
        rows = np.nan_to_num(np.transpose(errors), nan=inf, posinf=inf).tolist()
        estimates = [_of_mode(Error(*row[:2]), Error(*row[2:])) for row in rows]
        return _separated(estimates, values, scales, groups, credible)

    def _solved(
        self,
        solve: Bordered,
        state: Array,
        residual: Array,
        roundings: Array,
        scale: float,
        size: Callable[[Array], complex] | None = None,
    ) -> tuple[Error, Error]:
        """The errors of a state and of its eigenvalue, from its residual and from random ones."""

        def responses(right: Array) -> Array:
            changes, shifts = solve(right)
            if size:
                shares = np.array([size(change) for change in changes]) / size(state)
                changes = changes - np.multiply.outer(shares, state)
            peak, *heights = peaks(self._system.space, np.concatenate([state[None], changes]))
            return np.array(
                [np.divide(heights, peak or 1.0), np.linalg.norm(shifts, axis=1) / scale]
            )

        right = np.concatenate([residual[None], roundings * noise((_PROBES, *state.shape))])
        if solve.is_direct:
            sizes = responses(right)
        elif (
            _ROUNDINGS * _ONE_PROBE * (sizes := responses(right[:2]))[:, 1].max()
            < _FAR_WITHIN * self._tolerance
        ):
            sizes = sizes * [1, _ONE_PROBE]
        else:
            sizes = np.concatenate([sizes, responses(right[2:])], axis=1)
        return _error(sizes[0]), _error(sizes[1])

    def _roundings(self, values: Array, states: Array) -> Array:
        """For each entry of each residual, the rounding in the terms that make it up."""
        operator = self._system.pencil.operator
        if operator.reduced:  # which is applied in a basis where no terms cancel
            rates = operator.reduced.rounding(operator.flatten(states)) + np.abs(values)
            sizes = np.linalg.norm(operator.flatten(states), axis=1)
            return np.asarray((np.ones(states.shape).T * (EPS * rates * sizes)).T)
        inertia = sum(_magnitude(term, states) for term in self._inertia)
        weighed = (np.abs(values) * np.transpose(inertia)).T
        return np.asarray(EPS * (sum(_magnitude(term, states) for term in self._terms) + weighed))


def of_second_solve(space: Space, state: Array, better: Array, roundings: Array) -> Estimate:
    """The error of a state, from a larger space's and from that one's responses to rounding."""
    peak, *sizes = peaks(space, np.array([state, state - better, *roundings]))
    return Estimate(_error(np.divide(sizes, peak)))


def _of_mode(state: Error, value: Error) -> Estimate:
    """An eigenvalue errs by at least the square of what its mode does in a larger space.

    That is all that shows a mode of the continuum near its edge, whose rate hardly moves.
    """
    change = 0.0 if state.is_rounding(0.0) else state.truncation / _SAFETY
    return Estimate(state, value.at_least(Error(change * change)))


def _error(sizes: Array) -> Error:
    """From the sizes of the correction for the residual, and then of those for the probes."""
    if not np.isfinite(sizes).all():
        return Error(inf)
    return Error(
        _SAFETY * float(sizes[0]), _ROUNDINGS * length(sizes[1:]) / (len(sizes) - 1) ** 0.5
    )


def _magnitude(term: Operator, states: Array) -> Array:
    """What the rounding in each entry of a term times each state is relative to.

    For a band that is |A||v|. A dense matrix comes from a quadrature, which spreads the rounding
    of the whole product over every entry. On the line, the sums along its rows count too.
    """
    spread: Array | float = 0.0
    if not term.banded:
        spread = (np.ones(states.shape).T * [length(image) for image in term(states)]).T
        if len(term.shape) > 2:
            return np.asarray(spread)

    def modulus(factor: Matrix | None) -> Matrix | None:
        if factor is None:
            return None
        return Band(np.abs(factor.data)) if isinstance(factor, Band) else np.abs(dense(factor))

    pieces = [piece._replace(factors=tuple(map(modulus, piece.factors))) for piece in term.pieces]
    return np.asarray(np.maximum(spread, Operator(term.shape, pieces)(np.abs(states))))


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
