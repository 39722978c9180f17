"""The contract of an engine, and the one that NumPy and SciPy make."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sobspec._arrays import Array
from sobspec._expressions.tree import Node, walk
from sobspec._kernels.formulas import Operand, Role, value

_REMEMBERED = 11  # the durations in a symmetric splitting of order 8

Action: TypeAlias = Callable[[], object]
Assignment: TypeAlias = tuple[Array, Node]  # an array, and the formula for its new values


class Selection(NamedTuple):
    """Some rows and columns of an array, with a factor for each. A row runs along the last axis."""

    rows: Array
    columns: Array
    row_factors: Array
    column_factors: Array

    @classmethod
    def of(
        cls, shape: tuple[int, ...], places: Sequence[Array], factors: Sequence[Array]
    ) -> "Selection":
        """From the places and their factors along each axis of an array of that shape."""
        rows, row_factors = np.zeros(1, np.int64), np.array([1 + 0j])
        for n, own, factor in zip(shape[:-1], places, factors, strict=False):
            rows = (rows[:, None] * n + own).ravel()
            row_factors = (row_factors[:, None] * factor).ravel()
        return cls(
            rows, np.array(places[-1], np.int64), row_factors, np.array(factors[-1], complex)
        )


class Transform:
    """The discrete Fourier transform of arrays of one shape, unnormalised both ways.

    `indices` has, for each axis, the frequency in each slot of the waves. Of `real` values only
    the waves with 0 ≤ j < n/2 along the last axis are kept.
    """

    def __init__(self, shape: tuple[int, ...], real: bool) -> None:
        self.shape, self.real = shape, real
        self.indices = [(np.arange(n) + n // 2) % n - n // 2 for n in shape]
        if real:
            self.indices[-1] = np.arange((shape[-1] + 1) // 2)

    def forward(self, values: Array, waves: Array) -> list[Action]:
        """From the values, which are spoilt, to the waves. If complex, they may be one array."""
        fft = self._library()
        if not self.real:
            return [lambda: np.copyto(waves, fft.fftn(values))]
        kept = waves.shape[-1]
        if len(self.shape) == 1:
            return [lambda: np.copyto(waves, fft.rfft(values)[:kept])]
        return [lambda: np.copyto(waves, fft.rfftn(values)[..., :kept])]

    def backward(self, waves: Array, values: Array) -> list[Action]:
        """From the waves, which are kept unless they are the same array, to the values."""
        fft, axes = self._library(), range(len(self.shape))
        if not self.real:
            return [lambda: np.copyto(values, fft.ifftn(waves, norm="forward"))]
        if len(self.shape) == 1:
            return [lambda: fft.irfft(waves, len(values), norm="forward", out=values)]
        return [lambda: np.copyto(values, fft.irfftn(waves, self.shape, axes, "forward"))]

    def along(self, axis: int, data: Array, forward: bool) -> list[Action]:
        """In place along one axis of complex numbers, which is then as in the whole transform."""
        fft = self._library()
        function = fft.fft if forward else partial(fft.ifft, norm="forward")
        return [lambda: np.copyto(data, function(data, axis=axis))]

    def _library(self) -> Any:
        """SciPy's is the faster along several axes, where that repays its import."""
        if len(self.shape) == 1:
            return np.fft
        import scipy.fft

        return scipy.fft


class Engine:
    """Turns formulas and transforms into actions, and lists of actions into programs.

    All arrays in one formula have one shape, and come from the engine's `zeros` or `copy`.
    """

    def zeros(self, shape: tuple[int, ...], dtype: Any) -> Array:
        return np.zeros(shape, dtype)

    def copy(self, values: Any, shape: tuple[int, ...]) -> Array:
        """The values, broadcast to the shape."""
        array = self.zeros(shape, np.result_type(values, np.int64))
        array[...] = values
        return array

    def transform(self, shape: tuple[int, ...], real: bool) -> Transform:
        return Transform(shape, real)

    def assign(self, *assignments: Assignment) -> list[Action]:
        """Evaluate all the formulas, and then store them. A real array takes the real part."""
        formulas = [_remembering(formula) for _, formula in assignments]
        copies = len(assignments) > 1

        def action() -> None:
            results = [np.array(value(f), copy=copies or None) for f in formulas]
            for (array, _), result in zip(assignments, results, strict=True):
                array[...] = result if array.dtype.kind == "c" else result.real

        return [action]

    def scale(self, array: Array, factors: Array, choice: Array) -> list[Action]:
        """Multiply complex numbers by `factors[choice[0]]`: one for each column, then each row."""
        width = array.shape[-1]
        rows = array.reshape(-1, width)

        def action() -> None:
            chosen = factors[choice[0]]
            own = chosen[:width] * chosen[width:, None]
            np.multiply(rows, own, out=rows)

        return [action]

    def gather(self, source: Array, selection: Selection, target: Array) -> None:
        """Write the selection from one complex array to another, which is contiguous."""
        rows, columns, row_factors, column_factors = selection
        found = source.reshape(-1, source.shape[-1]).take(rows, 0).take(columns, 1)
        found *= column_factors
        np.multiply(found, row_factors[:, None], out=target.reshape(found.shape))

    def program(self, actions: Sequence[Action]) -> Action:
        """One action that does them all in turn."""

        def run() -> None:
            for action in actions:
                action()

        return run


class _Remembered(Operand):
    """A formula without fields, whose values are kept for the last few values of its scalars."""

    __slots__ = ("_formula", "_scalars", "_values")

    def __init__(self, formula: Node) -> None:
        super().__init__(np.empty(0), Role.TABLE)
        self._formula = formula
        self._scalars = [leaf.array for leaf in _operands(formula) if leaf.role is Role.SCALAR]
        self._values: dict[tuple[complex, ...], Array] = {}

    def read(self) -> Array:
        if (key := tuple(scalar[0] for scalar in self._scalars)) not in self._values:
            if len(self._values) >= _REMEMBERED:
                del self._values[next(iter(self._values))]
            self._values[key] = value(self._formula)
        return self._values[key]


def _operands(formula: Node) -> list[Operand]:
    return [part.value for part in walk(formula) if part.op == "operand"]


def _varies(formula: Node) -> bool:
    return any(leaf.role is Role.FIELD for leaf in _operands(formula))


def _remembering(formula: Node) -> Node:
    """The formula with its largest parts that hold no field remembered."""
    op, args, held = formula
    if not args:
        return formula
    if not _varies(formula):
        return Node("operand", (), _Remembered(formula))
    fixed = tuple(part for part in args if not _varies(part))
    if op in ("+", "*") and len(fixed) > 1:
        args = (Node(op, fixed), *filter(_varies, args))
    return Node(op, tuple(map(_remembering, args)), held)
