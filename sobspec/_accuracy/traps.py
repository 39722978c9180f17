"""Finding the places where the coefficients can trap or amplify a faint part of the solution."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array
from sobspec._bases.frame import Space
from sobspec._bases.pieces.span import Span
from sobspec._equations.features.landmarks import landmarks
from sobspec._equations.symbol import Symbol, eigenvalues
from sobspec._expressions.tree import Node

# By dimension: the landmarks that get samples of their own, and the ratio of successive distances.
_MARKS, _RATIOS = (48, 4, 2), (1.2, 1.7, 3.0)
_NEAREST, _FARTHEST = (1e-4, 1e-2, 1e-1), (1e7, 1e4, 1e3)  # samples, in widths of the solution
_TIMES = 5  # even ones, at which coefficients that depend on t are inspected
_STEP_SAMPLES = (np.arange(16) + 0.5) / 16  # the midpoint rule, for an exponent wanted to a digit
_DEPTH = 1e-2  # a trap must change the phase or the size of a wave by this much during the run
_ROUNDING = 1e-7  # relative: the symbol of nonlinear terms comes from a difference quotient
_MOST, _MOST_AMPLIFYING = 24, 8  # traps kept: the nearest, and beyond those the fastest growing
_ZOOMS, _ZOOM_POINTS = 4, 9  # each narrows the place fourfold
_FLANK = 2.0 ** np.arange(1, 13)  # distances at which a gain that keeps rising is followed
_WIDTHS = 2.0 ** np.arange(-30, 20, 0.5)  # tried for a trap, in widths of the solution


class Trap(NamedTuple):
    """A well of a potential, a stagnation point of a drift, or a summit of a gain."""

    center: tuple[float, ...]
    widths: tuple[float, ...]  # of its lowest mode, along each axis
    gain: float  # γ, which the growth rate of its modes does not exceed: the mean over the run
    uptake: float  # ρ, the rate at which it gathers what arrives


class Landscape:
    """The symbol p(x, ξ) as seen from a solution that starts in the space `home`."""

    def __init__(
        self, symbol: Symbol, home: Space, times: Sequence[float], duration: float
    ) -> None:
        self.symbol, self.duration = symbol, duration
        self._all_times = np.array(times)
        self._shares = np.gradient(times) / duration if len(times) > 1 else np.ones(1)
        self.center = np.array([frame.center for frame in home])
        self.widths = np.array([frame.scale for frame in home])
        spans = symbol.model.domain.spans
        self.center = np.array(list(map(Span.inside, spans, self.center, self.widths / 4)))

    @cached_property
    def times(self) -> Array:
        """A few even times, and those at which each landmark's terms are strongest."""
        times = self._all_times
        chosen = [np.linspace(0, len(times) - 1, _TIMES).astype(int)]
        if len(times) > _TIMES:
            marks = [self._anchors(axis) for axis in range(len(self.center))]
            x = np.stack(np.meshgrid(*marks), -1).reshape(-1, len(marks))
            strength = np.abs(self.symbol(x, 1 / self.widths, times[:, None])).sum(axis=(-2, -1))
            chosen += [strength.argmax(axis=0), self.gains(x, times).argmax(axis=0)]
        return np.asarray(times[np.unique(np.concatenate(chosen))])

    def gains(self, x: Array, times: Array) -> Array:
        """The growth rate of long waves at points (count, dimensions): (len(times), count)."""
        return self.symbol.gain(x, np.zeros(x.shape[-1]), times[:, None])

    def gain(self, x: Array) -> Array:
        """Its mean over the run."""
        return np.asarray(self._shares @ self.gains(x, self._all_times))

    def growth(self, x: Array, t: float, h: float) -> Array:
        """Its integral over a step, within which no coefficient changes abruptly."""
        return np.asarray(h * self.gains(x, t + h * _STEP_SAMPLES).mean(axis=0))

    def traps(self) -> list[Trap]:
        """A quadratic symbol has one equilibrium, which the solution feels from the start."""
        if self.symbol.is_quadratic:
            return []
        axes = [self._samples(axis) for axis in range(len(self.center))]
        found = [(self._summits(axes, t), t) for t in self.times]
        found.append((self._flanks(), self.times[0]))
        places = np.concatenate([points for points, _ in found])
        times = np.concatenate([np.full(len(points), t) for points, t in found])
        spans = self.symbol.model.domain.spans
        inside = np.all([s.contains(x) for s, x in zip(spans, places.T, strict=True)], axis=0)
        places, times = places[inside], times[inside]
        if not len(places):
            return []
        gains = self.gain(places)
        nearest = np.argsort(
            np.abs((places - self.center) / self.widths).max(axis=1), kind="stable"
        )
        farther = nearest[_MOST:][np.argsort(-gains[nearest[_MOST:]], kind="stable")]
        kept = np.concatenate([nearest[:_MOST], farther[:_MOST_AMPLIFYING]])
        return _distinct(self._measured(places[kept], times[kept], gains[kept]))

    def _anchors(self, axis: int) -> Array:
        """The centre of the solution and the landmarks along an axis, the nearest first."""
        nodes = [Node("abs", (node,)) for node in self.symbol.coefficients]
        marks = np.append(self.center[axis], landmarks(nodes, self.symbol.model.coordinates[axis]))
        nearest = np.argsort(np.abs(marks - self.center[axis]), kind="stable")
        return np.asarray(marks[nearest[: 1 + _MARKS[len(self.center) - 1]]])

    def _samples(self, axis: int) -> Array:
        """Points that close in geometrically on the solution and on each landmark."""
        dimension, width = len(self.center) - 1, self.widths[axis]
        anchors = np.unique(self._anchors(axis))
        logs = np.log([_NEAREST[dimension], _FARTHEST[dimension], _RATIOS[dimension]])
        side = width * np.exp(np.arange(*logs))
        offsets = np.concatenate([-side[::-1], [0.0], side])
        bounds = np.concatenate([[-np.inf], (anchors[1:] + anchors[:-1]) / 2, [np.inf]])
        x = anchors[:, None] + offsets
        x = np.unique(x[(x >= bounds[:-1, None]) & (x <= bounds[1:, None])])
        return np.asarray(x[self.symbol.model.domain.spans[axis].contains(x)])

    def _attractions(self, x: Array, t: float) -> Array:
        """Rates whose local maxima are traps, of shape (kinds, *x.shape[:-1]).

        They are the gain; the stillness of the drift; and the frequency of the lowest and the
        highest branch, with the sign for which dispersion turns a wave back.
        """
        dimensions = x.shape[-1]
        waves = np.concatenate(
            [np.zeros((1, dimensions)), *[s * np.diag(1 / self.widths) for s in (1, -1)]]
        )
        matrices = self.symbol(x[..., None, :], waves, t)
        odd = matrices[..., 1 : dimensions + 1, :, :] - matrices[..., dimensions + 1 :, :, :]
        rates = eigenvalues(matrices)
        frequencies = np.sort(rates.imag, axis=-1)[..., [0, -1][: rates.shape[-1]]]
        curvature = frequencies[..., 1:, :].mean(axis=-2) - frequencies[..., 0, :]
        disperses = np.abs(curvature) > _ROUNDING * np.abs(frequencies).max(axis=-2)
        wells = -np.sign(curvature) * disperses * frequencies[..., 0, :]
        gain, stillness = rates[..., 0, :].real.max(axis=-1), -np.abs(odd).sum(axis=(-3, -2, -1))
        return np.array([gain, stillness, *np.moveaxis(wells, -1, 0)])

    def _summits(self, axes: list[Array], t: float) -> Array:
        """The local maxima of the attractions, as points (count, dimensions)."""
        values = self._attractions(np.stack(np.meshgrid(*axes, indexing="ij"), -1), t)
        least = _DEPTH / self.duration + _ROUNDING * np.abs(values)
        highest, stands_out = np.ones(values.shape, bool), np.zeros(values.shape, bool)
        for axis in range(1, values.ndim):
            line, margin = values.swapaxes(axis, -1), least.swapaxes(axis, -1)
            padded = np.concatenate([line[..., :1], line, line[..., -1:]], axis=-1)
            before, after = padded[..., :-2], padded[..., 2:]
            left = np.minimum.accumulate(line, axis=-1)
            right = np.minimum.accumulate(line[..., ::-1], axis=-1)[..., ::-1]
            prominent = (line > np.maximum(left, right) + margin) & (
                line > np.minimum(before, after)
            )
            highest &= (line >= np.maximum(before, after)).swapaxes(axis, -1)
            stands_out |= prominent.swapaxes(axis, -1)
        kinds, *index = np.nonzero(highest & stands_out)
        points = np.array([x[k] for x, k in zip(axes, index, strict=True)]).T
        reach = np.array([np.gradient(x)[k] for x, k in zip(axes, index, strict=True)]).T
        return self._closed_in(points, reach, kinds, t) if len(kinds) else points

    def _closed_in(self, points: Array, reach: Array, kinds: Array, t: float) -> Array:
        """Maxima within `reach` of the points, sought axis by axis on ever finer samples."""
        steps = np.linspace(-1, 1, _ZOOM_POINTS)
        steps, each = steps[np.argsort(np.abs(steps))], np.arange(len(points))  # ties stay put
        for _ in range(_ZOOMS):
            for direction in np.eye(points.shape[1]):
                tried = points[:, None] + steps[:, None] * (reach * direction)[:, None]
                points = tried[each, self._attractions(tried, t)[kinds, each].argmax(axis=1)]
            reach = reach * 2 / (_ZOOM_POINTS - 1)
        return points

    def _flanks(self) -> Array:
        """Points along each axis where the gain is higher than anywhere nearer to the solution."""
        directions = np.concatenate([np.diag(self.widths), -np.diag(self.widths)])
        points = self.center + np.append(0, _FLANK)[:, None, None] * directions
        gains = self.gain(points.reshape(-1, len(self.center))).reshape(points.shape[:2])
        margin = _DEPTH / self.duration + _ROUNDING * np.abs(gains[1:])
        return np.asarray(points[1:][gains[1:] > np.maximum.accumulate(gains)[:-1] + margin])

    def _measured(self, places: Array, times: Array, gains: Array) -> list[Trap]:
        """Each trap's width r, at which its coefficients confine as much as ξ = 1/r spreads:

        |p(x ± r, 1/r) − p(x, 1/r)| = |p(x, 1/r) − p(x, 0)| / 2 + 1/duration.
        """
        widths, uptakes = [], []
        x, t = places[:, None], times[:, None]
        # A term that acts for part of the run confines as much less.
        strength = np.abs(self.symbol(places, 0 * self.widths, self._all_times[:, None]))
        mean, most = self._shares @ strength.sum(axis=(-2, -1)), strength.sum(axis=(-2, -1)).max(0)
        duty = np.where(most > 0, mean / np.where(most > 0, most, 1), 1.0)[:, None]
        for direction, width in zip(np.eye(len(self.center)), self.widths, strict=True):
            r = width * _WIDTHS[:, None]
            here, xi = self.symbol(x, direction / r, t), direction / r
            spreading = np.abs(here - self.symbol(x, 0 * direction, t)).sum(axis=(-2, -1))
            sides = [self.symbol(x + sign * r * direction, xi, t) - here for sign in (1, -1)]
            confining = np.abs(sides).sum(axis=(-2, -1)).max(axis=0)
            holds = duty * confining >= spreading / 2 + 1 / self.duration
            # Along a trough, the solution keeps its own width.
            first = np.where(holds.any(axis=1), holds.argmax(axis=1), np.searchsorted(_WIDTHS, 1))
            widths.append(r[first, 0])
            uptakes.append(spreading[np.arange(len(places)), first] + 1 / self.duration)
        rows = zip(places, np.transpose(widths), gains, np.max(uptakes, axis=0), strict=True)
        return [
            Trap(tuple(x.tolist()), tuple(r.tolist()), float(g), float(u)) for x, r, g, u in rows
        ]


def _distinct(traps: list[Trap]) -> list[Trap]:
    """Of traps within one width of each other, the one that grows fastest."""
    kept: list[Trap] = []
    for trap in sorted(traps, key=lambda trap: -trap.gain):
        gaps = (np.abs(np.subtract(trap.center, other.center)) for other in kept)
        if not any((gap <= trap.widths).all() for gap in gaps):
            kept.append(trap)
    return kept
