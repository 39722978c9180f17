"""The smooth known function that joins the two limits of a solution, and where to put it."""

from collections.abc import Sequence
from math import pi, sqrt
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array, squared

REACH = 6.5  # in widths: beyond this a background equals its limits to rounding
# The bump, as a share of the solution's height. It keeps the decaying part about as high as the
# solution, so that every error which is measured relative to the one is relative to the other, and
# no run chases the rounding of a part that has vanished.
_BUMP = 0.5
HIGHER = 2 + _BUMP  # the decaying part is then at most so many times as high as the solution
_FAINTEST = 1e-3  # of the largest unknown: a smaller one may be mere error, and counts for less


class Background(NamedTuple):
    """b(x) = left·erfc(z)/2 + right·erfc(−z)/2 + bump·exp(−z²), with z = (x − center)/width.

    The arrays have an entry for each unknown. The slope of b is a Hermite function, so b adds
    nothing to what a basis has to resolve.
    """

    center: float
    width: float
    left: Array
    right: Array
    bump: Array

    def __call__(self, x: Array) -> Array:
        """Each unknown's background, along a new first axis."""
        from scipy.special import erfc

        z = (x - self.center) / self.width
        with np.errstate(over="ignore"):
            shapes = np.array([erfc(z) / 2, erfc(-z) / 2, np.exp(-z * z)])
        return np.tensordot(np.transpose([self.left, self.right, self.bump]), shapes, 1)

    def of(self, unknown: int) -> "Background":
        """That of one unknown."""
        return Background(self.center, self.width, *(a[unknown : unknown + 1] for a in self[2:]))

    def table(self) -> Array:
        """A row for each unknown, with the fields as its columns."""
        return np.column_stack(np.broadcast_arrays(*self))

    @classmethod
    def of_table(cls, table: Array | None) -> "Background | None":
        if table is None:
            return None
        center, width = table[0, :2].real.tolist()
        return cls(center, width, *table.T[2:])

    def probes(self, count: int) -> Array:
        """Even points across all of its variation."""
        return self.center + self.width * np.linspace(-REACH, REACH, count)


def units_of(values: Array) -> Array:
    """The size in which each unknown counts, from its samples along the last axis."""
    heights = np.abs(values).max(axis=-1, keepdims=True)
    return np.asarray(np.maximum(heights, _FAINTEST * heights.max() or 1.0))


class Variation:
    """Where samples of shape (unknowns, points) at ascending x vary, by the density |u_x|².

    That is blind to the limits, to the sign of a front, and to a phase that turns everywhere.
    """

    def __init__(self, x: Array, values: Array) -> None:
        self._units = units_of(values)
        self._rises, self._gaps = np.diff(values / self._units), np.diff(x)
        self._middles = x[:-1] + self._gaps / 2
        self.steps = np.sqrt(squared(self._rises).sum(axis=0))  # relative, between the samples
        self._shares = self.steps**2 / self._gaps

    @property
    def center(self) -> float:
        return float(self._shares @ self._middles / self._shares.sum())

    @property
    def width(self) -> float:
        """That of an error function with the same variation: the geometric mean of two measures.

        One is the spread of the density, and the other (∫|u_x|)²/∫|u_x|², the length on which u is
        steep. They agree for one front. For several, a width between them lies within the extents
        of u both in x and in wave number.
        """
        total = self._shares.sum()
        spread = 2 * sqrt(self._shares @ (self._middles - self.center) ** 2 / total)
        return sqrt(spread * self.steps.sum() ** 2 / total / sqrt(2 * pi))

    def motion(self, rates: Array) -> tuple[float, float]:
        """The speed of the centre, from samples of u_t; and what a frame at that speed would see.

        The second is the norm of the density's rate of change there, as a share of that here.
        """
        changes = 2 * (self._rises.conj() * np.diff(rates / self._units)).real.sum(axis=0)
        changes = changes / self._gaps
        speed = float(changes @ (self._middles - self.center) / self._shares.sum())
        slopes = np.gradient(self._shares / self._gaps, self._middles) * self._gaps
        here, there = ((rate**2 / self._gaps).sum() for rate in (changes, changes + speed * slopes))
        return speed, sqrt(there / here) if here else 1.0


def with_bump(plain: Background, x: Array, values: Array, heights: Sequence[float]) -> Background:
    """A background without a bump gets one, for a solution with these samples and heights.

    Its phase is such that it adds to the decaying part, and does not cancel it.
    """
    shape = np.exp(-(((x - plain.center) / plain.width) ** 2)) * np.gradient(x)
    overlaps = (values - plain(x)) @ shape
    phases = np.where(overlaps, overlaps, 1.0)
    return plain._replace(bump=-_BUMP * np.asarray(heights) * phases / np.abs(phases))
