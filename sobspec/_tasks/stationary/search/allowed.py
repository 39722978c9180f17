"""The part of phase space that classical motion may reach at a given rate.

The modes of a Hermitian operator live there (Weyl), so a basis that lacks some of it lacks some of
them. Where it is unbounded, the spectrum at that rate is continuous.
"""

from functools import cached_property
from math import isfinite

import numpy as np

from sobspec._adaptation.profile import Profile
from sobspec._arrays import Array
from sobspec._equations.features.landmarks import graded
from sobspec._equations.model import Model, Rows
from sobspec._equations.multipliers.dispersion import wave_vectors
from sobspec._equations.survey import sample
from sobspec._equations.symbol import Symbol
from sobspec._expressions.algebra import add, multiply
from sobspec._expressions.tree import Node, number
from sobspec._tasks.stationary.forms.doubling import has_doubles
from sobspec._tasks.stationary.search.orbit import Orbit, quantised

# The samples of an axis, by dimension: even near 0, then geometric to 10⁴ of the problem's lengths.
_KNEE, _REACH, _SAMPLES = 1 / 2, 1e4, (4000, 300, 50)
# A potential is level if it grows by less than the second figure over that share of the samples.
_OUTER, _LEVEL = 8, 1.5
_FLAT = 1e-2  # of the wells' depth: a potential that varies less there has reached its limit
_WAVES = np.geomspace(1e-2, 1e4, 400)  # in the problem's own length, in steps of 3.5%
# In the width of a well's lowest mode: the widest step that shows it, and the samples that do.
_COARSE, _AROUND = 0.25, np.sinh(np.linspace(-5, 5, 201))
_BUMP = np.linspace(-9, 9, 73)  # in standard deviations: points that show a Gaussian to rounding


def potentials(rows: Rows) -> list[Node]:
    """For each equation, the sum of its coefficients without derivatives."""
    return [
        add(multiply(number(t.scalar), *t.factors) for t in row if len(t.factors) == len(t.chain))
        for row in rows
    ]


def packet(center: float, width: float, wave: float = 0.0) -> Profile:
    """A Gaussian; with a wave number, times the cosine and the sine of that."""

    def f(x: Array) -> Array:
        z = x - center
        waves = np.array([np.cos(wave * z), np.sin(wave * z)][: 1 + bool(wave)])
        return np.asarray(np.exp(-((z / width) ** 2) / 2) * waves)

    x = center + width * np.linspace(_BUMP[0], _BUMP[-1], len(_BUMP) * int(1 + wave * width / 3))
    return Profile(f, x, f(x))


def _around_wells(model: Model, x: Array, centers: list[float]) -> Array:
    """Samples of the line, with more around each well that they are too far apart to show."""
    for center in centers:
        (width,), k = model.scales.widths([center]), np.searchsorted(x, center)
        if np.diff(x[max(k - 1, 0) : k + 2]).max() > _COARSE * width:
            x = np.union1d(x, center + width * _AROUND)
    return x


class Allowed:
    """Where the potential is below a rate, on a grid that passes through the given centres."""

    def __init__(self, model: Model, centers: list[list[float]]) -> None:
        self._model, count = model, _SAMPLES[len(centers) - 1]
        self._axes = [
            np.union1d(graded(model.scales.span(k), _KNEE, _REACH, count), own)
            for k, own in enumerate(centers)
        ]
        if len(centers) == 1:
            self._axes = [_around_wells(model, self._axes[0], centers[0])]
        for k, span in enumerate(model.domain.spans):
            if not span.is_line:  # with a sample beyond each end, where nothing is allowed
                beyond = span.low - model.scales.lengths[k], span.high + model.scales.lengths[k]
                inside = model.domain.samples(k, np.clip(self._axes[k], *span[:2]))
                self._axes[k] = np.union1d(inside, list(filter(isfinite, beyond)))

    @cached_property
    def _rates(self) -> Array:
        """That of a long wave in each equation at each point. A wall that overflows is infinite."""
        model, shape = self._model, tuple(map(len, self._axes))
        points = dict(zip(model.coordinates, np.ix_(*self._axes), strict=True))
        pairs = zip(
            potentials(model.linear), potentials(model.inertia or model.identity), strict=True
        )
        rates = [np.broadcast_to(-sample(v, points) / sample(w, points), shape) for v, w in pairs]
        for span, x in zip(model.domain.spans, points.values(), strict=True):
            rates = [np.where(span.contains(x), rate, np.inf) for rate in rates]
        return np.where(np.isnan(rates), np.inf, rates)

    @cached_property
    def _heights(self) -> Array:
        return np.asarray(self._rates.real.min(axis=0))

    @property
    def has_only_real_wells(self) -> bool:
        """Whether every coefficient that is no polynomial is part of a real potential."""
        return not self._rates.imag.any() and all(
            term.unknown == own and len(term.factors) == len(term.chain)
            for own, row in zip(self._model.unknowns, self._model.linear, strict=True)
            for term in row
            if "function" in dict(term.chain)
        )

    def levels_off(self) -> bool:
        """Whether a potential, real or complex, stops growing in some direction."""
        sizes = np.abs(self._rates)
        for axis in range(1, sizes.ndim):
            last, before = (sizes.take([k, -1 - k], axis) for k in (0, sizes.shape[axis] // _OUTER))
            if (last < np.inf)[last <= _LEVEL * before].any():
                return True
        return False

    def falls_for_ever(self) -> bool:
        """Whether the potential is lowest at the outermost samples, and still falling there."""
        inner = self._heights[tuple(slice(n // _OUTER, -n // _OUTER) for n in self._heights.shape)]
        lowest = self._heights.min() if self._model.domain.is_whole else self.threshold
        return bool(lowest < -_LEVEL * abs(inner.min()))

    @cached_property
    def threshold(self) -> float:
        """The lowest potential at the outermost samples: the edge of any continuous spectrum.

        Such a spectrum of a first-order system has no lower end.
        """
        if has_doubles(self._model):
            return -np.inf
        heights = self._heights
        return float(min(heights.take([0, -1], axis).min() for axis in range(heights.ndim)))

    @cached_property
    def limits(self) -> Array:
        """Those that the potential of one equation on the line has: edges of its continuum."""
        if self._rates.shape[:-1] != (1,):
            return np.empty(0)
        (rates,), found = self._rates, []
        for side in (rates, rates[::-1]):
            depth = np.abs(rates[self._heights.argmin()] - side[0])
            if np.abs(side[: len(side) // _OUTER] - side[0]).max() <= _FLAT * depth < np.inf:
                found.append(side[0])
        return np.array(found)

    def is_bounded(self, rate: float) -> bool:
        return rate <= self.threshold

    @cached_property
    def _bottom(self) -> Array:
        """The lowest place that is clear of any pole."""
        index = np.unravel_index(self._heights.argmin(), self._heights.shape)
        ends = map(self._model.domain.clear_of_poles, range(len(index)))
        return np.array(
            [np.clip(x[k], *e) for x, k, e in zip(self._axes, index, ends, strict=True)]
        )

    def _dispersion(self, axis: int) -> tuple[Array, Array]:
        """Wave numbers along an axis, and their rates at the bottom."""
        model = self._model
        xi = np.outer(_WAVES / model.scales.lengths[axis], np.eye(len(self._axes))[axis])
        xi = wave_vectors(model.multipliers, model.scales.lengths) if model.is_nonlocal else xi
        return np.abs(xi[:, axis]), -Symbol(model, 1.0).gain(self._bottom, xi, 0)

    def orbit(self, count: int) -> Orbit | None:
        """That of the last of so many modes of a local operator on the line, if most are bound."""
        if len(self._axes) > 1 or self._model.is_nonlocal:
            return None
        waves, rates = self._dispersion(0)
        (x,), (width,) = self._axes, self._model.scales.widths(self._bottom.tolist())
        return quantised(x, self._rates.real, waves, rates, self.threshold, width, count)

    def packets(self, rate: float) -> list[Profile]:
        """For each axis, wave packets at the two turning points and at the highest speed.

        There are none if the region is empty or unbounded.
        """
        inside, found = self._heights < rate, []
        if not (inside.any() and self.is_bounded(rate)):
            return []
        bottom = self._bottom
        for axis, x in enumerate(self._axes):
            reached = np.flatnonzero(np.moveaxis(inside, axis, 0).reshape(len(x), -1).any(axis=1))
            low, high = x[reached[0]], x[reached[-1]]
            half = (x[reached[-1] + 1] - x[reached[0] - 1]) / 2
            waves, rates = self._dispersion(axis)
            fastest = float(waves[rates < rate].max(initial=1 / half))
            width = (half / fastest) ** 0.5
            ends = [packet(low, width), packet(high, width)]
            # A narrow valley in a symbol holds only packets that are long enough to fit into it.
            ridge = np.setdiff1d(waves[waves < fastest], waves[rates < rate])
            length = max(width, 1 / (fastest - ridge.max(initial=-np.inf)))
            whole = Profile.joined([*ends, packet(bottom[axis], length, fastest)])
            span = self._model.domain.spans[axis]
            if span.periodic:  # where a packet has to vanish at the seam
                period = span.high - span.low
                whole = packet(span.low + period / 2, min(width, period / 2 / _BUMP[-1]), fastest)
            within = self._model.domain.samples(axis, whole.x)
            found.append(whole if span.is_line else Profile(whole, within, whole(within)))
        return found
