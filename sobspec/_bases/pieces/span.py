"""What one coordinate runs over."""

from math import gamma, inf, isfinite, pi
from typing import Any, NamedTuple

import numpy as np

from sobspec._arrays import Array


class Span(NamedTuple):
    """An interval, which by default is the whole line. Its sides are numbered 0 and 1."""

    low: float = -inf
    high: float = inf
    periodic: bool = False
    dimension: int = 0  # of the space in which the coordinate is the radius, if it is one

    @property
    def is_line(self) -> bool:
        return self == LINE

    @property
    def sides(self) -> list[int]:
        """Those on which it ends at a point: an edge, or the origin of a radius."""
        return [side for side in (0, 1) if isfinite(self.end(side)) and not self.periodic]

    @property
    def sphere(self) -> float:
        """The area of the unit sphere, for a radius, and else 1."""
        half = self.dimension / 2
        return float(2 * pi**half / gamma(half)) if half else 1.0

    def end(self, side: int) -> float:
        return self.high if side else self.low

    def contains(self, x: Any) -> Array:
        """Which points lie strictly inside."""
        return np.asarray((x > self.low) & (x < self.high))

    def inside(self, x: Array, width: float) -> Array:
        """Any points of the line, mapped into the span: where they are, if they lie well inside.

        Others are put within about `width` of the nearer end, keeping their order.
        """
        if self.is_line:
            return x
        width = min(width, (self.high - self.low) / 2)
        for end, inward in ((self.low, 1), (self.high, -1)):
            if isfinite(end):
                short = np.maximum(width - inward * (x - end), 0)
                x = np.where(short > 0, end + inward * width * width / (width + short), x)
        return x


LINE = Span()
