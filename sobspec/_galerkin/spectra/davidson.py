"""The block Davidson method: a few eigenpairs of a large operator, from products with it alone.

Each step takes the Ritz pairs (θ, x) of a subspace, and extends that by the preconditioned
residuals M⁻¹(K − θG)x of those that have not converged. A restart keeps the Ritz vectors of the
last two steps, which makes the method LOBPCG with a longer memory (Stathopoulos's GD+k).

SciPy's `lobpcg` does the same for the lowest modes of a Hermitian operator at one tolerance. Here
each mode has its own, a multiple eigenvalue is completed, and the operator may be any.
"""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np
from scipy.linalg import eig, eigh

from sobspec._arrays import EPS, Array, Function, squared
from sobspec._galerkin.solvers import SolveError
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
_DEPENDENT = 1e-14  # an eigenvalue of the Gram matrix of unit vectors that is lost in rounding
_INDEPENDENT = 0.1  # if all are above this, one pass leaves them orthonormal to a few roundings


class Eigenproblem(NamedTuple):
    """K v = E G v, with maps that act on the rows of an array.

    `precondition(rows, shifts)` gives roughly (K − shift G)⁻¹ times each row. A `gram` of None is
    the identity. The problem is `hermitian` if K is, and G is positive definite.
    """

    matrix: Function
    gram: Function | None
    precondition: Callable[[Array, Array], Array]
    hermitian: bool


class _Subspace:
    """Orthonormal rows V, with their images KV and GV and the projections VᴴKV and VᴴGV."""

    def __init__(self, problem: Eigenproblem, like: Array) -> None:
        self._maps = [f for f in (problem.matrix, problem.gram) if f]
        self._hermitian, self.size = problem.hermitian, 0
        self._rows = np.empty((1 + len(self._maps), 0, like.shape[1]), like.dtype)
        self._projected = np.empty((len(self._maps), 0, 0), like.dtype)

    @property
    def vectors(self) -> Array:
        return np.asarray(self._rows[0, : self.size])

    def extend(self, rows: Array) -> bool:
        """Add what is new in the rows, and tell whether anything was."""
        rows = _orthonormal(_in_field(rows, self._rows), self.vectors)
        old, size = self.size, self.size + len(rows)
        if size == old:
            return False
        if size > self._rows.shape[1]:
            grown = np.empty((len(self._rows), 2 * size, rows.shape[1]), rows.dtype)
            grown[:, :old] = self._rows[:, :old]
            self._rows = grown
        self._rows[0, old:size], self.size = rows, size
        projected = np.empty((len(self._maps), size, size), rows.dtype)
        projected[:, :old, :old] = self._projected
        for f, images, small in zip(self._maps, self._rows[1:], projected, strict=True):
            images[old:size] = f(rows)
            small[:, old:] = _inner(images[old:size], self.vectors).T
            adjoint = small[:old, old:].conj().T
            small[old:, :old] = adjoint if self._hermitian else rows.conj() @ images[:old].T
        self._projected = projected
        return True

    def shrink(self, mixtures: Array) -> None:
        """Keep only the span of some combinations of the rows."""
        mixtures = np.linalg.qr(_in_field(mixtures, self._rows).T)[0].T
        for rows in self._rows:
            rows[: len(mixtures)] = mixtures @ rows[: self.size]
        self._projected, self.size = mixtures.conj() @ self._projected @ mixtures.T, len(mixtures)

    def ritz(self, near: complex | None) -> tuple[Array, Array]:
        """The Ritz values, the most promising first, and their unit combinations of the rows.

        Near a target the measure is ‖(K − near G)x‖/‖Gx‖, since a Ritz value inside the spectrum
        may be the mean of distant eigenvalues.
        """
        if not np.isfinite(self._projected).all():
            raise SolveError("the matrix is not finite")
        values, columns = (eigh if self._hermitian else eig)(*self._projected, check_finite=False)
        mixtures = (columns / np.linalg.norm(columns, axis=0)).T
        key = values.real
        if near is not None:
            weighed = self._rows[2 if len(self._maps) > 1 else 0, : self.size]
            moved = self._rows[1, : self.size] - near * weighed
            key = _squared_lengths(mixtures, moved)
            key = key / _squared_lengths(mixtures, weighed) if len(self._maps) > 1 else key
        order = np.argsort(key)
        return values[order], mixtures[order]

    def pairs(self, values: Array, mixtures: Array) -> tuple[Array, Array, Array]:
        """The Ritz vectors x, their residuals, and the lengths of those over ‖Gx‖."""
        vectors, images, *rest = (_mixed(mixtures, rows[: self.size]) for rows in self._rows)
        residuals = images - values[:, None] * (rest[0] if rest else vectors)
        return vectors, residuals, _lengths(residuals) / (_lengths(rest[0]) if rest else 1.0)


def davidson(problem: Eigenproblem, start: Array, wanted: Wanted) -> tuple[Array, Array, bool]:
    """Eigenvalues, their unit vectors as rows, and whether those that are wanted have converged.

    The rows of `start` span the first subspace, and have to be complex if the problem is. A few
    rough pairs follow those wanted. Without `near` the smallest real parts are sought, which is
    safe only for a Hermitian problem.
    """
    near, subspace = wanted.near, _Subspace(problem, start)
    blocks, least = _MEMORY if near is None and problem.hermitian else _INTERIOR_MEMORY
    subspace.extend(start)
    before, best, since = np.empty((0, 0)), inf, 0
    for _ in range(_STEPS):
        values, mixtures = subspace.ritz(near)
        last = remoteness(values[: wanted.number], near).max()
        behind = remoteness(values, near) - last
        needed = int(np.cumprod(behind[: 2 * wanted.number + wanted.spare] <= wanted.reach).sum())
        block = min(needed + _GUARDS, len(values))
        values, behind = values[:block], np.abs(behind[:block]) + EPS * wanted.rate
        values = values if values.imag.any() else values.real
        vectors, residuals, spreads = subspace.pairs(values, mixtures[:block])
        relative = spreads / (np.abs(values) + wanted.rate)
        excess = relative / _ROUNDING
        excess[needed:] = np.fmin(excess[needed:], spreads[needed:] / (_CLEAR * behind[needed:]))
        if (corrected := ~(excess <= 1)).any():
            corrections = problem.precondition(residuals[corrected], values[corrected])
            if wanted.aims:
                errors = _lengths(corrections) / wanted.aims(vectors[corrected])
                excess[corrected] = np.fmin(excess[corrected], errors)
        if not (unsettled := ~(excess <= 1)).any() and block >= wanted.number:
            return *_untangled(problem, values, vectors, wanted.rate), True
        error = np.log(np.maximum(excess, 1)).sum()
        best, since = (error, 0) if error < best - np.log(2) else (best, since + 1)
        if since > _PATIENCE:
            break
        now = mixtures[:block][unsettled]
        if subspace.size + len(now) > max(blocks * block, least):
            earlier = np.pad(before, ((0, 0), (0, subspace.size - before.shape[1])))
            kept = max(blocks * block, least) * 3 // 8
            subspace.shrink(np.concatenate([mixtures[:kept], earlier]))
            now = _inner(vectors[unsettled], subspace.vectors)
        before = now
        if not (unsettled.any() and subspace.extend(corrections[unsettled[corrected]])):
            break
    return values, vectors, bool(((excess <= 1) | (relative <= _STALLED))[:needed].all())


def _untangled(
    problem: Eigenproblem, values: Array, vectors: Array, rate: float
) -> tuple[Array, Array]:
    """Close Hermitian pairs from their own span, where less rounding mixes them."""
    gaps = np.diff(np.sort(values.real))
    if not (problem.hermitian and ((gaps > _STALLED * rate) & (gaps < _CLOSE * rate)).any()):
        return values, vectors
    subspace = _Subspace(problem, vectors)
    subspace.extend(vectors)
    refined, mixtures = subspace.ritz(None)
    rank = np.argsort(np.argsort(values))
    return refined[rank], _mixed(mixtures[rank], subspace.vectors)


def _inner(rows: Array, basis: Array) -> Array:
    """The inner product of each row with each of the basis, which is not copied."""
    return np.asarray((rows.conj() @ basis.T).conj())


def _lengths(rows: Array) -> Array:
    return np.asarray(np.sqrt(np.vecdot(rows, rows).real))


def _squared_lengths(mixtures: Array, rows: Array) -> Array:
    """Of combinations of the rows."""
    return np.asarray(np.vecdot(mixtures, mixtures @ _inner(rows, rows)).real)


def _mixed(mixtures: Array, rows: Array) -> Array:
    if rows.dtype.kind == "c" or not mixtures.imag.any():
        return np.asarray((mixtures if rows.dtype.kind == "c" else mixtures.real) @ rows)
    return np.asarray(mixtures.real @ rows + 1j * (mixtures.imag @ rows))


def _in_field(rows: Array, like: Array) -> Array:
    """The rows, or for a real subspace their real and imaginary parts."""
    if like.dtype.kind == "c" or rows.dtype.kind != "c":
        return rows.astype(like.dtype, copy=False)
    parts = np.concatenate([rows.real, rows.imag])
    return np.asarray(parts[squared(parts).sum(axis=1) > EPS * np.tile(_lengths(rows), 2) ** 2])


def _orthonormal(rows: Array, basis: Array) -> Array:
    """An orthonormal basis of what the rows add to an orthonormal one, by SVQB once or twice."""
    sizes = _lengths(rows)
    rows = rows[sizes > 0] / sizes[sizes > 0, None]
    for _ in range(2 if len(rows) else 0):
        rows = rows - _inner(rows, basis) @ basis
        weights, mixing = np.linalg.eigh(_inner(rows, rows))
        kept = weights > _DEPENDENT * weights.max(initial=EPS**0.5)
        rows = (mixing[:, kept] / np.sqrt(weights[kept])).conj().T @ rows
        if weights.min(initial=1.0) > _INDEPENDENT:
            break
    return rows
