"""Levelling off a potential far above the states, lest its rounding swamp them."""

from dataclasses import dataclass
from math import inf

import numpy as np

from sobspec._adaptation.profile import Profile
from sobspec._arrays import Array
from sobspec._equations.landmarks import landmarks
from sobspec._equations.model import Model
from sobspec._equations.survey import sample
from sobspec._equations.terms import Link, Term
from sobspec._expressions.printing import Disguised
from sobspec._expressions.tree import Node
from sobspec._tasks.stationary.candidate import Candidate

_OCCUPIED = 1e-4  # the states count as present where they pass this part of their peak
# A wall is this much higher than the potential where the states are. They then fall a hundred times
# faster in it than anywhere else, and its rounding costs them four digits at most.
_HEIGHT = 1e4
_SAMPLES = 200


@dataclass(frozen=True)
class _Wall(Disguised):
    """The lesser of a potential and a height. `sign` turns the coefficient into the potential."""

    sign: float
    height: float

    def __call__(self, coefficient: Array) -> Array:
        return np.asarray(self.sign * np.minimum(self.sign * coefficient, self.height))


def walled(model: Model, found: Candidate) -> Model:
    """The model with every real potential on the line cut off far above the modes found."""
    if len(found.space) > 1 or not len(found.values) or not model.known_functions:
        return model
    (name,), span = model.coordinates, Profile.of_series(found.space, found.states, 0)
    low, high = span.extent(_OCCUPIED)

    def levelled(term: Term) -> Term:
        if [link.op for link in term.chain] != ["function"] or term.scalar.imag:
            return term
        x = np.append(np.linspace(low, high, _SAMPLES), landmarks(term.factors, name, (low, high)))
        potential = -term.scalar.real * sample(term.factors[0], {name: x})
        if np.iscomplexobj(potential) or not 0 < potential.max() < inf:
            return term
        height = _HEIGHT * (np.abs(potential).max() + found.rate) / abs(term.scalar)
        wall = _Wall(-float(np.sign(term.scalar.real)), float(height))
        return term._replace(chain=(Link("function", Node("python", (term.factors[0],), wall)),))

    return model.with_linear(tuple(tuple(map(levelled, row)) for row in model.linear))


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
