"""Eigenpairs from a dense matrix, or from solves with a shifted one."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.linalg import eig, eigh

from sobspec._arrays import EPS, Array, Function, length
from sobspec._bases.matrices.band import entries
from sobspec._galerkin.certificate import noise
from sobspec._galerkin.solvers import Pencil, SolveError
from sobspec._galerkin.spectra.factors import factorised
from sobspec._galerkin.spectra.pieces import matrix_of

# Arnoldi's method takes so many vectors for each mode. With a good shift it needs few restarts.
_KRYLOV_VECTORS, _RESTARTS = 3, 60
_MOST_BY_INDEX = 1 / 5  # of all modes: beyond that share it is faster to find them all
_SWAMPED = 1e-3  # rounding of the matrix, relative to the rates, that leaves nothing to polish
# Inverse iteration is aimed beside its rate by this part of it, and by that part of the rates
# around. It then meets no singular matrix, and cannot draw two modes of one rate into one.
_BESIDE_OWN, _BESIDE_ALL = 1e-9, 1e3 * EPS
_IN_PIECES = (
    1e3  # times more: their dense matrix comes from solves, and their ends magnify its noise
)


def outright(
    pencil: Pencil, count: int, near: complex | None, hermitian: bool
) -> tuple[Array, Array]:
    """Rates and their modes as rows, from dense matrices.

    Those are all, or without a target at least the `count` lowest.
    """
    lowest = near is None
    matrices = [-matrix_of(pencil.operator)] + ([matrix_of(pencil.gram)] if pencil.gram else [])
    if not np.isfinite(matrices[0]).all():
        raise SolveError("the matrix is not finite")
    matrix, *gram = matrices
    if hermitian and (not gram or np.linalg.eigvalsh(gram[0])[0] > 0):
        few = lowest and count < _MOST_BY_INDEX * len(matrix)
        options: dict[str, Any] = {"subset_by_index": (0, count - 1)} if few else {}
        options |= {} if few or gram else {"driver": "evd"}
        values, vectors = eigh(matrix, *gram, check_finite=False, **options)
    else:
        values, vectors = eig(matrix, *gram)
    slow = max(np.sort(np.abs(values))[:count].max(), abs(near or 0))
    slow = max(slow, abs(values[0])) if lowest and hermitian else slow  # below a dense continuum
    if not gram and EPS * np.abs(matrix).max() > _SWAMPED * slow > 0:
        raise SolveError("rounding swamps the eigenvalues")
    kept = count if lowest and hermitian else None
    order = np.argsort(values.real)[:kept]
    return values[order], vectors.T[order]


def shift_invert(
    inverse: Function, shift: complex, size: int, dtype: Any, count: int, start: Array | None = None
) -> tuple[Array, Array]:
    """The eigenvalues of K v = E G v nearest to a shift, and their vectors as rows, by Arnoldi.

    `inverse` gives (K − shift G)⁻¹ G times a vector. The rows of `start` are guesses at the modes.
    Fewer than `count` are given if the others do not converge.
    """
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    # ARPACK's tests are absolute for small eigenvalues, so the operator is brought to size 1.
    first = noise((size,)).astype(dtype) / size**0.5
    unit = length(inverse(first)) or 1.0
    if start is not None and len(start):
        guess = start.sum(axis=0) / (length(start) or 1.0)
        first = first + (guess if first.dtype.kind == "c" else guess.real + guess.imag)
    system: Any = LinearOperator((size, size), lambda x: inverse(x) / unit, dtype=dtype)
    width = min(_KRYLOV_VECTORS * count, size - 1)
    try:
        values, vectors = eigs(system, count, v0=first, ncv=width, maxiter=_RESTARTS)
    except ArpackError as error:
        values, vectors = getattr(error, "eigenvalues", ()), getattr(error, "eigenvectors", ())
        if not len(values):
            raise SolveError("the eigenvalue iteration did not converge") from error
    return shift + 1 / (unit * values), vectors.T


def nearest(
    pencil: Pencil, count: int, shift: complex, hermitian: bool, start: Array | None
) -> tuple[Array, Array]:
    """The rates nearest to a shift, and their modes as rows."""
    operator, shift = pencil.operator, shift if shift.imag else shift.real
    solve = factorised(pencil, shift)

    def inverse(x: Array) -> Array:
        return solve(pencil.weigh(x.reshape(1, *operator.shape)))

    dtype = np.result_type(operator.dtype, (pencil.gram or operator).dtype, shift)
    values, rows = shift_invert(inverse, shift, operator.size, dtype, count, start)
    if not hermitian:
        return values, rows
    # Rayleigh–Ritz makes the modes of equal rates orthogonal, and real where the operator is.
    if dtype.kind != "c":
        rows = np.concatenate([rows.real, rows.imag])
    span = np.linalg.svd(rows.T, full_matrices=False)[0][:, : len(values)]
    states = span.T.reshape(-1, *operator.shape)
    matrix, gram = (
        f(states).reshape(len(states), -1) @ span.conj() for f in (operator, pencil.weigh)
    )
    try:
        values, mixing = eigh(np.negative(matrix).T, gram.T)
    except np.linalg.LinAlgError:  # the weight is not definite
        values, mixing = eig(np.negative(matrix).T, gram.T)
    return values, (span @ mixing).T


def polished(
    pencil: Pencil,
    values: Array,
    states: Array,
    chosen: Sequence[int],
    hermitian: bool,
    aim: Array | float,
) -> tuple[Array, Array]:
    """The chosen rates and modes, on the line after inverse iteration.

    That keeps its accuracy where a steep potential makes the matrix so large that a dense
    eigensolver does not. A Hermitian mode is spared it if ε‖A‖ over its gap is below the aim. The
    Rayleigh quotient is then enough to polish its rate.
    """
    rates, picked = values[list(chosen)].astype(complex), states[list(chosen)]
    if not (pencil.is_line and len(chosen)):
        return rates, picked
    around = np.sort(np.abs(values))[: 2 * len(chosen) + 1].max()
    rough, modes = np.ones(len(rates), bool), list(picked)
    if hermitian and not pencil.gram:
        gaps = np.sort(np.abs(rates[:, None] - values), axis=1)[:, min(1, len(values) - 1)]
        noise_level = EPS * np.abs(entries(pencil.operator.line)).max()
        noise_level *= _IN_PIECES if pencil.operator.reduced else 1
        rough = noise_level > aim * gaps
        rows, images = (
            stack.reshape(len(rates), -1) for stack in (picked, pencil.operator(picked))
        )
        rates = -np.vecdot(rows, images).real / np.vecdot(rows, rows).real + 0j
    for k in np.flatnonzero(rough):
        if shift := complex(rates[k] + _BESIDE_OWN * abs(rates[k]) + _BESIDE_ALL * around):
            with suppress(SolveError):
                rates[k], modes[k] = _iterated(pencil, shift, modes[k], hermitian)
    return rates, np.array(modes)


def _iterated(
    pencil: Pencil, shift: complex, mode: Array, hermitian: bool
) -> tuple[complex, Array]:
    """Two steps of inverse iteration, and the rate with the least residual."""
    solve = factorised(pencil, shift)
    for _ in range(2):
        mode = solve(pencil.weigh(mode)[None])[0]
        mode = mode / length(mode)
    weighed = pencil.weigh(mode)
    test = mode if hermitian else weighed
    return -complex(np.vdot(test, pencil.operator(mode))) / complex(np.vdot(test, weighed)), mode
