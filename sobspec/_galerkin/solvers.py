"""Solving (αG − βA) x = b for several β at once, in the cheapest way that the structure allows."""

from collections.abc import Callable
from functools import cached_property, reduce
from typing import Any

import numpy as np
from scipy.linalg import lapack

from sobspec._arrays import Array, Function, length
from sobspec._bases.matrices.band import Band, Matrix, dense
from sobspec._galerkin.operator import Operator, kronecker

_LARGEST_SPARSE = 40_000  # unknowns up to which the factors of a two-dimensional matrix stay small
_NARROW = 2e7  # the size times the square of the bandwidth, which a band's factors cost in flops

_NORMAL = 1e-15  # a Hermitian or skew part that is so much smaller than the other is rounding
# Eigenvectors solve a system if their condition costs at most a digit, and precondition it if
# that leaves half of the digits.
_EXACT_CONDITION, _USEFUL_CONDITION = 10, 1e8
_PIVOT = 0.1  # the diagonal is kept as pivot down to this share of its column, to spare fill
# GMRES aims just above rounding, and a residual that stalls a little higher is accepted.
_AIM, _ACCEPTED = 2e-14, 1e-12
_RESTART, _CYCLES = 100, 8  # vectors that are stored, and restarts before a step is given up


class SolveError(ArithmeticError):
    """A matrix is singular, or an iteration for it does not converge."""


def _by_parts(solve: Function, real: bool) -> Function:
    """A solver of a real matrix that takes complex right-hand sides too."""
    if not real:
        return solve
    return lambda b: solve(b.real) + 1j * solve(b.imag) if b.dtype.kind == "c" else solve(b)


def line_solver(gram: Matrix, matrix: Matrix, shifts: Array, alpha: float = 1.0) -> Function:
    """A solver for right-hand sides of shape (batch, len(shifts), n), factorised once."""
    real = "c" not in (gram.dtype.kind, matrix.dtype.kind, shifts.dtype.kind)
    if isinstance(gram, Band) and isinstance(matrix, Band):
        # The systems are stacked along the diagonal of one band, so that LAPACK is called once.
        width, n = max(gram.width, matrix.width), gram.size
        stack = np.zeros((len(shifts), n, 3 * width + 1), float if real else complex)
        np.multiply(shifts[:, None, None], -matrix.widened(width).T, out=stack[..., width:])
        stack[..., 2 * width - gram.width : 2 * width + gram.width + 1] += alpha * gram.data.T
        factor, solve = (lapack.dgbtrf, lapack.dgbtrs) if real else (lapack.zgbtrf, lapack.zgbtrs)
        lu, pivots, info = factor(stack.reshape(-1, 3 * width + 1).T, width, width, overwrite_ab=1)

        def solver(b: Array) -> Array:
            x: Array = solve(lu, width, width, b.reshape(len(b), -1).T, pivots)[0]
            return x.T.reshape(b.shape)

    else:
        factor, solve = (lapack.dgetrf, lapack.dgetrs) if real else (lapack.zgetrf, lapack.zgetrs)
        g, a = alpha * dense(gram), dense(matrix)
        factors = [factor(g - shift * a) for shift in shifts]
        info = any(f[2] for f in factors)

        def solver(b: Array) -> Array:
            return np.stack([solve(*f[:2], b[:, k].T)[0].T for k, f in enumerate(factors)], 1)

    if info:
        raise SolveError("a matrix is singular")
    return _by_parts(solver, real)


class _Diagonalised:
    """The part of an operator that is a sum of terms along one axis, in its eigenvectors."""

    def __init__(self, operator: Operator) -> None:
        parts, self.exact = operator.separated()
        self._unknowns = []
        for matrices in parts:
            values, vectors, inverses = zip(*map(self._decompose, matrices), strict=True)
            self._unknowns.append((reduce(np.add.outer, values), vectors, inverses))

    def _decompose(self, matrix: Array) -> tuple[Array, Array, Array]:
        even, odd = (matrix + matrix.conj().T) / 2, (matrix - matrix.conj().T) / 2j
        larger, smaller = sorted([even, odd], key=length, reverse=True)
        if length(smaller) > _NORMAL * length(larger):
            values, vectors = np.linalg.eig(matrix)
            condition = np.linalg.cond(vectors)
            self.exact &= bool(condition < _EXACT_CONDITION)
            if condition < _USEFUL_CONDITION:
                return values, vectors, np.linalg.inv(vectors)
        values, vectors = np.linalg.eigh(larger if larger.imag.any() else larger.real)
        return values if larger is even else 1j * values, vectors, vectors.conj().T

    def solver(self, shifts: Array, alpha: float) -> Function:
        """For right-hand sides of shape (batch, len(shifts), unknowns, n₁, ..., n_d)."""
        with np.errstate(all="ignore"):
            scales = [1 / (alpha - np.multiply.outer(shifts, u[0])) for u in self._unknowns]
        scales = [np.nan_to_num(scale, nan=1.0, posinf=1.0, neginf=1.0) for scale in scales]

        def solve(b: Array) -> Array:
            parts = [
                kronecker(vectors, scale * kronecker(inverses, b[:, :, row]))
                for row, ((_, vectors, inverses), scale) in enumerate(
                    zip(self._unknowns, scales, strict=True)
                )
            ]
            return np.stack(parts, 2) if len(parts) > 1 else parts[0][:, :, None]

        return solve


class Pencil:
    """The matrices G and A of the Galerkin equations G a′ = A a, and solvers for αG − βA.

    A `gram` of None is the identity. `plain` gives A without the norm, about G⁻¹A, to precondition
    with. `is_line` tells whether there is only one coordinate, with matrices that are stored.
    """

    def __init__(
        self, gram: Operator | None, operator: Operator, plain: Callable[[], Operator] | None = None
    ) -> None:
        self.gram, self.operator = gram, operator
        self._plain = plain if gram and plain else lambda: operator
        self.is_matrix_free = operator.is_matrix_free or bool(gram and gram.is_matrix_free)
        self.is_line = len(operator.shape) == 2 and not self.is_matrix_free

    @cached_property
    def near(self) -> "Pencil":
        """The stored part of one that is free of a matrix."""
        return Pencil(self.gram and self.gram.near, self.operator.near)

    @cached_property
    def gram_line(self) -> Matrix:
        return self.gram.line if self.gram else Band.diagonal(np.ones(self.operator.size))

    @cached_property
    def is_narrow(self) -> bool:
        """Whether a pencil of several dimensions has a band that LAPACK factorises quickly."""
        both = self.operator, self.gram or self.operator
        if self.operator.size > _LARGEST_SPARSE or not all(part.banded for part in both):
            return False
        return self.operator.size * max(part.width for part in both) ** 2 < _NARROW

    @property
    def is_reduced(self) -> bool:
        """Whether it is on a line of pieces, and has sparse matrices in their local basis."""
        return bool(self.operator.reduced and (self.gram or self.operator).reduced)

    @cached_property
    def is_direct(self) -> bool:
        """Whether solves need no iteration."""
        return self.is_line or self._separates or self._is_sparse

    @cached_property
    def _separates(self) -> bool:
        if self.gram or self.is_matrix_free:
            return False
        return self.operator.separated()[1] and self._diagonalised.exact

    @property
    def _is_sparse(self) -> bool:
        operator = self.operator
        banded = operator.banded and (self.gram or operator).banded
        return banded and len(operator.shape) == 3 and operator.size <= _LARGEST_SPARSE

    def weigh(self, state: Array) -> Array:
        """G times states."""
        return self.gram(state) if self.gram else state

    @cached_property
    def unweigh(self) -> Function:
        """G⁻¹ times states."""
        if self.gram is None:
            return lambda state: state
        shape = self.gram.shape
        solve = Pencil(None, self.gram).solver(np.array([-1.0]), alpha=0.0)
        return lambda state: solve(state.reshape(-1, 1, *shape)).reshape(state.shape)

    @cached_property
    def _diagonalised(self) -> _Diagonalised:
        return _Diagonalised(self._plain())

    def solver(self, shifts: Array, alpha: float = 1.0, exact: bool = True) -> Function:
        """Solves for right-hand sides of shape (batch, len(shifts), unknowns, n₁, ..., n_d).

        Unless `exact`, a preconditioner may stand in for an iterative solve.
        """
        operator = self.operator
        if self.is_reduced:
            return _each([self._reduced(shift, alpha) for shift in shifts.tolist()])
        if self.is_matrix_free and not exact:
            return self.near.solver(shifts, alpha)
        if self.is_line or (not self._separates and self.is_narrow):
            solve = line_solver(self.gram_line, operator.line, shifts, alpha)
            return lambda b: operator.unflatten(solve(operator.flatten(b)))
        real = "c" not in (
            shifts.dtype.kind,
            operator.dtype.kind,
            (self.gram or operator).dtype.kind,
        )
        if self._separates:
            return _keeping_real(self._diagonalised.solver(shifts, alpha), real)
        if self._is_sparse:
            return _each([_by_parts(self._sparse(shift, alpha), real) for shift in shifts])
        if not exact:
            return _keeping_real(self._preconditioner(shifts, alpha), real)
        solvers = [self._krylov(shifts[k : k + 1], alpha) for k in range(len(shifts))]
        return _keeping_real(_each(solvers), real)

    def _reduced(self, shift: complex, alpha: float) -> Function:
        """x = Z (Zᴴ (αG − βA) Z)⁻¹ Zᴴ b on the subspace, and a multiple of b off it."""
        from scipy.sparse.linalg import splu

        operator, own = self.operator, self.operator.reduced
        assert own
        space, gram = own.subspace, self.gram.reduced if self.gram else None
        matrix = (alpha * (gram.matrix if gram else space.gram) - shift * own.matrix).tocsc()
        outside = alpha * (gram.outside if gram else 1.0) - shift * own.outside
        try:
            solve = _by_parts(splu(matrix).solve, matrix.dtype.kind != "c")
        except RuntimeError as error:
            raise SolveError("a matrix is singular") from error

        def solver(b: Array) -> Array:
            inside = space.basis @ solve(space.adjoint @ operator.flatten(b).T)
            return np.asarray(operator.unflatten(inside.T) + space.excess(b) / (outside or np.inf))

        return solver

    def _sparse(self, shift: complex, alpha: float) -> Function:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        operator = self.operator
        gram = self.gram.sparse if self.gram else sparse.eye_array(operator.size)
        try:
            matrix = (alpha * gram - shift * operator.sparse).tocsc()
            lu = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=_PIVOT)
        except RuntimeError as error:
            raise SolveError("a matrix is singular") from error
        return lambda b: operator.unflatten(lu.solve(operator.flatten(b).T).T)

    def _preconditioner(self, shifts: Array, alpha: float) -> Function:
        solve = self._diagonalised.solver(shifts, alpha)
        return lambda b: solve(self.unweigh(b))

    def _preconditioned(self, shift: Array, alpha: float) -> tuple[Function, Function]:
        """P⁻¹ and P⁻¹(αG − βA). The stiff terms of a line are all in P, and so add no rounding."""
        gram, operator = self.gram, self.operator
        if not self.is_matrix_free:
            solve = self._preconditioner(shift, alpha)
            return solve, lambda x: solve(alpha * self.weigh(x) - shift[0] * operator(x))
        near = self.near.solver(shift, alpha)
        return (
            near,
            lambda x: x + near((alpha * gram.rest(x) if gram else 0) - shift[0] * operator.rest(x)),
        )

    def _krylov(self, shift: Array, alpha: float) -> Function:
        from scipy.sparse.linalg import LinearOperator, gmres

        (precondition, times), shape = (
            self._preconditioned(shift, alpha),
            (1, 1, *self.operator.shape),
        )

        def residual(x: Array) -> Array:
            return times(x.reshape(shape)).ravel()

        system: Any = LinearOperator((self.operator.size,) * 2, residual, dtype=complex)

        def solve(b: Array) -> Array:
            right = precondition(b.reshape(shape)).ravel().astype(complex)
            x, failed = gmres(system, right, rtol=_AIM, restart=_RESTART, maxiter=_CYCLES)
            if failed and length(residual(x) - right) > _ACCEPTED * length(right):
                raise SolveError("GMRES did not converge")
            return np.reshape(x, b.shape)

        return lambda b: np.stack([solve(member) for member in b])


def _each(solvers: list[Function]) -> Function:
    return lambda b: np.stack([solve(b[:, k]) for k, solve in enumerate(solvers)], 1)


def _keeping_real(solve: Function, real: bool) -> Function:
    return lambda b: solve(b).real if real and b.dtype.kind != "c" else solve(b)
