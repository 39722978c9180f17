"""Solving with a matrix that is singular along known vectors, by bordering it with them."""

from typing import Any

import numpy as np

from sobspec._arrays import EPS, Array, Function, length
from sobspec._galerkin.solvers import Pencil, SolveError
from sobspec._galerkin.spectra import MeanField, factorised, is_affordable

# The matrix is shifted by this, relative to its terms, so that its factors are not exactly
# singular. A larger shift would hide gaps in the spectrum that rounding does not.
_SHIFT = 16 * EPS
# One digit of the solution would do, but an eigenvector across a small gap has a small residual.
_KRYLOV_TOLERANCE = 1e-6
_KRYLOV_LENGTH, _KRYLOV_RESTARTS = 40, 12
_GAP = 0.1  # of the terms: a mean field's rate within this of the value says little


class Bordered:
    """Solves K e + G X c = r with Xᴴ e = 0, where K = −A − λG and X holds the modes at λ.

    With Y the left eigenvectors at λ, c = (Yᴴ G X)⁻¹ Yᴴ r, and e is the reduced resolvent times r.
    So c carries the condition number of λ, and e the gap to the rest of the spectrum (Stewart and
    Sun, Matrix Perturbation Theory, chapter V). Without modes it is the plain solve K e = r.

    The pencil is (G, A). `modes` has the shape (m, unknowns, n₁, ..., n_d), and `rate` is the size
    of the terms of A, which keeps the system free of units. An iteration is preconditioned for
    states `like` the given ones, by default the modes, and stops at the relative `tolerance`.
    """

    def __init__(
        self,
        pencil: Pencil,
        value: complex,
        modes: Array,
        rate: float,
        like: Array | None = None,
        tolerance: float = _KRYLOV_TOLERANCE,
    ) -> None:
        self._pencil, self._value, self._rate, self._tolerance = pencil, value, rate, tolerance
        self._shape, size = pencil.operator.shape, pencil.operator.size
        self.is_direct = pencil.is_direct
        self._inverse: Function
        if self.is_direct:
            self._factorise()
        else:
            mean_field = MeanField(pencil, modes if like is None else like)
            self._inverse = lambda rows: mean_field(rows, np.array([value]), _GAP * rate)
        self._modes = modes.reshape(len(modes), size)
        self._weighed = self._images = self._modes
        if len(modes):
            self._weighed = pencil.weigh(modes).reshape(len(modes), size)
            self._images = self._inverse(self._weighed)

    def __call__(self, right: Array) -> tuple[Array, Array]:
        """e and c, for right-hand sides of shape (batch, unknowns, n₁, ..., n_d)."""
        dtype = np.result_type(right, self._weighed, self._pencil.operator.dtype, self._value)
        flat = right.reshape(len(right), -1).astype(dtype)
        size = flat.shape[1]
        if not self.is_direct:
            try:
                solved = np.stack([self._iterate(row) for row in flat])
            except SolveError:
                if not is_affordable(self._pencil):
                    raise
                self._factorise()
                self._images = self._inverse(self._weighed) if len(self._modes) else self._modes
        if self.is_direct:
            solved = self._eliminate(flat)
        return solved[:, :size].reshape(right.shape), solved[:, size:] * self._rate

    def _factorise(self) -> None:
        shift = self._value - _SHIFT * max(abs(self._value), self._rate)
        solve, self.is_direct = factorised(self._pencil, shift), True
        self._inverse = lambda rows: solve(rows.reshape(-1, *self._shape)).reshape(rows.shape)

    def _eliminate(self, vectors: Array) -> Array:
        """Rows (e, c/rate) by block elimination: a preconditioner, if the factors are one."""
        solved, adjoint = self._inverse(vectors), self._modes.conj()
        try:
            weights = np.linalg.solve(adjoint @ self._images.T, adjoint @ solved.T).T
        except np.linalg.LinAlgError as error:
            raise SolveError("the modes of one eigenvalue are not independent") from error
        return np.concatenate([solved - weights @ self._images, weights / self._rate], axis=1)

    def _iterate(self, right: Array) -> Array:
        """Flexible GMRES, as a preconditioner that is far from normal is linear to few digits."""
        from scipy.sparse.linalg import LinearOperator, gcrotmk

        pencil, size, border = self._pencil, len(right), np.zeros(len(self._modes))

        def apply(row: Array) -> Array:
            state = row[:size].reshape(self._shape)
            image = -(pencil.operator(state) + self._value * pencil.weigh(state)).ravel()
            return np.append(image + self._rate * row[size:] @ self._weighed, border)

        def precondition(row: Array) -> Array:  # which meets the border's equations exactly
            return self._eliminate(row[None, :size]).ravel()

        shape, unit = (size + len(border),) * 2, length(right) or 1.0
        system: Any = LinearOperator(shape, apply, dtype=right.dtype)
        inverse: Any = LinearOperator(shape, precondition, dtype=right.dtype)
        row, failed = gcrotmk(
            system,
            np.append(right / unit, border),
            M=inverse,
            rtol=self._tolerance,
            atol=0.0,
            m=_KRYLOV_LENGTH,
            maxiter=_KRYLOV_RESTARTS,
        )
        if failed:
            raise SolveError("GMRES did not converge")
        return np.asarray(row * unit)
