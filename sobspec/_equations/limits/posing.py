"""From a problem whose solution has limits at infinity to one for its decaying part."""

from collections.abc import Sequence

import numpy as np

from sobspec._arrays import EPS, Array
from sobspec._equations.landmarks import landmarks
from sobspec._equations.limits.background import Background, Variation, with_bump
from sobspec._equations.limits.limit import Limit
from sobspec._equations.limits.reading import INFINITY, limit_of, plainly_vanishes, way_out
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

_SIDES = (-1, 1)
_TIMES = 17  # even ones, at which sources are tested for limits
_STEEP = 0.02  # of the largest change between samples of the data: larger ones are halved
_HALVINGS = 50  # after which a steep place is a jump
_NOISE = 8 * EPS  # relative: smaller differences are rounding
_TRIED_WIDTHS = 2.0 ** np.arange(-130, 130, 0.5)  # in any units


def split_off_limits(
    model: Model, initial: Sequence[Node], settings: Settings
) -> tuple[Model, list[Node]]:
    """The model and the initial values of the part of the solution that decays.

    That is all of it, unless the data or the sources have limits on the line.
    """
    data = [at_time(node, model.start) for node in initial]
    if len(model.coordinates) > 1 or not model.domain.is_whole or _plainly_decays(model, data):
        return model, data
    x, values = sampled(model, data)
    limits = read_limits(model, data, values)
    if limits is None or not (any(s(model.start).any() for s in limits) or _is_driven(model)):
        return model, data
    heights = np.abs(values).max(axis=1)
    times = _stops(model, settings)
    for limit in limits:
        units = np.where(heights, heights, heights.max() or 1.0)
        limit.evolve(units, times, settings.tolerance or DEFAULT_TOLERANCE)
    interval = settings.times[1] - settings.times[0]
    return split(model, limits, data, x, values, interval)


def _plainly_decays(model: Model, data: Sequence[Node]) -> bool:
    times = {"t": np.linspace(model.start, model.end, _TIMES)[:, None, None]}
    return all(plainly_vanishes(n, model.coordinates[0], times) for n in (*data, *model.sources))


def _is_driven(model: Model) -> bool:
    """Whether a source does not vanish at infinity."""
    (name,) = model.coordinates
    times = np.linspace(model.start, model.end, _TIMES if model.depends_on_time else 1)
    for node in (at_time(source, t) for source in model.sources for t in times):
        height = np.nan_to_num(np.abs(sample(node, {name: sample_axis([node], name)})), posinf=0)
        if any(_limit(node, name, side, float(height.max())) for side in _SIDES):
            return True
    return False


def _limit(node: Node, name: str, side: int, height: float) -> complex | None:
    x = way_out([node], name, side)
    return limit_of(sample(node, {name: x}) + 0 * x, height)


def read_limits(model: Model, data: Sequence[Node], values: Array) -> list[Limit] | None:
    """The limits of the data, which have these samples; None if one of them has none."""
    (name,) = model.coordinates
    pairs = list(zip(data, np.abs(values).max(axis=1), strict=True))
    found = [[_limit(node, name, side, height) for node, height in pairs] for side in _SIDES]
    if not any(value is None for row in found for value in row):
        return [Limit(model, side, row) for side, row in zip(_SIDES, np.array(found), strict=True)]
    if any(value for row in found for value in row):  # the survey would blame a limit that is fine
        side, k = np.argwhere([[value is None for value in row] for row in found])[0]
        raise InputError(
            f"{show(data[k])} has no finite limit as {name} → {INFINITY[_SIDES[side]]}: it grows "
            "without bound, or keeps oscillating.",
            "Subtract or divide by a fixed profile that does the same, and solve for what is left.",
            _key(model, k),
        )
    return None


def _key(model: Model, unknown: int) -> str:
    return f"initial.{model.unknowns[unknown]}" if len(model.unknowns) > 1 else "initial"


def _stops(model: Model, settings: Settings) -> list[float]:
    """The times at which the equation of a limit may change abruptly."""
    (name,) = model.coordinates
    far = [way_out(model.known_functions, name, side)[-1] for side in _SIDES]
    found = breaks(model, [np.array(far)], model.end) if model.depends_on_time else ()
    return [t for t in (*found, *settings.stops) if model.start < t < model.end]


def sampled(model: Model, data: Sequence[Node]) -> tuple[Array, Array]:
    """Points that resolve the steep places of the data, and the values there, where finite."""
    (name,) = model.coordinates

    def at(x: Array) -> tuple[Array, Array]:
        values = np.array([sample(node, {name: x}) + 0 * x for node in data])
        finite = np.isfinite(values).all(axis=0)
        return x[finite], values[:, finite]

    x, values = at(sample_axis(data, name))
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
    """The model of the decaying part, and that part of data which have these samples.

    A jump in the data has no width, and gets the one on which the equation acts in the `interval`.
    """
    center, width = _place(model, x, values, interval)
    left, right = (limit(model.start) for limit in limits)
    later = np.abs([limit(model.start + interval) for limit in limits]).max(axis=0)
    heights = np.abs(values).max(axis=1)
    heights = np.where(heights, heights, np.nan_to_num(later)) * has_limits(limits)
    background = with_bump(Background(center, width, left, right, 0 * left), x, values, heights)
    remainder = Remainder(model, limits, Leg(center, width, background.bump, since=model.start))
    known = (at_time(remainder.backgrounds[name], model.start) for name in model.unknowns)
    parts = list(map(subtract, data, known))
    for k, part in enumerate(parts):
        _require_fast_approach(model, data[k], part, _key(model, k))
    return remainder, parts


def has_limits(limits: Sequence[Limit]) -> Array:
    """For each unknown, whether it has a limit other than 0 at some time."""
    return np.asarray(~(limits[0].is_zero & limits[1].is_zero))


def _place(model: Model, x: Array, values: Array, interval: float) -> tuple[float, float]:
    """The centre and the width of the first background."""
    variation, (name,) = Variation(x, values), model.coordinates
    if variation.steps.max() <= _NOISE:  # whatever will happen, happens at the coefficients
        marks = landmarks(model.known_functions, name)
        return float(np.median(marks)) if len(marks) else 0.0, model.scales.lengths[0]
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
    variables = {model.coordinates[0]: center, "t": model.start}
    symbols = np.trace(frozen(model, model.linear, variables, xi), axis1=-2, axis2=-1)
    changes = (symbols[1:] - symbols[0]) * interval
    for acts in (-changes.real > 1, np.abs(changes) > 1):
        if acts.any():
            return float(_TRIED_WIDTHS[acts][-1])
    return model.scales.lengths[0]


def _require_fast_approach(model: Model, whole: Node, part: Node, key: str) -> None:
    try:
        Survey([part], model.coordinates, key)
    except InputError as error:
        error.cause = error.cause.replace(show(part), f"{show(whole)}, less its limits,")
        raise
