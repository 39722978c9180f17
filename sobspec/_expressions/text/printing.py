"""Trees back to text, for messages and labels."""

from sobspec._expressions.functions import CONDITIONS
from sobspec._expressions.tree import Node, Written

_OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(8)


class Disguised:
    """A callable of ours that refines its first argument, and is shown as that argument alone."""

    marks = ()  # it has no features of its own


def show(node: Node) -> str:
    """The expression as the user typed it, or would."""
    return _text(node)[0]


def _within(node: Node, binding: int) -> str:
    text, own = _text(node)
    return text if own >= binding else f"({text})"


def _real(value: float) -> str:
    return f"{value + 0.0:.15g}"


def _number(value: complex) -> tuple[str, int]:
    if not value.imag:
        return _real(value.real), _ATOM if value.real >= 0 else _PRODUCT
    imaginary = {1.0: "i", -1.0: "-i"}.get(value.imag) or f"{_real(value.imag)}*i"
    if not value.real:
        return imaginary, _ATOM if imaginary == "i" else _PRODUCT
    return _sum([_real(value.real), imaginary]), _SUM


def _sum(terms: list[str]) -> str:
    return terms[0] + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in terms[1:])


def _text(node: Node) -> tuple[str, int]:
    """The text, and how tightly its outermost operator binds."""
    op, args, value = (node.syntax or node) if isinstance(node, Written) else node
    if op == "number":
        return _number(value)
    if op in ("name", "unknown", "symbol"):
        return value, _ATOM
    if isinstance(value, Disguised):
        return _text(args[0])
    if op == "+":
        return _sum([_within(arg, _SUM) for arg in args]), _SUM
    if op == "*":
        text = "*".join(_within(arg, _PRODUCT) for arg in args)
        return "-" + text[3:] if text.startswith("-1*") else text, _PRODUCT
    if op == "/":
        return f"{_within(args[0], _PRODUCT)}/{_within(args[1], _POWER)}", _PRODUCT
    if op == "^":
        return f"{_within(args[0], _ATOM)}^{_within(args[1], _ATOM)}", _POWER
    if op == "not":
        return f"not {_within(args[0], _NOT)}", _NOT
    if op in CONDITIONS:
        binding = {"or": _OR, "and": _AND}.get(op, _COMPARISON)
        return f" {op} ".join(_within(arg, binding + 1) for arg in args), binding
    if op == "d":
        inner, suffix = node, ""
        while inner.op == "d":
            inner, suffix = inner.args[0], inner.value + suffix
        if inner.op == "unknown":
            return inner.value + (
                "" if inner.value.rstrip("t")[-1:] == "_" else "_"
            ) + suffix, _ATOM
        op = f"d{value}"
    elif op == "multiplier":
        return value.shown(show(args[0])), _ATOM
    elif op in ("python", "call"):
        op = value if op == "call" else getattr(value, "__name__", "function")
    return f"{op}({', '.join(map(show, args))})", _ATOM
