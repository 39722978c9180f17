"""Weights on the wave numbers, held as logarithms so that they never underflow."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array, Function
from sobspec._errors import InputError

LINE = (-np.inf, np.inf)
_LADDER = np.r_[-(2.0 ** np.arange(21)), 0, 2.0 ** np.arange(21)]


class Break(NamedTuple):
    """A point where a weight is not smooth, and the power of the distance it has on each side."""

    point: float
    left: float = 0.0
    right: float = 0.0


@dataclass(frozen=True, eq=False)
class Weight:
    """|g|² for a mollifier g: exp(smooth) times a power of the distance to each break."""

    smooth: Function
    support: tuple[float, float]
    reach: tuple[float, float]  # the finite part of the support on which `smooth` is known
    breaks: tuple[Break, ...] = ()  # the ends of the support among them, if they are in reach
    real: bool = True  # whether g(−ξ) = conj(g(ξ))
    marks: Array = field(default_factory=lambda: _LADDER)  # they separate its features
    phase: Function | None = None  # the argument of g

    def log(self, offset: Array, anchor: Array | float = 0.0) -> Array:
        """log |g|² at anchor + offset. An offset from a break may lie far below its rounding."""
        total = self.smooth(beside(anchor, offset))
        for point, left, right in self.breaks:
            if left or right:
                distance = (anchor - point) + offset
                power = np.where(distance < 0, left, right)
                power = np.where(distance == 0, right or left, power)
                with np.errstate(divide="ignore"):
                    total = total + power * np.log(np.abs(distance))
        return total

    def mollifier(self, xi: Array) -> Array:
        """g(ξ), at any points."""
        inside = (xi >= self.reach[0]) & (xi <= self.reach[1])
        xi = np.clip(xi, *self.reach)
        size = np.where(inside, np.exp(self.log(xi) / 2), 0.0)
        return size if self.phase is None else size * np.exp(1j * self.phase(xi))

    def over(self, weights: tuple[float, ...]) -> "Weight":
        """This weight divided by v(ξ) = Σ weights[l] ξ^(2l)."""
        zeros = next(order for order, weight in enumerate(weights) if weight)
        breaks = {item.point: item for item in self.breaks}
        if zeros and self.reach[0] <= 0 <= self.reach[1] and self._lives_near(0.0):
            _, left, right = breaks.get(0.0, Break(0.0))
            breaks[0.0] = Break(0.0, left - 2 * zeros, right - 2 * zeros)
            sides = zip(breaks[0.0][1:], (self.reach[0] < 0, self.reach[1] > 0), strict=True)
            if any(power <= -1 and used for power, used in sides):
                raise InputError(
                    "the norm has no weight on |u|², so that the mollifier √(w/v) of the first "
                    "kind is not square-integrable at ξ = 0.",
                    "Use the second kind, or give the norm a positive first weight.",
                    "basis.kind",
                )
            weights = weights[zeros:]

        def smooth(xi: Array) -> Array:
            return np.asarray(self.smooth(xi) - log_symbol(weights, xi))

        return replace(self, smooth=smooth, breaks=tuple(sorted(breaks.values())))

    def _lives_near(self, point: float) -> bool:
        return bool(self.smooth(np.array([point - 1e-300, point + 1e-300])).max() > -5e4)


def beside(anchor: Array | float, offset: Array) -> Array:
    """anchor + offset, kept on the side of the anchor that the offset is on."""
    xi = anchor + offset
    return np.where(xi == anchor, np.nextafter(xi, xi + np.sign(offset) * (1 + abs(xi))), xi)


def log_symbol(weights: tuple[float, ...], xi: Array) -> Array:
    """log v(ξ), for v(ξ) = Σ weights[l] ξ^(2l)."""
    square = 2 * np.log(np.maximum(np.abs(xi), 1e-300))
    terms = [np.log(weight) + order * square for order, weight in enumerate(weights) if weight]
    return np.asarray(np.logaddexp.reduce(terms))


def gaussian(rho: float = 0.0, stretch: float = 1.0) -> Weight:
    """exp(−stretch² (ξ − rho)²)."""
    reach = (rho - 1024 / stretch, rho + 1024 / stretch)
    marks = rho + _LADDER / stretch
    return Weight(lambda xi: -((stretch * (xi - rho)) ** 2), LINE, reach, (), not rho, marks)


def exponential(both_sides: bool) -> Weight:
    """exp(−|ξ|), on the line or on its positive half."""
    support, lower = (LINE, -(2.0**20)) if both_sides else ((0.0, np.inf), 0.0)
    return Weight(lambda xi: -np.abs(xi), support, (lower, 2.0**20), (Break(0.0),), both_sides)


def ultraspherical(alpha: float) -> Weight:
    """(1 − ξ²)^alpha on (−1, 1)."""
    breaks = (Break(-1.0, 0.0, alpha), Break(1.0, alpha, 0.0))
    return Weight(np.zeros_like, (-1.0, 1.0), (-1.0, 1.0), breaks)
