"""Which named arrays are the values and the axes of a function on a grid, and in what order."""

from collections.abc import Mapping, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from sobspec import _limits
from sobspec._arrays import Array
from sobspec._config.tables import headings, samples
from sobspec._config.tables.arrays import Stored
from sobspec._config.tables.request import Request, Sampled
from sobspec._errors import InputError
from sobspec._expressions.text.spelling import quote, suggest

_LISTED = 12  # arrays in a message
_SAME_TIME = 1e-6  # of the span of the times: what single precision keeps


class Axis(NamedTuple):
    name: str  # of its array
    variable: str | None  # that the name stands for
    points: Array
    dimension: int | None  # of the values, along which it runs, if the file says


def select(arrays: Mapping[str, Stored], request: Request, file: str) -> Sampled:
    names, parts = _listed(arrays, request) if request.columns else _implied(arrays, request)
    stored = arrays[parts[0]]
    if arrays[parts[-1]].shape != stored.shape:
        raise InputError("the real and the imaginary part differ in shape.", "Save them alike.")
    values = samples.joined([_finite(arrays, part) for part in parts])
    axes = _aligned(
        [_axis(arrays, name, stored, request) for name in names], values, parts[0], request
    )
    axes, values = _at_one_time(axes, values, request)
    variables = _variables(axes, request)
    order = sorted(range(len(axes)), key=lambda k: request.variables.index(variables[k]))
    values = values.transpose([axes[k].dimension or 0 for k in order])
    origins = [f"array {quote(name)}" for name in (*(axes[k].name for k in order), *parts)]
    if len(axes) == 1:
        x, values = samples.ordered(axes[0].points, values, lambda k: f"{file}[{k}]")
        return Sampled((variables[0],), [x], values, origins)
    points = [_ascending(axes[k]) for k in order]
    values = values[np.ix_(*(np.argsort(axes[k].points) for k in order))]
    values = values if values.imag.any() else values.real
    return Sampled(tuple(variables[k] for k in order), points, values, origins)


def _short(name: str) -> str:
    return name.rpartition("/")[2]


def _contents(arrays: Mapping[str, Stored]) -> str:
    shown = [f"{quote(n)} ({' × '.join(map(str, a.shape))})" for n, a in arrays.items() if a.shape]
    listed = ", ".join(shown[:_LISTED] + ["..."] * (len(shown) > _LISTED))
    return f"The file has {listed or 'no arrays of numbers'}."


def _listed(arrays: Mapping[str, Stored], request: Request) -> tuple[list[str], list[str]]:
    """The axes and the parts of the value, from `columns`."""
    key, names = f"{request.key}.columns", []
    for item in map(str, request.columns or ()):
        found = [n for n in arrays if n == item.lstrip("/")] or [
            n for n in arrays if _short(n) == item
        ]
        if len(found) != 1 or found[0] in names:
            cause = f"{quote(item)} is not the name of one array, or is given twice."
            raise InputError(f"{cause} {_contents(arrays)}", suggest(item, arrays, "arrays"), key)
        names.append(found[0])
    shape = arrays[names[-1]].shape
    count = len(shape) if len(names) > len(shape) else sum(size > 1 for size in shape)
    if not 1 <= len(names) - count <= 2:
        raise InputError(
            f"{quote(names[-1])} has {count} axes.",
            "Name an array of points for each, and then the values or their two parts.",
            key,
        )
    return names[:count], names[count:]


def _implied(arrays: Mapping[str, Stored], request: Request) -> tuple[list[str], list[str]]:
    """The same from the names in the file."""
    scales = {name for stored in arrays.values() for name in stored.dimensions}
    axes = [n for n in arrays if headings.variable(_short(n), (*request.coordinates, request.time))]
    rest = [n for n in arrays if arrays[n].shape and n not in scales]
    rest = [n for n in rest if n not in axes or _short(n) == request.name]
    found = headings.value_columns([_short(n) for n in rest], request.name)
    if found == [] and len(rest) == 1 and not request.shared:
        found = [0]
    example = ", ".join([*request.coordinates, "values"])
    remedy = f"Name the axes and then the values, as in columns: [{example}]."
    if not found:
        raise InputError(
            f"it is not clear which array is {request.name}. {_contents(arrays)}", remedy
        )
    parts = [rest[k] for k in found]
    stored = arrays[parts[0]]
    if stored.dimensions:
        axes = [n for n, size in zip(stored.dimensions, stored.shape, strict=True) if size > 1]
    else:
        axes = [n for n in axes if n not in parts and _may_span(arrays[n].shape, stored.shape)]
        axes = [n for n in axes if np.prod(arrays[n].shape) > 1]
    if len(axes) != sum(size > 1 for size in stored.shape) or not set(axes) <= set(arrays):
        cause = f"it is not clear at which points {quote(parts[0])} is sampled."
        raise InputError(f"{cause} {_contents(arrays)}", remedy)
    return axes, parts


def _may_span(shape: tuple[int, ...], values: tuple[int, ...]) -> bool:
    """Whether an array of this shape can hold the points of an axis: as a list, or as a mesh."""
    long = [size for size in shape if size > 1]
    return shape == values or (len(long) <= 1 and (long or [1])[0] in values)


def _finite(arrays: Mapping[str, Stored], name: str) -> Array:
    values = arrays[name].values(name)
    values = values.astype(complex if values.dtype.kind == "c" else float)
    for bad in np.argwhere(~np.isfinite(values))[:1]:
        cause = f"{quote(name)} is missing or not finite at the index {bad.tolist()}."
        raise InputError(cause, "Give a number at every point.")
    return values


def _axis(arrays: Mapping[str, Stored], name: str, stored: Stored, request: Request) -> Axis:
    points = _finite(arrays, name)
    variable = headings.implied_variable(_short(name), (*request.coordinates, request.time))
    varying = [k for k in range(points.ndim) if np.ptp(points.real, k).any()] if points.size else []
    if points.imag.any() or len(varying) > 1 or not _may_span(points.shape, stored.shape):
        raise InputError(
            f"{quote(name)} is not an axis of a rectangular grid of shape {stored.shape}.",
            "Give the points along each axis, or the arrays of numpy.meshgrid.",
        )
    dimension = stored.dimensions.index(name) if name in stored.dimensions else None
    if points.shape == stored.shape and varying:  # a mesh
        dimension = varying[0]
        points = np.moveaxis(points, dimension, 0).reshape(stored.shape[dimension], -1)[:, 0]
    return Axis(name, variable, points.real.ravel(), dimension)


def _aligned(axes: list[Axis], values: Array, name: str, request: Request) -> list[Axis]:
    """Each axis with its dimension of the values: by the file, its length, or else `columns`."""
    dimensions = [k for k, size in enumerate(values.shape) if size > 1 or len(axes) == values.ndim]
    orders = [
        order
        for order in permutations(dimensions[: _limits.COORDINATES + 2])
        if len(order) == len(axes)
        and all(
            len(axis.points) == values.shape[k] and axis.dimension in (None, k)
            for axis, k in zip(axes, order, strict=True)
        )
    ]
    names = [quote(axis.name)[1:-1] for axis in axes]
    if not orders:
        cause = (
            f"{quote(name)} has the shape {values.shape}, which does not fit {', '.join(names)}."
        )
        raise InputError(cause, "Give a value at every point of the grid.")
    first = values.reshape([values.shape[k] for k in dimensions])
    arranged = [first.transpose([dimensions.index(k) for k in order]) for order in orders]
    if not request.columns and any(
        not np.allclose(a, arranged[0], 0, 1e-14 * abs(first).max()) for a in arranged
    ):
        raise InputError(
            f"the axes of {quote(name)} are equally long, so its shape does not show their order.",
            f"List them in that order: columns: [{', '.join(names)}, {name}], or "
            f"[{', '.join([*names[1::-1], *names[2:]])}, {name}] for numpy.meshgrid's default.",
        )
    return [axis._replace(dimension=k) for axis, k in zip(axes, orders[0], strict=True)]


def _at_one_time(axes: list[Axis], values: Array, request: Request) -> tuple[list[Axis], Array]:
    """The slice at the time `t`, if that is given, and without the axes that have one point."""
    index: list[int | slice] = [0] * values.ndim
    timed = [axis for axis in axes if axis.variable == request.time]
    if request.t is not None and not timed:
        raise InputError("the data do not depend on time.", "Remove this key.", f"{request.key}.t")
    kept = []
    for axis in axes:
        x = axis.points
        if axis.variable == request.time and request.t is not None:
            nearest = index[axis.dimension or 0] = int(abs(x - request.t).argmin())
            if abs(x[nearest] - request.t) > _SAME_TIME * np.ptp(x):
                cause = f"the file has no data at {request.time} = {request.t:g}."
                raise InputError(cause, f"The nearest time is {x[nearest]}.", f"{request.key}.t")
        elif len(x) > 1:
            index[axis.dimension or 0] = slice(None)
            kept.append(axis)
    remaining = sorted(axis.dimension or 0 for axis in kept)
    kept = [axis._replace(dimension=remaining.index(axis.dimension or 0)) for axis in kept]
    return kept, values[tuple(index)]


def _variables(axes: Sequence[Axis], request: Request) -> list[str]:
    """By the names of the axes. Those that `columns` lists under other names take the rest."""
    named = [axis.variable for axis in axes]
    if request.time in named and request.initial:
        remedy = f"Choose one of their times with `{request.time}`."
        raise InputError("the data depend on time.", remedy)
    free = [x for x in request.coordinates if x not in named]
    if request.columns or len(free) == named.count(None) == 1:
        named = [variable or (free.pop(0) if free else None) for variable in named]
    variables = [variable for variable in named if variable]
    complete = not request.initial or len(variables) == len(request.coordinates)
    if not (complete and 0 < len(set(variables)) == len(axes) <= _limits.COORDINATES):
        raise InputError(
            f"the data have the axes {', '.join(quote(a.name) for a in axes) or 'of one point'}, "
            f"and {request.name} is a function of {', '.join(request.variables)}"
            + ("." if request.initial else f", or of up to {_limits.COORDINATES} of them."),
            "List the axes under `columns` in the order of the coordinates, and then the values.",
        )
    return variables


def _ascending(axis: Axis) -> Array:
    points = np.sort(axis.points)
    for twice in points[1:][points[1:] == points[:-1]][:1]:
        raise InputError(f"{quote(axis.name)} has the point {twice:g} twice.", "Keep one.")
    return points
