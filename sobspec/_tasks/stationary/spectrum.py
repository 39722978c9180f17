"""The slowest modes of a Galerkin system."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.linalg import eig, eigh

from sobspec._arrays import EPS, Array, length
from sobspec._galerkin.certificate import is_skew, noise
from sobspec._galerkin.solvers import Pencil, SolveError

_LARGEST_DENSE = 600  # unknowns that are solved for outright; twice as many if that is cheap
# Beside the modes wanted, as many again and so many more are computed: some will be spurious, and
# the last one wanted may be multiple.
SPARE = 6
# Arnoldi's method takes so many vectors for each mode. With a good shift it needs few restarts.
_KRYLOV_VECTORS, _RESTARTS = 3, 60
_TIE = 1e-7  # relative: the parts of two rates count as equal within a dense solver's error
_SWAMPED = 1e-3  # rounding of the matrix, relative to the rates, that leaves nothing to polish
# Inverse iteration is aimed beside its rate by this part of it, and by that part of the rates
# around. It then meets no singular matrix, and cannot draw two modes of one rate into one.
_BESIDE_OWN, _BESIDE_ALL = 1e-9, 1e3 * EPS


def ordering(values: Array) -> Array:
    """Smallest real part first; among equals, the smallest imaginary part in modulus.

    Parts are compared relative to the rates that they belong to, so in no particular unit.
    """
    rank = np.zeros(len(values), int)
    for part in (values.real, np.abs(values.imag), values.imag):
        order = np.lexsort((part, rank))
        sizes = np.abs(values[order])
        apart = np.diff(part[order]) > _TIE * np.maximum(sizes[1:], sizes[:-1])
        rank[order] = np.cumsum(np.append(False, apart | (np.diff(rank[order]) > 0)))
    return np.lexsort((values.real, rank))


def is_hermitian(pencil: Pencil) -> bool:
    return is_skew(pencil.operator * 1j) and (not pencil.gram or is_skew(pencil.gram * 1j))


def modes(pencil: Pencil, count: int, near: float) -> tuple[Array, Array]:
    """Rates E with A v = −E G v, in order, and their modes: the first, or those nearest to a rate.

    There are more than `count` of them, if the space has so many.
    """
    operator, hermitian, wanted = pencil.operator, is_hermitian(pencil), 2 * count + SPARE
    if operator.size > max(_LARGEST_DENSE * (1 + (hermitian and pencil.is_line)), 2 * wanted):
        values, vectors = _nearest(pencil, wanted, near)
    else:
        values, vectors = _outright(pencil, wanted, hermitian)
    finite = np.flatnonzero(np.isfinite(values))
    order = finite[ordering(values[finite])]
    return values[order], vectors.T[order].reshape(-1, *operator.shape)


def _outright(pencil: Pencil, wanted: int, hermitian: bool) -> tuple[Array, Array]:
    """The first rates of the dense matrices, or all of them."""
    operator = pencil.operator
    identity = np.eye(operator.size).reshape(-1, *operator.shape)
    matrix = -operator(identity).reshape(operator.size, -1).T
    gram = pencil.gram(identity).reshape(operator.size, -1).T if pencil.gram else None
    if not np.isfinite(matrix).all():
        raise SolveError("the matrix is not finite")
    if hermitian and (gram is None or np.linalg.eigvalsh(gram)[0] > 0):
        values, vectors = eigh(matrix, gram, subset_by_index=(0, min(wanted, len(matrix)) - 1))
    else:
        values, vectors = eig(matrix, gram)
    slow = np.sort(np.abs(values))[:wanted].max()
    if gram is None and EPS * np.abs(matrix).max() > _SWAMPED * slow > 0:
        raise SolveError("rounding swamps the eigenvalues")
    return values, vectors


def _nearest(pencil: Pencil, count: int, shift: float) -> tuple[Array, Array]:
    """The rates nearest to a shift, by Arnoldi's method on the inverse of the shifted matrix."""
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    operator = pencil.operator
    solve = pencil.solver(np.array([1.0]), alpha=-shift)

    def inverse(x: Array) -> Array:
        return solve(pencil.weigh(x.reshape(1, 1, *operator.shape))).ravel()

    dtype = np.result_type(operator.dtype, (pencil.gram or operator).dtype)
    system: Any = LinearOperator((operator.size,) * 2, inverse, dtype=dtype)
    start = noise(operator.shape).ravel().astype(dtype)
    width = min(_KRYLOV_VECTORS * count, operator.size - 1)
    try:
        values, vectors = eigs(system, count, v0=start, ncv=width, maxiter=_RESTARTS)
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


def polished(
    pencil: Pencil, values: Array, states: Array, chosen: Sequence[int]
) -> tuple[Array, Array]:
    """The chosen rates and modes, on the line after inverse iteration.

    That keeps its accuracy where a steep potential makes the matrix so large that a dense
    eigensolver does not.
    """
    rates, modes = values[list(chosen)].astype(complex), list(states[list(chosen)])
    if pencil.is_line and len(chosen):
        hermitian = is_hermitian(pencil)
        around = np.sort(np.abs(values))[: len(chosen) + SPARE].max()
        for k, rate in enumerate(rates):
            shift = complex(rate + _BESIDE_OWN * abs(rate) + _BESIDE_ALL * around)
            if shift:
                with suppress(SolveError):
                    rates[k], modes[k] = _iterated(pencil, shift, modes[k], hermitian)
    return rates, np.array(modes).reshape(-1, *states.shape[1:])


def _iterated(
    pencil: Pencil, shift: complex, mode: Array, hermitian: bool
) -> tuple[complex, Array]:
    """Two steps of inverse iteration, and the rate with the least residual."""
    solve = pencil.solver(np.array([-1 / shift if shift.imag else -1 / shift.real]))
    for _ in range(2):
        mode = solve(pencil.weigh(mode)[None, None])[0, 0]
        mode = mode / length(mode)
    weighed = pencil.weigh(mode)
    test = mode if hermitian else weighed
    return -complex(np.vdot(test, pencil.operator(mode))) / complex(np.vdot(test, weighed)), mode
