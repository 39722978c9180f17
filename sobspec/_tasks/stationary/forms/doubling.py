"""Keeping the false modes of a first-order system apart from the true ones.

A truncated first derivative passes through 0 a second time, at the shortest wave. So a system such
as Dirac's has a double of each bound state in its last functions, often with the very same
eigenvalue, and any solver mixes the two. As in Wilson's cure on a lattice, a term that only those
functions feel moves the doubles away. A true mode feels it through its tail alone.
"""

from functools import cached_property

import numpy as np

from sobspec._accuracy.tails import tail_modes
from sobspec._arrays import length
from sobspec._bases.matrices.band import Band
from sobspec._equations.model import Model
from sobspec._galerkin.certificate import noise
from sobspec._galerkin.operator import Operator, Piece
from sobspec._galerkin.solvers import Pencil
from sobspec._galerkin.system import System

_SHIFT = 0.37  # of the operator on noise: enough to move a double, and too little to make a wall


def has_doubles(model: Model) -> bool:
    return len(model.unknowns) > 1 and max((term.order for term in model.terms), default=0) == 1


class Undoubled(System):
    """A system with that term, unless it has pieces, whose constraints the term would break."""

    @cached_property
    def pencil(self) -> Pencil:
        plain = super().pencil
        if self.confinement:
            return plain
        probe, pieces = noise(self.shape), []
        shift = _SHIFT * length(plain.operator(probe)) / length(probe)
        for axis, frame in enumerate(self.space):
            diagonal = np.zeros(frame.size)
            for part in tail_modes(frame, -1):
                diagonal[part] = shift
            band = Band.diagonal(diagonal)
            factors = tuple(band if k == axis else None for k in range(len(self.space)))
            pieces += [Piece(k, k, factors) for k in range(self.shape[0])]
        return Pencil(plain.gram, plain.operator + Operator(self.shape, pieces))
