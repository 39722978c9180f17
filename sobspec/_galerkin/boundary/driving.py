"""What the right sides of the boundary conditions feed into the Galerkin equations.

A natural condition gives a flux, which is a source on its edge. An essential one gives the state a
known part ℓ(t), its lift, and the rest a − ℓ meets the constraints. So the confined equations
Ĝ a′ = Â a become

    Ĝ a′ = Â (a − ℓ) + P (A ℓ − G ℓ′) + Ĝ ℓ′,

and a stays the series of the solution itself.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sobspec._arrays import Array
from sobspec._bases.frame import Space
from sobspec._equations.domain.conditions import at
from sobspec._equations.domain.natural import within
from sobspec._equations.model import Model
from sobspec._equations.survey import sample
from sobspec._expressions import differentiate
from sobspec._expressions.algebra import ZERO, multiply
from sobspec._expressions.tree import Node, names
from sobspec._galerkin.boundary.constraints import Constraints
from sobspec._galerkin.grid import Grid


class _OnEdge:
    """A function of t and of the coordinates along an edge, as a series in those."""

    def __init__(
        self, node: Node, axis: int, model: Model, space: Space, times: Sequence[float]
    ) -> None:
        self._node, self._axis = node, axis - len(space)
        others = [k for k in range(len(space)) if k != axis]
        self._grid = Grid(
            tuple(space[k] for k in others),
            [model.coordinates[k] for k in others],
            [space[k].size for k in others],
            [node],
            times,
        )
        self._fixed = None if "t" in names(node) else self._series(0.0)

    def _series(self, t: Any) -> Array:
        grid = self._grid
        times = np.reshape(t, np.shape(t) + (1,) * len(grid.shape))
        values = sample(self._node, grid.variables | {"t": times})
        values = np.broadcast_to(np.where(np.isfinite(values), values, 0), np.shape(t) + grid.shape)
        return np.expand_dims(grid.analyse(values), self._axis)

    def __call__(self, t: Any) -> Array:
        """Of shape (*t.shape, n₁, ..., n_d), with 1 for the edge's own axis."""
        return self._series(t) if self._fixed is None else self._fixed


class Driving:
    """The known parts of one system, at any times."""

    def __init__(
        self, model: Model, space: Space, constraints: Constraints, times: Sequence[float]
    ) -> None:
        domain, self._constraints = model.domain, constraints
        self._values, self._rates = [], []
        for axis in constraints.axes:
            own = [condition for condition in domain.essential if condition.axis == axis]
            for number, data in enumerate(condition.data for condition in own):
                if data != ZERO:
                    self._values.append((axis, number, _OnEdge(data, axis, model, space, times)))
                if (rate := differentiate(data, "t")) != ZERO:
                    self._rates.append((axis, number, _OnEdge(rate, axis, model, space, times)))
        self._inflows = []
        for row, axis, side, flux in domain.boundary_terms(model.linear)[1]:
            frame, end = space[axis], domain.spans[axis].end(side)
            weight = at(domain.weights[row], model.coordinates[axis], within(end, side))
            delta = np.zeros((len(model.unknowns), frame.size))
            delta[row] = frame.family.at_end(side, frame.size) / frame.scale**0.5
            delta = np.expand_dims(delta, [k + 1 for k in range(len(space)) if k != axis])
            self._inflows.append(
                (delta, _OnEdge(multiply(weight, flux), axis, model, space, times))
            )
        self.has_lift = bool(self._values)

    def lift(self, t: Any) -> Array:
        """ℓ."""
        return self._constraints.lifted([(axis, k, f(t)) for axis, k, f in self._values])

    def lift_rate(self, t: Any) -> Array | None:
        """ℓ′, unless it vanishes."""
        rates = [(axis, number, f(t)) for axis, number, f in self._rates]
        return self._constraints.lifted(rates) if rates else None

    def inflow(self, t: Any) -> Any:
        """The fluxes, tested."""
        return sum(delta * np.expand_dims(f(t), -delta.ndim) for delta, f in self._inflows)
