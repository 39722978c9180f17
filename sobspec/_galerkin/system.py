"""The Galerkin equations G a′ = A(t) a + (B N(u, t))ₙ of a model, in one space and one norm."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sobspec._arrays import Array, Function, length
from sobspec._bases.frame import Space, conjugate
from sobspec._equations.model import Model, Rows
from sobspec._equations.settings import Norm
from sobspec._equations.survey import sample
from sobspec._expressions.algebra import ONE
from sobspec._expressions.tree import Node
from sobspec._galerkin.assembly import Assembler
from sobspec._galerkin.boundary.confinement import Confinement
from sobspec._galerkin.linearised import Linearised
from sobspec._galerkin.memory import is_large
from sobspec._galerkin.norms import L2, Product
from sobspec._galerkin.operator import Operator, Piece
from sobspec._galerkin.pointwise import Pointwise
from sobspec._galerkin.solvers import Pencil

_DIFFERENCE = 1e-7  # the relative step of a difference quotient: about the root of rounding
_DENSITY = 1.5  # nodes for each function in more than one dimension, where more cost too much


class System:
    """The matrices and the nonlinear terms. States have the shape (unknowns, n₁, ..., n_d).

    `real` says whether the solution is, and `times` are those at which a quadrature has to resolve
    the known functions. A space with pieces is tested in L² whatever the norm, and has a
    `confinement` to the series that are continuous and meet the boundary conditions.
    """

    def __init__(
        self,
        model: Model,
        space: Space,
        norm: Norm,
        real: bool,
        times: Sequence[float] = (0.0,),
        assembler: Assembler | None = None,
    ) -> None:
        self.model, self.space, self.norm, self.real, self.times = model, space, norm, real, times
        self.assembler = assembler or Assembler(
            space, model.coordinates, model.unknowns, is_large=is_large(model, space)
        )
        self.shape = self.assembler.shape
        self.confinement: Confinement | None = None
        if any(frame.family.broken for frame in space):
            self.product = Product(L2, self.assembler, model.domain.weights)
            self.confinement = Confinement(model, self.product, times)
        else:
            self.product = Product(norm, self.assembler)
        self.dtype = float if real and all(frame.real for frame in space) else complex

    def on(self, space: Space, norm: Norm | None = None) -> "System":
        """The same equations in another space, and perhaps another norm."""
        return System(self.model, space, norm or self.norm, self.real, self.times)

    def of(self, model: Model) -> "System":
        """Like equations in the same space. They share the quadratures of their coefficients."""
        return System(model, self.space, self.norm, self.real, self.times, self.assembler)

    def _part(self, clock: Node) -> Rows:
        rows = self.confinement.rows if self.confinement else self.model.linear
        return tuple(tuple(t for t in row if t.clock == clock) for row in rows)

    @property
    def is_tested_in_norm(self) -> bool:
        """Whether G is the Gram matrix of `norm`, so that the pencil bounds the growth of that."""
        return not self.confinement or (self.product.plain and self.norm.weights == L2.weights)

    @cached_property
    def _unconfined(self) -> tuple[Operator | None, Operator, list[Operator]]:
        """G, and the parts of A without and with each clock, on all the series of the space."""
        model, product = self.model, self.product
        gram = product.tested(model.inertia) if model.inertia else product.gram
        fixed, *clocked = (product.tested(self._part(clock)) for clock in (ONE, *model.clocks))
        return gram, fixed, clocked

    @cached_property
    def pencil(self) -> Pencil:
        """G, and the part of A that does not depend on t."""
        gram, operator, _ = self._unconfined
        if self.confinement:
            return self.confinement.pencil(gram, operator, lambda: self._plain)
        return Pencil(gram, operator, lambda: self._plain)

    @cached_property
    def _clocked(self) -> list[tuple[Node, Operator]]:
        parts = self._unconfined[2]
        if self.confinement:
            parts = [self.confinement.constraints.restricted(part) for part in parts]
        return list(zip(self.model.clocks, parts, strict=True))

    def pointwise(self, nodes: Sequence[Node], panels: bool = True) -> Pointwise:
        """Expressions in the unknowns, on a grid that suits products in this space.

        Without `panels`, it is not refined where a known function is narrow or rough.
        """
        return Pointwise(self.assembler, nodes, *self._quadrature, panels)

    @property
    def _quadrature(self) -> tuple[bool, Sequence[float], int, float]:
        density = self.space[0].family.density if len(self.space) == 1 else _DENSITY
        return self.real, self.times, self.product.reach, density

    @cached_property
    def _pointwise(self) -> Pointwise:
        return self.pointwise(self.model.rest)

    def frozen(self, t: float, state: Array | None = None) -> Pencil:
        """The linear part at time t; with a state, in one dimension, the Jacobian there."""
        operator = self.pencil.operator
        for clock, part in self._clocked:
            operator = operator + part * sample(clock, {"t": t}).item()
        if state is not None:
            operator = operator + self._jacobian(t, state)
        return Pencil(self.pencil.gram, operator)

    def _jacobian(self, t: float, state: Array) -> Operator:
        """The complex-linear part of the derivative of N, by differences."""
        count, n = self.shape
        step = _DIFFERENCE * (length(state) or 1.0)
        moves = step * np.eye(count * n).reshape(-1, count, n)
        change = self.rest(state + moves, t) - self.rest(state, t)
        if self.dtype is complex:
            change = (change - 1j * (self.rest(state + 1j * moves, t) - self.rest(state, t))) / 2
            change = change * (2 if self.real else 1)  # N sees the real part alone
        blocks = change.reshape(count, n, count, n) / step
        pairs = np.ndindex(count, count)
        return Operator(self.shape, [Piece(i, j, (blocks[j, :, i].T,)) for i, j in pairs])

    def rest(self, state: Array, t: Any) -> Array:
        """(B N)ₙ, for states with leading axes that t broadcasts against."""
        tested = self.product.test(self._pointwise.series(state, t))
        return self._confined(tested, t, self.confinement) if self.confinement else tested

    def _confined(self, tested: Array, t: Any, confinement: Confinement) -> Array:
        """The rest with what the edges feed in. `boundary.driving` has the formula."""
        driving, confined = confinement.driving, confinement.constraints.confined
        tested = tested + driving.inflow(t)
        if not driving.has_lift:
            return confined(tested)
        (gram, fixed, clocked), lift = self._unconfined, driving.lift(t)
        tested = tested + self._sum(fixed, zip(self.model.clocks, clocked, strict=True), lift, t)
        if (rate := driving.lift_rate(t)) is None:
            return confined(tested)
        return np.asarray(
            confined(tested - (gram(rate) if gram else rate)) + self.pencil.weigh(rate)
        )

    def rest_derivative(self, state: Array) -> Function:
        """The exact derivative of `rest` at a state, if N has no t. It is linear over the reals."""
        action = self._linearised.at(state)
        confined = self.confinement.constraints.confined if self.confinement else np.asarray
        return lambda change: confined(self.product.test(action(change)))

    @cached_property
    def _linearised(self) -> Linearised:
        return Linearised(self.assembler, self.model.rest, *self._quadrature)

    def unlifted(self, state: Array, t: Any) -> Array:
        """What A acts on: the state, less a known part if that gives it its values on the edges."""
        driving = self.confinement and self.confinement.driving
        return state - driving.lift(t) if driving and driving.has_lift else state

    def linear(self, state: Array, t: Any) -> Array:
        """A(t) times states, likewise."""
        return self._sum(self.pencil.operator, self._clocked, state, t)

    def _sum(
        self, fixed: Operator, clocked: Iterable[tuple[Node, Operator]], state: Array, t: Any
    ) -> Array:
        result = fixed(state)
        for clock, part in clocked:
            factor = sample(clock, {"t": t})
            result = result + factor.reshape(factor.shape + (1,) * len(self.shape)) * part(state)
        return result

    def force(self, state: Array, t: Any) -> Array:
        """The whole right-hand side."""
        result = self.linear(self.unlifted(state, t), t)
        return result + self.rest(state, t) if self.model.has_rest else result

    def velocity(self, state: Array, t: Any) -> Array:
        """The time derivative of the coefficients."""
        return self.pencil.unweigh(self.force(state, t))

    @cached_property
    def _plain(self) -> Operator:
        return self.assembler(self._part(ONE))

    def project(self, series: Array, negligible: float = 1e-15) -> Array:
        """The states nearest in the norm to series that go on beyond the space."""
        states = self.product.project(
            series.real if self.dtype is float else series + 0j, negligible
        )
        return self.realified(self.confinement.kept(states) if self.confinement else states)

    def admitted(self, series: Array, t: float) -> Array:
        """The nearest state that also has the values which the edges have at time t."""
        state = self.project(series)
        return self.realified(self.confinement.imposed(state, t)) if self.confinement else state

    def imaginary(self, state: Array) -> Array:
        """The series of i Im u; zero where the frames lack the conjugates of their functions."""
        mirror = conjugate(self.space, state)
        return np.zeros_like(state) if mirror is None else np.asarray((state - mirror) / 2)

    def realified(self, state: Array) -> Array:
        """A real solution without the imaginary part of rounding, which N would not hold back."""
        return state - self.imaginary(state) if self.real and self.dtype is complex else state
