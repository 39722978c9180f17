"""Interval arithmetic on arrays, rounded outwards (Moore's, with the ends in floating point).

An infinite end means unbounded, and nan means that the function may be undefined somewhere in the
interval. Results that are exact are not widened, so that 1 − tanh x is seen to tend to 0.
"""

from functools import lru_cache
from math import inf, nextafter, pi
from typing import Any

import numpy as np

from sobspec._arrays import EPS, Array
from sobspec._bounds.enclosures.formula import Rational
from sobspec._expressions.functions import OPERATIONS

_TINY, _HUGE = 1e-300, 1e300  # beyond these, underflow and overflow may have cost any digits
# Relative errors allowed for: of a library function; and of erfc, or a power whose exponent is
# rounded, which can each err by as many roundings as their logarithm is large.
_ELEMENTARY, _SPECIAL = 8 * EPS, 1e3 * EPS
_RANGES = {
    "tanh": (-1.0, 1.0),
    "sech": (0.0, 1.0),
    "erf": (-1.0, 1.0),
    "erfc": (0.0, 2.0),
    "sin": (-1.0, 1.0),
    "cos": (-1.0, 1.0),
}
_DOWN_UP = np.array([[-inf], [inf]])


def _hull(values: Array, error: Any, is_zero: Any) -> "Interval":
    """The interval around rounded values, which lie along the first axis."""
    size = np.abs(values)
    least = np.minimum(size * (1 - error), _HUGE) * (size >= _TINY)
    most = np.maximum(size * (1 + error), _TINY)
    negative = np.signbit(values)
    ends = np.array([np.where(negative, -most, least), np.where(negative, -least, most)])
    ends = np.where(is_zero, 0.0, ends)
    return Interval(np.array([ends[0].min(axis=0), ends[1].max(axis=0)]))


def _is_power_of_two(values: Array) -> Array:
    return np.asarray(np.abs(np.frexp(values)[0]) == 0.5)


class Interval:
    """Intervals from `ends[0]` to `ends[1]`, of shape (2, count), where a count of 1 broadcasts."""

    __slots__ = ("ends",)

    def __init__(self, ends: Array) -> None:
        self.ends = ends

    @classmethod
    def between(cls, low: Any, high: Any) -> "Interval":
        return cls(np.array([low, high], float).reshape(2, -1))

    @property
    def low(self) -> Array:
        return np.where(np.isnan(self.ends).any(axis=0), -inf, self.ends[0])

    @property
    def high(self) -> Array:
        return np.where(np.isnan(self.ends).any(axis=0), inf, self.ends[1])

    @property
    def magnitude(self) -> Array:
        """The largest modulus."""
        return np.asarray(np.maximum(-self.low, self.high))

    def constant(self, value: Rational) -> "Interval":
        return _around(value)

    def __neg__(self) -> "Interval":
        return Interval(-self.ends[::-1])

    def __add__(self, other: "Interval") -> "Interval":
        a, b = self.ends, other.ends
        total = a + b
        # Knuth's two-sum gives the rounding error exactly. It is nan if the sum overflows.
        share = total - a
        exact = (a - (total - share)) + (b - share) == 0
        return Interval(np.where(exact, total, np.nextafter(total, _DOWN_UP)))

    def __mul__(self, other: "Interval") -> "Interval":
        a, b = self.ends[[0, 0, 1, 1]], other.ends[[0, 1, 0, 1]]
        exact = _is_power_of_two(a) | _is_power_of_two(b)
        product = _hull(a * b, ~exact * (2 * EPS), (a == 0) | (b == 0))
        return product._undefined(np.isnan(a + 0 * np.sign(b)).any(axis=0))

    def _undefined(self, where: Any) -> "Interval":
        return Interval(np.where(where, np.nan, self.ends))

    def power(self, exponent: Rational) -> "Interval":
        whole = exponent % 1 == 0
        low, high = base = (self.apply("abs") if exponent % 2 == 0 else self).ends
        exact = _is_power_of_two(base) if whole else base == 1
        error = ~exact * (_ELEMENTARY if float(exponent) == exponent else _SPECIAL)
        result = _hull(np.power(base, float(exponent)), error, base == 0)
        pole = (exponent < 0) & (low <= 0) & (high >= 0)
        return result._undefined(pole | ((not whole) & (low < 0)))

    def apply(self, op: str) -> "Interval":
        low, high = ends = self.ends
        if op == "abs":
            return Interval(np.array([np.maximum(np.maximum(low, -high), 0), abs(ends).max(0)]))
        if op == "step":
            return Interval((ends > 0) * 1.0)._undefined(np.isnan(ends).any(axis=0))
        if op == "sech":
            ends = self.apply("abs").ends
        values = OPERATIONS[op](ends)
        exact = ends == (op == "log")  # where each of the functions is 0 or 1
        error = ~exact * (_SPECIAL if op == "erfc" else _ELEMENTARY)
        result = _hull(values, error, exact & (values == 0))
        if op in ("sin", "cos"):
            crest = pi / 2 * (op == "sin")
            reached = np.array([self._holds_one_of(crest + pi), self._holds_one_of(crest)])
            result = Interval(np.where(reached | np.isinf(ends).any(axis=0), _DOWN_UP, result.ends))
            result = result._undefined(np.isnan(ends).any(axis=0))
        if op in _RANGES:
            return Interval(np.minimum(np.maximum(result.ends, _RANGES[op][0]), _RANGES[op][1]))
        return result._undefined(low <= 0) if op == "log" else result

    def _holds_one_of(self, angle: float) -> Array:
        """Whether it may hold the angle plus a multiple of 2π."""
        turns = (self.ends - angle) / (2 * pi)
        margin = _ELEMENTARY * (1 + np.abs(turns))
        return np.asarray(np.floor(turns[1] + margin[1]) >= turns[0] - margin[0])


@lru_cache(maxsize=1024)
def _around(value: Rational) -> Interval:
    near = float(value)
    if near == value:
        return Interval.between(near, near)
    return Interval.between(nextafter(near, -inf), nextafter(near, inf))
