"""Radau IIA collocation."""

from collections.abc import Sequence
from math import exp
from typing import ClassVar

import numpy as np

from sobspec._arrays import Array, length
from sobspec._integrators.engines.tableau import legendre_zeros
from sobspec._integrators.protocol import Structure
from sobspec._integrators.runge_kutta import RungeKutta

_ASYMPTOTIC = 1e3  # radians in a step beyond which every stability function is about s/(hω)
_RAYLEIGH_ROUNDING = 1e-13  # the damping that rounding shows in an undamped wave, per radian


class Radau(RungeKutta):
    """Collocation at the zeros of (P_s − P_{s−1})(2c − 1), of order 2s − 1.

    The last node is the end of the step, and the stability function is the (s − 1, s) Padé
    approximant, which vanishes at infinity. Hairer and Wanner, Solving Ordinary Differential
    Equations II, IV.5.
    """

    name = "radau"
    merit = "it is A-stable, and damps what the equation damps"
    orders: ClassVar[Sequence[int]] = range(1, 24, 2)
    preserves = frozenset({Structure.CONTRACTION, Structure.STIFF_DECAY})

    def nodes(self) -> tuple[float, ...]:
        return (*legendre_zeros(self.stages, -1.0)[:-1], 1.0)

    def overlooked(self, difference: Array, h: float, remaining: float, first: bool) -> float:
        """Radau of every order damps an oscillation that is too fast for the step.

        So the difference between two orders dies out, while the error stays for as long as the
        equation keeps the oscillation. If hω is huge, one step leaves a difference of only
        (order + 2)/(hω) of the amplitude.
        """
        pencil = self.system.pencil
        change = h * pencil.unweigh(pencil.operator(difference))
        if not length(change):
            return 0.0
        unit = change / length(change)
        image, weighed = h * pencil.operator(unit), pencil.weigh(unit)
        radians = length(image) / length(weighed)
        damping = -float(np.vdot(unit, image).real / abs(np.vdot(unit, weighed)))
        damping = max(damping - _RAYLEIGH_ROUNDING * radians, 0.0)
        swallowed = first and radians > _ASYMPTOTIC
        amplitude = length(change) / (self.order + 2) if swallowed else length(difference)
        return amplitude * exp(-damping * max(remaining / h, 1.0))
