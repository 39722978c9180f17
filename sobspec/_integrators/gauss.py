"""Gauss–Legendre collocation."""

from collections.abc import Sequence
from typing import ClassVar

from sobspec._integrators.engines.tableau import legendre_zeros
from sobspec._integrators.protocol import Structure
from sobspec._integrators.runge_kutta import RungeKutta


class Gauss(RungeKutta):
    """Collocation at the zeros of P_s(2c − 1), of order 2s, with the (s, s) Padé approximant.

    It damps nothing that the equation does not, and so suits waves. Hairer and Wanner, Solving
    Ordinary Differential Equations II, IV.5.
    """

    name = "gauss"
    merit = "the linear part conserves the norm, and so does this A-stable method"
    orders: ClassVar[Sequence[int]] = range(2, 25, 2)
    preserves = frozenset({Structure.CONTRACTION, Structure.QUADRATIC_INVARIANTS})

    def nodes(self) -> tuple[float, ...]:
        return legendre_zeros(self.stages, 0.0)
