"""Anderson acceleration of a fixed-point iteration."""

import numpy as np
from scipy.linalg import lapack

from sobspec._arrays import Array, length

_DEPTH, _DEPTH_IF_LARGE, _LARGE = 10, 3, 2**20  # iterates kept: fewer where they fill the memory
_RIDGE = 1e-12  # keeps the normal equations regular when two changes are nearly parallel


class Anderson:
    """Speeds up x ← x + f(x) by the combination of recent iterates with the least change.

    The combinations are real, since f need not be complex-linear. Walker and Ni, SIAM J. Numer.
    Anal. 49 (2011).
    """

    def __init__(self, x: Array, f: Array) -> None:
        self._image, self._change = (x + f).ravel().view(float), f.ravel().view(float)
        depth = _DEPTH if x.size < _LARGE else _DEPTH_IF_LARGE
        self._images, self._changes = np.empty((2, depth, len(self._image)))
        self._gram, self._count = np.zeros((depth, depth)), 0

    def __call__(self, x: Array, f: Array) -> Array:
        """The next iterate."""
        image, change = (x + f).ravel().view(float), f.ravel().view(float)
        slot, self._count = self._count % len(self._gram), self._count + 1
        difference, used = change - self._change, min(self._count, len(self._gram))
        size = 1 / (length(difference) or 1.0)
        np.multiply(difference, size, out=self._changes[slot])
        np.multiply(image - self._image, size, out=self._images[slot])
        self._image, self._change, changes = image, change, self._changes[:used]
        self._gram[slot, :used] = self._gram[:used, slot] = changes @ changes[slot]
        self._gram[slot, slot] = 1 + _RIDGE
        weights = lapack.dgesv(self._gram[:used, :used], changes @ change)[2]
        result: Array = image - weights @ self._images[:used]
        return result.view(x.dtype).reshape(x.shape)
