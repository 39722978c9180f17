"""Where in phase space a solution lies.

A *reach* has a row for each axis: (−left, right, −lowest, highest), of x and of the wave number.
Each entry grows outwards, so one region lies in another if its reach is nowhere larger.
"""

from functools import cached_property
from math import inf, pi

import numpy as np

from sobspec._arrays import Array
from sobspec._bases.frame import Frame, Space

# A level for the max norm is held against the L² norm of the short waves, which are apt to be
# more concentrated than the solution. So they are kept lower by this factor.
_SHORT_WAVES = 2
_RIM = 1 / 50  # of an axis, at each end, and at least two entries: that is "at the edge"


def reach_of(space: Space) -> Array:
    """What the frames hold. It is infinite where a frame has no such limit."""
    return np.array([_reach(frame) for frame in space])


def _reach(frame: Frame) -> list[float]:
    half = pi * frame.scale if frame.family.has_edges else inf
    band = (frame.size - 1) // 2 / frame.scale if frame.family.plane_waves else inf
    return [half - frame.center, half + frame.center, band - frame.carrier, band + frame.carrier]


def _marginals(array: Array, reduce: np.ufunc) -> list[Array]:
    """The array reduced to each of its axes in turn, with two passes over it."""
    if array.ndim == 1:
        return [array]
    first = reduce.reduce(array.reshape(len(array), -1), axis=1)
    return [first, *_marginals(reduce.reduce(array, axis=0), reduce)]


class Portrait:
    """The envelopes of a state along each axis: of its values, and of its coefficients.

    `values` are those of each unknown at the nodes, and `weights` their factors.
    """

    def __init__(self, space: Space, state: Array, values: list[Array], weights: Array) -> None:
        self.space = space
        self._reaches: dict[float, Array] = {}
        heights = [_marginals(np.abs(part), np.maximum) for part in values]
        self.peak = float(max(w * own[0].max() for w, own in zip(weights, heights, strict=True)))
        factors = weights / (self.peak or 1.0)
        self._heights = [
            (factors[:, None] * rows).max(axis=0)
            for rows in map(np.array, zip(*heights, strict=True))
        ]
        energies = []
        for factor, series in zip(factors, state, strict=True):
            size = np.abs(series)
            size *= factor
            energies.append(_marginals(np.square(size, out=size), np.add))
        total = sum(own[0].sum() for own in energies) or 1.0
        self._energies = [np.sum(rows, axis=0) / total for rows in zip(*energies, strict=True)]

    def reach(self, level: float) -> Array:
        """The region beyond which all is below the level. It is −∞ where the frames set none."""
        if level not in self._reaches:
            self._reaches[level] = self._reach(level)
        return self._reaches[level].copy()

    def _reach(self, level: float) -> Array:
        found = np.full((len(self.space), 4), -inf)
        for row, frame, height, energy in zip(
            found, self.space, self._heights, self._energies, strict=True
        ):
            n = frame.size
            if frame.family.has_edges and len(above := (height > min(level, 0.5)).nonzero()[0]):
                cell = 2 * pi * frame.scale / n
                row[:2] = (
                    cell * (n / 2 - above[0]) - frame.center,
                    cell * (above[-1] + 1 - n / 2) + frame.center,
                )
            if frame.family.plane_waves and energy.any():
                least = min(level / _SHORT_WAVES, 0.5) ** 2
                low, high = (side.cumsum().searchsorted(least) for side in (energy, energy[::-1]))
                row[2:] = (
                    (n // 2 - low) / frame.scale - frame.carrier,
                    ((n - 1) // 2 - high) / frame.scale + frame.carrier,
                )
        return found

    def rims(self) -> Array:
        """The relative heights at the four edges of each axis, in the order of a reach."""
        return self._rims.copy()

    @cached_property
    def _rims(self) -> Array:
        found = np.zeros((len(self.space), 4))
        for row, frame, height, energy in zip(
            found, self.space, self._heights, self._energies, strict=True
        ):
            count = max(int(_RIM * frame.size), 2)
            if frame.family.has_edges:
                row[:2] = height[:count].max(), height[-count:].max()
            if frame.family.plane_waves:
                row[2:] = np.sqrt([energy[: count + 1].sum(), energy[-count:].sum()])
            else:
                row[2:] = self.beyond(self.space.index(frame), frame.size - 2 * count)
        return found

    def outside(self, reach: Array) -> list[float]:
        """The relative sizes of what lies beyond a reach: in x, and in the wave number."""
        in_x, in_band = 0.0, 0.0
        for row, frame, height, energy in zip(
            reach, self.space, self._heights, self._energies, strict=True
        ):
            if frame.family.plane_waves:
                x, xi = (
                    frame.points(frame.size),
                    frame.carrier + frame.family.indices(frame.size) / frame.scale,
                )
                in_x = max(in_x, height[(-x > row[0]) | (x > row[1])].max(initial=0.0))
                in_band = max(in_band, energy[(-xi > row[2]) | (xi > row[3])].sum() ** 0.5)
        return [float(in_x), float(in_band)]

    def beyond(self, axis: int, size: int) -> float:
        """The relative L² norm of what so many functions along the axis leave out."""
        frame = self.space[axis]
        return float(self._energies[axis][frame.family.degrees(frame.size) >= size].sum() ** 0.5)
