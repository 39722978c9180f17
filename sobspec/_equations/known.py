"""Telling the known functions in an expression from what depends on the unknowns."""

import numpy as np

from sobspec._equations.algebra import (
    OPERATORS,
    ZERO,
    add,
    degree,
    has_unknown,
    is_nonlocal,
    multiply,
)
from sobspec._equations.landmarks import landmarks
from sobspec._errors import InputError
from sobspec._expressions import differentiate, evaluate, show
from sobspec._expressions.tree import Node, names, number


def _derivative(node: Node, name: str) -> Node:
    """The derivative of a function without jumps: a jump's would be a delta, and be lost."""
    marks = (
        np.append(landmarks([node], name), 0.0)
        if degree(node) is None and name in names(node)
        else ()
    )
    if len(marks):
        steps = np.multiply.outer([1e-11, -1e-11, 1e-9, -1e-9, 1e-3], 1 + np.abs(marks))
        variables = dict.fromkeys(names(node), 0.037) | {name: marks + steps}
        values = np.nan_to_num(np.broadcast_to(evaluate(node, variables), steps.shape))
        near, far = np.abs(values[0] - values[1]), np.abs(values[2] - values[3])
        jumps = (near > 0.5 * far) & (near > 1e-7 * np.abs(values).max())
        if jumps.any():
            raise InputError(
                f"{show(node)} jumps at {name} = {marks[jumps][0]:.4g}, "
                "so its derivative is no function.",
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
    keeps_zero = node.op in OPERATORS or node.op in ("/", "integral", "abs", "conj", "real", "imag")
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
        return Node(node.op, args, node.value)
    if not has_unknown(args[0]) and not is_nonlocal(args[0]):
        return _derivative(args[0], node.value)
    known = at_zero(args[0])
    if known == ZERO or is_nonlocal(known):
        return Node("d", args, node.value)
    summands = args[0].args if args[0].op == "+" else args
    rest = add([part for part in summands if has_unknown(part)])
    rest = add([rest, multiply(number(-1), at_zero(rest))])
    return add([Node("d", (rest,), node.value), _derivative(known, node.value)])
