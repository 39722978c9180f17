"""The inner product of a norm: its operator B, testing against it, and projecting in it."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import cycle, product
from math import sqrt

import numpy as np

from sobspec._arrays import Array, length
from sobspec._bases.frame import holding, resized
from sobspec._equations.domain.natural import Edge
from sobspec._equations.model import Rows
from sobspec._equations.settings import Norm
from sobspec._equations.terms import Link, Term, scaled
from sobspec._errors import InputError
from sobspec._expressions.algebra import ONE, ZERO
from sobspec._expressions.tree import Node
from sobspec._galerkin.assembly import Assembler
from sobspec._galerkin.operator import Operator
from sobspec._galerkin.solvers import Pencil

_WEIGHT_REACH = 8  # the bandwidth allowed for a weight that varies: exact up to that degree


def sobolev(order: int) -> Norm:
    """The norm of H^order, with every weight 1."""
    return Norm(f"H{order}" if order else "L2", (ONE,) * (order + 1))


L2, H1 = sobolev(0), sobolev(1)


@lru_cache(maxsize=16)
def _derivatives(order: int, coordinates: tuple[str, ...]) -> list[tuple[Link, ...]]:
    return [tuple(Link("d", name) for name in path) for path in product(coordinates, repeat=order)]


def _terms(norm: Norm, assembler: Assembler) -> tuple[Term, ...]:
    """B = Σ (−∇)ˡ wₗ ∇ˡ: the true norm of the plane or of space, not a product of norms.

    On an axis of pieces the outer derivatives are weak ones, or they would leave boundary terms.
    """
    terms, coordinates = [], tuple(assembler.coordinates)
    pairs = zip(coordinates, assembler.space, strict=True)
    weak = {Link("d", x): Link("weak", Edge(x, 0)) for x, frame in pairs if frame.family.broken}
    measures = (frame.family.measure(np.array([1.0, 2.0])) for frame in assembler.space)
    if len(norm.weights) > 2 and any(np.ptp(measure) for measure in measures):
        raise InputError(
            f"{norm.name} is not measured on a radius, where its derivatives have angular parts.",
            "Use L2 or H1, or an integral such as laplacian(u)^2.",
            "norm",
        )
    for order, weight in enumerate(norm.weights):
        for path in _derivatives(order, coordinates) if weight != ZERO else ():
            inner = scaled(weight, [Term("", path, (-1.0) ** order)], frozenset("t"))[0]
            outer = tuple(weak.get(link, link) for link in path)
            terms += [Term("", outer + term.chain, term.scalar) for term in inner]
    return tuple(terms)


class Product:
    """The inner product ⟨u, B v⟩ of a norm, in one space.

    It is `plain` for L², where B = 1. `reach` is how many coefficients beyond the space B couples
    to those within. With `weights`, B multiplies each equation by its own, in place of the norm's.
    """

    def __init__(self, norm: Norm, assembler: Assembler, weights: Sequence[Node] = ()) -> None:
        self.norm, self.assembler = norm, assembler
        self._weights = weights if any(weight != ONE for weight in weights) else ()
        self.plain = norm.weights == L2.weights and not self._weights
        norms = [Norm("", (weight,)) for weight in self._weights] or [norm]
        self._terms = [() if self.plain else _terms(own, assembler) for own in norms]
        self._wider: dict[tuple[int, ...], Product] = {}
        self.reach = max((len(term.chain) for row in self._terms for term in row), default=0)
        if any(weight.op != "number" for own in norms for weight in own.weights):
            self.reach += _WEIGHT_REACH

    def tested(self, rows: Rows) -> Operator:
        """(B L)ₙ, composed before it is truncated."""
        if not self.plain:
            rows = tuple(
                tuple(
                    Term(term.unknown, b.chain + term.chain, b.scalar * term.scalar)
                    for b in own
                    for term in row
                )
                for own, row in zip(cycle(self._terms), rows)
            )
        return self.assembler(rows)

    @cached_property
    def gram(self) -> Operator | None:
        """(B)ₙ, or None for the identity."""
        identity = tuple((Term(name),) for name in self.assembler.unknowns)
        return None if self.plain else self.tested(identity)

    def length(self, state: Array) -> float:
        """The norm of a state."""
        size = length(state)
        if self.gram is None or not size:
            return size
        state = state / size
        return size * sqrt(abs(np.vdot(state, self.gram(state)).real))

    def test(self, series: Array) -> Array:
        """(B f)ₙ, from the coefficients of f at a larger size."""
        assembler = self.assembler
        if not self.plain:
            sizes = series.shape[-len(assembler.space) :]
            if sizes not in self._wider:
                wide = Assembler(
                    holding(assembler.space, series), assembler.coordinates, assembler.unknowns
                )
                self._wider[sizes] = Product(self.norm, wide, self._weights)
            gram = self._wider[sizes].gram
            assert gram
            series = gram(series)
        return self._leading(series)

    def _leading(self, series: Array, reach: int = 0) -> Array:
        for axis, frame in enumerate(self.assembler.space, -len(self.assembler.space)):
            if (size := frame.family.padded(frame.size, reach)) != series.shape[axis]:
                series = resized(series, frame.family, size, axis)
        return series

    def project(self, series: Array, negligible: float = 1e-15) -> Array:
        """The orthogonal projection of a longer series, which cannot have a larger norm.

        If the part that is cut off is `negligible`, truncation does as well.
        """
        kept = self._leading(series)
        if self.plain:
            return kept
        cut = self._leading(series, self.reach) - self._leading(kept, self.reach)
        if length(cut) <= negligible * length(kept):
            return kept
        assert self.gram
        return np.asarray(kept + Pencil(self.gram, self.gram).unweigh(self.test(cut)))
