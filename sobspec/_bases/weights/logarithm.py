"""The logarithm of an expression in xi, far past where its value underflows."""

from typing import Any

import numpy as np

from sobspec._arrays import Array, Function
from sobspec._expressions import evaluate
from sobspec._expressions.tree import Node


def logarithm(node: Node) -> Function:
    """ξ ↦ the complex logarithm of the expression: its imaginary part tells a negative value."""
    op, args, _ = node
    parts = (
        [logarithm(arg) for arg in args]
        if op in ("*", "/", "+", "^", "sqrt", "abs", "where")
        else []
    )
    extended = _extended(node)

    def value(index: int, xi: Array) -> Any:
        return evaluate(args[index], {"xi": xi})

    def log(xi: Array) -> Any:
        match op:
            case "exp":
                return value(0, xi)
            case "*":
                return sum(part(xi) for part in parts)
            case "/":
                return parts[0](xi) - parts[1](xi)
            case "^" | "sqrt":
                power, base = value(1, xi) if op == "^" else 0.5, parts[0](xi)
                return power * base.real + 1j * (power * np.angle(np.exp(1j * base.imag)))
            case "abs":
                return parts[0](xi).real
            case "where":
                return np.where(value(0, xi), parts[1](xi), parts[2](xi))
            case "sinh" | "csch":
                z = value(0, xi)
                if not np.iscomplexobj(z):
                    size = np.abs(z) + np.log(-np.expm1(-2 * np.abs(z)) / 2)
                    return (size + 1j * np.pi * (z < 0)) * (1 if op == "sinh" else -1)
            case "cosh" | "sech":
                z = value(0, xi)
                if not np.iscomplexobj(z):
                    return (np.logaddexp(z, -z) - np.log(2)) * (1 if op == "cosh" else -1)
        direct = np.broadcast_to(evaluate(node, {"xi": xi}), xi.shape)
        lost = (np.abs(direct) < 1e-300) | np.isinf(direct)
        result = np.where(np.abs(direct) < 1e-300, -np.inf, np.log(direct + 0j))
        if op == "+" and lost.any():
            terms = np.array([part(xi[lost]) for part in parts])
            top = np.nan_to_num(terms.real.max(axis=0))
            result[lost] = top + np.log(np.exp(terms - top).sum(axis=0))
        elif extended is not None and lost.any():
            result[lost] = extended(xi[lost])
        return result

    def guarded(xi: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.broadcast_to(log(xi), xi.shape).astype(complex)

    return guarded


def _extended(node: Node) -> Function | None:
    """The logarithm of a Python function in long doubles, if it has a wider range in them."""
    function = getattr(node.value, "function", None)
    if node.op != "python" or function is None or node.args != (Node("name", (), "xi"),):
        return None

    def log(xi: Array) -> Array:
        values = np.asarray(function(xi.astype(np.longdouble)), np.longdouble)
        normal = np.abs(values) > 1e20 * np.finfo(np.longdouble).tiny
        return np.asarray(np.where(normal, np.log(values + 0j), -np.inf), complex)

    side = np.geomspace(1e-3, 1e9, 1000)
    try:
        with np.errstate(all="ignore"):
            found = log(np.r_[-side, side]).real
    except Exception:  # it takes only doubles, in which any other fault is met again
        return None
    return log if (np.isfinite(found) & (found < -760)).any() else None
