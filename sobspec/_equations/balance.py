"""The width of the states that an operator holds around a place, from the balance of its terms.

On a bump of width h a term of order m has the size |coefficient|/h^m. Derivatives spread a narrow
bump, a potential or a drift confines a wide one, and states have the width at which the two are
equal: the uncertainty principle's estimate of a ground state.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations
from math import prod
from typing import Any

import numpy as np

from sobspec._arrays import Array
from sobspec._bases.pieces.span import Span
from sobspec._equations.features.lengths import LONGEST
from sobspec._equations.multipliers.operator import symbol_of
from sobspec._equations.terms import Term
from sobspec._expressions import evaluate
from sobspec._expressions.operators import OPERATORS
from sobspec._expressions.tree import Node, names

# In steps of a factor 1.5, between which the balance is interpolated as that of two powers.
_WIDTHS = np.exp(np.arange(-np.log(LONGEST), np.log(LONGEST), 0.4))
_OFFSETS = np.outer([-1.0, 1.0], _WIDTHS)
_ROUNDING = 1e-13  # of a plateau: what is left of it when its mean is taken off
_STEP = 1e-200  # so small that any higher power underflows
_APART, _SLACK = 10, 0.1  # the steps between samples that show a power, and its uncertainty


def balance(
    rows: Sequence[Sequence[Term]],
    place: Mapping[str, float],
    name: str,
    spans: Mapping[str, Span] | None = None,
) -> float | None:
    """The width along one coordinate, or None if nothing confines.

    Where the terms along that coordinate alone do not tell, all widths are taken to be equal.
    """
    for moving in dict.fromkeys([(name,), tuple(place)]):
        points = {key: x + _OFFSETS * (key in moving) for key, x in place.items()}
        for key, span in (spans or {}).items():
            if key in moving and span.sides:
                points[key] = np.where(span.contains(points[key]), points[key], np.nan)
        along = [
            [t for t in row if all(link.value in moving for link in t.chain if link.op == "d")]
            for row in rows
        ]
        if widths := [width for row in along if (width := _crossing(row, points))]:
            return min(widths)
    return None


def layer(rows: Sequence[Sequence[Term]], rest: Sequence[Node], name: str) -> float | None:
    """The least width at which two terms with constant coefficients are equal, as at an edge.

    The nonlinear terms in the `rest` count by their slope at 0.
    """
    widths = []
    for row, nonlinear in zip(rows, rest, strict=False):
        plain = [t for t in row if t.scalar and all(link == ("d", name) for link in t.chain)]
        slopes = {t.unknown: _slope(nonlinear, t.unknown) for t in plain}
        plain += [Term(u, (), slope) for u, slope in slopes.items() if 0 < slope < np.inf]
        widths += [
            abs(a.scalar / b.scalar) ** (1 / (a.order - b.order))
            for a, b in combinations(plain, 2)
            if a.unknown == b.unknown and a.order != b.order
        ]
    return min(widths, default=None)


def _slope(node: Node, unknown: str) -> float:
    """The modulus of the derivative in a uniform unknown at 0, by a complex step."""

    def other(part: Node) -> complex:
        return 1j * _STEP * (part.op == "unknown" and part.value == unknown)

    value = evaluate(node, dict.fromkeys(names(node), np.float64(0)), other)
    return float(np.abs(np.imag(value)) / _STEP)


@np.errstate(all="ignore")
def _crossing(terms: Sequence[Term], points: Mapping[str, Array]) -> float | None:
    """The least width at which the confining terms of one equation overtake the spreading ones."""
    highest = max((term.order for term in terms), default=0)
    is_smeared = not all(term.is_local for term in terms)
    spreading = sum(_spreading(term, points) for term in terms)
    coefficients: dict[tuple[str, float, bool], Any] = {}
    for term in terms:
        confines = bool(term.factors) and term.order <= 1 and (term.order < highest or is_smeared)
        if not term.is_local:
            continue
        if confines or term.order:
            key = (term.unknown, term.order, confines)
            value = term.scalar * prod(evaluate(node, points) for node in term.factors)
            # A centrifugal term, or the drift of a radius, scales as the derivatives do.
            if not confines or _pole(value) < highest - term.order - _SLACK:
                coefficients[key] = coefficients.get(key, np.zeros(_OFFSETS.shape)) + value
    sizes = np.zeros((2, len(_WIDTHS))) + np.outer([1, 0], spreading)
    for (_, order, confines), values in coefficients.items():
        moduli = np.abs(values if order or _pole(values) > _SLACK else _above_mean(values))
        sizes[int(confines)] += np.fmax(*moduli) / _WIDTHS**order
    excess = np.log(sizes[1] / sizes[0])
    crossings = np.flatnonzero((excess[:-1] < 0) & (excess[1:] >= 0))
    if not len(crossings):
        return None
    k = crossings[0]
    share = np.nan_to_num(excess[k] / (excess[k] - excess[k + 1]), nan=1.0)
    return float(_WIDTHS[k] * (_WIDTHS[1] / _WIDTHS[0]) ** share)


def _spreading(term: Term, points: Mapping[str, Array]) -> Array:
    """The size of a term with a multiplier: the most that its symbol changes up to k = 1/h."""
    if term.is_local:
        return np.zeros(len(_WIDTHS))
    moves = [float(np.ptp(np.nan_to_num(x)) > 0) for x in points.values()]
    xi = np.outer(np.append(1 / _WIDTHS, 0.0), moves)
    symbols = (symbol_of(*link, xi, list(points)) for link in term.chain if link.op in OPERATORS)
    symbol = np.nan_to_num(np.asarray(prod(symbols)))
    change = np.maximum.accumulate(np.abs(symbol[:-1] - symbol[-1])[::-1])[::-1]
    factor = term.scalar * prod(evaluate(node, points) for node in term.factors) + 0 * _OFFSETS
    return np.asarray(np.fmax(*np.abs(factor)) * change)


def _pole(values: Any) -> float:
    """The p of a coefficient that grows like 1/distance^p towards the place, or else 0 or less."""
    moduli = np.fmax(*np.abs(values + 0 * _OFFSETS))
    near, far = np.append(moduli[np.isfinite(moduli)], np.ones(2 * _APART + 1))[
        [_APART, 2 * _APART]
    ]
    return float(np.nan_to_num(np.log(near / far) / np.log(_WIDTHS[_APART] / _WIDTHS[0])))


def _above_mean(potential: Array) -> Array:
    """A potential less its mean up to there: a constant is nothing, and a narrow well its area."""
    first = potential[np.arange(2), np.isfinite(potential).argmax(axis=1)]
    rise = potential - first[:, None]
    excess = rise - np.nancumsum(rise * _WIDTHS, axis=1) / np.cumsum(_WIDTHS)
    return np.where(np.abs(excess) < _ROUNDING * np.abs(rise), 0.0, excess)
