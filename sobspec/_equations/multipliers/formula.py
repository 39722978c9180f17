"""A symbol or a kernel as a function, with what is known of its shape."""

from collections.abc import Callable, Sequence
from functools import cached_property
from math import inf, log
from typing import Any

import numpy as np

from sobspec._arrays import Array
from sobspec._bases import panels
from sobspec._equations.features.landmarks import landmarks
from sobspec._equations.features.lengths import Lengths, lengths
from sobspec._errors import InputError
from sobspec._expressions import evaluate
from sobspec._expressions.structure import parity
from sobspec._expressions.tree import Node

# In lengths, the two radii between which a power is read off: near 0, where the rounding of a
# formula such as (1 − cos x)/x² must not yet show, and far out, where lower powers must not.
_NEAR, _FAR = (1e-5, 1e-7), (1e6, 1e9)
_SPREAD = np.array([1.0, 1.13, 1.37, 1.71])  # of each radius, so that no zero of a wave hides it
_SKEW = np.array([1.0, 0.83, 0.61])  # a direction that is special to no formula
_OVERFLOWS_FROM = 30  # lengths: nearer than this, a value that is no number is no overflow
_NEGLIGIBLE = 1e-15  # the share of an integral that may be left out
_BESIDE = 1 + 2.0**-50  # times a point: a few floats further
_ALIKE = 1e-12  # of the largest value: two that differ by less are equal but for rounding
# By dimension, the ratio between successive samples, and their reach in lengths.
_RATIOS, _REACHES = (1.1, 1.3, 1.6), (1e17, 1e4, 1e3)
_MOST_MARKS = (256, 8, 3)
_SMOOTH = 1e-9  # a larger last Legendre coefficient on a short line through 0 shows a kink


class Formula:
    """A function of one variable for each axis, which may be singular at the origin.

    `lengths` has None along an axis without any, and `marks` the distances from 0 at which it may
    be narrow or rough. A parity is 1 or −1 where it is known to be even or odd, and else 0.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        title: str,
        own: Sequence[Lengths | None],
        marks: Sequence[Array],
        parities: Sequence[int],
    ) -> None:
        self._function, self.title = function, title
        self.marks, self.parities = marks, parities
        self.is_homogeneous = not (any(own) or any(map(len, marks)))
        usual = next((found for found in own if found), Lengths())
        self.lengths = [found or usual for found in own]

    @classmethod
    def of(cls, node: Node, variables: Sequence[str], title: str) -> "Formula":
        """`title` names it in messages."""
        return cls(
            lambda *points: evaluate(node, dict(zip(variables, points, strict=True))),
            title,
            [lengths([node], name) for name in variables],
            [np.setdiff1d(np.abs(landmarks([node], name)), [0.0]) for name in variables],
            [parity(node, name) for name in variables],
        )

    def _raw(self, points: Sequence[Array]) -> Array:
        return np.broadcast_to(self._function(*points), np.broadcast(*points).shape)

    def __call__(self, *points: Array) -> Array:
        """The values. A lone 0/0 is taken from beside it.

        Far out, a product that has vanished may overflow, and is taken to be 0.
        """
        values = self._raw(points)
        if np.isfinite(values).all():
            return values
        values = np.where(np.isnan(values), self._raw([x * _BESIDE for x in points]), values)
        pairs = zip(points, self.lengths, strict=True)
        distance = np.sqrt(sum((x / own.long) ** 2 for x, own in pairs))
        wrong = np.isnan(values) & ((distance < _OVERFLOWS_FROM) | (not self._vanishes_at_overflow))
        if (wrong := wrong & (distance > 0)).any():
            place = ", ".join(f"{x[wrong][0]:.4g}" for x in np.broadcast_arrays(*points))
            raise InputError(
                f"{self.title} is not a number at ({place}).",
                "Define it everywhere, as sqrt(abs(x)) is, and write a quotient that overflows "
                "in another way, as tanh(x) for sinh(x)/cosh(x).",
                "equation",
            )
        return np.where(np.isfinite(values), values, 0)

    @cached_property
    def _directions(self) -> Array:
        """Along the axes and between them, in lengths: (dimensions, directions)."""
        count = len(self.lengths)
        grid = np.indices((3,) * count).reshape(count, -1) - 1.0
        return np.asarray(grid[:, grid.any(axis=0)] * _SKEW[:count, None])

    def _on_spheres(self, radii: Array, long: bool) -> Array:
        """The moduli at so many lengths from 0, of shape (radii, directions)."""
        units = np.array([own.long if long else own.short for own in self.lengths])
        points = (units[:, None] * self._directions)[:, None] * radii[:, None]
        return np.abs(self._raw(list(points)))

    @property
    def infinite_ray(self) -> str:
        """A direction in which it is infinite at every distance, as text, if there is one."""
        is_infinite = np.isinf(self._on_spheres(_SPREAD / 8, False)).all(axis=0)
        rays = np.sign(self._directions.T[is_infinite])
        return ", ".join(f"{x:g}" for x in rays[-1]) if len(rays) else ""

    @cached_property
    def _vanishes_at_overflow(self) -> bool:
        """Whether it has fallen to nothing, along each ray, before it ceases to be a number."""
        moduli = self._on_spheres(np.geomspace(1, _FAR[1], 400), True)
        before = np.isnan(moduli[1:]) & ~np.isnan(moduli[:-1])
        peak = np.fmax.reduce(moduli.ravel())
        return bool((moduli[:-1][before] <= _NEGLIGIBLE * peak).all() and np.isfinite(peak))

    def _exponent(self, radii: tuple[float, float], long: bool) -> float:
        """The p of the power r^p that it follows between two radii, where it is largest."""
        first, second = (
            np.fmax.reduce(self._on_spheres(radius * _SPREAD, long).ravel(), initial=0.0)
            if long
            else np.nan_to_num(self._on_spheres(radius * _SPREAD, long), posinf=0.0).max()
            for radius in radii
        )
        if not (first and second and second < inf):
            return (inf if second else -inf) * (1 if long else -1)
        return round((log(second) - log(first)) / log(radii[1] / radii[0]), 3) + 0.0

    @cached_property
    def near(self) -> float:
        """Its exponent at the origin."""
        return self._exponent(_NEAR, False)

    @cached_property
    def far(self) -> float:
        """Its exponent at infinity: −∞ if it falls faster than any power."""
        return self._exponent(_FAR, True)

    def depth(self, dimension: int) -> float:
        """The radius, in lengths, within which its integral over such a space is negligible."""
        return float(_NEGLIGIBLE ** (1 / (dimension + min(self.near, 0.0))))

    @cached_property
    def is_smooth_at_origin(self) -> bool:
        """Whether it is so along every line through 0, with the same value there."""
        panel, units = panels.reference(), np.array([own.short / 8 for own in self.lengths])
        points = (units[:, None] * self._directions)[..., None] * panel.nodes
        series = self(*points) @ panel.transform.T
        middles = series @ np.polynomial.legendre.legvander(0.0, panels.POINTS - 1)[0]
        flaws = max(np.abs(series[:, -4:]).max(), np.abs(middles - middles[0]).max())
        return bool(flaws <= _SMOOTH * max(np.abs(series).max(), self.height))

    @cached_property
    def is_smooth_on_rays(self) -> bool:
        """Whether it has no worse than a kink or a jump at 0."""
        panel, units = panels.reference(), np.array([own.short / 2 for own in self.lengths])
        points = (units[:, None] * self._directions)[..., None] * (1 + panel.nodes)
        series = np.abs(self(*points) @ panel.transform.T)
        return bool(series[:, -4:].max() <= _ALIKE / 10 * series.max()) and self.near >= 0

    @cached_property
    def height(self) -> float:
        """Its size at about its own lengths from the origin."""
        spheres = [self._on_spheres(_SPREAD / 2, long) for long in (False, True)]
        return float(np.nan_to_num(spheres, posinf=0.0).max())

    @cached_property
    def at_origin(self) -> complex | None:
        """Its limit there, if it has one."""
        if self.near > 0:
            return 0.0
        units = np.array([own.short for own in self.lengths])
        rays = units[:, None] * self._directions
        if self.is_smooth_at_origin:  # from beside it, in case the formula is 0/0 there
            panel = panels.reference()
            series = self(*(rays[:, :1] / 8 * panel.nodes)) @ panel.transform.T
            exact = self._raw(list(0 * rays[:, :1]))[0]
            return complex(
                exact if np.isfinite(exact) else np.polynomial.legendre.legval(0.0, series)
            )
        values = self(*(rays * _NEGLIGIBLE**4))
        is_one = not self.near and np.abs(values - values[0]).max() <= _ALIKE * self.height
        return complex(values[0]) if is_one else None

    @cached_property
    def _samples(self) -> list[Array]:
        """Distances along each axis that between them show all its features."""
        count, found = len(self.lengths), []
        for own, marks in zip(self.lengths, self.marks, strict=True):
            steps = np.arange(
                log(own.short / 8), log(own.long * _REACHES[count - 1]), log(_RATIOS[count - 1])
            )
            marks = marks[:: 1 + len(marks) // _MOST_MARKS[count - 1]]
            offsets = own.short * np.array([0.01, 0.7, 2.1, 5.3, 13, 41])[::count]
            beside = np.abs(marks[:, None] + np.concatenate([offsets, -offsets]))
            found.append(np.union1d(np.exp(steps), beside))
        return found

    @cached_property
    def _survey(self) -> tuple[list[Array], Array]:
        """A symmetric grid of those samples, and the values on it."""
        axes = [np.concatenate([-side[::-1], side]) for side in self._samples]
        values = self._raw(np.ix_(*axes))
        return axes, np.where(np.isfinite(values), values, 0)

    def envelope(self, axis: int) -> tuple[Array, Array]:
        """Points along an axis, and its largest modulus at each."""
        axes, values = self._survey
        return axes[axis], np.abs(np.moveaxis(values, axis, 0)).reshape(len(axes[axis]), -1).max(1)

    def support(self, level: float = _NEGLIGIBLE) -> list[float]:
        """Along each axis, the distance beyond which lies that share of its integral, or ∞."""
        axes, values = self._survey
        masses = np.abs(values)
        for x, own in zip(np.ix_(*axes), self.lengths, strict=True):
            masses = masses * np.maximum(np.abs(x) / own.short, 1.0)
        found = []
        for axis, side in enumerate(self._samples):
            largest = np.moveaxis(masses, axis, 0).reshape(2 * len(side), -1).max(axis=1)
            matters = largest >= level * largest.max()
            last = np.flatnonzero(matters[len(side) :] | matters[: len(side)][::-1])[-1]
            found.append(float(np.append(side, inf)[last + 1]))
        return found

    @cached_property
    def peak(self) -> float:
        """Its greatest modulus, however far out that is; or 0, unless it falls off fast."""
        return float(np.abs(self._survey[1]).max()) if self.far == -inf else 0.0

    @cached_property
    def is_real(self) -> bool:
        return not np.imag(self._survey[1]).any()

    @cached_property
    def is_hermitian(self) -> bool:
        """Whether f(−x) is the conjugate of f(x)."""
        return self._is_like(np.flip(self._survey[1]).conj())

    @cached_property
    def is_imaginary(self) -> bool:
        return self._is_like(-self._survey[1].conj())

    @cached_property
    def is_radial(self) -> bool:
        """Whether it depends on the distance from the origin alone."""
        if any(own != 1 for own in self.parities):
            return False
        radius = np.sqrt(sum(x * x for x in np.ix_(*self._survey[0])))
        along = self._raw([radius] + [np.zeros(1)] * (len(self.lengths) - 1))
        return self._is_like(np.where(np.isfinite(along), along, 0))

    def _is_like(self, other: Array) -> bool:
        values = self._survey[1]
        return bool((np.abs(values - other) <= _ALIKE * (np.abs(values) + self.height)).all())

    def along_first_axis(self) -> "Formula":
        """The profile of a radial function."""
        zeros = [np.zeros(1)] * (len(self.lengths) - 1)
        own = None if self.is_homogeneous else self.lengths[0]
        return Formula(lambda r: self(r, *zeros), self.title, [own], self.marks[:1], [1])
