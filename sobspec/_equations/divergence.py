"""Recognising equations in divergence form, u_t = ∇·J, which keep the mass ∫u."""

import numpy as np

from sobspec._arrays import EPS, Array
from sobspec._equations.known import prepare
from sobspec._equations.model import Model
from sobspec._equations.multipliers.operator import multiplier
from sobspec._equations.terms import Term
from sobspec._errors import InputError
from sobspec._expressions import evaluate
from sobspec._expressions.algebra import ONE, ZERO, multiply
from sobspec._expressions.operators import LINEAR
from sobspec._expressions.polynomials import degree
from sobspec._expressions.structure import has_unknown
from sobspec._expressions.tree import Node, names, number, walk

_CANCELLED = 16 * EPS  # of its summands: a sum this small is zero but for rounding
_POINTS = 64  # at which a sum of functions is tested


def conserved_sums(model: Model, points: list[Array], times: Array) -> list[list[int]]:
    """The groups of unknowns whose joint mass the equations keep, each by its own form.

    ∫ L u = ∫ u L*1, so linear terms keep the mass where the adjoint takes 1 to 0. That is tested
    at `points` along each axis and at the `times`. Other terms must each be a divergence.
    """
    if model.inertia:
        return []
    rows = range(len(model.unknowns))
    alone = [[row] for row in rows if _keeps(model, [row], points, times)]
    others = [row for row in rows if [row] not in alone]
    return alone + [others] * (len(others) > 1 and _keeps(model, others, points, times))


def _keeps(model: Model, rows: list[int], points: list[Array], times: Array) -> bool:
    rest = [model.rest[row] for row in rows if model.rest[row] != ZERO]
    if not all(_is_divergence(part) for node in rest for part in _summands(node)):
        return False
    images: dict[str, list[Node]] = {}
    for term in (term for row in rows for term in model.linear[row]):
        if (image := adjoint_of_one(term)) is None:
            return False
        if image != ZERO:
            images.setdefault(term.unknown, []).append(image)
    return all(_cancel(parts, model, points, times) for parts in images.values())


def _summands(node: Node) -> tuple[Node, ...]:
    return node.args if node.op == "+" else (node,)


def _is_uniform(node: Node) -> bool:
    return not (has_unknown(node) or names(node) - {"t"})


def _is_divergence(node: Node) -> bool:
    """Whether a summand is c(t) ∂f, or c(t) f(u) ∂u, which is the derivative of a primitive."""
    factors = [part for part in (node.args if node.op == "*" else (node,)) if not _is_uniform(part)]
    slopes = [part for part in factors if part.op == "d"]
    if len(slopes) != 1:
        return False
    others = [part for factor in factors if factor is not slopes[0] for part in walk(factor)]
    operand = slopes[0].args[0]
    return all(
        part == operand if part.op == "unknown" else part.op not in LINEAR and _is_local(part)
        for part in others
    )


def _is_local(part: Node) -> bool:
    return part.op != "name" or part.value == "t"


def adjoint_of_one(term: Term) -> Node | None:
    """The transposed term applied to the function 1, or None where that is no function."""
    image = ONE
    for link in term.chain:
        if isinstance(link.value, Node):
            image = multiply(link.value, image)
        elif link.op == "d":
            try:
                image = multiply(number(-1), prepare(Node("d", (image,), link.value)))
            except InputError:  # it jumps
                return None
        elif _is_uniform(image) and (mean := multiplier(link.value).at_zero) is not None:
            image = multiply(number(mean), image)
        elif (
            not _is_uniform(image) or link is term.chain[-1] or multiplier(link.value).is_long_range
        ):
            return None
        if image == ZERO:
            return ZERO
    return multiply(number(term.scalar), term.clock, image)


def _cancel(parts: list[Node], model: Model, points: list[Array], times: Array) -> bool:
    """Whether functions add up to zero.

    Samples could miss a narrow or distant one, so each must show there or be a polynomial.
    """
    chosen = np.random.default_rng(0).integers(2**30, size=(len(points) + 1, _POINTS))
    columns = zip((*model.coordinates, "t"), (*points, times), chosen, strict=True)
    variables = {name: x[index % len(x)] for name, x, index in columns}
    pieces = [piece for part in parts for piece in _expanded(part)]
    values = np.array([np.broadcast_to(evaluate(p, variables), _POINTS) for p in pieces])
    sizes = np.abs(values).sum(axis=0)
    shown = (np.abs(values) > _CANCELLED**0.5 * sizes).any(axis=1)
    hidden = any(
        degree(piece) is None for piece, seen in zip(pieces, shown, strict=True) if not seen
    )
    return not hidden and bool((np.abs(values.sum(axis=0)) <= _CANCELLED * sizes).all())


def _expanded(node: Node) -> list[Node]:
    """The summands of a sum, or of a number times a sum."""
    if node.op == "*" and len(node.args) == 2 and node.args[0].op == "number":
        return [multiply(node.args[0], part) for part in _expanded(node.args[1])]
    return [piece for part in node.args for piece in _expanded(part)] if node.op == "+" else [node]
