"""A multiplier on the nodes of plane waves, by FFTs that act as if padded with zeros.

A short kernel needs only as many zeros as it reaches over. Any other needs a box of twice the
length, whose zeros are never stored: its even and its odd harmonics are two transforms of the n
values, times exp(−2πi sm/n) at point m with the shifts s = 0 and ½ (Bowman and Roberts, SIAM
Journal on Scientific Computing 33, 2011). Axis by axis the transforms form a tree, whose trunk they
all share.

Along one axis the shifts may as well be ¼ and −¼. For real values these two give conjugate results,
so one is enough: the right-angle convolution of Crandall and Fagin, Mathematics of Computation 62
(1994).
"""

from collections.abc import Sequence
from functools import lru_cache, partial
from math import inf, pi, prod
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array, Function
from sobspec._bases.frame import Frame, Space
from sobspec._equations.multipliers.harmonics import Harmonics
from sobspec._equations.multipliers.operator import FourierMultiplier
from sobspec._expressions.algebra import ONE, add, multiply
from sobspec._expressions.tree import Node, number
from sobspec._kernels.engine import Action, Engine
from sobspec._kernels.formulas import field, table
from sobspec._kernels.sizes import WHOLE_VECTORS, fast_size

_KEPT = 4  # fields: those of both twins, and of the grids on which they are measured
_MOST_STORED = 0.5  # zeros for each point, beyond which two shifts are the faster in the plane
_RIGHT_ANGLE = 0.25


class _Axis(NamedTuple):
    """The length of its transforms, whether there are two, and the harmonics of the padded box."""

    size: int
    is_doubled: bool
    harmonics: Harmonics

    @classmethod
    def of(cls, frame: Frame, support: float, multiple: int) -> "_Axis":
        """For a kernel that ends at that distance. A true period is not padded."""
        n, scale = frame.size, frame.scale
        if not frame.family.has_edges:
            return cls(n, False, Harmonics(1 / scale, n, False))
        if (zeros := support / (2 * pi * scale)) > _MOST_STORED:
            return cls(n, True, Harmonics(1 / (2 * scale), 2 * n, True))
        size = fast_size(n * (1 + zeros), multiple)
        return cls(size, False, Harmonics(n / (scale * size), size, True))

    def places(self, indices: Array, shift: float) -> Array:
        """Where in a field are the waves that a shifted transform has under those indices."""
        count = self.harmonics.count
        if shift == _RIGHT_ANGLE:
            return indices % self.size
        return np.asarray(((1 + self.is_doubled) * indices + int(2 * shift) + count // 2) % count)


@lru_cache(maxsize=_KEPT)
def _field(operator: FourierMultiplier, axes: tuple[Harmonics, ...]) -> Array:
    reach = float(np.linalg.norm([pi / axis.spacing if axis.padded else inf for axis in axes]))
    found = operator.on_waves(axes, reach)[1]
    return found if found.imag.any() else found.real


def _twist(size: int, shift: float) -> Array:
    return np.asarray(np.exp(-2j * pi * shift / size * np.arange(size)))


def _at_right_angle(symbol: Array, axis: int) -> Array:
    """From 2n harmonics, twice the numbers for the transform of length n with the shift ¼.

    They are Σ t(m) exp(−2πi (j + ¼) m/n) over |m| < n, where t is the kernel on the grid.
    """
    if np.iscomplexobj(symbol):
        return _at_right_angle(symbol.real, axis) + 1j * _at_right_angle(symbol.imag, axis)
    n = symbol.shape[axis] // 2
    factors = 4 * _twist(n, _RIGHT_ANGLE) * (-1) ** np.arange(n)
    factors[0] /= 2  # every other m stands for −m too
    kernel = np.fft.ihfft(np.moveaxis(symbol, axis, -1))[..., :n]
    return np.moveaxis(np.fft.fft(kernel * factors).real, -1, axis)


class PaddedConvolution:
    """One multiplier, for values of one type in one space.

    The actions of `forward` take values to its own waves, and those of `backward` go on from there.
    """

    def __init__(
        self, operator: FourierMultiplier, space: Space, engine: Engine, real: bool
    ) -> None:
        multiples = [1] * (len(space) - 1) + [WHOLE_VECTORS]
        self._axes = list(map(_Axis.of, space, operator.supports, multiples))
        self._engine, self._real = engine, real and operator.is_real
        self._field = _field(operator, tuple(axis.harmonics for axis in self._axes))
        self._inside = tuple(slice(frame.size) for frame in space)
        self._is_padded = any(a.size > f.size for a, f in zip(self._axes, space, strict=True))
        # The last axis is the dearest, and so is nearest to the trunk.
        self._forks = [k for k, axis in enumerate(self._axes) if axis.is_doubled][::-1]
        shape = tuple(axis.size for axis in self._axes)
        self._transform = engine.transform(shape, self._real and not self._forks)
        self._halved = self._forks.pop(0) if self._forks and self._real else None
        self._trunk = [k for k in range(len(shape)) if k not in self._forks]
        self._twists = {k: self._twist(k, 0.5) for k in self._forks}
        self._first = ONE if self._halved is None else self._twist(self._halved, _RIGHT_ANGLE)
        # The waves, by the axes along which they have the shift ½.
        self._leaves: dict[tuple[int, ...], Array] = {}
        self._rooms = [self._new_waves() for _ in range(len(self._forks) + 1)]

    def _new_waves(self) -> Array:
        return self._engine.zeros(tuple(map(len, self._transform.indices)), complex)

    def _twist(self, axis: int, shift: float) -> Node:
        shape = self._transform.shape
        factors = _twist(shape[axis], shift).reshape(-1, *[1] * (len(shape) - axis - 1))
        return table(self._engine.copy(factors, shape))

    def _along(self, axes: Sequence[int], data: Array, forward: bool) -> list[Action]:
        return [action for k in axes for action in self._transform.along(k, data, forward)]

    def forward(self, source: Array) -> list[Action]:
        engine, transform, waves = self._engine, self._transform, self._new_waves()
        actions: list[Action] = []
        if self._is_padded:
            padded = engine.zeros(transform.shape, source.dtype)
            actions, source = [partial(np.copyto, padded[self._inside], source)], padded
        values = engine.zeros(transform.shape, float) if transform.real else waves
        actions += engine.assign((values, multiply(self._first, field(source))))
        actions += (
            transform.forward(values, waves)
            if transform.real
            else self._along(self._trunk, waves, True)
        )
        return actions + self._outwards(waves, self._forks, ())

    def _outwards(self, waves: Array, forks: list[int], shifted: tuple[int, ...]) -> list[Action]:
        """From a fork of the tree to its leaves. The branch without a shift stays in place."""
        if not forks:
            self._leaves[shifted] = waves
            return []
        (axis, *others), twisted = forks, self._new_waves()
        actions = self._engine.assign((twisted, multiply(self._twists[axis], field(waves))))
        for own, key in ((twisted, (*shifted, axis)), (waves, shifted)):
            actions += self._along([axis], own, True) + self._outwards(own, others, key)
        return actions

    def _inwards(
        self, symbol: Array, unit: complex, forks: list[int], shifted: tuple[int, ...]
    ) -> list[Action]:
        """From the leaves, times the symbol and the unit, to a fork and its room."""
        engine, room = self._engine, self._rooms[len(shifted)]
        if not forks:
            factors = number(unit), table(engine.copy(symbol, symbol.shape))
            return engine.assign((room, multiply(*factors, field(self._leaves[shifted]))))
        (axis, *others), actions = forks, []
        for key in (shifted, (*shifted, axis)):
            own = self._sampled(symbol, axis, 0.5 * (axis in key))
            actions += self._inwards(own, unit, others, key)
            actions += self._along([axis], self._rooms[len(key)], False)
        twisted = multiply(
            Node("conj", (self._twists[axis],)), field(self._rooms[len(shifted) + 1])
        )
        return actions + engine.assign((room, add([field(room), twisted])))

    def _sampled(self, symbol: Array, axis: int, shift: float) -> Array:
        """Its entries along an axis for the waves of the transform with that shift."""
        return symbol.take(self._axes[axis].places(self._transform.indices[axis], shift), axis)

    def _symbol(self, orders: Sequence[int]) -> Array:
        """That of the derivative, without its power of i, and with the transforms' norm.

        The harmonic −count/2 has no conjugate, so it is dropped wherever that is relied on.
        """
        factors = [
            own.numbers**order
            * ((2 * own.indices != -own.count) | (not order and k != self._halved))
            for k, ((*_, own), order) in enumerate(zip(self._axes, orders, strict=True))
        ]
        symbol = self._field * prod(np.ix_(*factors), start=1 / self._field.size)
        return symbol if self._halved is None else _at_right_angle(symbol, self._halved)

    def backward(self, orders: Sequence[int]) -> tuple[list[Action], Array]:
        """The actions for the derivative of these orders along the axes, and the array for it."""
        engine, transform, symbol = self._engine, self._transform, self._symbol(orders)
        for axis in self._trunk:
            symbol = self._sampled(symbol, axis, _RIGHT_ANGLE * (axis == self._halved))
        actions, room = self._inwards(symbol, 1j ** sum(orders), self._forks, ()), self._rooms[0]
        total = engine.zeros(transform.shape, float if self._real else complex)
        if transform.real:
            actions += transform.backward(room, total)
        else:
            untwist = ONE if self._halved is None else Node("conj", (self._first,))
            actions += self._along(self._trunk, room, False)
            actions += engine.assign((total, multiply(untwist, field(room))))
        if not self._is_padded:
            return actions, total
        result = engine.zeros(total[self._inside].shape, total.dtype)
        return [*actions, partial(np.copyto, result, total[self._inside])], result


def by_fft(operator: FourierMultiplier, space: Space, orders: Sequence[int]) -> Function:
    """The same as a function of values with any leading axes."""
    shape, engine = tuple(frame.size for frame in space), Engine()

    @lru_cache
    def program(real: bool) -> tuple[Array, Action, Array]:
        own = PaddedConvolution(operator, space, engine, real)
        source = np.zeros(shape, float if real else complex)
        there, (back, result) = own.forward(source), own.backward(orders)
        return source, engine.program(there + back), result

    def apply(values: Array) -> Array:
        source, run, result = program(values.dtype.kind != "c")
        images = np.empty(values.shape, result.dtype)
        for place in np.ndindex(values.shape[: -len(shape)]):
            source[...] = values[place]
            run()
            images[place] = result
        return images

    return apply
