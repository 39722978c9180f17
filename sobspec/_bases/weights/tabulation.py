"""A function of the wave number as plain data: its singular points, and polynomials between."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sobspec._arrays import EPS, Array, Function
from sobspec._bases.panels import POINTS, reference

DEAD = -1e5  # the logarithm that stands for zero, below the largest one
_MOST_PANELS = 6000


class TooRough(Exception):
    """No affordable number of panels resolves the function near the point that this holds."""


def _bisect(f: Function, edges: Array, floor: float, known: Function | None) -> tuple[Array, Array]:
    """Edges between which f − known is a polynomial or f lies below `floor`, and its samples.

    With nothing known, the ends of each panel are sampled too, so that no singularity can hide.
    """
    nodes, _, _, evidence = reference()
    if known is None:
        nodes = np.r_[nodes, -1 + 1e-12, 1 - 1e-12]
    else:
        evidence = evidence[:POINTS, :4]
    left, right, starts, kept = edges[:-1], edges[1:], [], []
    least = 2.0 ** (-56 if known is None else -110) * min(edges[-1] - edges[0], 1)
    while len(left):
        half, middle = (right - left) / 2, (right + left) / 2
        xi = np.clip(middle[:, None] + half[:, None] * nodes, edges[0], edges[-1])
        raw = f(xi.ravel()).reshape(xi.shape)
        raw = np.clip(np.nan_to_num(raw, nan=-np.inf), 2 * floor + DEAD, 1e15)
        values = raw if known is None else raw - known(xi.ravel()).reshape(xi.shape)
        # Rounding inside f acts like a change of its argument, which no splitting removes.
        slope = np.minimum(np.abs(np.diff(raw[:, :POINTS])).max(axis=1), 1e3)
        noise = 40 * EPS * slope * (1 + np.abs(middle) / half)
        error = np.abs(values @ evidence).max(axis=1)
        rough = error > 2e-14 * (1 + np.abs(raw).max(axis=1)) + noise
        dead, tiny = raw.max(axis=1) < floor, half < np.maximum(least, 8 * EPS * np.abs(middle))
        values[dead] = floor + DEAD
        values[rough & tiny] = np.median(values[rough & tiny], axis=1, keepdims=True)
        rough &= ~(dead | tiny)
        starts.append(left[~rough])
        kept.append(values[~rough, :POINTS])
        if sum(map(len, starts)) + 2 * rough.sum() > _MOST_PANELS:
            raise TooRough(middle[rough][np.abs(middle[rough]).argmin()])
        left, right = np.r_[left[rough], middle[rough]], np.r_[middle[rough], right[rough]]
    order = np.argsort(np.concatenate(starts))
    return np.r_[np.concatenate(starts)[order], edges[-1]], np.concatenate(kept)[order]


def _ladder(reach: tuple[float, float], rungs: Array) -> Array:
    return np.unique(np.clip(np.r_[reach, rungs], *reach))


def simplest(point: float, slack: float) -> float | None:
    """The shortest decimal within `slack` of a point, if a short one is."""
    near = (round(point, digits) + 0.0 for digits in range(10))
    return next((value for value in near if abs(value - point) <= slack), None)


def singular_points(f: Function, reach: tuple[float, float], floor: float) -> list[float]:
    """The points inside the reach that panels have to close in on."""
    # These edges avoid round numbers, at which a corner would pass for two smooth pieces.
    powers = 2.0 ** np.arange(48)
    first = _ladder(
        reach, np.r_[-1.0737 * powers, 1.2113 * powers, np.dot(reach, [0.4871, 0.5129])]
    )
    edges = _bisect(f, first, floor, None)[0]
    widths, found = np.diff(edges), list(reach)
    for k in np.argsort(widths, kind="stable"):
        middle = float(edges[k] + widths[k] / 2)
        around = np.maximum(edges[k] - edges[max(k - 8, 0)], 0), edges[min(k + 9, len(widths))]
        if min(around[0], around[1] - edges[k]) < 24 * widths[k]:
            continue
        if widths[k] > widths[max(k - 4, 0) : k + 5].min() or widths[k] > 0.02:
            continue
        if min(abs(middle - point) for point in found) < max(64 * widths[k], 1e-9):
            continue
        point = simplest(middle, 2 * widths[k])
        if point is None:
            xi = middle + widths[k] * np.linspace(-2, 2, 4001)
            values = np.nan_to_num(f(xi), nan=-np.inf)
            odd = np.abs(np.clip(values, DEAD, -DEAD) - np.clip(values[0], DEAD, -DEAD))
            point = float(xi[odd.argmax()]) if odd.max() > 2 else middle
        found.append(point)
    return sorted(found[2:])


def exponent(f: Function, point: float, room: float) -> float:
    """The α in f = α log|ξ − point| + a smoother function, on the side that `room` extends to."""
    fits = []
    for width in room * 0.25 ** np.arange(1, 60 if point == 0 else 12):
        xi = point + width * np.geomspace(1e-3, 1, 60)
        distance, values = (xi - point) / width, f(xi)
        if np.isfinite(values).all() and distance.min() > 0:
            columns = np.polynomial.chebyshev.chebvander(2 * distance - 1, 8)
            columns = np.c_[np.log(distance), columns]
            solution = np.linalg.lstsq(columns, values - values[-1])[0]
            fits.append((np.abs(columns @ solution - values + values[-1]).max(), solution[0]))
    misfit, power = min(fits, default=(1.0, 0.0))
    if misfit > 1e-4:
        return 0.0
    short = round(float(power), 4) + 0.0
    return short if abs(short - power) < 1e-9 + 100 * misfit else float(power)


def tabulate(
    f: Function, reach: tuple[float, float], points: list[float], floor: float, known: Function
) -> dict[str, Any]:
    """f − known as Legendre series on panels that have the points among their edges."""
    powers = 2.0 ** np.arange(48)
    edges, values = _bisect(f, _ladder(reach, np.r_[-powers, 0, powers, points]), floor, known)
    series = values @ reference().transform.T
    large = np.abs(series) > 8 * EPS * np.abs(values).max(axis=1, keepdims=True)
    lengths = POINTS - np.argmax(np.c_[large[:, :0:-1], np.ones(len(series))], axis=1)
    rows = [row[:length].tolist() for row, length in zip(series, lengths, strict=True)]
    return {"edges": edges.tolist(), "series": rows}


def interpolant(data: Mapping[str, Any]) -> Function:
    """The function that `tabulate` describes."""
    edges = np.array(data["edges"], float)
    series = np.zeros((max(map(len, data["series"])), len(edges) - 1))
    for k, row in enumerate(data["series"]):
        series[: len(row), k] = row

    def evaluate(xi: Array) -> Array:
        k = np.clip(np.searchsorted(edges, xi, side="right") - 1, 0, len(edges) - 2)
        t = np.clip(2 * (xi - edges[k]) / (edges[k + 1] - edges[k]) - 1, -1, 1)
        return np.asarray(np.polynomial.legendre.legval(t, series[:, k], tensor=False))

    return evaluate
