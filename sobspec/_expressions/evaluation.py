"""Trees to numbers."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sobspec._arrays import Array
from sobspec._expressions.functions import OPERATIONS
from sobspec._expressions.tree import Node


@np.errstate(all="ignore")
def evaluate(
    node: Node,
    variables: Mapping[str, Array | float],
    other: Callable[[Node], Any] | None = None,
) -> Any:
    """The value at real or complex `variables`, which broadcast; nan or inf where NumPy gives them.

    Unknowns, derivatives and nonlocal terms go to `other`. The result may be a scalar, or one of
    the arrays that were passed in: do not write to it.
    """
    return _value(node, variables, other)


def _value(node: Node, variables: Mapping[str, Any], other: Callable[[Node], Any] | None) -> Any:
    op, args, value = node
    if op == "number":
        return value
    if op == "name":
        return variables[value]
    if op == "*" or op == "+":
        result = _value(args[0], variables, other)
        for arg in args[1:]:
            operand = _value(arg, variables, other)
            result = result * operand if op == "*" else result + operand
        return result
    function = value if op == "python" else OPERATIONS.get(op)
    if function is not None:
        return function(*[_value(arg, variables, other) for arg in args])
    if other is None:
        raise TypeError(f"a {op!r} node has no pointwise value")
    return other(node)
