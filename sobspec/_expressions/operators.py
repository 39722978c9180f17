"""The linear operators of the language: what acts on a whole function, not on its values."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sobspec._arrays import Array


class Multiplier(NamedTuple):
    """An operator that multiplies each wave exp(iξ·x) by a number, its symbol.

    `order` and `symbol` take the value of the operator's node: a coordinate, a power or None.
    `symbol` also takes wave vectors of shape (..., dimensions) and the names of the coordinates.
    """

    local: bool
    order: Callable[[Any], float]
    symbol: Callable[[Any, Array, Sequence[str]], Array]


OPERATORS = {
    "d": Multiplier(
        local=True,
        order=lambda _: 1,
        symbol=lambda name, xi, coordinates: 1j * xi[..., coordinates.index(name)],
    ),
    "hilbert": Multiplier(
        local=False,
        order=lambda _: 0,
        symbol=lambda _, xi, coordinates: -1j * np.sign(xi[..., 0]),
    ),
    "fractional_laplacian": Multiplier(
        local=False,
        order=lambda power: 2 * power,
        symbol=lambda power, xi, coordinates: (xi * xi).sum(axis=-1) ** power,
    ),
}
# The integral is linear too, but it gives a number.
LINEAR = (*OPERATORS, "integral")
NONLOCAL = tuple(name for name in LINEAR if not (name in OPERATORS and OPERATORS[name].local))
