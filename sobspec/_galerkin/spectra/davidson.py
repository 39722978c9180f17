"""The block Davidson method: a few eigenpairs of a large operator, from products with it alone.

Each step takes the Ritz pairs (θ, x) of a subspace, and extends that by the preconditioned
residuals M⁻¹(K − θG)x of those that have not converged (Morgan, J. Comput. Phys. 101, 1992, for
matrices without symmetry). A restart keeps the Ritz vectors of the last two steps, which makes the
method LOBPCG with a longer memory (Stathopoulos's GD+k).

SciPy's `lobpcg` does the same for the lowest modes of a Hermitian operator at one tolerance. Here
each mode has its own, a multiple eigenvalue is completed, and the operator may be any.
"""

from typing import Protocol

import numpy as np

from sobspec._arrays import Array
from sobspec._galerkin.spectra.subspace import Eigenproblem, Pairs, Subspace

_KEPT = 3 / 8  # of the vectors, at a restart


class Goal(Protocol):
    """What one iteration seeks, and when it ends."""

    def ranked(self, subspace: Subspace, values: Array, mixtures: Array) -> tuple[Array, int]:
        """The indices of the Ritz pairs, the most promising first, and how many to follow."""

    def room(self, block: int) -> int:
        """The number of vectors to store while so many pairs are followed."""

    def corrections(self, pairs: Pairs, has_grown: bool) -> tuple[Array, Array]:
        """Which of the pairs need more work, and their preconditioned residuals.

        `has_grown` tells whether the last ones added anything.
        """


def davidson(problem: Eigenproblem, start: Array, goal: Goal) -> Pairs:
    """The pairs that the goal follows, once it asks for no more corrections.

    The rows of `start` span the first subspace, and have to be complex if the problem is.
    """
    subspace, before, has_grown = Subspace(problem, start), np.empty((0, 0)), True
    while True:
        values, mixtures = subspace.ritz()
        order, block = goal.ranked(subspace, values, mixtures)
        values, mixtures = values[order], mixtures[order]
        pairs = subspace.pairs(values[:block], mixtures[:block])
        pending, corrections = goal.corrections(pairs, has_grown)
        if not pending.any():
            return pairs
        now, room = mixtures[:block][pending], goal.room(block)
        if subspace.size + len(now) > room:
            earlier = np.pad(before, ((0, 0), (0, subspace.size - before.shape[1])))
            subspace.shrink(np.concatenate([mixtures[: int(_KEPT * room)], earlier]))
            now = subspace.mixtures_of(pairs.vectors[pending])
        before, has_grown = now, subspace.extend(corrections)
