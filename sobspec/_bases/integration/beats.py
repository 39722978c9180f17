"""Integrals over the line whose integrand decays slowly and keeps oscillating.

The integral is shared smoothly between a core, summed on panels, and the tails. Far out, a basis
function is a few waves exp(iωy), each with a smooth envelope, and only the part of the other factor
that beats with them contributes. A low-pass filter extracts that part, and what remains is smooth
enough for panels that grow geometrically.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import erfc

from sobspec._arrays import EPS, Array, Function, chunks, product
from sobspec._bases import panels
from sobspec._bases.panels import POINTS

# In terms of a unit wave number, of which the ω are at least 2 apart:
BLUR = 80.0  # the deviation of the filter's Gaussian window, and of the hand-over to the tails
_CUTOFF = 0.25  # the filter passes wave numbers below 0.15, and stops those above 0.35
_STEPS = (0.6137, 0.8291)  # of its samples: a wave number that one aliases, the other does not
_DEGREE = 6  # of the amplitudes that are fitted before the filter is called on
_FAR = 1e15
ACCURATE = 1e-11  # an error of the tails that needs no second try


class Split(NamedTuple):
    """Where the tails take over from the core. With no blur there are none."""

    start: float
    blur: float
    unit: float

    @property
    def end(self) -> float:
        """Of the core."""
        return self.start + 14 * self.blur

    def share(self, y: Array) -> Array | float:
        """The core's share of an integrand."""
        if not self.blur:
            return 1.0
        return np.asarray(erfc(((np.abs(y) - self.start) / self.blur - 7) / 2**0.5) / 2)

    def core_edges(self, edges: Array) -> Array:
        """The edges within the core, and more that resolve its share."""
        side = np.linspace(self.start, self.end, 5)
        return np.unique(np.r_[-side, side, edges[np.abs(edges) < self.end]])

    def core(self, f: Function, edges: Array, marks: Array) -> tuple[Array, Array]:
        """Nodes of the core, and f times their weights."""
        y, weights = panels.rule(panels.refine(f, panels.cut(edges, marks), 3e-12))
        return y, f(y) * (weights * self.share(y))

    def tails(self, envelopes: Function) -> tuple[Array, Array]:
        """Nodes and weights for the tails' share, which resolve the given envelopes."""
        side = np.linspace(self.start, self.end, 5)[:-1]
        side = np.r_[side, np.geomspace(self.end, max(_FAR / self.unit, 1e9 * self.end), 21)]
        side = panels.refine(lambda y: np.array([envelopes(y), envelopes(-y)]), side, 1e-7)
        y, weights = panels.rule(side)
        y, weights = np.r_[-y[::-1], y], np.r_[weights[::-1], weights]
        return y, weights * (1 - self.share(y))

    def beats(self, f: Function, y: Array, waves: Array, sizes: Array) -> tuple[Array, float]:
        """The smooth amplitude of each exp(i wave y) in f, at the tails' nodes: (..., waves, y).

        Also the error to expect, relative to f, in its sum against weights of the given sizes.
        """
        inner = np.geomspace(1e-6 * self.start, self.end, 500)
        amplitudes, misfit = self._fitted(f, y, waves)
        top = np.abs(f(np.r_[-inner, inner])).max() or np.abs(amplitudes).max() or 1.0
        turns = np.exp(-1j * np.outer(waves, y))
        amplitudes *= turns
        importance = sizes.reshape(-1, POINTS).sum(axis=1) / top
        # So far out that rounding y shifts the waves, no method could do better.
        noise = _by_panel(amplitudes * y) * 100 * EPS * np.abs(waves).max()
        doubt = np.maximum(_by_panel(misfit), _roughness(amplitudes))
        if len(rest := np.flatnonzero(np.repeat((doubt - noise) * importance > 1e-14, POINTS))):
            first, second = (self._filtered(f, y[rest], waves, step) for step in _STEPS)
            smaller = np.abs(first) @ sizes[rest] < np.abs(second) @ sizes[rest]
            amplitudes[..., rest] = np.where(smaller[..., None], first, second) * turns[:, rest]
        return amplitudes, float(np.maximum(_roughness(amplitudes) - noise, 0) @ importance)

    def _fitted(self, f: Function, y: Array, waves: Array) -> tuple[Array, Array]:
        """Each wave's part of f at y, from a few samples, and the misfit if f has other waves."""
        distinct, which = np.unique(waves, return_inverse=True)
        span = 12 / min([self.unit, *np.diff(distinct) / 2])
        count = (_DEGREE + 4) * len(distinct)
        offsets = np.cos(
            np.pi * (np.arange(count) + 0.5 + 0.3 * np.sin(np.arange(count) ** 2)) / count
        )
        powers = np.polynomial.chebyshev.chebvander(np.r_[offsets, 0], _DEGREE)
        model = np.exp(1j * np.outer(span * offsets, distinct))[..., None] * powers[:-1, None]
        model = model.reshape(count, -1)
        samples = f((y[:, None] + span * offsets).ravel())
        samples = samples.reshape(*samples.shape[:-1], len(y), count)
        fit = samples @ np.linalg.pinv(model).T
        misfit = np.abs(fit @ model.T - samples).reshape(-1, len(y), count).max(axis=(0, 2))
        parts = fit.reshape(*fit.shape[:-1], len(distinct), -1) @ powers[-1]
        return np.swapaxes(parts[..., which], -1, -2), misfit

    def _filtered(self, f: Function, y: Array, waves: Array, step: float) -> Array:
        """Each wave's part of f at y, whatever else f holds."""
        count = int(7.5 * self.blur * self.unit / step)
        offsets = step / self.unit * np.arange(-count, count + 1)
        kernel = np.sinc(_CUTOFF * BLUR / self.blur / np.pi * offsets)
        kernel *= np.exp(-((offsets / self.blur) ** 2) / 2)
        kernels = (kernel / kernel.sum())[:, None] * np.exp(-1j * np.outer(offsets, waves))
        parts = []
        for part in chunks(len(y), 4 * len(offsets)):
            samples = f((y[part, None] + offsets).ravel())
            parts.append(product(samples.reshape(*samples.shape[:-1], -1, len(offsets)), kernels))
        return np.swapaxes(np.concatenate(parts, axis=-2), -1, -2)


def _by_panel(values: Array) -> Array:
    return np.asarray(np.abs(values).reshape(-1, values.shape[-1] // POINTS, POINTS).max((0, 2)))


def _roughness(values: Array) -> Array:
    """The last Legendre coefficients on each panel."""
    series = (
        values.reshape(-1, values.shape[-1] // POINTS, POINTS) @ panels.reference().transform[-4:].T
    )
    return np.asarray(np.abs(series).max(axis=(0, 2)))


def oscillating_rule(
    f: Function, edges: Array, marks: Array, envelopes: Function, n: int
) -> tuple[Array, Array] | None:
    """Points, and f times weights, for ∫ f φ dy where f oscillates for ever and φ does not.

    The edges resolve each φ, and `envelopes` is a typical one, whose phase far out is n/y.
    None if f is not of that kind.
    """
    far = 1e5 * np.r_[-1:1:64j] ** 3 + 2e5 * np.sign(np.r_[-1:1:64j])
    here, there = f(far), f(far + 1e-4)
    swing = np.abs(here[..., ::2] - here[..., 1::2]).max()
    if not (wave := np.abs(there - here).max() / 1e-4 / (swing or np.inf)) > 1e-3:
        return None
    for unit in (wave / 3, wave / 24):
        split = Split(max(7 * BLUR / unit, (10 * n / unit) ** 0.5), BLUR / unit, unit)
        y, weights = split.tails(envelopes)
        amplitudes, error = split.beats(f, y, np.zeros(1), weights * np.abs(envelopes(y)))
        if error < ACCURATE:
            inner, weighted = split.core(f, split.core_edges(edges), marks)
            return np.r_[inner, y], np.concatenate([weighted, amplitudes[..., 0, :] * weights], -1)
    return None
