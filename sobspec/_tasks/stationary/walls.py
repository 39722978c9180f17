"""Levelling off a potential far above the states, lest its rounding or overflow swamp them."""

from dataclasses import dataclass
from math import inf, prod
from typing import NamedTuple

import numpy as np

from sobspec._adaptation.profile import Profile
from sobspec._arrays import Array
from sobspec._equations.landmarks import landmarks
from sobspec._equations.model import Model
from sobspec._equations.survey import sample
from sobspec._equations.terms import Link, Term
from sobspec._expressions.algebra import add, multiply
from sobspec._expressions.printing import Disguised
from sobspec._expressions.tree import Node, number
from sobspec._tasks.stationary.candidate import Candidate

_OCCUPIED = 1e-4  # the states count as present where they pass this part of their peak
# A wall is this much higher than the potential where the states are. They then fall a hundred times
# faster in it than anywhere else, and its rounding costs them four digits at most.
_HEIGHT = 1e4
# Times their rates: the potential where modes are. A higher one is seen by a crude mode's ripples.
_REACHED = 100.0
_SAMPLES = 200
# In the states' widths, to either side: where overflow is looked for, in steps of 2%.
_OUTWARDS = np.outer([-1, 1], np.geomspace(1e-6, 1e6, 1400))


@dataclass(frozen=True)
class _Wall(Disguised):
    """The lesser of a potential and a height, and that height outside `low` and `high`."""

    height: float
    low: float
    high: float

    def __call__(self, potential: Array, x: Array) -> Array:
        inside = (x > self.low) & (x < self.high)
        return np.where(inside, np.minimum(potential, self.height), self.height)


class _Room(NamedTuple):
    """Where the states are, the size of the equation's terms on them, and the potential's limit."""

    low: float
    high: float
    rate: float
    most: float = inf


def walled(model: Model, found: Candidate | None, well: float, count: int) -> Model:
    """The model with every real potential on the line cut off far above the states found.

    With no states yet, `count` of them are expected in the given well. A potential that does not
    overflow is cut off only above modes that have been found.
    """
    if len(model.coordinates) > 1 or not any(map(_is_potential, model.terms)):
        return model
    if found is not None and found.states.any():
        span = Profile.of_series(found.space, found.states, 0)
        most = _REACHED * (found.rate + np.abs(found.values).max(initial=0.0))
        room = _Room(*span.extent(_OCCUPIED), found.rate, most)
    else:
        room = _expected(model, well, count)
    always = found is not None and len(found.values) > 0
    (name,), rows = model.coordinates, []
    for own, row in zip(model.unknowns, model.linear, strict=True):
        parts = [term for term in row if _is_potential(term) and term.unknown == own]
        # Their sum is the wall: a part of it may fall without bound, as in Morse's potential.
        potential = add(multiply(number(-term.scalar), *term.factors) for term in parts)
        wall = _wall(potential, name, room) if parts else None
        if wall and (always or (wall.low, wall.high) != (-inf, inf)):
            link = Link("function", Node("python", (potential, Node("name", (), name)), wall))
            rows.append((*(term for term in row if term not in parts), Term(own, (link,), -1.0)))
        else:
            rows.append(row)
    return model.with_linear(tuple(rows))


def _is_potential(term: Term) -> bool:
    return [link.op for link in term.chain] == ["function"] and not term.scalar.imag


def _expected(model: Model, well: float, count: int) -> _Room:
    """The bottom of a well, and the size of the derivatives on a state with `count` nodes in it."""
    (name,), (width,) = model.coordinates, model.scales.widths([well])
    sizes = [
        abs(term.scalar * prod(sample(node, {name: np.array(well)}) for node in term.factors))
        * ((count + 1) / width) ** term.order
        for term in model.terms
        if term.order
    ]
    return _Room(well - width / _SAMPLES, well + width / _SAMPLES, float(sum(sizes)))


def _wall(potential: Node, name: str, room: _Room) -> _Wall | None:
    """The wall of a real potential. On each side it lasts for ever once it has overflowed.

    That is so only if the potential was above the wall just before: sinh(x)/cosh(x)² overflows too.
    """
    low, high, rate, most = room
    x = np.append(np.linspace(low, high, _SAMPLES), landmarks([potential], name, (low, high)))
    inside = sample(potential, {name: x})
    if np.iscomplexobj(inside):
        return None
    height = float(_HEIGHT * (np.fmin(np.abs(inside).max(), most) + rate))
    x = (low + high) / 2 + (high - low) * _OUTWARDS
    far = np.broadcast_to(sample(potential, {name: x}), x.shape)
    ends = [-inf, inf]
    for side, values in enumerate(far):
        first = int(np.isfinite(values).argmin())
        if first and (values[first] == inf or values[first - 1] > height):
            ends[side] = float(x[side, first - (values[first - 1] > height)])
    rises = (inside > 0).any() or (far > height).any()
    return _Wall(height, *ends) if rises and height < inf else None


def penetration(found: Candidate) -> Array:
    """The relative height of each state where a wall was cut off, which is error."""
    walls = [
        node
        for term in found.system.model.terms
        for node in term.factors
        if isinstance(node.value, _Wall)
    ]
    if not walls:
        return np.zeros(len(found))
    (frame,), (name,) = found.space, found.system.model.coordinates
    x = {name: frame.points(frame.size)}
    cut = np.any([sample(wall, x) != sample(wall.args[0], x) for wall in walls], axis=0)
    moduli = np.abs(frame.synthesise(found.states, frame.size)).max(axis=1)
    return np.asarray(moduli.max(axis=1, where=cut, initial=0.0) / moduli.max(axis=1))
