"""Exponential time differencing: explicit exponential Runge–Kutta methods."""

from collections.abc import Callable
from functools import cache, cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from sobspec._arrays import Array
from sobspec._expressions.algebra import add, multiply
from sobspec._expressions.tree import Node
from sobspec._galerkin.pseudospectral.terms import Terms
from sobspec._galerkin.system import System
from sobspec._integrators.engines.exponential_stages import Stage, stages
from sobspec._integrators.engines.phi import of_matrices
from sobspec._integrators.on_mesh import OnMesh
from sobspec._integrators.protocol import Demands, Need, Request
from sobspec._kernels.engine import Action
from sobspec._kernels.formulas import field

_TINY = 1e-100  # a smaller factor is made 0, or its products would be slow subnormal numbers
_EXACT = (Stage(1.0, (), 0),)  # where there is no N

# A function of the symbol: the node c, and the weights of φ₁(chp), φ₂(chp), ..., or none for φ₀.
_Function = tuple[float, tuple[float, ...]]


class _Block(NamedTuple):
    """Unknowns that p couples to each other and to no others."""

    members: tuple[int, ...]
    phis: Callable[[float, int], Array]  # see `of_matrices`
    dtype: np.dtype[Any]  # of their tables


class ExponentialTimeDifferencing(OnMesh):
    """For u_t = p(∂) u + N(u, t). The symbol p is integrated exactly, and N as a polynomial in t:

        U_i = exp(c_i hp) u₀ + h Σ_j a_ij(hp) N(U_j, t + c_j h).

    The a_ij are sums of φ-functions, tabulated for each wave: numbers, or small matrices where p
    couples the unknowns. Cox and Matthews, Journal of Computational Physics 176 (2002).
    """

    name = "etd"
    merit = "the stiff part is a symbol, which it integrates exactly"
    is_explicit = True
    orders = (2, 4, 6, 8)
    needs = frozenset({Need.MESH})

    def __init__(self, system: System, order: int, demands: Demands) -> None:
        super().__init__(system, order, demands)
        self._stages = stages(order) if self.parts.has_rest else _EXACT
        self._tables: dict[_Function, dict[tuple[int, int], Array]] = {}
        self._tabulated = 0.0  # the step that the tables are for

    def transforms(self, h: float) -> float:
        return len(self._stages) * len(self.system.model.unknowns)

    @cached_property
    def _inertia(self) -> list[Any]:
        """The symbol by which each equation is divided."""
        model = self.system.model
        rows = self.mesh.symbols(model.inertia) if model.inertia else None
        return [rows[k][k] if rows else 1.0 for k in range(len(model.unknowns))]

    @cached_property
    def _feeds(self) -> Array:
        """Whether the flow of p takes the unknown of a column into that of a row."""
        names = self.system.model.unknowns
        direct = np.eye(len(names), dtype=bool)
        for row, terms in zip(direct, self.parts.constant, strict=True):
            row[[names.index(term.unknown) for term in terms]] = True
        return np.linalg.matrix_power(direct, len(names))

    @cached_property
    def _blocks(self) -> list[_Block]:
        matrix, shape = self.mesh.symbols(self.parts.constant), self.mesh.wave_shape
        joined = np.linalg.matrix_power(self._feeds | self._feeds.T, len(matrix))
        found = []
        for members in sorted({tuple(np.flatnonzero(row).tolist()) for row in joined}):
            inertia = [self._inertia[i] for i in members]
            symbols = np.array(
                [
                    [np.broadcast_to(matrix[i][j] / own, shape) for j in members]
                    for i, own in zip(members, inertia, strict=True)
                ]
            )
            symbols = symbols if symbols.imag.any() else symbols.real
            found.append(_Block(members, of_matrices(symbols), np.result_type(symbols, *inertia)))
        return found

    def _table(self, function: _Function) -> dict[tuple[int, int], Array]:
        """Room for the entries of a function of the symbol, by their row and column."""
        if function not in self._tables:
            self._tables[function] = {
                (i, j): self.mesh.engine.zeros(self.mesh.wave_shape, block.dtype)
                for block in self._blocks
                for i, j in product(block.members, repeat=2)
                if self._feeds[i, j]
            }
        return self._tables[function]

    def _tabulate(self, h: float) -> None:
        for node, block in product({node for node, _ in self._tables}, self._blocks):
            own = {weights: table for (c, weights), table in self._tables.items() if c == node}
            values = block.phis(node * h, max(map(len, own)))
            values[0][np.abs(values[0]) < _TINY] = 0
            values = values * self.mesh.paired
            for weights, entries in own.items():
                total = values[0]
                if weights:
                    flat = values[1 : len(weights) + 1].reshape(len(weights), -1)
                    total = (h * np.array(weights) @ flat).reshape(total.shape)
                for (row, i), (column, j) in product(enumerate(block.members), repeat=2):
                    if (entry := entries.get((i, j))) is not None:
                        entry[...] = total[row, column]
                        if weights and self.system.model.inertia:
                            entry /= self._inertia[j]
        self._tabulated = h

    def _applied(self, function: _Function, vector: list[Node]) -> list[Node]:
        entries = self._table(function).items()
        return [
            add(multiply(field(entry), vector[j]) for (i, j), entry in entries if i == row)
            for row in range(len(vector))
        ]

    @cached_property
    def _states(self) -> tuple[list[Array], list[Array]]:
        """The waves of each unknown: at the start of the step, and at the present stage."""
        return [self.mesh.new_waves() for _ in self._inertia], [
            self.mesh.new_waves() for _ in self._inertia
        ]

    @cached_property
    def _programs(self) -> list[Action]:
        """For each stage: N at the one before, which is stored in the pass that forms this one."""
        mesh, (start, present) = self.mesh, self._states
        terms, starting = Terms(mesh, self.known, self.parts.rest, present), list(map(field, start))
        slots = {stage.slot: [mesh.new_waves() for _ in start] for stage in self._stages}

        @cache
        def program(stage: Stage, slot: int) -> Action:
            parts = [self._applied((stage.node, ()), starting)]
            for j, weights in enumerate(stage.weights):
                if any(weights):
                    rest = terms.formulas if j == slot else list(map(field, slots[j]))
                    parts.append(self._applied((stage.node, weights), rest))
            new = list(map(add, zip(*parts, strict=True)))
            kept = (
                zip(slots[slot], terms.formulas, strict=True)
                if stage.slot
                else zip(start, new, strict=True)
            )
            return mesh.engine.program(
                terms.actions + mesh.engine.assign(*zip(present, new, strict=True), *kept)
            )

        return [program(stage, self._stages[k - 1].slot) for k, stage in enumerate(self._stages)]

    def march(self, state: Array, t: float, h: float, count: int, request: Request) -> Array:
        programs, (start, present) = self._programs * count, self._states
        if h != self._tabulated:
            self._tabulate(h)
        for series, waves, copy in zip(state, start, present, strict=True):
            self.mesh.load(series, waves)
            copy[...] = waves
        shares = [0.0, *(stage.node for stage in self._stages[:-1])]
        for k in self.timed(t, h, count, shares, closing=False):
            programs[k]()
        return self.mesh.unload(start)
