"""A multiplier on the nodes of plane waves, by FFTs padded with zeros to twice their box."""

from collections.abc import Sequence
from functools import lru_cache, partial
from math import inf, pi, prod

import numpy as np

from sobspec._arrays import Array, Function
from sobspec._bases.frame import Space
from sobspec._equations.multipliers.harmonics import Harmonics
from sobspec._equations.multipliers.operator import FourierMultiplier
from sobspec._expressions.algebra import multiply
from sobspec._kernels.engine import Action, Engine
from sobspec._kernels.formulas import field, table

_KEPT = 4  # fields: those of both twins, and of the grids on which they are measured


@lru_cache(maxsize=_KEPT)
def _field(operator: FourierMultiplier, axes: tuple[Harmonics, ...]) -> Array:
    reach = float(np.linalg.norm([pi / axis.spacing if axis.padded else inf for axis in axes]))
    return operator.on_waves(axes, reach)[1]


class PaddedConvolution:
    """One multiplier, for values of one type in one space. A true period is not padded.

    The actions of `forward` take values to its own waves, and those of `backward` go on from there.
    """

    def __init__(
        self, operator: FourierMultiplier, space: Space, engine: Engine, real: bool
    ) -> None:
        factors = [1 + frame.family.has_edges for frame in space]
        self._axes = tuple(
            Harmonics(1 / (frame.scale * factor), frame.size * factor, factor > 1)
            for frame, factor in zip(space, factors, strict=True)
        )
        self._engine, self._field = engine, _field(operator, self._axes)
        shape, real = tuple(axis.count for axis in self._axes), real and operator.is_real
        self._transform = engine.transform(shape, real)
        self._padded = engine.zeros(shape, float if real else complex)
        self._inside = self._padded[tuple(slice(frame.size) for frame in space)]
        self._waves, self._filtered = (
            engine.zeros(tuple(map(len, self._transform.indices)), complex) for _ in range(2)
        )

    def forward(self, source: Array) -> list[Action]:
        padded, inside = self._padded, self._inside

        def pad() -> None:
            padded.fill(0)
            inside[...] = source

        return [pad, *self._transform.forward(padded, self._waves)]

    def backward(self, orders: Sequence[int]) -> tuple[list[Action], Array]:
        """The actions for the derivative of these orders along the axes, and the array for it."""
        engine, pairs = (
            self._engine,
            [*zip(np.ix_(*self._transform.indices), self._axes, strict=True)],
        )
        symbol = self._field[tuple(j + axis.count // 2 for j, axis in pairs)] / self._padded.size
        symbol = symbol * prod(
            (1j * axis.spacing * j * (2 * j != -axis.count)) ** order
            for (j, axis), order in zip(pairs, orders, strict=True)
            if order
        )
        factor = table(engine.copy(symbol if symbol.imag.any() else symbol.real, symbol.shape))
        result = engine.zeros(self._inside.shape, self._inside.dtype)
        return [
            *engine.assign((self._filtered, multiply(factor, field(self._waves)))),
            *self._transform.backward(self._filtered, self._padded),
            partial(np.copyto, result, self._inside),
        ], result


def by_fft(operator: FourierMultiplier, space: Space, orders: Sequence[int]) -> Function:
    """The same as a function of values with any leading axes."""
    shape, engine = tuple(frame.size for frame in space), Engine()

    @lru_cache
    def program(real: bool) -> tuple[Array, Action, Array]:
        own = PaddedConvolution(operator, space, engine, real)
        source, (actions, result) = (
            np.zeros(shape, float if real else complex),
            own.backward(orders),
        )
        return source, engine.program(own.forward(source) + actions), result

    def apply(values: Array) -> Array:
        source, run, result = program(values.dtype.kind != "c")
        images = np.empty(values.shape, result.dtype)
        for place in np.ndindex(values.shape[: -len(shape)]):
            source[...] = values[place]
            run()
            images[place] = result
        return images

    return apply
