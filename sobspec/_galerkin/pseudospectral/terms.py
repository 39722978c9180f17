"""Expressions in the unknowns as formulas over the arrays of a mesh."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

import numpy as np

from sobspec._arrays import Array
from sobspec._equations.multipliers.exposure import derived
from sobspec._equations.survey import sample
from sobspec._equations.terms import Link
from sobspec._expressions.algebra import ZERO, add, multiply
from sobspec._expressions.operators import OPERATORS
from sobspec._expressions.structure import has_unknown, is_nonlocal
from sobspec._expressions.tree import Node, names, number
from sobspec._galerkin.pointwise import not_negative
from sobspec._galerkin.pseudospectral.convolutions import Convolutions
from sobspec._galerkin.pseudospectral.mesh import Mesh
from sobspec._kernels.engine import Action
from sobspec._kernels.formulas import field, is_complex, scalar, table


@lru_cache(maxsize=1024)
def _is_fixed(node: Node) -> bool:
    return not (has_unknown(node) or is_nonlocal(node) or "t" in names(node))


def _may_be_negative(node: Node) -> bool:
    op, args, value = node
    if op == "^" and args[1].op == "number" and args[1].value.real % 2 == 0:
        return False
    if op in ("+", "*", "/", "^"):
        return any(map(_may_be_negative, args[:1] if op == "^" else args))
    return bool(value.real < 0) if op == "number" else op not in ("abs", "exp", "sqrt")


def _operated(node: Node) -> bool:
    """Whether the node is a constant times a derivative, and so best applied to waves."""
    if node.op == "*" and len(node.args) == 2 and node.args[0].op == "number":
        node = node.args[1]
    return node.op == "d" and not derived(node)


class Known:
    """The known functions: tables for those of the coordinates, and numbers for those of t."""

    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh
        self._tables: dict[Node, Node] = {}
        self._clocks: dict[Node, Array] = {}

    def values(self, node: Node) -> Array:
        """A function of the coordinates at the nodes. It is 0 where it overflows."""
        values = sample(node, self._mesh.variables)
        return values if np.isfinite(values).all() else np.where(np.isfinite(values), values, 0)

    def formula(self, node: Node, other: Callable[[Node], Node]) -> Node:
        """The expression at the nodes. Unknowns and operators are left to `other`."""
        op, args, value = node
        if op == "number":
            return node
        if _is_fixed(node):
            if node not in self._tables:
                self._tables[node] = table(
                    self._mesh.engine.copy(self.values(node), self._mesh.shape)
                )
            return self._tables[node]
        if names(node) == {"t"} and not is_nonlocal(node):
            if node not in self._clocks:
                self._clocks[node] = sample(node, {"t": np.array([self._mesh.model.start])}) + 0.0
            return scalar(self._clocks[node])
        if op == "unknown" or op == "integral" or op in OPERATORS:
            return other(node)
        if op in ("+", "*") and len(fixed := tuple(filter(_is_fixed, args))) > 1:
            args = (Node(op, fixed), *(part for part in args if part not in fixed))
        parts = [self.formula(part, other) for part in args]
        root = op == "^" and (args[1].op != "number" or args[1].value.real % 1)
        if (root or op in ("sqrt", "log")) and has_unknown(args[0]) and _may_be_negative(args[0]):
            parts[0] = Node("python", (parts[0],), not_negative)
        return Node(op, tuple(parts), value)

    def stages(self, times: Array) -> Iterator[int]:
        """Count the times, with the functions of t set to each in turn."""
        rows = [(now, sample(node, {"t": times}).tolist()) for node, now in self._clocks.items()]
        for k in range(len(times)):
            for now, values in rows:
                now[0] = values[k]
            yield k


class Terms:
    """The `actions` that take the waves of the unknowns towards those of expressions in them.

    Once they are done, each of the `formulas` gives the waves of one expression. Each part is
    transformed only once.
    """

    def __init__(
        self, mesh: Mesh, known: Known, nodes: Sequence[Node], waves: Sequence[Array]
    ) -> None:
        self._mesh, self._known, self._waves = mesh, known, waves
        self._done: dict[tuple[str, Node], Node] = {}
        self._symbols: dict[tuple[Link, ...], Node] = {}
        self.actions: list[Action] = []
        self._convolutions = Convolutions(mesh, self.actions)
        self.formulas = list(map(self._as_waves, nodes))

    def _as_waves(self, node: Node) -> Node:
        mesh = self._mesh
        if node == ZERO:
            return node
        if node.op == "unknown":
            return field(self._waves[mesh.model.unknowns.index(node.value)])
        if node.op == "d" and not derived(node):
            chain: list[Link] = []
            while node.op == "d":
                chain, node = [*chain, Link(node.op, node.value)], node.args[0]
            return multiply(self._symbol(tuple(chain)), self._as_waves(node))
        if _operated(node):
            return multiply(node.args[0], self._as_waves(node.args[1]))
        if node.op == "+" and (operated := list(filter(_operated, node.args))):
            others = add(part for part in node.args if not _operated(part))
            return add(map(self._as_waves, [*operated, others]))
        if ("waves", node) not in self._done:
            values = mesh.new_values()
            waves = mesh.new_waves(values)
            formula = multiply(number(mesh.norm), self._as_values(node))
            self.actions += [*mesh.engine.assign((values, formula)), *mesh.forward(values, waves)]
            self._done["waves", node] = field(waves)
        return self._done["waves", node]

    def _symbol(self, chain: tuple[Link, ...]) -> Node:
        """A table, which is real wherever the symbol is real or imaginary."""
        if chain not in self._symbols:
            mesh = self._mesh
            symbol = np.prod(np.broadcast_arrays(*map(mesh.symbol, chain)), axis=0)
            unit = 1j if not symbol.real.any() else 1
            symbol = symbol / unit if (symbol / unit).imag.any() else (symbol / unit).real
            self._symbols[chain] = multiply(
                number(unit), table(mesh.engine.copy(symbol, mesh.wave_shape))
            )
        return self._symbols[chain]

    def _as_values(self, node: Node) -> Node:
        return self._known.formula(node, self._transformed)

    def _transformed(self, node: Node) -> Node:
        """The values of an unknown, of an operator's result or of an integral."""
        if derived(node):
            return self._convolutions(node, self._as_values)
        if ("values", node) not in self._done:
            find = self._integral if node.op == "integral" else self._synthesised
            self._done["values", node] = find(node)
        return self._done["values", node]

    def _synthesised(self, node: Node) -> Node:
        mesh, formula = self._mesh, self._as_waves(node)
        values = mesh.new_values()
        if formula.op == "operand":
            waves = formula.value.array
        else:
            waves = mesh.new_waves(values)
            self.actions += mesh.engine.assign((waves, formula))
        self.actions += mesh.backward(waves, values)
        return field(values)

    def _integral(self, node: Node) -> Node:
        mesh, formula = self._mesh, self._as_values(node.args[0])
        dtype = complex if is_complex(formula) else float
        values = mesh.engine.zeros(mesh.shape, dtype)
        total = np.zeros(1, dtype)
        self.actions += mesh.engine.assign((values, formula))
        self.actions.append(lambda: total.fill(np.vdot(mesh.weights, values)))
        return scalar(total)
