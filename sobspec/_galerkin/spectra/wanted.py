"""Which eigenvalues are asked for, and the order in which they are given."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array

_TIE = 1e-7  # relative: two parts or distances count as equal within a dense solver's error


class Wanted(NamedTuple):
    """The `number` eigenvalues nearest to `near`, or without it those of smallest real part.

    The other fields are hints for iterations.
    """

    number: int
    near: complex | None = None
    spare: int = 0  # further ones to give, where that costs little
    reach: float = 0.0  # those that follow the last within this distance are wanted too
    rate: float = 0.0  # the size of the equation's terms on the modes
    below: float = 0.0  # a number to the left of the smallest real parts
    # For a stack of unit vectors, the error that is good enough in each. By default, rounding.
    aims: Callable[[Array], Array] | None = None


def remoteness(values: Array, near: complex | None) -> Array:
    """What eigenvalues are ordered by: their distance from `near`, or else their real part."""
    return np.asarray(values.real if near is None else np.abs(values - near))


def ordering(values: Array, near: complex | None = None) -> Array:
    """The nearest first; then the smallest real part, and the smallest imaginary part in modulus.

    Parts are compared relative to the values that they belong to, so in no particular unit.
    """
    rank, first = np.zeros(len(values), int), remoteness(values, near)
    parts = [values.real, np.abs(values.imag), values.imag][: 3 if values.imag.any() else 1]
    for part in parts if near is None else [first, *parts]:
        order = np.lexsort((part, rank))
        sizes = np.abs(values[order])
        apart = np.diff(part[order]) > _TIE * np.maximum(sizes[1:], sizes[:-1])
        rank[order] = np.cumsum(np.append(False, apart | (np.diff(rank[order]) > 0)))
    return np.lexsort((values.real, rank))
