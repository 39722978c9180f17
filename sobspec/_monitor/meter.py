"""The norms, the mass and the user's integrals of states in one space."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from math import prod, sqrt

import numpy as np

from sobspec._arrays import Array, length
from sobspec._bases.connection import orthonormal_coefficients
from sobspec._bases.frame import Space
from sobspec._equations.known import left_over, prepare
from sobspec._equations.model import Model
from sobspec._equations.multipliers.exposure import screens
from sobspec._equations.settings import DEFAULT_TOLERANCE, Norm, Settings
from sobspec._equations.survey import Survey, at_time
from sobspec._expressions.algebra import ONE, substitute
from sobspec._expressions.functions import CONDITIONS
from sobspec._expressions.structure import general_parts, has_multiplier, has_unknown
from sobspec._expressions.tree import Node, names, walk
from sobspec._galerkin.assembly import Assembler
from sobspec._galerkin.norms import H1, L2, Product, sobolev
from sobspec._galerkin.pointwise import Pointwise
from sobspec._monitor.reach import further_edges
from sobspec._monitor.sensitivity import sensitivity, variations
from sobspec._monitor.snapshot import Measures, Snapshot

# Points of quadrature for each function. Two integrate a quartic integrand exactly, and one and a
# half a cubic one, which has to do where the cost goes with a power of the number.
_DENSITY_ON_LINE, _DENSITY_IN_SPACE = 2.0, 1.5
_FINER = 0.4  # more points than that, and at other places, to test the quadrature with
_PADDING = 4  # more functions than the state has, for weights that are polynomials of low degree
# Times its size, further functions with heavy tails for the series of a multiplier's result, which
# no part of the run has had to hold: on the usual grid, and on the finer one.
_FOR_MULTIPLIERS = (0.5, 0.75)
_MOST_POINTS = 2e7  # of a grid that reaches beyond the basis
_ROUNDING = 1e-12  # an imaginary part below this share of ∫|f| comes from summing over the grid
# An integral is doubtful if it magnifies an error this many times. Derivatives and the weights of
# the first few moments do so by less.
_MAGNIFIED = 1e3


class Meter:
    """Measures states in one space. Its matrices and grids are built when they are first needed.

    `norm` is the run's own. At the `times`, integrands that depend on t are inspected for narrow
    features, which the quadrature then resolves.
    """

    def __init__(
        self,
        model: Model,
        settings: Settings,
        space: Space,
        norm: Norm,
        real: bool,
        times: Sequence[float] = (0.0,),
    ) -> None:
        self._model, self._settings, self._norm, self._times = model, settings, norm, times
        self.space, self.real = space, real
        # By the name of one that is apart, or by none; and on the usual grid, or on the finer one.
        self._integrands: dict[tuple[str, bool], Pointwise] = {}
        self._on_nodes: dict[tuple[str, bool], Pointwise] = {}
        self._cut_short: set[str] = set()  # whose far parts would take too large a grid
        self._variations: dict[str, Pointwise | None] = {}  # of each integrand
        self._uncut: dict[str, Pointwise | None] = {}

    @cached_property
    def _assembler(self) -> Assembler:
        return Assembler(self.space, self._model.coordinates, self._model.unknowns)

    @cached_property
    def _norms(self) -> dict[str, Norm]:
        norms = {"norm_L2": L2, "norm_H1": H1, "norm": self._norm}
        for name in (check.quantity for check in self._settings.checks):
            if name[0] == "H" and name[1:].isdigit() and name not in self._settings.integrals:
                norms[f"norm_{name}"] = sobolev(int(name[1:]))
        return norms

    @cached_property
    def _products(self) -> dict[str, Product]:
        norms = self._norms
        built = {norm.weights: Product(norm, self._assembler) for norm in norms.values()}
        return {name: built[norm.weights] for name, norm in norms.items()}

    def _on_grid(self, nodes: Sequence[Node], finer: bool = False) -> Pointwise:
        return self._pointwise(nodes, finer, self._times)

    def _pointwise(
        self,
        nodes: Sequence[Node],
        finer: bool,
        times: Sequence[float],
        further: Sequence[Array] = (),
    ) -> Pointwise:
        density = (_DENSITY_ON_LINE if len(self.space) == 1 else _DENSITY_IN_SPACE) + _FINER * finer
        padding, frame = _PADDING, self.space[0]
        if len(self.space) == 1 and frame.family.heavy_tails and any(map(has_multiplier, nodes)):
            padding += int(frame.size * _FOR_MULTIPLIERS[finer])
        return Pointwise(self._assembler, nodes, self.real, times, padding, density, True, further)

    @cached_property
    def _apart(self) -> dict[str, list[Node]]:
        """The integrands that need a grid each: for features that move, or for the listed parts.

        Those need not vanish with the solution. Beside a multiplier, the basis holds them.
        """
        found = {}
        for name, node in self._settings.integrals.items():
            node, far = prepare(node), []
            if not has_multiplier(node):
                far = left_over([node]) + screens([node], self._model.coordinates)
            if far or any("t" in names(part) != {"t"} for part in general_parts(node)):
                found[name] = far
        return found

    def _own_grid(self, name: str, t: float, finer: bool) -> Pointwise:
        """That of an integrand which is `_apart`, at one time."""
        model, node, further = self._model, prepare(self._settings.integrals[name]), []
        if far := [at_time(part, t) for part in self._apart[name]]:
            dimensions = [span.dimension for span in model.domain.spans]
            accuracy = self._settings.tolerance or DEFAULT_TOLERANCE
            surveys = (
                Survey([f], model.coordinates, f"integrals.{name}", model.domain) for f in far
            )
            edges = [further_edges(own, self.space, dimensions, accuracy) for own in surveys]
            further = list(map(np.concatenate, zip(*edges, strict=True)))
        pointwise = self._pointwise([at_time(node, t)], finer, (t,), further)
        if prod(pointwise.grid.shape) > _MOST_POINTS and any(map(len, further)):
            self._cut_short.add(name)
            return self._pointwise([at_time(node, t)], finer, (t,))
        if not all(line.nodes for line in pointwise.grid.axes):
            return pointwise
        # The family's own nodes serve, and so does what was prepared on them for another time.
        if (name, finer) not in self._on_nodes:
            self._on_nodes[name, finer] = self._pointwise([node], finer, (t,))
        return self._on_nodes[name, finer]

    def _grids(self, t: float, finer: bool) -> Iterator[tuple[list[str], Pointwise]]:
        """Names of integrands, with the program that gives their values at that time."""
        given = self._settings.integrals
        if shared := [name for name in given if name not in self._apart]:
            if ("", finer) not in self._integrands:
                nodes = [prepare(given[name]) for name in shared]
                self._integrands["", finer] = self._on_grid(nodes, finer)
            yield shared, self._integrands["", finer]
        for name in self._apart:
            if (name, finer) not in self._integrands or "t" in names(given[name]):
                self._integrands[name, finer] = self._own_grid(name, t, finer)
            yield [name], self._integrands[name, finer]

    def integral(self, state: Array) -> complex:
        """∫u, summed over the unknowns."""
        for frame in reversed(self.space):
            state = state @ frame.family.integrals(frame.size)
        return complex(state.sum() * prod(frame.scale for frame in self.space) ** 0.5)

    def integrals(
        self, state: Array, t: float, finer: bool = False
    ) -> dict[str, tuple[complex, float]]:
        """∫f and ∫|f| for each of the user's integrands."""
        found: dict[str, tuple[complex, float]] = {}
        for own, pointwise in self._grids(t, finer):
            weights = pointwise.grid.weights
            for name, values in zip(own, pointwise.values(state, t), strict=True):
                total, size = np.vdot(weights, values).item(), float(np.vdot(weights, abs(values)))
                found[name] = (total.real if abs(total.imag) <= _ROUNDING * size else total), size
        return {name: found[name] for name in self._settings.integrals}

    def size(self, name: str, state: Array, t: float) -> float:
        """∫|f| for a quantity ∫f whose parts can cancel, and 0 for any other.

        For the mass that is ∫|u|, which not every family can compute. The L² norm times the root
        of the volume of the frames has the same units, and nearly the same value.
        """
        if name in self._settings.integrals:
            return self.integrals(state, t)[name][1]
        if name == "mass" and self.real:
            return length(state) * sqrt(prod(frame.scale for frame in self.space))
        return 0.0

    def sensitivity(self, name: str, state: Array, t: float) -> float:
        """That of one of the user's integrals (see sensitivity.py), and 0 for other quantities."""
        if name not in self._variations:
            integrand = self._settings.integrals.get(name)
            nodes = variations(prepare(integrand), self.real) if integrand else []
            self._variations[name] = self._on_grid(nodes) if nodes else None
        if (pointwise := self._variations[name]) is None:
            return 0.0
        return sensitivity(pointwise.values(state, t), pointwise.grid.weights)

    def doubtful_integrals(
        self, state: Array, error: Array, t: float, accuracy: float
    ) -> list[str]:
        """The integrals that diverge, or whose weights magnify an error of this relative size."""
        moved, limit = self.integrals(state + error, t, finer=True), _MAGNIFIED * accuracy
        return [
            name
            for name, (value, size) in self.integrals(state, t).items()
            if name in self._cut_short
            or not (
                (change := abs(moved[name][0] - value)) <= limit * size
                or change <= limit * self.sensitivity(name, state, t)
                or change <= limit * self._size_everywhere(name, state, t)
            )
        ]

    def _size_everywhere(self, name: str, state: Array, t: float) -> float:
        """∫|f| without the conditions that cut f off, or 0 if it has none.

        What has passed a barrier is known as well as the whole, however little of it there is yet.
        """
        if name not in self._uncut:
            node = prepare(self._settings.integrals[name])
            cuts = {p: ONE for p in walk(node) if p.op in CONDITIONS and not has_unknown(p)}
            self._uncut[name] = self._on_grid([substitute(node, cuts)]) if cuts else None
        if (pointwise := self._uncut[name]) is None:
            return 0.0
        return float(np.vdot(pointwise.grid.weights, np.abs(pointwise.values(state, t)[0])))

    def __call__(self, state: Array, t: float) -> Measures:
        """Every norm and integral."""
        lengths = {product: product.length(state) for product in set(self._products.values())}
        found: dict[str, complex] = {name: lengths[p] for name, p in self._products.items()}
        size = length(state)
        found["mass"] = self.integral(state).real if self.real else size * size
        return found | {name: value for name, (value, _) in self.integrals(state, t).items()}

    def _orthonormal(self, state: Array) -> Array:
        gram = None if len(self.space) > 1 else self._products["norm"].gram
        if gram is None:
            return state
        matrix = gram.pieces[0].factors[0]
        assert matrix is not None
        return orthonormal_coefficients(self.space[0].family, matrix, state)

    def snapshot(self, t: float, state: Array, error: float) -> Snapshot:
        """The state, with measures that are taken only if they are asked for."""
        return Snapshot(
            t,
            self.space,
            state,
            self.real,
            error,
            lambda: self(state, t),
            lambda: self._orthonormal(state),
        )
