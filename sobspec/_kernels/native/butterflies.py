"""The passes of an FFT that works in place, on vectors of four complex numbers.

A pass of radix r cuts each block of M points into r parts of m = M/r, and forms

    y_q[j] = ω_M^(qj) Σ_p ω_r^(pq) x_p[j],     ω_M = exp(−2πi/M).

Part q then holds what gives the frequencies ≡ q (mod r), and is a block of the next pass. This is
Gentleman and Sande's decimation in frequency (1966). The way back undoes the passes in reverse, so
the waves are never put in order.
"""

from enum import Enum, auto
from functools import cache
from math import cos, pi, sin

from sobspec._kernels.native.compiler import compiled
from sobspec._kernels.native.source import LANES, Source, constant, constants

PER_VECTOR = LANES // 2  # complex numbers
SWAPPED = [lane ^ 1 for lane in range(LANES)]  # real parts for imaginary ones


class Ending(Enum):
    """Whether a pass is the last along its axis."""

    NONE = auto()
    LAST_AXIS = auto()  # whose final blocks are single vectors, and are transformed at once
    OTHER_AXIS = auto()  # where every twiddle factor is 1


def _times_imaginary(code: Source, z: str, factor: float) -> str:
    return code.multiply(code.shuffle(SWAPPED, z), constants([-factor, factor]))


def _turned(code: Source, z: str, steps: int, period: int) -> str:
    """z exp(2πi steps/period)."""
    quarters, rest = divmod(4 * (steps % period), period)
    if rest:
        angle = 2 * pi * steps / period
        along = code.multiply(z, constant(cos(angle)))
        return code.add(along, _times_imaginary(code, z, sin(angle)))
    if quarters % 2:
        return _times_imaginary(code, z, 2 - quarters)
    return code.negate(z) if quarters else z


def _dft(code: Source, x: list[str], sign: int) -> list[str]:
    """Σ_p exp(sign·2πi pq/r) x_p for each q, by Cooley and Tukey's recursion down to primes."""
    r = len(x)
    if r == 2:
        return [code.add(*x), code.subtract(*x)]
    factor = next((p for p in (4, 2, 3) if r % p == 0 and r > p), 0)
    if not factor:
        return _odd_dft(code, x, sign)
    inner = [_dft(code, x[p::factor], sign) for p in range(factor)]
    outer = [
        _dft(code, [_turned(code, inner[p][q], sign * p * q, r) for p in range(factor)], sign)
        for q in range(r // factor)
    ]
    return [outer[q][k] for k in range(factor) for q in range(r // factor)]


def _odd_dft(code: Source, x: list[str], sign: int) -> list[str]:
    """x_p and x_(−p) share a cosine and a sine, and so do y_q and y_(−q)."""
    r, half = len(x), range(1, (len(x) + 1) // 2)
    sums = {p: code.add(x[p], x[-p]) for p in half}
    swapped = {p: code.shuffle(SWAPPED, code.subtract(x[p], x[-p])) for p in half}
    y = [x[0]] * r
    for q in half:
        y[0] = code.add(y[0], sums[q])
        even, odd = x[0], ""
        for p in half:
            angle = sign * 2 * pi * (p * q % r) / r
            even = code.add(even, code.multiply(sums[p], constant(cos(angle))))
            term = code.multiply(swapped[p], constants([-sin(angle), sin(angle)]))
            odd = code.add(odd, term) if odd else term
        y[q], y[-q] = code.add(even, odd), code.subtract(even, odd)
    return y


@cache
def single_pass(radix: int, forward: bool, ending: Ending) -> int:
    """The address of a pass. Its work is counted in rows: one for each j of each block.

    The arguments are the data; the twiddle factors c + is as vectors (c, c) and (−s, s), for each
    j and each q from 1; the rows in a block; and the vectors in a row.
    """
    code = Source()
    data, twiddles = code.argument(0), code.argument(1)
    rows, width = code.argument(2, "i64"), code.argument(3, "i64")
    part = code(f"mul i64 {rows}, {width}") if ending is not Ending.LAST_AXIS else "1"
    offsets = [code(f"mul i64 {part}, {p}") for p in range(radix)]
    length = code(f"mul i64 {part}, {radix}")

    def factors(row: str) -> list[str]:
        first = code.at(twiddles, code(f"mul i64 {row}, {2 * (radix - 1)}"))
        return [code.load(first, k) for k in range(2 * (radix - 1))]

    def butterfly(here: str, factors: list[str]) -> None:
        x = [code.load(here, offset) for offset in offsets]
        for offset, y in zip(offsets, _butterfly(code, x, factors, forward, ending), strict=True):
            code.store(y, here, offset)

    if ending is Ending.NONE:
        with code.blocks(rows) as (block, low, high), code.loop(low, high) as row:
            origin = code.at(data, code(f"mul i64 {block}, {length}"))
            begin = code.at(origin, code(f"mul i64 {row}, {width}"))
            with code.loop("0", width) as column:
                butterfly(code.at(begin, column), factors(row))
    else:  # a block has one row
        shared = factors("0") if ending is Ending.LAST_AXIS else []
        with code.loop("%first", "%last") as block:
            begin = code.at(data, code(f"mul i64 {block}, {length}"))
            if shared:
                butterfly(begin, shared)
            else:
                with code.loop("0", width) as column:
                    butterfly(code.at(begin, column), shared)
    return compiled(code.text())


def _butterfly(
    code: Source, x: list[str], factors: list[str], forward: bool, ending: Ending
) -> list[str]:
    if forward:
        x = _dft(code, x, -1)
    elif ending is Ending.LAST_AXIS:
        x = [_within_vector(code, z, forward) for z in x]
    if factors:
        x = _twiddled(code, x, factors, forward)
    if not forward:
        return _dft(code, x, 1)
    return [_within_vector(code, z, forward) for z in x] if ending is Ending.LAST_AXIS else x


def _twiddled(code: Source, x: list[str], factors: list[str], forward: bool) -> list[str]:
    """Each vector but the first times its factor, or on the way back times the conjugate."""
    combine = code.add if forward else code.subtract
    return x[:1] + [
        combine(code.multiply(z, along), code.multiply(code.shuffle(SWAPPED, z), across))
        for z, along, across in zip(x[1:], factors[::2], factors[1::2], strict=True)
    ]


def _within_vector(code: Source, z: str, forward: bool) -> str:
    """Two passes of radix 2 on the four numbers of a vector."""

    def of_two(z: str, distance: int) -> str:
        signs = constants([1.0] * distance + [-1.0] * distance)
        partner = code.shuffle([lane ^ distance for lane in range(LANES)], z)
        return code.add(code.multiply(z, signs), partner)

    z = of_two(z, 4 if forward else 2)
    last = [1.0, -1.0] if forward else [-1.0, 1.0]  # the last number is multiplied by ∓i
    z = code.multiply(code.shuffle([*range(6), 7, 6], z), constants([1.0] * 6 + last))
    return of_two(z, 2 if forward else 4)
