"""Two ends of Davidson's method: modes that are accurate, or eigenvalues that stand still."""

from collections.abc import Callable
from math import inf

import numpy as np

from sobspec._arrays import EPS, Array, Function
from sobspec._galerkin.spectra.subspace import Eigenproblem, Pairs, Subspace, lengths
from sobspec._galerkin.spectra.wanted import Wanted, remoteness

# Further modes are followed until their residual is below this part of their distance from the last
# one wanted. Their Ritz values then stand for no eigenvalue ahead of it.
_GUARDS, _CLEAR = 2, 0.5
# The size of the subspace, in blocks and at least. Interior modes need a long memory.
_MEMORY, _INTERIOR_MEMORY = (4, 16), (8, 80)
# Of the equation's terms: a residual below the first is rounding, and so is one that stalls below
# the second.
_ROUNDING, _STALLED = 32 * EPS, 1e4 * EPS
_PATIENCE, _STEPS = 40, 600  # steps in which the errors have to halve, and steps in all
_CLOSE = 1e-4  # of the terms: across such a gap, the rounding of a whole subspace mixes two modes

_STEADY, _STEPS_FOR_VALUES = 2, 120  # steps for which a value has to stand still, and steps in all
# The modes of a continuum converge slowly and are of no use. After so many steps, those that still
# look like such are not waited for.
_WAITING = 12
_MEMORY_FOR_VALUES = 16  # blocks: a complex pair and its partners add four vectors a step


class AccurateModes:
    """Each wanted mode within its aim. A few rough pairs follow them.

    `precondition(rows, shifts)` gives roughly (K − shift G)⁻¹ times each row. Without `near` the
    smallest real parts are sought, which is safe only for a `hermitian` problem.
    """

    def __init__(
        self, wanted: Wanted, precondition: Callable[[Array, Array], Array], hermitian: bool
    ) -> None:
        self._wanted, self._precondition = wanted, precondition
        self._memory = _MEMORY if wanted.near is None and hermitian else _INTERIOR_MEMORY
        self._needed, self._behind = 0, np.empty(0)
        self._steps, self._best, self._since = 0, inf, 0
        self.is_met = False

    def ranked(self, subspace: Subspace, values: Array, mixtures: Array) -> tuple[Array, int]:
        """A Ritz value inside the spectrum may be the mean of distant ones, so residuals count."""
        number, near, spare, reach, rate, *_ = self._wanted
        order = np.argsort(values.real if near is None else subspace.distances(mixtures, near))
        far = remoteness(values[order], near)
        behind = far - far[:number].max()
        self._needed = int(np.cumprod(behind[: 2 * number + spare] <= reach).sum())
        self._behind = np.abs(behind[self._needed :][:_GUARDS]) + EPS * rate
        return order, self._needed + len(self._behind)

    def room(self, block: int) -> int:
        return max(self._memory[0] * block, self._memory[1])

    def corrections(self, pairs: Pairs, has_grown: bool) -> tuple[Array, Array]:
        (values, vectors, residuals, spreads), wanted, needed = pairs, self._wanted, self._needed
        relative, corrections = spreads / (np.abs(values) + wanted.rate), residuals[:0]
        excess = relative / _ROUNDING
        excess[needed:] = np.fmin(excess[needed:], spreads[needed:] / (_CLEAR * self._behind))
        if (corrected := ~(excess <= 1)).any():
            corrections = self._precondition(residuals[corrected], values[corrected])
            if wanted.aims:
                errors = lengths(corrections) / wanted.aims(vectors[corrected])
                excess[corrected] = np.fmin(excess[corrected], errors)
        is_done = (excess <= 1) | (relative <= _STALLED)
        self.is_met = needed >= wanted.number and bool(is_done[:needed].all())
        pending = ~(excess <= 1) & (has_grown and self._makes_headway(excess))
        return pending, corrections[pending[corrected]]

    def _makes_headway(self, excess: Array) -> bool:
        error = np.log(np.maximum(excess, 1)).sum()
        self._steps, self._since = self._steps + 1, self._since + 1
        if error < self._best - np.log(2):
            self._best, self._since = error, 0
        return self._since <= _PATIENCE and self._steps < _STEPS


def untangled(problem: Eigenproblem, pairs: Pairs, rate: float) -> Pairs:
    """Close Hermitian pairs from their own span, where less rounding mixes them."""
    gaps = np.diff(np.sort(pairs.values.real))
    if not (problem.hermitian and ((gaps > _STALLED * rate) & (gaps < _CLOSE * rate)).any()):
        return pairs
    subspace, rank = Subspace(problem, pairs.vectors), np.argsort(np.argsort(pairs.values))
    return subspace.pairs(*(part[rank] for part in subspace.ritz()))


class SteadyValues:
    """The first `count` eigenvalues of a real matrix in some `order`, each to its `accuracy`.

    `inverse` is a real preconditioner. `is_mode` tells which vectors look like eigenfunctions, and
    `converged` which values have come to rest.
    """

    def __init__(
        self, count: int, order: Function, accuracy: Function, inverse: Function, is_mode: Function
    ) -> None:
        self._count, self._order, self._accuracy = count, order, accuracy
        self._inverse, self._is_mode = inverse, is_mode
        self._history: list[Array] = []
        self.converged = np.zeros(0, bool)

    def ranked(self, subspace: Subspace, values: Array, mixtures: Array) -> tuple[Array, int]:
        return self._order(values), self._count

    def room(self, block: int) -> int:
        return _MEMORY_FOR_VALUES * block

    def corrections(self, pairs: Pairs, has_grown: bool) -> tuple[Array, Array]:
        (values, vectors, residuals, spreads), steps = pairs, len(self._history)
        allowed = self._accuracy(values)
        moves = [np.abs(values[:, None] - old).min(axis=1) for old in self._history[-_STEADY:]]
        self._history.append(values)
        is_still = np.all([move <= allowed for move in moves], axis=0) & (steps >= _STEADY)
        # The values of a defective cluster never stand still, but their residuals vanish.
        self.converged = is_still | (spreads <= allowed) | (not has_grown)
        is_twin = (values.imag < 0) & np.isin(values.conj(), values)  # of one real subspace
        is_waited_for = (self._is_mode(vectors) | (steps < _WAITING)) & (steps < _STEPS_FOR_VALUES)
        pending = ~self.converged & is_waited_for & ~is_twin
        parts = np.concatenate([residuals[pending].real, residuals[pending].imag])
        return pending, self._inverse(parts[parts.any(axis=1)]) if parts.any() else parts[:0]
