"""The table of nonlocal functions. Each entry gives a symbol or a kernel, and nothing else."""

from collections.abc import Callable, Sequence
from math import gamma, pi
from typing import NamedTuple

from sobspec import _limits
from sobspec._errors import InputError
from sobspec._expressions.algebra import (
    ONE,
    ZERO,
    add,
    apply,
    multiply,
    rebuild,
    reciprocal,
    substitute,
)
from sobspec._expressions.operators import LINEAR, Multiplier, Space
from sobspec._expressions.python.callables import Interpolant
from sobspec._expressions.structure import has_unknown
from sobspec._expressions.text.printing import show
from sobspec._expressions.text.spelling import quote
from sobspec._expressions.tree import Node, names, number, walk


class Entry(NamedTuple):
    """A function of `arity` arguments, of which the one at `operand` is acted on.

    `build` takes the others, and gives a factor that may depend on t, and the operator if any.
    """

    arity: int
    operand: int
    build: Callable[..., tuple[Node, Multiplier | None]]


def _variable(name: str) -> Node:
    return Node("name", (), name)


def _modulus(variables: Sequence[str], exponent: float) -> Node:
    """|v|^exponent."""
    if len(variables) == 1:
        return apply("^", apply("abs", _variable(variables[0])), number(exponent))
    square = add(apply("^", _variable(name), number(2)) for name in variables)
    if abs(exponent) == 1:  # a root is several times cheaper than a power
        return apply("sqrt", square) if exponent > 0 else reciprocal(apply("sqrt", square))
    return apply("^", square, number(exponent / 2))


def _hilbert(space: Space) -> tuple[Node, Multiplier]:
    """−i sign k, along the first coordinate."""
    if space.radii[0]:
        raise InputError(
            "hilbert acts along a line, and a radius is none.",
            "For the symbol |k|, write fractional_laplacian(u, 0.5).",
        )
    symbol = multiply(number(-1j), apply("sign", _variable(space.wave_numbers[0])))
    return ONE, Multiplier("hilbert({})", space, symbol)


def _fractional_laplacian(space: Space, power: Node) -> tuple[Node, Multiplier | None]:
    """|k|^2s. For s < 0 it is Riesz's potential."""
    s, most = power.value, _limits.DERIVATIVE_ORDER // 2
    if power.op != "number" or s.imag or not abs(s) <= most:
        raise InputError(
            f"the power in fractional_laplacian is {quote(show(power))}.",
            f"Give a constant from -{most} to {most}.",
        )
    if s == -1:  # which has a kernel even where its symbol has no integral
        return number(-1), _inverse_laplacian(space)
    text = f"fractional_laplacian({{}}, {show(power)})"
    return ONE, Multiplier(text, space, _modulus(space.wave_numbers, 2 * s)) if s else None


def _inverse_laplacian(space: Space) -> Multiplier:
    """−1/|k|², whose kernel is r^(2 − d)/((2 − d) S) for the unit sphere's area S, or log r/2π."""
    d = space.dimension
    if d == 2:
        kernel = multiply(number(1 / (4 * pi)), apply("log", _modulus(space.coordinates, 2)))
    else:
        factor = gamma(d / 2) / (2 * pi ** (d / 2) * (2 - d))
        kernel = multiply(number(factor), _modulus(space.coordinates, 2 - d))
    symbol = multiply(number(-1), _modulus(space.wave_numbers, -2))
    return Multiplier("inverse_laplacian({})", space, symbol, kernel, in_space=_inverse_laplacian)


def _multiplier(space: Space, written: Node) -> tuple[Node, Multiplier | None]:
    factor, symbol = _separated(written, space.wave_numbers, "multiplier", "symbol")
    if symbol.op == "number":
        return multiply(factor, symbol), None
    _require_both_signs(symbol, space)
    symbol = _even_in_radii(symbol, space.wave_numbers, space)
    return factor, Multiplier(f"multiplier({show(written)}, {{}})", space, symbol)


def _require_both_signs(symbol: Node, space: Space) -> None:
    """Refuse a table for k ≥ 0 alone, which would be a constant for half the waves."""
    signed = [_variable(k) for k, r in zip(space.wave_numbers, space.radii, strict=True) if not r]
    for part in (part for part in walk(symbol) if isinstance(part.value, Interpolant)):
        for argument, (start, _) in zip(part.args, part.value.ranges, strict=False):
            if start >= 0 and argument in signed:
                name, k = part.value.__name__, argument.value
                raise InputError(
                    f"the table of {name} starts at {start:g}, but {k} has both signs.",
                    f"Write {name}(abs({k})) if the symbol is even, sign({k})*{name}(abs({k})) if "
                    "it is odd, or extend the table.",
                )


def _convolve(space: Space, written: Node) -> tuple[Node, Multiplier | None]:
    factor, kernel = _separated(written, space.coordinates, "convolve", "kernel")
    if kernel == ZERO:
        return ZERO, None
    kernel = _even_in_radii(_cut_off(kernel), space.coordinates, space)
    return factor, Multiplier(f"convolve({show(written)}, {{}})", space, None, kernel)


def _even_in_radii(formula: Node, variables: Sequence[str], space: Space) -> Node:
    """The function along a whole line through the origin, where a radius is a modulus."""
    radii = (_variable(name) for name, d in zip(variables, space.radii, strict=True) if d)
    return substitute(formula, {radius: apply("abs", radius) for radius in radii})


def _cut_off(node: Node) -> Node:
    """A kernel whose tables end with their samples."""
    if isinstance(node.value, Interpolant):
        return node.value.as_kernel().applied(node.args)
    return rebuild(node, map(_cut_off, node.args)) if node.args else node


def _separated(node: Node, variables: Sequence[str], function: str, what: str) -> tuple[Node, Node]:
    """A factor without the variables, and a formula in them alone."""
    parts = list(walk(node))
    if culprit := next((part for part in parts if part.op in ("unknown", *LINEAR)), None):
        raise InputError(
            f"the {what} in {function} holds {show(culprit)}.",
            f"Write {function}({what}, u), with a formula in {', '.join(variables)} as the {what}.",
        )
    factors = node.args if node.op == "*" else (node,)
    outer = [part for part in factors if names(part) == {"t"}]
    formula = multiply(*(part for part in factors if part not in outer))
    if others := sorted(names(formula) - set(variables)):
        for part in (part for part in parts if part.op == "python" and others[0] in names(part)):
            name = part.value.__name__
            raise InputError(
                f"{name} is taken as a function of {others[0]}, but the {what} in {function} may "
                f"depend on {', '.join(variables)} only.",
                f"Give it its argument, as in {name}({variables[0]}).",
            )
        raise InputError(
            f"the {what} in {function} depends on {others[0]}.",
            f"It may depend on {', '.join(variables)} only. A function of {others[0]} can be a "
            f"factor before {function}(...), or on what it acts on.",
        )
    return multiply(*outer), formula


TABLE = {
    "hilbert": Entry(1, 0, _hilbert),
    "fractional_laplacian": Entry(2, 0, _fractional_laplacian),
    "inverse_laplacian": Entry(1, 0, lambda space: (ONE, _inverse_laplacian(space))),
    "multiplier": Entry(2, 1, _multiplier),
    "convolve": Entry(2, 1, _convolve),
}


def holds_delta(title: str, coordinate: str, key: str) -> InputError:
    return InputError(
        f"{title} is the derivative of a function that jumps, and so holds a delta.",
        f"Take the derivative outside, as in d{coordinate}(convolve(K, u)).",
        key,
    )


def applied(
    name: str, args: Sequence[Node], space: Space, key: str, work_out: Callable[[Node], Node]
) -> Node:
    """The tree of a function of the table. `work_out` takes the derivatives in a known function."""
    entry = TABLE[name]
    others = [part for k, part in enumerate(args) if k != entry.operand]
    formulas = [part if has_unknown(part) else work_out(part) for part in others]
    try:
        factor, operator = entry.build(space, *formulas)
    except InputError as error:
        raise InputError(error.cause, error.remedy, key) from None
    slopes = [part for formula in others for part in walk(formula) if part.op == "d"]
    found = tuple((_cut_off(work_out(part.args[0])), part.value) for part in slopes)
    for step, x in found if factor == ZERO else ():
        if x in names(step):  # it varies, and by jumps alone
            raise holds_delta(f"the kernel of {name}", x, key)
    operator = operator and operator._replace(differentiated=found)
    operand = args[entry.operand]
    if operator is None or operand == ZERO:
        return multiply(factor, operand)
    return multiply(factor, _composed(operator, operand))


def _composed(outer: Multiplier, operand: Node) -> Node:
    """Two symbols in a row are one, whose operand then need not have the first one's tails."""
    inner = operand.value
    if operand.op != "multiplier" or outer.kernel or inner.kernel:
        return Node("multiplier", (operand,), outer)
    assert outer.symbol
    both = Multiplier(outer.shown(inner.text), outer.space, multiply(outer.symbol, inner.symbol))
    return Node("multiplier", operand.args, both)
