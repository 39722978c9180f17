"""A few eigenpairs of a Galerkin pencil: outright, by shift and invert, or without a matrix.

`eigenpairs` chooses the way for a `Pencil`. `davidson` serves any operator that can be applied and
preconditioned, and `shift_invert` any that can be solved with.
"""

from sobspec._galerkin.spectra.choice import eigenpairs, is_hermitian
from sobspec._galerkin.spectra.davidson import davidson
from sobspec._galerkin.spectra.direct import polished, shift_invert
from sobspec._galerkin.spectra.factors import factorised, is_affordable
from sobspec._galerkin.spectra.goals import SteadyValues
from sobspec._galerkin.spectra.mean_field import MeanField
from sobspec._galerkin.spectra.pieces import matrix_of
from sobspec._galerkin.spectra.subspace import Eigenproblem
from sobspec._galerkin.spectra.wanted import Wanted, ordering, remoteness

__all__ = [
    "Eigenproblem",
    "MeanField",
    "SteadyValues",
    "Wanted",
    "davidson",
    "eigenpairs",
    "factorised",
    "is_affordable",
    "is_hermitian",
    "matrix_of",
    "ordering",
    "polished",
    "remoteness",
    "shift_invert",
]
