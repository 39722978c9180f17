"""The equation as a differential operator along one coordinate."""

from collections.abc import Sequence
from typing import TypeAlias

from sobspec._equations.terms import Link, Term
from sobspec._expressions import differentiate
from sobspec._expressions.algebra import ZERO, add, multiply
from sobspec._expressions.tree import Node, number

Rows: TypeAlias = Sequence[Sequence[Term]]
# The c of Σ c_k ∂^k, by equation, unknown and k.
Coefficients: TypeAlias = dict[tuple[int, int, int], Node]


def coefficients(rows: Rows, unknowns: Sequence[str], name: str) -> Coefficients:
    """By Leibniz's rule, for functions that do not vary along the other coordinates."""
    found: dict[tuple[int, int, int], list[Node]] = {}
    for row, terms in enumerate(rows):
        for term in terms:
            parts = [multiply(number(term.scalar), term.clock)]
            for link in reversed(term.chain):
                if isinstance(link.value, Node):
                    parts = [multiply(link.value, part) for part in parts]
                elif link == Link("d", name):
                    slopes = [differentiate(part, name) for part in parts]
                    parts = [
                        add(pair) for pair in zip([*slopes, ZERO], [ZERO, *parts], strict=True)
                    ]
                else:
                    parts = []
                    break
            for order, part in enumerate(parts):
                found.setdefault((row, unknowns.index(term.unknown), order), []).append(part)
    return {key: total for key, parts in found.items() if (total := add(parts)) != ZERO}


def depths(node: Node, name: str) -> dict[str, int]:
    """For each unknown in an expression, the most derivatives along a coordinate taken of it."""
    if node.op == "unknown":
        return {node.value: 0}
    found: dict[str, int] = {}
    for part in node.args:
        for unknown, depth in depths(part, name).items():
            depth += node.op == "d" and node.value == name
            found[unknown] = max(found.get(unknown, 0), depth)
    return found


def outer_factors(term: Term, name: str) -> list[Node]:
    """The functions that multiply a term after its last derivative along a coordinate."""
    return Term("", term.chain[: term.chain.index(Link("d", name))]).factors


def inner_factors(term: Term, name: str) -> list[Node]:
    """Those that multiply the unknown before the first."""
    return outer_factors(term._replace(chain=term.chain[::-1]), name)
