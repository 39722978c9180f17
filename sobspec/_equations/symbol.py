"""The symbol of an equation: how a faint wave grows and turns where the coefficients are frozen."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from sobspec._arrays import EPS, Array
from sobspec._equations.divergence import adjoint_of_one
from sobspec._equations.model import Model, Rows
from sobspec._equations.multipliers.operator import symbol_of
from sobspec._expressions import evaluate
from sobspec._expressions.algebra import ZERO, add
from sobspec._expressions.operators import OPERATORS
from sobspec._expressions.polynomials import degree
from sobspec._expressions.structure import has_unknown, known_parts
from sobspec._expressions.tree import Node, names

_CANCELS = 1 - 1e-12  # of a gain: a loss this large equals it but for rounding
_FAINT = EPS**0.5  # of the solution: balances rounding against the nonlinear terms' own share


def frozen(model: Model, rows: Rows, variables: Mapping[str, Any], xi: Array) -> Array:
    """The matrix by which linear terms multiply exp(iξ·x), of shape (..., rows, columns).

    The values of the `variables` broadcast against the leading axes of `xi`, (..., dimensions).
    Entries that overflow are 0.
    """
    shape = np.broadcast_shapes(xi.shape[:-1], *map(np.shape, variables.values()))
    result = np.zeros((*shape, len(rows), len(rows)), complex)
    for row, terms in enumerate(rows):
        for term in terms:
            value = term.scalar * evaluate(term.clock, variables)
            for op, operand in term.chain:
                if isinstance(operand, Node):
                    value = value * evaluate(operand, variables)
                else:
                    value = value * symbol_of(op, operand, xi, model.coordinates)
            result[..., row, model.unknowns.index(term.unknown)] += value
    return _finite(result)


def solved_for_rates(model: Model, matrix: Array, variables: Mapping[str, Any], xi: Array) -> Array:
    """M⁻¹ times a symbol, where the equation has an operator M on its time derivative."""
    if not model.inertia:
        return matrix
    return _finite(np.linalg.pinv(frozen(model, model.inertia, variables, xi)) @ matrix)


def _finite(matrix: Array) -> Array:
    return np.where(np.isfinite(matrix), matrix, 0)


def eigenvalues(matrices: Array) -> Array:
    """The eigenvalues of a stack of small matrices.

    LAPACK's QR iteration seeks each to high relative accuracy, and can stall where equal ones are
    coupled at the level of rounding, as two short waves of the same dispersion are. The QZ
    iteration deflates by the norm of the matrix instead, but takes one matrix at a time.
    """
    if matrices.shape[-1] == 1:
        return matrices[..., 0]
    try:
        return np.linalg.eigvals(matrices)
    except np.linalg.LinAlgError:
        identity = np.eye(matrices.shape[-1])
        values = [
            linalg.eigvals(linalg.lapack.zgebal(matrix, scale=1)[0], identity)
            for matrix in matrices.reshape(-1, *identity.shape)
        ]
        return np.reshape(values, matrices.shape[:-1])


class Symbol:
    """p(x, ξ, t) of the equation linearised at u = 0, which rules the tails of any solution.

    A wave exp(iξ·x) changes there like exp(pt). `height` is the size of the solution.
    """

    def __init__(self, model: Model, height: float) -> None:
        self.model, self._faint = model, _FAINT * (height or 1.0)
        self._rest = [(row, node) for row, node in enumerate(model.rest) if has_unknown(node)]

    @cached_property
    def coefficients(self) -> list[Node]:
        """The known functions of the coordinates that multiply an unknown."""
        found = [factor for term in self.model.terms for factor in term.factors]
        for _, node in self._rest:
            summands = node.args if node.op == "+" else (node,)
            found += [part for s in summands if has_unknown(s) for part in known_parts(s)]
        return [node for node in dict.fromkeys(found) if names(node) - {"t"}]

    @cached_property
    def is_quadratic(self) -> bool:
        """Whether p has constant coefficients, or a degree of at most 2 in x and ξ together."""
        linear = {factor for term in self.model.terms for factor in term.factors}
        for term in self.model.terms:
            degrees = [degree(factor) for factor in term.factors]
            if degrees and (None in degrees or sum(filter(None, degrees)) + term.order > 2):
                return False
        return linear.issuperset(self.coefficients)

    @np.errstate(all="ignore")
    def __call__(self, x: Array, xi: Array, t: Any) -> Array:
        """The matrices p at points and wave vectors of shape (..., dimensions), which broadcast."""
        model = self.model
        variables = dict(zip(model.coordinates, np.moveaxis(x, -1, 0), strict=True)) | {"t": t}
        matrix = frozen(model, model.linear, variables, xi)
        for row, node in self._rest:
            for column, unknown in enumerate(model.unknowns):
                above, below = (
                    self._on_wave(node, unknown, sign * self._faint, variables, xi)
                    for sign in (1, -1)
                )
                matrix[..., row, column] += _finite((above - below) / (2 * self._faint))
        for row, dilution in self._dilutions:
            gain = frozen(model, model.linear, variables, 0 * x)[..., row, row].real
            excess = np.clip(-np.nan_to_num(np.real(evaluate(dilution, variables))), 0, None)
            matrix[..., row, row] -= np.where(excess > _CANCELS * gain, np.maximum(gain, 0), excess)
        return solved_for_rates(model, matrix, variables, xi)

    @cached_property
    def _dilutions(self) -> list[tuple[int, Node]]:
        """For each row, the rate at which its derivatives alone change the mass of a bump.

        b u_x + b_x u is a divergence, and amplifies nothing although its frozen gain is b_x. So a
        gain is lessened by as much as the drift takes away, though not below 0.
        """
        model, found = self.model, []
        for row, (terms, unknown) in enumerate(zip(model.linear, model.unknowns, strict=True)):
            images = [adjoint_of_one(t) for t in terms if t.order and t.unknown == unknown]
            if (total := add(image for image in images if image is not None)) != ZERO:
                found.append((row, total))
        return found

    def _on_wave(
        self, node: Node, unknown: str, height: float, variables: Mapping[str, Any], xi: Array
    ) -> Any:
        """An expression's value where one unknown is a wave of that height, and the others 0."""

        def other(part: Node) -> Any:
            if part.op == "unknown":
                return np.float64(height * (part.value == unknown))
            if part.op not in OPERATORS:
                return 0.0  # an integral does not act where the wave is
            factor = symbol_of(part.op, part.value, xi, self.model.coordinates)
            return factor * evaluate(part.args[0], variables, other)

        return evaluate(node, variables, other)

    def gain(self, x: Array, xi: Array, t: Any) -> Array:
        """The growth rate of the fastest wave: the largest real part of an eigenvalue of p."""
        return np.asarray(eigenvalues(self(x, xi, t)).real.max(axis=-1))
