"""Arithmetic of functions on a half-line x ≥ X > 0, where intervals alone meet ∞ · 0 and ∞ − ∞.

A function is enclosed by a sum of intervals times scales exp(σ(x − X)) (x/X)^k. Each scale is 1 at
X, and they are ordered as their pairs (σ, k) are.
"""

from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property
from math import exp, inf, isfinite, log, nan, pi
from typing import TypeAlias

import numpy as np

from sobspec._bounds.enclosures.arithmetic import enclose
from sobspec._bounds.enclosures.formula import Rational, slope, variable
from sobspec._bounds.enclosures.intervals import Interval

Scale: TypeAlias = tuple[Rational, Rational]
CONSTANT: Scale = (0, 0)

_ROOT = Fraction(1, 8)  # log y ≤ 3 y^(1/8) for y ≥ 1
_SAFE = 1 + 1e-9  # on a number that took a few operations in plain floating point
_STEEPEST = 1e100  # a larger factor in an exponent is replaced by this one, which says less
_LARGEST_EXPONENT = 700.0


def _span(low: float, high: float) -> Interval:
    return Interval.between(low, high)


def _ends(interval: Interval) -> tuple[float, float]:
    return interval.low.item(), interval.high.item()


class Tail:
    """Σ interval · scale on x ≥ `start`. The number in each interval may vary with x."""

    def __init__(self, start: float, terms: Iterable[tuple[Scale, Interval]]) -> None:
        self.start = start
        total: dict[Scale, Interval] = {}
        for scale, factor in terms:
            total[scale] = total[scale] + factor if scale in total else factor
        self._terms = {scale: factor for scale, factor in total.items() if factor.ends.any()}

    def _term(self, factor: Interval, scale: Scale = CONSTANT) -> "Tail":
        return Tail(self.start, [(scale, factor)])

    def _peak(self, sigma: Rational | float, k: Rational | float) -> float:
        """The largest value of a scale that does not grow."""
        fall, rise = -float(sigma) * self.start, float(k)
        if rise <= fall:
            return 1.0
        exponent = fall - rise + rise * log(rise / fall) if fall > 0 else inf
        return _SAFE * exp(exponent) if exponent < _LARGEST_EXPONENT else inf

    @cached_property
    def leading(self) -> tuple[Scale, Interval]:
        """One term that encloses the sum."""
        top = max(self._terms, default=CONSTANT)
        total = self._terms.get(top, _span(0, 0))
        for (sigma, k), factor in self._terms.items():
            if (sigma, k) != top:
                total = total + factor * _span(0, self._peak(sigma - top[0], k - top[1]))
        return top, total

    @np.errstate(all="ignore")
    def range(self) -> Interval:
        """All of its values."""
        (sigma, k), factor = self.leading
        if (sigma, k) > CONSTANT:
            return factor * _span(1 / self._peak(-sigma, -k), inf)
        decaying = [c * _span(0, self._peak(*s)) for s, c in self._terms.items() if s != CONSTANT]
        return sum(decaying, self._terms.get(CONSTANT, _span(0, 0)))

    @np.errstate(all="ignore")
    def norm(self) -> float:
        """A bound on its L² norm."""
        (sigma, k), factor = self.leading
        if not (height := factor.magnitude.item()):
            return 0.0
        if sigma < 0:
            return float(height * self._peak(sigma / 2, k) / float(-sigma) ** 0.5)
        if sigma == 0 and 2 * k < -1:
            return float(height * (self.start / float(-2 * k - 1)) ** 0.5)
        return inf

    def constant(self, value: Rational) -> "Tail":
        return self._term(_span(0, 0).constant(value))

    def __neg__(self) -> "Tail":
        return Tail(self.start, ((scale, -factor) for scale, factor in self._terms.items()))

    def __add__(self, other: "Tail") -> "Tail":
        return Tail(self.start, [*self._terms.items(), *other._terms.items()])

    def __mul__(self, other: "Tail") -> "Tail":
        pairs = ((a, b) for a in self._terms.items() for b in other._terms.items())
        return Tail(self.start, (((r[0] + s[0], r[1] + s[1]), a * b) for (r, a), (s, b) in pairs))

    def _near_limit(self) -> tuple[Interval, "Tail", Interval] | None:
        """The limit, the part that decays and an interval around both, if it has an exact limit."""
        limit = self._terms.get(CONSTANT, _span(0, 0))
        rest = Tail(self.start, (term for term in self._terms.items() if term[0] != CONSTANT))
        if rest.leading[0] < CONSTANT and limit.low == limit.high:
            return limit, rest, self.range()
        return None

    def power(self, exponent: Rational) -> "Tail":
        (sigma, k), factor = self.leading
        if (sigma, k) == CONSTANT and exponent < 0 and (found := self._near_limit()):
            limit, rest, around = found  # the mean value theorem
            steepness = around.constant(exponent) * around.power(exponent - 1)
            return self._term(limit.power(exponent)) + self._term(steepness) * rest
        return self._term(factor.power(exponent), (sigma * exponent, k * exponent))

    def apply(self, op: str) -> "Tail":
        scale, factor = self.leading
        low, high = _ends(factor)
        if np.isnan(factor.ends).any():
            return self._term(_span(nan, nan))
        if op in ("abs", "step"):
            if op == "abs" and (low >= 0 or high <= 0):
                return self if low >= 0 else -self
            return self._term(factor.apply(op), scale if op == "abs" else CONSTANT)
        if op == "log" and scale != CONSTANT:
            return self._term(factor.apply(op)) + self._log_of(scale)
        if scale > CONSTANT and op == "exp":
            return self._exp()
        if scale > CONSTANT and (low > 0 or high < 0) and op not in ("sin", "cos"):
            return self._far_out(op) if low > 0 else (-self)._reflected(op)
        if found := self._near_limit():
            limit, rest, around = found  # the mean value theorem
            steepness = enclose(slope(op, variable("z")), {"z": around})
            return self._term(limit.apply(op)) + self._term(steepness) * rest
        return self._term(self.range().apply(op))

    def _log_of(self, scale: Scale) -> "Tail":
        """σ(x − X) + k log(x/X)."""
        slant = self.constant(scale[0] * Fraction(self.start))
        beyond = self._term(_span(1, 1), (0, 1)) + self.constant(-1)
        return slant * beyond + self.constant(scale[1]) * self._term(_span(0, 3), (0, _ROOT))

    def _exp(self) -> "Tail":
        """exp(c m + b), with a growing scale m and a bounded b."""
        terms = self._terms.items()
        bounded = Tail(self.start, (term for term in terms if term[0] <= CONSTANT)).range()
        (sigma, k), c = Tail(self.start, (term for term in terms if term[0] > CONSTANT)).leading
        low, high = _ends(c)
        if not (low > 0 or high < 0):
            return self._term(self.range().apply("exp"))
        # m ≥ 1 + k (x − X)/X for a power k ≥ 1, and m ≥ 1 + log m always.
        least = min(low, _STEEPEST) if low > 0 else max(high, -_STEEPEST)
        if not sigma and k >= 1:
            sigma, k, exact = k / Fraction(self.start), 0, k == 1 and low == high == least
        else:
            exact = False
        height = (_span(least, least) + bounded).apply("exp")
        if not exact:
            height = height * (_span(1, inf) if low > 0 else _span(0, 1))
        return self._term(height, (Fraction(least) * sigma, Fraction(least) * k))

    def _far_out(self, op: str) -> "Tail":
        """A function of a positive argument that grows."""
        one, share, doubled = self.constant(1), self._term(_span(0, 1)), self._term(_span(1, 2))
        match op:
            case "sech":
                return doubled * (-self).apply("exp")
            case "tanh":
                return one + -(doubled * (-(self + self)).apply("exp"))
            case "erfc":
                return share * (-self.power(2)).apply("exp")
            case "erf":
                return one + -self._far_out("erfc")
            case "atan":
                return self._term(_span(pi / 2, _SAFE * pi / 2)) + -(share * self.power(-1))
        return (self + self + share).apply("log")  # asinh

    def _reflected(self, op: str) -> "Tail":
        """The same of minus the argument."""
        value = self._far_out(op)
        return value if op == "sech" else self.constant(2 if op == "erfc" else 0) + -value


def on_half_line(
    start: float, side: int, name: str, others: dict[str, Interval]
) -> dict[str, Tail]:
    """The variables, as `name` runs from side · start to side · ∞ and the others over intervals."""
    assert isfinite(start) and start > 0
    fixed = {other: Tail(start, [(CONSTANT, values)]) for other, values in others.items()}
    return fixed | {name: Tail(start, [((0, 1), _span(side * start, side * start))])}
