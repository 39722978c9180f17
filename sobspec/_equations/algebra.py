"""The little symbolic algebra that splitting an equation takes."""

from collections.abc import Sequence
from typing import TypeAlias

from sobspec._expressions.tree import Node, names, number, walk

OPERATORS = frozenset({"d", "hilbert", "fractional_laplacian"})
NONLOCAL = frozenset({"hilbert", "fractional_laplacian", "integral"})
ZERO, ONE = number(0), number(1)
_HIGHEST_DEGREE = 24  # a higher power is treated as a general function

Polynomial: TypeAlias = dict[tuple[int, ...], complex]  # exponents, one per axis → coefficient


def has_unknown(node: Node) -> bool:
    return node.op == "unknown" or any(map(has_unknown, node.args))


def is_nonlocal(node: Node) -> bool:
    return any(part.op in NONLOCAL for part in walk(node))


def reach(node: Node) -> int:
    """How deeply derivatives and other operators are nested."""
    return (node.op in OPERATORS) + max(map(reach, node.args), default=0)


def add(parts: Sequence[Node]) -> Node:
    parts = [part for part in parts if part != ZERO]
    return Node("+", tuple(parts)) if len(parts) > 1 else parts[0] if parts else ZERO


def multiply(*factors: Node) -> Node:
    """The flattened product, with its numbers gathered in front."""
    scalar, others = 1.0, []
    for factor in factors:
        for part in factor.args if factor.op == "*" else (factor,):
            if part.op == "number":
                scalar *= part.value
            else:
                others.append(part)
    if scalar == 0 or not others:
        return number(scalar)
    others = others if scalar == 1 else [number(scalar), *others]
    return Node("*", tuple(others)) if len(others) > 1 else others[0]


def reciprocal(node: Node) -> Node:
    return number(1 / node.value) if node.op == "number" and node.value else Node("/", (ONE, node))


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


def known_parts(node: Node) -> list[Node]:
    """The largest parts that are known functions of the variables."""
    if has_unknown(node) or is_nonlocal(node):
        return [found for part in node.args for found in known_parts(part)]
    return [node]


def general_parts(node: Node) -> list[Node]:
    """Those of the known parts that are no polynomials."""
    return [part for part in known_parts(node) if names(part) and degree(part) is None]
