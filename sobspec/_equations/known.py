"""Telling the known functions in an expression from what depends on the unknowns."""

from operator import is_

from sobspec._equations.features.jumps import jumps_of
from sobspec._errors import InputError
from sobspec._expressions import differentiate, show
from sobspec._expressions.algebra import ZERO, add, multiply, subtract
from sobspec._expressions.operators import LINEAR
from sobspec._expressions.structure import has_unknown, innermost, is_nonlocal
from sobspec._expressions.tree import Node


def _derivative(node: Node, name: str) -> Node:
    """The derivative of a function without jumps: a jump's would be a delta, and be lost."""
    if len(places := jumps_of(node, name)):
        step = innermost(node, lambda part: places[0] in jumps_of(part, name))
        raise InputError(
            f"{show(step)} jumps at {name} = {places[0]:.4g}, so its derivative is no function.",
            f"Keep it in one derivative with the unknown, as in d{name}(a*u), or smooth it.",
            "equation",
        )
    return differentiate(node, name)


def at_zero(node: Node) -> Node:
    """The expression where every unknown vanishes."""
    if not has_unknown(node):
        return node
    args = tuple(map(at_zero, node.args))
    if node.op == "+":
        return add(args)
    if node.op == "*":
        return multiply(*args)
    keeps_zero = node.op in (*LINEAR, "/", "abs", "conj", "real", "imag")
    power = node.op == "^" and args[1].op == "number" and args[1].value.real > 0
    if node.op == "unknown" or (args[0] == ZERO and (keeps_zero or power)):
        return ZERO
    return prepare(Node(node.op, args, node.value))


def prepare(node: Node) -> Node:
    """Take by calculus the derivatives of known functions, which need not lie in any basis."""
    if not node.args or (node.op == "d" and node.args[0].op == "unknown"):
        return node
    args = tuple(map(prepare, node.args))
    if node.op != "d":
        return node if all(map(is_, args, node.args)) else Node(node.op, args, node.value)
    if not has_unknown(args[0]) and not is_nonlocal(args[0]):
        return _derivative(args[0], node.value)
    known = at_zero(args[0])
    if known == ZERO or is_nonlocal(known):
        return Node("d", args, node.value)
    summands = args[0].args if args[0].op == "+" else args
    rest = add([part for part in summands if has_unknown(part)])
    rest = subtract(rest, at_zero(rest))
    return add([Node("d", (rest,), node.value), _derivative(known, node.value)])
