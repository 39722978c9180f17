"""A family placed on the line, and the tensor product of such placements."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from sobspec._arrays import Array, Function, along, at, chunks, product
from sobspec._bases.family import Family

_ROUNDING = 1e-14  # relative: that of a grid whose last point is meant to be an end


class Frame(NamedTuple):
    """The functions exp(i carrier z + i chirp z²/2) φ_j(z/scale)/√scale, with z = x − center.

    They are orthonormal in L² of x.
    """

    family: Family
    size: int
    scale: float = 1.0
    center: float = 0.0
    carrier: float = 0.0
    chirp: float = 0.0

    @property
    def real(self) -> bool:
        return self.family.real and not (self.carrier or self.chirp)

    @property
    def ends(self) -> tuple[float, float]:
        """Those of the axis, or of its period."""
        low, high = self.family.ends
        return self.center + self.scale * low, self.center + self.scale * high

    def envelope(self, z: Array) -> Array | float:
        """The factor that all the functions share, at z = x − center."""
        if not (self.carrier or self.chirp):
            return float(self.scale**-0.5)
        phase = z * (self.carrier + self.chirp / 2 * z)
        return np.asarray(self.scale**-0.5 * np.exp(1j * phase))

    def values(self, x: Array) -> Array:
        """The functions at x, of shape (len(x), size)."""
        z = x - self.center
        return np.asarray((self.family.values(z / self.scale, self.size).T * self.envelope(z)).T)

    def evaluate(self, coefficients: Array, x: Array) -> Array:
        """The series at x: (..., size) to (..., len(x))."""
        z = x - self.center
        return np.asarray(self.family.evaluate(coefficients, z / self.scale) * self.envelope(z))

    def evaluate_evenly(self, coefficients: Array, x: Array) -> Array:
        """The same at evenly spaced points."""
        z = x - self.center
        values = self.family.evaluate_evenly(coefficients, z / self.scale)
        return np.asarray(values * self.envelope(z))

    def points(self, q: int) -> Array:
        """The family's `nodes(q)`, in x."""
        return np.asarray(self.center + self.scale * self.family.nodes(q)[0])

    def synthesise(self, coefficients: Array, q: int) -> Array:
        """The series at `points(q)`."""
        samples = self.family.synthesise(coefficients, q)
        return np.asarray(samples * self.envelope(self.scale * self.family.nodes(q)[0]))

    def analyse(self, samples: Array, q: int) -> Array:
        """The coefficients of a function sampled at `points(q)`."""
        envelope = self.envelope(self.scale * self.family.nodes(q)[0])
        return self.family.analyse(samples / envelope, q, self.size)

    def project(self, f: Function, marks: Array) -> Array:
        """The coefficients of any square-integrable f, however narrow or rough at the marks."""

        def unwrapped(y: Array) -> Array:
            z = self.scale * y
            return np.asarray(f(self.center + z) / self.envelope(z))

        return self.family.project(unwrapped, self.size, (marks - self.center) / self.scale)

    def sharpened(self, size: int) -> "Frame":
        """The frame at a larger size, scaled so that the new functions go to shorter waves."""
        shrink = (self.size / size) ** self.family.reach_exponent
        return self._replace(size=size, scale=self.scale * shrink)


Space: TypeAlias = tuple[Frame, ...]


def resized(coefficients: Array, family: Family, size: int, axis: int = -1) -> Array:
    """Coefficients cut off or padded with zeros along one axis, counted from the end."""
    old = coefficients.shape[axis]
    if size <= old:
        return np.asarray(coefficients[at(family.window(size, old), axis)])
    shape = list(coefficients.shape)
    shape[axis] = size
    result = np.zeros(shape, coefficients.dtype)
    result[at(family.window(old, size), axis)] = coefficients
    return result


def conjugate(space: Space, coefficients: Array) -> Array | None:
    """The coefficients of the complex conjugate of a series, or None if the space lacks it."""
    result: Array | None = coefficients.conj()
    for axis, frame in enumerate(space, -len(space)):
        if result is None or frame.carrier or frame.chirp:
            return None
        result = frame.family.conjugated(result, axis)
    return result


def within_ends(space: Space, points: Sequence[Array], values: Array) -> Array:
    """The values at the points, with nan wherever a point is off its axis by more than rounding."""
    for frame, x in zip(space, points, strict=True):
        if frame.family.broken and not frame.family.wraps:
            low, high = frame.ends
            slack = _ROUNDING * (frame.scale + abs(frame.center))
            values = np.where((x < low - slack) | (x > high + slack), np.nan, values)
    return values


def holding(space: Space, coefficients: Array) -> Space:
    """The space at the sizes of the coefficients."""
    sizes = coefficients.shape[-len(space) :]
    return tuple(frame._replace(size=size) for frame, size in zip(space, sizes, strict=True))


def on_grid(space: Space, coefficients: Array, axes: Sequence[Array]) -> Array:
    """The series on a tensor grid: (..., n₁, ..., n_d) to (..., len(axes[0]), ...)."""
    if len(space) == 1:
        return space[0].evaluate(coefficients, axes[0])
    for axis, (frame, x) in enumerate(zip(space, axes, strict=True)):
        coefficients = along(frame.values(x), coefficients, axis - len(space))
    return coefficients


def _distinct(x: Array) -> tuple[Array, Array]:
    """The distinct values, and the index among them of each entry that is no mere broadcast."""
    own = x[tuple(slice(None if stride else 1) for stride in x.strides)]
    values, index = np.unique(own, return_inverse=True)
    return values, index.reshape(np.shape(own))


def at_points(space: Space, coefficients: Array, points: Sequence[Array]) -> Array:
    """The series at points that broadcast together: (n₁, ..., n_d) to their shape."""
    if len(space) == 1:
        return space[0].evaluate(coefficients, points[0].ravel()).reshape(points[0].shape)
    spread = np.broadcast_arrays(*points)
    distinct = list(map(_distinct, spread))
    if np.prod([float(len(x)) for x, _ in distinct]) <= 4 * spread[0].size:
        grid = on_grid(space, coefficients, [x for x, _ in distinct])
        return np.broadcast_to(grid[tuple(index for _, index in distinct)], spread[0].shape).copy()
    parts, flat = [], [x.ravel() for x in spread]
    for part in chunks(len(flat[0]), coefficients.size // space[-1].size):
        values = product(coefficients, space[-1].values(flat[-1][part]).T)
        for frame, x in zip(space[-2::-1], flat[-2::-1], strict=True):
            values = (values * frame.values(x[part]).T).sum(axis=-2)
        parts.append(values)
    return np.concatenate(parts).reshape(spread[0].shape)
