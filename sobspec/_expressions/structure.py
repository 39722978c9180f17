"""What a tree holds: unknowns, operators and known functions."""

from collections.abc import Callable
from math import prod

from sobspec._expressions.operators import NONLOCAL, OPERATORS
from sobspec._expressions.polynomials import degree
from sobspec._expressions.tree import Node, names, walk

_ODD = frozenset({"sin", "tan", "sinh", "tanh", "coth", "atan", "asinh", "erf", "sign"})
_EVEN = frozenset({"abs", "cos", "cosh", "sech"})


def has_unknown(node: Node) -> bool:
    return node.op == "unknown" or any(map(has_unknown, node.args))


def is_nonlocal(node: Node) -> bool:
    return any(part.op in NONLOCAL for part in walk(node))


def has_multiplier(node: Node) -> bool:
    return any(part.op == "multiplier" for part in walk(node))


def reach(node: Node) -> int:
    """How deeply derivatives and other operators are nested."""
    return (node.op in OPERATORS) + max(map(reach, node.args), default=0)


def innermost(node: Node, at_fault: Callable[[Node], bool]) -> Node:
    """The smallest part of a faulty expression that has the fault too.

    That is what a message quotes: the user wrote it, whatever has been made of the rest.
    """
    inner = next((part for part in node.args if at_fault(part)), None)
    return node if inner is None else innermost(inner, at_fault)


def known_parts(node: Node) -> list[Node]:
    """The largest parts that are known functions of the variables."""
    if has_unknown(node) or is_nonlocal(node):
        return [found for part in node.args for found in known_parts(part)]
    return [node]


def general_parts(node: Node) -> list[Node]:
    """Those of the known parts that are no polynomials, or the `features` that stand for them."""
    found: list[Node] = []
    for part in known_parts(node):
        if (features := getattr(part.value, "features", None)) is not None:
            found += [feature for feature in features if feature not in found]
        elif names(part) and degree(part) is None:
            found.append(part)
    return found


def parity(node: Node, name: str) -> int:
    """1 or −1 if the structure shows a known function to be even or odd in a variable, else 0."""
    op, args, value = node
    if not args:
        return -1 if (op, value) == ("name", name) else 1
    found = [parity(part, name) for part in args]
    if all(own == 1 for own in found):
        return 1
    if op in ("*", "/"):
        return prod(found)
    if op == "^" and found[0] and args[1].op == "number" and args[1].value in range(-99, 100):
        return -1 if args[1].value % 2 else 1
    if op == "+" or op in _ODD:
        return -int(all(own == -1 for own in found))
    return int(op in _EVEN and found[0] == -1)
