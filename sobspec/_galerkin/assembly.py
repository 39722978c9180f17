"""From chains of derivatives and multiplications to their Galerkin matrices.

Polynomials and derivatives are multiplied out exactly, into monomials yᵃ∂ᵇ whose matrices the
family knows. Other factors are multiplied as matrices at a padded size, and truncated last.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from sobspec._arrays import Array, Function
from sobspec._bases import catalogue
from sobspec._bases.family import Family
from sobspec._bases.frame import Frame, Space
from sobspec._bases.matrices.band import Matrix, adjoint, block, dense
from sobspec._equations.domain.natural import Edge
from sobspec._equations.features.landmarks import landmarks
from sobspec._equations.model import Rows
from sobspec._equations.multipliers.operator import multiplier
from sobspec._equations.survey import sample
from sobspec._equations.terms import Link
from sobspec._errors import InputError
from sobspec._expressions import show
from sobspec._expressions.polynomials import polynomial
from sobspec._expressions.structure import innermost
from sobspec._expressions.tree import Node, names
from sobspec._galerkin.convolution import matrices
from sobspec._galerkin.grid import DENSITY, Grid
from sobspec._galerkin.memory import require_dense
from sobspec._galerkin.operator import Operator, Piece

# What acts along one axis: (a, b) for yᵃ∂ᵇ, or (a, b, link, *word) for yᵃ∂ᵇ link word.
Word: TypeAlias = tuple[Any, ...]
Sum: TypeAlias = dict[tuple[Word, ...], complex]
Tables: TypeAlias = dict[int, tuple[Array, Array]]  # by axis, to a field and back from it

_IDENTITY: Word = (0, 0)
_PADDING = 12  # further functions in products: enough for a fourth-order term tested in H⁴


def finite(node: Node, variables: dict[str, Any]) -> Array:
    """A coefficient's values, which have to be finite."""
    values = sample(node, variables)
    if not np.isfinite(values).all():
        *points, wrong = np.broadcast_arrays(*variables.values(), ~np.isfinite(values))
        point = {name: x[wrong][:1] for name, x in zip(variables, points, strict=True)}
        place = ", ".join(f"{name} = {x[0]:.4g}" for name, x in point.items())
        culprit = innermost(node, lambda part: not np.isfinite(sample(part, point)).all())
        raise InputError(
            f"{show(culprit)}, in a coefficient, is not finite at {place}.",
            "Define it on the whole line, for instance with where(condition, a, b). If it "
            f"overflows there, use `basis: {{family: {catalogue.DEFAULT.name}}}` with a smaller "
            "scale.",
            "equation",
        )
    return values


def in_frame(node: Node, name: str, frame: Frame) -> tuple[Function, Array]:
    """A function of one coordinate, and its landmarks, in the frame's own variable."""

    def f(y: Array) -> Array:
        return np.broadcast_to(finite(node, {name: frame.center + frame.scale * y}), y.shape)

    return f, (landmarks([node], name) - frame.center) / frame.scale


class Assembler:
    """Builds operators on one space, sharing the quadratures between them.

    Coefficients that do not separate are integrated to the given `accuracy`, or else to rounding.
    That is for states like the `shapes`, as in a `Grid`. On a line that `is_large`, coefficients
    are bands or are free of a matrix, wherever that is cheaper.
    """

    def __init__(
        self,
        space: Space,
        coordinates: Sequence[str],
        unknowns: Sequence[str],
        accuracy: float = 0.0,
        shapes: Sequence[Function] = (),
        is_large: bool = False,
    ) -> None:
        self._is_large = is_large
        self._accuracy, self._shapes = accuracy, shapes
        self._fields: dict[tuple[Any, ...], list[tuple[Array, Tables]]] = {}
        self.space, self.coordinates, self.unknowns = space, coordinates, unknowns
        self.shape = (len(unknowns), *(frame.size for frame in space))
        self._axes = [(n, f.center, f.scale) for n, f in zip(coordinates, space, strict=True)]
        self._links: dict[tuple[Link, int, int], Matrix] = {}

    def __call__(self, rows: Rows) -> Operator:
        """The leading block of an operator; the terms' clocks are left out."""
        sums: dict[tuple[int, int], Sum] = {}
        for row, terms in enumerate(rows):
            for term in terms:
                total: Sum = {(_IDENTITY,) * len(self.space): term.scalar}
                for link in reversed(term.chain):
                    total = self._times(link, total)
                gathered = sums.setdefault((row, self.unknowns.index(term.unknown)), {})
                for words, value in total.items():
                    gathered[words] = gathered.get(words, 0) + value
        pieces = [piece for place, total in sums.items() for piece in self._pieces(place, total)]
        return Operator(self.shape, pieces)

    def _times(self, link: Link, total: Sum) -> Sum:
        """The link composed with a sum of words."""
        result: Sum = {}
        if link.op == "d":
            axis = self.coordinates.index(link.value)
            _, _, scale, _, carrier, chirp = self.space[axis]
            for words, value in total.items():
                a, b, *rest = words[axis]
                for power, order, factor in (
                    (a, b + 1, 1 / scale),
                    (a - 1, b, a / scale),
                    (a, b, 1j * carrier),
                    (a + 1, b, 1j * chirp * scale),
                ):
                    if factor:
                        key = (*words[:axis], (power, order, *rest), *words[axis + 1 :])
                        result[key] = result.get(key, 0) + value * factor
        elif link.op == "polynomial":
            assert isinstance(link.value, Node)
            for powers, factor in polynomial(link.value, self._axes).items():
                for words, value in total.items() if factor else ():
                    key = tuple((w[0] + p, *w[1:]) for w, p in zip(words, powers, strict=True))
                    result[key] = result.get(key, 0) + value * factor
        else:
            acts = names(link.value) if isinstance(link.value, Node) else self.coordinates
            acts = {link.value.coordinate} if isinstance(link.value, Edge) else acts
            for words, value in total.items():
                pairs = zip(words, self.coordinates, strict=True)
                result[tuple((0, 0, link, *w) if name in acts else w for w, name in pairs)] = value
        return result

    def _pieces(self, place: tuple[int, int], total: Sum) -> list[Piece]:
        """Kronecker products, those that differ along their first axis alone added into one."""
        pieces = []
        groups: dict[tuple[int, tuple[Word, ...]], Matrix] = {}
        for words, value in total.items():
            if not value:
                continue
            value = value if value.imag else value.real
            axis = 0
            if len(words) > 1:
                if fields := {w for word in words for w in word[2::3] if _is_field(w)}:
                    pieces += [p.times(value) for p in self._field_pieces(place, words, fields)]
                    continue
                axis = next((k for k, word in enumerate(words) if word != _IDENTITY), 0)
            key, matrix = (axis, words[axis + 1 :]), self._matrix(axis, words[axis]) * value
            groups[key] = groups[key] + matrix if key in groups else matrix
        for (axis, later), matrix in groups.items():
            others = [
                None if word == _IDENTITY else self._matrix(k, word)
                for k, word in enumerate(later, axis + 1)
            ]
            pieces.append(Piece(*place, (*[None] * axis, matrix, *others)))
        return pieces

    def _padded(self, axis: int, word: Word) -> int:
        """The one size at which all products are taken, so that L*L is exactly semidefinite.

        But a multiplier may have tails that no series holds. Beside a function it takes twice the
        size, which holds that function's products with the basis, and so they miss the cut.
        """
        frame, ops = self.space[axis], {link.op for link in word[2::3]}
        is_cut = ops >= {"multiplier", "function"} and not frame.family.heavy_tails
        return frame.family.padded(frame.size * (1 + is_cut), _PADDING)

    def _matrix(self, axis: int, word: Word, size: int = 0) -> Matrix:
        """A word's leading block, of the frame's size unless another is given."""
        family, size = self.space[axis].family, size or self.space[axis].size
        monomial = family.large_monomial if self._is_large else family.monomial
        if len(word) == 2:
            return monomial(word[0], word[1], size)
        padded = max(self._padded(axis, word), size)
        factors = []
        for k in range(0, len(word), 3):
            if word[k : k + 2] != _IDENTITY:
                factors.append(monomial(word[k], word[k + 1], padded))
            if k + 2 < len(word):
                factors.append(self.link(word[k + 2], axis, padded))
        matrix = factors.pop()
        while factors:
            matrix = factors.pop() @ matrix
        return block(matrix, family.window(size, padded))

    def link(self, link: Link, axis: int, size: int) -> Matrix:
        """The matrix of one link along one axis."""
        if (link, axis, size) in self._links:
            return self._links[link, axis, size]
        frame, name = self.space[axis], self.coordinates[axis]
        matrix: Matrix
        if link.op == "d":
            alone = Assembler((frame._replace(size=size),), [name], ["u"])
            total = alone._times(link, {(_IDENTITY,): 1.0})
            (piece,) = alone._pieces((0, 0), total)
            assert piece.factors[0] is not None
            matrix = piece.factors[0]
        elif link.op == "weak":  # the derivative, integrated by parts without the boundary term
            matrix = adjoint(self.link(Link("d", name), axis, size)) * -1.0
        elif isinstance(link.value, Edge):
            matrix = frame.family.delta(link.value.side, size) * (1 / frame.scale)
        elif isinstance(link.value, Node):
            f, marks = in_frame(link.value, name, frame)
            matrix = self._multiplication(frame.family, f, size, marks)
        else:
            matrix = matrices.on_line(multiplier(link.value), frame._replace(size=size))
        self._links[link, axis, size] = matrix
        return matrix

    def _multiplication(self, family: Family, f: Function, size: int, marks: Array) -> Matrix:
        if self._is_large:
            if (matrix := family.large_multiplication(f, size, marks)) is not None:
                return matrix
            require_dense(len(self.unknowns) * size)
        return family.multiplication(f, size, marks)

    def grid(self, features: Sequence[Node], sizes: Sequence[int]) -> Grid:
        """One for products of so many functions with coefficients.

        Short of rounding and beyond the line, the padding is margin enough: what aliases on it
        does so in another way in the next space.
        """
        padding = max(self._padded(axis, _IDENTITY) / size for axis, size in enumerate(sizes))
        return Grid(
            self.space,
            self.coordinates,
            sizes,
            features,
            density=padding if self._accuracy and len(sizes) > 1 else DENSITY,
            accuracy=self._accuracy,
            shapes=self._shapes,
        )

    def _field_pieces(
        self, place: tuple[int, int], words: tuple[Word, ...], fields: set[Link]
    ) -> list[Piece]:
        link = fields.pop()
        if fields or any(word.count(link) > 1 for word in words):
            raise InputError(
                "two coefficients that do not separate, or nonlocal operators, are nested in the "
                "equation or the norm.",
                "Multiply the derivatives out, write a coefficient as a product f(x)*g(y), or use "
                "a norm with constant weights.",
                "equation",
            )
        sizes = [self._padded(axis, word) for axis, word in enumerate(words)]
        if (key := (link, *sizes)) not in self._fields:
            self._fields[key] = self._sandwiches(link, sizes)
        return [self._field_piece(place, words, link, *found) for found in self._fields[key]]

    def _sandwiches(self, link: Link, sizes: Sequence[int]) -> list[tuple[Array, Tables]]:
        """Fields whose sum is the link: on a grid for a coefficient, and else on waves."""
        if not isinstance(link.value, Node):
            space = tuple(f._replace(size=n) for f, n in zip(self.space, sizes, strict=True))
            parts = matrices.in_space(multiplier(link.value), space)
            return [(p.field, dict(enumerate(zip(p.inner, p.outer, strict=True)))) for p in parts]
        grid = self.grid([link.value], sizes)
        shape = [
            n if x in names(link.value) else 1
            for x, n in zip(grid.variables, grid.shape, strict=True)
        ]
        values = np.broadcast_to(finite(link.value, grid.variables), shape)
        return [grid.sandwich(values, bool(self._accuracy))]

    def _field_piece(
        self,
        place: tuple[int, int],
        words: tuple[Word, ...],
        link: Link,
        field: Array,
        tables: Tables,
    ) -> Piece:
        outer: list[Matrix | None] = []
        inner: list[Matrix | None] = []
        for axis, word in enumerate(words):
            if link not in word:
                outer.append(self._matrix(axis, word))
                inner.append(None)
                continue
            frame, k, size = self.space[axis], word.index(link), self._padded(axis, word)
            window = frame.family.window(frame.size, size)
            synthesis, analysis = tables[axis]
            after, before = word[:k], word[k + 1 :]
            outer.append(
                analysis[window]
                if after == _IDENTITY
                else dense(self._matrix(axis, after, size))[window] @ analysis
            )
            inner.append(
                synthesis[:, window]
                if before == _IDENTITY
                else synthesis @ dense(self._matrix(axis, before, size))[:, window]
            )
        return Piece(*place, tuple(outer), field, tuple(inner))


def _is_field(link: Link) -> bool:
    """In more than one dimension, whether a link acts along several axes at once."""
    return link.op == "multiplier" or (isinstance(link.value, Node) and len(names(link.value)) > 1)
