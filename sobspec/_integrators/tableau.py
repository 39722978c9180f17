"""Butcher tableaux of Gauss and Radau IIA collocation."""

from functools import cache
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array


class Tableau(NamedTuple):
    nodes: Array  # c
    matrix: Array  # A
    ending: Array  # the step's increment, as a combination of the stages' increments
    # A = vectors · diag(shifts) · inverse
    shifts: Array
    vectors: Array
    inverse: Array


def lagrange(nodes: Array, x: Array) -> Array:
    """The Lagrange polynomials of the nodes at x, of shape (len(x), len(nodes))."""
    others = ~np.eye(len(nodes), dtype=bool)
    ratios = (x[:, None, None] - nodes) / np.where(others, nodes[:, None] - nodes, 1)
    return np.asarray(np.where(others, ratios, 1).prod(axis=2))


@cache
def interpolation(old: int, new: int) -> Array:
    """From the stage increments of one order to those of another."""
    return lagrange(np.concatenate([[0.0], tableau(old).nodes]), tableau(new).nodes)[:, 1:]


@cache
def tableau(order: int) -> Tableau:
    """Gauss for an even order, Radau IIA for an odd one."""
    legendre, stages = np.polynomial.legendre, (order + 1) // 2
    series = np.zeros(stages + 1)
    series[-2:] = -(order % 2), 1
    x = np.sort(legendre.legroots(series).real)
    x = x - legendre.legval(x, series) / legendre.legval(x, legendre.legder(series))
    nodes = (x + 1) / 2
    if order % 2:
        nodes[-1] = 1.0
    points, weights = legendre.leggauss(stages)
    matrix = np.array([c / 2 * weights @ lagrange(nodes, c * (points + 1) / 2) for c in nodes])
    ending = lagrange(np.concatenate([[0.0], nodes]), np.ones(1))[0, 1:]
    shifts, vectors = np.linalg.eig(matrix)
    return Tableau(nodes, matrix, ending, shifts, vectors, np.linalg.inv(vectors))
