"""The exact flow of a linear equation."""

from functools import cached_property
from math import inf

import numpy as np

from sobspec._arrays import EPS, Array, length
from sobspec._errors import InputError
from sobspec._galerkin.certificate import is_skew
from sobspec._galerkin.system import System
from sobspec._integrators.engines.flows import Flow, dense_flow, flow_of
from sobspec._integrators.protocol import (
    Demands,
    Integrator,
    Need,
    Request,
    Stages,
    Step,
    Structure,
)

_LARGEST = 8192  # unknowns of a dense exponential, whose powers then take gigabytes
_SMALL = 128  # unknowns up to which a dense exponential beats banded solves on any run
_SMALL_IN_PIECES = 320  # likewise where the solves are sparse ones, which cost more to set up
# The rounding of their dense matrix is about a thousandth of the first tolerance. It is that of the
# second at the origin of a radius, and in the rate of change of a wave.
_TIGHT_IN_PIECES, _TIGHT_IF_MAGNIFIED = 1e-9, 1e-6
# Banded steps cost n for each radian of an undamped solution, and the exponential costs n³ once.
_SIZE_SQUARED_PER_RADIAN = 64
_USUAL_WIDTH, _ITERATED = 8, 20  # of such a band; and the cost of an iterative solve, in its solves
_LONGEST_SERIES = 4000  # ‖A‖ times the time between saves, up to which Taylor beats implicit steps
_LONGEST_SERIES_ON_LINE = 600  # likewise where a band preconditions them
# The rounding that eigenvectors may add over a run: negligible beside the tolerance, and beside
# the drift that users expect of a conserved norm.
_ROUNDING_SHARE, _MOST_ROUNDING = 1 / 300, 1e-11
_CANCELLATION = 0.02  # a step adds an increment, and loses digits if less than this is left
_FIRST_RADIANS = 4  # that a first step may always take: less would only add steps
_UNDERFLOW = 1e-290


class Exponential(Integrator):
    """u₁ = exp(h G⁻¹A) u₀."""

    name = "exponential"
    merit = "it is exact, and cheap for this linear equation"
    orders = (0,)
    needs = frozenset({Need.LINEAR_AUTONOMOUS})
    preserves = frozenset(Structure)

    def __init__(self, system: System, order: int, demands: Demands) -> None:
        super().__init__(system, order, demands)
        self._pencil = system.pencil

    @cached_property
    def _flow(self) -> Flow:
        if self._pencil.is_line and (size := self._pencil.operator.size) > _LARGEST:
            raise InputError(
                f"the exponential of a matrix of size {size} is too large.",
                "Use gauss or radau, whose cost is linear in the size.",
                "time.method",
            )
        if self._pencil.is_matrix_free and self._pencil.operator.size <= _LARGEST:
            products = self._natural.products(self.demands.duration)
            if products * _SIZE_SQUARED_PER_RADIAN > self._pencil.operator.size**2:
                return dense_flow(self._pencil, self._mild)
        return self._natural

    @property
    def _mild(self) -> float:
        rounding = min(_ROUNDING_SHARE * self.demands.tolerance, _MOST_ROUNDING)
        return rounding / EPS / self.demands.duration

    @cached_property
    def _natural(self) -> Flow:
        """The flow for the operator in the form that it has."""
        return flow_of(self._pencil, self._mild)

    def is_cheap(self, state: Array) -> bool:
        """Whether it costs less than implicit steps from this state would."""
        pencil, size = self._pencil, self._pencil.operator.size
        if pencil.is_matrix_free:
            is_plain = not (pencil.gram and pencil.gram.is_matrix_free)
            if is_plain and self._natural.products(self.demands.interval) < _LONGEST_SERIES_ON_LINE:
                return True
            return self._outlasts_steps(state, _ITERATED)
        if not pencil.is_line:
            return self._flow.products(self.demands.interval) < _LONGEST_SERIES
        reduced = pencil.operator.reduced
        if reduced and (reduced.is_steep or self.demands.tolerance < self._tightest):
            return False
        is_banded = pencil.operator.banded and (pencil.gram or pencil.operator).banded
        if size <= (_SMALL_IN_PIECES if pencil.is_reduced else _SMALL):
            return True
        if not (is_banded or pencil.is_reduced):
            return size <= _LARGEST
        width = pencil.operator.width if is_banded else 0
        return self._outlasts_steps(state, max(width / _USUAL_WIDTH, 1))

    def _outlasts_steps(self, state: Array, dearness: float) -> bool:
        """Whether undamped waves need so many steps, each so many times as dear as usual."""
        operator = self._pencil.operator
        radians = self.demands.duration * length(self._velocity(state)) / (length(state) or inf)
        long = operator.size**2 < _SIZE_SQUARED_PER_RADIAN * radians * dearness
        return long and operator.size <= _LARGEST * min(dearness / 4, 1) and is_skew(operator)

    @property
    def _tightest(self) -> float:
        """The tolerance below which a dense matrix of pieces is too coarsely rounded."""
        model = self.system.model
        magnifies = len(model.unknowns) > 1 or model.domain.poles(0)
        return _TIGHT_IF_MAGNIFIED if magnifies else _TIGHT_IN_PIECES

    def _velocity(self, state: Array) -> Array:
        return self._pencil.unweigh(self._pencil.operator(state))

    def first_step(self, state: Array) -> float:
        """A step whose visited states differ in shape by about a radian or less."""
        if not length(state):
            return inf
        state = state / length(state)
        velocity = self._velocity(state)
        rate = length(velocity - np.vdot(state, velocity) * state)
        return max(self._flow.most_visits / 2, _FIRST_RADIANS) / rate if rate else inf

    def step(
        self, state: Array, t: float, h: float, request: Request, guess: Stages | None = None
    ) -> Step:
        step = self._flow(state, h, request.visits)
        if not length(step.state) < _CANCELLATION * length(state) > _UNDERFLOW:
            return step
        first = self.step(state, t, h / 2, request)
        return Step(self.step(first.state, t + h / 2, h / 2, request).state, first.visited)

    def sharper(self, system: System) -> Integrator:
        return Exponential(system, self.order, self.demands)
