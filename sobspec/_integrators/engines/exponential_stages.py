"""The coefficients of explicit exponential Runge–Kutta methods."""

from functools import cache
from math import factorial
from typing import NamedTuple

import numpy as np


class Stage(NamedTuple):
    """U = exp(chp) u + h Σ_k φ_k(chp) Σ_j weights[j][k − 1] N_j, with c the `node`.

    The N_j lie in slots. N(u) is in slot 0, and N(U) goes to the given `slot`.
    """

    node: float
    weights: tuple[tuple[float, ...], ...]
    slot: int


# Krogstad, Journal of Computational Physics 203 (2005).
_KROGSTAD = (
    Stage(0.5, ((0.5,),), 1),
    Stage(0.5, ((0.5, -1), (0, 1)), 2),
    Stage(1.0, ((1, -2), (0, 0), (0, 2)), 3),
    Stage(1.0, ((1, -3, 4), (0, 2, -4), (0, 2, -4), (0, -1, 4)), 0),
)


def _interpolating(node: float, known: list[float], slot: int) -> Stage:
    """The exact solution, with N replaced by the polynomial through its values at known nodes.

    It follows from ∫ exp((c − θ)z) θᵏ⁻¹ dθ = (k − 1)! cᵏ φ_k(cz), over 0 < θ < c.
    """
    lagrange = np.linalg.inv(np.vander(known, increasing=True))
    powers = [factorial(k) * node ** (k + 1) for k in range(len(known))]
    return Stage(node, tuple(map(tuple, (lagrange.T * powers).tolist())), slot)


@cache
def stages(order: int) -> tuple[Stage, ...]:
    """The last gives the new state.

    But for order 4 they iterate exponential collocation at order/2 + 1 Lobatto nodes. Each sweep
    gains one order, and the first ones bring in a node each. Hochbruck and Ostermann, Exponential
    Integrators, Acta Numerica 19 (2010).
    """
    if order == 4:
        return _KROGSTAD
    inner = np.array(np.polynomial.Legendre.basis(order // 2).deriv().roots(), float)
    nodes, found = [0.0, *((inner + 1) / 2).tolist(), 1.0], []
    for sweep in range(1, order):
        if sweep < len(nodes):
            found.append(_interpolating(nodes[sweep], nodes[:sweep], sweep))
        known = nodes[: sweep + 1]
        found += [_interpolating(nodes[k], known, k) for k in range(1, min(sweep, len(nodes)))]
    return (*found, _interpolating(1.0, nodes, 0))
