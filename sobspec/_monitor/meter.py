"""The norms, the mass and the user's integrals of states in one space."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from math import prod, sqrt

import numpy as np

from sobspec._arrays import Array, length
from sobspec._bases.connection import orthonormal_coefficients
from sobspec._bases.frame import Space
from sobspec._equations.known import prepare
from sobspec._equations.model import Model
from sobspec._equations.settings import DEFAULT_TOLERANCE, Norm, Settings
from sobspec._expressions.algebra import ONE, substitute
from sobspec._expressions.functions import CONDITIONS
from sobspec._expressions.structure import has_unknown
from sobspec._expressions.tree import Node, walk
from sobspec._galerkin.assembly import Assembler
from sobspec._galerkin.norms import H1, L2, Product, sobolev
from sobspec._galerkin.pointwise import Pointwise
from sobspec._monitor.grids import Grids
from sobspec._monitor.sensitivity import sensitivity, variations
from sobspec._monitor.snapshot import Measures, Snapshot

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
        self._integrands: dict[bool, Pointwise] = {}  # on the usual grid, and on the finer one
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

    @cached_property
    def _grids(self) -> Grids:
        accuracy = self._settings.tolerance or DEFAULT_TOLERANCE
        return Grids(self._model, self._assembler, self.real, accuracy)

    def _on_grid(self, nodes: Sequence[Node], finer: bool = False) -> Pointwise:
        return self._grids.common(nodes, finer, self._times)

    @cached_property
    def _apart(self) -> dict[str, Node]:
        """The integrands that need a grid each."""
        nodes = {name: prepare(node) for name, node in self._settings.integrals.items()}
        return {name: node for name, node in nodes.items() if self._grids.is_apart(node)}

    def _programs(self, t: float, finer: bool) -> Iterator[tuple[list[str], Pointwise]]:
        """Names of integrands, with what gives their values at that time."""
        given = self._settings.integrals
        if shared := [name for name in given if name not in self._apart]:
            if finer not in self._integrands:
                self._integrands[finer] = self._on_grid([prepare(given[k]) for k in shared], finer)
            yield shared, self._integrands[finer]
        for name, node in self._apart.items():
            yield [name], self._grids.own(name, node, t, finer)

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
        for own, pointwise in self._programs(t, finer):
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
            if prepare(self._settings.integrals[name]) in self._grids.unreached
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
