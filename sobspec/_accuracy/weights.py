"""Weighing the unknowns of a system, which may have different units."""

from collections.abc import Sequence
from math import inf

import numpy as np

from sobspec._arrays import Array, length


class Weights:
    """Scales states so that each unknown counts as much as the largest.

    `sizes` has the largest L² norm so far of each unknown. It is infinite for one that started at
    0, which has no scale of its own and keeps the weight 1. A single unknown needs none.
    """

    def __init__(self, state: Array, sizes: Sequence[float] = ()) -> None:
        self.sizes: list[float] = []
        self._factors: Array | None = None
        if len(state) > 1:
            now = [length(part) for part in state]
            self.sizes = list(map(max, sizes or [size or inf for size in now], now))
            factors = np.maximum(max(now) / np.array(self.sizes), 1.0)
            self._factors = factors.reshape(-1, *[1] * (state.ndim - 1))

    def after(self, state: Array) -> "Weights":
        """The weights once the solution has reached this state."""
        return Weights(state, self.sizes) if self.sizes else self

    def __call__(self, states: Array) -> Array:
        return states if self._factors is None else states * self._factors
