"""The estimate of the error, in space, time, projections and rounding together.

Every local error is added to a probe, which is advanced beside the solution, so that the estimate
grows and decays as errors of this equation do. A run with nothing to adapt only adds them up.
"""

from dataclasses import dataclass, field

import numpy as np

from sobspec._arrays import EPS, Array, length
from sobspec._bases.frame import Space
from sobspec._galerkin.certificate import noise
from sobspec._solving.gauge import heights, remainder

_VISIBLE = 1e-6  # of a perturbation that a nonlinear step carries well above its own error


@dataclass
class Ledger:
    probe: Array | None
    # The relative local errors so far, by their cause.
    causes: dict[str, float] = field(
        default_factory=lambda: dict.fromkeys(("start", "time", "space", "rounding"), 0.0)
    )
    tail: float = 0.0  # the largest since the basis last moved
    hidden: float = 0.0  # see System.unseen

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

    def advance(self, before: Array, states: Array, linear: bool) -> None:
        """Take the probe from an advanced `batch`."""
        if self.probe is not None:
            self.probe = (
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
        if self.probe is not None and relative:
            error = noise(state.shape)
            peak, height = heights(space, state, error)
            self.probe = self.probe + 0.6 * relative * (peak / height * error + state)

    def add_rounding(self, before: Array, after: Array, radians: float) -> None:
        """Rounding is noise of the size of the state, and a slip of phase that adds up."""
        self.causes["rounding"] += EPS * (1 + radians)
        if self.probe is not None:
            scatter = 4 * EPS * length(before) / before.size**0.5
            self.probe = self.probe + scatter * noise(before.shape) + EPS * radians * after

    def add_tail(self, relative: float, space: Space, state: Array) -> None:
        """A steady tail is one error, and not another at every step: only its growth is added."""
        if relative > self.tail:
            growth = relative - self.tail
            error = state if self.probe is None else remainder(space, state) * (growth / relative)
            self.add("space", growth, error)
            self.tail = relative

    def estimate(self, space: Space, state: Array) -> float:
        """The max norm of the error, relative to that of the solution."""
        if self.probe is None:
            peak, beyond = heights(space, state, remainder(space, state))
            carried = peak * sum(self.causes.values())
        else:
            peak, beyond, carried = heights(space, state, remainder(space, state), self.probe)
        if not peak:
            return float("inf") if carried else 0.0
        error = (1.5 * carried + beyond) / peak + self.hidden + 4 * EPS
        return error if error == error else float("inf")
