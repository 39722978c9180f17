"""A multiplier on the nodes of plane waves, by FFTs that act as if padded with zeros.

A short kernel needs only as many zeros as it reaches over. Any other needs a box of twice the
length, whose zeros are never stored: its even and its odd harmonics are two transforms of the n
values, times exp(−2πi sm/n) at point m with the shifts s = 0 and ½ (Bowman and Roberts, SIAM
Journal on Scientific Computing 33, 2011).

Along one axis the shifts may as well be ¼ and −¼. For real values these two give conjugate results,
so one is enough: the right-angle convolution of Crandall and Fagin, Mathematics of Computation 62
(1994).
"""

from collections.abc import Sequence
from functools import lru_cache, partial, reduce
from itertools import product
from math import inf, pi, prod
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array, Function
from sobspec._bases.frame import Frame, Space
from sobspec._equations.multipliers.harmonics import Harmonics
from sobspec._equations.multipliers.operator import FourierMultiplier
from sobspec._expressions.algebra import ONE, ZERO, add, multiply
from sobspec._expressions.tree import Node, number
from sobspec._kernels.engine import Action, Engine
from sobspec._kernels.formulas import field, table
from sobspec._kernels.sizes import WHOLE_VECTORS, fast_size

_KEPT = 4  # fields: those of both twins, and of the grids on which they are measured
_MOST_STORED = 0.5  # zeros for each point, beyond which two shifts are the faster in the plane
_RIGHT_ANGLE = 0.25


class _Axis(NamedTuple):
    """The length of the transforms along it, their shifts, and the harmonics of the padded box."""

    size: int
    shifts: tuple[float, ...]
    harmonics: Harmonics

    @classmethod
    def of(cls, frame: Frame, support: float, multiple: int) -> "_Axis":
        """For a kernel that ends at that distance. A true period is not padded."""
        n, scale = frame.size, frame.scale
        if not frame.family.has_edges:
            return cls(n, (0.0,), Harmonics(1 / scale, n, False))
        if (zeros := support / (2 * pi * scale)) > _MOST_STORED:
            return cls(n, (0.0, 0.5), Harmonics(1 / (2 * scale), 2 * n, True))
        size = fast_size(n * (1 + zeros), multiple)
        return cls(size, (0.0,), Harmonics(n / (scale * size), size, True))

    def places(self, indices: Array, shift: float) -> Array:
        """Where in a field are the waves that a shifted transform has under those indices."""
        count = self.harmonics.count
        if shift == _RIGHT_ANGLE:
            return indices % self.size
        return np.asarray((len(self.shifts) * indices + int(2 * shift) + count // 2) % count)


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


class _Branch(NamedTuple):
    """One transform: its shift along each axis, the factor for those, and room for its waves."""

    shifts: tuple[float, ...]
    twist: Node
    waves: Array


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
        shifts, shape = [axis.shifts for axis in self._axes], tuple(a.size for a in self._axes)
        doubled = [k for k, own in enumerate(shifts) if len(own) > 1]
        self._halved = doubled[-1] if doubled and self._real else None
        if self._halved is not None:
            shifts[self._halved] = (_RIGHT_ANGLE,)
        self._transform = engine.transform(shape, self._real and not doubled)
        self._branches = list(map(self._branch, product(*shifts)))
        self._filtered = self._new_waves()
        self._values = engine.zeros(shape, float) if self._transform.real else self._filtered

    def _new_waves(self) -> Array:
        return self._engine.zeros(tuple(map(len, self._transform.indices)), complex)

    def _branch(self, shifts: tuple[float, ...]) -> _Branch:
        shape, twist = self._transform.shape, ONE
        if any(shifts):
            factors = reduce(np.multiply.outer, map(_twist, shape, shifts))
            twist = table(self._engine.copy(factors, shape))
        return _Branch(shifts, twist, self._new_waves())

    def forward(self, source: Array) -> list[Action]:
        engine, transform = self._engine, self._transform
        actions: list[Action] = []
        if self._is_padded:
            padded = engine.zeros(transform.shape, source.dtype)
            actions, source = [partial(np.copyto, padded[self._inside], source)], padded
        for _, twist, waves in self._branches:
            values = self._values if transform.real else waves
            actions += engine.assign((values, multiply(twist, field(source))))
            actions += transform.forward(values, waves)
        return actions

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
        total, before = engine.zeros(transform.shape, float if self._real else complex), ZERO
        actions: list[Action] = []
        for shifts, twist, waves in self._branches:
            own = symbol
            for k, axis in enumerate(self._axes):
                own = own.take(axis.places(transform.indices[k], shifts[k]), k)
            factors = number(1j ** sum(orders)), table(engine.copy(own, own.shape))
            untwist = twist if twist is ONE else Node("conj", (twist,))
            actions += [
                *engine.assign((self._filtered, multiply(*factors, field(waves)))),
                *transform.backward(self._filtered, self._values),
                *engine.assign((total, add([before, multiply(untwist, field(self._values))]))),
            ]
            before = field(total)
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
