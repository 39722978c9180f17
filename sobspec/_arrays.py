"""Array types, and operations along one axis of an array."""

from collections.abc import Callable, Iterator
from math import prod, sqrt
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Function: TypeAlias = Callable[[Array], Array]

EPS = float(np.finfo(float).eps)


def product(values: Array, matrix: Array) -> Array:
    """`values @ matrix` over the last axis, as one BLAS call that keeps a real matrix real."""
    if matrix.size <= 8192 and (values.ndim < 3 or values.size == prod(values.shape[-2:])):
        return values @ matrix
    flat = values.reshape(-1, values.shape[-1])
    if matrix.size > 8192 and flat.dtype.kind == "c" and matrix.dtype.kind != "c":
        parts = np.concatenate([flat.real, flat.imag]) @ matrix
        result = np.empty((len(flat), matrix.shape[1]), complex)
        result.real, result.imag = parts[: len(flat)], parts[len(flat) :]
    else:
        result = flat @ matrix
    return result.reshape(*values.shape[:-1], matrix.shape[1])


def along(matrix: Array, values: Array, axis: int) -> Array:
    """Apply `matrix` to the given axis of `values`, counted from the end."""
    if axis == -1:
        return product(values, matrix.T)
    stack = np.ascontiguousarray(values).reshape(
        -1, values.shape[axis], prod(values.shape[axis + 1 :])
    )
    if stack.dtype.kind == "c" and matrix.dtype.kind != "c":
        result = (matrix @ stack.view(float)).view(complex)
    else:
        result = matrix @ stack
    return np.reshape(result, (*values.shape[:axis], len(matrix), *values.shape[axis + 1 :]))


def at(index: int | slice, axis: int) -> Any:
    """The subscript that takes `index` along an axis counted from the end."""
    return (..., index, *(slice(None),) * (-axis - 1))


def squared(values: Array) -> Array:
    """The squared modulus."""
    result: Array = values.real**2 + values.imag**2 if values.dtype.kind == "c" else values**2
    return result


def length(values: Array) -> float:
    """The Euclidean norm of all the entries, also where their squares leave the range of floats."""
    square = float(np.vdot(values, values).real)
    if not 1e-280 < square < 1e280 and 1e-305 < (top := np.abs(values).max(initial=0)) < np.inf:
        return float(top * np.linalg.norm(values.ravel() / top))
    return sqrt(square)


def chunks(count: int, width: int) -> Iterator[slice]:
    """Slices of range(count), each small enough to tabulate against `width` columns."""
    rows = max(1, 2**21 // max(width, 1))
    return (slice(start, start + rows) for start in range(0, max(count, 1), rows))
