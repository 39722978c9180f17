"""The origin of a radius, where undamped waves converge, and their errors with them.

A wave that comes in from the radius r in d dimensions rises like (kr)^((d − 1)/2). So an error far
out has to be that much lower than one at the origin. There the polynomials of a piece are also
highest, by a power of their degree, and so the first piece is kept short and its degree low.
"""

from math import log2
from typing import Any, NamedTuple

import numpy as np

from sobspec._arrays import Array
from sobspec._bases.fitting.profile import Profile
from sobspec._bases.pieces.chain import Chain

_GRAINS = 3  # in the first piece: a shorter one is so stiff that a wave equation loses digits
_RADIANS = 15  # kr at its end, for the waves that errors are made of: five times the typical k
_LOWEST = 1e-12  # no level is lowered beyond this, or it would follow the rounding of waves


class Focus(NamedTuple):
    """The first piece of a radius, by its end, in a space of that dimension."""

    radius: float
    dimension: int

    @classmethod
    def of(cls, profile: Profile, joints: list[float], dimension: int) -> "Focus":
        """For the functions of a profile. One of the given joints serves if it is not far off."""
        radius = 2.0 ** round(log2(_GRAINS * profile.grain))  # which most moves then keep
        return cls(min((r for r in joints if 0 < r < 2 * radius), default=radius), dimension)

    def gain(self, r: Any, level: float) -> Any:
        """By how much an error at r has to stay below the level."""
        phases = np.where(r >= self.radius, _RADIANS * r / self.radius, 1.0)
        return np.minimum(phases ** ((self.dimension - 1) / 2), max(level / _LOWEST, 1.0))


def gains(chain: Chain, n: int, level: float) -> Array:
    """The same for the first n functions of a radius, each from where its piece begins."""
    focus, found = Focus(chain.pieces[0].high, chain.plan.power + 1), np.ones(n)
    for piece, slot in zip(chain.pieces, chain.slots(n), strict=True):
        found[slot] = focus.gain(piece.low, level)
    return found
