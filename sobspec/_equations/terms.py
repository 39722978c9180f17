"""Splitting an expression into terms that are linear in the unknowns, and the rest."""

from itertools import product
from typing import NamedTuple, cast

from sobspec._equations.multipliers.operator import order_of
from sobspec._expressions import differentiate
from sobspec._expressions.algebra import ONE, ZERO, add, multiply, reciprocal
from sobspec._expressions.operators import OPERATORS
from sobspec._expressions.polynomials import degree
from sobspec._expressions.structure import has_unknown, is_nonlocal
from sobspec._expressions.tree import Node, names, number

_MOST_PRODUCTS = 256  # expanding a coefficient further would cost more than not separating it


class Link(NamedTuple):
    """One operator of a chain: `op` and `value` as in a Node, or a multiplication.

    Multiplications have the op "polynomial" or "function", and their Node as the value.
    """

    op: str
    value: object = None


class Term(NamedTuple):
    """scalar · clock(t) · chain[0] chain[1] ... applied to one unknown."""

    unknown: str
    chain: tuple[Link, ...] = ()
    scalar: complex = 1.0
    clock: Node = ONE

    @property
    def order(self) -> float:
        """The order of the chain as a differential operator."""
        return sum(order_of(*link) for link in self.chain)

    @property
    def factors(self) -> list[Node]:
        """The functions of the coordinates that the chain multiplies by."""
        return [link.value for link in self.chain if isinstance(link.value, Node)]

    @property
    def is_local(self) -> bool:
        return all(link.op != "multiplier" for link in self.chain)

    @property
    def is_joint(self) -> bool:
        """Whether it has a multiplier, or a factor in several coordinates that is no polynomial."""
        return any(
            op == "multiplier" or (op == "function" and len(names(cast(Node, value))) > 1)
            for op, value in self.chain
        )

    def node(self) -> Node:
        node = Node("unknown", (), self.unknown)
        for link in reversed(self.chain):
            if isinstance(link.value, Node):
                node = multiply(link.value, node)
            else:
                node = Node(link.op, (node,), link.value)
        return multiply(number(self.scalar), self.clock, node)


def multiplication(node: Node) -> Link:
    return Link("function" if degree(node) is None else "polynomial", node)


def _products(node: Node, clocks: frozenset[str]) -> list[list[Node]]:
    """A sum of products equal to the node, with one variable to a factor where that is possible."""
    variables = names(node)
    if node.op != "*" and (len(variables) < 2 or not (variables & clocks or degree(node) is None)):
        return [[node]]
    if node.op == "+":
        return [found for part in node.args for found in _products(part, clocks)]
    if node.op == "/" and node.args[0] != ONE:
        factors: tuple[Node, ...] = (node.args[0], reciprocal(node.args[1]))
    elif node.op == "^" and node.args[1].op == "number" and node.args[1].value in (1, 2, 3, 4):
        factors = (node.args[0],) * int(node.args[1].value)
    elif node.op == "*":
        factors = node.args
    else:
        return [[node]]
    found: list[list[Node]] = [[]]
    for factor in factors:
        found = [left + right for left, right in product(found, _products(factor, clocks))]
        if len(found) > _MOST_PRODUCTS:
            return [[node]]
    return found


def scaled(
    coefficient: Node, terms: list[Term], clocks: frozenset[str]
) -> tuple[list[Term], list[Node]]:
    """The terms times a known function; what ties t to x for good goes to the rest."""
    if coefficient.op == "number":
        value = coefficient.value
        return [Term(u, chain, s * value, clock) for u, chain, s, clock in terms if value], []
    result, rest = [], []
    for factors in _products(coefficient, clocks):
        groups: dict[frozenset[str], list[Node]] = {}
        for factor in factors:
            variables = frozenset(names(factor))
            groups.setdefault(
                clocks if variables and variables <= clocks else variables, []
            ).append(factor)
        constant = multiply(*groups.pop(frozenset(), []))
        clock = multiply(*groups.pop(clocks, []))
        if (
            constant.op != "number"
            or any(key & clocks for key in groups)
            or is_nonlocal(add(factors))
        ):
            rest += [multiply(*factors, term.node()) for term in terms]
            continue
        joint = [part for key, parts in groups.items() if len(key) > 1 for part in parts]
        alone = [parts for key, parts in groups.items() if len(key) == 1]
        links = tuple(multiplication(multiply(*parts)) for parts in [*alone, joint] if parts)
        for term in terms:
            # No matrix nests a multiplier in a coefficient that does not separate. A grid does.
            if joint and clocks == {"t"} and not term.is_local:
                rest.append(multiply(*factors, term.node()))
            else:
                u, chain, s, old = term
                result.append(Term(u, links + chain, s * constant.value, multiply(clock, old)))
    return result, rest


def _halves(node: Node) -> tuple[Node, Node]:
    """The summands without an unknown, and those with one."""
    parts = node.args if node.op == "+" else (node,)
    return (
        add([part for part in parts if not has_unknown(part)]),
        add([part for part in parts if has_unknown(part)]),
    )


def split(node: Node, clocks: frozenset[str]) -> tuple[list[Term], list[Node]]:
    """Linear terms and other summands that add up to the node.

    `clocks` are the variables that are no coordinates: t, or an eigenvalue.
    """
    if node.op == "unknown":
        return [Term(node.value)], []
    if node.op == "+":
        pairs = [split(part, clocks) for part in node.args]
        return [t for terms, _ in pairs for t in terms], [r for _, rest in pairs for r in rest]
    if node.op in OPERATORS:
        terms, rest = split(node.args[0], clocks)
        link = Link(node.op, node.value)
        if node.op == "multiplier" and len(node.value.space.radii) > 1 and clocks == {"t"}:
            rest += [term.node() for term in terms if term.is_joint]
            terms = [term for term in terms if not term.is_joint]
        linear = [Term(u, (link, *chain), s, clock) for u, chain, s, clock in terms]
        if node.value == "t":  # the product rule
            linear += [
                term._replace(clock=differentiate(term.clock, "t"))
                for term in terms
                if term.clock != ONE
            ]
        return linear, [Node(node.op, (add(rest),), node.value)] if rest else []
    if node.op == "/" and not has_unknown(node.args[1]) and has_unknown(node):
        return split(multiply(reciprocal(node.args[1]), node.args[0]), clocks)
    if node.op == "^" and node.args[1] == ONE:
        return split(node.args[0], clocks)
    active = [part for part in node.args if has_unknown(part)] if node.op == "*" else []
    if not active:
        return [], [] if node == ZERO else [node]
    coefficient = multiply(*[part for part in node.args if not has_unknown(part)])
    if len(active) == 1:
        terms, rest = split(active[0], clocks)
    else:  # (a + f)(b + g) = ab + ag + fb + fg, so that (V + |u|²)u has a linear part
        (a, f), (b, g) = _halves(active[0]), _halves(multiply(*active[1:]))
        terms, rest = split(add([multiply(a, b), multiply(a, g), multiply(b, f)]), clocks)
        rest.append(multiply(f, g))
    terms, tied = scaled(coefficient, terms, clocks)
    return terms, tied + [multiply(coefficient, part) for part in rest]
