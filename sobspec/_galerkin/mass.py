"""Keeping the mass ∫u of a real solution exactly.

The constant 1 is no test function on the whole line, so the Galerkin equations of a divergence
lose mass through their last modes, at a small rate that never stops. Each step's loss is put back.
"""

from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np

from sobspec._arrays import Array, length
from sobspec._galerkin.system import System

_MOST = 0.5  # of the state that a correction may change; beyond that nothing is resolved anyway
_ONE_SIGNED = 1e-2  # of the largest mass that the norm allows; with less, the signs nearly cancel


class Masses:
    """The masses of groups of unknowns in one system, and ways to set them."""

    def __init__(self, system: System, groups: Sequence[Sequence[int]]) -> None:
        self._system, self._groups = system, [list(group) for group in groups]

    @cached_property
    def _functionals(self) -> list[Array]:
        """For each group the m with mass = Re ⟨m, state⟩."""
        system, found = self._system, []
        lines = [f.family.integrals(f.size).conj() * f.scale**0.5 for f in system.space]
        for group in self._groups:
            found.append(np.zeros(system.shape, system.dtype))
            found[-1][group] = reduce(np.multiply.outer, lines)
        return found

    @cached_property
    def _constants(self) -> list[Array]:
        """The constant function of each group, projected in the run's norm."""
        return [self._system.pencil.unweigh(m) for m in self._functionals]

    def of(self, state: Array) -> list[float]:
        return [float(np.vdot(m, state).real) for m in self._functionals]

    def largest(self, state: Array) -> list[float]:
        """The masses that states of the same L² norm can have: the scale of their errors."""
        pairs = zip(self._functionals, self._groups, strict=True)
        return [length(m) * length(state[group]) for m, group in pairs]

    def rotated(self, state: Array, targets: Sequence[float]) -> Array:
        """The nearest state with the target masses and the same norm, so that no proof suffers.

        With the unit vector z along the projected constant, the state is Az + b, where b has no
        mass. The mass fixes A, and the norm then fixes the length of b.
        """
        for k, (group, m) in enumerate(zip(self._groups, self._functionals, strict=True)):
            part = np.zeros_like(state)
            part[group] = state[group]
            size, unit = (
                self._system.product.length(part),
                np.vdot(m, self._constants[k]).real ** 0.5,
            )
            if not size * unit > 0:
                continue
            old, new = np.vdot(m, state).real / unit / size, targets[k] / unit / size
            stretch = (old - new) * (old + new) / (1 - old * old) if abs(old) < 1 else np.inf
            if abs(stretch) < _MOST > abs(new - old):
                z = self._constants[k] * (size / unit)
                lengthening = stretch / (1 + (1 + stretch) ** 0.5)  # √(1 + stretch) − 1
                state = state + ((new - old) * z + lengthening * (part - old * z))
        return state

    def shifted(self, state: Array, targets: Sequence[float]) -> Array:
        """The nearest state in L² with the target masses."""
        for m, mass, target in zip(self._functionals, self.of(state), targets, strict=True):
            state = state + (target - mass) / length(m) ** 2 * m
        return state

    def rescaled(self, state: Array, targets: Sequence[float]) -> Array:
        """The state scaled to the target masses, or else rotated.

        Near a steady state, what has leaked has been drawn from all of it alike.
        """
        state = state.copy()
        masses, scales = self.of(state), self.largest(state)
        for group, mass, scale, target in zip(self._groups, masses, scales, targets, strict=True):
            if abs(mass) > _ONE_SIGNED * scale and 0 < target / mass < np.inf:
                state[group] *= target / mass
        return self.rotated(state, targets)
