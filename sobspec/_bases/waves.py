"""The functions of a family as sums of waves, on which a Fourier multiplier is diagonal.

Its matrix is Σ w(ξ) m(ξ) conj(φ̂_i(ξ)) φ̂_j(ξ), over the wave numbers of a `Waves`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from math import ceil, inf, pi
from typing import Any

import numpy as np

from sobspec._arrays import Array, chunks, product
from sobspec._bases.matrices.band import Matrix

Spectra = Callable[[Array], Array]  # from wave numbers to φ̂_j there, of shape (len(ξ), n)


class Waves(ABC):
    """The wave numbers of n functions, in the family's own variable y.

    Some are continuous, and integrated on the panels between the `edges`, which start at 0 and are
    mirrored unless there is a `dimension`. Others are even: `count` of them, `spacing` apart. Or
    they are any `discrete` ones, which follow the continuous in every array.
    """

    edges: Array | None = None
    dimension: int = 0  # of the space in which y is the radius, if it is one
    spacing: float = 0.0
    count: int = 0
    discrete: Array | None = None
    reach: float = inf  # the greatest distance between two places where the functions matter
    is_periodic: bool = False
    is_real: bool = False  # whether the waves are real functions

    @abstractmethod
    def spectra(self, xi: Array) -> Array:
        """The amplitudes φ̂_j of these waves in each function, of shape (len(ξ), n)."""

    def weights(self, xi: Array) -> Array | float:
        """The factor w, beside the weights of the panels and the power of a radius."""
        return 1.0

    def values(self, xi: Array, y: Array, order: int) -> Array | None:
        """A derivative of the waves, of shape (len(y), len(ξ)). None if a series must serve."""
        return None

    def matrix(self, xi: Array, field: Array) -> Matrix:
        """That of the multiplier which has these values, with the weights of the panels."""
        total: Any = 0
        field = field * self.weights(xi)
        for part in chunks(len(xi), len(xi) // 4 * (self.discrete is None)):
            spectra = self.spectra(xi[part])
            total = total + product(spectra.conj().T * field[part], spectra)
        return np.asarray(total)


class Continuum(Waves):
    """For functions that reach out to infinity, whose transforms are resolved by some panels."""

    def __init__(self, spectra: Spectra, edges: Array) -> None:
        self._spectra, self.edges = spectra, np.union1d(0.0, np.abs(edges))

    def spectra(self, xi: Array) -> Array:
        return self._spectra(xi)


class Padded(Waves):
    """For functions that end within `half` of 0, and have no wave numbers beyond the `band`.

    The waves are the harmonics of twice that stretch.
    """

    def __init__(self, spectra: Spectra, half: float, band: float) -> None:
        self._spectra, self.reach, self.spacing = spectra, 2 * half, pi / (2 * half)
        self.count = 2 * ceil(band / self.spacing) + 1

    def spectra(self, xi: Array) -> Array:
        return self._spectra(xi)

    def weights(self, xi: Array) -> float:
        return self.spacing

    def values(self, xi: Array, y: Array, order: int) -> Array:
        return np.asarray(np.exp(1j * np.outer(y, xi)) * ((1j * xi) ** order / (2 * pi) ** 0.5))


class Periodic(Waves):
    """For the n plane waves of the period 2π themselves."""

    is_periodic, spacing = True, 1.0

    def __init__(self, n: int) -> None:
        self.count = n

    def spectra(self, xi: Array) -> Array:
        return np.asarray(np.rint(xi)[:, None] == np.arange(self.count) - self.count // 2, float)
