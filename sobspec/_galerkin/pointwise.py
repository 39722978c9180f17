"""Expressions in the unknowns, evaluated on a quadrature grid: nonlinear terms and integrands."""

import operator
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from sobspec._arrays import Array, at
from sobspec._bases import catalogue
from sobspec._bases.frame import resized
from sobspec._bases.matrices.band import apply, dense
from sobspec._equations.multipliers.exposure import derived, unfolded
from sobspec._equations.multipliers.operator import multiplier
from sobspec._equations.survey import sample
from sobspec._equations.terms import Link
from sobspec._errors import InputError
from sobspec._expressions.algebra import add
from sobspec._expressions.functions import OPERATIONS
from sobspec._expressions.operators import OPERATORS
from sobspec._expressions.structure import general_parts, has_unknown, is_nonlocal, reach
from sobspec._expressions.tree import Node, names, number
from sobspec._galerkin.assembly import Assembler
from sobspec._galerkin.convolution import gridded
from sobspec._galerkin.grid import USUAL, Grid, Panelling

_STATE, _TIME = 0, 1  # the first two registers of a program
_DIP = 1e-3  # of its peak: a series that is less negative than this is taken to be so by its error
_DENSE_UP_TO = 96  # the size to which a dense product beats a loop over a band's diagonals


def _operated(node: Node) -> bool:
    """Whether the node is a constant times an operator, and so best applied to coefficients."""
    if node.op == "*" and len(node.args) == 2 and node.args[0].op == "number":
        node = node.args[1]
    return node.op in OPERATORS


def not_negative(values: Array) -> Array:
    """For a root or a logarithm: a series dips below 0 by its error where the solution vanishes."""
    if values.dtype.kind == "c":
        return values
    return np.where(values > -_DIP * values.max(), np.maximum(np.abs(values), 1e-300), values)


class Pointwise:
    """Fixed expressions as a straight-line program, which computes each part once.

    It gives their `values` on the grid, or else their series. Series are kept at a padded size,
    so that derivatives of the unknowns are exact.
    """

    def __init__(
        self,
        assembler: Assembler,
        nodes: Sequence[Node],
        real: bool,
        times: Sequence[float],
        padding: int = 0,
        density: float = 1.5,
        panels: bool = True,
        panelling: Panelling = USUAL,
    ) -> None:
        self._assembler, self._space = assembler, assembler.space
        for frame in self._space:
            if not frame.family.pointwise:
                raise InputError(
                    f"{frame.family.name} functions have no quadrature for nonlinear terms, "
                    "sources or integrals.",
                    f"Use the family {' or '.join(catalogue.MOVABLE)}.",
                    "basis.family",
                )
        padding += max(map(reach, nodes))
        self._sizes = [frame.family.padded(frame.size, padding) for frame in self._space]
        features = [part for node in nodes for part in general_parts(node) if panels]
        self.grid = Grid(
            self._space,
            assembler.coordinates,
            self._sizes,
            features,
            times,
            density,
            real,
            panelling=panelling,
        )
        self._nodes: Sequence[Node] = [unfolded(node, assembler.coordinates) for node in nodes]
        self._programs: dict[bool, tuple[list[Any], list[int]]] = {}
        self._steps: list[tuple[Callable[..., Any], tuple[int, ...]]] = []
        self._registers: dict[tuple[Node, bool], int] = {}

    def _run(self, as_series: bool, state: Array, t: Any) -> list[Any]:
        if as_series not in self._programs:
            self._steps, self._registers = [], {}
            results = [(self._series if as_series else self._values)(node) for node in self._nodes]
            self._programs[as_series] = self._steps, results
        steps, results = self._programs[as_series]
        registers = [state, t]
        for function, arguments in steps:
            registers.append(function(*[registers[k] for k in arguments]))
        return [registers[k] for k in results]

    def series(self, state: Array, t: Any) -> Array:
        """The expressions' coefficients at the padded size, in place of the unknowns' axis."""
        parts, axis = self._run(True, state, t), -len(self._sizes) - 1
        if len(parts) > 1:
            return np.stack(parts, axis)
        result: Array = parts[0].reshape(*state.shape[: axis + 1], *self._sizes)
        return result

    @np.errstate(all="ignore")
    def values(self, state: Array, t: Any) -> list[Array]:
        """Each expression on the grid."""
        return [self._spread(part, state) for part in self._run(False, state, t)]

    def _spread(self, values: Array, state: Array) -> Array:
        shape = state.shape[: -len(self._sizes) - 1] + self.grid.shape
        return values if getattr(values, "shape", ()) == shape else np.broadcast_to(values, shape)

    def _step(self, function: Callable[..., Any], *arguments: int) -> int:
        self._steps.append((function, arguments))
        return len(self._steps) + _TIME

    def _values(self, node: Node) -> int:
        if (node, False) not in self._registers:
            self._registers[node, False] = self._compile_values(node)
        return self._registers[node, False]

    def _series(self, node: Node) -> int:
        if (node, True) not in self._registers:
            self._registers[node, True] = self._compile_series(node)
        return self._registers[node, True]

    def _compile_values(self, node: Node) -> int:
        op, args, grid = node.op, node.args, self.grid
        if op == "number":
            return self._step(lambda: node.value)
        if not (has_unknown(node) or is_nonlocal(node)):
            if "t" in names(node):
                return self._step(partial(self._known, node), _STATE, _TIME)
            fixed = self._known(node, np.empty(()), 0.0)
            return self._step(lambda: fixed)
        if self._is_gridded(node):
            return self._convolved(node)
        if op == "unknown" or op in OPERATORS:
            return self._step(grid.synthesise, self._series(node))
        if op == "integral":
            axes = tuple(range(-len(self._sizes), 0))
            return self._step(
                lambda f: (f * grid.weights).sum(axes, keepdims=True), self._values(args[0])
            )
        if op in ("+", "*"):
            combine = operator.add if op == "+" else operator.mul
            return reduce(partial(self._step, combine), map(self._values, args))
        if op == "^" and args[0].op == "abs" and args[1] == number(2):
            return self._step(lambda z: (z * z.conjugate()).real, self._values(args[0].args[0]))
        root = op == "^" and (args[1].op != "number" or args[1].value != round(args[1].value.real))
        if (root or op in ("sqrt", "log")) and has_unknown(args[0]):
            operand = self._step(not_negative, self._values(args[0]))
            return self._step(OPERATIONS[op], operand, *map(self._values, args[1:]))
        return self._step(
            node.value if op == "python" else OPERATIONS[op], *map(self._values, args)
        )

    def _is_gridded(self, node: Node) -> bool:
        """Whether it is a multiplier, or a derivative of one, that has to act on values.

        A series holds its result only on a period, or on a line of functions with heavy tails.
        """
        if not (found := derived(node)) or len(self._space) > 1:
            return bool(found)
        family, is_long = self._space[0].family, multiplier(found[0].value).is_long_range
        return not (family.wraps or (family.heavy_tails and not is_long))

    def _convolved(self, whole: Node) -> int:
        found = derived(whole)
        assert found
        node, along = found
        orders = [along.count(name) for name in self._assembler.coordinates]
        convolve = gridded.on_grid(multiplier(node.value), self.grid, orders)
        operand = self._values(node.args[0])
        return self._step(lambda f, state: convolve(self._spread(f, state)), operand, _STATE)

    def _known(self, node: Node, state: Array, t: Any) -> Array:
        t = np.reshape(t, np.shape(t) + (1,) * (state.ndim - 1 - np.ndim(t)))
        values = sample(node, self.grid.variables | {"t": t})
        return np.where(np.isfinite(values), values, 0)  # overflow, where all has decayed

    def _compile_series(self, node: Node) -> int:
        if node.op == "unknown":
            row = at(self._assembler.unknowns.index(node.value), -len(self._sizes) - 1)
            return self._step(lambda state: self._padded(state[row]), _STATE)
        if self._is_gridded(node):
            return self._step(self.grid.analyse, self._values(node))
        if node.op in OPERATORS:
            axis = self._assembler.coordinates.index(node.value) if node.op == "d" else 0
            matrix = self._assembler.link(Link(node.op, node.value), axis, self._sizes[axis])
            matrix = dense(matrix) if self._sizes[axis] <= _DENSE_UP_TO else matrix
            axis -= len(self._sizes)
            return self._step(
                lambda c: apply(matrix, c.swapaxes(axis, -1)).swapaxes(axis, -1),
                self._series(node.args[0]),
            )
        if _operated(node):
            return self._step(partial(operator.mul, node.args[0].value), self._series(node.args[1]))
        if node.op == "+" and (operated := [part for part in node.args if _operated(part)]):
            others = [part for part in node.args if not _operated(part)]
            parts = operated + [add(others)] * bool(others)
            return reduce(partial(self._step, operator.add), map(self._series, parts))
        return self._step(
            lambda f, state: self.grid.analyse(self._spread(f, state)), self._values(node), _STATE
        )

    def _padded(self, coefficients: Array) -> Array:
        for axis, frame in enumerate(self._space, -len(self._sizes)):
            if frame.size != self._sizes[axis]:
                coefficients = resized(coefficients, frame.family, self._sizes[axis], axis)
        return coefficients
