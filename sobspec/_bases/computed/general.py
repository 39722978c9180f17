"""The L²-orthonormal family of any mollifier, with its matrices and quadrature."""

from collections.abc import Mapping
from math import inf
from typing import Any

import numpy as np

from sobspec._arrays import Array, Function, product
from sobspec._bases import panels
from sobspec._bases.computed import tails
from sobspec._bases.computed.spectral import Spectral
from sobspec._bases.family import I_POWERS
from sobspec._bases.laguerre import LAGUERRE
from sobspec._bases.matrices.band import Band, Matrix
from sobspec._bases.tables import table
from sobspec._bases.waves import Continuum, Waves
from sobspec._bases.weights.mesh import Mesh
from sobspec._bases.weights.weight import Weight
from sobspec._errors import InputError


class General(Spectral):
    """Constant coefficients and powers of y are integrated in ξ, and all else in y."""

    def __init__(self, weight: Weight, description: Mapping[str, Any]) -> None:
        super().__init__(weight, description)
        # A corner at ξ = 0 leaves tails that are series in 1/y. Any other break leaves tails that
        # oscillate or fall off like fractional powers, and no one set of nodes integrates those.
        self.pointwise = all(
            point == 0 and left % 2 == right % 2 == 0 for point, left, right in weight.breaks
        )

    def _matrix(self, mesh: Mesh, left: Array, right: Array) -> Array:
        """The inner products of the functions whose spectra, less the factors iʲ, are given."""
        turns = self.turns(left.shape[1])
        inner = product(right.T * mesh.weights(), left.conj()).T
        return self.typed(turns.conj()[:, None] * inner * turns)

    @table
    def monomial(self, power: int, order: int, n: int) -> Matrix:
        if not power:
            size = self.padded(n, order)
            matrix = Band.diagonal(np.ones(size))
            for _ in range(order):
                matrix = matrix @ self.derivative(size)
            return matrix.block(self.window(n, size))
        self._check_decay(power, order)
        # y is i d/dξ. Half of its powers act on each side, which halves the digits that they cost.
        mesh = self.mesh(self.padded(n, order))
        mesh = mesh.split((mesh.half > 0) & (mesh.powers(self.weight) == 0))
        left = self.spectra(mesh, n)
        right = left * (mesh.nodes() ** order)[:, None]
        for k in range(power):
            if k % 2:
                left = -mesh.differentiate(left)
            else:
                right = mesh.differentiate(right)
        result = self._matrix(mesh, left, right * I_POWERS[(power + order) % 4])
        return result if order else (result + result.conj().T) / 2

    def _check_decay(self, power: int, order: int) -> None:
        """Refuse y^power ∂^order unless ξ^order g has `power` derivatives in L²."""
        for point, *sides in self.weight.breaks:
            mesh, ends = self.mesh(2), []
            for side, exponent in zip((-1, 1), sides, strict=True):
                near = (mesh.anchor == point) & ((mesh.lower if side > 0 else mesh.upper) == 0)
                panel = mesh.take(near)
                exponent = exponent / 2 + order * (point == 0)
                if not near.any() or exponent > power - 0.5:
                    ends.append(np.zeros((power, 2)))
                elif exponent % 1:
                    raise tails.out_of_l2(self.name, f"the factor x^{power}".removesuffix("^1"))
                else:
                    ends.append(self._jet(panel, side, power, order))
            scale = self.weight.reach[1] - self.weight.reach[0]
            scale = min(scale, float(np.abs(self.derivative(4).data).max()))
            unit = (scale ** (np.arange(power) + 0.5) / max(scale, abs(point)) ** order)[:, None]
            noise = 1e-11 * 100.0 ** np.arange(power)[:, None]
            if (np.abs(ends[0] - ends[1]) * unit > np.minimum(noise, 1e-3)).any():
                raise tails.out_of_l2(self.name, f"the factor x^{power}".removesuffix("^1"))

    def _jet(self, panel: Mesh, side: int, count: int, order: int) -> Array:
        """The first derivatives of ξ^order p_j g for two j, at the end of a panel at its anchor."""
        legendre = np.polynomial.legendre
        samples = self.spectra(panel, 2) * (panel.nodes() ** order)[:, None]
        series = panels.reference().transform @ samples
        series[np.abs(series) < 1e-14 * np.abs(series).max()] = 0
        slopes = (legendre.legder(series, k, 1 / panel.half[0]) for k in range(count))
        return np.array([legendre.legval(-side, slope) for slope in slopes])

    @table
    def power(self, exponent: float, odd: bool, n: int) -> Matrix:
        mesh = self.mesh(n)
        mesh = mesh.split(mesh.powers(self.weight) == 0).graded(0, 1, 1e-17).graded(0, -1, 1e-17)
        spectra, xi = self.spectra(mesh, n), mesh.nodes()[:, None]
        symbol = np.abs(xi) ** exponent * (-1j * np.sign(xi) if odd else 1)
        return self._matrix(mesh, spectra, spectra * symbol)

    def waves(self, n: int, within: float = inf) -> Waves | None:
        """Unless the weight is infinite off 0, where panels without anchors cannot close in."""
        if any(point and min(powers) < 0 for point, *powers in self.weight.breaks):
            return None
        mesh, (start, end) = self.mesh(n), self.weight.reach

        def spectra(xi: Array) -> Array:
            inside = np.clip(xi, start, end)
            log = np.where(inside == xi, self.weight.log(inside), -np.inf)
            return np.asarray(self._at(inside, log, n) * self.turns(n))

        return Continuum(spectra, np.r_[mesh.anchor + mesh.lower, mesh.anchor + mesh.upper])

    @table
    def integrals(self, n: int) -> Array:
        xi, (start, end) = np.array([-1e-300, 1e-300]), self.weight.reach
        log = np.where((xi > start) & (xi < end), self.weight.log(np.clip(xi, start, end)), -np.inf)
        if any(point == 0 and min(powers) < 0 for point, *powers in self.weight.breaks):
            return np.full(n, np.nan)  # the functions fall off more slowly than 1/y
        return self.typed(np.sqrt(np.pi / 2) * self._at(xi, log, n).sum(axis=0) * self.turns(n))

    def edges(self, n: int) -> Array:
        return tails.layout(self, n, 1).edges

    def project(self, f: Function, n: int, marks: Array) -> Array:
        return tails.project(self, f, n, marks)

    def multiplication(self, f: Function, n: int, marks: Array) -> Matrix:
        return tails.multiplication(self, f, n, marks)

    @table
    def nodes(self, q: int) -> tuple[Array, Array]:
        if not self.weight.breaks:
            return panels.rule(self.edges(q))
        if not self.pointwise:
            edges = self.edges(q)
            return panels.rule(edges[np.abs(edges) <= tails.layout(self, q, 1).split.start])
        # Such functions are smooth in the angle of the laguerre family, whose nodes then serve.
        mesh, sums = self.mesh(q), tails.typical(self, q)
        lowest = np.abs(self.spectra(mesh, 2)[:, self.degrees(2).argmin()]) ** 2 * mesh.weights()
        width = 1 / (lowest @ np.abs(mesh.nodes()))
        count = 2 * q + 2
        while count < 2**17:
            y, weights = LAGUERRE.nodes(count)
            series = LAGUERRE.analyse(self.evaluate(sums, width * y), count, count)
            if np.abs(series[:, :: count - 1]).max() * width**0.5 < 1e-13:
                return width * y, width * weights
            count = 2 * int(count * 0.75)
        raise InputError(
            f"the {self.name} functions of this weight and norm span too many scales for one set "
            "of nodes.",
            "Use the second kind, a scale nearer 1, or fewer functions.",
            "basis.family",
        )

    @table
    def _at_nodes(self, q: int, n: int) -> Array:
        return self.values(self.nodes(q)[0], n)

    def synthesise(self, coefficients: Array, q: int) -> Array:
        if len(self.nodes(q)[0]) * coefficients.shape[-1] > 2**22:
            return super().synthesise(coefficients, q)
        return product(coefficients, self._at_nodes(q, coefficients.shape[-1]).T)

    def analyse(self, samples: Array, q: int, n: int) -> Array:
        if len(self.nodes(q)[0]) * n > 2**22:
            return super().analyse(samples, q, n)
        return product((samples * self.nodes(q)[1]).conj(), self._at_nodes(q, n)).conj()
