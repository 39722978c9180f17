"""Constructors of nodes that fold constants, flatten sums and products, and drop zeros."""

from collections.abc import Iterable

from sobspec._expressions.evaluation import evaluate
from sobspec._expressions.operators import LINEAR
from sobspec._expressions.tree import Node, number

ZERO, ONE, MINUS_ONE = number(0), number(1), number(-1)


def add(terms: Iterable[Node]) -> Node:
    """A sum, with its constant last."""
    constant, rest = 0.0, []
    for term in terms:
        for part in term.args if term.op == "+" else (term,):
            if part.op == "number":
                constant += part.value
            else:
                rest.append(part)
    if constant or not rest:
        rest.append(number(constant))
    return Node("+", tuple(rest)) if len(rest) > 1 else rest[0]


def multiply(*factors: Node) -> Node:
    """A product, with its constant first."""
    constant, rest = 1.0, []
    for factor in factors:
        for part in factor.args if factor.op == "*" else (factor,):
            if part.op == "number":
                constant *= part.value
            else:
                rest.append(part)
    if not constant or not rest:
        return number(constant)
    if constant != 1:
        rest.insert(0, number(constant))
    return Node("*", tuple(rest)) if len(rest) > 1 else rest[0]


def subtract(left: Node, right: Node) -> Node:
    return add((left, multiply(MINUS_ONE, right)))


def reciprocal(node: Node) -> Node:
    return apply("/", ONE, node)


def apply(op: str, *args: Node) -> Node:
    """Any pointwise operation. A constant that is undefined comes out as nan or inf."""
    if op == "+":
        return add(args)
    if op == "*":
        return multiply(*args)
    first, last = args[0], args[-1]
    if last.op == "number":
        if all(arg.op == "number" for arg in args):
            return number(complex(evaluate(Node(op, args), {})))
        if op == "/":
            return multiply(reciprocal(last), first)
        if op == "^" and last.value in (0, 1):
            return first if last.value else ONE
    if first.op == "number":
        if op == "where":
            return args[1] if first.value else last
        if op == "/" and not first.value:
            return ZERO
    if op == "where" and args[1] == last:
        return last
    return Node(op, args)


def rebuild(node: Node, args: Iterable[Node]) -> Node:
    """The same operation on other operands."""
    if node.op == "python" or node.op in LINEAR:
        args = tuple(args)
        return ZERO if node.op in LINEAR and args == (ZERO,) else Node(node.op, args, node.value)
    return apply(node.op, *args)


def substitute(node: Node, replacements: dict[Node, Node]) -> Node:
    """The tree with the given subtrees replaced."""
    if node in replacements:
        return replacements[node]
    if not node.args:
        return node
    return rebuild(node, [substitute(arg, replacements) for arg in node.args])
