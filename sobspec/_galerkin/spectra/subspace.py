"""The search space of an iteration for eigenpairs, and its Ritz pairs. Vectors are rows."""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eig, eigh, orth

from sobspec._arrays import EPS, Array, Function
from sobspec._galerkin.solvers import SolveError

_DEPENDENT = 1e-14  # an eigenvalue of the Gram matrix of unit vectors that is lost in rounding
_AHEAD = 4  # times the rows that are needed: memory costs nothing until it is written to
_INDEPENDENT = 0.1  # if all are above this, one pass leaves them orthonormal to a few roundings


class Eigenproblem(NamedTuple):
    """K v = E G v, with maps that act on the rows of an array.

    A `gram` of None is the identity. The problem is `hermitian` if K is, and G is positive
    definite. It is taken modulo the orthonormal rows of `null`, if any.

    Subspaces are kept closed under a `partner`. For a Hamiltonian problem that is multiplication by
    i, without which its Ritz values would show a growth that the subspace has made up.
    """

    matrix: Function
    gram: Function | None = None
    hermitian: bool = False
    null: Array | None = None
    partner: Function | None = None


class Pairs(NamedTuple):
    """Ritz values θ and unit vectors x, the residuals (K − θG)x, and their lengths over ‖Gx‖."""

    values: Array
    vectors: Array
    residuals: Array
    spreads: Array


class Subspace:
    """Orthonormal rows V, with their images KV and GV and the projections VᴴKV and VᴴGV."""

    def __init__(self, problem: Eigenproblem, start: Array) -> None:
        self._problem, self.size = problem, 0
        self._maps = [f for f in (problem.matrix, problem.gram) if f]
        self._null = start[:0] if problem.null is None else problem.null
        self._rows = np.empty((1 + len(self._maps), 0, start.shape[1]), start.dtype)
        self._projected = np.empty((len(self._maps), 0, 0), start.dtype)
        self.extend(np.concatenate([start, self._null]) if len(self._null) else start)

    @property
    def vectors(self) -> Array:
        return np.asarray(self._rows[0, : self.size])

    def extend(self, rows: Array) -> bool:
        """Add what is new in the rows and their partners, and tell whether anything was."""
        rows, partner = in_field(rows, self._rows.dtype), self._problem.partner
        rows = np.concatenate([rows, partner(rows)]) if partner and len(rows) else rows
        rows = _orthonormal(rows, self._null, self.vectors)
        old, size = self.size, self.size + len(rows)
        if size == old:
            return False
        if size > self._rows.shape[1]:
            grown = np.empty((len(self._rows), _AHEAD * size, rows.shape[1]), rows.dtype)
            grown[:, :old] = self._rows[:, :old]
            self._rows = grown
        self._rows[0, old:size], self.size = rows, size
        projected = np.empty((len(self._maps), size, size), rows.dtype)
        projected[:, :old, :old] = self._projected
        for f, images, small in zip(self._maps, self._rows[1:], projected, strict=True):
            images[old:size] = _outside(f(rows), self._null)
            small[:, old:] = _inner(images[old:size], self.vectors).T
            if self._problem.hermitian:
                small[old:, :old] = small[:old, old:].conj().T
            else:
                small[old:, :old] = rows.conj() @ images[:old].T
        self._projected = projected
        return True

    def shrink(self, mixtures: Array) -> None:
        """Keep only the span of some combinations of the rows, and their partners."""
        mixtures = orth(in_field(mixtures, self._rows.dtype).T).T
        for rows in self._rows:
            rows[: len(mixtures)] = mixtures @ rows[: self.size]
        self._projected, self.size = mixtures.conj() @ self._projected @ mixtures.T, len(mixtures)
        if self._problem.partner:
            self.extend(np.concatenate([self.vectors, self._null]))

    def mixtures_of(self, rows: Array) -> Array:
        """The combinations that are nearest to the rows."""
        return _inner(rows, self.vectors)

    def ritz(self) -> tuple[Array, Array]:
        """The Ritz values, and their unit combinations of the rows."""
        if not np.isfinite(self._projected).all():
            raise SolveError("the matrix is not finite")
        solve = eigh if self._problem.hermitian else eig
        values, columns = solve(*self._projected, check_finite=False)
        return values, (columns / np.linalg.norm(columns, axis=0)).T

    def distances(self, mixtures: Array, near: complex) -> Array:
        """The square of ‖(K − near G)x‖/‖Gx‖ for each combination x."""
        weighed = self._rows[2 if len(self._maps) > 1 else 0, : self.size]
        squares = _squared_lengths(mixtures, self._rows[1, : self.size] - near * weighed)
        return squares / _squared_lengths(mixtures, weighed) if len(self._maps) > 1 else squares

    def pairs(self, values: Array, mixtures: Array) -> Pairs:
        values = values if values.imag.any() else values.real
        vectors, images, *rest = (_mixed(mixtures, rows[: self.size]) for rows in self._rows)
        residuals = images - values[:, None] * (rest[0] if rest else vectors)
        spreads = lengths(residuals) / (lengths(rest[0]) if rest else 1.0)
        return Pairs(values, vectors, residuals, spreads)


def _inner(rows: Array, basis: Array) -> Array:
    """The inner product of each row with each of the basis, which is not copied."""
    return np.asarray((rows.conj() @ basis.T).conj())


def lengths(rows: Array) -> Array:
    return np.asarray(np.sqrt(np.vecdot(rows, rows).real))


def _squared_lengths(mixtures: Array, rows: Array) -> Array:
    """Of combinations of the rows."""
    return np.asarray(np.vecdot(mixtures, mixtures @ _inner(rows, rows)).real)


def _mixed(mixtures: Array, rows: Array) -> Array:
    if rows.dtype.kind == "c" or not mixtures.imag.any():
        return np.asarray((mixtures if rows.dtype.kind == "c" else mixtures.real) @ rows)
    return np.asarray(mixtures.real @ rows + 1j * (mixtures.imag @ rows))


def in_field(rows: Array, dtype: np.dtype[Any]) -> Array:
    """The rows, or for a real subspace their real and imaginary parts."""
    if dtype.kind == "c" or rows.dtype.kind != "c":
        return rows.astype(dtype, copy=False)
    parts = np.concatenate([rows.real, rows.imag])
    return np.asarray(parts[lengths(parts) > EPS**0.5 * np.tile(lengths(rows), 2)])


def _outside(rows: Array, basis: Array) -> Array:
    """The rows less their parts along an orthonormal basis."""
    return rows - _inner(rows, basis) @ basis if len(basis) else rows


def _orthonormal(rows: Array, *bases: Array) -> Array:
    """An orthonormal basis of what the rows add to orthonormal ones, by SVQB once or twice."""
    sizes = lengths(rows)
    rows = rows[sizes > 0] / sizes[sizes > 0, None]
    for _ in range(2 if len(rows) else 0):
        rows = reduce(_outside, bases, rows)
        weights, mixing = np.linalg.eigh(_inner(rows, rows))
        kept = weights > _DEPENDENT * weights.max(initial=1.0)
        rows = (mixing[:, kept] / np.sqrt(weights[kept])).conj().T @ rows
        if weights.min(initial=1.0) > _INDEPENDENT:
            break
    return rows
