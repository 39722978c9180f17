"""The Galerkin equations G a′ = A(t) a + (B N(u, t))ₙ of a model, in one space and one norm."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sobspec._arrays import Array, length
from sobspec._bases import panels
from sobspec._bases.frame import Space, resized
from sobspec._bases.laguerre import LAGUERRE
from sobspec._equations.algebra import ONE
from sobspec._equations.model import Model, Rows
from sobspec._equations.settings import Norm
from sobspec._equations.survey import sample
from sobspec._expressions.tree import Node, names, walk
from sobspec._galerkin.assembly import Assembler, in_frame
from sobspec._galerkin.grid import Line
from sobspec._galerkin.norms import Product
from sobspec._galerkin.operator import Operator, Piece
from sobspec._galerkin.pointwise import Pointwise
from sobspec._galerkin.solvers import Pencil

_HIDDEN = 30  # how far the part beyond a basis must exceed its last modes to count as unseen


def _may_oscillate(node: Node) -> bool:
    periodic = ("sin", "cos", "tan", "sec", "csc", "cot", "python")
    return any(part.op in periodic or isinstance(part.value, complex) for part in walk(node))


class System:
    """`times` are those at which a quadrature has to resolve the known functions."""

    def __init__(
        self, model: Model, space: Space, norm: Norm, real: bool, times: Sequence[float] = (0.0,)
    ) -> None:
        self.model, self.space, self.norm, self.real, self.times = model, space, norm, real, times
        self.assembler = Assembler(space, model.coordinates, model.unknowns)
        self.shape = self.assembler.shape
        self.product = Product(norm, self.assembler)
        self.dtype = float if real and all(frame.real for frame in space) else complex

    def _part(self, clock: Node) -> Rows:
        return tuple(tuple(t for t in row if t.clock == clock) for row in self.model.linear)

    @cached_property
    def pencil(self) -> Pencil:
        """G, and the part of A that does not depend on t."""
        model, rows = self.model, self._part(ONE)
        gram = self.product.tested(model.inertia) if model.inertia else self.product.gram
        return Pencil(gram, self.product.tested(rows), lambda: self._plain)

    @cached_property
    def _clocked(self) -> list[tuple[Node, Operator]]:
        return [(clock, self.product.tested(self._part(clock))) for clock in self.model.clocks]

    @cached_property
    def _pointwise(self) -> Pointwise:
        density = 2.0 if len(self.space) == 1 and self.space[0].family is not LAGUERRE else 1.5
        model, reach = self.model, self.product.reach
        return Pointwise(self.assembler, model.rest, self.real, self.times, reach, density)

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
        step = 1e-7 * (length(state) or 1.0)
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
        return self.product.test(self._pointwise.series(state, t))

    def linear(self, state: Array, t: Any) -> Array:
        """A(t) times states, likewise."""
        result = self.pencil.operator(state)
        for clock, part in self._clocked:
            factor = sample(clock, {"t": t})
            result = result + factor.reshape(factor.shape + (1,) * len(self.shape)) * part(state)
        return result

    def force(self, state: Array, t: Any) -> Array:
        """The whole right-hand side."""
        result = self.linear(state, t)
        return result + self.rest(state, t) if self.model.has_rest else result

    @cached_property
    def _plain(self) -> Operator:
        return self.assembler(self._part(ONE))

    @property
    def pollutes(self) -> bool:
        """Whether `pollution` is there to be found, and cheap to find."""
        return not (self.product.plain or self.model.inertia) and self.pencil.is_line

    def pollution(self, states: Array, h: float) -> Array:
        """What testing in the norm, rather than in L², does to states over the time h.

        A Sobolev norm hardly sees long waves, so a small tail can leave a much larger error there.
        """
        pencil = self.pencil
        defect = pencil.operator(states) - pencil.weigh(self._plain(states))
        return np.asarray(pencil.solver(np.array([h]))(h * defect[:, None])[:, 0])

    def project(self, series: Array, negligible: float = 1e-15) -> Array:
        """The states nearest in the norm to series that go on beyond the space."""
        states = self.product.project(
            series.real if self.dtype is float else series + 0j, negligible
        )
        return self.realified(states)

    def imaginary(self, state: Array) -> Array:
        """The series of i Im u; zero where the frames lack the conjugates of their functions."""
        mirror = state.conj()
        for axis, frame in enumerate(self.space, -len(self.space)):
            if frame.family is LAGUERRE and not (frame.size % 2 or frame.carrier):
                mirror = 1j * np.flip(mirror, axis)
            elif not frame.real:
                return np.zeros_like(state)
        return np.asarray((state - mirror) / 2)

    def realified(self, state: Array) -> Array:
        """A real solution without the imaginary part of rounding, which N would not hold back."""
        return state - self.imaginary(state) if self.real and self.dtype is complex else state

    @cached_property
    def _coefficients(self) -> list[tuple[int, Line, Array]]:
        """Each oscillating coefficient along one axis: the axis, a rule for it, and its values."""
        found = []
        for node in (link.value for link in self.model.links if link.op == "function"):
            assert isinstance(node, Node)
            for axis, (name, frame) in enumerate(
                zip(self.model.coordinates, self.space, strict=True)
            ):
                if names(node) == {name} and frame.family.pointwise and _may_oscillate(node):
                    f, marks = in_frame(node, name, frame)
                    edges = panels.refine(f, panels.cut(frame.family.edges(frame.size), marks))
                    found.append((axis, Line(frame, 0, edges), f(panels.rule(edges)[0])))
        return found

    def unseen(self, state: Array, t: float) -> float:
        """The relative size of products that land beyond the basis without crossing its last modes.

        A fine lattice or a harmonic of a fast wave does that, and no tail would show it.
        """
        found = [0.0]
        for axis, line, values in self._coefficients:
            product = values * line.synthesise(state.swapaxes(axis + 1, -1), -1)
            series = line.analyse(product, -1)
            beyond = length((product - line.synthesise(series, -1)) * np.sqrt(line.weights))
            found.append(self._hidden(beyond, series, self.space[axis : axis + 1]))
        if self.model.has_rest:
            grid = self._pointwise.grid
            product = np.stack(self._pointwise.values(state, t))
            series = grid.analyse(product)
            beyond = length((product - grid.synthesise(series)) * np.sqrt(grid.weights))
            found.append(self._hidden(beyond, series, self.space))
        return max(found) / (length(state) or 1.0)

    @staticmethod
    def _hidden(beyond: float, series: Array, space: Space) -> float:
        last = 0.0
        for axis, frame in enumerate(space, -len(space)):
            size = series.shape[axis]
            kept = resized(series, frame.family, max(frame.size * 7 // 8 - 2, 0), axis)
            last += length(series - resized(kept, frame.family, size, axis))
        return beyond if beyond > _HIDDEN * last + 1e-12 * length(series) else 0.0
