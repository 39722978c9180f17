"""Factorising a shifted pencil, where the many solves of an eigenproblem repay that."""

import numpy as np

from sobspec._arrays import Array, Function
from sobspec._galerkin.solvers import Pencil, SolveError, line_solver
from sobspec._galerkin.spectra.pieces import matrix_of

_LARGEST_DENSE = 3200  # unknowns whose dense factors take a third of a second
_LARGEST_BLOCKED = 10_000  # likewise in the plane, where one axis is banded and the other dense


def is_affordable(pencil: Pencil) -> bool:
    """Whether `factorised` takes no more than about a second."""
    return pencil.is_direct or pencil.operator.size <= _LARGEST_DENSE or _is_blocked(pencil)


def factorised(pencil: Pencil, shift: complex) -> Function:
    """(−A − shift G)⁻¹ times a stack of states."""
    operator, shift = pencil.operator, shift if shift.imag else shift.real
    if pencil.is_direct:
        solve = pencil.solver(np.array([-1 / shift if shift else 1.0]), alpha=float(bool(shift)))
        return lambda states: solve(states[:, None])[:, 0] / (-shift or 1.0)
    if _is_blocked(pencil):
        return _sparse(pencil, shift)
    gram = matrix_of(pencil.gram) if pencil.gram else np.eye(operator.size)
    dense = line_solver(gram, matrix_of(operator) + shift * gram, np.array([1.0]), 0.0)
    return lambda states: dense(states.reshape(len(states), 1, -1)).reshape(states.shape)


def _is_blocked(pencil: Pencil) -> bool:
    """Whether it is a band of dense blocks, as Kramers's equation in any potential is."""
    operator = pencil.operator
    if len(operator.shape) != 3 or operator.size > _LARGEST_BLOCKED:
        return False
    pieces = operator.pieces + (pencil.gram.pieces if pencil.gram else [])
    return any(not any(isinstance(p.factors[k], np.ndarray) for p in pieces) for k in range(2))


def _sparse(pencil: Pencil, shift: complex) -> Function:
    from scipy import sparse
    from scipy.sparse.linalg import splu

    operator = pencil.operator
    gram = pencil.gram.sparse if pencil.gram else sparse.eye_array(operator.size)
    matrix = (-operator.sparse - shift * gram).tocsc()
    try:
        factors = splu(matrix)
    except RuntimeError as error:
        raise SolveError("a matrix is singular") from error

    def solve(states: Array) -> Array:
        if states.dtype.kind == "c" and matrix.dtype.kind != "c":
            return np.asarray(solve(states.real) + 1j * solve(states.imag))
        return operator.unflatten(factors.solve(operator.flatten(states).T).T)

    return solve
