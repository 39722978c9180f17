"""The energy of an equation in one space, on the surface over which it is minimised.

Where F = −κ G and the derivative of G is symmetric, G is half the gradient of the energy

    E(u) = 2 ∫₀¹ Re⟨u, G(s u)⟩ ds,

which for G = −Δu/2 + V u + g|u|²u is ∫ |∇u|²/2 + V|u|² + g|u|⁴/2. With masses the surface is their
spheres. Without, it is Nehari's manifold ⟨u, G(u)⟩ = 0, on which a soliton is a minimum.
"""

from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array, Function, length
from sobspec._galerkin.certificate import noise
from sobspec._tasks.nonlinear.discrete import Discrete
from sobspec._tasks.nonlinear.equations import Point

# Gauss's rule in √s, which is exact up to quintic terms and good for other powers and logarithms.
_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_ROOTS = (_ROOTS + 1) / 2
_SYMMETRIC = 1e-4  # a skew part this small is that of the quadrature, and descent hardly feels it
_IF_NONLOCAL = 1e-2  # likewise: a small basis cuts off what a kernel acts on, but not its result
_TWIST = 0.1  # of the state: how far from it symmetry is tested, lest it hold there by chance
_FARTHEST = 5.0  # the factor by which a state is scaled at most, to reach Nehari's manifold
_ON_MANIFOLD, _SECANTS, _LEAP = 1e-9, 20, 1.0  # the accuracy, number and length of steps in log s


class OffManifold(ArithmeticError):
    """No multiple of the state within reach lies on Nehari's manifold."""


class Place(NamedTuple):
    """A state on the surface, with the part of G along the surface."""

    state: Array
    gradient: Array
    multipliers: Array  # μ for each mass


def symmetrising_weights(discrete: Discrete, point: Point) -> Array | None:
    """A factor for each equation that makes the derivative of G symmetric, or None if none does.

    They differ where components of unlike numbers of particles are each normalised to 1.
    """
    equations, count = discrete.equations, len(point.state)
    shape = discrete.sampled(discrete.shape_of(point.state))
    numbers = noise((3, count, 2, len(point.space) + 1))
    numbers = numbers[:, :, 0] + (0 if equations.real else 1j * numbers[:, :, 1])
    bends = np.broadcast_arrays(1.0, *map(np.tanh, discrete.offsets))
    first, second, twist = discrete.state_of(shape * np.tensordot(numbers, bends, 1))
    sizes = discrete.by_unknown(np.array([length(u) for u in point.state]))
    action = discrete.action(point._replace(state=point.state + _TWIST * sizes * twist))
    alone, phases = discrete.by_unknown(np.eye(count)), discrete.by_unknown(equations.phases)

    def form(left: Array, right: Array) -> Array:
        """Re⟨left_a, G′ right_b⟩, by a and b."""
        products = (left.conj() * action(alone * right) / phases).real
        return np.asarray(products.reshape(count, count, -1).sum(axis=-1).T)

    forward, backward = form(first, second), form(second, first).T
    weights = np.ones(count)
    for b in range(1, count if len(equations.masses) != 1 else 0):
        if len(linked := np.flatnonzero(backward[:b, b])):
            weights[b] = weights[linked[0]] * forward[linked[0], b] / backward[linked[0], b]
    forward, backward = weights[:, None] * forward, backward * weights
    scales = np.sqrt(np.abs(np.outer(*[np.diag(form(first, first)) * weights] * 2)))
    allowed = _IF_NONLOCAL if equations.generic.is_nonlocal else _SYMMETRIC
    is_symmetric = np.abs(forward - backward) <= allowed * (scales + np.abs(forward))
    return weights if is_symmetric.all() and (weights > 0).all() else None


class Landscape:
    """`values` are the parameters, or zeros in place of multipliers."""

    def __init__(self, discrete: Discrete, values: Array, weights: Array) -> None:
        self.discrete, self._values, equations = discrete, values, discrete.equations
        self._factors = discrete.by_unknown(-weights / equations.phases)
        self._weights, self._masses = weights, equations.masses if equations.squares else None
        self.on_spheres = equations.squares and len(equations.masses) > 0
        self._groups = equations.groups if self.on_spheres else np.ones((1, len(weights)))

    def _point(self, state: Array) -> Point:
        return Point(self.discrete.space, state, self._values)

    def _gradient(self, state: Array) -> Array:
        return self.discrete.confined(self._factors * self.discrete.residual(self._point(state)))

    def _by_group(self, left: Array, right: Array) -> Array:
        products = [np.vdot(a, b).real for a, b in zip(left, right, strict=True)]
        return np.asarray(self._groups @ products)

    def _spread(self, numbers: Array) -> Array:
        return self.discrete.by_unknown(numbers @ self._groups)

    def along(self, state: Array, change: Array) -> Array:
        """The part of a change that keeps the masses, to first order."""
        shares = self._by_group(state, change) / self._by_group(state, state)
        return np.asarray(change - self._spread(shares) * state)

    def normalised(self, state: Array) -> Array:
        """The state scaled to its masses."""
        state = state / length(state)
        return np.asarray(
            state * self._spread(np.sqrt(self._masses / self._by_group(state, state)))
        )

    def place(self, state: Array) -> Place:
        """The state scaled on to the surface."""
        state = self.normalised(state) if self.on_spheres else self._on_manifold(state)
        gradient = self._gradient(state)
        unweighted = gradient / self.discrete.by_unknown(self._weights)
        multipliers = self._by_group(state, unweighted) / self._by_group(state, state)
        return Place(state, self.along(state, gradient), multipliers)

    def _on_manifold(self, state: Array) -> Array:
        """By secants in log s for the root of log(−⟨u, N(s u)⟩/⟨u, L s u⟩), linear for a power."""
        system, tested = self.discrete.at(self._values), state * self._factors.conj()
        linear = np.vdot(tested, system.linear(state, 0.0)).real

        # Where 0 is unstable, the energy falls all the way from there to the manifold.
        farthest = np.log(_FARTHEST) if linear > 0 else np.inf

        def excess(z: float) -> float:
            ratio = -np.vdot(tested, system.rest(np.exp(z) * state, 0.0)).real / np.exp(z) / linear
            if not (0 < ratio < np.inf and abs(z) < farthest):
                raise OffManifold
            return float(np.log(ratio))

        z, value, slope = 0.0, excess(0.0), 2.0
        for _ in range(_SECANTS):
            if abs(value) < _ON_MANIFOLD:
                return np.asarray(np.exp(z) * state)
            step = float(np.clip(-value / slope, -_LEAP, _LEAP))
            z, before, value = z + step, value, excess(z + step)
            slope = (value - before) / step or slope
        raise OffManifold

    def energies(self, state: Array) -> tuple[float, float, float]:
        """The energy of the linear terms, that of the others, and the part of the derivatives."""
        system, tested = self.discrete.at(self._values), state * self._factors.conj()
        nonlinear = 0.0
        if system.model.has_rest:
            rest = system.rest(np.multiply.outer(_ROOTS**2, state), 0.0)
            nonlinear = 2 * np.vdot(tested, np.tensordot(_WEIGHTS * _ROOTS, rest, 1)).real
        linear = np.vdot(tested, system.linear(state, 0.0)).real
        return float(linear), float(nonlinear), self.kinetic(state)

    def kinetic(self, state: Array) -> float:
        """The energy of the highest derivatives."""
        return abs(float(np.vdot(state, self._factors * self.discrete.principal(state)).real))

    def metric(self, state: Array) -> Function:
        """A definite approximation to the inverse of the derivative of G."""
        inverse = self.discrete.inverse(self._point(state))
        return lambda gradient: self.discrete.admissible(inverse(gradient / self._factors))
