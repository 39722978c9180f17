"""Control of the step: its length, its iteration, and when its error is measured."""

from dataclasses import dataclass
from math import ceil, inf, isfinite, log2

from sobspec._accuracy.budget import FINEST
from sobspec._arrays import EPS
from sobspec._equations.algebra import reach
from sobspec._equations.settings import Settings
from sobspec._galerkin.system import System

_SAMPLED = 8  # with nothing to adapt, the error of one step in so many is measured
_STIFF = 3  # failures after which the Jacobian joins the preconditioner
_LARGEST_JACOBIAN = 1024
_SHORTEST = 3e-5  # of the solution's own time scale: low orders stop refining there


@dataclass
class Pace:
    """Plain data, for checkpoints. Errors are relative, in L²."""

    h: float = inf  # the step to try next
    taken: float = 0.0  # the last step
    error: float = 0.0  # as last measured
    steps: int = 0
    unmeasured: int = 0  # steps since then
    wait: int = 0  # steps before the step may be doubled
    failures: int = 0  # of the iteration, since a step was last too long for the accuracy
    floored: bool = False  # whether the steps were too many to be made shorter

    def share(self, span: float, done: float) -> float:
        """The next step as a share of its interval: a power of two, so that factors are reused."""
        share: float = 2.0 ** -max(ceil(log2(span / min(self.h, span)) - 1e-6), 0)
        while done % share:
            share /= 2
        return share

    def allowed(self, level: float, order: int, share_of_run: float) -> float:
        """The error that one step may make."""
        if 0 < order < 5:  # so many steps that their errors are budgeted by the unit of time
            level *= min(20 * share_of_run, 1)
            self.floored |= level < _SHORTEST ** (order + 1)
        return float(max(level, FINEST, _SHORTEST ** (order + 1)))

    def accuracy(self, settings: Settings, level: float, order: int) -> float:
        """To which the stages are iterated."""
        if not settings.step:
            return max(level / 3e3, min(self.error, level) / 100)
        share = min(settings.step / (settings.times[-1] - settings.times[0]), 1)
        # Gauss keeps invariants only as well as it is iterated; Radau has none to keep.
        return max(
            (settings.tolerance or 1e-10) / 100 * share, order % 2 * min(self.error / 300, 1e-9)
        )

    @property
    def is_stiff(self) -> bool:
        return self.failures >= _STIFF

    @property
    def is_sample_due(self) -> bool:
        return self.unmeasured + 1 >= _SAMPLED

    def shorten(self, h: float, halvings: int = 1) -> None:
        self.h, self.wait = h / 2**halvings, 2

    def reject(self, h: float, excess: float, order: int) -> None:
        """Answer a step whose error was so many times too large."""
        self.failures = 0
        self.shorten(h, min(ceil(log2(excess) / (order + 1)), 4) if isfinite(excess) else 4)

    def recover(self, h: float, system: System, fixed: bool) -> bool:
        """Answer a failed iteration with a shorter step or the Jacobian, if either may help."""
        model, pencil = system.model, system.pencil
        most = _LARGEST_JACOBIAN // (1 if fixed or max(map(reach, model.rest)) > 1 else 4)
        affordable = model.has_rest and pencil.is_line and pencil.operator.size <= most
        if fixed:
            helps, self.failures = affordable and not self.is_stiff, _STIFF
            return helps
        # Only a step that was doubled for being too accurate shows stiffness.
        self.failures = (self.failures + (h > 1.5 * self.taken > 0)) * affordable
        self.shorten(h, 1 if h > self.taken > 0 else 2)
        return True

    def accept(self, h: float, error: float | None, allowed: float, order: int) -> None:
        self.steps, self.taken, self.wait = self.steps + 1, h, max(self.wait - 1, 0)
        self.error, self.unmeasured = (
            (self.error, self.unmeasured + 1) if error is None else (error, 0)
        )
        if not self.wait and self.error <= allowed * max(0.5 ** (order + 1), 4e-3) + 2 * EPS:
            self.h = max(self.h, 2 * h)
