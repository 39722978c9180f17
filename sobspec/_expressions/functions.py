"""The built-in functions: each name with its NumPy form and its derivative."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Builtin(NamedTuple):
    apply: Callable[..., Any]
    slope: str = ""  # the derivative as an expression in z, where the function is analytic
    arity: int = 1


def _sech(z: Any) -> Any:
    if np.iscomplexobj(z):
        decay = np.exp(np.where(z.real < 0, z, -z))
        return 2 * decay / (1 + decay * decay)
    return 1 / np.cosh(z)  # zero where cosh is infinite


def _special(name: str) -> Callable[[Any], Any]:
    def apply(z: Any) -> Any:
        import scipy.special

        return getattr(scipy.special, name)(z)

    return apply


def _on_real_parts(function: np.ufunc) -> Callable[[Any, Any], Any]:
    return lambda a, b: function(a.real, b.real) * 1.0


FUNCTIONS = {
    "exp": Builtin(np.exp, "exp(z)"),
    "expm1": Builtin(np.expm1, "exp(z)"),
    "log": Builtin(np.log, "1/z"),
    "log1p": Builtin(np.log1p, "1/(1 + z)"),
    "log2": Builtin(np.log2, "1/(log(2)*z)"),
    "log10": Builtin(np.log10, "1/(log(10)*z)"),
    "sqrt": Builtin(np.sqrt, "0.5/sqrt(z)"),
    "sin": Builtin(np.sin, "cos(z)"),
    "cos": Builtin(np.cos, "-sin(z)"),
    "tan": Builtin(np.tan, "sec(z)^2"),
    "sec": Builtin(lambda z: 1 / np.cos(z), "sec(z)*tan(z)"),
    "csc": Builtin(lambda z: 1 / np.sin(z), "-csc(z)*cot(z)"),
    "cot": Builtin(lambda z: 1 / np.tan(z), "-csc(z)^2"),
    "sinh": Builtin(np.sinh, "cosh(z)"),
    "cosh": Builtin(np.cosh, "sinh(z)"),
    "tanh": Builtin(np.tanh, "sech(z)^2"),
    "sech": Builtin(_sech, "-sech(z)*tanh(z)"),
    "csch": Builtin(lambda z: 1 / np.sinh(z), "-csch(z)*coth(z)"),
    "coth": Builtin(lambda z: 1 / np.tanh(z), "-csch(z)^2"),
    "asin": Builtin(np.arcsin, "1/sqrt(1 - z^2)"),
    "acos": Builtin(np.arccos, "-1/sqrt(1 - z^2)"),
    "atan": Builtin(np.arctan, "1/(1 + z^2)"),
    "asinh": Builtin(np.arcsinh, "1/sqrt(1 + z^2)"),
    "acosh": Builtin(np.arccosh, "1/(sqrt(z - 1)*sqrt(z + 1))"),
    "atanh": Builtin(np.arctanh, "1/(1 - z^2)"),
    "erf": Builtin(_special("erf"), "2/sqrt(pi)*exp(-z^2)"),
    "erfc": Builtin(_special("erfc"), "-2/sqrt(pi)*exp(-z^2)"),
    "abs": Builtin(np.abs),
    "sign": Builtin(np.sign),
    "conj": Builtin(np.conj),
    "real": Builtin(np.real),
    "imag": Builtin(np.imag),
    "atan2": Builtin(_on_real_parts(np.arctan2), arity=2),
    "min": Builtin(_on_real_parts(np.minimum), arity=2),
    "max": Builtin(_on_real_parts(np.maximum), arity=2),
    "where": Builtin(np.where, arity=3),
}
ALIASES = {"ln": "log", "sgn": "sign", "Re": "real", "Im": "imag", "arctan2": "atan2"}
ALIASES |= {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")}

# A condition is 1.0 where it holds and 0.0 elsewhere, so that it can also be a factor or a term.
CONDITIONS: dict[str, Callable[..., Any]] = {
    "<": _on_real_parts(np.less),
    "<=": _on_real_parts(np.less_equal),
    ">": _on_real_parts(np.greater),
    ">=": _on_real_parts(np.greater_equal),
    "==": lambda a, b: np.equal(a, b) * 1.0,
    "!=": lambda a, b: np.not_equal(a, b) * 1.0,
    "and": lambda a, b: np.logical_and(a, b) * 1.0,
    "or": lambda a, b: np.logical_or(a, b) * 1.0,
    "not": lambda a: np.logical_not(a) * 1.0,
}


def raise_to(base: Any, exponent: Any) -> Any:
    """base^exponent, by multiplication for a small whole exponent."""
    if type(exponent) is not float or not (exponent.is_integer() and 0 < abs(exponent) <= 32):
        return np.power(base, exponent)
    result = base
    for bit in bin(int(abs(exponent)))[3:]:
        result = result * result * base if bit == "1" else result * result
    return result if exponent > 0 else np.divide(1.0, result)


OPERATIONS: dict[str, Callable[..., Any]] = {
    "/": np.divide,
    "^": raise_to,
    **CONDITIONS,
    **{name: builtin.apply for name, builtin in FUNCTIONS.items()},
}
