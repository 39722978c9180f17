"""Columns as the samples of a function: in order, consistent, and free of stray lines."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from sobspec._arrays import Array
from sobspec._bases.pieces.span import Span
from sobspec._config.tables.request import Sampled
from sobspec._config.tables.table import EVEN, TELLING
from sobspec._errors import InputError

_DECAYED = 1e-3  # of the largest sample
_OUTER = 0.1  # of its range: the end of a table that has to be level, if it has not decayed
_ON_EDGE = 1e-6  # of its range: a table that ends this near an edge does so but for its digits
_STRAYS = 3  # lines at either end that may hold counts, ranges or end marks. More are data
_ROUGHER = 2  # times the roughness of the other samples, beyond which a row does not fit them


def joined(parts: Sequence[Array]) -> Array:
    """The values, from one column or from their real and imaginary parts."""
    if len(parts) == 1:
        return parts[0]
    real, imaginary = parts
    if real.imag.any() or (imaginary.imag.any() and imaginary.real.any()):
        cause = "a real or an imaginary part is itself complex."
        raise InputError(cause, "Choose that column alone as the value.")
    return np.asarray(real + (imaginary if imaginary.imag.any() else 1j * imaginary))


def ordered(
    x: Array, values: Array, place: Callable[[int], str], opening: Sequence[str] = ()
) -> tuple[Array, Array]:
    """The distinct points in ascending order, and the values there.

    `opening` is the first row as it is written.
    """
    if x.imag.any():
        raise InputError("the first column is complex.", "Choose with columns: [x, value].")
    x, values = x.real, values if values.imag.any() else values.real
    order = np.argsort(x, kind="stable")
    repeated = np.flatnonzero(x[order][1:] == x[order][:-1])
    if len(clash := repeated[values[order[repeated]] != values[order[repeated + 1]]]):
        first, second = order[clash[0] : clash[0] + 2]
        raise InputError(
            f"the table has two different values at {x[first]:g}, here and at {place(first)}.",
            "Keep one. For a jump, move the two samples slightly apart.",
            place=place(second),
        )
    order = np.delete(order, repeated + 1)
    if len(order) < 2:
        raise InputError("the table has fewer than two samples.", "Add more rows.")
    rows = np.sort(order)
    with np.errstate(all="ignore"):
        strays = _strays(x[rows], values[rows], _is_like_a_header(opening, len(x)))
    for row in rows[strays][:1]:
        raise InputError(
            f"this row, {x[row]:g} and {values[row]:g}, does not fit the others: "
            "it may be a count, a heading or an end mark.",
            "Start it with #. If it is a sample, sort the rows and write it with decimal points.",
            place=place(row),
        )
    return x[order], values[order]


def _is_like_a_header(cells: Sequence[str], rows: int) -> bool:
    """Whether a row counts the points or intervals below it, or is pandas' heading 0, 1."""
    counts = {str(rows - 1), str(rows - 2)}
    return not counts.isdisjoint(cells) or "".join(cells) in ("01", "012")


def _strays(x: Array, values: Array, header: bool) -> list[int]:
    """The rows at the ends that there is cause to suspect, and that the others do not predict."""
    count = len(x)
    if count <= TELLING:
        return []
    rising = x[1:] > x[:-1]
    breaks = np.flatnonzero(rising != rising[count // 2])
    suspects = []
    if all((breaks < _STRAYS) | (breaks >= count - 1 - _STRAYS)):  # sorted, but for its ends
        start = max(breaks[breaks < count // 2] + 1, default=0)
        end = min(breaks[breaks > count // 2] + 1, default=count)
        suspects = [*range(start), *range(end, count)] if end - start >= TELLING else []
    suspects = sorted({*suspects, *[0] * header})
    others = np.delete(np.arange(count), suspects)
    others = others[np.argsort(x[others])]
    return [k for k in suspects if not _fits(x[k], values[k], x[others], values[others])]


def _fits(point: float, value: complex, x: Array, values: Array) -> bool:
    """Whether a sample is as near the line through its neighbours as the samples beside it are.

    Beyond the ends it must also continue their spacing.
    """
    gaps, slopes = np.diff(x), np.diff(values) / np.diff(x)
    k = int(np.clip(np.searchsorted(x, point) - 1, 0, len(gaps) - 1))
    if not x[0] < point < x[-1]:
        gap, (last, before) = (x[0] - point, gaps[:2]) if k == 0 else (point - x[-1], gaps[:-3:-1])
        if abs(gap - last) > _ROUGHER * abs(last - before) + EVEN * last:
            return False
    bends = abs(np.diff(slopes) * (gaps[1:] + gaps[:-1]))[max(k - 2, 0) : k + 2]
    miss = abs(values[k] + slopes[k] * (point - x[k]) - value)
    return bool(miss <= _ROUGHER * bends.max() + EVEN * abs(slopes[k] * gaps[k]))


def require_settled_ends(sampled: Sampled, spans: Mapping[str, Span]) -> None:
    """Refuse an initial value that ends inside its domain before it has decayed or levelled off."""
    size, on_line = abs(sampled.values), len(sampled.axes) == 1
    for axis, (variable, x) in enumerate(zip(sampled.variables, sampled.axes, strict=True)):
        span, slack = spans[variable], _ON_EDGE * np.ptp(x)
        for end in [0] * int(x[0] > span.low + slack) + [-1] * int(x[-1] < span.high - slack):
            edge = size.take(end, axis).max()
            if edge > _DECAYED * size.max() and not (on_line and _is_level(sampled, end)):
                raise InputError(
                    f"the samples have not decayed{' or levelled off' * on_line} at {variable} = "
                    f"{x[end]:g}, where they are {edge / size.max():.2g} of their peak.",
                    f"Extend the table {'to the domain edge, or ' * (not span.is_line)}until "
                    f"its ends are below {_DECAYED:g} of the peak, and are continued by zero"
                    + (", or vary by less than that, and are continued level." if on_line else "."),
                )


def _is_level(sampled: Sampled, end: int) -> bool:
    (x,), values = sampled.axes, sampled.values
    distances, changes = abs(x - x[end]), abs(values - values[end])
    outer = distances <= max(_OUTER * np.ptp(x), np.sort(distances)[: _STRAYS + 1].max())
    return bool(changes[outer].max() <= _DECAYED * changes.max())


def vanishing_ends(sampled: Sampled) -> tuple[bool, bool]:
    """Whether an initial value is zero beyond the first sample, and beyond the last."""
    size = abs(sampled.values)
    first, last = (size.ndim > 1 or bool(size[end] <= _DECAYED * size.max()) for end in (0, -1))
    return first, last
