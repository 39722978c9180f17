"""The methods by name, the choice of one, and the estimate of its error."""

from functools import cached_property
from math import exp, log10

import numpy as np

from sobspec._arrays import EPS, Array, length
from sobspec._equations.settings import DEFAULT_TOLERANCE, Settings
from sobspec._errors import InputError
from sobspec._galerkin.certificate import is_skew
from sobspec._galerkin.system import System
from sobspec._integrators.collocation import Collocation, Iteration
from sobspec._integrators.exponential import Exponential
from sobspec._integrators.pade import Pade
from sobspec._integrators.step import Stepper

# Each is a collocation method, known by its order: Radau IIA if that is odd, Gauss if it is even.
FIXED_ORDERS = {"backward_euler": 1, "crank_nicolson": 2}
_LARGEST_DENSE = 128  # banded systems up to this size are exponentiated
_LONGEST_SERIES = 4000  # of ‖A‖ times the time between saves, for a Taylor series


def default_order(method: str, tolerance: float, simple: bool) -> int:
    stages = min(max(round(1.5 - 0.55 * log10(tolerance)), 3), 8) + simple
    return 2 * stages - (method == "radau")


class Method:
    """A stepper for one system, and a partner two orders higher that measures its error."""

    def __init__(self, system: System, settings: Settings, control: Iteration) -> None:
        name, order, times = settings.method, settings.order, settings.times
        tolerance = settings.tolerance or DEFAULT_TOLERANCE
        self._system, self._control = system, control
        simple, interval = system.model.is_linear_autonomous, times[1] - times[0]
        self._mild = min(tolerance / 300, 1e-11) / EPS / (times[-1] - times[0])
        if name == "exponential" and not simple:
            raise InputError(
                "exponential is for linear equations without sources or dependence on t.",
                "Use gauss or radau, or leave the method out.",
                "time.method",
            )
        self.exponential = None
        if name == "exponential" or (simple and not name and not order):
            self.exponential = self._exponential(interval, demanded=bool(name))
        self.stepper: Stepper
        if self.exponential:
            self.stepper, self.name = self.exponential, "exponential"
            return
        if name is None and order:
            name = "radau" if order % 2 else "gauss"
        elif name is None:
            # Undamped, the errors of stiff modes race across the basis under higher dispersion.
            mild = simple or all(term.order <= 2 for term in system.model.terms)
            skew = mild and is_skew(system.frozen(system.model.start).operator)
            name = "gauss" if skew else "radau"
        order = FIXED_ORDERS.get(name) or order or default_order(name, tolerance, simple)
        self.name = name if name in FIXED_ORDERS else f"{name}, order {order}"
        self.stepper = self._build(order)

    def _exponential(self, interval: float, demanded: bool) -> Exponential | None:
        pencil = self._system.pencil
        banded = pencil.operator.banded and (pencil.gram or pencil.operator).banded
        if pencil.is_line:
            if demanded and pencil.operator.size > 8192:
                raise InputError(
                    f"the exponential of a matrix of size {pencil.operator.size} is too large.",
                    "Use gauss or radau, whose cost is linear in the size.",
                    "time.method",
                )
            worth = demanded or not banded or pencil.operator.size <= _LARGEST_DENSE
            return Exponential(pencil, self._mild) if worth else None
        flow = Exponential(pencil)
        return flow if demanded or flow.direct or flow.norm * interval < _LONGEST_SERIES else None

    def _build(self, order: int, leader: Stepper | None = None) -> Stepper:
        system = self._system
        if system.model.is_linear_autonomous:
            return Pade(system.pencil, order, system.dtype is float)
        guide = leader if isinstance(leader, Collocation) else None
        return Collocation(system, order, self._control, guide)

    @cached_property
    def _partner(self) -> Stepper:
        return self._build(self.stepper.order + 2, self.stepper)

    def lasting(self, error: Array, h: float, remaining: float) -> float:
        """The size of a Radau step's error that the equation, unlike the method, would not damp.

        Of an oscillation far too fast for them, the method and its partner keep almost nothing,
        and so differ by only order/(hω) of it.
        """
        pencil, order = self._system.pencil, self.stepper.order
        if order % 2 == 0 or not length(error):
            return 0.0
        once = h * pencil.unweigh(pencil.operator(error))
        unit = once / (length(once) or 1.0)
        twice, weighed = h * pencil.operator(unit), pencil.weigh(unit)
        turn = length(twice) / (length(weighed) or 1.0)
        damping = -np.vdot(unit, twice).real / (abs(np.vdot(unit, weighed)) or 1.0) - 1e-13 * turn
        size = length(once) / (order + 2) if turn > 1e3 else length(error)
        return size * exp(-min(max(damping, 0.0) * max(remaining / h, 1.0), 700))

    def error(self, state: Array, result: Array, t: float, h: float, breaks: list[float]) -> Array:
        """The error of the step from `state` to `result`. The partner lands on the breaks."""
        states = state[None]
        for start, end in zip([t, *breaks], [*breaks, None], strict=True):
            span = h - (start - t) if end is None else end - start
            states = self._partner(states, start, span).states
        return np.asarray(result - states[0])
