"""The exact flow of G a′ = A a."""

from contextlib import suppress
from functools import cached_property
from math import ceil, factorial, log2

import numpy as np
from scipy.linalg import eigh

from sobspec._arrays import EPS, Array, length, product
from sobspec._bases.band import dense
from sobspec._galerkin.certificate import noise
from sobspec._galerkin.operator import kronecker
from sobspec._galerkin.solvers import Pencil, SolveError
from sobspec._integrators.step import Recent, Step

_TAYLOR = np.array([0.0] + [1 / factorial(k) for k in range(1, 20)]).reshape(5, 4)
_SAMPLES = 6  # a step shows at most 2⁶ of the states on its way


class _Flow:
    """exp(hM) − I for a dense M. Leaving out I keeps the slow modes of a stiff M accurate.

    Each is the square of the one for h/2, which halved and doubled steps then find ready.
    """

    def __init__(self, matrix: Array) -> None:
        self._matrix = matrix
        self.norm = float(np.abs(matrix).sum(axis=0).max())
        self.change: Recent[Array] = Recent(self._build, 12 if len(matrix) <= 1024 else 8)

    def _build(self, h: float) -> Array:
        if h * self.norm > 1.3:
            half = self.change(h / 2)
            result = half @ half
            result += half
            result += half
            return result
        n = len(self._matrix)  # Paterson–Stockmeyer for the series to degree 19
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

    def __call__(self, vectors: Array, h: float, samples: int) -> tuple[Array, Array]:
        """The vectors after the time h, and the first of them at 2ᵏ earlier times."""
        visited = vectors[:1]
        while len(visited) < samples:
            change = self.change(h * len(visited) / samples)
            visited = np.concatenate([visited, visited + product(visited, change.T)])
        return vectors + product(vectors, self.change(h).T), visited


class _Modes:
    """exp(hG⁻¹A) for a Hermitian or skew-Hermitian A, from its eigenvectors."""

    def __init__(self, matrix: Array, gram: Array | None, phase: complex) -> None:
        hermitian: Array = matrix / phase
        hermitian = hermitian if hermitian.imag.any() else hermitian.real
        values, vectors = eigh(
            hermitian, gram, driver="evd" if gram is None else "gvd", check_finite=False
        )
        self._rates, self._back = phase * values, vectors.T
        self._forth = (vectors if gram is None else gram @ vectors).conj()
        self.norm = float(np.abs(values).max())
        self._real = matrix.dtype.kind != "c"

    def __call__(self, vectors: Array, h: float, samples: int) -> tuple[Array, Array]:
        amplitudes = product(vectors, self._forth)
        times = np.arange(samples + 1)[1:, None] * (h / samples)
        factors = np.exp(times * self._rates)
        both = product(
            np.concatenate([amplitudes * factors[-1], amplitudes[0] * factors]), self._back
        )
        both = both.real if self._real and vectors.dtype.kind != "c" else both
        return both[: len(vectors)], both[len(vectors) :]


class Exponential:
    """Dense in one dimension, axis by axis where the operator separates, else by Taylor series.

    Eigenvectors are the cheapest way, but their error is ε‖A‖t: they serve if ‖A‖ is below `mild`.
    """

    order = 0

    def __init__(self, pencil: Pencil, mild: float = 0.0) -> None:
        self._pencil = pencil
        self._flows: list[list[_Flow]] = []
        self._line: _Flow | _Modes | None = None
        if pencil.is_line:
            self._line = self._dense(mild)
        elif not pencil.gram and (parts := pencil.operator.separated())[1]:
            self._flows = [[_Flow(matrix) for matrix in axes] for axes in parts[0]]
        self.direct = bool(self._line or self._flows)
        # The frequency whose rounding error slips the phase of even a slow state.
        self.slip = self._line.norm if isinstance(self._line, _Modes) else 0.0

    def _dense(self, mild: float) -> _Flow | _Modes:
        pencil, operator = self._pencil, self._pencil.operator
        matrix, gram = dense(operator.line), dense(pencil.gram.line) if pencil.gram else None
        size, mirror = length(matrix), matrix.conj().T
        if not np.isfinite(size):
            raise SolveError("the matrix is not finite")
        worth = matrix.dtype.kind == "c" or len(matrix) > 128
        if worth and (gram is None or length(gram - gram.conj().T) <= 32 * EPS * length(gram)):
            weights = 1.0 if gram is None else gram.diagonal().real
            for phase, sign in ((1j, 1), (1, -1)):
                if (
                    length(matrix + sign * mirror) <= 32 * EPS * size
                    and 4 * np.abs(matrix.diagonal() / weights).max() < mild
                ):
                    with suppress(np.linalg.LinAlgError):
                        return _Modes(matrix, gram, phase)
        if gram is not None:
            matrix = operator.flatten(pencil.unweigh(operator.unflatten(matrix.T))).T
        return _Flow(matrix)

    def _velocity(self, states: Array) -> Array:
        return self._pencil.unweigh(self._pencil.operator(states))

    @cached_property
    def norm(self) -> float:
        """About the norm of G⁻¹A."""
        if self._line:
            return self._line.norm
        if self._flows:
            return max(sum(flow.norm for flow in axes) for axes in self._flows)
        state, growth = noise(self._pencil.operator.shape), 1.0
        for _ in range(6):
            state = self._velocity(state / (length(state) or 1.0))
            growth = length(state)
        return 1.3 * growth

    def longest(self, state: Array) -> float:
        """A step whose visited states lie close enough to show all that happens on the way."""
        velocity, size = self._velocity(state), length(state)
        if not size:
            return np.inf
        state, velocity = state / size, velocity / size
        rate = length(velocity - np.vdot(state, velocity) * state)
        return (2**_SAMPLES / 2 if self._pencil.is_line else 4) / (rate or 1e-300)

    def __call__(self, states: Array, t: float, h: float) -> Step:
        step = self._whole(states, h)
        if not length(step.states[0]) < 0.02 * length(states[0]) > 1e-290:
            return step
        # Steps add an increment to the state, and a sum that nearly cancels has lost its digits.
        first = self(states, t, h / 2)
        return Step(self(first.states, t + h / 2, h / 2).states, first.visited)

    def _whole(self, states: Array, h: float) -> Step:
        if not self._line:
            return self._in_stages(states, h)
        operator = self._pencil.operator
        samples = 2 ** min(_SAMPLES, max(ceil(log2(h * self.norm / 2 + 1e-300)), 0))
        return Step(*map(operator.unflatten, self._line(operator.flatten(states), h, samples)))

    def _in_stages(self, states: Array, h: float) -> Step:
        count = 4 if self.direct else max(1, ceil(h * self.norm / 9))
        visited = []
        for k in range(count):
            states = (self._axiswise if self.direct else self._taylor)(states, h / count)
            if k % ceil(count / 4) == 0:
                visited.append(states[0])
        return Step(states, np.array(visited))

    def _axiswise(self, states: Array, h: float) -> Array:
        flows = [[f.change(h) + np.eye(len(f.change(h))) for f in axes] for axes in self._flows]
        return np.stack([kronecker(tuple(m), states[:, row]) for row, m in enumerate(flows)], 1)

    def _taylor(self, states: Array, h: float) -> Array:
        term, floor, small = states, EPS * length(states), 0
        for k in range(1, 200):
            term = self._velocity(term) * (h / k)
            states = states + term
            small = small + 1 if length(term) <= floor else 0
            if small == 2:
                return states
        raise SolveError("the Taylor series did not converge")
