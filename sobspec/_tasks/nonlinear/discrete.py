"""The stationary equations in one space: their residual, its derivatives and their sizes."""

from functools import cached_property
from math import prod

import numpy as np

from sobspec._arrays import Array, Function, length
from sobspec._bases.frame import Space
from sobspec._galerkin.certificate import noise
from sobspec._galerkin.memory import require_memory
from sobspec._galerkin.norms import L2
from sobspec._galerkin.operator import Operator
from sobspec._galerkin.system import System
from sobspec._tasks.nonlinear.algebra.packing import Packing
from sobspec._tasks.nonlinear.algebra.preconditioner import Preconditioner
from sobspec._tasks.nonlinear.equations import Equations, Point

# A difference quotient in a parameter aims to change the residual by this share of its terms, and
# is accepted within that factor. Its error of 1e-4 at worst only slows Newton's method.
_CHANGE, _LEEWAY = 1e-7, 1e4
_STEP_TRIALS = 12  # each gains a factor 1/_CHANGE, so they reach a parameter in any units
# The preconditioner's spectrum starts at these shares of the highest derivatives and of the
# derivative of the nonlinear terms, on the state. That is about the chemical potential of a
# soliton, and a third of that of a trapped condensate.
_OF_DERIVATIVES, _OF_NONLINEAR = 0.3, 0.15
_KEPT_SYSTEMS = 4


class Discrete:
    """States have the shape (..., unknowns, n₁, ..., n_d). `system` has the generic model."""

    def __init__(self, equations: Equations, space: Space) -> None:
        require_memory(equations.generic, space, 1)
        self.equations, self.space = equations, space
        self.system = System(equations.generic, space, L2, equations.real)
        self.packing = Packing(self.system)
        self._systems = {id(equations.generic): self.system}
        self._linear: tuple[System, Operator] | None = None
        self._preconditioner: Preconditioner | None = None  # for the first p that needs one

    def at(self, values: Array) -> System:
        """The Galerkin system at these values of the parameters."""
        model = self.equations.posed(values)[1]
        if id(model) not in self._systems:
            self._systems = dict(list(self._systems.items())[-_KEPT_SYSTEMS:])
            self._systems[id(model)] = self.system.of(model)
        return self._systems[id(model)]

    def tidied(self, point: Point) -> Point:
        """The point in this space: real if the solution is, and meeting the conditions at edges."""
        point = point.on(self.space)
        state = self.at(point.values).admitted(point.state, 0.0)
        return point._replace(state=self.packing.unpack(self.packing.pack(state)))

    def confined(self, changes: Array) -> Array:
        """The part of changes that is continuous, and keeps the conditions at edges."""
        confinement = self.system.confinement
        return confinement.constraints.confined(changes) if confinement else changes

    def by_unknown(self, numbers: Array) -> Array:
        """Numbers along a last axis of unknowns, shaped to multiply states."""
        return numbers.reshape(numbers.shape + (1,) * len(self.space))

    def _multipliers(self, values: Array) -> Array | float:
        equations = self.equations
        if not equations.has_multipliers:
            return 0.0
        return self.by_unknown(equations.phases * (values @ equations.groups))

    def residual(self, point: Point) -> Array:
        """F(u, p)."""
        force = self.at(point.values).force(point.state, 0.0)
        return np.asarray(force + self._multipliers(point.values) * point.state)

    def nonlinear_action(self, point: Point) -> Function:
        """The derivative of the nonlinear terms."""
        system = self.at(point.values)
        return system.rest_derivative(point.state) if system.model.has_rest else np.zeros_like

    def action(self, point: Point) -> Function:
        """∂F/∂u, exactly."""
        linear, nonlinear = self.at(point.values).pencil.operator, self.nonlinear_action(point)
        shift = self._multipliers(point.values)
        return lambda change: linear(change) + nonlinear(change) + shift * change

    def packed(self, function: Function) -> Function:
        """A map of states as one of real vectors."""
        return lambda vectors: self.packing.pack(function(self.packing.unpack(vectors)))

    @cached_property
    def principal(self) -> Operator:
        """The highest derivatives."""
        return self.system.assembler(self.equations.principal)

    def term_sizes(self, point: Point) -> Array:
        """For each equation, the size of its terms on the state, before they cancel."""
        linear = self.linear(point.values)(point.state)
        parts = [self.principal(point.state), linear, self.residual(point) - linear]
        parts = [self.confined(part) for part in parts]
        return np.array([max(map(length, rows)) for rows in zip(*parts, strict=True)])

    def linear(self, values: Array) -> Operator:
        """The linear terms as they are written, without what holds a state to its constraints."""
        system = self.at(values)
        if not system.confinement:
            return system.pencil.operator
        if self._linear is None or self._linear[0] is not system:
            self._linear = system, system.assembler(system.model.linear)
        return self._linear[1]

    def slopes(self, point: Point, residual: Array) -> tuple[Array, Array]:
        """∂F/∂p, and the unit of each p: the change that alters F by as much as its terms.

        The unit of a parameter that is followed is the length of its range.
        """
        equations, terms = self.equations, length(self.term_sizes(point))
        if equations.has_multipliers:
            slopes = self.by_unknown(equations.phases * equations.groups) * point.state
        else:
            found = [self._slope(point, residual, k, terms) for k in range(len(point.values))]
            slopes = np.reshape(found, (len(found), *residual.shape))
        units = [terms / length(slope) if slope.any() and terms else 1.0 for slope in slopes]
        if follow := equations.settings.follow:
            units[-1] = abs(follow.to - equations.start[-1])
        return slopes, np.array(units)

    def _slope(self, point: Point, residual: Array, k: int, terms: float) -> Array:
        """A difference quotient, since a parameter may stand anywhere in a problem."""
        follow, value = self.equations.settings.follow, point.values[k]
        is_followed = follow is not None and k == len(point.values) - 1
        step = _CHANGE * (abs(value) or 1.0)
        if follow and is_followed:
            span = follow.to - self.equations.start[k]
            step = _CHANGE * np.copysign(max(abs(span), abs(value)), span)
        for _ in range(_STEP_TRIALS):
            values = point.values.copy()
            values[k] += step
            change = self.residual(point._replace(values=values)) - residual
            share = length(change) / terms if terms else _CHANGE
            if is_followed or _CHANGE / _LEEWAY < share < _CHANGE * _LEEWAY:
                break
            step *= _CHANGE / share if 0 < share < np.inf else _CHANGE if share else 1 / _CHANGE
        return np.asarray(change / (values[k] - value))

    def masses(self, state: Array) -> tuple[Array, Array]:
        """The masses that are fixed, and their gradients as states."""
        groups = self.by_unknown(self.equations.groups)
        if not len(groups):
            return np.empty(0), groups * state
        squares = self.equations.squares
        weights = groups * (state if squares else self.ones)
        masses = np.array([np.vdot(weight, state).real for weight in weights])
        return masses, weights * (2 if squares else 1)

    @cached_property
    def ones(self) -> Array:
        """The coefficients of the function 1."""
        lines = (f.family.integrals(f.size).conj() * f.scale**0.5 for f in self.space)
        return np.asarray(prod(np.ix_(*lines)))

    def shape_of(self, state: Array) -> Array:
        """A function of unit norm on the state's own scales: its largest unknown, if it has any."""
        largest = max(state, key=length)
        if not largest.any():
            largest = self.interpolated(np.exp(-sum(y * y + y for y in self.offsets)))
        return np.asarray(largest / length(largest))

    def block_sizes(self, function: Function, state: Array) -> Array:
        """The size of a linear map on that shape, by equation and unknown."""
        images = function(self.by_unknown(np.eye(len(state))) * self.shape_of(state))
        return np.array([[length(row) for row in image] for image in images]).T

    def inverse(self, point: Point) -> Function:
        """A definite approximation to the inverse of ∂F/∂u."""
        sizes = _OF_DERIVATIVES * self.block_sizes(self.principal, point.state)
        sizes = sizes + _OF_NONLINEAR * self.block_sizes(self.nonlinear_action(point), point.state)
        system, equations = self.at(point.values), self.equations
        if self._preconditioner is None:
            self._preconditioner = Preconditioner(self._dissipative(system), equations.columns)
        solve = self._preconditioner.inverse(sizes[range(len(sizes)), equations.columns])
        phases = self.by_unknown(equations.phases)
        return lambda residuals: solve(residuals / phases)

    def _dissipative(self, system: System) -> Operator:
        """The linear part over κ, which damps short waves and whatever breaks a constraint."""
        confinement, phases = system.confinement, self.equations.phases.tolist()
        if not confinement:
            pieces = system.pencil.operator.pieces
            return Operator(system.shape, [p.times(1 / phases[p.row]) for p in pieces])
        rows = tuple(
            tuple(term._replace(scalar=term.scalar / phase) for term in row)
            for row, phase in zip(confinement.rows, phases, strict=True)
        )
        constraints = confinement.constraints
        return constraints.beside(constraints.restricted(system.assembler(rows)), -self.stiffest)

    @cached_property
    def stiffest(self) -> float:
        """The rate at which the system removes what breaks its constraints, if it has any."""
        excess = (probe := noise(self.system.shape)) - self.confined(probe)
        return length(self.system.pencil.operator(excess)) / (length(excess) or 1.0)

    @cached_property
    def points(self) -> tuple[Array, ...]:
        """The frames' own points, one for each function, shaped to broadcast."""
        return np.ix_(*(frame.points(frame.size) for frame in self.space))

    @cached_property
    def offsets(self) -> list[Array]:
        """The `points` in the frames' own variables."""
        return [(x - f.center) / f.scale for x, f in zip(self.points, self.space, strict=True)]

    def sampled(self, states: Array) -> Array:
        """The values at the `points`."""
        for axis, frame in enumerate(self.space, -len(self.space)):
            states = frame.synthesise(states.swapaxes(axis, -1), frame.size).swapaxes(axis, -1)
        return states

    def admissible(self, states: Array) -> Array:
        """The nearest states of an equation that nothing drives: confined, and real if it is."""
        return self.packing.unpack(self.packing.pack(self.confined(states)))

    def state_of(self, samples: Array) -> Array:
        """Such a state, from its values at the `points`."""
        return self.admissible(self.interpolated(samples))

    def interpolated(self, samples: Array) -> Array:
        """The inverse of `sampled`."""
        for axis, frame in enumerate(self.space, -len(self.space)):
            samples = frame.analyse(samples.swapaxes(axis, -1), frame.size).swapaxes(axis, -1)
        return samples
