"""Panels on the wave numbers, and Fourier integrals over them that hold at any x."""

from functools import cache
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array, product
from sobspec._bases.family import I_POWERS
from sobspec._bases.panels import POINTS, reference
from sobspec._bases.weights.weight import Weight


class Mesh(NamedTuple):
    """The ascending panels anchor + (lower, upper), with `POINTS` Gauss nodes on each.

    Offsets from an anchor can close in on a singularity there, past the rounding of their sum.
    """

    anchor: Array
    lower: Array
    upper: Array

    @classmethod
    def of(cls, weight: Weight) -> "Mesh":
        """Panels between the marks of a weight, graded towards its fractional powers."""
        start, end = weight.reach
        anchors = np.unique([np.clip(0.0, start, end), *(item.point for item in weight.breaks)])
        middles = (anchors[1:] + anchors[:-1]) / 2
        edges = np.unique(np.clip(np.r_[start, end, anchors, middles, weight.marks], start, end))
        anchor = anchors[np.searchsorted(middles, edges[:-1], side="right")]
        mesh = cls(anchor, edges[:-1] - anchor, edges[1:] - anchor)
        while len(mesh.anchor) < 4:
            mesh = mesh.split(mesh.half > 0)
        power = mesh.powers(weight)
        for k in np.flatnonzero(power)[::-1]:
            width = min(1e-19 ** (1 / (1 + power[k] / 2)), 1e-10) * min(end - start, 1)
            mesh = mesh.graded(anchor=mesh.anchor[k], side=1 if mesh.upper[k] else -1, width=width)
        return mesh

    @property
    def half(self) -> Array:
        return np.asarray((self.upper - self.lower) / 2)

    @property
    def middle(self) -> Array:
        return np.asarray(self.anchor + (self.upper + self.lower) / 2)

    def offsets(self) -> Array:
        """The nodes less their anchors, of shape (panels, POINTS)."""
        return np.asarray(self.lower[:, None] + self.half[:, None] * (1 + reference().nodes))

    def nodes(self) -> Array:
        return np.ravel(self.anchor[:, None] + self.offsets())

    def weights(self) -> Array:
        return np.ravel(self.half[:, None] * reference().weights)

    def take(self, chosen: Array) -> "Mesh":
        return Mesh(*(part[chosen] for part in self))

    def split(self, chosen: Array, share: float = 0.5) -> "Mesh":
        """The chosen panels cut in two, at a share of their width."""
        where = np.flatnonzero(chosen)
        cuts = self.lower[where] * (1 - share) + self.upper[where] * share
        return Mesh(
            np.insert(self.anchor, where, self.anchor[where]),
            np.insert(self.lower, where + 1, cuts),
            np.insert(self.upper, where, cuts),
        )

    def graded(self, anchor: float, side: int, width: float) -> "Mesh":
        """Panels that shrink to the given width on one side of an anchor."""
        mesh = self
        while True:
            touching = (mesh.anchor == anchor) & ((mesh.lower if side > 0 else mesh.upper) == 0)
            if not (2 * mesh.half[touching] > width).any():
                return mesh
            mesh = mesh.split(touching, 0.5 - side / 4)

    def powers(self, weight: Weight) -> Array:
        """For each panel, the weight's power at a break it touches, if that leaves g singular."""
        power = np.zeros(len(self.anchor))
        for point, left, right in weight.breaks:
            power[(self.anchor == point) & (self.upper == 0)] = left
            power[(self.anchor == point) & (self.lower == 0)] = right
        return np.where((power > 0) & (power % 2 == 0), 0.0, power)

    def log(self, weight: Weight) -> Array:
        """log |g|² at the nodes. A singular power is replaced by its mean on the last panel."""
        offsets, power = self.offsets(), self.powers(weight)
        for k in np.flatnonzero(power):
            offsets[k] = (self.lower[k] + self.upper[k]) * (1 + power[k]) ** (-1 / power[k])
        return weight.log(offsets.ravel(), np.repeat(self.anchor, POINTS))

    def roughness(self, samples: Array) -> Array:
        """For each panel, the L² size of what a polynomial misses of samples (..., nodes)."""
        last = samples.reshape(-1, len(self.anchor), POINTS) @ reference().transform[-2:].T
        return np.asarray(np.abs(last).max(axis=(0, 2)) * np.sqrt(self.half))

    def differentiate(self, samples: Array) -> Array:
        """The derivative of samples (nodes, n), panel by panel."""
        slopes = _differentiation() @ samples.reshape(len(self.anchor), POINTS, -1)
        return np.reshape(slopes / self.half[:, None, None], samples.shape)

    def fourier(self, samples: Array, y: Array) -> Array:
        """∫ exp(iyξ) ψ(ξ) dξ/√(2π) for samples (nodes, n) of ψ, of shape (len(y), n).

        The polynomial through the samples of a panel is integrated exactly (Filon's method).
        """
        result = np.empty((len(y), samples.shape[1]), complex)
        rows = max(2**19 // len(samples), 16)
        for start in range(0, len(y), rows):
            result[start : start + rows] = product(self.waves(y[start : start + rows]), samples)
        return np.asarray(result / np.sqrt(2 * np.pi))

    def waves(self, y: Array) -> Array:
        """Filon's weights for ∫ exp(iyξ) ψ(ξ) dξ, of shape (len(y), nodes)."""
        halves, level = np.unique(self.half, return_inverse=True)
        y = np.clip(y, -1e30, 1e30)[:, None]
        # In two parts, whose products with the short binary fractions of a mesh are exact.
        high = y.astype(np.float32).astype(float)
        turn = np.exp(1j * (high * self.anchor)) * np.exp(1j * ((y - high) * self.middle))
        turn *= np.exp(1j * (high * ((self.lower + self.upper) / 2)))
        weights = _filon((y * halves).ravel()).reshape(len(y), -1, POINTS)[:, level]
        weights *= (turn * self.half)[:, :, None]
        return np.asarray(weights.reshape(len(y), -1))


@cache
def _differentiation() -> Array:
    legendre, panel = np.polynomial.legendre, reference()
    return np.asarray(legendre.legval(panel.nodes, legendre.legder(panel.transform)).T)


def _filon(z: Array) -> Array:
    """Weights for ∫ exp(izt) f(t) dt over (−1, 1), of shape (len(z), POINTS)."""
    panel, result = reference(), np.empty((len(z), POINTS), complex)
    still, slow = np.abs(z) < 0.01, np.abs(z) < 16
    taylor = np.cumprod(np.r_[[panel.weights], 1j * panel.nodes / np.arange(1, 7)[:, None]], 0)
    result[still] = (np.vander(z[still], 7, increasing=True) @ taylor.view(float)).view(complex)
    turns = np.exp(1j * np.outer(z[slow & ~still], panel.nodes[: POINTS // 2]))
    result[slow & ~still] = np.concatenate([turns, turns[:, ::-1].conj()], axis=1) * panel.weights
    # The transform of the Legendre polynomial P_k is 2 iᵏ j_k(z).
    z = z[~slow]
    bessel = np.empty((POINTS, len(z)))
    bessel[0] = np.sin(z) / z
    bessel[1] = (bessel[0] - np.cos(z)) / z
    for k in range(1, POINTS - 1):
        bessel[k + 1] = (2 * k + 1) / z * bessel[k] - bessel[k - 1]
    factors = 2 * I_POWERS[np.arange(POINTS) % 4, None] * panel.transform
    result[~slow] = (bessel.T @ factors.view(float)).view(complex)
    return result
