"""The equations and the methods of both twins in one box."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise, product
from math import inf
from typing import NamedTuple

import numpy as np

from sobspec._accuracy.box.portrait import reach_of
from sobspec._accuracy.box.twin import finer, finer_count, step_ratio
from sobspec._accuracy.companion import OVERFLOW
from sobspec._accuracy.weights import Weights
from sobspec._adaptation import costs
from sobspec._arrays import Array, length
from sobspec._bases.frame import Space
from sobspec._equations.model import Rows
from sobspec._equations.semilinear import semilinear
from sobspec._equations.symbol import eigenvalues, frozen, solved_for_rates
from sobspec._galerkin.norms import L2
from sobspec._galerkin.pseudospectral.mesh import Mesh, mesh_of
from sobspec._galerkin.solvers import SolveError
from sobspec._galerkin.system import System
from sobspec._integrators import registry
from sobspec._integrators.on_mesh import OnMesh
from sobspec._integrators.protocol import Integrator, Request
from sobspec._kernels.engine import Engine
from sobspec._tasks.evolution.setup import Setup

STABLE = 2.0  # the step of an explicit method times the fastest rate in its N, at the most
NEARLY = 0.05  # of a step, by which a stride may be too long for its steps
_SAMPLES = 8  # along each axis and in time, at which that rate is sought
_ITERATIONS = 30  # of an implicit method, whose stride is otherwise better shortened
_SHARE = 1e-3  # of the level: the accuracy of an iteration or a series in one step


class Tactics(NamedTuple):
    """Choices that are made once they pay, and then kept. Plain data, for checkpoints."""

    compiled: bool = False  # whether the kernels are
    series: bool = False  # whether a Chebyshev series has taken over from steps


class Twins:
    """`space` is that of the coarser twin. `level` is the relative error that matters."""

    def __init__(
        self, setup: Setup, space: Space, tactics: Tactics, engine: Engine, level: float
    ) -> None:
        self.space, self.tactics, self._setup = space, tactics, setup
        self.finer_space = finer(space, setup.real, setup.tolerance)
        self._engine, self._request = engine, Request(_SHARE * level, _ITERATIONS)
        self.coarse, self.fine = (self._method(own) for own in (space, self.finer_space))

    def _method(self, space: Space) -> Integrator:
        setup = self._setup
        system = System(setup.model, space, L2, setup.real, setup.times)
        return registry.in_box(system, setup.settings, self._engine, self.tactics.series)

    @cached_property
    def meshes(self) -> tuple[Mesh, Mesh]:
        """That of the coarser twin, and that of the finer."""
        return self._mesh(self.coarse), self._mesh(self.fine)

    def _mesh(self, method: Integrator) -> Mesh:
        if isinstance(method, OnMesh):
            return method.mesh
        return mesh_of(method.system.space, self._setup.model, self._setup.real, self._engine)

    def march_coarse(self, state: Array, t: float, span: float, count: int) -> Array:
        return _finite(self.coarse.march(state, t, span / count, count, self._request))

    def march_fine(
        self, state: Array, t: float, span: float, count: int, breaks: Sequence[float]
    ) -> Array:
        """Over `count` steps of the other, with shorter ones that land on the breaks."""
        inside = [0.0, *(b - t for b in breaks if 0 < b - t < span), span]
        for start, end in pairwise(inside):
            own = finer_count(count * (end - start) / span, self.fine.order)
            state = self.fine.march(state, t + start, (end - start) / own, own, self._request)
        return _finite(state)

    def local_error(self, state: Array, t: float, h: float, weigh: Weights) -> float:
        """The coarser twin's step against two of half its length: relative, in L²."""
        try:
            halves, whole = (self.march_coarse(state, t, h, count) for count in (2, 1))
        except SolveError:
            return inf
        size = max(length(weigh(halves)), length(weigh(state))) or 1.0
        return length(weigh(whole - halves)) / size

    def transforms(self, span: float, h: float) -> float:
        """The pairs that the coarser twin takes for a stride."""
        if self.coarse.is_exact:
            return self.coarse.transforms(span)
        return self.coarse.transforms(h) * max(np.ceil(span / h - NEARLY), 1.0)

    def cost(self, span: float, h: float, compiled: bool) -> float:
        """Of the steps of both twins in a stride."""
        coarse, fine = (
            costs.transform_pair(space, self._setup.real, compiled)
            for space in (self.space, self.finer_space)
        )
        count, order = max(np.ceil(span / h - NEARLY), 1.0), self.fine.order
        ratio = finer_count(count, order) / count if count < inf else step_ratio(order)
        return self.transforms(span, h) * (coarse + ratio * fine)

    @cached_property
    def stable_step(self) -> float:
        """The longest that an explicit method can take, for the linear terms in its N.

        Their rate is largest at the box's edges, where only noise shows it, and too late.
        """
        model, space = self._setup.model, self.finer_space
        rows = semilinear(model).variable
        if not (self.fine.is_explicit and any(rows)):
            return inf
        places = [frame.points(frame.size)[:: max(frame.size // _SAMPLES, 1)] for frame in space]
        times = self._setup.times[:: 1 + len(self._setup.times) // _SAMPLES]
        grid = np.ix_(np.array(times), *places, np.zeros(1))
        variables = dict(zip(("t", *model.coordinates), grid, strict=False))
        ends = np.nan_to_num(reach_of(space)[:, 2:] * [-1, 1], posinf=0, neginf=0)
        xi = np.array(list(product(*ends)))

        def radius(terms: Rows) -> Array:
            rates = solved_for_rates(model, frozen(model, terms, variables, xi), variables, xi)
            return np.asarray(np.abs(eigenvalues(rates)).max(axis=-1))

        fastest = float(radius(rows).max())
        if len(rows) > 1:  # a term that only feeds another unknown has a rate through p
            whole, constant = radius(model.linear), radius(semilinear(model).constant)
            fastest = max(fastest, float(np.abs(whole - constant).max()))
        return STABLE / fastest if fastest else inf

    @cached_property
    def speeds(self) -> Array:
        """The group velocity of the shortest waves along each axis."""
        reach, around = reach_of(self.space), self._setup.surroundings
        ends = np.where(np.isfinite(reach[:, 2:]), reach[:, 2:] * [-1, 1], 0.0)
        xi = (
            ends[:, :, None, None]
            * np.array([0.99, 1.0])[:, None]
            * np.eye(len(ends))[:, None, None]
        )
        matrices = around.landscape.symbol(around.landscape.center, xi, around.start)
        frequencies = np.abs(eigenvalues(matrices).imag).max(axis=-1)
        rises = np.abs(frequencies[..., 1] - frequencies[..., 0])
        return np.asarray((rises / np.where(ends, 0.01 * np.abs(ends), inf)).max(axis=1))


def _finite(state: Array) -> Array:
    if not length(state) <= OVERFLOW:
        raise SolveError("the solution overflowed")
    return state
