"""Families with more structure than the general one: Gaussian mollifiers, and mirrored halves."""

from collections.abc import Mapping
from dataclasses import replace
from math import comb, inf
from typing import Any

import numpy as np

from sobspec._arrays import Array, Function
from sobspec._bases.computed.general import General
from sobspec._bases.frame import Frame
from sobspec._bases.hermite import HERMITE
from sobspec._bases.laguerre import TwoSided, mirrored
from sobspec._bases.matrices.band import Band, Matrix
from sobspec._bases.tables import table
from sobspec._bases.waves import Padded, Waves
from sobspec._bases.weights.mesh import Mesh
from sobspec._bases.weights.recurrence import polynomials, recur
from sobspec._bases.weights.weight import LINE, Weight, gaussian


class Gaussian(General):
    """Hermite functions, stretched and on a carrier wave: exp(i rho y) h_j(y/stretch)/√stretch."""

    def __init__(self, rho: float, stretch: float, description: Mapping[str, Any]) -> None:
        super().__init__(gaussian(rho, stretch), description)
        self.rho, self.stretch = rho, stretch

    def _frame(self, n: int) -> Frame:
        return Frame(HERMITE, n, self.stretch, carrier=self.rho)

    def values(self, y: Array, n: int) -> Array:
        return self._frame(n).values(y)

    def evaluate(self, coefficients: Array, y: Array) -> Array:
        return self._frame(coefficients.shape[-1]).evaluate(coefficients, y)

    def synthesise(self, coefficients: Array, q: int) -> Array:
        return self._frame(coefficients.shape[-1]).synthesise(coefficients, q)

    def analyse(self, samples: Array, q: int, n: int) -> Array:
        return self._frame(n).analyse(samples, q)

    def derivative(self, n: int) -> Band:
        matrix = HERMITE.derivative(n) * (1 / self.stretch)
        return matrix + Band.diagonal(np.full(n, 1j * self.rho)) if self.rho else matrix

    @table
    def monomial(self, power: int, order: int, n: int) -> Matrix:
        matrix: Matrix = HERMITE.monomial(power, order, n) * self.stretch ** (power - order)
        for k in range(order if self.rho else 0):
            factor = comb(order, k) * (1j * self.rho) ** (order - k) * self.stretch ** (power - k)
            matrix = matrix + HERMITE.monomial(power, k, n) * factor
        return matrix

    def nodes(self, q: int) -> tuple[Array, Array]:
        y, weights = HERMITE.nodes(q)
        return self.stretch * y, self.stretch * weights

    def edges(self, n: int) -> Array:
        return self.stretch * HERMITE.edges(n)

    def project(self, f: Function, n: int, marks: Array) -> Array:
        frame, s = self._frame(n), self.stretch
        return HERMITE.project(lambda t: f(s * t) / frame.envelope(s * t), n, marks / s)

    def waves(self, n: int, within: float = inf) -> Waves:
        own, s = HERMITE.waves(n, within / self.stretch), self.stretch
        band = own.reach / (2 * s) + abs(self.rho)
        return Padded(lambda xi: own.spectra(s * (xi - self.rho)) * s**0.5, s * own.reach / 2, band)

    def multiplication(self, f: Function, n: int, marks: Array) -> Matrix:
        return HERMITE.multiplication(lambda t: f(self.stretch * t), n, marks / self.stretch)


class Mirrored(TwoSided, General):
    """The family of a weight on the positive wave numbers, joined to its mirror image."""

    def __init__(self, half: Weight, description: Mapping[str, Any]) -> None:
        whole = replace(half, support=LINE, reach=(-half.reach[1], half.reach[1]))
        super().__init__(whole, description)
        self._positive = half

    def power(self, exponent: float, odd: bool, n: int) -> Matrix:
        return super().power(exponent, odd, n) if exponent or not odd else self._hilbert(n)

    def mesh(self, n: int) -> Mesh:
        anchor, lower, upper = polynomials(self._positive, n - n // 2).mesh
        return Mesh(np.r_[anchor, anchor], np.r_[-upper[::-1], lower], np.r_[-lower[::-1], upper])

    def _polynomials(self, xi: Array, log: Array, n: int) -> Array:
        count = n - n // 2
        b, c, log_mass, _ = polynomials(self._positive, count)
        values = recur(b[:count], c[:count], np.abs(xi), (log - log_mass) / 2)
        return mirrored(values, n, xi)

    @table
    def derivative(self, n: int) -> Band:
        b, c, _, _ = polynomials(self._positive, n - n // 2)
        m = n // 2
        below = np.r_[-b[:m][::-1], 0, b][1:n]
        return Band.tridiagonal(below, 1j * np.r_[-c[:m][::-1], c][:n], -below)
