"""The exact derivative of the nonlinear terms with respect to the unknowns."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from sobspec._arrays import Array, Function
from sobspec._expressions import differentiate
from sobspec._expressions.algebra import multiply
from sobspec._expressions.structure import has_unknown
from sobspec._expressions.tree import Node, walk
from sobspec._galerkin.assembly import Assembler
from sobspec._galerkin.pointwise import Pointwise

_FROZEN = "frozen"  # the op of a part that depends on the state, but not on its change


@lru_cache(maxsize=64)
def variation(node: Node) -> Node:
    """The change of an expression without t, in which u_t stands for the change of u.

    That is the chain rule in time. It is linear over the reals only: |u|² gives 2 Re(conj(u) u_t).
    """
    return differentiate(node, "t")


def is_change(node: Node) -> bool:
    """Whether a node of a `variation` is the change of an unknown."""
    return node.op == "d" and node.value == "t"


def _changes(node: Node) -> bool:
    return any(map(is_change, walk(node)))


def _with_frozen_parts(node: Node) -> Node:
    """A variation as an expression in the changes alone, which take the names of the unknowns."""
    if is_change(node):
        return node.args[0]
    if not _changes(node):
        return Node(_FROZEN, (node,)) if has_unknown(node) else node
    args = node.args
    if node.op == "*":  # as one factor, since only the product may be finite where u vanishes
        args = (multiply(*(p for p in args if not _changes(p))), *filter(_changes, args))
        return multiply(*map(_with_frozen_parts, args))
    return Node(node.op, tuple(map(_with_frozen_parts, args)), node.value)


def _frozen_parts(node: Node) -> list[Node]:
    if node.op == _FROZEN:
        return [node.args[0]]
    return [part for arg in node.args for part in _frozen_parts(arg)]


class Linearised(Pointwise):
    """The derivative of the `series` of expressions, on the same grid as the expressions' own.

    Its coefficients are evaluated once for each state, so that an action costs two transforms.
    """

    def __init__(self, assembler: Assembler, nodes: Sequence[Node], *options: Any) -> None:
        super().__init__(assembler, nodes, *options)
        self._variations = [_with_frozen_parts(variation(node)) for node in self._nodes]
        parts = (part for node in self._variations for part in _frozen_parts(node))
        self._coefficients = list(dict.fromkeys(parts))
        self._fields: dict[Node, Array] = {}

    def at(self, state: Array) -> Function:
        """The derivative at a state, as a map from changes to the changes of the series."""
        self._nodes = self._coefficients
        values = [np.where(np.isfinite(field), field, 0) for field in self.values(state, 0.0)]
        fields = dict(zip(self._coefficients, values, strict=True))

        def action(change: Array) -> Array:
            self._nodes, self._fields = self._variations, fields
            return self.series(change, 0.0)

        return action

    def _compile_values(self, node: Node) -> int:
        if node.op == _FROZEN:
            return self._step(lambda: self._fields[node.args[0]])
        return super()._compile_values(node)
