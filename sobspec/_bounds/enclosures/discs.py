"""Arithmetic of discs in the complex plane, centred on the real line.

A finite radius proves that a formula is analytic on the discs of its variables, and bounds it
there. That in turn bounds its distance from a polynomial. The radii are not rounded outwards: they
are used to one digit only.
"""

from math import inf
from typing import Any

import numpy as np

from sobspec._bounds.enclosures.arithmetic import enclose
from sobspec._bounds.enclosures.formula import Rational, slope, variable
from sobspec._expressions.functions import OPERATIONS

_LEAST_EXPONENT = -700.0  # below this, exp underflows


class Disc:
    """The points within `radius` of a real `center`. Either may be nan, which proves nothing.

    Radii come in pairs along a last axis. The second disc holds the real points of interest. It
    picks the branch of a piecewise function, which is then continued to the first.
    """

    __slots__ = ("center", "radius")

    def __init__(self, center: Any, radius: Any) -> None:
        self.center, self.radius = center, radius

    def constant(self, value: Rational) -> "Disc":
        return Disc(np.float64(value), np.float64(0))

    def __add__(self, other: "Disc") -> "Disc":
        return Disc(self.center + other.center, self.radius + other.radius)

    def __mul__(self, other: "Disc") -> "Disc":
        radius = abs(self.center) * other.radius + self.radius * (abs(other.center) + other.radius)
        return Disc(self.center * other.center, radius)

    def _if(self, analytic: Any, center: Any, radius: Any) -> "Disc":
        return Disc(center, np.where(analytic & (self.radius < inf), radius, inf))

    def power(self, exponent: Rational) -> "Disc":
        c, r, p = self.center, self.radius, float(exponent)
        center = np.power(c, p)
        if exponent % 1 == 0 < exponent:
            return Disc(center, np.power(abs(c) + r, p) - abs(center))
        # The series of (1 + z)^p is majorised by that of (1 − |z|)^−|p|.
        return self._if(r < abs(c), center, abs(center) * np.expm1(-abs(p) * np.log1p(-r / abs(c))))

    def apply(self, op: str) -> "Disc":
        c, r = self.center, self.radius
        if op in ("abs", "step"):
            branch = (abs(c), r) if op == "abs" else ((c > 0) * 1.0, 0.0)
            return self._if(r[..., 1:] < abs(c), *branch)
        if op == "exp":
            return Disc(np.exp(c), np.exp(np.maximum(c + r, _LEAST_EXPONENT)) * -np.expm1(-r))
        if op in ("sin", "cos"):
            return Disc(OPERATIONS[op](c), np.expm1(r))
        if op == "log":
            return self._if(r < c, np.log(c), -np.log1p(-r / c))
        if op in ("tanh", "sech"):
            decay = Disc(-abs(c), r).apply("exp")
            share = (self.constant(1) + decay * decay).power(-1)
            return Disc(OPERATIONS[op](c), 2 * (share if op == "tanh" else share * decay).radius)
        steepest = enclose(slope(op, variable("z")), {"z": self})
        return Disc(OPERATIONS[op](c), r * (abs(steepest.center) + steepest.radius))
