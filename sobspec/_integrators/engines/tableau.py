"""Butcher tableaux of collocation methods."""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array


class Tableau(NamedTuple):
    """The nodes c and the matrix A, with A_ij = ∫₀^c_i ℓ_j for the Lagrange polynomials ℓ_j."""

    nodes: Array
    matrix: Array
    ending: Array  # the step's increment, as a combination of the stages' increments
    # A = vectors · diag(shifts) · inverse
    shifts: Array
    vectors: Array
    inverse: Array


@cache
def legendre_zeros(degree: int, blend: float) -> tuple[float, ...]:
    """The zeros c of P_degree + blend · P_(degree − 1) at 2c − 1, polished by a Newton step."""
    legendre = np.polynomial.legendre
    series = np.zeros(degree + 1)
    series[-2:] = blend, 1
    x = np.sort(legendre.legroots(series).real)
    x = x - legendre.legval(x, series) / legendre.legval(x, legendre.legder(series))
    return tuple(((x + 1) / 2).tolist())


def _lagrange(nodes: Array, x: Array) -> Array:
    """The Lagrange polynomials of the nodes at x, of shape (len(x), len(nodes))."""
    others = ~np.eye(len(nodes), dtype=bool)
    ratios = (x[:, None, None] - nodes) / np.where(others, nodes[:, None] - nodes, 1)
    return np.asarray(np.where(others, ratios, 1).prod(axis=2))


@cache
def interpolation(old: tuple[float, ...], new: tuple[float, ...]) -> Array:
    """From the increments of a polynomial at some nodes to those at others."""
    return _lagrange(np.array([0.0, *old]), np.array(new))[:, 1:]


@lru_cache(maxsize=64)
def continuation(nodes: tuple[float, ...], ratio: float) -> Array:
    """From the increments of one step to those of its polynomial over the next, `ratio` as long."""
    known = np.array([0.0, *nodes])
    return np.asarray(_lagrange(known, 1 + ratio * known[1:]) - _lagrange(known, np.ones(1)))[:, 1:]


@cache
def tableau(points: tuple[float, ...]) -> Tableau:
    nodes = np.array(points)
    x, weights = np.polynomial.legendre.leggauss(len(nodes))
    matrix = np.array([c / 2 * weights @ _lagrange(nodes, c * (x + 1) / 2) for c in nodes])
    shifts, vectors = np.linalg.eig(matrix)
    ending = interpolation(points, (1.0,))[0]
    return Tableau(nodes, matrix, ending, shifts, vectors, np.linalg.inv(vectors))
