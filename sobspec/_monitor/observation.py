"""One moment of a run, as a check sees it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from sobspec._arrays import Array
from sobspec._monitor.meter import Meter
from sobspec._monitor.snapshot import Measures

# A term of degree p has p times its own size as its sensitivity. No usual degree passes this, so
# a sensitivity beyond it comes from cancellation.
_HIGHEST_DEGREE = 10


@dataclass
class Observation:
    """A state at a time. Its quantities go by the names that a check gives them."""

    meter: Meter
    state: Array
    t: float
    velocity: Callable[[], Array]  # the state's derivative in time

    @cached_property
    def measures(self) -> Measures:
        return self.meter(self.state, self.t)

    def value(self, quantity: str) -> complex:
        return self.measures[quantity if quantity in self.measures else f"norm_{quantity}"]

    def size(self, quantity: str) -> float:
        """The integral of the integrand's modulus."""
        return max(abs(self.value(quantity)), self.meter.size(quantity, self.state, self.t))

    def sensitivity(self, quantity: str) -> float:
        """A relative error ε in the solution changes the quantity by about ε times this."""
        return max(self.size(quantity), self.meter.sensitivity(quantity, self.state, self.t))

    def cancelled(self, quantity: str) -> float:
        """The part of the sensitivity that the value does not show, because its terms cancel."""
        return max(self.sensitivity(quantity) - _HIGHEST_DEGREE * abs(self.value(quantity)), 0.0)

    def along_tangent(self, velocity: Array, step: float) -> "Observation":
        """The state a short time later, to first order."""
        return Observation(self.meter, self.state + step * velocity, self.t + step, self.velocity)
