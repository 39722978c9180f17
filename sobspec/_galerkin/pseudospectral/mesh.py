"""A space as n points and n waves along each axis, and the ways between them."""

from functools import cached_property, reduce
from math import prod
from typing import Any

import numpy as np
from scipy.linalg import eigh

from sobspec._arrays import Array, along
from sobspec._bases.frame import Frame, Space, on_grid
from sobspec._bases.matrices.band import dense
from sobspec._equations.model import Model, Rows
from sobspec._equations.multipliers.harmonics import at_waves
from sobspec._equations.multipliers.operator import multiplier
from sobspec._equations.terms import Link
from sobspec._galerkin.assembly import Assembler
from sobspec._kernels.engine import Action, Engine, Selection


def _outer(factors: list[Array]) -> Array:
    return np.asarray(reduce(np.multiply.outer, factors))


class Mesh:
    """Collocation at the nodes of a space of plane waves, by FFT.

    Values are an array of `shape`, and waves one of `wave_shape`, in an order of the engine's
    choice. `backward` takes the waves to the values, and `forward` times `norm` takes them back.
    A carrier wave is left out of the values.
    """

    def __init__(self, space: Space, model: Model, real: bool, engine: Engine) -> None:
        self.space, self.model, self.engine = space, model, engine
        self.shape = tuple(frame.size for frame in space)
        self.norm, self.real = 1 / prod(self.shape), real
        points = np.ix_(*(frame.points(frame.size) for frame in space))
        self.variables: dict[str, Any] = dict(zip(model.coordinates, points, strict=True))
        self.wave_numbers = self._prepare()
        self.wave_shape = tuple(map(len, self.wave_numbers))

    def _prepare(self) -> list[Array]:
        """Set up the transforms, and give the wave numbers along each axis."""
        transform = self.engine.transform(self.shape, self.real)
        self._transform, self._indices = transform, transform.indices
        return [f.carrier + j / f.scale for f, j in zip(self.space, self._indices, strict=True)]

    def forward(self, values: Array, waves: Array) -> list[Action]:
        """The values are spoilt. If they are complex, the waves may take their place."""
        return self._transform.forward(values, waves)

    def backward(self, waves: Array, values: Array) -> list[Action]:
        return self._transform.backward(waves, values)

    def new_values(self) -> Array:
        return self.engine.zeros(self.shape, float if self.real else complex)

    def new_waves(self, values: Array | None = None) -> Array:
        """Room for waves: that of the values, if any are given and it will do."""
        if values is None or self.real:
            return self.engine.zeros(self.wave_shape, complex)
        return values

    @cached_property
    def weights(self) -> Array:
        """Of the nodes, for an integral."""
        return _outer([frame.scale * frame.family.nodes(frame.size)[1] for frame in self.space])

    def symbol(self, link: Link) -> Array:
        """That of an operator, to broadcast against the waves."""
        names, axes = self.model.coordinates, np.ix_(*self.wave_numbers)
        if link.op == "d":
            return np.asarray(1j * axes[names.index(str(link.value))])
        symbol = multiplier(link.value).symbol
        assert symbol
        return at_waves(symbol, axes)

    def symbols(self, rows: Rows) -> list[list[Any]]:
        """The matrix of terms with constant coefficients. An entry without terms is 0."""
        matrix: list[list[Any]] = [[0] * len(rows) for _ in rows]
        for entries, terms in zip(matrix, rows, strict=True):
            for term in terms:
                column = self.model.unknowns.index(term.unknown)
                entries[column] = entries[column] + reduce(
                    np.multiply, map(self.symbol, term.chain), np.asarray(term.scalar)
                )
        return matrix

    @cached_property
    def _paired(self) -> list[Array]:
        rows = zip(self._indices, self.shape, strict=True)
        return [(2 * j != -n) | (not self.real) for j, n in rows]

    @cached_property
    def paired(self) -> Array | float:
        """0 for the waves of real values that lack their conjugates, and 1 for the others."""
        return 1.0 * _outer(self._paired) if self.real and len(self.shape) > 1 else 1.0

    @cached_property
    def _loading(self) -> Selection:
        places = [j + n // 2 for j, n in zip(self._indices, self.shape, strict=True)]
        return Selection.of(self.shape, places, self._heights)

    @cached_property
    def _heights(self) -> list[Array]:
        """The value of each function at the first node, by which a wave exceeds its coefficient."""
        rows = zip(self.space, self._indices, self.shape, self._paired, strict=True)
        return [
            frame.family.at_first_node(n, n)[j + n // 2] * (paired / frame.scale**0.5)
            for frame, j, n, paired in rows
        ]

    def load(self, coefficients: Array, waves: Array) -> None:
        """Write the waves of one series."""
        self.engine.gather(np.asarray(coefficients, complex), self._loading, waves)

    @cached_property
    def _unloading(self) -> Selection:
        """The waves in order, over their heights."""
        places = list(map(np.argsort, self._indices))
        rows = zip(self.space, self._heights, places, strict=True)
        shares = [2 * np.pi * frame.scale * height[own].conj() for frame, height, own in rows]
        return Selection.of(self.wave_shape, places, shares)

    def unload(self, waves: list[Array]) -> Array:
        """The series of each unknown."""
        ordered = np.empty((len(waves), *self.wave_shape), complex)
        for row, own in zip(ordered, waves, strict=True):
            self.engine.gather(own, self._unloading, row)
        return self._with_conjugates(ordered) if self.real else ordered

    def _with_conjugates(self, half: Array) -> Array:
        """A real series from its waves j ≥ 0 along the last axis."""
        series = np.zeros((len(half), *self.shape), complex)
        # The first of an even number of waves has no partner.
        own = (slice(None), *(slice(1 - n % 2, None) for n in self.shape))
        half, paired = half[own[:-1]], series[own]
        mirrored, count = np.flip(half, tuple(range(1, half.ndim))), half.shape[-1]
        np.conjugate(mirrored, out=paired[..., :count])
        paired[..., count:] = half[..., 1:]
        paired[..., count - 1] = (paired[..., count - 1] + half[..., 0]) / 2
        return series

    def values(self, state: Array) -> list[Array]:
        """Of each unknown at the nodes, in new arrays."""
        found = [self.new_values() for _ in state]
        for series, values in zip(state, found, strict=True):
            self.load(series, waves := self.new_waves(values))
            self.engine.program(self.backward(waves, values))()
        return found

    def sample(self, space: Space, state: Array, chosen: tuple[slice, ...]) -> Array:
        """A series with the same carrier waves at some of the nodes, as `values` would give it."""
        axes = [x.ravel()[part] for x, part in zip(self.variables.values(), chosen, strict=True)]
        space = self._as_valued(space)
        if len(space) == 1 and self.space[0].family.plane_waves:
            state = space[0].evaluate_evenly(state, axes[0])
        else:
            state = on_grid(space, state, axes)
        return state.real if self.real else state

    def _as_valued(self, space: Space) -> Space:
        return tuple(frame._replace(carrier=0.0) for frame in space)

    def series(self, samples: Array) -> Array:
        """The state that has the given values at the nodes, carrier wave and all."""
        found = []
        for row in samples:
            waves = self.new_waves(values := self.new_values())
            values[...] = row.real if self.real else row * self._without_carrier
            self.engine.program(self.forward(values, waves))()
            found.append(waves)
        return self.unload(found) * self.norm

    @property
    def _without_carrier(self) -> Any:
        pairs = zip(self.space, self.variables.values(), strict=True)
        return prod(np.exp(-1j * f.carrier * (x - f.center)) for f, x in pairs if f.carrier)


class _Axis:
    """One axis of any family that interpolates.

    The eigenvectors of its derivative are its waves. With them the nodes make a discrete variable
    representation: Light, Hamilton and Lill, Journal of Chemical Physics 82 (1985).
    """

    def __init__(self, frame: Frame) -> None:
        n = frame.size
        derivative = dense(Assembler((frame,), ["x"], ["u"]).link(Link("d", "x"), 0, n))
        self.wave_numbers, self.to_series = eigh(-1j * derivative)
        self.to_waves = self.to_series.conj().T
        self.backward = frame.values(frame.points(n)) @ self.to_series
        self.forward = self.backward.conj().T * (frame.scale * frame.family.nodes(n)[1])


class _GeneralMesh(Mesh):
    """The same for a space with other families, by a matrix along each of their axes."""

    def _prepare(self) -> list[Array]:
        self.norm, self.keeps_real, self.real = 1.0, self.real, False
        self._axes = [_Axis(frame) for frame in self.space]
        return [axis.wave_numbers for axis in self._axes]

    def _times(self, matrix: str, array: Array) -> Array:
        for k, axis in enumerate(self._axes, -len(self._axes)):
            array = along(getattr(axis, matrix), array, k)
        return array

    def forward(self, values: Array, waves: Array) -> list[Action]:
        return [lambda: np.copyto(waves, self._times("forward", values))]

    def backward(self, waves: Array, values: Array) -> list[Action]:
        def action() -> None:
            found = self._times("backward", waves)
            np.copyto(values, found.real if self.keeps_real else found)

        return [action]

    def load(self, coefficients: Array, waves: Array) -> None:
        waves[...] = self._times("to_waves", coefficients)

    def unload(self, waves: list[Array]) -> Array:
        series = self._times("to_series", np.array(waves))
        return series.real.copy() if self.keeps_real and all(f.real for f in self.space) else series

    def _as_valued(self, space: Space) -> Space:
        return space

    @property
    def _without_carrier(self) -> Any:
        return 1.0


def mesh_of(space: Space, model: Model, real: bool, engine: Engine) -> Mesh:
    kind = Mesh if all(frame.family.plane_waves for frame in space) else _GeneralMesh
    return kind(space, model, real, engine)
