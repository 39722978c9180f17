"""What can be claimed of a quantity, and how far one moment of a run is from each claim.

A breach is relative to the quantity's own size. A quantity that starts at zero has none, so it is
measured against its sensitivity to the solution (see sensitivity.py).
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import exp, inf
from typing import ClassVar

from sobspec._arrays import length
from sobspec._equations.settings import Check
from sobspec._monitor.observation import Observation

# The breach that is allowed by default, in tolerances. An integral gathers the error from the
# whole support of the solution, and weights and derivatives magnify it.
_MARGIN = 10
_LARGEST_EXPONENT = 700  # exp overflows at 709.8


@dataclass
class Tally:
    """All that a check remembers. It is saved with each snapshot, so it holds only numbers."""

    reference: complex  # the value that the next one is compared with
    scale: float  # of the quantity
    from_zero: bool  # whether the quantity started at zero, as far as the tolerance can tell
    t: float  # of the reference
    worst: float  # the largest breach so far
    when: float  # its time


@dataclass
class Claim(ABC):
    """A kind of check. To add one, subclass this and enter it in CLAIMS."""

    check: Check
    tolerance: float
    duration: float  # of the run

    @property
    @abstractmethod
    def statement(self) -> str:
        """What is claimed, to follow the name of the quantity."""

    @property
    @abstractmethod
    def breach_name(self) -> str:
        """What a breach is called."""

    @property
    def allowed(self) -> float:
        """The largest breach that passes."""
        return _MARGIN * self.tolerance

    @abstractmethod
    def breach(self, now: Observation, tally: Tally) -> float:
        """How far this moment is from the claim, free of units. It may update the tally."""

    def start(self, now: Observation) -> Tally:
        quantity = self.check.quantity
        value = now.value(quantity)
        from_zero = bool(abs(value) <= self.tolerance * now.sensitivity(quantity))
        return Tally(value, now.size(quantity), from_zero, now.t, 0.0, now.t)

    def least_scale(self, now: Observation, tally: Tally) -> float:
        """Against a smaller scale than this, the error of the run would count as a breach."""
        quantity = self.check.quantity
        return now.sensitivity(quantity) if tally.from_zero else now.cancelled(quantity)


def _relative(difference: float, scale: float) -> float:
    if scale:
        return difference / scale
    return 0.0 if difference <= 0 else inf


class Conserved(Claim):
    """|Q(t) − Q(0)| stays small. The check's value, if it has one, says how small."""

    statement = "is conserved"
    breach_name = "relative drift"

    @property
    def allowed(self) -> float:
        return super().allowed if self.check.value is None else float(self.check.value)

    def breach(self, now: Observation, tally: Tally) -> float:
        drift = abs(now.value(self.check.quantity) - tally.reference)
        # A drift that the user names is relative to the initial size, wherever there is one.
        in_doubt = self.check.value is None and drift > self.allowed * tally.scale
        if tally.from_zero or in_doubt:
            tally.scale = max(tally.scale, self.least_scale(now, tally))
        return _relative(drift, tally.scale)


class Decays(Claim):
    """Q(t) ≤ exp(−rate t) Q(0) or, with the rate 0, Q(t) ≤ Q(s) for every s < t."""

    @property
    def _rate(self) -> float:
        return float(self.check.value or 0)

    @property
    def statement(self) -> str:
        return f"decays at rate {self._rate:g}" if self._rate else "decays"

    @property
    def breach_name(self) -> str:
        return "excess over the bound" if self._rate else "rise"

    @property
    def allowed(self) -> float:
        return self.tolerance

    def breach(self, now: Observation, tally: Tally) -> float:
        value = now.value(self.check.quantity).real
        bound = tally.reference.real * exp(-min(self._rate * (now.t - tally.t), _LARGEST_EXPONENT))
        tally.reference, tally.t = bound if self._rate else min(bound, value), now.t
        if value <= bound:
            return 0.0
        return _relative(value - bound, max(abs(bound), self.least_scale(now, tally)))


class Rate(Claim):
    """dQ/dt along the Galerkin flow equals the integral that the check's value names.

    The derivative is the central difference of fourth order along the flow's tangent.
    """

    breach_name = "relative imbalance"

    # The step, in units of the solution's time scale. It balances the error of the difference,
    # STEP⁴, against that of rounding, 1e-16/STEP.
    STEP = 1e-3
    WEIGHTS: ClassVar = {-2: 1 / 12, -1: -8 / 12, 1: 8 / 12, 2: -1 / 12}
    # A quantity that changes by less than this share in the time scale counts as changing by this
    # much. That lifts the breach allowed above the error of the difference.
    SLOWEST = 1e-3

    @property
    def statement(self) -> str:
        return f"changes at the rate {self.check.value}"

    def breach(self, now: Observation, tally: Tally) -> float:
        if not (size := length(now.state)):
            return 0.0  # a solution that is zero has no time scale, and its norms no derivative
        quantity, claimed, velocity = self.check.quantity, str(self.check.value), now.velocity()
        speed = length(velocity) / size
        pace = max(speed, 1 / self.duration)  # a steady state has no time scale but the run's
        step = self.STEP / pace
        rate = sum(
            weight / step * now.along_tangent(velocity, k * step).value(quantity)
            for k, weight in self.WEIGHTS.items()
        )
        imbalance = abs(rate - now.value(claimed))
        scale = max(abs(rate), now.size(claimed), self.SLOWEST * pace * now.size(quantity))
        if tally.from_zero or imbalance > self.allowed * scale:
            least = self.least_scale(now, tally) * max(speed, self.SLOWEST * pace)
            scale = max(scale, now.cancelled(claimed), least)
        return _relative(imbalance, scale)


CLAIMS: dict[str, type[Claim]] = {
    "conserved": Conserved,
    "decays": Decays,
    "rate": Rate,
}
