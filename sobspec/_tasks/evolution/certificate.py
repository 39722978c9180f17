"""The growth rate of a whole run, from those of its bases."""

from math import inf, log

from sobspec._arrays import EPS, Array
from sobspec._bases.frame import Space
from sobspec._galerkin.certificate import growth_rate
from sobspec._galerkin.system import System

_ROUNDING = 8 * EPS  # of a norm


class Certificate:
    """μ with ‖u(t)‖ ≤ exp(μt) ‖u(0)‖ for u_t = L u, found only when it is asked for.

    It is the largest rate of the Galerkin equations in any basis of the run, since a move cannot
    raise the norm, plus the fastest that putting back leaked mass has raised it.
    """

    def __init__(self, galerkin: float = -inf, restoring: float = 0.0) -> None:
        self._galerkin, self._restoring = galerkin, restoring
        self._pending: list[Space] = []
        self._system: System | None = None

    def note_space(self, system: System) -> None:
        if (
            system.model.is_linear_autonomous
            and not system.model.inertia
            and system.is_tested_in_norm
        ):
            self._system = system
            self._pending.append(system.space)

    def note_change(self, before: Array, after: Array, h: float) -> None:
        """Count a correction of the state at the end of a step h."""
        if self._system and (size := self._system.product.length(before)):
            ratio = self._system.product.length(after) / size
            if ratio > 1 + _ROUNDING:
                self._restoring = max(self._restoring, log(ratio) / h)

    def saved(self) -> list[float]:
        self.rate()
        return [self._galerkin, self._restoring]

    def rate(self) -> float | None:
        if (present := self._system) is None:
            return None
        while self._pending:
            space = self._pending.pop()
            system = present if space == present.space else present.on(space)
            self._galerkin = max(self._galerkin, growth_rate(system.pencil))
        return self._galerkin + self._restoring
