"""The waves of a radius: Bessel functions for the long ones, and eigenfunctions for the short.

A smooth step χ(ξ) shares a symbol between them, as in Ewald's summation. The part mχ holds all
that has a long range, and is a Hankel integral. The part m(1 − χ) has a short range. So it is a
function of the Laplacian on a somewhat longer radius, whose end it does not feel.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from math import ceil, gamma, pi

import numpy as np
from scipy.linalg import null_space, svd

from sobspec._arrays import Array
from sobspec._bases import panels
from sobspec._bases.family import Family
from sobspec._bases.matrices.band import dense
from sobspec._bases.matrices.piecewise import Piecewise
from sobspec._bases.waves import Waves

# χ = erfc(ξ/σ − _MIDDLE)/2 is 1 at ξ = 0, and 0 from twice the middle on, to rounding. Its kernel
# ends at the distance 2·_MIDDLE/σ, which is the share _MARGIN of the functions' own reach.
_MIDDLE, _MARGIN = 5.6, 0.5


def _spherical_wave(dimension: int, z: Array, order: int = 0) -> Array:
    """A derivative of Ω(z), the mean of exp(iz cos θ) over a sphere. Ω_d′ = −z Ω_(d+2)/d."""
    if order:
        higher = z * _spherical_wave(dimension + 2, z, order - 1)
        if order > 1:
            higher += (order - 1) * _spherical_wave(dimension + 2, z, order - 2)
        return np.asarray(-higher / dimension)
    if dimension in (1, 3):
        return np.asarray(np.cos(z) if dimension == 1 else np.sinc(z / pi))
    from scipy.special import j0, j1, jv, spherical_jn

    index, z = dimension / 2 - 1, np.maximum(z, 1e-20)
    if dimension % 2:
        bessel = spherical_jn(dimension // 2 - 1, z) * np.sqrt(2 * z / pi)
    else:
        bessel = (j0, j1)[int(index)](z) if index < 2 else jv(index, z)
    return np.asarray(gamma(index + 1) * (2 / z) ** index * bessel)


class RadialWaves(Waves):
    """Those of the functions in the `slots` of a family in pieces, on the radius of such a space.

    `lengthened` gives finite pieces that hold them, end at two given places, and resolve a given
    wave number. With those comes the matrix of the jumps at their joints.
    """

    is_real = True

    def __init__(
        self,
        family: Family,
        slots: Sequence[Array],
        dimension: int,
        lengthened: Callable[[float, float, float], tuple[Family, Array]],
    ) -> None:
        n = sum(map(len, slots))
        self._family, self._slots, self._n = family, slots, n
        self.dimension, self.reach = dimension, float(family.edges(n)[-1])
        self._width = 2 * _MIDDLE / (_MARGIN * self.reach)
        band = 2 * _MIDDLE * self._width
        self.edges = np.linspace(0, band, ceil(2 * self.reach * band / panels.PHASE) + 1)
        self._longer, jumps = lengthened(self.reach, (1 + _MARGIN) * self.reach, band)
        self._size = jumps.shape[1]
        self.discrete, self._modes = self._eigenfunctions(jumps)

    def _eigenfunctions(self, jumps: Array) -> tuple[Array, Array]:
        """Wave numbers and coefficients, from the singular values of the derivative.

        Those are known to ε times the largest, where the Laplacian's own would lose its square.
        """
        continuous = null_space(jumps / np.abs(jumps).max(axis=1, keepdims=True))
        slopes = dense(self._longer.derivative(self._size)) @ continuous
        _, numbers, modes = svd(slopes, full_matrices=False)
        short = numbers > self._width / _MIDDLE  # the others have no share, and 0 has no symbol
        return numbers[short], continuous @ modes[short].T

    @cached_property
    def _functions(self) -> tuple[Array, Array]:
        """The nodes of the longer chain, and each of the n functions times the weights there."""
        y, weights = self._longer.nodes(ceil(1.2 * self._size))
        return y, self._family.values(y, self._n) * weights[:, None]

    def _long(self, xi: Array) -> Array:
        assert self.discrete is not None
        return xi[: len(xi) - len(self.discrete)]

    def spectra(self, xi: Array) -> Array:
        y, weighted = self._functions
        return np.asarray(self.values(xi, y, 0).T @ weighted)

    def weights(self, xi: Array) -> Array:
        from scipy.special import erfc

        d, count = self.dimension, len(self._long(xi))
        factor = 2 ** (2 - d) / gamma(d / 2) ** 2 / self._family.measure(np.ones(1))
        offsets = xi / self._width - _MIDDLE
        return np.concatenate([factor * erfc(offsets[:count]) / 2, erfc(-offsets[count:]) / 2])

    def values(self, xi: Array, y: Array, order: int) -> Array:
        long, modes = self._long(xi), self._modes
        for _ in range(order):
            modes = self._longer.derivative(self._size) @ modes
        bessel = _spherical_wave(self.dimension, np.outer(y, long), order) * long**order
        return np.hstack([bessel, self._longer.evaluate(modes.T, y).T])

    def matrix(self, xi: Array, field: Array) -> Piecewise:
        """All its pieces are joined, by terms of full rank."""
        return Piecewise.outer(self._slots, dense(super().matrix(xi, field)), np.eye(self._n))
