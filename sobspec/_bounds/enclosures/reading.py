"""From the tree of a known function to its formula, in real functions of real arguments."""

from fractions import Fraction
from functools import reduce
from math import log, pi

from sobspec._bounds.enclosures.formula import (
    IMAGINARY,
    ONE,
    ZERO,
    Formula,
    Unproved,
    constant,
    function,
    variable,
)
from sobspec._expressions import evaluate
from sobspec._expressions.functions import CONDITIONS, OPERATIONS
from sobspec._expressions.tree import Node, names, walk

_HALF = Fraction(1, 2)
_HIGHEST_PRODUCT = 8  # a higher power of a complex formula is taken through its logarithm
_RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan", "csch": "sinh", "coth": "tanh"}
_ONLY_REAL = ("atan", "asinh", "erf", "erfc", "asin", "acos", "acosh", "atanh")


def read(node: Node) -> Formula:
    """The formula of a known function. Its constant parts are rounded to floating point."""
    op, args, value = node
    if op == "python":
        raise Unproved("a callable or a table can be sampled, but not bounded between its samples")
    if op in ("number", "name"):
        return constant(value) if op == "number" else variable(value)
    if op == "d":
        return read(args[0]).derivative(value)
    if op not in ("+", "*", *OPERATIONS):
        raise Unproved(f"{op} is no local operator")
    if not names(node) and all(part.op in ("number", "+", "*", *OPERATIONS) for part in walk(node)):
        return constant(complex(evaluate(node, {})))
    operands = [read(arg) for arg in args]
    if op in ("+", "*"):
        return reduce(Formula.__add__ if op == "+" else times, operands)
    if op in CONDITIONS or op == "where":
        return _piecewise(op, *operands)
    return _unary(op, *operands) if len(args) == 1 else _binary(op, *operands)


def times(left: Formula, right: Formula) -> Formula:
    """A product whose sums stay in brackets, where they are evaluated best."""
    if left.names and right.names:
        return left.bracketed() * right.bracketed()
    return left * right


def reciprocal(z: Formula) -> Formula:
    return times(z.conjugate(), _squared_modulus(z).power(-1)) if z.imag else z.power(-1)


def modulus(z: Formula) -> Formula:
    if z.real and z.imag:
        return _squared_modulus(z).power(_HALF)
    part = z.real or z.imag
    return function("abs", part) if part.value is None else ONE * max(part.value, -part.value)


def _squared_modulus(z: Formula) -> Formula:
    return z.real.power(2) + z.imag.power(2)


def _angle(y: Formula, x: Formula) -> Formula:
    """arg(x + iy) by the half-angle formula, which is undefined just where the angle jumps."""
    return function("atan", times(y, (modulus(x + IMAGINARY * y) + x).power(-1))) * 2


def _real(op: str, g: Formula) -> Formula:
    if g.value is None:
        return function(op, g)
    return constant(float(g.value > 0) if op == "step" else OPERATIONS[op](float(g.value)))


def _binary(op: str, f: Formula, g: Formula) -> Formula:
    if op == "/":
        return times(f, reciprocal(g))
    if op == "atan2":
        return _angle(f.real, g.real)
    if op in ("min", "max"):
        return (f.real + g.real + modulus(f.real - g.real) * (1 if op == "max" else -1)) * _HALF
    if op != "^":
        raise Unproved(f"there is no interval arithmetic for {op}")
    if g.value is not None and not f.imag:
        return f.power(g.value)
    if g.value is not None and g.value % 1 == 0 and abs(int(g.value)) <= _HIGHEST_PRODUCT:
        return reduce(times, [f if g.value > 0 else reciprocal(f)] * abs(int(g.value)), ONE)
    return _unary("exp", times(g, _unary("log", f)))


def _unary(op: str, z: Formula) -> Formula:
    x, y = z.real, z.imag
    if op in _RECIPROCALS:
        return reciprocal(_unary(_RECIPROCALS[op], z))
    if y and op in _ONLY_REAL:
        raise Unproved(f"there is no interval arithmetic for {op} of a complex argument")
    match op:
        case "real" | "imag" | "conj":
            return x if op == "real" else y if op == "imag" else z.conjugate()
        case "abs":
            return modulus(z)
        case "sign":
            return times(z, modulus(z).power(-1)) if y else _real("step", x) - _real("step", -x)
        case "exp":
            return _real(op, x) * (_real("cos", y) + IMAGINARY * _real("sin", y))
        case "expm1":
            return _unary("exp", z) - ONE
        case "log":
            return _real(op, modulus(z)) + IMAGINARY * _angle(y, x) if y else _real(op, x)
        case "log1p":
            return _unary("log", ONE + z)
        case "log2" | "log10":
            return _unary("log", z) * constant(1 / log(int(op[3:])))
        case "sqrt":
            return _binary("^", z, ONE * _HALF)
        case "tan":
            return _binary("/", _unary("sin", z), _unary("cos", z))
        case "sin" if y:
            return -IMAGINARY * _unary("sinh", IMAGINARY * z)
        case "cos" if y:
            return _unary("cosh", IMAGINARY * z)
        case "cosh" | "sinh":  # by sech, so that a quotient of them does not overflow
            even, odd = (ONE, _real("tanh", x))[:: 1 if op == "cosh" else -1]
            turned = even * _real("cos", y) + IMAGINARY * odd * _real("sin", y)
            return _real("sech", x).power(-1) * turned
        case "sech" | "tanh" if y:
            divisor = _real("cos", y) + IMAGINARY * _real("tanh", x) * _real("sin", y)
            rise = _real("tanh", x) * _real("cos", y) + IMAGINARY * _real("sin", y)
            return _binary("/", _real("sech", x) if op == "sech" else rise, divisor)
        case "asin":
            return _angle(x, (ONE - x.power(2)).power(_HALF))
        case "acos":
            return constant(pi / 2) - _unary("asin", x)
        case "acosh":
            return _real("log", x + (x.power(2) - ONE).power(_HALF))
        case "atanh":
            return (_real("log", ONE + x) - _real("log", ONE - x)) * _HALF
        case "sin" | "cos" | "tanh" | "sech" | "atan" | "asinh" | "erf" | "erfc":
            return _real(op, x)
    raise Unproved(f"there is no interval arithmetic for {op}")


def _piecewise(op: str, f: Formula, g: Formula = ZERO, h: Formula = ZERO) -> Formula:
    """A condition as 0 or 1, or the choice that `where` makes."""

    def holds(z: Formula) -> Formula:
        return _real("step", modulus(z))

    match op:
        case ">" | "<":
            return _real("step", (f - g if op == ">" else g - f).real)
        case ">=" | "<=":
            return ONE - _piecewise("<" if op == ">=" else ">", f, g)
        case "!=":
            return holds(f - g)
        case "==" | "not":
            return ONE - holds(f - g)
        case "and":
            return holds(f) * holds(g)
        case "or":
            return holds(holds(f) + holds(g))
    return times(holds(f), g) + times(ONE - holds(f), h)
