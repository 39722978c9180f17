"""An approximate inverse of a Jacobian, by fast diagonalisation of its separable part."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array, Function, at, length
from sobspec._galerkin.operator import Operator, kronecker

_FEW = 8  # eigenvalues, whose mean spacing is the least floor
_HERMITIAN = 1e-10  # a skew part that is so much smaller does not matter to a preconditioner
_USEFUL_CONDITION = 1e6  # of eigenvectors: worse ones would put rounding into Newton's corrections


class _Block(NamedTuple):
    """−Σ_k V_k Λ_k V_k⁻¹, with eigenvalues that rise along the positive real axis."""

    values: Array
    vectors: tuple[Array, ...]
    inverses: tuple[Array, ...]


class Preconditioner:
    """For each equation, its terms along single axes in the unknown `columns` names for it.

    They have to damp short waves. They are shifted until they are definite, since the nonlinear
    terms move the low end of the spectrum at will (Lynch, Rice and Thomas, Numer. Math. 6, 1964).
    """

    def __init__(self, operator: Operator, columns: list[int]) -> None:
        self._columns, self._axis = columns, -len(operator.shape)
        leading = [p._replace(column=p.row) for p in operator.pieces if p.column == columns[p.row]]
        self._blocks = list(map(_block, Operator(operator.shape, leading).separated()[0]))

    def inverse(self, floors: Array) -> Function:
        """The inverse, with the spectrum of each equation's terms raised to start at its floor."""
        factors = []
        for (values, _, _), floor in zip(self._blocks, floors, strict=True):
            # On a uniform state nothing else gives a scale.
            lowest = np.sort(values.real, axis=None)[:_FEW]
            raised = values + max(max(floor, np.ptp(lowest) / _FEW) - lowest[0], 0.0)
            factors.append(-1 / np.where(raised == 0, 1.0, raised))
        order = np.argsort(self._columns)

        def solve(residuals: Array) -> Array:
            parts = [
                kronecker(b.vectors, factor * kronecker(b.inverses, residuals[at(row, self._axis)]))
                for row, (b, factor) in enumerate(zip(self._blocks, factors, strict=True))
            ]
            return np.stack([parts[row] for row in order], self._axis)

        return solve


def _block(matrices: list[Array]) -> _Block:
    values, vectors, inverses = zip(*(_decomposed(-m) for m in matrices), strict=True)
    return _Block(reduce(np.add.outer, values), vectors, inverses)


def _decomposed(matrix: Array) -> tuple[Array, Array, Array]:
    """Eigenvalues, eigenvectors and their inverse: of the Hermitian part, if far from normal."""
    even = (matrix + matrix.conj().T) / 2
    if length(matrix - even) > _HERMITIAN * length(even):
        values, vectors = np.linalg.eig(matrix)
        if np.linalg.cond(vectors) < _USEFUL_CONDITION:
            return values, vectors, np.linalg.inv(vectors)
    is_real = length(even.imag) <= _HERMITIAN * length(even)
    values, vectors = np.linalg.eigh(even.real if is_real else even)
    return values, vectors, vectors.conj().T
