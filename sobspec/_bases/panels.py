"""Composite Gauss–Legendre quadrature on panels that are split until they resolve a function."""

from functools import cache
from typing import NamedTuple

import numpy as np

from sobspec._arrays import EPS, Array, Function

POINTS = 32
PHASE = 32.0  # radians of oscillation that one panel integrates on top of a resolved function
_MOST_PANELS = 4096
_INSIDE = 1 - 1e-12  # end points are sampled from inside, so that a jump on an edge is no jump


class Panel(NamedTuple):
    """The panel (−1, 1).

    Evidence of poor resolution is drawn from samples at the nodes and at both ends. It is the last
    Legendre coefficients, and the misfit of the interpolant at the ends, where a jump could hide.
    """

    nodes: Array
    weights: Array
    transform: Array  # from samples at the nodes to Legendre coefficients
    evidence: Array


@cache
def reference() -> Panel:
    legendre = np.polynomial.legendre
    nodes, weights = _gauss(POINTS)
    transform = np.linalg.inv(legendre.legvander(nodes, POINTS - 1))
    ends = legendre.legvander(np.array([-_INSIDE, _INSIDE]), POINTS - 1) @ transform
    evidence = np.block([[transform[-4:], np.zeros((4, 2))], [ends / 8, -np.eye(2) / 8]])
    return Panel(nodes, weights, transform, evidence.T)


@cache
def _gauss(points: int) -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(points)


def rule(edges: Array, points: int = POINTS) -> tuple[Array, Array]:
    """Nodes and weights for the panels between consecutive edges."""
    nodes, weights = _gauss(points)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


def refine(f: Function, edges: Array, tolerance: float = 1e-14) -> Array:
    """Edges, these among them, between which `f` is a polynomial to the relative tolerance.

    `f` maps points of shape (q,) to values of shape (..., q). Jumps, kinks and singularities are
    closed in on until their panel no longer matters to an integral.
    """
    nodes, _, _, evidence = reference()
    samples = np.concatenate([nodes, [-_INSIDE, _INSIDE]])
    left, right, found = edges[:-1], edges[1:], [edges]
    typical: Array | None = None
    total = len(left)
    for depth in range(52):
        half = (right - left) / 2
        middle = left + half
        values = f((middle[:, None] + half[:, None] * samples).ravel())
        values = np.nan_to_num(values, posinf=0, neginf=0).reshape(-1, len(left), len(samples))
        height = np.abs(values).max(axis=-1)
        if typical is None:
            # The middle panels, since a function may grow without bound towards the ends.
            middle_half = height[:, len(left) // 4 : len(left) - len(left) // 4]
            typical = middle_half.max(axis=1, keepdims=True) / 10
        # Rounding the points perturbs the values by their slope, which no splitting removes.
        slope = np.abs(values[..., 1:POINTS] - values[..., : POINTS - 1]).max(axis=-1)
        noise = 40 * EPS * slope * (1 + np.abs(middle) / half)
        floor = np.maximum(typical, 1e-3 * height.max(axis=1, keepdims=True))
        allowed = tolerance * np.maximum(height, floor) * 2.0 ** max(depth - 6, 0) + noise
        rough = (np.abs(values @ evidence).max(axis=-1) > allowed + 1e-290).any(axis=0)
        total += int(rough.sum())
        if not rough.any() or total > _MOST_PANELS + len(edges):
            break
        found.append(middle[rough])
        left = np.concatenate([left[rough], middle[rough]])
        right = np.concatenate([middle[rough], right[rough]])
    return np.unique(np.concatenate(found))


def cut(edges: Array, marks: Array) -> Array:
    """The edges together with the marks that lie between them."""
    return np.unique(np.concatenate([edges, marks[(marks > edges[0]) & (marks < edges[-1])]]))


def graded(reach: float) -> Array:
    """Marks that close in on 0 from ±reach, for an integrand with a power singularity there."""
    side = reach * 0.2 ** np.arange(24.0)
    return np.concatenate([-side, [0.0], side[::-1]])
