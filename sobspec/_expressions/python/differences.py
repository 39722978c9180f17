"""Numerical derivatives of a function that can only be sampled."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sobspec._arrays import EPS, Array

_STEPS = 2.0 ** np.arange(-24, 9)[:, None]
_EXTRAPOLATIONS = 4


@dataclass(frozen=True)
class Derivative:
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
