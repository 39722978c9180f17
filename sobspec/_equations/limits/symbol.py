"""The symbol of an equation for faint waves on top of the limits of its solution."""

from collections.abc import Mapping
from copy import copy
from typing import Any

import numpy as np

from sobspec._arrays import Array
from sobspec._equations.limits.limit import Limit
from sobspec._equations.limits.remainder import Remainder
from sobspec._equations.model import Model
from sobspec._equations.multipliers import operator
from sobspec._equations.multipliers.operator import multiplier
from sobspec._equations.symbol import Symbol, eigenvalues
from sobspec._expressions import evaluate
from sobspec._expressions.operators import OPERATORS
from sobspec._expressions.tree import Node


def symbol_of(model: Model, height: float) -> Symbol:
    """The symbol that rules the tails of the model's solutions, which have about this height."""
    return _AtBothLimits(model, height) if isinstance(model, Remainder) else Symbol(model, height)


class _AtLimit(Symbol):
    """The equation linearised at one limit: for a complex one, the part that is complex-linear."""

    def __init__(self, model: Model, height: float, limit: Limit) -> None:
        super().__init__(model, height)
        self._limit = limit

    def _on_wave(
        self, node: Node, unknown: str, height: float, variables: Mapping[str, Any], xi: Array
    ) -> Any:
        limits = dict(zip(self.model.unknowns, self._limit(variables["t"]), strict=True))

        def value(part: Node, wave: complex) -> Any:
            def other(inner: Node) -> Any:
                if inner.op == "unknown":
                    return limits[inner.value] + wave * (inner.value == unknown)
                if inner.op not in OPERATORS:
                    return 0.0
                mean = multiplier(inner.value).at_zero if inner.op == "multiplier" else 0.0
                level = (mean or 0.0) * value(inner.args[0], 0.0)
                factor = operator.symbol_of(inner.op, inner.value, xi, self.model.coordinates)
                return level + factor * (value(inner.args[0], wave) - value(inner.args[0], 0.0))

            return evaluate(part, variables, other)

        if not np.iscomplexobj(limits[unknown]):
            return value(node, height)
        return (value(node, height) - 1j * value(node, 1j * height)) / 2


class _AtBothLimits(Symbol):
    """At each place, the symbol at the limit whose waves grow faster.

    A front may pass any place, and leave the other state there.
    """

    def __init__(self, remainder: Remainder, height: float) -> None:
        model = copy(remainder.origin)
        model.depends_on_time = remainder.depends_on_time
        super().__init__(model, height)
        self._sides = [_AtLimit(model, height, limit) for limit in dict.fromkeys(remainder.limits)]

    def __call__(self, x: Array, xi: Array, t: Any) -> Array:
        first, *others = (side(x, xi, t) for side in self._sides)
        for other in others:
            faster = eigenvalues(other).real.max(axis=-1) > eigenvalues(first).real.max(axis=-1)
            first = np.where(faster[..., None, None], other, first)
        return first
