"""Which multipliers send their tails into a result, and which are screened by a decaying factor.

In u·(K ∗ u) the convolution is needed only where u is, and may even grow. In u_t = K ∗ u its tails
become those of the solution.
"""

from collections.abc import Iterator, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from sobspec._bases.pieces.span import Span
from sobspec._equations.features.lengths import Lengths, lengths
from sobspec._equations.known import at_zero
from sobspec._equations.multipliers.operator import FourierMultiplier, multiplier
from sobspec._errors import InputError
from sobspec._expressions import differentiate, evaluate
from sobspec._expressions.algebra import ZERO, add, multiply, substitute
from sobspec._expressions.structure import has_unknown, is_nonlocal
from sobspec._expressions.tree import Node, names, number, walk

_FAR = np.array([1e3, 2.3e3, 7.7e4])  # in its own lengths, where a screening function has vanished
_GENERIC = 0.37  # a time, or the value of an integral, at which no formula is likely to vanish
_SLACK = 1e-3  # of an exponent, which is read off samples


class Exposed(NamedTuple):
    """A multiplier that nothing screens, and the derivatives that make its tails fall faster."""

    operator: FourierMultiplier
    derivatives: int

    @property
    def falloff(self) -> float:
        return self.operator.falloff - self.derivatives


def vanishes_far_out(known: Node, coordinates: Sequence[str]) -> bool:
    """Whether a known function is 0 far out along the coordinates, none of them periodic."""
    if not names(known) & set(coordinates):
        return False
    grid = np.indices((3,) * len(coordinates)).reshape(len(coordinates), -1) - 1.0
    units = [(lengths([known], name) or Lengths()).long for name in coordinates]
    rays = [
        np.outer(way[grid.any(axis=0)], _FAR * unit) for way, unit in zip(grid, units, strict=True)
    ]
    others = dict.fromkeys(names(known), _GENERIC)
    values = evaluate(known, others | dict(zip(coordinates, rays, strict=True)))
    return not np.nan_to_num(np.abs(values), nan=0.0).any()


def open_coordinates(coordinates: Sequence[str], spans: Sequence[Span]) -> list[str]:
    return [name for name, span in zip(coordinates, spans, strict=True) if not span.periodic]


def _far_out(factor: Node) -> Node:
    """What is left of it where the unknowns vanish. Their integrals are numbers, and do not."""
    if (known := at_zero(factor)) != ZERO:
        return known
    integrals = dict.fromkeys(part for part in walk(factor) if part.op == "integral")
    values = {part: number(_GENERIC / k) for k, part in enumerate(integrals, 1)}
    return at_zero(substitute(factor, values)) if values else ZERO


def _screen(node: Node, coordinates: Sequence[str]) -> Node | None:
    """What confines a product: 0 if a factor vanishes with the unknowns, or a known function."""
    factors = {"*": node.args, "/": node.args[:1]}.get(node.op, ())
    known = [_far_out(part) for part in factors if not any(exposed(part, coordinates))]
    if ZERO in known:
        return ZERO
    # A factor without the coordinates confines nothing, even if it vanishes at some times.
    product = multiply(*(part for part in known if not is_nonlocal(part) and names(part) - {"t"}))
    return product if vanishes_far_out(product, coordinates) else None


def screens(nodes: Sequence[Node], coordinates: Sequence[str]) -> list[Node]:
    """The known functions that confine a nonlocal operator, which acts there from any distance."""
    products = [part for node in nodes for part in walk(node) if is_nonlocal(part)]
    found = dict.fromkeys(_screen(part, coordinates) for part in products)
    return [screen for screen in found if screen and screen != ZERO]


def exposed(node: Node, coordinates: Sequence[str], derivatives: int = 0) -> Iterator[Exposed]:
    """The multipliers whose tails reach the value of the node."""
    if node.op == "integral" or not is_nonlocal(node):
        return
    if node.op == "multiplier":
        inner, count = node.args[0], 0
        while inner.op == "d":
            inner, count = inner.args[0], count + 1
        yield Exposed(multiplier(node.value), derivatives + count)
    elif _screen(node, coordinates):
        return
    for part in node.args:
        yield from exposed(part, coordinates, derivatives + (node.op == "d"))


def held(nodes: Sequence[Node], coordinates: Sequence[str]) -> list[Exposed]:
    """Those whose tails a basis has to hold: in the nodes, or in what a multiplier acts on."""
    operands = [p.args[0] for node in nodes for p in walk(node) if p.op == "multiplier"]
    return [found for node in (*nodes, *operands) for found in exposed(node, coordinates)]


def require_whole_space(spans: Sequence[Span]) -> None:
    if any(span.sides and not (span.dimension and span.high == inf) for span in spans):
        raise InputError(
            "a nonlocal operator acts on the whole line, a period or a radius, not between edges.",
            "Remove the term, or the domain.",
            "domain",
        )


def require_decay(found: Sequence[Exposed]) -> None:
    """Refuse tails that are not square-integrable, which no basis holds."""
    for term in found:
        operator = term.operator
        if 2 * term.falloff + operator.dimension > -_SLACK:
            tails = (
                f"falls off only like 1/r^{-term.falloff:.2g}"
                if term.falloff < -0.1
                else "does not fall off"
            )
            raise InputError(
                f"{operator.name} {tails} far from its source, and so would the solution, which "
                "has to be square-integrable.",
                "Use it as a potential or a velocity, beside a factor that decays, as in "
                f"u*{operator.name}. To see the field itself, solve for its product with a bump.",
                "equation",
            )


def require_screened(integrand: Node, coordinates: Sequence[str], key: str) -> None:
    """Refuse an integral over the tails of a multiplier, which reach beyond any grid."""
    for operator, _ in exposed(integrand, coordinates):
        if not operator.power:  # whose tails the solution of such an equation has itself
            raise InputError(
                f"an integral holds {operator.name} without a factor that decays, and its tails "
                "reach beyond the solution.",
                "Move the operator so that the solution multiplies it, as in "
                "-rho*inverse_laplacian(rho) for the square of the field.",
                key,
            )


def unfolded(node: Node, coordinates: Sequence[str]) -> Node:
    """The expression with each derivative of an exposed multiplier moved in to stand on it.

    Only there can it be taken, since no series holds the multiplier's result.
    """
    if not is_nonlocal(node):
        return node
    args = tuple(unfolded(part, coordinates) for part in node.args)
    if node.op != "d" or derived(node) or not any(exposed(args[0], coordinates)):
        return node._replace(args=args)
    return _derivative(args[0], node.value, coordinates)


def _derivative(node: Node, name: str, coordinates: Sequence[str]) -> Node:
    if derived(node):
        return Node("d", (node,), name)
    if not any(exposed(node, coordinates)):
        return Node("d", (node,), name) if has_unknown(node) else differentiate(node, name)
    if node.op == "+":
        return add(_derivative(part, name, coordinates) for part in node.args)
    if node.op == "*" and len(node.args) == 2 and node.args[0].op == "number":
        return multiply(node.args[0], _derivative(node.args[1], name, coordinates))
    return differentiate(node, name)


def derived(node: Node) -> tuple[Node, list[str]] | None:
    """The multiplier and the coordinates, if the node is some derivatives of a multiplier."""
    along: list[str] = []
    while node.op == "d":
        node, along = node.args[0], [*along, node.value]
    return (node, along) if node.op == "multiplier" else None
