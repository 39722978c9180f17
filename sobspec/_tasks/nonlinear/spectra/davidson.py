"""A few eigenpairs of a large real matrix by Davidson's method, which needs no linear solves.

A subspace grows by the preconditioned residuals of its wanted Ritz pairs (Morgan, J. Comput. Phys.
101, 1992, for matrices without symmetry). Vectors are rows.

Unlike the method in `_galerkin.spectra`, this one works modulo known null vectors, and can keep its
subspace closed under multiplication by i. Only then are the Ritz values of a Hamiltonian problem
free of growth that the subspace has made up.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array, Function

_ITERATIONS = 120
_ROOM = 8  # vectors that are stored for each one that a restart keeps
_INDEPENDENT = 1e-7  # the part of a unit vector outside the subspace that makes it worth adding
_STEADY = 2  # iterations for which a Ritz value has to stand still
# The modes of a continuum converge slowly and are of no use. After so many iterations, those that
# still look like such are not waited for.
_PATIENCE = 12


class Problem(NamedTuple):
    action: Function
    inverse: Function  # a preconditioner
    order: Callable[[Array], Array]  # the indices of eigenvalues, the wanted first
    is_mode: Callable[[Array], Array]  # which vectors look like eigenfunctions
    null: Array  # orthonormal vectors, modulo which the matrix is taken
    partner: Function | None  # a map that the subspace is to be closed under


def eigenpairs(
    problem: Problem, start: Array, count: int, accuracy: Callable[[Array], Array]
) -> tuple[Array, Array, Array]:
    """The first Ritz values and vectors, and which have converged to the `accuracy` of a value."""
    basis = images = np.empty((0, start.shape[1]))
    matrix, history = np.empty((0, 0)), []
    new = np.concatenate([start, problem.null])
    for iteration in range(_ITERATIONS):
        new = _orthonormal(new, basis, problem)
        image = problem.action(new) if len(new) else new
        image = image - (image @ problem.null.T) @ problem.null
        matrix = np.block([[matrix, basis @ image.T], [new @ images.T, new @ image.T]])
        basis, images = np.concatenate([basis, new]), np.concatenate([images, image])
        values, mixing = np.linalg.eig(matrix)
        order = problem.order(values)
        values, mixing = values[order[:count]], mixing[:, order[: 2 * count]].T
        vectors, mapped = (_mixed(mixing[:count], rows) for rows in (basis, images))
        history.append(values)
        moves = [np.abs(values[:, None] - old).min(axis=1) for old in history[-_STEADY - 1 : -1]]
        allowed = accuracy(values)
        done = np.all([move <= allowed for move in moves], axis=0) & (len(moves) == _STEADY)
        # The values of a defective cluster never stand still, but their residuals vanish.
        residuals = mapped - values[:, None] * vectors
        done = done | (np.linalg.norm(residuals, axis=1) <= allowed) | (not len(new))
        waited = ~done & (problem.is_mode(vectors) | (iteration < _PATIENCE))
        if not waited.any():
            break
        # A conjugate pair has one real subspace.
        twin = (values.imag < 0) & np.isin(values.conj(), values)
        residuals = residuals[(waited if iteration >= _PATIENCE else ~done) & ~twin]
        parts = np.concatenate([residuals.real, residuals.imag])
        new = problem.inverse(parts[parts.any(axis=1)]) if parts.any() else parts[:0]
        if len(basis) > _ROOM * 2 * count:
            kept = _span(np.concatenate([mixing.real, mixing.imag]))
            basis, images, matrix = kept @ basis, kept @ images, kept @ matrix @ kept.T
            if problem.partner:
                new = np.concatenate([new, problem.partner(basis), problem.null])
    return values, vectors, done


def _mixed(mixing: Array, rows: Array) -> Array:
    real, imaginary = np.split(np.concatenate([mixing.real, mixing.imag]) @ rows, 2)
    return np.asarray(real + 1j * imaginary)


def _span(rows: Array) -> Array:
    """An orthonormal basis of what is more than rounding in rows of at most unit length."""
    weights, mixing = np.linalg.eigh(rows @ rows.T)
    kept = weights > _INDEPENDENT**2 * max(weights.max(initial=0.0), 1.0)
    rows = (mixing[:, kept] / np.sqrt(weights[kept])).T @ rows
    return np.linalg.solve(np.linalg.cholesky(rows @ rows.T), rows) if len(rows) else rows


def _orthonormal(new: Array, basis: Array, problem: Problem) -> Array:
    """What the vectors and their partners add to the basis."""
    if problem.partner:
        new = np.concatenate([new, problem.partner(new)])
    new = new / np.abs(new).max(axis=1, keepdims=True, initial=1e-300)
    new = new / np.linalg.norm(new, axis=1, keepdims=True).clip(1e-300)
    for _ in range(2):
        new = new - (new @ problem.null.T) @ problem.null
        new = _span(new - (new @ basis.T) @ basis)
    return new
