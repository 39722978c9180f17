"""The norms, the mass and the user's integrals of states in one space."""

from collections.abc import Sequence
from functools import cached_property
from math import prod

import numpy as np

from sobspec._arrays import Array, length
from sobspec._bases.connection import orthonormal_coefficients
from sobspec._bases.frame import Space
from sobspec._equations.known import prepare
from sobspec._equations.model import Model
from sobspec._equations.settings import Norm, Settings
from sobspec._galerkin.assembly import Assembler
from sobspec._galerkin.norms import H1, L2, Product, sobolev
from sobspec._galerkin.pointwise import Pointwise
from sobspec._monitor.snapshot import Measures, Snapshot


class Meter:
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
        self._grids: dict[bool, Pointwise] = {}

    @cached_property
    def _assembler(self) -> Assembler:
        return Assembler(self.space, self._model.coordinates, self._model.unknowns)

    @cached_property
    def _products(self) -> dict[str, Product]:
        norms = {"norm_L2": L2, "norm_H1": H1, "norm": self._norm}
        for name in (check.quantity for check in self._settings.checks):
            if name[0] == "H" and name[1:].isdigit() and name not in self._settings.integrals:
                norms[f"norm_{name}"] = sobolev(int(name[1:]))
        built = {norm.weights: Product(norm, self._assembler) for norm in norms.values()}
        return {name: built[norm.weights] for name, norm in norms.items()}

    def _pointwise(self, finer: bool) -> Pointwise:
        if finer not in self._grids:
            nodes = [prepare(node) for node in self._settings.integrals.values()]
            density = (2.0 if len(self.space) == 1 else 1.5) + 0.4 * finer
            self._grids[finer] = Pointwise(
                self._assembler, nodes, self.real, self._times, 4, density
            )
        return self._grids[finer]

    def integral(self, state: Array) -> complex:
        """∫u, summed over the unknowns."""
        for frame in reversed(self.space):
            state = state @ frame.family.integrals(frame.size)
        return complex(state.sum() * prod(frame.scale for frame in self.space) ** 0.5)

    def integrals(
        self, state: Array, t: float, finer: bool = False
    ) -> dict[str, tuple[complex, float]]:
        """Each of the user's integrals, with the integral of the integrand's modulus."""
        if not self._settings.integrals:
            return {}
        pointwise = self._pointwise(finer)
        weights = pointwise.grid.weights
        found: dict[str, tuple[complex, float]] = {}
        for name, values in zip(self._settings.integrals, pointwise.values(state, t), strict=True):
            total, size = np.vdot(weights, values).item(), float(np.vdot(weights, np.abs(values)))
            found[name] = (total.real if abs(total.imag) <= 1e-12 * size else total), size
        return found

    def __call__(self, state: Array, t: float) -> Measures:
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
        return Snapshot(
            t,
            self.space,
            state,
            self.real,
            error,
            lambda: self(state, t),
            lambda: self._orthonormal(state),
        )
