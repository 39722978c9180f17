"""The places where an equation may trap or amplify, read off its coefficients."""

from math import inf

import numpy as np

from sobspec._arrays import Array
from sobspec._equations.features.landmarks import graded, landmarks
from sobspec._equations.model import Model
from sobspec._equations.survey import sample
from sobspec._equations.terms import Link
from sobspec._expressions.algebra import add, multiply
from sobspec._expressions.tree import Node, number
from sobspec._tasks.stationary.search.allowed import potentials

_MOST = (9, 3, 2)  # along an axis, by dimension: each combination costs a round of trials
# Where the potential is searched for wells: evenly near 0, and in steps of about 0.4% out to 10⁴
# of the problem's lengths.
_KNEE, _REACH, _SAMPLES = 1 / 8, 1e4, 6000
_SAME_CENTER = 0.02  # relative distance of two centres that five of those steps tell apart
_NEAR = 1e-6  # of the problem's shortest length: a distance within any feature
_MOST_WELLS = 200  # that are compared: a lattice has no end of them


def centers(model: Model, axis: int) -> list[float]:
    """Where modes may sit along an axis, the deepest first: at landmarks, and in wells."""
    name, span = model.coordinates[axis], model.scales.span(axis)
    coefficients = [link.value for link in model.links if isinstance(link.value, Node)]
    gains = potentials(model.linear)
    # The zeros of a whole coefficient count too: those of a drift are its wells.
    marks = landmarks([Node("abs", (node,)) for node in coefficients + gains], name)
    marks = np.append(marks, 0.0)
    ends = model.domain.spans[axis]
    marks = np.clip([*marks, *map(ends.end, ends.sides)], ends.low, ends.high)
    x = np.union1d(model.domain.samples(axis, graded(span, _KNEE, _REACH, _SAMPLES)), marks)
    variables = _origin(model) | {name: x}
    heights = np.array([np.broadcast_to(-sample(v, variables).real, x.shape) for v in gains])
    depth = np.where(np.isnan(heights), inf, heights).min(axis=0)
    wells = (heights[:, 1:-1] < np.minimum(heights[:, :-2], heights[:, 2:])).any(axis=0)
    chosen = np.union1d(np.flatnonzero(wells) + 1, np.searchsorted(x, marks))
    chosen = chosen[(depth[chosen] < inf) | (x[chosen] == 0)]  # not the edge of an overflow
    x, depth, near = x[chosen], depth[chosen], _NEAR * span.short
    order = np.lexsort((np.abs(x), ~_attracts(model, name, x, near), depth))
    found: list[float] = []
    for center in x[order][:_MOST_WELLS].tolist():
        if all(abs(center - other) > _SAME_CENTER * abs(center) + near for other in found):
            found.append(center)
    return found[: _MOST[len(model.coordinates) - 1]]


def _origin(model: Model) -> dict[str, Array]:
    """The point 0, or the nearest one that is in the domain and not on a pole."""
    axes = enumerate(model.coordinates)
    return {name: np.clip(0.0, *model.domain.clear_of_poles(k)) for k, name in axes}


def _attracts(model: Model, name: str, x: Array, near: float) -> Array:
    """Where a drift along an axis converges."""
    drift = add(
        multiply(number(term.scalar), *term.factors)
        for term in model.terms
        if term.order == 1 and Link("d", name) in term.chain
    )
    beside = np.stack([x - near, x + near])
    variables = _origin(model) | {name: beside}
    before, after = np.broadcast_to(sample(drift, variables).real, beside.shape)
    return np.asarray(after > before)
