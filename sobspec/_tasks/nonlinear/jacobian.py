"""The linear system of a Newton step, bordered until it is regular.

    J δu + F_p δp + W c = −F,     masses, phase conditions and a plane of the branch, linearised.

A symmetry with the tangent z adds the condition that picks one member of its family, and a column
that makes up for the rank that J lacks. That column is F_p if a parameter is free, as a wave's
speed is. Otherwise it is W = (the highest derivatives of z), which unlike z itself lies outside the
range of J in Hamiltonian equations too. Its c vanishes at a true solution (Muñoz-Almaraz, Freire,
Galán, Doedel and Vanderbauwhede, Physica D 181, 2003).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array, length
from sobspec._bases.frame import Space
from sobspec._errors import InputError
from sobspec._tasks.nonlinear.algebra.bordered import Border, Bordered, Direct, Krylov
from sobspec._tasks.nonlinear.discrete import Discrete
from sobspec._tasks.nonlinear.equations import Point
from sobspec._tasks.nonlinear.symmetries import Symmetries

# Real unknowns up to which the Jacobian is factorised. On the line that is as long as it fits in
# 150 MB, since nothing separates there. In more dimensions GMRES soon wins.
_DIRECT_ON_LINE, _DIRECT = 4300, 300
# A tangent is that of a true family if it passes this share of the state, and that multiple of the
# state's tail. A round state has no family of turned copies, and gives only its own error.
_LEAST_TANGENT, _OVER_TAIL, _SURE_TANGENT = 1e-5, 100.0, 0.05
_ALIGNED = 0.3  # the least cosine between a tangent and that of the reference, for that to fix it
_NEGLIGIBLE = 1e-30  # of the largest unknown: one that is smaller has no scale of its own


class Anchor(NamedTuple):
    """What picks one solution among its neighbours.

    Of those related by symmetry it is the nearest to the `reference`, which is given in any space.
    On a branch it is the one in the plane through `origin` with the given `normal`.
    """

    reference: Callable[[Space], Array] | None = None
    origin: Point | None = None
    normal: Point | None = None

    def holding(self, point: Point, number: int) -> "Anchor":
        """With the plane on which one of the parameters keeps its value at the point."""
        normal = Point(point.space, 0 * point.state, np.eye(len(point.values))[number])
        return Anchor(self.reference, point, normal)


class Step(NamedTuple):
    """A change of the state and of p."""

    state: Array
    values: Array
    size: float  # relative to the state, and to the units of p
    drift: Array  # W c: the part of the residual that no change removes

    def after(self, point: Point, share: float = 1.0) -> Point:
        state, values = point.state + share * self.state, point.values + share * self.values
        return Point(point.space, state, values)


def tangents(
    discrete: Discrete, symmetries: Symmetries, point: Point, reference: Array | None = None
) -> tuple[Array, Array]:
    """Orthonormal tangents to the state's family, and the like combinations on a reference."""
    states = np.stack([point.state, point.state if reference is None else reference])
    found = np.empty((0, 2, discrete.packing.size))
    if symmetries:
        tail = point.tail
        least = min(max(_LEAST_TANGENT, _OVER_TAIL * tail), _SURE_TANGENT)
        pairs = discrete.packing.pack(
            np.stack(symmetries.tangents(discrete, point.values, states, tail))
        )
        for pair in pairs:
            pair = pair - np.tensordot(found[:, 0] @ pair[0], found, 1)
            if length(pair[0]) > least * length(point.state):
                found = np.concatenate([found, pair[None] / length(pair[0])])
    return found[:, 0], found[:, 1]


def is_direct(discrete: Discrete) -> bool:
    return discrete.packing.size <= (_DIRECT_ON_LINE if len(discrete.space) == 1 else _DIRECT)


class Jacobian:
    """The bordered derivative at one point, whose `residual` is given.

    `size` is what changes of the state are relative to, and `units` the same for p.
    """

    def __init__(
        self,
        discrete: Discrete,
        symmetries: Symmetries,
        point: Point,
        residual: Array,
        anchor: Anchor,
    ) -> None:
        self._discrete, self._point, packing = discrete, point, discrete.packing
        slopes, self.units = discrete.slopes(point, residual)
        self.size = length(point.state) or 1.0
        # In the solve each p is measured so that its unit counts as much as the state.
        self._rates = self.units / self.size
        columns = packing.pack(slopes) * self._rates[:, None]

        reference = anchor.reference(point.space) if anchor.reference and symmetries else None
        family, rows, self._levels = self._phase_conditions(symmetries, reference)
        unfolding = self._unfolding_columns(family, columns)
        corner = np.zeros((len(rows), len(columns)))
        if anchor.normal and anchor.origin:
            normal, origin = anchor.normal.on(point.space), anchor.origin.on(point.space)
            rows = np.concatenate([rows, packing.pack(normal.state)[None]])
            corner = np.concatenate([corner, normal.values[None]])
            level = rows[-1] @ packing.pack(origin.state) + normal.values @ origin.values
            self._levels = np.append(self._levels, level)
        self._rows, self._corner = rows, corner

        gradients = packing.pack(discrete.masses(point.state)[1])
        columns = np.concatenate([columns, unfolding])
        square = np.zeros((len(columns),) * 2)
        square[len(gradients) :, : len(self.units)] = corner * self._rates
        border = Border(columns, np.concatenate([gradients, rows]), square, len(unfolding))
        self._solver = self._solver_of(border)

    def _phase_conditions(
        self, symmetries: Symmetries, reference: Array | None
    ) -> tuple[Array, Array, Array]:
        """The tangents z, and the rows and the levels of the conditions ⟨row, u⟩ = level."""
        discrete, point = self._discrete, self._point
        family, theirs = tangents(discrete, symmetries, point, reference)
        rows, levels = family.copy(), family @ discrete.packing.pack(point.state)
        for k, (own, other) in enumerate(zip(family, theirs, strict=True)):
            if reference is not None and own @ other > _ALIGNED * max(length(other), _ALIGNED):
                rows[k], levels[k] = other, other @ discrete.packing.pack(reference)
        return family, rows, levels

    def _unfolding_columns(self, family: Array, slopes: Array) -> Array:
        """W, for the symmetries and the conserved masses that no free parameter accounts for."""
        discrete, equations = self._discrete, self._discrete.equations
        free = slopes[: len(slopes) - bool(equations.settings.follow)]
        spare = len(free) - len(equations.masses)
        if spare > len(family):
            raise InputError(
                f"nothing determines {' and '.join(equations.settings.free)}: each free parameter "
                "needs a mass or a symmetry of the state, such as a translation.",
                "Give the mass too, or let fewer parameters be free.",
                "steady.free",
            )
        if spare > 0:  # they move the state along the tangents that their slopes are closest to
            shares = np.array([family @ slope / (length(slope) or 1.0) for slope in free])
            family = np.linalg.svd(shares)[2][spare:] @ family
        if not len(family):
            columns = family
        else:
            columns = discrete.packed(lambda z: discrete.confined(discrete.principal(z)))(family)
            columns = np.where(columns.any(axis=1, keepdims=True), columns, family)
        if spare < 0:  # ∫F = 0 by itself, so any column with a mass does
            shape = discrete.shape_of(self._point.state)
            modulus = discrete.interpolated(np.abs(discrete.sampled(shape)))
            own = discrete.confined(discrete.by_unknown(equations.groups[:-spare]) * modulus)
            rate = length(discrete.term_sizes(self._point)) / self.size
            columns = np.concatenate([columns, rate * discrete.packing.pack(own)])
        return columns

    def _solver_of(self, border: Border) -> Bordered:
        discrete, point = self._discrete, self._point
        action = discrete.packed(discrete.action(point))
        if not is_direct(discrete):
            return Krylov(action, border, discrete.packed(discrete.inverse(point)))
        shares = np.array([length(u) / self.size for u in point.state])
        shares = np.where(shares > _NEGLIGIBLE, shares, 1.0)
        scales = discrete.packing.spread(discrete.by_unknown(shares))
        return Direct(action, border, np.append(scales, np.ones(len(border.rows))))

    @property
    def is_exact(self) -> bool:
        """Whether the last solve was as accurate as was asked."""
        return self._solver.exact

    def defects(self, point: Point) -> Array:
        """By how much a point misses the masses, the phase conditions and the plane."""
        discrete = self._discrete
        linear = self._rows @ discrete.packing.pack(point.state) + self._corner @ point.values
        masses = discrete.masses(point.state)[0] - discrete.equations.masses
        return np.concatenate([masses, linear - self._levels])

    def merit(self, point: Point, residual: Array) -> float:
        """About the distance of a point from the solution, relative to the state."""
        packed = self._discrete.packing.pack(residual)
        return self._solver.roughly(packed, self.defects(point)) / self.size

    def step(self, residual: Array, defects: Array, accuracy: float) -> Step:
        """The change that removes a residual and defects, to first order."""
        packing, count = self._discrete.packing, len(self.units)
        change, others = self._solver.solve(-packing.pack(residual), -defects, accuracy)
        size = np.hypot(length(change), length(others[:count])) / self.size
        drift = packing.unpack(others[count:] @ self._solver.unfolding)
        return Step(packing.unpack(change), others[:count] * self._rates, float(size), drift)
