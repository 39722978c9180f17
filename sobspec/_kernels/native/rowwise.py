"""Kernels whose factors and places are given for each row and each column, and so need no table.

A row runs along the last axis. The work of each kernel is counted in vectors of its target.
"""

from functools import cache

from sobspec._kernels.native.butterflies import PER_VECTOR, SWAPPED
from sobspec._kernels.native.compiler import compiled
from sobspec._kernels.native.source import LANES, Source, constants

_NUMBER = "<2 x double>"
_REALS = [lane & ~1 for lane in range(LANES)]


def _spread(code: Source, w: str, lanes: list[int], kind: str) -> tuple[str, str]:
    """c + is as the vectors (c, c) and (−s, s)."""
    c, s = (code.shuffle([lane | part for lane in lanes], w, kind=kind) for part in (0, 1))
    return c, code.multiply(s, constants([-1.0, 1.0]))


def _of_row(code: Source, factors: str, row: str) -> tuple[str, str]:
    return _spread(code, code.load(factors, row, _NUMBER), [0] * LANES, _NUMBER)


def _of_column(code: Source, factors: str, column: str) -> tuple[str, str]:
    return _spread(code, code.load(factors, column), _REALS, f"<{LANES} x double>")


def _times(code: Source, z: str, factor: tuple[str, str]) -> str:
    return code.add(code.multiply(z, factor[0]), code.multiply(code.shuffle(SWAPPED, z), factor[1]))


def _gathered(code: Source, row: str, places: str, column: str) -> str:
    """The numbers of a row at the places of one vector."""
    places, width = code.at(places, column, f"[{PER_VECTOR} x i64]"), 2
    parts = [code.load(row, code.load(places, k, "i64"), _NUMBER) for k in range(PER_VECTOR)]
    while len(parts) > 1:
        halves, kind = zip(parts[::2], parts[1::2], strict=True), f"<{width} x double>"
        width *= 2
        parts = [code.shuffle(range(width), a, b, kind) for a, b in halves]
    return parts[0]


@cache
def scaling() -> int:
    """data[r, c] *= rows[k, r] columns[k, c].

    The arguments are the data; the rows and the columns; an array that holds k; the numbers from
    one k to the next; and the vectors in a row.
    """
    code = Source()
    data, width = code.argument(0), code.argument(5, "i64")
    offset = code(f"mul i64 {code.load(code.argument(3), 0, 'i64')}, {code.argument(4, 'i64')}")
    rows, columns = (code.at(code.argument(k), offset, _NUMBER) for k in (1, 2))
    with code.blocks(width) as (row, low, high):
        factor, begin = _of_row(code, rows, row), code.at(data, code(f"mul i64 {row}, {width}"))
        with code.loop(low, high) as column:
            z = _times(code, code.load(begin, column), _of_column(code, columns, column))
            code.store(_times(code, z, factor), begin, column)
    return compiled(code.text())


@cache
def gathering(mirrored: bool) -> int:
    """With g = source[starts[r] + places[c]], target[r, c] = rows[r] columns[c] g.

    If `mirrored`, it is rows[c] source[r, c] + columns[c] conj(g) instead. The arguments are the
    target, the source, the starts, the places, the rows, the columns and the vectors in a row.
    """
    code = Source()
    target, source, starts, places, rows, columns = map(code.argument, range(6))
    width = code.argument(6, "i64")
    with code.blocks(width) as (row, low, high):
        offset = code(f"mul i64 {row}, {width}")
        begin, own = code.at(target, offset), code.at(source, offset)
        other = code.at(source, code.load(starts, row, "i64"), _NUMBER)
        factor = None if mirrored else _of_row(code, rows, row)
        with code.loop(low, high) as column:
            z = _gathered(code, other, places, column)
            z = code.multiply(z, constants([1.0, -1.0])) if mirrored else z
            z = _times(code, z, _of_column(code, columns, column))
            if factor:
                z = _times(code, z, factor)
            else:
                here = _times(code, code.load(own, column), _of_column(code, rows, column))
                z = code.add(z, here)
            code.store(z, begin, column)
    return compiled(code.text())
