"""Expressions in the unknowns, evaluated on a quadrature grid: nonlinear terms and integrands."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sobspec._arrays import Array, at
from sobspec._bases.band import apply, dense
from sobspec._bases.frame import resized
from sobspec._equations.algebra import OPERATORS, add, general_parts, has_unknown, is_nonlocal
from sobspec._equations.survey import sample
from sobspec._equations.terms import Link
from sobspec._errors import InputError
from sobspec._expressions import evaluate
from sobspec._expressions.tree import Node, names
from sobspec._galerkin.assembly import Assembler
from sobspec._galerkin.grid import Grid


def _reach(node: Node) -> int:
    """How many modes further the nested operators carry a series."""
    return (node.op in OPERATORS) + max(map(_reach, node.args), default=0)


def _operated(node: Node) -> bool:
    """Whether the node is a constant times an operator, and so best applied to coefficients."""
    if node.op == "*" and len(node.args) == 2 and node.args[0].op == "number":
        node = node.args[1]
    return node.op in OPERATORS


class Pointwise:
    """Evaluates fixed expressions for many states of one space.

    Series are kept at a padded size, so that derivatives of the unknowns are exact.
    """

    def __init__(
        self,
        assembler: Assembler,
        nodes: Sequence[Node],
        real: bool,
        times: Sequence[float],
        reach: int = 0,
        density: float = 1.5,
    ) -> None:
        self._assembler, self._real = assembler, real
        space = assembler.space
        for frame in space:
            if not frame.family.pointwise:
                raise InputError(
                    f"{frame.family.name} functions have no quadrature for nonlinear terms, "
                    "sources or integrals.",
                    "Use the family hermite or laguerre.",
                    "basis.family",
                )
        reach += max(map(_reach, nodes))
        self.sizes = [frame.family.padded(frame.size, reach) for frame in space]
        features = [part for node in nodes for part in general_parts(node)]
        self.grid = Grid(space, assembler.coordinates, self.sizes, features, times, density)
        self._operators: dict[Link, Any] = {}
        self.timed = any("t" in names(node) for node in nodes)
        self._nodes = [self._tabulated(node) for node in nodes]

    def _tabulated(self, node: Node) -> Node:
        """The node with its known functions sampled as carefully as coefficients are, and once."""
        if has_unknown(node) or is_nonlocal(node) or not node.args:
            return Node(node.op, tuple(map(self._tabulated, node.args)), node.value)

        def known(t: Any = 0.0) -> Array:
            values = sample(node, self.grid.variables | {"t": t})
            return np.where(np.isfinite(values), values, 0)  # overflow, where all has decayed

        if "t" in names(node):
            return Node("python", (Node("name", (), "t"),), known)
        fixed = known()
        return Node("python", (), lambda: fixed)

    def series(self, state: Array, t: Any) -> Array:
        """The expressions' coefficients at the padded size, in place of the unknowns' axis."""
        run = _Evaluation(self, state, t)
        parts = [run.series(node) for node in self._nodes]
        axis = -len(self.sizes) - 1
        if len(parts) == 1:
            return parts[0].reshape(*state.shape[: axis + 1], *self.sizes)
        return np.stack(parts, axis)

    def values(self, state: Array, t: Any) -> list[Array]:
        """Each expression on the grid."""
        run = _Evaluation(self, state, t)
        return [run.spread(run.values(node)) for node in self._nodes]

    def padded(self, coefficients: Array) -> Array:
        for axis, frame in enumerate(self._assembler.space, -len(self.sizes)):
            if frame.size != self.sizes[axis]:
                coefficients = resized(coefficients, frame.family, self.sizes[axis], axis)
        return coefficients

    def operate(self, link: Link, coefficients: Array) -> Array:
        axis = self._assembler.coordinates.index(link.value) if link.op == "d" else 0
        if link not in self._operators:
            matrix = self._assembler.link(link, axis, self.sizes[axis])
            self._operators[link] = dense(matrix) if self.sizes[axis] <= 96 else matrix
        axis -= len(self.sizes)
        return apply(self._operators[link], coefficients.swapaxes(axis, -1)).swapaxes(axis, -1)


class _Evaluation:
    """One pass over the expressions, which transforms each operand once."""

    def __init__(self, owner: Pointwise, state: Array, t: Any) -> None:
        self.owner, self.state, self.grid = owner, state, owner.grid
        self.dimensions = len(owner.sizes)
        self.shape = state.shape[: -self.dimensions - 1] + self.grid.shape
        self.variables = self.grid.variables
        if owner.timed:
            t = np.reshape(t, np.shape(t) + (1,) * (len(self.shape) - np.ndim(t)))
            self.variables = self.variables | {"t": t}
        self.known: dict[Node, Array] = {}

    def spread(self, values: Any) -> Array:
        same = getattr(values, "shape", None) == self.shape
        return np.asarray(values) if same else np.broadcast_to(values, self.shape)

    def values(self, node: Node) -> Any:
        return evaluate(node, self.variables, self.operand)

    def operand(self, node: Node) -> Array:
        if node not in self.known:
            if node.op == "integral":
                weighted = self.values(node.args[0]) * self.grid.weights
                values = weighted.sum(tuple(range(-self.dimensions, 0)), keepdims=True)
            else:
                values = self.grid.synthesise(self.series(node))
            self.known[node] = values.real if self.owner._real else values
        return self.known[node]

    def series(self, node: Node) -> Array:
        if node.op == "unknown":
            row = self.owner._assembler.unknowns.index(node.value)
            return self.owner.padded(self.state[at(row, -self.dimensions - 1)])
        if node.op in OPERATORS:
            return self.owner.operate(Link(node.op, node.value), self.series(node.args[0]))
        if _operated(node):
            return np.asarray(node.args[0].value * self.series(node.args[1]))
        if node.op == "+" and (operated := [part for part in node.args if _operated(part)]):
            others = [part for part in node.args if not _operated(part)]
            return np.asarray(sum(map(self.series, operated + [add(others)] * bool(others))))
        return self.grid.analyse(self.spread(self.values(node)))
