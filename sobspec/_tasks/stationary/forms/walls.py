"""Levelling off a potential far above the states, lest its rounding or overflow swamp them."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, prod
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array
from sobspec._bases.frame import Space
from sobspec._equations.features.landmarks import graded, landmarks
from sobspec._equations.model import Model
from sobspec._equations.survey import sample
from sobspec._equations.terms import Link, Term
from sobspec._expressions.algebra import add, apply, multiply, subtract
from sobspec._expressions.text.printing import Disguised
from sobspec._expressions.tree import Node, names, number
from sobspec._tasks.stationary.candidate import Candidate

_OCCUPIED = 1e-4  # the states count as present where they pass this part of their peak
# A wall is this much higher than the potential where the states are. They then fall a hundred times
# faster in it than anywhere else, and its rounding costs them four digits at most.
_HEIGHT = 1e4
# Times their rates: the potential where modes are. A higher one is seen by a crude mode's ripples.
_REACHED = 100.0
# A wall need be no higher than the potential where the modes have fallen by so many e-folds, to
# rounding. The factor allows for modes that move a little.
_DEPTH, _ABOVE = 36.0, 1.5
_TOWERING = 10.0  # times a wall: a lower potential costs a digit at most, and is spared a corner
_SAMPLES, _ZOOMS = 200, 6  # so many rounds of so many samples find a point to rounding
_OVERFLOW, _GRID = 1e4, 40  # in more dimensions: so far out, in lengths, on so many points an axis
# In the states' widths, to either side: where overflow is looked for, in steps of 2%.
_OUTWARDS = np.outer([-1, 1], np.geomspace(1e-6, 1e6, 1400))


@dataclass(frozen=True)
class _Wall(Disguised):
    """The lesser of a potential and a height, and that height outside `low` and `high`.

    Beyond the `stretch` there is a pole, and the potential is left as it is.
    """

    height: float
    low: float
    high: float
    stretch: tuple[float, float] = (-inf, inf)

    def __call__(self, potential: Array, x: Array) -> Array:
        inside = (x > self.low) & (x < self.high)
        cut = np.where(inside, np.minimum(potential, self.height), self.height)
        return np.where((x < self.stretch[0]) | (x > self.stretch[1]), potential, cut)


@dataclass(frozen=True)
class _Ceiling(Disguised):
    """The lesser of a potential and a height; that height where it is undefined, unless nearby."""

    height: float

    def __call__(self, potential: Array, distance: Array) -> Array:
        lesser = np.minimum(potential, self.height)
        return np.where(np.isnan(potential) & (distance > 1), self.height, lesser)


@dataclass(frozen=True)
class _Marked:
    """A coordinate, at whose `marks` whatever depends on it may be rough."""

    marks: tuple[float, ...]

    def __call__(self, x: Array) -> Array:
        return x

    def of(self, name: str) -> Node:
        return Node("python", (Node("name", (), name),), self)


class _Room(NamedTuple):
    """Where the states are, the size of the equation's terms on them, and the potential's limit."""

    low: float
    high: float
    middle: float
    rate: float
    most: float = inf
    energy: float | None = None  # the highest rate of the modes, if they have been found
    faint: float = inf  # a height of the response to a source that does not count


class Walls:
    """Cuts off every real potential far above the states.

    With no states yet, `count` of them are expected at the given place, with rates up to `reach`.
    A potential that does not overflow is cut off only on the line, above modes that were found.
    """

    def __init__(
        self, model: Model, place: Sequence[float], count: int, reach: float, level: float
    ) -> None:
        self._model, self._level = model, level
        self._applies = len(model.coordinates) == 1 and any(map(_is_potential, model.terms))
        self.first = model
        place = [float(np.clip(x, *model.domain.clear_of_poles(k))) for k, x in enumerate(place)]
        if self._applies or len(place) > 1:
            rate = _expected_rate(model, place, count) + reach
            self.first = (
                self._walled(_around(model, place[0], rate))
                if self._applies
                else _capped(model, place, rate)
            )

    def around(self, space: Space, found: Candidate | None, rate: float = -inf) -> Model:
        """The model in a space for states like those found, and for modes up to a rate."""
        if not self._applies or found is None or not found.states.any():
            return self.first
        span = found.profile(0)
        values = np.append(found.values, [rate] * (rate > -inf))
        most = _REACHED * (found.rate + np.abs(values).max(initial=0.0))
        middle = float(span.x[span.amplitude.argmax()])
        room = _Room(*span.extent(_OCCUPIED), middle, found.rate, most)
        if len(found.values):
            (frame,) = space
            reach = frame.center + frame.scale * frame.family.edges(frame.size)
            return self._walled(room._replace(energy=values.real.max()), reach)
        return self._walled(room._replace(faint=self._level * span.peak))

    def _walled(self, room: _Room, reach: Array | None = None) -> Model:
        """With the walls that overflow, and those that tower somewhere among the points `reach`."""
        model, rows = self._model, []
        (name,) = model.coordinates
        for own, row in zip(model.unknowns, model.linear, strict=True):
            parts = [term for term in row if _is_potential(term) and term.unknown == own]
            # Their sum is the wall: a part of it may fall without bound, as in Morse's potential.
            potential = add(multiply(number(-term.scalar), *term.factors) for term in parts)
            wall, corners = _wall(model, potential, room) if parts else (None, ())
            is_steep = wall and ((wall.low, wall.high) != (-inf, inf) or model.domain.poles(0))
            highest = -inf if reach is None else sample(potential, {name: reach}).real.max()
            if wall and (is_steep or not highest < _TOWERING * wall.height):
                link = Link(
                    "function", Node("python", (potential, _Marked(corners).of(name)), wall)
                )
                rows.append((*(t for t in row if t not in parts), Term(own, (link,), -1.0)))
            else:
                rows.append(row)
        return model.with_operators(tuple(rows), model.inertia)


def _is_potential(term: Term) -> bool:
    return [link.op for link in term.chain] == ["function"] and not term.scalar.imag


def _expected_rate(model: Model, place: Sequence[float], count: int) -> float:
    """The size of the derivatives on a state with `count` nodes in a well."""
    point = dict(zip(model.coordinates, map(np.array, place), strict=True))
    widths = dict(zip(model.coordinates, model.scales.widths(place), strict=True))
    total = 0.0
    for term in (term for term in model.terms if term.order):
        along = [widths[link.value] for link in term.chain if link.value in widths]
        wave = (count + 1) / min(along or widths.values())
        total += abs(term.scalar * prod(sample(n, point) for n in term.factors)) * wave**term.order
    return float(total)


def _around(model: Model, well: float, rate: float) -> _Room:
    """The bottom of a well on the line."""
    (width,) = model.scales.widths([well])
    return _Room(well - width / _SAMPLES, well + width / _SAMPLES, well, rate)


def _capped(model: Model, place: Sequence[float], rate: float) -> Model:
    """A model in several dimensions, with a ceiling on the potentials that overflow.

    Terms in the same coordinates are capped together, so that what separates still does.
    """
    spans = map(model.scales.span, range(len(place)))
    axes = [c + graded(span, 1, _OVERFLOW, _GRID) for c, span in zip(place, spans, strict=True)]
    axes = [np.clip(x, *model.domain.clear_of_poles(k)) for k, x in enumerate(axes)]
    poles = {name for k, name in enumerate(model.coordinates) if model.domain.poles(k)}
    points = dict(zip(model.coordinates, np.ix_(*axes), strict=True))
    offsets = {
        name: apply("abs", multiply(number(1 / width), subtract(Node("name", (), name), number(c))))
        for name, c, width in zip(model.coordinates, place, model.scales.widths(place), strict=True)
    }
    rows = []
    for own, row in zip(model.unknowns, model.linear, strict=True):
        groups: dict[frozenset[str], list[Term]] = {}
        for term in row:
            if term.unknown == own and not term.order and "function" in dict(term.chain):
                groups.setdefault(frozenset().union(*map(names, term.factors)), []).append(term)
        for variables, parts in groups.items():
            if variables & poles:
                continue
            potential = add(multiply(number(-term.scalar), *term.factors) for term in parts)
            values = sample(potential, points)
            bottom = sample(potential, dict(zip(points, map(np.array, place), strict=True)))
            height = float(_HEIGHT * (abs(bottom) + rate))
            if np.isrealobj(values) and (values > height).any() and not np.isfinite(values).all():
                distance = add(offsets[name] for name in sorted(variables))
                link = Link("function", Node("python", (potential, distance), _Ceiling(height)))
                row = (*(term for term in row if term not in parts), Term(own, (link,), -1.0))
        rows.append(row)
    return model.with_operators(tuple(rows), model.inertia)


def _wall(model: Model, potential: Node, room: _Room) -> tuple[_Wall | None, tuple[float, ...]]:
    """The wall of a real potential, and its corners.

    On each side it lasts for ever once it has overflowed, but only if the potential was above the
    wall just before: sinh(x)/cosh(x)² overflows too.
    """
    (name,), (low, high) = model.coordinates, room[:2]
    marks = landmarks([potential], name)
    near = np.append(np.linspace(low, high, _SAMPLES), marks[(marks > low) & (marks < high)])
    stretch = model.domain.clear_of_poles(0)
    near = np.clip(near, *stretch)
    inside = sample(potential, {name: near})
    if np.iscomplexobj(inside):
        return None, ()
    height = float(_HEIGHT * (np.fmin(np.abs(inside).max(), room.most) + room.rate))
    x = np.clip(room.middle + (high - low) * _OUTWARDS, *stretch)
    far = np.broadcast_to(sample(potential, {name: x}), x.shape)
    if room.energy is not None and (ends_of_modes := _agmon(model, x, far, room)):
        first, last = ends_of_modes
        reached = np.append(
            inside[(near >= first) & (near <= last)], far[(x >= first) & (x <= last)]
        )
        height = min(
            height, _ABOVE * (float(np.nan_to_num(reached, nan=inf).max(initial=0)) + room.rate)
        )
    for source in model.sources:  # in a wall, the response is the source over the potential
        needed = np.fmin(far, np.abs(sample(source, {name: x})) / room.faint)
        height = max(height, float(np.nan_to_num(needed, posinf=0.0).max()))
    ends = [-inf, inf]
    for side, values in enumerate(far):
        first = int(np.isfinite(values).argmin())
        if first and (values[first] == inf or values[first - 1] > height):
            ends[side] = float(x[side, first - (values[first - 1] > height)])
    rises = (inside > height).any() or (far > height).any()
    if not (rises and height < inf):
        return None, ()
    poles = [side for side in model.domain.poles(0) if far[side, -1] <= height]
    spared = stretch[0] if 0 in poles else -inf, stretch[1] if 1 in poles else inf
    return _Wall(height, ends[0], ends[1], spared), _corners(potential, name, height, x, far)


def _corners(potential: Node, name: str, height: float, x: Array, far: Array) -> tuple[float, ...]:
    """Where the potential crosses the height between samples, lest a quadrature have to search."""
    side, k = np.nonzero(np.diff(far < height) & np.isfinite(far[:, 1:]))
    left, right, number = x[side, k], x[side, k + 1], np.arange(len(k))
    for _ in range(_ZOOMS if len(k) else 0):
        between = np.linspace(left, right, _SAMPLES)
        below = sample(potential, {name: between}) < height
        first = np.maximum((below != below[0]).argmax(axis=0), 1)
        left, right = between[first - 1, number], between[first, number]
    return tuple(left.tolist())


def _agmon(model: Model, x: Array, potential: Array, room: _Room) -> tuple[float, float] | None:
    """Where the modes of −a u″ + V u have fallen to rounding, like exp(−∫ √((V − E)/a) dx).

    The points run outwards to either side. None for any other kind of equation.
    """
    others = [term for term in model.terms if not _is_potential(term)]
    kinetic = [term for term in others if term.order]
    is_plain = len(model.unknowns) == 1 and not (model.inertia or model.is_nonlocal)
    if not is_plain or any(term.order != 2 or term.scalar.imag for term in kinetic):
        return None

    def total(terms: list[Term]) -> Array:
        node = add(multiply(number(term.scalar), *term.factors) for term in terms)
        return sample(node, {model.coordinates[0]: x})

    excess = potential - total([t for t in others if not t.order]).real - room.energy
    rates = np.sqrt(np.maximum(excess, 0) / np.abs(total(kinetic)))
    steps = np.minimum(rates[:, 1:], rates[:, :-1]) * np.abs(np.diff(x))
    ends = []
    for points, step in zip(x[:, 1:], steps, strict=True):
        free = np.flatnonzero((step == 0) & (points >= room.low) & (points <= room.high))
        step[: free.max(initial=0)] = 0
        deep = np.cumsum(step) > _DEPTH
        ends.append(float(points[deep.argmax() if deep.any() else -1]))
    return ends[0], ends[1]


def penetration(found: Candidate) -> Array:
    """The relative height of each state where a wall was cut off, which is error."""
    walls = [
        node
        for term in found.system.model.terms
        for node in term.factors
        if isinstance(node.value, _Wall | _Ceiling)
    ]
    if not walls:
        return np.zeros(len(found))
    axes = [frame.points(frame.size) for frame in found.space]
    x, values = dict(zip(found.system.model.coordinates, np.ix_(*axes), strict=True)), found.states
    cut = np.zeros(tuple(map(len, axes)), bool)
    for wall in walls:
        cut |= sample(wall, x) != sample(wall.args[0], x)
    for axis, frame in enumerate(found.space, -len(axes)):
        values = frame.synthesise(values.swapaxes(axis, -1), frame.size).swapaxes(axis, -1)
    moduli = np.abs(values).max(axis=1).reshape(len(found), -1)
    return np.asarray(moduli.max(axis=1, where=cut.ravel(), initial=0.0) / moduli.max(axis=1))
