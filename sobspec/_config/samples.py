"""Which columns of a table are meant, and the function that they define."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from sobspec._arrays import Array
from sobspec._config.columns import Columns
from sobspec._errors import InputError
from sobspec._expressions.callables import Interpolant
from sobspec._expressions.spelling import quote, suggest

_DECAYED = 1e-3  # of the largest sample
_MARKS = 256


def select(
    table: Columns, wanted: Sequence[Any] | None, name: str, variables: Sequence[str], key: str
) -> tuple[str, Array, Array]:
    """The variable, its distinct values in ascending order, and the samples of `name` there."""
    titles: dict[str, int] = {}
    for row in table.headings:
        if len(row) > max(table.numeric):
            for k, cell in enumerate(row):
                for title in (cell, re.sub(r"\s*[(\[].*", "", cell)):  # without its unit
                    titles.setdefault(title, k)
    folded = {title.lower(): k for title, k in reversed(titles.items())}

    def find(*names: str) -> int | None:
        found = [titles.get(n, folded.get(n.lower())) for n in names]
        return next((k for k in found if k in table.numeric), None)

    if wanted is not None:
        chosen = []
        for item in wanted:
            numbered = type(item) is int or (str(item).isdecimal() and str(item) not in titles)
            index = int(str(item)[:9]) - 1 if numbered else find(str(item))
            if index not in table.numeric or index in chosen:
                remedy = suggest(str(item), [quote(t)[1:-1] for t in titles if t], "headings")
                cause = f"{quote(item)} is not a column of numbers, or is named twice."
                raise InputError(cause, f"{remedy} Columns count from 1.".strip(), f"{key}.columns")
            chosen.append(index)
    else:
        first = find(*variables)
        first = table.numeric[0] if first is None or first == titles.get(name) else first
        rest = [k for k in table.numeric if k != first]
        real = find(f"{name}_real", f"{name}_re", f"re_{name}", "re", "real")
        imaginary = find(f"{name}_imag", f"{name}_im", f"im_{name}", "im", "imag", "imaginary")
        if real in rest and imaginary in rest:
            rest = [real, imaginary]
        elif (named := find(name)) in rest and (len(rest) == 1 or find(*variables) is not None):
            rest = [named]
        elif titles.get("") == 0 and first != 0 and len(rest) == 2:  # an index, as pandas writes
            rest = rest[1:]
        elif len(rest) != 1:
            raise InputError(
                f"the table has {len(table.numeric)} columns of numbers.",
                "Choose with columns: [1, 2], or [1, 2, 3] for x, real and imaginary part. "
                "Decimal commas need semicolons between the columns.",
                key,
            )
        chosen = [first, *rest]
    x, *parts = map(table.column, chosen)
    variable = next((v for v in variables if find(v) == chosen[0]), variables[0])
    return variable, *_ordered(x, parts[0] + 1j * parts[1] if parts[1:] else parts[0], key)


def _ordered(x: Array, values: Array, key: str) -> tuple[Array, Array]:
    if x.imag.any():
        raise InputError("the first column is complex.", "Choose with columns: [x, value].", key)
    if len(x) > 4 and (x[0], values[0]) == (0, 1) and x[1].real < 0 < np.diff(x[1:].real).min():
        raise InputError(
            "the first row, 0 and 1, is out of order and may be a heading.",
            "Remove it, or sort the rows.",
            key,
        )
    order = np.argsort(x.real, kind="stable")
    x, values = x.real[order], values[order] if values.imag.any() else values.real[order]
    repeated = np.flatnonzero(np.diff(x) == 0)
    if len(clash := repeated[values[repeated] != values[repeated + 1]]):
        raise InputError(
            f"the table has two different values at {x[clash[0]]:g}.",
            "Keep one. For a jump, move the two samples slightly apart.",
            key,
        )
    if len(x) - len(repeated) < 2:
        raise InputError("the table has fewer than two samples.", "Add more rows.", key)
    return np.delete(x, repeated), np.delete(values, repeated)


def require_decay(x: Array, values: Array, key: str) -> None:
    peak = abs(values).max()
    for end in (0, -1):
        if abs(values[end]) > _DECAYED * peak:
            raise InputError(
                f"the samples have not decayed at {x[end]:g}, where they are "
                f"{abs(values[end]) / peak:.2g} of their peak.",
                f"Extend the table until both ends are below {_DECAYED:g} of the peak: beyond "
                "them the initial value is taken as zero.",
                key,
            )


class Samples(Interpolant):
    """A table as a function. Beyond its ends it is zero, or else keeps the values at its ends."""

    def __init__(self, source: Mapping[str, Any], variable: str, x: Array, y: Array, vanish: bool):
        self.source, self.arguments = source, (variable,)
        self._ends, self._vanish = (x[0], x[-1]), vanish
        with np.errstate(all="ignore"):
            self._curve, smooth = _interpolate(x, y)
            bend = np.pad(abs(np.diff(np.diff(y) / np.diff(x))), 1)
        if smooth:  # only the middle of each feature, for nothing jumps
            bend[(bend < np.roll(bend, 1)) | (bend < np.roll(bend, -1))] = 0
        sharpest = np.argsort(-bend)[:_MARKS]
        sharpest = sharpest[bend[sharpest] > 1e-12 * bend.max()]
        self.marks = np.unique(x[np.append(sharpest, [0, -1, int(abs(y).argmax())])])

    def __call__(self, *args: Any, order: int = 0) -> Any:
        x = np.real(args[0])
        inside = np.clip(x, *self._ends)
        values = self._curve(inside, order)
        return values * (inside == x) if self._vanish or order else values

    def derivative(self, index: int) -> Callable[..., Any]:
        return _Slope(self, 1)


class _Slope(Interpolant):
    def __init__(self, samples: Samples, order: int) -> None:
        self._samples, self._order, self.marks = samples, order, samples.marks

    def __call__(self, *args: Any) -> Any:
        return self._samples(*args, order=self._order)

    def derivative(self, index: int) -> Callable[..., Any]:
        return _Slope(self._samples, self._order + 1)


def _interpolate(x: Array, y: Array) -> tuple[Callable[[Array, int], Array], bool]:
    """A quintic spline if it predicts left-out samples clearly better, else a monotone cubic."""
    from scipy.interpolate import PchipInterpolator, make_interp_spline

    def spline(x: Array, y: Array) -> Any:
        return make_interp_spline(x, y, k=min(5, len(x) - 1))

    def monotone(x: Array, y: Array) -> Any:
        if y.dtype.kind != "c":
            return PchipInterpolator(x, y)
        real, imaginary = monotone(x, y.real), monotone(x, y.imag)
        return lambda at, order=0: real(at, order) + 1j * imaginary(at, order)

    def miss(method: Callable[[Array, Array], Any]) -> float:
        return max(
            float(abs(method(x[k::2], y[k::2])(x[k + 1 : -1 : 2]) - y[k + 1 : -1 : 2]).max())
            for k in (0, 1)
        )

    smooth = len(x) >= 8 and miss(spline) < miss(monotone) / 2
    return (spline if smooth else monotone)(x, y), smooth
