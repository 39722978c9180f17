"""The user's Python functions, made safe to call on arrays."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from sobspec._arrays import Array
from sobspec._errors import InputError
from sobspec._expressions.python.differences import Derivative
from sobspec._expressions.text.spelling import quote
from sobspec._expressions.tree import Node


class Guarded:
    """A callable that takes arrays whatever it was written for, and fails only by InputError."""

    def __init__(self, function: Callable[..., Any], key: str, keywords: Sequence[str] = ()):
        # np.vectorize takes its type from the first value, so that a 0 there truncates the rest.
        self.function = function.pyfunc if isinstance(function, np.vectorize) else function
        self.key, self._pointwise = key, False
        self.keywords = keywords  # the names under which the last arguments are passed
        self.__name__ = key.rpartition(".")[2]
        if hasattr(function, "marks"):
            self.marks = function.marks

    def __call__(self, *args: Any) -> Any:
        shape = np.broadcast(*args).shape if args else ()
        if shape and math.prod(shape) == 1:  # which the math module would take, with a warning
            return self(*(np.repeat(arg, 2) for arg in args))[:1].reshape(shape)
        result = self._at_once(args, shape)
        if result is not None:
            if shape and not self._pointwise:
                self._check_pointwise(args, result)
            return result
        try:
            return self._one_by_one(args).reshape(shape)
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"the function raised {type(error).__name__}: {quote(str(error), 200)}.",
                "It must return a number for any real arguments, however large.",
                self.key,
            ) from error

    def _at_once(self, args: Sequence[Any], shape: tuple[int, ...]) -> Array | None:
        """The values from one call, or None if the function was written for scalars."""
        try:
            # Copies, because the function may work in place.
            copies = [arg.copy() if isinstance(arg, np.ndarray) else arg for arg in args]
            result = self._numbers(self._call(copies))
            if result.shape == shape:
                return result
            # It ignored an argument, which is harmless, or reduced over one, which is not.
            result = np.broadcast_to(result, shape)
            probes = np.linspace(0, result.size - 1, 7).astype(int)
            spread = [np.broadcast_to(arg, shape).flat[probes] for arg in args]
            if np.allclose(self._one_by_one(spread), result.flat[probes], 1e-12, 0, True):
                return result
        except Exception:  # a fault of any other kind is met again, point by point
            pass
        return None

    def _check_pointwise(self, args: Sequence[Any], result: Array) -> None:
        """Refuse a function that normalises or differences over the array that it is given."""
        sizes = abs(result).ravel()
        peak = np.fmax.reduce(sizes, initial=0.0, where=sizes < math.inf)
        if not peak:
            return
        index = np.fmin(abs(sizes - peak / 2), peak).argmin()
        point = [np.full(2, np.broadcast_to(arg, result.shape).flat[index]) for arg in args]
        alone = self._at_once(point, (2,))
        if alone is not None and not abs(alone[0] - result.flat[index]) <= 1e-6 * peak:
            raise InputError(
                "the function's value at one point depends on the other points, or on chance.",
                "It is called on many different grids: do not normalise, sum or difference over "
                "its argument.",
                self.key,
            )
        self._pointwise = True

    def _call(self, args: Sequence[Any]) -> Any:
        split = len(args) - len(self.keywords)
        return self.function(*args[:split], **dict(zip(self.keywords, args[split:], strict=True)))

    def _one_by_one(self, args: Sequence[Any]) -> Array:
        values = []
        for point in np.broadcast(*args) if args else [()]:
            try:
                # The math module refuses Python's complex numbers, but truncates NumPy's.
                plain = [complex(a) if isinstance(a, complex) else a for a in point]
                values.append(self._call(plain))
            except (OverflowError, ZeroDivisionError):
                values.append(math.nan)
            except ValueError as error:
                if not str(error).startswith(("math domain error", "expected a ")):
                    raise
                values.append(math.nan)
        result = self._numbers(values)
        if result.size != len(values):
            raise InputError(
                "the function returns several values for one point.",
                "Return one number, with a function of its own for each unknown.",
                self.key,
            )
        return result

    def _numbers(self, values: Any) -> Array:
        result = np.asarray(values)
        if result.dtype.kind not in "biufc":
            odd = [value for value in result.flat if not hasattr(value, "__float__")]
            if result.dtype.kind != "O" or any(not hasattr(v, "__complex__") for v in odd):
                raise InputError(
                    f"the function returns {quote((odd or [result.flat[0]])[0])}, not a number.",
                    "Check that each of its branches returns a value.",
                    self.key,
                )
            result = result.astype(complex)  # such as mpmath's numbers
            result = result if result.imag.any() else result.real
        return result.astype(complex if result.dtype.kind == "c" else float, copy=False)


class Interpolant:
    """Data of ours as a function: it takes arrays, tells where to look, and needs no guard."""

    __name__: str  # the user's, for messages
    arguments: tuple[str, ...]  # what it is a function of, where it is used without brackets
    marks: Array  # along its first argument
    later_marks: Sequence[Array] = ()  # along the others
    ranges: Sequence[tuple[float, float]] = ()  # of its samples along each argument, if it has any
    source: Mapping[str, Any]  # as a configuration gives it, with the data embedded

    def __call__(self, *args: Any) -> Any:
        raise NotImplementedError

    def as_kernel(self) -> "Interpolant":
        """The function as the kernel of a convolution continues it beyond its data."""
        return self

    def applied(self, args: Sequence[Node]) -> Node:
        """The tree of its value at these arguments."""
        return Node("python", tuple(args), self)

    def derivative(self, index: int) -> Callable[..., Any]:
        return Derivative(self, index, 1.0, 1)


def partial_derivative(function: Any, index: int, direction: complex) -> Callable[..., Any]:
    """The derivative in one argument, along the real (1) or the imaginary (1j) axis."""
    if isinstance(function, Interpolant) and direction == 1:
        return function.derivative(index)
    if isinstance(function, Derivative) and (function.index, function.way) == (index, direction):
        return Derivative(function.function, index, direction, function.order + 1)
    return Derivative(function, index, direction, 1)
