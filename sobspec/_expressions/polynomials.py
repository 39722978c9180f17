"""Recognising polynomials in the variables, and multiplying them out."""

from collections.abc import Sequence
from typing import TypeAlias

from sobspec._expressions.tree import Node

_HIGHEST_DEGREE = 24  # a higher power is treated as a general function

Polynomial: TypeAlias = dict[tuple[int, ...], complex]  # exponents, one per axis → coefficient


def degree(node: Node) -> int | None:
    """A bound on the degree of a polynomial in the variables, or None for anything else."""
    if node.op in ("number", "name"):
        return int(node.op == "name")
    if node.op in ("/", "^"):
        base, other = degree(node.args[0]), node.args[1].value
        if base is None or node.args[1].op != "number":
            return None
        if node.op == "/":
            return base if other else None
        whole = other.imag == 0 and other.real >= 0 and other.real % 1 == 0
        return base * int(other.real) if whole and base * other.real <= _HIGHEST_DEGREE else None
    if node.op not in ("+", "*"):
        return None
    degrees = [found for part in node.args if (found := degree(part)) is not None]
    if len(degrees) < len(node.args):
        return None
    return max(degrees) if node.op == "+" else sum(degrees)


def polynomial(node: Node, axes: Sequence[tuple[str, float, float]]) -> Polynomial:
    """The coefficients in y, where each (name, center, scale) sets name = center + scale·y.

    Substituting before expanding keeps (x − 800)² accurate in a frame at 800.
    """
    origin = (0,) * len(axes)
    if node.op == "number":
        return {origin: node.value}
    if node.op == "name":
        center, scale = next(axis[1:] for axis in axes if axis[0] == node.value)
        linear: Polynomial = {tuple(int(axis[0] == node.value) for axis in axes): scale}
        return linear | {origin: center} if center else linear
    first = polynomial(node.args[0], axes)
    if node.op == "/":
        return {key: value / node.args[1].value for key, value in first.items()}
    if node.op == "^":
        first, others = {origin: 1.0}, [first] * int(node.args[1].value)
    else:
        others = [polynomial(part, axes) for part in node.args[1:]]
    for other in others:
        if node.op == "+":
            first = first | {key: first.get(key, 0) + value for key, value in other.items()}
            continue
        product: Polynomial = {}
        for left, a in first.items():
            for right, b in other.items():
                key = tuple(map(int.__add__, left, right))
                product[key] = product.get(key, 0) + a * b
        first = product
    return first
