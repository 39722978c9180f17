"""Telling the known functions in an expression from what depends on the unknowns."""

from collections.abc import Sequence
from operator import is_

from sobspec._equations.features.jumps import jumps_of
from sobspec._errors import InputError
from sobspec._expressions import differentiate, show
from sobspec._expressions.algebra import ONE, ZERO, add, multiply, subtract
from sobspec._expressions.operators import LINEAR, NONLOCAL
from sobspec._expressions.structure import has_unknown, innermost, is_nonlocal
from sobspec._expressions.tree import Node, walk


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


def _local_part(node: Node) -> Node:
    """A known function without its nonlocal operators, whose operands count by themselves."""
    if node.op in NONLOCAL:
        return ONE if node.op == "integral" else ZERO
    assert not has_unknown(node)
    args = tuple(map(_local_part, node.args))
    return differentiate(args[0], node.value) if node.op == "d" else node._replace(args=args)


def left_over(nodes: Sequence[Node]) -> list[Node]:
    """The known functions that remain where the unknowns vanish, in the nodes or in any operand."""
    operands = [part.args[0] for node in nodes for part in walk(node) if part.op in NONLOCAL]
    found = (_local_part(at_zero(node)) for node in (*nodes, *operands))
    return [node for node in found if node != ZERO]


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
