"""A preconditioner in several dimensions: the operator's diagonal in its mean-field basis.

Averaging an operator over all axes but one, with the density of given states, leaves a matrix along
that axis (Hartree's self-consistent field). Products of those matrices' eigenvectors diagonalise a
separable operator exactly, and take in the mean of every coupling. The diagonal of the whole
operator in that basis then also grows as the couplings do.
"""

from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eig, eigh

from sobspec._arrays import EPS, Array, length, squared
from sobspec._bases.matrices.band import dense
from sobspec._galerkin.certificate import noise
from sobspec._galerkin.operator import Operator, Piece, kronecker
from sobspec._galerkin.solvers import Pencil
from sobspec._galerkin.spectra.pieces import contracted, field_of, sides
from sobspec._galerkin.spectra.wanted import remoteness

_HERMITIAN = 1e-12  # a skew part that is so much smaller than the matrix is rounding
# Beyond this condition number of the eigenvectors, the diagonal of a coupling in them says nothing.
_NEARLY_NORMAL = 30.0
# Of a matrix: noise that keeps that number below about its reciprocal (Davies, Approximate
# diagonalization, 2007), and leaves a preconditioner digits enough.
_PERTURBATION = 1e-7
_ADMIXTURE = 0.03  # enough to show in a residual, and too little to move a rate


class _Diagonal(NamedTuple):
    """One unknown's block of −A − EG, as ⊗right⁻¹ times weights (rates − E) after ⊗left."""

    left: tuple[Array, ...]
    right: tuple[Array, ...]
    rates: Array
    weights: Array | float
    is_normal: bool


class MeanField:
    """Roughly inverts −A − EG, for states like the given ones: (states, unknowns, n₁, ..., n_d)."""

    def __init__(self, pencil: Pencil, states: Array) -> None:
        self._shape = pencil.operator.shape
        self._real = (
            pencil.operator.dtype.kind == (pencil.gram or pencil.operator).dtype.kind == "f"
        )
        roots = [_density_root(states, axis) for axis in range(len(self._shape) - 1)]
        self._parts = [
            _diagonalised(_own(pencil.operator, k), _own(pencil.gram, k), roots)
            for k in range(self._shape[0])
        ]
        self._rates = np.array([part.rates for part in self._parts])

    def __call__(self, rows: Array, shifts: Array, gap: float, definite: bool = False) -> Array:
        """The inverse at each shift times a flattened state, kept finite within `gap` of a rate.

        If `definite`, it is the inverse of the modulus. Far from normal, only an analytic function
        of the rates is a function of the matrix, so the shift is moved instead.
        """
        values = rows.reshape(len(rows), *self._shape)
        result = []
        for unknown, (left, right, rates, weights, is_normal) in enumerate(self._parts):
            apart = rates - shifts.reshape(-1, *[1] * len(left))
            if not is_normal or definite:
                scale = 1 / (((np.abs(apart) if is_normal else apart) + gap) * weights)
            else:
                scale = apart.conj() / ((squared(apart) + gap * gap) * weights)
            result.append(kronecker(right, scale * kronecker(left, values[:, unknown])))
        solved = np.reshape(np.stack(result, 1) if len(result) > 1 else result[0], rows.shape)
        return solved.real if self._real and np.isrealobj(rows) and np.isrealobj(shifts) else solved

    def modes(self, count: int, near: complex | None) -> Array:
        """The products, flattened, whose rates are the nearest or else the smallest.

        Each has a little of those that follow, so that no symmetry of theirs hides a mode.
        """
        found = []
        for flat in np.argsort(remoteness(self._rates, near), axis=None)[: 2 * count]:
            unknown, *index = np.unravel_index(flat, self._shape)
            columns = [
                basis[:, k] for basis, k in zip(self._parts[unknown].right, index, strict=True)
            ]
            found.append(
                reduce(np.multiply.outer, columns, np.eye(self._shape[0])[unknown]).ravel()
            )
        first, rest = np.array(found[:count]), np.array(found[count:]).reshape(-1, self._rates.size)
        return np.asarray(first + _ADMIXTURE * noise((len(first), len(rest))) @ rest)


def _own(operator: Operator | None, unknown: int) -> list[Piece]:
    pieces = operator.pieces if operator else []
    return [piece for piece in pieces if piece.row == piece.column == unknown]


def _diagonalised(matrix: list[Piece], gram: list[Piece], roots: Sequence[Array]) -> _Diagonal:
    pairs = [
        (-_averaged(matrix, roots, k), _averaged(gram, roots, k) if gram else None)
        for k in range(len(roots))
    ]
    values, left, right, conditions = zip(*(_eigenbasis(*pair) for pair in pairs), strict=True)
    weights: Any
    if is_normal := max(conditions) < _NEARLY_NORMAL:
        bases, zero = list(zip(left, right, strict=True)), np.zeros([len(r) for r in roots])
        weights = _plainest(sum(_diagonal(piece, bases) for piece in gram)) if gram else 1.0
        rates = (zero - sum(_diagonal(piece, bases) for piece in matrix)) / weights
    else:  # each axis has counted the mean of the whole
        mean, weight = (1.0 if m is None else np.vdot(roots[0], m @ roots[0]) for m in pairs[0])
        weights = weight ** (1 - len(roots))
        rates = reduce(np.add.outer, values) - (len(roots) - 1) * mean / weight
    return _Diagonal(left, right, _plainest(rates), weights, is_normal)


def _plainest(values: Any) -> Array:
    """Real, if the imaginary part is rounding."""
    return np.asarray(values if length(values.imag) > _HERMITIAN * length(values) else values.real)


def _density_root(states: Array, axis: int) -> Array:
    """R with R Rᴴ the states' density matrix along an axis, of trace 1."""
    columns = np.moveaxis(states, axis + 2, 0).reshape(states.shape[axis + 2], -1)
    weights, vectors = np.linalg.eigh(columns @ columns.conj().T)
    kept = weights >= EPS * weights[-1]  # the others are rounding
    return np.asarray(vectors[:, kept] * np.sqrt(np.abs(weights[kept]) / (weights.sum() or 1.0)))


def _diagonals(piece: Piece, axis: int, left: Array, right: Array) -> Array:
    """For each point of the field along an axis, the diagonal of left · factor · right."""
    outer, inner = sides(piece, axis)
    left = left if outer is None else left @ dense(outer)
    if inner is None:
        return np.asarray((left.T * right).sum(axis=0, keepdims=True))
    return np.asarray(left.T * (dense(inner) @ right))


def _diagonal(piece: Piece, bases: Sequence[tuple[Array, Array]]) -> Array:
    return contracted(
        field_of(piece), [_diagonals(piece, k, *pair) for k, pair in enumerate(bases)]
    )


def _averaged(pieces: Sequence[Piece], roots: Sequence[Array], axis: int) -> Array:
    """The matrix along one axis, with the others averaged."""
    size = len(roots[axis])
    total = np.zeros((size, size))
    for piece in pieces:
        others = ((k, root) for k, root in enumerate(roots) if k != axis)
        means = [_diagonals(piece, k, root.conj().T, root).sum(axis=1) for k, root in others]
        weights = contracted(np.moveaxis(field_of(piece), axis, -1), means)
        outer, inner = sides(piece, axis)
        matrix = (np.eye(size) if outer is None else dense(outer)) * weights
        total = total + (matrix if inner is None else matrix @ dense(inner))
    return _plainest(total)


def _is_hermitian(matrix: Array) -> bool:
    return length(matrix - matrix.conj().T) <= _HERMITIAN * length(matrix)


def _eigenbasis(matrix: Array, gram: Array | None) -> tuple[Array, Array, Array, float]:
    """Values, L and R with L·matrix·R their diagonal and L·gram·R = 1, and the condition of R."""
    definite = gram is None or (_is_hermitian(gram) and np.linalg.eigvalsh(gram)[0] > 0)
    if definite and _is_hermitian(matrix):
        values, right = eigh(matrix, gram)
        return values, right.conj().T, right, 1.0
    values, right = eig(matrix + _PERTURBATION * np.abs(matrix).max() * noise(matrix.shape), gram)
    left = np.linalg.inv(right if gram is None else gram @ right)
    return values, left, right, float(np.linalg.cond(right))
