"""The growth rate μ of the Galerkin equations: the top eigenvalue of ((A + Aᴴ)/2, G)."""

from typing import Any

import numpy as np
from scipy.linalg import eigh, lapack

from sobspec._arrays import EPS, length
from sobspec._bases.matrices.band import Band, Matrix, adjoint, dense, entries
from sobspec._bases.tables import table
from sobspec._galerkin.operator import Operator
from sobspec._galerkin.reduced import Reduced
from sobspec._galerkin.solvers import Pencil

# The rounding, relative to its size, of an assembled matrix and of a product along several axes.
_MATRIX_ROUNDING, _PRODUCT_ROUNDING = 16 * EPS, 64 * EPS
_BISECT_FROM = 40  # up to this size a dense eigensolver is faster than some fifty factorisations
# Bisection ends at this width relative to μ or, if μ is near 0, to its first bracket.
_OF_RATE, _OF_BRACKET = 1e-13, 1e-14
_ABOVE_ROUNDING = 1e4 * EPS  # of the largest rate: more than a dense solver errs by
_LANCZOS_VECTORS = 48  # more than ARPACK's default of 20, as the top of the spectrum is crowded
_LANCZOS_TOLERANCE = 1e-9  # of the residual: the error of the eigenvalue is about its square
_DAVIDSON_VECTORS, _BETWEEN_SHIFTS = 80, 4  # at most, and for each factorisation


@table
def noise(state_shape: tuple[int, ...]) -> Any:
    """The same normally distributed numbers every time."""
    return np.random.default_rng(0).standard_normal(state_shape)


def is_skew(operator: Operator) -> bool:
    """Whether the operator is skew-Hermitian to rounding, so that it conserves the norm."""
    return has_symmetry(operator, -1)


def has_symmetry(operator: Operator, sign: int) -> bool:
    """Whether the operator is `sign` times its adjoint, to rounding."""
    if operator.reduced:
        return operator.reduced.has_symmetry(sign)
    if len(operator.shape) == 2 and not operator.is_matrix_free:
        matrix = operator.line
        if isinstance(matrix, np.ndarray):  # with one pass over a large matrix
            excess: Matrix = (np.subtract if sign > 0 else np.add)(matrix, matrix.conj().T)
        else:
            excess = matrix + adjoint(matrix) * -float(sign)
        return length(entries(excess)) <= _MATRIX_ROUNDING * length(entries(matrix))
    state = noise(operator.shape)
    image = operator(state)
    return length(image - sign * operator.adjoint()(state)) <= _PRODUCT_ROUNDING * length(image)


def _definite(band: Band) -> bool:
    factorise = lapack.zpbtrf if band.dtype.kind == "c" else lapack.dpbtrf
    return not factorise(band.data[band.width :], lower=1)[1]


def top_eigenvalue(matrix: Matrix, gram: Matrix) -> float:
    """Of the Hermitian part of the matrix, in the inner product of `gram`."""
    part = (matrix + adjoint(matrix)) * 0.5
    n = entries(part).shape[1]
    if not (isinstance(part, Band) and isinstance(gram, Band) and n > _BISECT_FROM):
        return float(eigh(dense(part), dense(gram), eigvals_only=True, driver="gv")[-1])
    # μG − H is definite exactly above the top eigenvalue, and a banded Cholesky tells in O(n).
    diagonal = (part.data[part.width] / gram.data[gram.width]).real
    low, negative = float(diagonal.max()), part * -1.0
    gap = abs(low) or float(np.abs(part.data).max())
    floor = _OF_BRACKET * gap
    if not gap or not np.isfinite(gap):
        return gap
    while not _definite(gram * (low + gap) + negative):
        low, gap = low + gap, 4 * gap
    while gap > _OF_RATE * abs(low) + floor:
        gap /= 2
        if not _definite(gram * (low + gap) + negative):
            low += gap
    return low + gap


def growth_rate(pencil: Pencil) -> float:
    """Smallest μ with ‖u(t)‖ ≤ exp(μt) ‖u(0)‖ for every initial value."""
    operator = pencil.operator
    if is_skew(operator):
        return 0.0
    if operator.reduced and not pencil.gram:
        return _in_pieces(operator.reduced)
    if pencil.is_matrix_free:
        return _beside_a_band(pencil)
    parts, separable = ([], False) if pencil.is_line or pencil.gram else operator.separated()
    if separable:
        return max(sum(top_eigenvalue(m, np.eye(len(m))) for m in axes) for axes in parts)
    if pencil.is_line or pencil.is_narrow:
        return top_eigenvalue(operator.line, pencil.gram_line)
    return _lanczos((operator + operator.adjoint()) * 0.5, pencil)


def _in_pieces(reduced: Reduced) -> float:
    """On the series that meet the constraints, with the boundary terms.

    A dense solver errs by ε‖A‖, which the shortest piece makes far more than a slow rate. So it
    only gives a shift s above μ, and 1/(s − μ) is then the largest eigenvalue of the inverse.
    """
    matrix, gram = reduced.matrix.toarray(), reduced.subspace.gram.toarray()
    part, last = (matrix + matrix.conj().T) / 2, [len(matrix) - 1] * 2
    rates = eigh(part, gram, eigvals_only=True)
    shift = rates[-1] + abs(rates[-1]) + _ABOVE_ROUNDING * np.abs(rates).max()
    try:
        inverse = eigh(gram, shift * gram - part, eigvals_only=True, subset_by_index=last)
    except np.linalg.LinAlgError:
        return float(shift)
    return float(shift - 1 / inverse[0])


def _beside_a_band(pencil: Pencil) -> float:
    """By Davidson's method, which the stored part preconditions.

    A stiff spectrum is too crowded for Lanczos's. The Ritz value comes from below, so the residual
    is added, within which an eigenvalue lies.
    """
    part = (pencil.operator + pencil.operator.adjoint()) * 0.5
    near = Pencil(pencil.near.gram, part.near)
    dtype = np.result_type(part.dtype, (pencil.gram or part).dtype)
    vectors, weighed, images = np.zeros((3, _DAVIDSON_VECTORS, part.size), dtype)
    top = value = top_eigenvalue(near.operator.line, near.gram_line)
    residual = noise(part.shape).astype(dtype)
    missed = length(part.rest(residual)) / length(residual) + _OF_RATE * abs(top)
    for k in range(_DAVIDSON_VECTORS if missed else 0):
        if k % _BETWEEN_SHIFTS == 0:
            gap = min(missed, abs(value) or missed)
            solve = near.solver(np.array([1.0]), max(top, value) + gap)
        new = solve(residual[None, None]).ravel()
        for _ in range(2):
            new = new - (weighed[:k].conj() @ new) @ vectors[:k]
        if not length(new):
            break
        state = (new / length(new)).reshape(part.shape)
        state = state / abs(np.vdot(state, pencil.weigh(state))) ** 0.5
        vectors[k], weighed[k], images[k] = (
            own.ravel() for own in (state, pencil.weigh(state), part(state))
        )
        values, mixtures = eigh(vectors[: k + 1].conj() @ images[: k + 1].T)
        value, mixture = float(values[-1]), mixtures[:, -1]
        residual = (mixture @ (images[: k + 1] - value * weighed[: k + 1])).reshape(part.shape)
        missed = abs(complex(np.vdot(residual, pencil.unweigh(residual)))) ** 0.5
        if missed <= _LANCZOS_TOLERANCE * abs(value) + _MATRIX_ROUNDING * abs(values[0]):
            break
    return value + missed


def _lanczos(part: Operator, pencil: Pencil) -> float:
    from scipy.sparse.linalg import LinearOperator, eigsh

    dtype = np.result_type(part.dtype, (pencil.gram or part).dtype)

    def wrap(f: Any) -> Any:
        return LinearOperator((part.size,) * 2, lambda x: f(x.reshape(part.shape)), dtype=dtype)

    start = noise(part.shape)
    # ARPACK's tolerance is relative, so the spectrum is moved away from 0.
    shift = length(pencil.unweigh(part(start))) / length(start)
    moved = wrap(lambda x: part(x) + shift * pencil.weigh(x))
    weights = {"M": wrap(pencil.weigh), "Minv": wrap(pencil.unweigh)} if pencil.gram else {}
    if part.size < 4:
        columns = np.eye(part.size)
        return top_eigenvalue(moved @ columns, wrap(pencil.weigh) @ columns) - shift
    value = eigsh(
        moved,
        1,
        which="LA",
        v0=start.ravel(),
        ncv=min(_LANCZOS_VECTORS, part.size),
        tol=_LANCZOS_TOLERANCE,
        **weights,
    )
    return float(value[0][0] - shift)
