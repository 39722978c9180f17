"""The user's Python functions, made safe to call on arrays, and their numerical derivatives."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from sobspec._arrays import EPS, Array
from sobspec._errors import InputError
from sobspec._expressions.spelling import quote


class Argument(NamedTuple):
    name: str
    required: bool
    by_keyword: bool  # whether it can be passed by its name


def signature(function: Callable[..., Any]) -> list[Argument] | None:
    """The named arguments of a callable, or None if it does not tell them."""
    if isinstance(function, np.ufunc):
        return [Argument("", True, False)] * function.nin
    if isinstance(function, np.vectorize):
        function = function.pyfunc
    if type(function) is FunctionType and not function.__dict__:
        code = function.__code__
        if code.co_argcount and not code.co_kwonlyargcount and not code.co_posonlyargcount:
            required = code.co_argcount - len(function.__defaults__ or ())
            names = code.co_varnames[: code.co_argcount]
            return [Argument(name, k < required, True) for k, name in enumerate(names)]
    try:
        found = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return None
    named = [
        # The names of positional-only arguments, as of math.sin, were not the user's choice.
        Argument("", p.default is p.empty, False)
        if p.kind is p.POSITIONAL_ONLY and inspect.isbuiltin(function)
        else Argument(p.name, p.default is p.empty, p.kind is not p.POSITIONAL_ONLY)
        for p in found
        if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]
    return named if named or not found else None


class Guarded:
    """A callable that takes arrays whatever it was written for, and fails only by InputError."""

    def __init__(self, function: Callable[..., Any], key: str, keywords: Sequence[str] = ()):
        self.function, self.key = function, key
        self.keywords = keywords  # the names under which the last arguments are passed
        self.__name__ = key.rpartition(".")[2]
        if hasattr(function, "marks"):
            self.marks = function.marks

    def __call__(self, *args: Any) -> Any:
        shape = np.broadcast(*args).shape if args else ()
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
        except Exception:  # written for scalars; any other fault is met again below
            pass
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

    __name__ = "table"
    arguments: tuple[str, ...]  # what it is a function of, where it is used without brackets
    marks: Array
    source: Mapping[str, Any]  # as a configuration gives it, with the data embedded

    def __call__(self, *args: Any) -> Any:
        raise NotImplementedError

    def derivative(self, index: int) -> Callable[..., Any]:
        return _Derivative(self, index, 1.0, 1)


def partial_derivative(function: Any, index: int, direction: complex) -> Callable[..., Any]:
    """The derivative in one argument, along the real (1) or the imaginary (1j) axis."""
    if isinstance(function, Interpolant) and direction == 1:
        return function.derivative(index)
    if isinstance(function, _Derivative) and (function.index, function.way) == (index, direction):
        return _Derivative(function.function, index, direction, function.order + 1)
    return _Derivative(function, index, direction, 1)


_STEPS = 2.0 ** np.arange(-24, 9)[:, None]
_EXTRAPOLATIONS = 4


@dataclass(frozen=True)
class _Derivative:
    """Central differences with Richardson extrapolation, at the best step for each point."""

    function: Any
    index: int
    way: complex
    order: int

    def __getattr__(self, name: str) -> Any:
        if name not in ("marks", "__name__"):
            raise AttributeError(name)
        found = getattr(self.function, name)
        return found if name == "marks" else found + "'" * self.order

    def __call__(self, *args: Any) -> Any:
        arrays = np.broadcast_arrays(*args)
        if not arrays[0].size or (self.way != 1 and not np.iscomplexobj(args[self.index])):
            return np.zeros(arrays[0].shape)
        flat = [array.ravel() for array in arrays]
        with np.errstate(all="ignore"):
            parts = [
                self._estimate([array[start : start + 4096] for array in flat])
                for start in range(0, flat[0].size, 4096)
            ]
        return np.concatenate(parts).reshape(arrays[0].shape)

    def _estimate(self, args: list[Array]) -> Array:
        x, order = args[self.index], self.order
        steps = _STEPS * 2.0 ** np.ceil(np.log2(np.maximum(abs(x) * 2.0**-20, 1)))
        spread = [np.broadcast_to(arg, steps.shape).ravel() for arg in args]
        table: Any = 0.0
        height: Any = 0.0
        for k in range(order + 1):
            spread[self.index] = (x + (order / 2 - k) * self.way * steps).ravel()
            values = np.broadcast_to(self.function(*spread), (steps.size,)).reshape(steps.shape)
            table = table + (-1) ** k * math.comb(order, k) * values
            height = np.maximum(height, abs(values))
        gain = 2.0**order * EPS / steps**order  # of rounding errors
        table = table / steps**order
        for level in range(1, _EXTRAPOLATIONS + 1):
            change = (table[:-1] - table[1:]) / (4.0**level - 1)
            previous, table = table[:-1], table[:-1] + change
        count = len(table)
        error = np.maximum(abs(table - previous), abs(np.diff(table, axis=0, prepend=table[1:2])))
        error += (gain * height)[:count]
        # A long step may miss a narrow feature and look exact, so it has to agree with the best
        # of the shorter ones, up to the rounding that cancellation inside the function can hide.
        slack = 8 * error + gain[:count] * np.where(np.isfinite(height), height, 0).max(axis=0)
        best, least, allowed = table[0], error[0], slack[0]
        for k in range(1, count):
            better = (error[k] < least) & (abs(table[k] - best) <= allowed)
            best = np.where(better, table[k], best)
            least, allowed = np.where(better, error[k], least), np.where(better, slack[k], allowed)
        return np.asarray(best)
