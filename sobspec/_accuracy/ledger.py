"""The estimate of the error, in space, time, projections and rounding together.

Every local error is added to a probe, which is advanced beside the solution, so that the estimate
grows and decays as errors of this equation do. A run with nothing to adapt only adds them up.
"""

from dataclasses import dataclass, field
from math import inf
from typing import Any

import numpy as np

from sobspec._accuracy.tails import heights, remainder
from sobspec._arrays import EPS, Array, length
from sobspec._bases.frame import Space
from sobspec._galerkin.certificate import noise

_VISIBLE = 1e-6  # of a perturbation that a nonlinear step carries well above its own error


@dataclass
class Ledger:
    probe: Array | None
    # The relative local errors so far, by their cause.
    causes: dict[str, float] = field(
        default_factory=lambda: dict.fromkeys(("start", "time", "space", "rounding"), 0.0)
    )
    tail: float = 0.0  # the largest since the basis last moved
    hidden: float = 0.0  # the largest error that no probe in the basis could carry
    # In a system, the largest L² norm so far of each unknown; infinite for one that started at 0.
    sizes: list[float] = field(default_factory=list)
    fades: bool = False  # whether the probe starts large and is expected to die out
    _weights: Array | None = None

    def saved(self) -> dict[str, Any]:
        """All but the arrays, as plain data."""
        return {
            "causes": dict(self.causes),
            "tail": self.tail,
            "hidden": self.hidden,
            "sizes": self.sizes,
            "fades": self.fades,
        }

    def note_sizes(self, state: Array) -> None:
        if len(state) > 1:
            now = [length(part) for part in state]
            self.sizes = list(map(max, self.sizes or [size or inf for size in now], now))
            weights = np.maximum(max(now) / np.array(self.sizes), 1.0)
            self._weights = weights.reshape(-1, *[1] * (state.ndim - 1))

    def weighed(self, states: Array) -> Array:
        """States in which a small unknown counts as much as the largest."""
        return states if self._weights is None else states * self._weights

    def _noise(self, state: Array) -> Array:
        """Numbers in every mode, for each unknown as large as it is."""
        size = length(state) if len(state) == 1 else np.array([length(part) for part in state])
        return np.asarray((noise(state.shape).T * (size / state[0].size ** 0.5)).T)

    def _gain(self, state: Array, linear: bool) -> float:
        assert self.probe is not None
        if linear:
            return 1.0
        return max(_VISIBLE * length(state) / (length(self.probe) or np.inf), 1.0)

    def batch(self, state: Array, linear: bool) -> Array:
        """The states to advance: the solution, and with it the probe."""
        if self.probe is None:
            return state[None]
        return np.array(
            [state, self.probe if linear else state + self._gain(state, False) * self.probe]
        )

    def advanced(self, before: Array, states: Array, linear: bool) -> Array | None:
        """The probe in an advanced `batch`."""
        if self.probe is None:
            return None
        return np.asarray(
            states[1] if linear else (states[1] - states[0]) / self._gain(before, False)
        )

    def add(self, cause: str, relative: float, error: Array) -> None:
        self.causes[cause] += relative
        if self.probe is not None:
            self.probe = self.probe + error

    def add_unknown(self, cause: str, relative: float, space: Space, state: Array) -> None:
        """Add an error of which only the max norm is known, as one with a part in every mode,
        and another like the solution, which lasts as long as that does.
        """
        self.causes[cause] += relative
        if self.probe is not None and relative and length(state):
            error = self._noise(state)
            peak, height = heights(space, state, error)
            self.probe = self.probe + 0.6 * relative * (peak / height * error + state)

    def add_rounding(self, state: Array, radians: float) -> None:
        """Rounding is noise of the size of the state, and a slip of phase that adds up."""
        self.causes["rounding"] += EPS * (1 + radians)
        if self.probe is not None:
            self.probe = self.probe + EPS * (6 * self._noise(state) + radians * state)

    def add_tail(self, relative: float, space: Space, weighed: Array) -> None:
        """A steady tail is one error, and not another at every step: only its growth is added."""
        if relative > self.tail:
            growth = relative - self.tail
            share = growth / relative / (1.0 if self._weights is None else self._weights)
            error = weighed if self.probe is None else remainder(space, weighed) * share
            self.add("space", growth, error)
            self.tail = relative

    def add_lasting(self, relative: float) -> None:
        """An error in time that the method would damp in the probe as it did in the solution."""
        self.hidden = max(self.hidden, relative)
        self.causes["time"] = max(self.causes["time"], relative)

    def lost(self, state: Array, cramped: bool, tolerance: float) -> float:
        """The accuracy beyond the tolerance that is gone for good, and that no step need keep."""
        lost = self.causes["start"] + self.tail * cramped
        if self.probe is not None and not self.fades:
            lost = max(lost, length(self.probe) / (length(state) or inf) / 10)
        return lost if lost > tolerance else 0.0

    def amplified(self, probe: Array | None, state: Array) -> float:
        """The relative size of the probe, if the equation has magnified it beyond its causes."""
        size = 0.0 if probe is None or self.fades else length(probe) / (length(state) or inf)
        return size if size > 30 * sum(self.causes.values()) else 0.0

    def estimate(self, space: Space, state: Array) -> float:
        """The max norm of the error, relative to that of the solution."""
        state = self.weighed(state)
        if self.probe is None:
            peak, beyond = heights(space, state, remainder(space, state))
            carried = peak * sum(self.causes.values())
        else:
            peak, beyond, carried = heights(
                space, state, remainder(space, state), self.weighed(self.probe)
            )
        peak = max(peak, 1e-280)  # what underflows is zero
        error = max((1.5 * carried + beyond) / peak + 4 * EPS, self.hidden)
        return error if error == error else inf
