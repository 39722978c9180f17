"""The semiclassical picture of a mode on the line, which places a frame before any is known.

Each mode takes the area 2π of phase space (Bohr and Sommerfeld), which gives its rate E. Where the
potential V is lower it has the wave number whose kinetic terms make up E − V. Elsewhere it falls at
the rate κ whose terms make up V − E.
"""

from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array
from sobspec._bases.fitting.movable import Movable
from sobspec._bases.frame import Frame

_LAST_BOUND = 0.1  # of one mode's area: a level that is nearer to the continuum is not aimed at
_AREA_ERROR, _BISECTIONS = 0.01, 80  # of one mode's area; and so many reach rounding in any range
# A fall at the rate κ takes the functions that a wave of that share of κ does. That is exact for
# an exponential tail in Laguerre functions, by the saddle point of their coefficients.
_OF_DECAY = 0.5
_POINTS = 100  # of an orbit, which a frame is fitted to
_SCALES, _CENTERS = 2.0 ** np.linspace(-5, 5, 41), np.linspace(0, 1, 5)


class Orbit(NamedTuple):
    """A mode's rate and, at each point, its wave number and the e-folds by which it has fallen.

    `width` is that of the lowest mode.
    """

    rate: float
    x: Array
    waves: Array
    depths: Array
    width: float

    def extent(self, level: float) -> tuple[float, float]:
        """An interval outside which the mode has fallen below a level."""
        x = self.x[self.depths <= -np.log(level)]
        return float(x[0]), float(x[-1])

    def _blur(self, depth: float) -> float:
        """The factor on the shortest wave k at which the mode's spectrum has fallen so far.

        In a harmonic well it falls by width² ∫ √(ξ² − k²) dξ e-folds beyond k.
        """
        k = self.width * self.waves[self.depths == 0].max()
        return float(1 + min((9 * depth**2 / (8 * k)) ** (1 / 3), (2 * depth) ** 0.5) / k)

    def frame(self, family: Movable, level: float) -> Frame | None:
        """The least that holds the mode down to a level, if the family can tell.

        Its centre lies between the shortest wave and the middle. Fine features of the coefficients
        take more functions.
        """
        depth = -np.log(level)
        held = np.flatnonzero(self.depths <= depth)
        held = np.append(held[:: 1 + len(held) // _POINTS], held[-1])
        x = self.x[held]
        waves = self.waves[held] * np.where(self.depths[held], _OF_DECAY, self._blur(depth))
        if not (x[-1] > x[0] and waves.any()):
            return None
        core, middle = np.average(x, weights=waves**2 * np.gradient(x)), (x[0] + x[-1]) / 2
        centers = (core + _CENTERS * (middle - core))[:, None, None]
        scales = (_SCALES * ((x[-1] - x[0]) / 2 / waves.max()) ** 0.5)[:, None]
        if (sizes := family.size_at((x - centers) / scales, waves * scales)) is None:
            return None
        sizes = sizes.max(axis=-1)
        j, k = np.unravel_index(sizes.argmin(), sizes.shape)
        return Frame(family, int(sizes[j, k]) + 1, scales[k].item(), centers[j].item())


def quantised(
    x: Array,
    potentials: Array,
    waves: Array,
    rates: Array,
    threshold: float,
    width: float,
    count: int,
) -> Orbit | None:
    """The orbit of the last of so many modes that is below the threshold, unless half are above.

    `potentials` has a row for each equation. `waves` have the `rates` at the bottom, and are taken
    to add as much to the potential everywhere.
    """
    kinetic, widths, lowest = rates - rates[0], np.gradient(x), potentials.min(axis=0)
    waves = np.append(0.0, waves[1:])  # the longest stands for rest, or a plateau would have area
    if not ((np.diff(kinetic) >= 0).all() and np.isfinite(lowest.min())):
        return None

    def number(rate: float) -> float:
        return float((np.interp(rate - potentials, kinetic, waves, 0.0) @ widths).sum() / np.pi)

    low, high = float(rates[0]), min(threshold, float(rates[-1]))
    wanted = min(count - 1, np.floor(number(high) - _LAST_BOUND - 1 / 2)) + 1 / 2
    if not (number(low) < wanted and 2 * wanted > count):
        return None
    for _ in range(_BISECTIONS):
        excess = number(rate := (low + high) / 2) - wanted
        if abs(excess) < _AREA_ERROR:
            break
        low, high = (low, rate) if excess > 0 else (rate, high)
    inside, local = lowest < rate, np.interp(np.abs(rate - lowest), kinetic, waves)
    if not inside.any():
        return None
    fallen = np.cumsum(np.where(inside, 0.0, local * widths))
    behind = np.maximum.accumulate(np.where(inside, fallen, -np.inf))
    ahead = np.minimum.accumulate(np.where(inside, fallen, np.inf)[::-1])[::-1]
    depths = np.minimum(fallen - behind, ahead - fallen)
    return Orbit(rate, x, local, depths, width)
