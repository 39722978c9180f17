"""Conditions on a first derivative, as the boundary terms of the weak form.

For a term a u″ and the condition u′ + βu = g, the equation gains −n a δ (u′ + βu − g), where n is
the outward normal and δ sits on the edge. The first part cancels the term that integration by parts
leaves there, and the rest puts the condition in its place.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sobspec._equations.domain.conditions import TIME, Condition, at, normal_order
from sobspec._equations.domain.orders import Rows
from sobspec._equations.terms import Link, Term, scaled
from sobspec._errors import InputError
from sobspec._expressions.algebra import ZERO, multiply
from sobspec._expressions.tree import Node, number


class Edge(NamedTuple):
    """The value of the link "edge", which multiplies by a delta on one side of a coordinate."""

    coordinate: str
    side: int


class Inflow(NamedTuple):
    """A known flux into one equation through an edge: a function of t and the other coordinates."""

    row: int
    axis: int
    side: int
    flux: Node


def slope(condition: Condition, name: str) -> Term | None:
    """The term c·u′, if the condition has that and no other derivative across the edge."""
    across = [term for term in condition.terms if normal_order(term, name)]
    plain = Term(across[0].unknown, (Link("d", name),), across[0].scalar) if across else None
    return plain if across == [plain] else None


def within(end: float, side: int) -> float:
    """The nearest number inside the domain, so that a jump on the edge has its inner value."""
    return end + (1 - 2 * side) * max(float(np.spacing(abs(end))), 1e-300)


def boundary_terms(
    rows: Rows, condition: Condition, name: str, end: float
) -> tuple[list[list[Term]], list[Inflow]]:
    """What a natural condition adds to each equation: linear terms, and known fluxes."""
    lead = slope(condition, name)
    assert lead
    derivative, delta = Link("d", name), Link("edge", Edge(name, condition.side))
    others, place = [term for term in condition.terms if term != lead], within(end, condition.side)
    added: list[list[Term]] = [[] for _ in rows]
    inflows, outward = [], 2.0 * condition.side - 1
    for row, terms in enumerate(rows):
        for term in terms:
            if term.unknown != lead.unknown or normal_order(term, name) != 2:
                continue
            first = term.chain.index(derivative)
            second = term.chain.index(derivative, first + 1)
            chain = (*term.chain[:first], delta, *term.chain[first + 1 : second + 1])
            inner = at(multiply(*Term("", term.chain[second:]).factors), name, place)
            cancelling = term._replace(chain=chain, scalar=-outward * term.scalar)
            a = multiply(number(outward * term.scalar / lead.scalar), term.clock, *term.factors)
            a = at(a, name, place)
            on_edge = [other._replace(chain=(delta, *other.chain)) for other in others]
            added[row] += _times(inner, [cancelling], condition)
            added[row] += _times(multiply(number(-1), a), on_edge, condition)
            if (flux := multiply(a, condition.data)) != ZERO:
                inflows.append(Inflow(row, condition.axis, condition.side, flux))
    return added, inflows


def _times(factor: Node, terms: Sequence[Term], condition: Condition) -> list[Term]:
    linear, tied = scaled(factor, list(terms), TIME) if terms else ([], [])
    if tied:
        raise InputError(
            "on this edge a coefficient ties t to a coordinate.",
            "Write it as a sum of functions of t times functions of the coordinates.",
            condition.key,
        )
    return linear
