"""Gauss–Legendre panels on which known functions are proved to be close to polynomials.

A function that is analytic within the Bernstein ellipse E_ρ of a panel, and at most M there, is
within 2M ρ^−d/(ρ − 1) of a polynomial of degree d (its Chebyshev series, cut off). M comes from
disc arithmetic, so no feature can hide between the nodes. Where that fails, as at a kink, the
function is within the width of its interval of a constant.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array
from sobspec._bounds.enclosures.arithmetic import enclose, sampled
from sobspec._bounds.enclosures.discs import Disc
from sobspec._bounds.enclosures.formula import Formula
from sobspec._bounds.enclosures.intervals import Interval

TIME_DEGREE = 16  # of the polynomials that stand for known functions over a step
_SHRINKING = 1e-18  # ρ^−(d+1), which fixes ρ: a function may be 100 times larger off the line
_MISFIT = 16 * _SHRINKING  # per M: the sum of the Chebyshev coefficients left out, in x and in t
_LEVELS, _MOST_PANELS = 48, 2048  # of halvings, and of the panels that they may add
_RADIANS = 16  # that a function of a family turns through on one of its panels
_TIME_MARGIN = 2  # a step is to blame for a misfit if one so much longer fails at a single point


@cache
def gauss(points: int) -> tuple[Array, Array]:
    """Nodes and weights on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2


class Mesh:
    """So many nodes on each of the panels between ascending edges."""

    def __init__(self, edges: Array, points: int) -> None:
        nodes, weights = gauss(points)
        widths = np.diff(edges)[:, None]
        self.edges, self.points = edges, points
        self.x = (edges[:-1, None] + widths * nodes).ravel()
        self.weights = (widths * weights).ravel()

    def spread(self, values: Array) -> Array:
        """A value for each panel, at each of its nodes."""
        return np.repeat(np.broadcast_to(values, len(self.edges) - 1), self.points)

    def blur(self, formula: Formula, name: str, t: float) -> Array:
        """At each node, the `blur` in the middle of its panel."""
        return self.spread(blur(formula, {name: (self.edges[1:] + self.edges[:-1]) / 2, "t": t}))

    def highest(self, formula: Formula, name: str) -> Array:
        """At each node, a bound on a real formula over its panel."""
        panels = {name: Interval.between(self.edges[:-1], self.edges[1:])}
        return self.spread(enclose(formula, panels).high)


def common_edges(first: Array, second: Array) -> Array:
    """Few panels that cover two sets of panels, and are nowhere wider than either."""
    edges = np.union1d(first, second)
    counts = [np.diff(np.interp(edges, own, np.arange(len(own)))) for own in (first, second)]
    total = np.append(0.0, np.cumsum(np.maximum(*counts)))
    inner = np.interp(np.arange(0.5, total[-1]), total, edges)
    return np.union1d(inner, [first[0], first[-1], second[0], second[-1]])


def for_waves(edges: Array, wave_numbers: Array) -> tuple[Array, Array]:
    """Panels cut to resolve a further wave, whose number on each is given.

    Also which of the new panels do not, because that would take too many.
    """
    counts = np.ceil(np.diff(edges) * wave_numbers / _RADIANS + 0.5)
    order = np.argsort(counts)
    lost = np.zeros(len(counts), bool)
    lost[order] = np.cumsum(counts[order] - 1) > _MOST_PANELS
    counts = np.where(lost, 1, counts).astype(int)
    places = np.append(0, np.cumsum(counts))
    return np.interp(np.arange(places[-1] + 1), places, edges), np.repeat(lost, counts)


def _disc(low: Array | float, high: Array | float, degree: int) -> Disc:
    """The disc around the Bernstein ellipse of an interval."""
    rho = _SHRINKING ** (-1 / (degree + 1))
    center, half = np.add(low, high) / 2, np.subtract(high, low) / 2
    return Disc(center[..., None], np.multiply.outer(half, [(rho + 1 / rho) / 2, 1]))


def misfits(
    formula: Formula,
    name: str,
    panels: Array,
    degree: int,
    span: tuple[float, float],
    enough: Array | float = 0.0,
) -> Array:
    """How far a formula is from a polynomial over the span, on panels of shape (2, count).

    No better bound is sought for those that are `enough`.
    """
    discs = {name: _disc(panels[0], panels[1], degree), "t": _disc(*span, TIME_DEGREE)}
    total = np.zeros(panels.shape[1])
    for part in filter(None, (formula.real, formula.imag)):
        found = _MISFIT * (enclose(part, discs).radius + np.zeros((len(total), 2)))[:, 0]
        if (poor := ~(found <= enough)).any():
            box = enclose(part, {name: Interval(panels[:, poor]), "t": Interval.between(*span)})
            found[poor] = np.fmin(found[poor], box.high - box.low)
        total += found
    return total


class Refined(NamedTuple):
    edges: Array
    misfits: list[Array]  # for each formula, on each panel
    step_is_too_long: bool  # whether a misfit is left that only a shorter span would remove


def refined(
    edges: Array,
    formulas: Sequence[Formula],
    name: str,
    degree: int,
    span: tuple[float, float],
    accuracy: float,
) -> Refined:
    """Panels halved until each formula is a polynomial to that share of its largest value.

    The misfits hold whether or not that is reached.
    """
    panels, usual = np.array([edges[:-1], edges[1:]]), np.median(np.diff(edges))
    usual = min(usual, 8 * np.diff(edges).min())
    middle, reach = sum(span) / 2, _TIME_MARGIN * (span[1] - span[0]) / 2
    peaks, done, room, too_long = np.zeros(len(formulas)), [], _MOST_PANELS, False
    for level in range(_LEVELS):
        centers, widths = panels.mean(axis=0), panels[1] - panels[0]
        found, poor = np.zeros((len(formulas), len(centers))), np.zeros(len(centers), bool)
        for k, formula in enumerate(formulas):
            values = np.abs(sampled(formula, {name: centers, "t": middle}))
            peaks[k] = values[np.isfinite(values)].max(initial=peaks[k])
            enough = accuracy * np.fmax(values, peaks[k] * np.sqrt(usual / widths))
            found[k] = misfits(formula, name, panels, degree, span, enough)
            unfit = ~(found[k] <= 2 * enough)
            if "t" in formula.names and reach and unfit.any():
                points, longer = np.array([centers, centers]), (middle - reach, middle + reach)
                in_time = ~(misfits(formula, name, points, degree, longer, enough) <= enough)
                too_long |= bool((unfit & in_time).any())
                unfit &= ~in_time
            poor |= unfit
        poor &= (panels[0] < centers) & (centers < panels[1])
        if (room := room - poor.sum()) < 0 or level + 1 == _LEVELS:
            poor[:] = False
        done.append(np.vstack([panels[0], found])[:, ~poor])
        if not poor.any():
            break
        low, high = panels[:, poor]
        panels = np.array([np.append(low, centers[poor]), np.append(centers[poor], high)])
    table = np.hstack(done)
    table = table[:, np.argsort(table[0])]
    return Refined(np.append(table[0], edges[-1]), list(table[1:]), too_long)


def blur(formula: Formula, points: Mapping[str, Array | float]) -> Array:
    """About how much rounding may change the values of a formula, which is much if terms cancel.

    It is half the width of their intervals.
    """
    variables = {name: Interval.between(x, x) for name, x in points.items()}
    boxes = [enclose(part, variables) for part in (formula.real, formula.imag)]
    zeros = np.zeros(np.broadcast_shapes(*map(np.shape, points.values())))
    return np.asarray(sum(((box.high - box.low) / 2 for box in boxes), zeros))
