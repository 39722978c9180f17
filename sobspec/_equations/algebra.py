"""Names that have moved to `_expressions`."""

from sobspec._expressions.algebra import ONE, ZERO, add, multiply, reciprocal
from sobspec._expressions.operators import NONLOCAL, OPERATORS
from sobspec._expressions.polynomials import degree, polynomial
from sobspec._expressions.structure import (
    general_parts,
    has_unknown,
    is_nonlocal,
    known_parts,
    reach,
)

__all__ = [
    "NONLOCAL",
    "ONE",
    "OPERATORS",
    "ZERO",
    "add",
    "degree",
    "general_parts",
    "has_unknown",
    "is_nonlocal",
    "known_parts",
    "multiply",
    "polynomial",
    "reach",
    "reciprocal",
]
