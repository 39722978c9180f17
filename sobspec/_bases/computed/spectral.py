"""The functions of any mollifier: φ_j is iʲ times the Fourier integral of p_j g."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sobspec._arrays import Array, product
from sobspec._bases.family import I_POWERS, Family
from sobspec._bases.matrices.band import Band
from sobspec._bases.tables import table
from sobspec._bases.weights.mesh import Mesh
from sobspec._bases.weights.recurrence import polynomials, recur
from sobspec._bases.weights.weight import LINE, Weight


class Spectral(Family):
    """A family known by its Fourier transforms p_j g: its recurrence and its values."""

    def __init__(self, weight: Weight, description: Mapping[str, Any]) -> None:
        self.weight, self._description = weight, description
        self.name, self.real = description["family"], weight.real
        self.band = None if weight.support == LINE else weight.support
        self.heavy_tails = bool(weight.breaks)

    def describe(self) -> Mapping[str, Any]:
        return self._description

    def mesh(self, n: int) -> Mesh:
        """Panels that resolve the Fourier transforms of n functions."""
        return polynomials(self.weight, n).mesh

    def _polynomials(self, xi: Array, log: Array, n: int) -> Array:
        """p_j(ξ) exp(log/2), of shape (len(ξ), n)."""
        b, c, log_mass, _ = polynomials(self.weight, n)
        return recur(b[:n], c[:n], xi, (log - log_mass) / 2)

    def _at(self, xi: Array, log: Array, n: int) -> Array:
        values = self._polynomials(xi, log, n)
        if self.weight.phase is None:
            return values
        return np.asarray(values * np.exp(1j * self.weight.phase(xi))[:, None])

    def spectra(self, mesh: Mesh, n: int) -> Array:
        """p_j g at the nodes of a mesh, of shape (nodes, n)."""
        return self._at(mesh.nodes(), mesh.log(self.weight), n)

    def turns(self, n: int) -> Array:
        """The factors iʲ."""
        return np.asarray(I_POWERS[self.indices(n) % 4])

    def typed(self, values: Array) -> Array:
        """Values that are real if the family is, as real numbers then."""
        return np.ascontiguousarray(values.real) if self.real else values

    @table
    def _half(self, n: int) -> tuple[Mesh, Array]:
        """A mesh and its spectra: for a real family, only the positive half, counted twice."""
        mesh = self.mesh(n)
        if not self.real:
            return mesh, self.spectra(mesh, n)
        mesh = mesh.take(mesh.middle > 0)
        return mesh, 2 * self.spectra(mesh, n)

    def values(self, y: Array, n: int) -> Array:
        mesh, spectra = self._half(n)
        return self.typed(mesh.fourier(spectra, y) * self.turns(n))

    def evaluate(self, coefficients: Array, y: Array) -> Array:
        n = coefficients.shape[-1]
        if coefficients.size * 4 > n * n or not coefficients.size:
            return super().evaluate(coefficients, y)
        if self.real and coefficients.dtype.kind == "c":
            parts = self.evaluate(np.array([coefficients.real, coefficients.imag]), y)
            return np.asarray(parts[0] + 1j * parts[1])
        mesh, spectra = self._half(n)
        sums = product(coefficients.reshape(-1, n) * self.turns(n), spectra.T)
        return self.typed(mesh.fourier(sums.T, y)).T.reshape(*coefficients.shape[:-1], len(y))

    @table
    def derivative(self, n: int) -> Band:
        b, c, _, _ = polynomials(self.weight, n)
        return Band.tridiagonal(b[: n - 1], c[:n] if self.real else 1j * c[:n], -b[: n - 1])
