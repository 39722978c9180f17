"""The L² norm of a known function beyond the last panels, out to infinity, by intervals."""

from fractions import Fraction
from functools import lru_cache
from math import hypot, inf, log
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array, length
from sobspec._bounds.enclosures.arithmetic import enclose
from sobspec._bounds.enclosures.formula import Formula
from sobspec._bounds.enclosures.intervals import Interval
from sobspec._bounds.enclosures.suprema import tail_starts
from sobspec._bounds.enclosures.tails import Tail, on_half_line

# The first box beyond the panels, relative to their reach, and the factor from each to the next.
_FIRST_BOX, _WIDENING = 1e-3, 1.15
_TINY = 1e-300


class Exterior(NamedTuple):
    """Where d = |x − center| ≥ reach, with the envelope exp(−rate (d − reach)) (reach/d)^power."""

    center: float
    reach: float
    rate: float = 0.0
    power: int = 0

    def _envelope(self, distance: Array | float) -> Array:
        decay = np.exp(-self.rate * np.maximum(distance - self.reach, 0))
        return np.asarray(np.maximum(decay * (self.reach / distance) ** self.power, _TINY))

    def envelope_norm(self) -> float:
        """The L² norm of an envelope that decays."""
        return float((1 / self.rate if self.rate else 2 * self.reach / (2 * self.power - 1)) ** 0.5)

    def norm(self, formula: Formula, name: str, span: tuple[float, float]) -> float:
        """A bound on that of a formula times the envelope, at any time of the span."""
        parts = filter(None, (formula.real, formula.imag))
        return hypot(*(self._side(part, name, span, side) for part in parts for side in (-1, 1)))

    def _side(self, formula: Formula, name: str, span: tuple[float, float], side: int) -> float:
        best = inf
        for start in tail_starts(2 * (abs(self.center) + self.reach)):
            # Beyond it, d ≥ (x/start) · near.
            near = start - abs(self.center)
            height = Interval.between(0, self._envelope(near))
            envelope = Tail(start, [((Fraction(-self.rate), -self.power), height)])
            with np.errstate(all="ignore"):
                far = (_tail(formula, name, span, start, side) * envelope).norm()
            if far < inf:
                within = self._boxes(formula, name, span, side, start)
                best = min(best, hypot(within, far))
                if far <= within:
                    break
        return best

    def _boxes(
        self, formula: Formula, name: str, span: tuple[float, float], side: int, start: float
    ) -> float:
        """The norm from the reach to x = side · start."""
        inner, first = side * self.center + self.reach, _FIRST_BOX * self.reach
        count = int(log((start - inner) / first) / log(_WIDENING))
        edges = np.concatenate([[inner], inner + first * _WIDENING ** np.arange(count), [start]])
        x = Interval.between(edges[:-1], edges[1:])
        sizes = enclose(formula, {name: x if side > 0 else -x, "t": Interval.between(*span)})
        distances = np.maximum(edges[:-1] - side * self.center, self.reach)
        shares = sizes.magnitude * self._envelope(distances) * np.sqrt(np.diff(edges))
        return length(shares) if np.isfinite(shares).all() else inf


@lru_cache(maxsize=256)
def _tail(formula: Formula, name: str, span: tuple[float, float], start: float, side: int) -> Tail:
    return enclose(formula, on_half_line(start, side, name, {"t": Interval.between(*span)}))
