"""What a tree holds: unknowns, operators and known functions."""

from collections.abc import Callable

from sobspec._expressions.operators import NONLOCAL, OPERATORS
from sobspec._expressions.polynomials import degree
from sobspec._expressions.tree import Node, names, walk


def has_unknown(node: Node) -> bool:
    return node.op == "unknown" or any(map(has_unknown, node.args))


def is_nonlocal(node: Node) -> bool:
    return any(part.op in NONLOCAL for part in walk(node))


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
