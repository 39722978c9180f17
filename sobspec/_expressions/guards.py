"""What every bound tree is checked for."""

from cmath import isfinite
from collections.abc import Collection

from sobspec import _limits
from sobspec._errors import InputError
from sobspec._expressions.operators import LINEAR, NONLOCAL
from sobspec._expressions.text.parser import too_deep
from sobspec._expressions.text.spelling import quote
from sobspec._expressions.tree import Node


def too_large(key: str) -> InputError:
    return InputError(
        f"with its parameters and derivatives written out, the expression has more than "
        f"{_limits.TREE_SIZE} parts.",
        "Simplify it, or give it as a Python function.",
        key,
    )


def not_finite(key: str, text: str = "") -> InputError:
    return InputError(
        f"{quote(text) if text else 'a constant in the expression'} is not a finite number.",
        "Check for a division by zero, an overflow, or a root or logarithm of a negative number "
        "(the imaginary unit is i).",
        key,
    )


def survey(node: Node, key: str) -> tuple[list[Node], int]:
    """Refuse a tree past a limit. Else give its variables and non-pointwise nodes, and its size."""
    found, size = [], 0
    level = [node]
    for _ in range(_limits.NESTING + 1):
        size += len(level)
        below: list[Node] = []
        for part in level:
            if part.op == "number":
                if not isfinite(part.value):
                    raise not_finite(key)
            elif part.op in _NOTABLE:
                found.append(part)
            below += part.args
            if len(below) > _limits.TREE_SIZE - size:
                raise too_large(key)
        if not below:
            if len(found) > _limits.DERIVATIVE_ORDER and _order(node) > _limits.DERIVATIVE_ORDER:
                raise too_high(key)
            return found, size
        level = below
    raise too_deep(key)


_NOTABLE = frozenset(("name", "unknown", *LINEAR))


def _order(node: Node) -> int:
    return (node.op == "d") + max(map(_order, node.args), default=0)


def too_high(key: str) -> InputError:
    return InputError(
        f"a derivative is of order above {_limits.DERIVATIVE_ORDER}.", "Lower its order.", key
    )


def restrict(found: list[Node], allowed: Collection[str], key: str) -> None:
    """Refuse variables that are not allowed, and nonlocal terms in a value without unknowns."""
    remedy = f"It may depend on {', '.join(allowed)} only." if allowed else "Give a constant."
    for part in found:
        if part.op in ("name", "unknown") and part.value not in allowed:
            raise InputError(f"this value cannot depend on {part.value}.", remedy, key)
    if all(part.op != "unknown" for part in found):
        for part in found:
            if part.op in NONLOCAL:
                shown = part.value.shown() if part.value else f"{part.op}(...)"
                raise InputError(
                    f"{shown} is not available here.", "Write out its value instead.", key
                )


def require_no_wave_number(found: list[Node], wave_numbers: Collection[str], key: str) -> None:
    for part in found:
        if part.op == "name" and part.value in wave_numbers:
            raise InputError(
                f"{part.value} is a wave number, which has a meaning only in a symbol.",
                "Write multiplier(symbol, u), or define it under `parameters`.",
                key,
            )
