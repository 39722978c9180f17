"""What the methods without a matrix have in common."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from sobspec._arrays import Array
from sobspec._equations.semilinear import Semilinear, semilinear
from sobspec._galerkin.pseudospectral.mesh import Mesh, mesh_of
from sobspec._galerkin.pseudospectral.terms import Known
from sobspec._galerkin.system import System
from sobspec._integrators.protocol import Demands, Integrator, Request, Stages, Step

_INSIDE = 1e-13  # of a step: more than the rounding of its ends, and too little to matter
# Down to this tolerance order 4 takes about as many stages as order 6, and wastes fewer.
_FOURTH_ORDER_ABOVE = 3e-7
_SHARPER = 2  # steps in place of one, which leaves a quarter of the error even at order 2


class OnMesh(Integrator):
    """A method for the collocation equations of a system's space. It takes many steps at a time."""

    pieces = 1  # into which each step is cut

    @classmethod
    def default_order(cls, system: System, demands: Demands) -> int:
        return 4 if demands.tolerance > _FOURTH_ORDER_ABOVE and len(system.space) > 1 else 6

    @cached_property
    def mesh(self) -> Mesh:
        system = self.system
        return mesh_of(system.space, system.model, system.real, self.demands.engine)

    @cached_property
    def known(self) -> Known:
        return Known(self.mesh)

    def timed(
        self, t: float, h: float, count: int, shares: Sequence[float], closing: bool
    ) -> Iterator[int]:
        """Count the stages of so many steps, and set the functions of t for each.

        They lie at those shares of a step, and one more at the very end if `closing`. A jump at
        either end of the whole belongs to the steps beyond it.
        """
        times = np.append(np.add.outer(np.arange(count), shares), [count] * closing)
        inside = np.clip(times, _INSIDE, count - _INSIDE)
        return self.known.stages(
            np.clip(t + h * inside, *np.nextafter([t, t + h * count], [np.inf, -np.inf]))
        )

    @property
    def parts(self) -> Semilinear:
        return semilinear(self.system.model)

    @abstractmethod
    def march(self, state: Array, t: float, h: float, count: int, request: Request) -> Array: ...

    def step(
        self, state: Array, t: float, h: float, request: Request, guess: Stages | None = None
    ) -> Step:
        return Step(self.march(state, t, h / self.pieces, self.pieces, request))

    def sharper(self, system: System) -> Integrator:
        other = type(self)(system, self.order, self.demands)
        other.pieces = _SHARPER * self.pieces
        return other
