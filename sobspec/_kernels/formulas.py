"""Formulas over arrays. They are the trees of `_expressions`, with arrays as further leaves."""

from enum import Enum, auto
from typing import Any

import numpy as np

from sobspec._arrays import Array
from sobspec._expressions import evaluate
from sobspec._expressions.functions import CONDITIONS
from sobspec._expressions.tree import Node

_REAL_VALUED = frozenset({"abs", "real", "imag", "atan2", "min", "max", *CONDITIONS})


class Role(Enum):
    """What a formula may assume of an array."""

    FIELD = auto()  # a value for each point, which changes between calls
    TABLE = auto()  # a value for each point, for good
    SCALAR = auto()  # one value, which may change between calls


class Operand:
    """An array in a formula."""

    __slots__ = ("array", "role")

    def __init__(self, array: Array, role: Role) -> None:
        self.array, self.role = array, role

    def read(self) -> Array:
        return self.array[0] if self.role is Role.SCALAR else self.array


def field(array: Array) -> Node:
    return Node("operand", (), Operand(array, Role.FIELD))


def table(array: Array) -> Node:
    return Node("operand", (), Operand(array, Role.TABLE))


def scalar(array: Array, index: int = 0) -> Node:
    """One entry of a flat array."""
    return Node("operand", (), Operand(array[index : index + 1], Role.SCALAR))


def value(formula: Node) -> Any:
    """By NumPy, from what the arrays hold now. Do not write to the result."""
    return evaluate(formula, {}, lambda leaf: leaf.value.read())


def is_complex(formula: Node) -> bool:
    """Whether the value is of a complex type. A callable is asked."""
    op, args, held = formula
    if op == "number":
        return type(held) is complex
    if op == "operand":
        return bool(held.array.dtype.kind == "c")
    if op == "python":
        return bool(np.iscomplexobj(value(formula)))
    return op not in _REAL_VALUED and any(map(is_complex, args[1:] if op == "where" else args))
