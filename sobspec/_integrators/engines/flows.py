"""Ways to apply exp(h G⁻¹A). Moler and Van Loan, SIAM Review 45 (2003), compare them."""

from abc import ABC, abstractmethod
from contextlib import suppress
from functools import cached_property
from math import ceil, factorial

import numpy as np
from scipy.linalg import eigh, lapack

from sobspec._arrays import EPS, Array, length, product
from sobspec._bases.matrices.band import dense
from sobspec._galerkin.certificate import is_skew, noise
from sobspec._galerkin.operator import Operator, kronecker
from sobspec._galerkin.solvers import Pencil, SolveError
from sobspec._integrators.engines.recent import Recent
from sobspec._integrators.protocol import Step

# The series of exp − 1 to degree 19, in rows of four terms, reaches rounding up to the norm 1.3.
_TAYLOR = np.array([0.0] + [1 / factorial(k) for k in range(1, 20)]).reshape(5, 4)
_TAYLOR_RADIUS = 1.3
_POWERS_KEPT, _POWERS_KEPT_IF_LARGE, _LARGE = 12, 8, 1024
_SYMMETRY = 32 * EPS  # the relative asymmetry that assembly leaves in a Hermitian matrix
_SMALL_REAL = 128  # a real matrix up to this size is squared faster than it is diagonalised
_NORM_OVER_DIAGONAL = 4  # a bound for the banded matrices of a few derivatives
_SUBSTEP = 9  # ‖hA‖ in one sum of the series: its terms then cancel by at most three digits
_CHEAP_VISITS = 64  # on the line, where they are one product of matrices
_MOST_TERMS = 200
_POWER_ITERATIONS, _NORM_MARGIN = 6, 1.3  # so few iterations fall short of the norm by about that


class Flow(ABC):
    """The solution operator of G a′ = A a."""

    most_visits = 4  # worth their cost

    @abstractmethod
    def __call__(self, state: Array, h: float, visits: int) -> Step:
        """The step, with the states at up to `visits` even times on the way."""

    def products(self, h: float) -> float:
        """About how many products with A a step takes, once all is set up."""
        return 0.0


def flow_of(pencil: Pencil, mild: float) -> Flow:
    """The cheapest flow. Eigenvalues err by ε‖A‖, which is harmless if ‖A‖ is below `mild`."""
    if pencil.is_line:
        return dense_flow(pencil, mild)
    if not (pencil.gram or pencil.is_matrix_free) and (parts := pencil.operator.separated())[1]:
        return _AxisByAxis(parts[0])
    return _Series(pencil)


def dense_flow(pencil: Pencil, mild: float) -> Flow:
    operator = pencil.operator
    matrix, gram = dense(operator.line), dense(pencil.gram.line) if pencil.gram else None
    if not np.isfinite(length(matrix)):
        raise SolveError("the matrix is not finite")
    weights = 1.0 if gram is None else gram.diagonal().real
    stiff = _NORM_OVER_DIAGONAL * np.abs(matrix.diagonal() / weights).max() >= mild
    small = matrix.dtype.kind != "c" and len(matrix) <= _SMALL_REAL
    if not small and (gram is None or _is_hermitian(gram)):
        # Squaring keeps the slow modes of a stiff matrix accurate only where the fast ones die out.
        for phase in (1j,) if stiff else (1j, 1):
            # Beside the largest entries of a short piece, a true asymmetry can look like rounding.
            is_true = not operator.reduced or is_skew(operator * (1j / phase))
            if is_true and _is_hermitian(matrix / phase):
                with suppress(np.linalg.LinAlgError):
                    return _Eigenvectors(operator, matrix, gram, phase, refine=stiff)
    if gram is not None:
        matrix = operator.flatten(pencil.unweigh(operator.unflatten(matrix.T))).T
    return _Squaring(operator, matrix)


def _is_hermitian(matrix: Array) -> bool:
    return length(matrix - matrix.conj().T) <= _SYMMETRY * length(matrix)


class _Increments:
    """exp(hM) − I by scaling and squaring. Without I, the slow modes of a stiff M stay accurate.

    Each comes from the one for h/2, which halved and doubled steps then find ready.
    """

    def __init__(self, matrix: Array, balance: bool = False) -> None:
        """With `balance`, the norm is taken in the units of the unknowns that make it least."""
        self._matrix, sizes = matrix, np.abs(matrix)
        self.norm = float((lapack.dgebal(sizes, scale=1)[0] if balance else sizes).sum(0).max())
        kept = _POWERS_KEPT if len(matrix) <= _LARGE else _POWERS_KEPT_IF_LARGE
        self.over: Recent[Array] = Recent(self._build, kept)

    def _build(self, h: float) -> Array:
        if h * self.norm > _TAYLOR_RADIUS:
            half = self.over(h / 2)
            result = half @ half
            result += half
            result += half
            return result
        n = len(self._matrix)  # the scheme of Paterson and Stockmeyer
        powers = np.zeros((4, n, n), self._matrix.dtype)
        powers[0].flat[:: n + 1] = 1
        np.multiply(self._matrix, h, out=powers[1])
        np.matmul(powers[1], powers[1], out=powers[2])
        np.matmul(powers[2], powers[1], out=powers[3])
        fourth = powers[2] @ powers[2]
        parts = (_TAYLOR @ powers.reshape(4, -1).view(float)).view(powers.dtype).reshape(5, n, n)
        for k in (3, 2, 1, 0):
            parts[k] += parts[k + 1] @ fourth
        return np.asarray(parts[0].copy())


class _Squaring(Flow):
    """For any dense matrix."""

    most_visits = _CHEAP_VISITS

    def __init__(self, layout: Operator, matrix: Array) -> None:
        self._layout, self._increments = layout, _Increments(matrix, layout.shape[0] > 1)

    def __call__(self, state: Array, h: float, visits: int) -> Step:
        layout, over = self._layout, self._increments.over
        visited = vector = layout.flatten(state)[None]
        count = min(visits, self.most_visits)
        while len(visited) < count:
            change = over(h * len(visited) / count)
            visited = np.concatenate([visited, visited + product(visited, change.T)])
        end = vector + product(vector, over(h).T)
        return Step(layout.unflatten(end[0]), layout.unflatten(visited[1:]))


class _Eigenvectors(Flow):
    """For A = phase × a Hermitian matrix."""

    most_visits = _CHEAP_VISITS

    def __init__(
        self, layout: Operator, matrix: Array, gram: Array | None, phase: complex, refine: bool
    ) -> None:
        """To `refine` the eigenvalues is to take Rayleigh quotients, which err by ε|v|ᴴ|A||v|."""
        hermitian: Array = matrix / phase
        hermitian = hermitian if hermitian.imag.any() else hermitian.real
        driver = "evd" if gram is None else "gvd"
        values, vectors = eigh(hermitian, gram, driver=driver, check_finite=False)
        if refine:
            values = (vectors.conj() * (hermitian @ vectors)).sum(axis=0).real
        self._layout, self._rates, self._back = layout, phase * values, vectors.T
        self._forth = (vectors if gram is None else gram @ vectors).conj()
        self._real = matrix.dtype.kind != "c"

    def __call__(self, state: Array, h: float, visits: int) -> Step:
        count = min(visits, self.most_visits)
        factors = np.exp(np.arange(1, count + 1)[:, None] * (h / count) * self._rates)
        amplitudes = product(self._layout.flatten(state)[None], self._forth)
        vectors = product(amplitudes * factors, self._back)
        real = self._real and state.dtype.kind != "c"
        states = self._layout.unflatten(vectors.real if real else vectors)
        return Step(states[-1], states[:-1])


class _AxisByAxis(Flow):
    """For a sum of terms along one axis each, whose exponentials commute."""

    def __init__(self, matrices: list[list[Array]]) -> None:
        self._increments = [list(map(_Increments, _levelled(axes))) for axes in matrices]

    def __call__(self, state: Array, h: float, visits: int) -> Step:
        count, visited = min(visits, self.most_visits), []
        changes = [[axis.over(h / count) for axis in axes] for axes in self._increments]
        flows = [tuple(change + np.eye(len(change)) for change in axes) for axes in changes]
        for _ in range(count):
            state = np.stack(
                [kronecker(flow, part) for flow, part in zip(flows, state, strict=True)]
            )
            visited.append(state)
        return Step(state, np.array(visited[:-1]))


def _levelled(matrices: list[Array]) -> list[Array]:
    """Terms with the same sum, of which all but the first neither grow nor decay in the long run.

    Otherwise one factor of the flow could grow as fast as another loses its digits by decaying.
    """
    rates = [
        0.0 if _is_hermitian(1j * matrix) else float(np.linalg.eigvals(matrix).real.max())
        for matrix in matrices[1:]
    ]
    shifts = [sum(rates), *(-rate for rate in rates)]
    return [m + shift * np.eye(len(m)) for m, shift in zip(matrices, shifts, strict=True)]


class _Series(Flow):
    """For any operator: the Taylor series, over as many substeps as its norm asks for."""

    def __init__(self, pencil: Pencil) -> None:
        self._pencil = pencil

    def _velocity(self, state: Array) -> Array:
        return self._pencil.unweigh(self._pencil.operator(state))

    @cached_property
    def _norm(self) -> float:
        state = noise(self._pencil.operator.shape)
        for _ in range(_POWER_ITERATIONS):
            state = self._velocity(state / (length(state) or 1.0))
        return _NORM_MARGIN * length(state)

    def products(self, h: float) -> float:
        return h * self._norm

    def __call__(self, state: Array, h: float, visits: int) -> Step:
        count, visited = max(1, ceil(h * self._norm / _SUBSTEP)), []
        for k in range(count):
            state = self._sum(state, h / count)
            if (k + 1) % ceil(count / min(visits, self.most_visits)) == 0 and k + 1 < count:
                visited.append(state)
        return Step(state, np.array(visited))

    def _sum(self, state: Array, h: float) -> Array:
        term, floor, small = state, EPS * length(state), 0
        for k in range(1, _MOST_TERMS):
            term = self._velocity(term) * (h / k)
            state = state + term
            small = small + 1 if length(term) <= floor else 0
            if small == 2:
                return state
        raise SolveError("the Taylor series did not converge")
