"""Reading the numbers that a user gives for a basis."""

from typing import Any

from sobspec._errors import InputError
from sobspec._expressions import Scope
from sobspec._expressions.text.spelling import quote


def real_number(value: Any, key: str) -> float:
    """A finite real number, from a number or a constant expression."""
    node = Scope((), (), {}).bind(value, key, ()) if not callable(value) else None
    if node is None or node.op != "number" or node.value.imag:
        raise InputError(f"expected a real number, not {quote(value)}.", "", key)
    return float(node.value)
