"""Reading `boundary`: linear conditions, each at one edge."""

import re
from collections.abc import Sequence
from math import isclose, isfinite
from typing import Any, NamedTuple

from sobspec import _limits
from sobspec._bases.pieces.span import Span
from sobspec._equations.domain.spans import position
from sobspec._equations.terms import Link, Term, split
from sobspec._errors import InputError
from sobspec._expressions import Scope, differentiate, guards, show
from sobspec._expressions.algebra import MINUS_ONE, add, multiply, rebuild, substitute
from sobspec._expressions.structure import has_unknown, is_nonlocal
from sobspec._expressions.text.parser import parse_equation
from sobspec._expressions.text.spelling import plain, quote, suggest
from sobspec._expressions.tree import Node, names, number, walk

TIME = frozenset("t")
_FORM = re.compile(r"(.*\S)\s+at\s+([^=]+)=([^=]+)", re.DOTALL)
_SAME = 1e-12  # relative: a place this near an edge is that edge, written in another way


class Condition(NamedTuple):
    """Σ terms = data, on one side of one axis. That axis's coordinate has been put in."""

    axis: int
    side: int
    terms: tuple[Term, ...]
    data: Node
    key: str = "boundary"


def texts(given: Any) -> tuple[str, ...]:
    listed = [] if given is None else [given] if isinstance(given, str) else given
    if (
        not isinstance(listed, list | tuple)
        or len(listed) > _limits.ENTRIES
        or not all(isinstance(text, str) for text in listed)
    ):
        raise InputError(
            "expected a list of conditions, each as text.",
            "Write it as [u = 0 at x = 0, u_x = sin(t) at x = 1].",
            "boundary",
        )
    return tuple(listed)


def read(text: str, key: str, spans: Sequence[Span], scope: Scope) -> Condition:
    """A condition such as u_x + 2*u = sin(t) at x = 0."""
    if len(text) > _limits.EXPRESSION_LENGTH or not (match := _FORM.fullmatch(text.strip())):
        raise InputError(
            f"{quote(text)} is not a condition at one place.",
            f"Write it as {scope.unknowns[0]} = 0 at {scope.coordinates[0]} = 0.",
            key,
        )
    name = plain(match[2].strip())
    if name not in scope.coordinates:
        remedy = "Values at the start go under `initial`." if name == scope.naming.time else ""
        remedy = remedy or suggest(name, scope.coordinates, "coordinates")
        raise InputError(f"{quote(name)} is not a coordinate.", remedy, key)
    axis = scope.coordinates.index(name)
    side = _side(name, position(match[3], scope, key), spans[axis], key)
    residual = scope.residual(*parse_equation(match[1], key), key)
    with scope.naming.showing():
        _require_local(residual, scope, key)
    residual = at(_expanded(residual), scope.naming.inner(name), spans[axis].end(side))
    guards.survey(residual, key)
    terms, rest = split(residual, TIME)
    terms = _gathered(terms)
    if any(map(has_unknown, rest)) or not terms:
        raise InputError(
            f"{quote(match[1])} " + ("is not linear." if rest and terms else "has no linear term."),
            "Write a sum of the unknowns and their derivatives, each times a function of "
            f"{scope.naming.time} or of the other coordinates, and a known right side.",
            key,
        )
    return Condition(axis, side, tuple(terms), multiply(MINUS_ONE, add(rest)), key)


def at(node: Node, name: str, place: float) -> Node:
    """An expression with a value in place of one coordinate."""
    return substitute(node, {Node("name", (), name): number(place)})


def normal_order(term: Term, name: str) -> int:
    return term.chain.count(Link("d", name))


def _side(name: str, place: float, span: Span, key: str) -> int:
    edges = [] if span.dimension else span.sides
    near = _SAME * (span.high - span.low) if len(edges) == 2 else 0.0
    for side in edges:
        if isclose(place, span.end(side), rel_tol=_SAME, abs_tol=near):
            return side
    if not isfinite(place):
        why, remedy = "solutions decay there by themselves", "Remove the condition."
    elif span.periodic:
        why, remedy = f"{name} is periodic", "Remove the condition, or make the domain an interval."
    elif span.dimension:
        why = "a radius runs from its origin, where solutions are regular, to infinity"
        remedy = (
            f"Remove the condition. For a ball or a shell, give `domain: {{{name}: [a, b]}}` and "
            f"write the Laplacian as u_{name * 2} + {span.dimension - 1}/{name}*u_{name}."
        )
    elif edges:
        why = f"the domain ends at {' and '.join(f'{span.end(side):g}' for side in edges)}"
        remedy = "Put the condition there, or change `domain`."
    else:
        why = f"{name} runs over the whole line"
        remedy = f"Add `domain: {{{name}: [{place:g}, inf]}}`, or remove the condition."
    raise InputError(f"{name} = {place:g} is no edge: {why}.", remedy, key)


def _require_local(residual: Node, scope: Scope, key: str) -> None:
    variables = {*scope.naming.axes, *scope.unknowns, "t"}
    rates = [p for p in walk(residual) if p.op == "d" and p.value == "t" and has_unknown(p)]
    if is_nonlocal(residual):
        cause, remedy = "a condition cannot hold a nonlocal term.", "Use values at the edge only."
    elif others := names(residual) - variables:
        cause, remedy = f"a condition cannot hold the eigenvalue {min(others)}.", "Remove it."
    elif rates:
        cause = f"a condition cannot hold {show(rates[0])}, which the equation itself gives."
        remedy = "Integrate the condition in time."
    else:
        return
    raise InputError(cause, remedy, key)


def _expanded(node: Node) -> Node:
    """With every derivative carried out, down to those of the unknowns."""
    if not node.args:
        return node
    args = [_expanded(part) for part in node.args]
    return differentiate(args[0], node.value) if node.op == "d" else rebuild(node, args)


def _gathered(terms: list[Term]) -> list[Term]:
    """Like terms added up, without those that cancel."""
    sums: dict[Term, complex] = {}
    for term in terms:
        key = term._replace(scalar=1.0)
        sums[key] = sums.get(key, 0.0) + term.scalar
    return [term._replace(scalar=scalar) for term, scalar in sums.items() if scalar]
