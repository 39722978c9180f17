"""Python's own numbers and callables as nodes."""

import inspect
import math
from collections.abc import Callable, Sequence
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from sobspec._errors import InputError
from sobspec._expressions.python.callables import Guarded, Interpolant
from sobspec._expressions.text.spelling import quote
from sobspec._expressions.tree import Node, number


def as_number(value: Any) -> Node | None:
    """A Python or NumPy number as a node, and None for anything else."""
    if type(value) is not float:
        kind = getattr(getattr(value, "dtype", None), "kind", "f")
        numeric = hasattr(value, "__float__") or hasattr(value, "__complex__")
        if not numeric or isinstance(value, bool) or kind not in "iufc":
            return None
        try:
            value = complex(value) if getattr(value, "ndim", 0) == 0 else None
        except OverflowError:
            value = math.inf
        except (TypeError, ValueError):
            return None
    return None if value is None else number(value)


class _Argument(NamedTuple):
    name: str
    required: bool
    by_keyword: bool  # whether it can be passed by its name


def _signature(function: Callable[..., Any]) -> list[_Argument] | None:
    """The named arguments of a callable, or None if it does not tell them."""
    if isinstance(function, np.ufunc):
        return [_Argument("", True, False)] * function.nin
    if isinstance(function, np.vectorize):
        function = function.pyfunc
    if type(function) is FunctionType and not function.__dict__:
        code = function.__code__
        if code.co_argcount and not code.co_kwonlyargcount and not code.co_posonlyargcount:
            required = code.co_argcount - len(function.__defaults__ or ())
            names = code.co_varnames[: code.co_argcount]
            return [_Argument(name, k < required, True) for k, name in enumerate(names)]
    try:
        found = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return None
    are_options = all(p.default is not p.empty or p.kind is p.VAR_KEYWORD for p in found[1:])
    if found and found[0].kind is found[0].VAR_POSITIONAL and are_options:
        return None  # it takes the coordinates, as a solution does
    named = [
        # The names of positional-only arguments, as of math.sin, were not the user's choice.
        _Argument("", p.default is p.empty, False)
        if p.kind is p.POSITIONAL_ONLY and inspect.isbuiltin(function)
        else _Argument(p.name, p.default is p.empty, p.kind is not p.POSITIONAL_ONLY)
        for p in found
        if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]
    return named if named or not found else None


def bare_call(
    function: Callable[..., Any],
    coordinates: Sequence[str],
    lookup: Callable[[str, str], Node | None],
    key: str,
) -> Node:
    """A callable without brackets: its arguments go by name, or else are the coordinates."""
    if isinstance(function, Interpolant):
        wanted = [_Argument(name, True, False) for name in function.arguments]
    elif (found := _signature(function)) is None:
        wanted = [_Argument(name, True, False) for name in coordinates]
    else:
        wanted = found
    bound = [(a, lookup(a.name, key) if a.name else None) for a in wanted]
    missing = [a.name for a, node in bound if node is None and a.required]
    used = [node for _, node in bound]
    spare = [point for x in coordinates if (point := lookup(x, key)) and point not in used]
    if missing and len(missing) != len(spare):
        raise InputError(
            f"cannot tell what to pass for the argument {quote(missing[0] or 'x')}.",
            "Name the arguments after variables, unknowns or parameters, or call it "
            "with brackets, as f(2*x).",
            key,
        )
    args, keywords, skipped = [], [], False
    for argument, node in bound:
        if node is None and not argument.required:
            skipped = True
        elif argument.by_keyword or not skipped:
            args.append(node or spare.pop(0))
            keywords += [argument.name] * argument.by_keyword
    if isinstance(function, Interpolant):
        return function.applied(args)
    return Node("python", tuple(args), Guarded(function, key, keywords))
