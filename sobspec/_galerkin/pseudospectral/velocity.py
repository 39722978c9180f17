"""The right-hand side of the collocation equations, and how fast it lets things change."""

from functools import cached_property

import numpy as np

from sobspec._arrays import EPS, Array, length
from sobspec._equations.semilinear import semilinear
from sobspec._galerkin.certificate import noise
from sobspec._galerkin.pseudospectral.mesh import mesh_of
from sobspec._galerkin.pseudospectral.terms import Known, Terms
from sobspec._galerkin.system import System
from sobspec._kernels.engine import Action, Engine

_POWERS = 3  # iterations, which give a spectral radius to about a factor of 1.5


class Velocity:
    """u_t = p(∂) u + N(u, t) in the space of a system, for states of coefficients."""

    def __init__(self, system: System) -> None:
        self._model, self._parts = system.model, semilinear(system.model)
        self._mesh = mesh = mesh_of(system.space, system.model, system.real, Engine())
        self._known = Known(mesh)
        self._waves, self._rest = ([mesh.new_waves() for _ in self._parts.rest] for _ in range(2))

    @cached_property
    def _program(self) -> Action:
        terms, engine = (
            Terms(self._mesh, self._known, self._parts.rest, self._waves),
            self._mesh.engine,
        )
        stored = engine.assign(*zip(self._rest, terms.formulas, strict=True))
        return engine.program(terms.actions + stored)

    def __call__(self, state: Array, t: float, with_symbol: bool = True) -> Array:
        mesh, model, program = self._mesh, self._model, self._program
        for series, waves in zip(state, self._waves, strict=True):
            mesh.load(series, waves)
        for _ in self._known.stages(np.array([t])):
            program()
        rows = self._rest
        if with_symbol:
            pairs = zip(rows, mesh.symbols(self._parts.constant), strict=True)
            rows = [sum(map(np.multiply, symbols, self._waves), own) for own, symbols in pairs]
        if model.inertia:
            rows = [
                own / row[k]
                for k, (own, row) in enumerate(zip(rows, mesh.symbols(model.inertia), strict=True))
            ]
        return mesh.unload(rows)

    def rate(self, state: Array, t: float) -> float:
        """At which the state changes its shape, in radians."""
        if not (size := length(state)):
            return 0.0
        velocity, unit = self(state, t) / size, state / size
        return length(velocity - np.vdot(unit, velocity) * unit)

    def stiffness(self, state: Array, t: float) -> float:
        """About the spectral radius of N's derivative, which limits explicit steps."""
        rest, step = self(state, t, False), EPS**0.5 * (length(state) or 1.0)
        wave, radius = noise(state.shape), 0.0
        for _ in range(_POWERS):
            if length(wave):
                wave = self(state + step / length(wave) * wave, t, False) - rest
                radius = length(wave) / step
        return radius
