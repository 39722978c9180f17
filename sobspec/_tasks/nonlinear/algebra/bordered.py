"""Solving a real linear map that is bordered by a few columns and rows.

    J x + Cᵀ q = r,     R x + S q = d.

Vectors are rows of arrays. The last columns only `unfold` a singular J: the equations have a
solution without them, so their q measures what is left over.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from sobspec._arrays import Array, Function, chunks, length
from sobspec._galerkin.solvers import SolveError

_RESTART, _CYCLES = 150, 3  # of GMRES: a vortex lattice, with its soft modes, takes some hundreds
# A column is in the range of a matrix if the sine between them is below 1 over this. In a crude
# space that of a front into an unstable state is 1/40, and that of a soliton is about 1.
_IN_RANGE = 20.0
_OF_USE = 0.3  # a residual that has fallen to this share still gives Newton's method a direction


class Border(NamedTuple):
    columns: Array  # C, of shape (k, n)
    rows: Array  # R, likewise
    corner: Array  # S, of shape (k, k)
    unfolding: int  # how many of the columns unfold


class Bordered(ABC):
    """`exact` says whether the last solve has met the accuracy that was asked of it."""

    exact = True
    unfolding: Array  # the columns that do so

    @abstractmethod
    def solve(self, right: Array, defects: Array, accuracy: float) -> tuple[Array, Array]:
        """x and q."""

    @abstractmethod
    def roughly(self, right: Array, defects: Array) -> float:
        """A cheap norm of the right-hand side in the units of x, blind to what unfolding takes."""


def matrix_of(action: Function, size: int) -> Array:
    """The dense matrix of a map of row vectors."""
    identity = np.eye(size)
    return np.concatenate([action(identity[part]) for part in chunks(size, 4 * size)]).T


class Factors:
    """LU factors, with the rows equilibrated for unknowns of given scales. Call it to solve."""

    def __init__(self, matrix: Array, scales: Array) -> None:
        matrix, self._scales = matrix * scales, scales
        self._heights = np.abs(matrix).max(axis=1)
        if not (np.isfinite(self._heights).all() and self._heights.all()):
            raise SolveError("the Jacobian is singular, or not finite")
        *self._factors, info = lapack.dgetrf(matrix / self._heights[:, None], overwrite_a=1)
        if info:
            raise SolveError("the Jacobian is singular")

    def __call__(self, right: Array) -> Array:
        return np.asarray(
            lapack.dgetrs(*self._factors, (right / self._heights).T)[0].T * self._scales
        )

    def last_rows(self, count: int) -> Array:
        """Those of the inverse."""
        size = len(self._scales)
        solved = lapack.dgetrs(*self._factors, np.eye(size, count, count - size), trans=1)[0]
        return np.asarray(solved.T / self._heights * self._scales[size - count :, None])


class Direct(Bordered):
    """By the factors of the whole matrix. `scales` are the sizes that x and q may be expected in.

    A column that is meant to unfold J may lie in its range. So it does for a front into an unstable
    state, which exists at every speed. The direction that the range lacks then takes its place.
    """

    def __init__(self, action: Function, border: Border, scales: Array) -> None:
        self._size = size = border.rows.shape[1]
        self._kept = len(scales) - border.unfolding
        blocks = [[matrix_of(action, size), border.columns.T], [border.rows, border.corner]]
        matrix = np.block(blocks)
        self._solve, self.unfolding = Factors(matrix, scales), matrix[:size, self._kept :].T
        if border.unfolding:
            lacking = self._solve.last_rows(border.unfolding)[:, :size]
            lengths = np.array([length(column) for column in self.unfolding])[:, None]
            if length(lacking * lengths) > _IN_RANGE:
                self.unfolding = np.linalg.svd(lacking * lengths, full_matrices=False)[2] * lengths
                matrix[:size, self._kept :] = self.unfolding.T
                self._solve = Factors(matrix, scales)

    def solve(self, right: Array, defects: Array, accuracy: float) -> tuple[Array, Array]:
        solved = self._solve(np.concatenate([right, defects]))
        return solved[: self._size], solved[self._size :]

    def roughly(self, right: Array, defects: Array) -> float:
        return length(self._solve(np.concatenate([right, defects]))[: self._kept])


class Krylov(Bordered):
    """By GMRES, with `inverse` as the preconditioner of J from the left."""

    def __init__(self, action: Function, border: Border, inverse: Function) -> None:
        self._action, self._inverse, self._border = action, inverse, border
        columns = inverse(border.columns) if len(border.columns) else border.columns
        self._lengths = np.array([length(column) or 1.0 for column in columns])
        self._columns = columns / self._lengths[:, None]
        self._rows = np.concatenate([border.rows, border.corner / self._lengths], axis=1)
        self._heights = np.array([length(row) or 1.0 for row in self._rows])
        self._unfolding = self._columns[len(columns) - border.unfolding :]
        self.unfolding = border.columns[len(columns) - border.unfolding :]
        self._shares = np.linalg.pinv(self._unfolding)

    def _preconditioned(self, right: Array, defects: Array) -> tuple[Array, Array]:
        """The right-hand side less its part along the columns that unfold, and that part."""
        right = self._inverse(right)
        taken = right @ self._shares
        return np.concatenate([right - taken @ self._unfolding, defects / self._heights]), taken

    def roughly(self, right: Array, defects: Array) -> float:
        return length(self._preconditioned(right, defects)[0])

    def solve(self, right: Array, defects: Array, accuracy: float) -> tuple[Array, Array]:
        from scipy.sparse.linalg import LinearOperator, gmres

        size = len(right)

        def product(vector: Array) -> Array:
            image = self._inverse(self._action(vector[:size])) + vector[size:] @ self._columns
            return np.concatenate([image, self._rows @ vector / self._heights])

        whole, taken = self._preconditioned(right, defects)
        if not np.isfinite(unit := length(whole) or 1.0):
            raise SolveError("the residual is not finite")
        system: Any = LinearOperator((len(whole),) * 2, product, dtype=float)
        solved, failed = gmres(
            system, whole / unit, rtol=accuracy, restart=_RESTART, maxiter=_CYCLES
        )
        self.exact = not failed
        if failed and not length(product(solved) - whole / unit) < _OF_USE:
            raise SolveError("the Jacobian is singular, or too ill-conditioned for GMRES")
        solved = solved * unit
        solved[len(solved) - len(taken) :] += taken
        return solved[:size], solved[size:] / self._lengths
