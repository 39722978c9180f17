"""Derivatives of trees."""

from functools import cache

from sobspec._expressions.algebra import (
    MINUS_ONE,
    ONE,
    ZERO,
    add,
    apply,
    multiply,
    rebuild,
    substitute,
    subtract,
)
from sobspec._expressions.functions import CONDITIONS, FUNCTIONS
from sobspec._expressions.operators import NONLOCAL
from sobspec._expressions.python.callables import partial_derivative
from sobspec._expressions.text.parser import parse
from sobspec._expressions.tree import Node, number, walk
from sobspec._expressions.vocabulary import CONSTANTS

_Z = Node("name", (), "z")


def differentiate(node: Node, name: str) -> Node:
    """The derivative along a coordinate or "t". That of an unknown is a "d" node.

    So is that of a multiplier's result in space, since on a radius the two do not commute.
    A piecewise expression is differentiated piece by piece: a jump contributes nothing.
    """
    op, args, value = node
    if op == "number" or op in CONDITIONS:
        return ZERO
    if op == "name":
        return ONE if value == name else ZERO
    if op == "unknown" or (op == "multiplier" and name != "t"):
        return Node("d", (node,), name)
    if op == "d":
        inner = differentiate(args[0], name)
        if name == "t" != value:  # time derivatives go innermost, next to their unknown
            return rebuild(node, [inner])
        return ZERO if inner == ZERO else Node("d", (node,), name)
    if op == "integral" and name != "t":
        return ZERO
    if op == "where":
        return apply(op, args[0], differentiate(args[1], name), differentiate(args[2], name))

    slopes = [differentiate(arg, name) for arg in args]
    if all(slope == ZERO for slope in slopes):
        return ZERO
    if op in ("+", "conj", "real", "imag", *NONLOCAL):
        return rebuild(node, slopes)
    if op == "*":
        return add(
            multiply(*args[:k], slope, *args[k + 1 :])
            for k, slope in enumerate(slopes)
            if slope != ZERO
        )
    if op == "python":
        return add(_through_callable(node, k, slope) for k, slope in enumerate(slopes))
    if len(args) == 2:
        return _binary(node, *slopes)
    (f,), (df,) = args, slopes
    if op in ("abs", "sign"):
        sign = apply("sign", f)
        if not _may_be_complex(f):
            return multiply(sign, df) if op == "abs" else ZERO
        radial = apply("real", multiply(apply("conj", sign), df))
        turning = apply("/", subtract(df, multiply(sign, radial)), apply("abs", f))
        return radial if op == "abs" else apply("where", f, turning, ZERO)
    return multiply(substitute(_slope(op), {_Z: f}), df)


def _binary(node: Node, df: Node, dg: Node) -> Node:
    op, (f, g), _ = node
    if op == "/":  # without g², which would overflow long before g does
        return subtract(apply("/", df, g), multiply(node, apply("/", dg, g)))
    if op == "^":
        by_base = multiply(g, apply("^", f, add((g, MINUS_ONE))), df)
        return by_base if dg == ZERO else add((by_base, multiply(node, apply("log", f), dg)))
    if op == "atan2":
        cross = subtract(multiply(g, df), multiply(f, dg))
        return apply("/", cross, add(apply("^", side, number(2)) for side in (f, g)))
    return apply("where", apply("<" if op == "min" else ">", f, g), df, dg)


def _through_callable(node: Node, index: int, slope: Node) -> Node:
    """One term of the chain rule. A callable need not be analytic in a complex argument."""
    if slope == ZERO:
        return ZERO
    parts: list[tuple[complex, Node]] = [(1.0, slope)]
    if _may_be_complex(node.args[index]):
        parts = [(1.0, apply("real", slope)), (1j, apply("imag", slope))]
    return add(
        multiply(Node("python", node.args, partial_derivative(node.value, index, way)), part)
        for way, part in parts
    )


def _may_be_complex(node: Node) -> bool:
    return any(p.op in ("unknown", "python") or type(p.value) is complex for p in walk(node))


@cache
def _slope(function: str) -> Node:
    """The derivative of a built-in function, as a tree in the variable z."""
    return _resolved(parse(FUNCTIONS[function].slope))


def _resolved(syntax: Node) -> Node:
    """The tree of a formula in z that holds built-in names only."""
    op, args, value = syntax
    if op == "symbol":
        return CONSTANTS.get(value, _Z)
    return apply(value if op == "call" else op, *map(_resolved, args)) if args else syntax
