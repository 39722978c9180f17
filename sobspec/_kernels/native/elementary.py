"""Elementary functions of real vectors, by range reduction and a short series, to a few ε.

Cody and Waite, Software Manual for the Elementary Functions (1980).
"""

from collections.abc import Callable, Sequence
from math import comb, factorial, perm, pi

from sobspec._kernels.native.source import VECTOR, WHOLES, Source, constant, whole

_ROUNDER = 1.5 * 2.0**52  # a sum with this is a whole number, which stands in its last bits
# Each unit in two parts. The first has so few bits that its multiples are exact.
_TWO_PI = (6.2831853069365025, 2.430840202602477e-10)
_LOG_2 = (0.6931471803691238, 1.9082149292705877e-10)
_DEGREE = 11  # of the Padé approximant P(ir)/P(−ir) to exp(ir), which is good to ε on |r| ≤ π
_PADE = [
    (-1) ** (k // 2) * comb(_DEGREE, k) / perm(2 * _DEGREE, k) for k in range(_DEGREE + 1)
]  # of P(ir) in r, without the factor i on the odd ones
_EXPM1 = [1 / factorial(k + 1) for k in range(13)]  # over r, to ε on |r| ≤ log(2)/2
_LEAST, _MOST = -708.0, 709.0  # exponents, beyond which a double is no normal number


def _horner(code: Source, coefficients: Sequence[float], x: str) -> str:
    total = constant(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total = code.add(code.multiply(total, x), constant(coefficient))
    return total


def _clipped(code: Source, x: str, low: float, high: float) -> str:
    """Not a number stays so."""
    x = code.where_less(x, constant(low), constant(low), x)
    return code.where_less(constant(high), x, constant(high), x)


def _reduced(code: Source, x: str, unit: tuple[float, float]) -> tuple[str, str]:
    """r and the bits of n, where x = n·unit + r with |r| ≤ unit/2."""
    shifted = code.add(code.multiply(x, constant(1 / sum(unit))), constant(_ROUNDER))
    n = code.subtract(shifted, constant(_ROUNDER))
    for part in unit:
        x = code.subtract(x, code.multiply(n, constant(part)))
    return x, code(f"bitcast {VECTOR} {shifted} to {WHOLES}")


def cosine_and_sine(code: Source, x: str) -> tuple[str, str]:
    """With P(ir) = q + ip, exp(ir) is (q + ip)²/(q² + p²), whose modulus is 1 whatever r is."""
    r, _ = _reduced(code, x, _TWO_PI)
    # An angle so large that it has no digits left must not overflow.
    square, most = code.multiply(r, r), constant((1.01 * pi) ** 2)
    square = code.where_less(square, most, square, most)
    q, p = _horner(code, _PADE[::2], square), code.multiply(r, _horner(code, _PADE[1::2], square))
    pp = code.multiply(p, p)
    scale = code.divide(constant(2), code.add(code.multiply(q, q), pp))
    cosine = code.subtract(constant(1), code.multiply(pp, scale))
    return cosine, code.multiply(code.multiply(p, q), scale)


def _power_and_rest(code: Source, x: str) -> tuple[str, str]:
    """2ⁿ and exp(r) − 1, where x = n log 2 + r."""
    r, n = _reduced(code, _clipped(code, x, _LEAST, _MOST), _LOG_2)
    bits = code(f"shl {WHOLES} {code(f'add {WHOLES} {n}, {whole(1023)}')}, {whole(52)}")
    power = code(f"bitcast {WHOLES} {bits} to {VECTOR}")
    return power, code.multiply(r, _horner(code, _EXPM1, r))


def exp(code: Source, x: str) -> str:
    power, rest = _power_and_rest(code, x)
    return code.where_less(
        x, constant(_LEAST), constant(0), code.add(code.multiply(power, rest), power)
    )


def expm1(code: Source, x: str) -> str:
    power, rest = _power_and_rest(code, x)
    return code.add(code.multiply(power, rest), code.subtract(power, constant(1)))


def absolute(code: Source, x: str) -> str:
    return code.where_less(x, constant(0), code.negate(x), x)


def _tanh(code: Source, x: str) -> str:
    growth = expm1(code, code.add(x, x))
    return code.divide(growth, code.add(growth, constant(2)))


def _sech(code: Source, x: str) -> str:
    decay = exp(code, code.negate(absolute(code, x)))
    return code.divide(code.add(decay, decay), code.add(code.multiply(decay, decay), constant(1)))


OF_REALS: dict[str, Callable[[Source, str], str]] = {
    "exp": exp,
    "expm1": expm1,
    "cos": lambda code, x: cosine_and_sine(code, x)[0],
    "sin": lambda code, x: cosine_and_sine(code, x)[1],
    "tanh": _tanh,
    "sech": _sech,
    "cosh": lambda code, x: code.divide(constant(1), _sech(code, x)),
    "sqrt": Source.root,
    "abs": absolute,
}
