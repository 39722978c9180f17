"""The Galerkin matrices, for those who bring their own integrator."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sobspec import _config
from sobspec._arrays import Array
from sobspec._bases.frame import at_points
from sobspec._equations.problem import Problem
from sobspec._errors import InputError
from sobspec._galerkin.system import System
from sobspec._tasks.evolution.setup import Setup


class Matrices:
    """The semi-discrete equations ``gram @ a' = operator @ a + ...`` in one fixed basis.

    The coefficients ``a`` are those of the L²-orthonormal parent family, in which polynomial
    coefficients keep the matrices banded. The last axis runs fastest, and the unknown faster still.

    On a line of pieces they are those of hat functions and integrated Legendre polynomials, which
    keep the matrices sparse, unless an edge has a given value other than 0.

    Attributes
    ----------
    gram
        The inner products of the basis in the norm, as a SciPy sparse array.
    operator
        The linear part of the equation at the time `start`, likewise.
    initial
        The coefficients of the initial value.
    norm
        The name of the norm.

    Examples
    --------
    >>> heat = sobspec.Problem("u_t = u_xx", initial="exp(-x^2/2)")
    >>> basis = {"family": "hermite", "size": 8, "scale": 1}
    >>> system = sobspec.matrices(heat, basis=basis, norm="L2")
    >>> system.gram.shape, system.norm
    ((8, 8), 'L2')
    """

    def __init__(self, system: System, initial: Array, start: float) -> None:
        from scipy import sparse

        self._system, pencil = system, system.frozen(start)
        self._layout = pencil.operator
        self.operator: Any = pencil.operator.sparse
        self.gram: Any = (
            pencil.gram.sparse
            if pencil.gram
            else sparse.eye_array(pencil.operator.size, format="csr")
        )
        self.initial: Array = self._layout.flatten(initial)
        self.norm: str = system.product.norm.name
        self._basis: Any = sparse.eye_array(pencil.operator.size, format="csr")
        reduced, confinement = pencil.operator.reduced, system.confinement
        if reduced and confinement and not confinement.driving.has_lift:
            from scipy.sparse.linalg import spsolve

            own, weighed = reduced.subspace, pencil.gram and pencil.gram.reduced
            self._basis, self.operator = own.basis, reduced.matrix
            self.gram = weighed.matrix if weighed else own.gram.tocsr()
            self.initial = spsolve(own.gram.tocsc(), own.basis.conj().T @ self.initial)

    def _state(self, a: ArrayLike) -> Array:
        return self._layout.unflatten((self._basis @ np.asarray(a).T).T)

    def right_hand_side(self, t: float, a: ArrayLike) -> Array:
        """``gram @ a'``, with the nonlinear terms, the sources and the dependence on t.

        Parameters
        ----------
        t
            The time.
        a
            A vector of coefficients, shaped as `initial`.

        Examples
        --------
        >>> a = system.initial
        >>> np.allclose(system.right_hand_side(0, a), system.operator @ a)
        True
        """
        force = self._layout.flatten(self._system.force(self._state(a), t))
        return np.asarray(force @ self._basis.conj())

    def evaluate(self, a: ArrayLike, *points: ArrayLike) -> Array:
        """The solution with these coefficients; for a system, with a first axis of unknowns.

        Parameters
        ----------
        a
            A vector of coefficients, shaped as `initial`.
        *points
            One array for each coordinate. They broadcast together.

        Examples
        --------
        >>> print(system.evaluate(system.initial, [0, 1]).round(4))
        [1.     0.6065]
        """
        system = self._system
        if len(points) != len(system.space) or np.shape(a) != self.initial.shape:
            raise InputError(
                f"expected {len(self.initial)} coefficients, and points for each coordinate.",
                "Call it as evaluate(a, x), with one vector a like `initial`.",
            )
        x = [np.asarray(part, float) for part in points]
        values = np.array([at_points(system.space, c, x) for c in self._state(a)])
        values = values.real if system.real else values
        return np.asarray(values[0] if len(values) == 1 else values)

    def __repr__(self) -> str:
        return f"<Matrices of size {len(self.initial)} in {self.norm}, {self.operator.nnz} entries>"


def matrices(
    problem: Problem,
    *,
    basis: str | Mapping[str, Any] | None = None,
    norm: str | Sequence[Any] | None = None,
    start: float = 0.0,
) -> Matrices:
    """The Galerkin equations ``gram @ a' = operator @ a + ...``, for an integrator of your own.

    The result has the SciPy sparse arrays `gram` and `operator`, the coefficients `initial`, and
    the methods `right_hand_side(t, a)` and `evaluate(a, x)`. Nothing moves the basis or checks
    the accuracy.

    Parameters
    ----------
    problem
        A `Problem` with a time derivative and an initial value.
    basis
        What is fixed of the basis, as for `solve`. The rest is fitted to the initial value
        alone.
    norm
        The norm in which the equation is tested: "L2", "H1", "H2", ..., or a list of
        weights of |u|², |u_x|², ..., which may depend on the coordinates.
    start
        The time at which `operator` and `initial` are taken.

    Examples
    --------
    >>> heat = sobspec.Problem("u_t = u_xx", initial="exp(-x^2/2)")
    >>> basis = {"family": "hermite", "size": 8, "scale": 1}
    >>> system = sobspec.matrices(heat, basis=basis, norm="L2")
    >>> print(system.operator.diagonal()[:3].round(6))
    [-0.5 -1.5 -2.5]
    """
    options = {"time": {"start": start, "end": start + 1}, "basis": basis, "norm": norm}
    job = _config.job(problem, {key: value for key, value in options.items() if value is not None})
    with job.located(), np.errstate(all="ignore"):
        setup = Setup(job.problem, job.settings)
        _, series, system, *_ = setup.start(setup.level)
        return Matrices(system, system.admitted(series.coefficients, start), start)
