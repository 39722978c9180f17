"""From a problem whose solution has limits at infinity to one for its decaying part."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sobspec._arrays import EPS, Array
from sobspec._equations.features.landmarks import landmarks
from sobspec._equations.limits.background import Background, Variation, with_bump
from sobspec._equations.limits.limit import Limit
from sobspec._equations.limits.reading import (
    INFINITY,
    limit_of,
    plainly_vanishes,
    uncancelled,
    way_out,
)
from sobspec._equations.limits.remainder import Leg, Remainder
from sobspec._equations.model import Model
from sobspec._equations.pulses import breaks
from sobspec._equations.settings import DEFAULT_TOLERANCE, Settings
from sobspec._equations.survey import Survey, at_time, sample, sample_axis
from sobspec._equations.symbol import frozen
from sobspec._errors import InputError
from sobspec._expressions import show
from sobspec._expressions.algebra import subtract
from sobspec._expressions.tree import Node

_TIMES = 17  # even ones, at which sources are tested for limits
_STEEP = 0.02  # of the largest change between samples of the data: larger ones are halved
_HALVINGS = 50  # after which a steep place is a jump
_NOISE = 8 * EPS  # relative: smaller differences are rounding
_TRIED_WIDTHS = 2.0 ** np.arange(-130, 130, 0.5)  # in any units


def split_off_limits(
    model: Model, initial: Sequence[Node], settings: Settings
) -> tuple[Model, list[Node]]:
    """The model and the initial values of the part of the solution that decays.

    That is all of it, unless the data or the sources have limits on a line or a half-line.
    """
    data = [at_time(node, model.start) for node in initial]
    if not (found := limits_of(model, data)):
        return model, data
    limits, data, x, values = found
    heights = np.abs(values).max(axis=1)
    times = _stops(model, settings)
    units = np.where(heights, heights, heights.max() or 1.0)
    for limit in dict.fromkeys(limits):
        limit.evolve(units, times, settings.tolerance or DEFAULT_TOLERANCE)
    interval = settings.times[1] - settings.times[0]
    return split(model, limits, data, x, values, interval)


class Reading(NamedTuple):
    """What has been read off the data: their limits, and their values at the points x."""

    limits: list[Limit]
    data: list[Node]  # with nothing but rounding changed
    x: Array
    values: Array


def limits_of(model: Model, data: list[Node]) -> Reading | None:
    """None if the data and the sources decay, or have no limits."""
    if not open_sides(model) or _plainly_decays(model, data):
        return None
    where = model.coordinates[0], open_sides(model), model.domain.spans[0]
    data = [uncancelled(node, *where) for node in data]
    x, values = sampled(model, data)
    limits = read_limits(model, data, values)
    if limits is None or not (has_limits(limits).any() or _is_driven(model)):
        return None
    return Reading(limits, data, x, values)


def open_sides(model: Model) -> list[int]:
    """Those on which a problem in one coordinate runs to infinity: −1, 1, both or none."""
    (span, *others) = model.domain.spans
    return [] if others else [side for side in INFINITY if np.isinf(span.end(side > 0))]


def _times(model: Model) -> Array:
    """Times at which the sources show, however briefly they act."""
    if not (model.sources and model.depends_on_time):
        return np.array([model.start])
    marks = landmarks(model.sources, "t", (model.start, model.end))
    edges = np.union1d(np.linspace(model.start, model.end, _TIMES), marks)
    return np.union1d(edges, 0.6 * edges[1:] + 0.4 * edges[:-1])


def _plainly_decays(model: Model, data: Sequence[Node]) -> bool:
    (name,), times = model.coordinates, {"t": _times(model)[:, None, None]}
    nodes, sides = (*data, *model.sources), open_sides(model)
    return all(plainly_vanishes(node, name, times, sides) for node in nodes)


def _is_driven(model: Model) -> bool:
    """Whether a source does not vanish at infinity."""
    (name,), sides = model.coordinates, open_sides(model)
    for node in (at_time(source, t) for source in model.sources for t in _times(model)):
        if not plainly_vanishes(node, name, {}, sides):
            values = np.abs(sample(node, {name: _axis(model, [node])}))
            height = float(np.nan_to_num(values, posinf=0).max())
            if any(_limit(model, node, side, height) for side in sides):
                return True
    return False


def _axis(model: Model, nodes: Sequence[Node]) -> Array:
    span = model.domain.spans[0]
    x = sample_axis(nodes, model.coordinates[0], [span.end(side) for side in span.sides])
    return model.domain.samples(0, x)


def _limit(model: Model, node: Node, side: int, height: float) -> complex | None:
    (name,) = model.coordinates
    x = way_out([node], name, side, model.domain.spans[0])
    return limit_of(sample(node, {name: x}) + 0 * x, height)


def read_limits(model: Model, data: Sequence[Node], values: Array) -> list[Limit] | None:
    """The left and the right limit of data with these samples; None if one of them has none.

    A half-line has one limit, which stands for both.
    """
    (name,), sides = model.coordinates, open_sides(model)
    pairs = list(zip(data, np.abs(values).max(axis=1), strict=True))
    found = [[_limit(model, node, side, height) for node, height in pairs] for side in sides]
    if not any(value is None for row in found for value in row):
        limits = [Limit(model, side, row) for side, row in zip(sides, np.array(found), strict=True)]
        return limits[:1] + limits[-1:] or None
    if any(value for row in found for value in row):  # the survey would blame a limit that is fine
        side, k = np.argwhere([[value is None for value in row] for row in found])[0]
        raise InputError(
            f"{show(data[k])} has no finite limit as {name} → {INFINITY[sides[side]]}: it grows "
            "without bound, or keeps oscillating.",
            "Subtract or divide by a fixed profile that does the same, and solve for what is left.",
            _key(model, k),
        )
    return None


def _key(model: Model, unknown: int) -> str:
    return f"initial.{model.unknowns[unknown]}" if len(model.unknowns) > 1 else "initial"


def _stops(model: Model, settings: Settings) -> list[float]:
    """The times at which the equation of a limit may change abruptly."""
    (name,), (span,) = model.coordinates, model.domain.spans
    far = [way_out(model.known_functions, name, side, span)[-1] for side in open_sides(model)]
    found = breaks(model, [np.array(far)], model.end) if model.depends_on_time else ()
    return [t for t in (*found, *settings.stops) if model.start < t < model.end]


def sampled(model: Model, data: Sequence[Node]) -> tuple[Array, Array]:
    """Points that resolve the steep places of the data, and the values there, where finite."""
    (name,) = model.coordinates

    def at(x: Array) -> tuple[Array, Array]:
        values = np.array([sample(node, {name: x}) + 0 * x for node in data])
        finite = np.isfinite(values).all(axis=0)
        return x[finite], values[:, finite]

    x, values = at(_axis(model, data))
    if len(x) < 2:
        return np.arange(2.0), np.zeros((len(data), 2))
    for _ in range(_HALVINGS):
        steps = Variation(x, values).steps
        steep = np.flatnonzero(steps > max(_STEEP * min(steps.sum(), 1.0), _NOISE))
        if not 0 < len(steep) < 1 / _STEEP**2:
            break
        x, values = at(np.union1d(x, (x[steep] + x[steep + 1]) / 2))
    return x, values


def split(
    model: Model,
    limits: Sequence[Limit],
    data: Sequence[Node],
    x: Array,
    values: Array,
    interval: float,
) -> tuple[Remainder, list[Node]]:
    """The model of the decaying part, and that part of data which have these samples."""
    remainder = Remainder(model, limits, first_leg(model, limits, x, values, interval))
    known = (at_time(remainder.backgrounds[name], model.start) for name in model.unknowns)
    parts = list(map(subtract, data, known))
    for k, part in enumerate(parts):
        _require_fast_approach(model, data[k], part, _key(model, k))
    return remainder, parts


def first_leg(
    model: Model, limits: Sequence[Limit], x: Array, values: Array, interval: float
) -> Leg:
    """A background for a solution with these samples.

    A jump has no width, and gets the one on which the equation acts in the `interval`.
    """
    (center, width), (span,) = _place(model, x, values, interval), model.domain.spans
    for edge in map(span.end, span.sides):  # there is no step, and the bump is even about the edge
        center, width = edge, max(width, abs(center - edge))
    left, right = (limit(model.start) for limit in limits)
    later = np.abs([limit(model.start + interval) for limit in limits]).max(axis=0)
    heights = np.abs([*values.T, left, right]).max(axis=0)
    heights = np.where(heights, heights, np.nan_to_num(later)) * has_limits(limits)
    background = with_bump(Background(center, width, left, right, 0 * left), x, values, heights)
    return Leg(center, width, background.bump, since=model.start)


def has_limits(limits: Sequence[Limit]) -> Array:
    """For each unknown, whether it has a limit other than 0 at some time."""
    return np.asarray(~(limits[0].is_zero & limits[1].is_zero))


def _place(model: Model, x: Array, values: Array, interval: float) -> tuple[float, float]:
    """The centre and the width of the first background."""
    variation, (name,) = Variation(x, values), model.coordinates
    if variation.steps.max() <= _NOISE:  # whatever will happen, happens at an edge or a coefficient
        factors = [Node("abs", (factor,)) for term in model.terms for factor in term.factors]
        span, marks = model.domain.spans[0], landmarks([*model.known_functions, *factors], name)
        places = [*map(span.end, span.sides)] or marks.tolist() or [0.0]
        center = float(np.median(places))
        return center, _acting_width(model, center, interval)
    jumps = variation.steps.max() > 2 * _STEEP * min(variation.steps.sum(), 1.0)
    if not jumps:
        return variation.center, variation.width
    weights, middles = variation.steps / variation.steps.sum(), (x[1:] + x[:-1]) / 2
    center = float(weights @ middles)
    spread = float(weights @ np.abs(middles - center))
    return center, max(spread, _acting_width(model, center, interval))


def _acting_width(model: Model, center: float, interval: float) -> float:
    """The length of the longest waves that the derivatives damp, or else change, in that time."""
    xi = np.append(0.0, 2 / _TRIED_WIDTHS)[:, None]
    inside = model.domain.spans[0].inside(np.array(center), model.scales.lengths[0])
    variables = {model.coordinates[0]: inside, "t": model.start}
    symbols = np.trace(frozen(model, model.linear, variables, xi), axis1=-2, axis2=-1)
    changes = (symbols[1:] - symbols[0]) * interval
    for acts in (-changes.real > 1, np.abs(changes) > 1):
        if acts.any():
            return float(_TRIED_WIDTHS[acts][-1])
    return model.scales.widths([center])[0]


def _require_fast_approach(model: Model, whole: Node, part: Node, key: str) -> None:
    try:
        Survey([part], model.coordinates, key, model.domain)
    except InputError as error:
        error.cause = error.cause.replace(show(part), f"{show(whole)}, less its limits,")
        raise
