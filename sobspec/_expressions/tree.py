"""The tree that every expression is parsed into."""

from collections.abc import Iterator
from typing import Any, NamedTuple


class Node(NamedTuple):
    """One operation and its operands. Hashable, and equal when the structure is.

    | op                        | args                | value                                |
    |---------------------------|---------------------|--------------------------------------|
    | "number"                  |                     | a float, or a complex if not real    |
    | "name"                    |                     | a coordinate, its wave number or "t" |
    | "unknown"                 |                     | the unknown's name                   |
    | "+", "*"                  | two or more         | (a − b is a + (−1)·b)                |
    | "/", "^", comparisons     | two                 |                                      |
    | "sin", "where", ...       | the arguments       |                                      |
    | "python"                  | the arguments       | a callable on arrays that broadcast  |
    | "d"                       | the operand         | the coordinate, or "t"               |
    | "multiplier"              | the operand         | a `Multiplier`                       |
    | "integral"                | the operand         |                                      |
    """

    op: str
    args: tuple["Node", ...] = ()
    value: Any = None


class Written(Node):
    """A resolved node that remembers its `syntax`, so that a message can quote what was written.

    It equals the plain node. Whatever rebuilds it forgets the syntax.
    """

    syntax: Node | None = None

    def __repr__(self) -> str:
        return repr(Node(*self))


def written(node: Node, syntax: Node) -> Node:
    """The node that this syntax was resolved to."""
    if not node.args:
        return node
    result = Written(*node)
    result.syntax = syntax
    return result


def number(value: complex) -> Node:
    """A constant, kept real when it is."""
    return Node("number", (), complex(value) if value.imag else float(value.real))


def walk(node: Node) -> Iterator[Node]:
    """The node and all below it, parents first."""
    stack = [node]
    while stack:
        node = stack.pop()
        yield node
        stack.extend(node.args)


def names(node: Node) -> set[str]:
    """The coordinates, time and unknowns that the expression depends on."""
    if not node.args:
        return {node.value} if node.op in ("name", "unknown") else set()
    return set().union(*map(names, node.args))
