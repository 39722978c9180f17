"""Replacing a long quadrature rule by a few of its points, for products of two basis functions.

The products of n polynomial or trigonometric functions span only about 2n dimensions. So their
values at that many points, chosen by a pivoted QR factorisation, fix those at all the others: an
interpolative decomposition.
"""

import numpy as np
from scipy.linalg import qr, solve_triangular

from sobspec._arrays import Array

_SPARE = 24  # random products beyond 2n, which show that there are no further dimensions
_ROUNDING = 1e-14  # of the largest pivot


def skeleton(values: Array, weights: Array) -> tuple[Array, Array] | None:
    """Some of the points, and W with Σ w f p = Σ (W f) p there, for any product p and any f.

    `values` has the shape (points, functions). None if the products span too many dimensions.
    """
    size = values.shape[1]
    mixtures = np.random.default_rng(0).standard_normal((2, size, 2 * size + _SPARE))
    first, second = (values @ m for m in (mixtures[0], mixtures[1]))
    turns = np.exp(1j * np.arange(mixtures.shape[2])) if np.iscomplexobj(values) else 1.0
    products = (turns * first * second.conj()).real
    triangle, order = qr((products * weights[:, None]).T, mode="r", pivoting=True)
    pivots = np.abs(triangle.diagonal())
    rank = int((pivots > _ROUNDING * pivots[0]).sum())
    if rank > len(triangle) - _SPARE // 2:
        return None
    mixing = np.empty((rank, len(weights)))
    mixing[:, order] = solve_triangular(triangle[:rank, :rank], triangle[:rank])
    return order[:rank], mixing * weights[order[:rank], None]
