"""Integrating a formula against smooth functions, in up to three variables.

Each axis gets Gauss–Legendre panels, which are split where the formula is rough. The cell at the
origin, where it may be singular, is integrated in nested shells. Their nodes are then replaced by
the cell's own, by Lagrange interpolation of whatever the formula multiplies: product integration.
"""

from collections.abc import Sequence
from copy import copy
from functools import cache, cached_property, reduce
from math import ceil, log, prod
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from sobspec._arrays import Array, along
from sobspec._bases import panels
from sobspec._bases.weights.mesh import Mesh
from sobspec._equations.multipliers.formula import Formula
from sobspec._errors import InputError

PHASE = 50.0  # radians that a panel integrates against a formula which it resolves to rounding
_CENTER = 6  # times narrower than the first panel, so that its nodes interpolate those waves
_GRADING = 6  # the ratio between successive panels near a singularity, which leaves 1e-12
_SHELL_POINTS, _SHRINKING = 16, 4  # for which Gauss's rule errs by 3⁻³², or rounding
_MOST_SHELLS = 240  # the powers of a smaller radius would leave the range of floats
_RESOLVED = (1e-13, 1e-11, 1e-11)  # by dimension. An integral errs by much less than an interpolant
_TRUSTED = 1e-9  # likewise: of the whole integral, the most that the last coefficients may be
_FOOT = 1e-6  # of a peak that is out of range: lower values need no relative accuracy of their own
_SLICES = (1, 12, 4)  # by dimension, the values of each other variable at which roughness is sought
_SLAB, _MOST_POINTS = 2**21, 4e8  # that are evaluated at once, and in all


class Unresolved(InputError):
    """A formula is too rough for any affordable quadrature."""


class Range(NamedTuple):
    """An axis of integration, from minus the last of its `edges` to the last.

    They start at 0, and resolve the functions that the formula multiplies. With a `dimension`, it
    is the radius of such a space: it has no negative half, and the weight r^(dimension − 1).
    """

    edges: Array
    dimension: int = 0

    @classmethod
    def against(cls, end: float, frequency: float, resolved: bool) -> "Range":
        """For waves up to a frequency: `resolved` on all the panels, or on the first alone."""
        if resolved or end * frequency <= PHASE:
            return cls(np.linspace(0, end, int(end * frequency / PHASE) + 2))
        count = ceil(log(end * frequency / PHASE, _GRADING))
        return cls(np.append(0.0, np.geomspace(PHASE / frequency, end, count + 1)))


class _Shell(NamedTuple):
    """A rule along one side of a box within the cell at the origin, in units of that cell."""

    nodes: Array
    weights: Array
    core: slice  # the nodes of the next smaller box
    lagrange: Array  # the Lagrange polynomials of the cell's own nodes, at these


@cache
def _gauss() -> tuple[Array, Array, Array]:
    """Nodes and weights on (−1, 1), and the map from values to the last Legendre coefficients."""
    nodes, weights = legendre.leggauss(_SHELL_POINTS)
    return nodes, weights, np.linalg.inv(legendre.legvander(nodes, _SHELL_POINTS - 1))[-2:]


@cache
def _shell(depth: int, two_sided: bool) -> _Shell:
    """For the box that is `_SHRINKING` to that power times smaller than the cell."""
    if two_sided:
        nodes, weights, _, lagrange = _shell(depth, False)
        lagrange = np.kron([[0, 0], [0, 1]], lagrange)
        core = slice(_SHELL_POINTS, 3 * _SHELL_POINTS)
        return _Shell(
            _mirrored(nodes, -1), _mirrored(weights, 1), core, lagrange + np.flip(lagrange)
        )
    edges = np.array([[0], [1 / _SHRINKING], [1]]) * float(_SHRINKING) ** -depth
    halves, (nodes, weights, _) = np.diff(edges, axis=0) / 2, _gauss()
    nodes = (edges[:-1] + halves * (1 + nodes)).ravel()
    lagrange = legendre.legvander(2 * nodes - 1, panels.POINTS - 1) @ panels.reference().transform
    return _Shell(nodes, (halves * weights).ravel(), slice(_SHELL_POINTS), lagrange.T)


def _mirrored(side: Array, sign: float, axis: int = 0) -> Array:
    return np.concatenate([sign * np.flip(side, axis), side], axis)


class Quadrature:
    """A tensor rule for one formula. An axis that is given as an array is sampled, not integrated.

    Along an axis whose entry in `parities` is 1 or −1, the `nodes` are the positive half only.
    """

    def __init__(self, formula: Formula, axes: Sequence[Range | Array]) -> None:
        self._formula, self._axes = formula, axes
        self._ranges = {k: axis for k, axis in enumerate(axes) if isinstance(axis, Range)}
        self.parities = [
            (1 if axis.dimension else formula.parities[k]) if isinstance(axis, Range) else 0
            for k, axis in enumerate(axes)
        ]
        self.edges = self._graded()
        self.edges = {k: self._refined(k) for k in self._ranges}
        self._lay_out()

    def up_to(self, ends: Sequence[float]) -> "Quadrature":
        """The rule without what lies beyond those ends, which are outside its central cell."""
        _ = self._center  # which both share
        short = copy(self)
        short.edges = {k: np.append(own[own < ends[k]], ends[k]) for k, own in self.edges.items()}
        short._lay_out()
        return short

    def _lay_out(self) -> None:
        rules = {k: panels.rule(self._whole(k, edges)) for k, edges in self.edges.items()}
        self.nodes = [
            rules[k][0] if k in rules else np.asarray(a) for k, a in enumerate(self._axes)
        ]
        self.weights = [
            rules[k][1] if k in rules else np.ones(len(x)) for k, x in enumerate(self.nodes)
        ]
        if prod(map(len, self.nodes)) > _MOST_POINTS:
            raise self._unresolved()

    def _unresolved(self) -> Unresolved:
        is_line = len(self._axes) == 1
        return Unresolved(
            f"{self._formula.title} cannot be integrated accurately: it is too singular"
            + (", or oscillates too often." if is_line else ", or rough along a curve."),
            "Smooth it. A singularity has to be integrable, and a strong one has to be at 0."
            + " A kernel that depends on the radius alone may jump." * (not is_line),
            "equation",
        )

    def _whole(self, axis: int, edges: Array) -> Array:
        return edges if self.parities[axis] else np.concatenate([-edges[:0:-1], edges])

    def mesh(self, axis: int) -> Mesh:
        """The panels of the nodes along an axis that is integrated."""
        edges = self._whole(axis, self.edges[axis])
        return Mesh(np.zeros(len(edges) - 1), edges[:-1], edges[1:])

    def _values(self, axes: Sequence[Array]) -> Array:
        points = np.ix_(*axes)
        values = self._formula(*points)
        for k, (_, dimension) in self._ranges.items():
            values = values * points[k] ** (dimension - 1) if dimension > 1 else values
        return values

    def _graded(self) -> dict[int, Array]:
        """The given edges with the marks, and with panels that shrink towards the origin."""
        formula = self._formula
        units = {k: formula.lengths[k].short for k in self._ranges}
        first = {
            k: np.append(formula.marks[k], a.edges[1] / _CENTER).min()
            for k, a in self._ranges.items()
        }
        share = min(first[k] / unit for k, unit in units.items())
        share = share if formula.is_homogeneous else min(share, 1.0)
        found = {}
        for k, (edges, _) in self._ranges.items():
            count = np.ceil(np.log(edges[1] / (share * units[k])) / np.log(_GRADING) - 1e-9)
            ladder = np.geomspace(share * units[k], edges[1], int(count) + 1)[:-1]
            found[k] = panels.cut(edges, np.concatenate([ladder, formula.marks[k]]))
        return found

    def _refined(self, axis: int) -> Array:
        """The edges, split until they resolve the formula on some lines that miss the origin."""
        count, lines = len(self._axes), []
        for k, other in enumerate(self._axes):
            if k in self.edges:
                side = np.append(self.edges[k][1], self.edges[k][1:] * 0.93)
                other = side if self.parities[k] else _mirrored(side, -1)
            else:
                other = np.asarray(other)[np.asarray(other) != 0]
            nearest = np.argsort(np.abs(other))
            chosen = np.geomspace(1, len(other) or 1, _SLICES[count - 1]).astype(int) - 1
            lines.append(other[nearest[np.unique(chosen)]] if len(other) else np.zeros(1))
        edges = self.edges[axis] if len(self.edges) > 1 else self.edges[axis][1:]

        def slices(x: Array) -> Array:
            x = x if self.parities[axis] else np.concatenate([x, -x])
            values = np.moveaxis(self._values([*lines[:axis], x, *lines[axis + 1 :]]), axis, -1)
            return values.reshape(-1, len(x) // (1 if self.parities[axis] else 2))

        if len(edges) < 2:
            return self.edges[axis]
        # Large values, far out or near a pole, must not hide roughness where it is small.
        heights = np.abs(slices(panels.rule(edges)[0])).max(axis=0).reshape(len(edges) - 1, -1)
        heights = np.maximum(heights.max(axis=1), self._typical(heights)) + 1e-300

        def levelled(x: Array) -> Array:
            return np.asarray(slices(x) / heights[np.searchsorted(edges[1:-1], x)])

        return np.union1d(0.0, panels.refine(levelled, edges, _RESOLVED[count - 1]))

    def _typical(self, heights: Array) -> float:
        """The size below which nothing matters: the formula's own, unless that is out of range."""
        formula = self._formula
        return max(min(formula.height or np.inf, float(heights.max())), _FOOT * formula.peak)

    def _on_box(self, shells: dict[int, _Shell]) -> tuple[Array, tuple[slice, ...], float]:
        """The weighted values on it, the place of its core, and how rough the formula is there.

        That is the core's volume times its last Legendre coefficients.
        """
        axes, factors = list(self.nodes), list(self.weights)
        for k, shell in shells.items():
            axes[k], factors[k] = self.edges[k][1] * shell.nodes, self.edges[k][1] * shell.weights
        core = tuple(shells[k].core if k in shells else slice(None) for k in range(len(axes)))
        values, last = self._values(axes), _gauss()[2]
        volume = prod(factors[k][core[k]][:_SHELL_POINTS].sum() for k in shells)
        tails = (
            np.moveaxis(values[core], k, -1).reshape(-1, _SHELL_POINTS) @ last.T for k in shells
        )
        flaw = volume * max(np.abs(tail).max() for tail in tails)
        return values * reduce(np.multiply.outer, factors), core, flaw

    @cached_property
    def _center(self) -> Array:
        """The weighted values in the cell at the origin: ∫ f ℓ_j for its Lagrange polynomials ℓ_j.

        Each pass integrates over a smaller box, and leaves out its core for the next, until the
        flaw there is negligible beside the `mass` ∫|f|.
        """
        total, mass = np.zeros(()), 0.0
        for depth in range(_MOST_SHELLS):
            shells = {k: _shell(depth, not self.parities[k]) for k in self.edges}
            weighted, core, flaw = self._on_box(shells)
            within = float(np.abs(weighted[core]).sum())
            mass += float(np.abs(weighted).sum()) - within
            if not (done := flaw <= _RESOLVED[0] * (mass + within)):
                weighted[core] = 0
            for k, shell in shells.items():
                weighted = along(shell.lagrange, weighted, k - len(self.nodes))
            total = total + weighted
            if done:
                return np.asarray(total)
        raise self._unresolved()

    def _flaw(self, values: Array, weights: Sequence[Array]) -> float:
        """The integral of the last Legendre coefficients of each cell."""
        last, total = panels.reference().transform[-2:], 0.0
        for k in self.edges:
            split = values.reshape(
                *values.shape[:k], -1, panels.POINTS, prod(values.shape[k + 1 :])
            )
            tails = last @ split if split.shape[-1] > 1 else split[..., 0] @ last.T
            widths = np.repeat(weights[k].reshape(-1, panels.POINTS).sum(axis=1), 2)
            tails = np.abs(tails).reshape(*values.shape[:k], -1, *values.shape[k + 1 :])
            total += _integral(tails, [*weights[:k], widths, *weights[k + 1 :]])
        return total

    def sums(self, maps: Sequence[Array | None]) -> Array:
        """The weighted values of the formula, times a matrix along each axis that has one."""
        center, count = self._center, len(self.nodes)
        middle = [slice(None)] * count
        for k in self.edges:
            half = 0 if self.parities[k] else len(self.nodes[k]) // 2
            middle[k] = slice(max(half - panels.POINTS, 0), half + panels.POINTS)
        rows = panels.POINTS * max(_SLAB // panels.POINTS // prod(map(len, self.nodes[1:])), 1)
        slabs, mass, flaw = [], float(np.abs(center).sum()), 0.0
        for start in range(0, len(self.nodes[0]), rows):
            slab = slice(start, start + rows)
            values = np.array(self._values([self.nodes[0][slab], *self.nodes[1:]]))
            central = np.arange(len(self.nodes[0]))[middle[0]]
            own = (central >= start) & (central < start + rows)
            core: Any = (central[own] - start, *middle[1:])
            values[core] = 0
            weights = [self.weights[0][slab], *self.weights[1:]]
            mass += _integral(np.abs(values), weights)
            flaw += self._flaw(values, weights)
            values = values * reduce(np.multiply.outer, weights)
            values[core] = center[own]
            for k in range(count - 1, 0, -1):
                values = values if (matrix := maps[k]) is None else along(matrix, values, k - count)
            slabs.append(values)
        least = (
            _FOOT * self._formula.peak * prod(self._formula.lengths[k].short for k in self.edges)
        )
        if not flaw <= _TRUSTED * max(mass, least):
            raise self._unresolved()
        whole = np.concatenate(slabs)
        return whole if maps[0] is None else along(maps[0], whole, -count)


def _integral(values: Array, weights: Sequence[Array]) -> float:
    return float(reduce(np.matmul, weights[::-1], values))
