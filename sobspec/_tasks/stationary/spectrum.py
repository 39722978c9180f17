"""The slowest modes of a Galerkin system."""

from typing import Any

import numpy as np
from scipy.linalg import eig, eigh

from sobspec._arrays import EPS, Array, length
from sobspec._galerkin.certificate import is_skew, noise
from sobspec._galerkin.solvers import Pencil, SolveError

_LARGEST_DENSE = 600  # unknowns that are solved for outright; twice as many if that is cheap


def ordering(values: Array) -> Array:
    """Smallest real part first; among equals, the smallest imaginary part in modulus."""
    order = np.argsort(values.real)
    gaps = np.diff(values.real[order], prepend=-np.inf) > 1e-7 * (np.abs(values[order]) + 1e-3)
    rank = np.empty(len(values))
    rank[order] = np.cumsum(gaps)
    return np.lexsort((values.imag, np.abs(values.imag).astype(np.float32).round(6), rank))


def is_hermitian(pencil: Pencil) -> bool:
    return is_skew(pencil.operator * 1j) and (not pencil.gram or is_skew(pencil.gram * 1j))


def modes(pencil: Pencil, count: int, near: float) -> tuple[Array, Array]:
    """Rates E with A v = −E G v, in order, and their modes: all, or those nearest to a rate."""
    operator, hermitian = pencil.operator, is_hermitian(pencil)
    if operator.size > max(_LARGEST_DENSE * (1 + (hermitian and pencil.is_line)), 4 * count):
        values, vectors = _nearest(pencil, 2 * count + 6, near)
    else:
        identity = np.eye(operator.size).reshape(-1, *operator.shape)
        matrix = -operator(identity).reshape(operator.size, -1).T
        gram = pencil.gram(identity).reshape(operator.size, -1).T if pencil.gram else None
        if not np.isfinite(matrix).all():
            raise SolveError("the matrix is not finite")
        rounding = EPS * float(np.abs(matrix).max())
        definite = gram is None or np.linalg.eigvalsh(gram)[0] > 0
        if hermitian and definite:
            values, vectors = eigh(matrix, gram, subset_by_index=(0, min(count, len(matrix)) - 1))
        else:
            values, vectors = eig(matrix, gram)
        if (
            gram is None
            and rounding > 1e-3 * np.sort(np.abs(values))[: count + 1].max() > 0
            and count > 1
        ):
            raise SolveError("rounding swamps the eigenvalues")
    order = ordering(np.nan_to_num(values, nan=1e300, posinf=1e300, neginf=1e300))
    return values[order], vectors.T[order].reshape(-1, *operator.shape)


def _nearest(pencil: Pencil, count: int, shift: float) -> tuple[Array, Array]:
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    operator = pencil.operator
    solve = pencil.solver(np.array([1.0]), alpha=-shift)

    def inverse(x: Array) -> Array:
        return solve(pencil.weigh(x.reshape(1, 1, *operator.shape))).ravel()

    dtype = np.result_type(operator.dtype, (pencil.gram or operator).dtype)
    system: Any = LinearOperator((operator.size,) * 2, inverse, dtype=dtype)
    start = noise(operator.shape).ravel().astype(dtype)
    try:
        values, vectors = eigs(
            system, count, v0=start, ncv=min(3 * count, operator.size - 1), maxiter=60
        )
    except ArpackError as error:
        values, vectors = getattr(error, "eigenvalues", ()), getattr(error, "eigenvectors", ())
        if not len(values):
            raise SolveError("the eigenvalue iteration did not converge") from error
    if not is_hermitian(pencil):
        return shift + 1 / values, vectors
    # Rayleigh–Ritz makes the modes of equal rates orthogonal, and real where the operator is.
    if dtype.kind != "c":
        vectors = np.concatenate([vectors.real, vectors.imag], axis=1)
    span = np.linalg.svd(vectors, full_matrices=False)[0][:, : len(values)]
    states = span.T.reshape(-1, *operator.shape)
    matrix, gram = (
        f(states).reshape(len(states), -1) @ span.conj() for f in (operator, pencil.weigh)
    )
    values, mixing = eigh(np.negative(matrix).T, gram.T)
    return values, span @ mixing


def polished(pencil: Pencil, rate: complex, mode: Array) -> tuple[complex, Array]:
    """One step of inverse iteration, which keeps its accuracy where a steep potential makes
    the matrix so large that a dense eigensolver does not."""
    if not pencil.is_line:
        return rate, mode
    shift = rate + 1e-9 * (abs(rate) + EPS)
    try:
        solve = pencil.solver(np.array([-1 / shift if shift.imag else -1 / shift.real]))
    except SolveError:
        return rate, mode
    for _ in range(2):
        mode = solve(pencil.weigh(mode)[None, None])[0, 0]
        mode = mode / length(mode)
    weighed = pencil.weigh(mode)
    test = mode if is_hermitian(pencil) else weighed
    return -complex(np.vdot(test, pencil.operator(mode))) / complex(np.vdot(test, weighed)), mode
