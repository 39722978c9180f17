"""The layers that diffusion forms at edges and breaks, where the data do not fit the equation.

Data that jump, or disagree with a condition or with a flux, start a layer of width √t. No basis
holds that from the start, and none need. The Galerkin equations of the projected data are accurate
from the time at which they resolve it, since what they lack before then has decayed (Thomée,
Galerkin Finite Element Methods for Parabolic Problems, chapter 3). So the first basis holds a layer
of a chosen age, and is left alone until then. The estimate still sees whatever harm that does.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sobspec._adaptation.planner import Planner
from sobspec._adaptation.profile import Profile
from sobspec._arrays import Array
from sobspec._bases.pieces.span import Span
from sobspec._equations.domain.breaks import breaks
from sobspec._equations.symbol import eigenvalues, frozen, solved_for_rates

# A layer is resolved from an age that is at most this share of the time to the next saved one, and
# at which it is at most that share of the data's width: on the line, and in more dimensions.
# Nothing else may have changed much by then, as the basis stands still.
_OF_INTERVAL, _OF_WIDTH = (1 / 4, 1.0), (1 / 8, 1 / 3)
_DOMINANT = 8  # times any drift or reaction: the damping of the waves that make up a layer
_YOUNGER = 4.0  # times narrower with each further attempt
_WAVES = 2.0 ** np.arange(-10, 40, 0.5)  # that are tried, in units of 1/length
_OFFSETS = np.linspace(-13, 13, 78)  # in its widths: points that show a layer to rounding
_BESIDE = 1e-3  # of the length: how far from a place its coefficients are read


class Transient(NamedTuple):
    """A stretch of time in which layers are too young for the basis."""

    start: float
    end: float


class _Layer(NamedTuple):
    axis: int
    place: float
    wave_number: float
    longest: float  # the wave number to which it has spread by its age, on the faster side
    age: float  # 1 over the rate at which its waves are damped


class Layers:
    """Those of one run. `profiles` are the initial value's along each axis, if it has any."""

    def __init__(
        self, planner: Planner, profiles: Sequence[Profile], saved: Sequence[float], level: float
    ) -> None:
        self._model = model = planner.model
        # A jump or a kink in a given value starts layers again.
        self._events = (model.start, *breaks(model.domain.data, "t", Span(model.start, model.end)))
        later = np.array(saved)
        self._interval = min(float(later[later > t][0]) - t for t in self._events)
        self._layers: list[_Layer] = []
        damped = (k for k, layout in enumerate(planner.layouts) if layout and not layout.waves)
        for axis in damped:
            profile = profiles[axis] if profiles else None
            width = profile.core()[1] if profile else model.scales.lengths[axis]
            reach = profile.extent(level) if profile and not model.sources else (-np.inf, np.inf)
            for place in self._places(axis):
                layer = self._layer(axis, place, width)
                margin = _OFFSETS[-1] / layer.wave_number if layer else 0.0
                if layer and reach[0] - margin <= place <= reach[1] + margin:
                    self._layers.append(layer)

    def __bool__(self) -> bool:
        return bool(self._layers)

    @property
    def recur(self) -> bool:
        """Whether layers start later in the run too, so that every basis has to hold them."""
        return len(self._events) > 1

    def _places(self, axis: int) -> list[float]:
        domain = self._model.domain
        span = domain.spans[axis]
        ends = span[:2] if span.periodic else map(span.end, span.sides)
        return sorted({*ends, *domain.breaks[axis], *domain.initial_breaks[axis]})

    @np.errstate(all="ignore")
    def _layer(self, axis: int, place: float, width: float) -> _Layer | None:
        """The narrower of those on the two sides of a place, if short waves are damped there."""
        model, line = self._model, len(self._model.coordinates) > 1
        lengths, spans = model.scales.lengths, model.domain.spans
        points = [
            span.inside(np.array([0.37 * x]), x) for span, x in zip(spans, lengths, strict=True)
        ]
        xi = np.outer(np.append(0.0, _WAVES) / lengths[axis], np.arange(len(spans)) == axis)
        found = []
        for side in (-1, 1):
            # At a pole the drift of a radius would outweigh diffusion.
            singular = place in [spans[axis].end(k) for k in model.domain.poles(axis)]
            points[axis] = np.array([place + side * lengths[axis] * (0.3 if singular else _BESIDE)])
            variables = dict(zip(model.coordinates, points, strict=True))
            variables["t"] = np.array([model.start + self._interval / 2])
            symbol = frozen(model, model.linear, variables, xi)
            rates = eigenvalues(solved_for_rates(model, symbol, variables, xi))
            damping, others = -rates.real.min(axis=-1)[1:], np.abs(rates[0]).max()
            turning = np.abs(rates.imag).max(axis=-1)[1:]
            if not (spans[axis].contains(points[axis])[0] and damping[-1] > 2 * damping[-5] > 0):
                continue
            # Dispersion of the same order as the damping is never outgrown.
            turning = np.maximum(turning - 2 * damping * (turning[-1] / damping[-1]), 0.0)
            soon = damping * _OF_INTERVAL[line] * self._interval >= 1
            narrow = xi[1:, axis] * _OF_WIDTH[line] * width >= 1
            fits = soon & narrow & (damping >= _DOMINANT * (turning + others))
            if fits.any():
                found.append(
                    (float(xi[1 + fits.argmax(), axis]), float(1 / damping[fits.argmax()]))
                )
        if not found:
            return None
        oldest = max(age for _, age in found)
        longest = min(k * (age / oldest) ** 0.5 for k, age in found)
        return _Layer(axis, place, max(k for k, _ in found), longest, oldest)

    def transients(self, attempt: int) -> list[Transient]:
        """When the layers are too young. Their age goes at least like their width squared."""
        ages = [layer.age / _YOUNGER ** (2 * attempt) for layer in self._layers]
        return [Transient(t, t + max(ages)) for t in self._events] if ages else []

    def finest(self, axis: int, attempt: int) -> float:
        """The width of the narrowest along an axis, or 0 if there is none."""
        own = [layer.wave_number for layer in self._layers if layer.axis == axis]
        return 1 / (max(own) * _YOUNGER**attempt) if own else 0.0

    def profile(self, axis: int, attempt: int) -> Profile | None:
        """The layers along an axis: each exp(−x²/4t), as a heat kernel of its age."""
        layers = (layer for layer in self._layers if layer.axis == axis)
        own = np.array([(x, k) for _, x, *waves, _ in layers for k in dict.fromkeys(waves)])
        if not len(own):
            return None
        places, widths = own[:, :1], 1 / (own[:, 1:] * _YOUNGER**attempt)

        def f(x: Array) -> Array:
            return np.asarray(np.exp(-(((x - places) / widths) ** 2) / 4).sum(axis=0)[None])

        x = self._model.domain.samples(axis, np.unique(places + widths * _OFFSETS))
        return Profile(f, x, f(x))
