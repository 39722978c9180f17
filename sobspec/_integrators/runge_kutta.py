"""What the implicit Runge–Kutta methods of collocation type have in common."""

from abc import abstractmethod
from functools import cached_property
from math import log10

import numpy as np

from sobspec._arrays import Array
from sobspec._galerkin.system import System
from sobspec._integrators.engines.collocation import Collocation
from sobspec._integrators.engines.pade import Pade
from sobspec._integrators.engines.tableau import continuation, tableau
from sobspec._integrators.protocol import Demands, Integrator, Request, Stages, Step

# The default is 1.5 + 0.55 stages for each digit of the tolerance, which was the fastest on the
# workloads of docs/performance.md. Beyond 8, the eigenvectors of a tableau cost too many digits.
_BASE_STAGES, _STAGES_PER_DIGIT = 1.5, 0.55
_FEWEST_STAGES, _MOST_STAGES = 3, 8


class RungeKutta(Integrator):
    """Collocation: the polynomial of degree s that meets the equation at s nodes of the step.

    For u_t = L u a step of order 2s or 2s − 1 is a Padé approximant of exp(hL), and is taken in
    factors. Otherwise the stages are iterated.
    """

    @property
    def stages(self) -> int:
        """The fewest that reach the order. With any other number, a step is no Padé approximant."""
        return (self.order + 1) // 2

    @abstractmethod
    def nodes(self) -> tuple[float, ...]:
        """The collocation points, ascending in (0, 1]."""

    @classmethod
    def default_order(cls, system: System, demands: Demands) -> int:
        wanted = round(_BASE_STAGES - _STAGES_PER_DIGIT * log10(demands.tolerance))
        stages = min(max(wanted, _FEWEST_STAGES), _MOST_STAGES)
        stages += system.model.is_linear_autonomous  # where a stage costs one solve
        return cls.orders[min(stages, len(cls.orders)) - 1]

    @cached_property
    def _pade(self) -> Pade:
        system = self.system
        degrees = self.order - self.stages, self.stages
        return Pade(system.pencil, *degrees, system.dtype is float, self.demands.tolerance)

    @cached_property
    def _collocation(self) -> Collocation:
        return Collocation(self.system, tableau(self.nodes()))

    def step(
        self, state: Array, t: float, h: float, request: Request, guess: Stages | None = None
    ) -> Step:
        if self.system.model.is_linear_autonomous and len(self.nodes()) == self.stages:
            return Step(self._pade(state, h))
        return self._collocation(state, t, h, request, guess)

    def predicted(self, last: Array, ratio: float) -> Stages | None:
        """The last step's polynomial, continued. Beyond its own length that is no good guess."""
        if ratio > 1 or len(last) != len(self.nodes()):
            return None
        nodes = self.nodes()
        return Stages(np.array(nodes), np.tensordot(continuation(nodes, ratio), last, 1), 1.0)

    def sharper(self, system: System) -> Integrator:
        """The same kind of collocation with one more stage, and so two more orders."""
        return type(self)(system, self.order + 2, self.demands)
