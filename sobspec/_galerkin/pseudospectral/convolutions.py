"""The multipliers in the expressions of one program on a mesh."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sobspec._equations.multipliers.exposure import derived
from sobspec._equations.multipliers.operator import multiplier
from sobspec._expressions.tree import Node
from sobspec._galerkin.convolution.gridded import on_points
from sobspec._galerkin.convolution.meshed import PaddedConvolution
from sobspec._galerkin.pseudospectral.mesh import Mesh
from sobspec._kernels.engine import Action
from sobspec._kernels.formulas import Role, field, is_complex


class Convolutions:
    """Gives the values of each at the nodes, and appends to `actions` what computes them.

    What one acts on is transformed only once.
    """

    def __init__(self, mesh: Mesh, actions: list[Action]) -> None:
        self._mesh, self._actions = mesh, actions
        self._sources: dict[Node, tuple[Any, PaddedConvolution | None]] = {}
        self._results: dict[Node, Node] = {}

    def __call__(self, node: Node, values_of: Callable[[Node], Node]) -> Node:
        """Of a multiplier, or of some derivatives of one. `values_of` is for its operand."""
        if node not in self._results:
            self._results[node] = self._result(node, values_of)
        return self._results[node]

    def _source(self, node: Node, formula: Node) -> tuple[Any, PaddedConvolution | None]:
        mesh, real = self._mesh, not is_complex(formula)
        if formula.op == "operand" and formula.value.role is Role.FIELD:
            source = formula.value.array
        else:
            source = mesh.engine.zeros(mesh.shape, float if real else complex)
            self._actions += mesh.engine.assign((source, formula))
        if not all(frame.family.plane_waves for frame in mesh.space):
            return source, None
        padded = PaddedConvolution(multiplier(node.value), mesh.space, mesh.engine, real)
        self._actions += padded.forward(source)
        return source, padded

    def _result(self, whole: Node, values_of: Callable[[Node], Node]) -> Node:
        found, mesh = derived(whole), self._mesh
        assert found
        node, orders = found[0], [found[1].count(name) for name in mesh.model.coordinates]
        if node not in self._sources:
            self._sources[node] = self._source(node, values_of(node.args[0]))
        source, padded = self._sources[node]
        if padded:
            actions, result = padded.backward(orders)
            self._actions += actions
            return field(result)
        rules = [(f.points(f.size), f.scale * f.family.nodes(f.size)[1]) for f in mesh.space]
        apply = on_points(multiplier(node.value), mesh.space, rules, orders)
        result = mesh.engine.copy(apply(source), mesh.shape)
        self._actions.append(lambda: np.copyto(result, apply(source)))
        return field(result)
