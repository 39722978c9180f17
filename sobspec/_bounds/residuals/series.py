"""Series in a frame, and their norms: exact, on a mesh, and beyond it.

A *jet* is a function and its derivative, stacked along a first axis. *Norms* are a pair too: the
L² norm, and the root of ∫ w₀ |f|² + w₁ |f_x|².
"""

from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property, lru_cache
from math import comb
from typing import NamedTuple

import numpy as np

from sobspec._arrays import EPS, Array, product, squared
from sobspec._bases.family import Decay
from sobspec._bases.frame import Frame, resized
from sobspec._bases.matrices.band import Band
from sobspec._bounds.enclosures.formula import ONE, Atom, Formula, Rational, Unproved, function
from sobspec._bounds.residuals.exterior import Exterior
from sobspec._bounds.residuals.mesh import Mesh
from sobspec._equations.terms import Link, Term
from sobspec._errors import InputError
from sobspec._expressions.algebra import apply
from sobspec._expressions.tree import Node, number
from sobspec._galerkin.assembly import Assembler

# The allowance for rounding in a sum, relative to the sizes of its terms. Each has come through
# a dozen operations or so, whose errors are at most EPS/2 and of either sign.
ROUNDING = 8 * EPS
_NOTHING = Decay(lambda series: np.zeros(series.shape[:-1]), rate=1.0)  # lies beyond a box
_TABULATED = 2**23  # entries of the largest table that is worth its memory for brief use
_HIGHEST_DEGREE = 24  # of a polynomial that is taken as a band
POINTS = 32  # on a panel of a family, where each of its functions has a degree below this


def _normalised(values: Array) -> tuple[Array, Array]:
    """The largest modulus along the last axis, and the values over that: their squares are safe."""
    top = np.abs(values).max(axis=-1)
    return top, values / np.maximum(top, np.finfo(float).tiny)[..., None]


def lengths(values: Array, weights: Array | None = None) -> Array:
    """√(Σ weights |values|²) along the last axis."""
    top, unit = _normalised(values)
    squares = squared(unit)
    return np.asarray(top * np.sqrt(squares.sum(axis=-1) if weights is None else squares @ weights))


@lru_cache(maxsize=256)
def powers(formula: Formula, name: str) -> dict[int, Rational] | None:
    """The coefficients of a real polynomial in one variable; None for any other formula."""
    found: dict[int, Rational] = {}
    for monomial, coefficient in formula.expanded().terms.items():
        if any(atom != Atom(name) or p % 1 or not 0 < p <= _HIGHEST_DEGREE for atom, p in monomial):
            return None
        found[int(monomial[0][1]) if monomial else 0] = coefficient
    return found


def _about(polynomial: Formula, name: str, center: float) -> dict[int, complex]:
    """The coefficients of a polynomial in name − center, each rounded only once."""
    found: dict[int, complex] = {}
    for part, unit in ((polynomial.real, 1.0), (polynomial.imag, 1j)):
        terms, shift = powers(part, name), Fraction(center)
        assert terms is not None
        for k in range(max(terms, default=-1) + 1):
            if exact := sum(c * comb(p, k) * shift ** (p - k) for p, c in terms.items() if p >= k):
                found[k] = found.get(k, 0) + unit * float(exact)
    return found


class Gauge(NamedTuple):
    """The coordinate, the weights of the norm, and the span of time that known functions cover."""

    name: str
    weights: tuple[Formula, Formula]
    span: tuple[float, float]

    def outside(self, exterior: Exterior, formula: Formula, order: int) -> Array:
        """The norms of a formula times an envelope, as the value or the derivative of a jet."""

        def norm(f: Formula) -> float:
            if f.names or not (exterior.rate or exterior.power):
                return exterior.norm(f, self.name, self.span)
            return abs(complex(f.real.value or 0, f.imag.value or 0)) * exterior.envelope_norm()

        weight = self.weights[order]
        if weight.value is None:
            weighted = norm(formula * function("abs", weight).power(Fraction(1, 2)))
            return np.array([0.0 if order else norm(formula), weighted])
        plain = norm(formula) if weight or not order else 0.0
        return np.array(
            [0.0 if order else plain, float(weight.value) ** 0.5 * plain if weight else 0.0]
        )


class Quadrature:
    """The norms on a mesh, with each weight raised to its bound on the panel."""

    def __init__(self, gauge: Gauge, mesh: Mesh) -> None:
        self.mesh = mesh
        self.weights = [mesh.weights * mesh.highest(w, gauge.name) for w in gauge.weights]

    def __call__(self, jets: Array) -> Array:
        """(2, ..., nodes) to (2, ...)."""
        own = np.hypot(*map(lengths, jets, self.weights))
        return np.array([lengths(jets[0], self.mesh.weights), own])


class Span:
    """The series in a frame, held at a size that also holds their images under banded operators."""

    def __init__(self, frame: Frame, gauge: Gauge, bandwidth: int = 0) -> None:
        self.frame, self.gauge, family = frame, gauge, frame.family
        self.wide = frame._replace(size=family.padded(frame.size, bandwidth + 1))
        if (decay := _NOTHING if family.has_edges else family.decay(self.wide.size)) is None:
            raise Unproved(f"no bound is known on the tails of {family.name} functions")
        self._decay = decay
        self._assembler = Assembler((self.wide._replace(center=0.0),), ["z"], ["u"])
        edges = family.edges(self.wide.size)
        self.edges = frame.center + frame.scale * edges
        reach = frame.scale * float(edges[-1])
        self.exterior = Exterior(frame.center, reach, decay.rate / frame.scale, decay.power)
        (self.derivative,) = self.terms([(0, ONE, 1)])
        self._outside: dict[tuple[Formula, int], Array] = {}

    def terms(self, triples: list[tuple[int, Formula, int]]) -> list[Band]:
        """The exact blocks of each (−∂)ᵃ p ∂ᵇ, from (a, p, b): one for each power in p."""
        d, z, found = Link("d", "z"), Node("name", (), "z"), []
        for before, polynomial, after in triples:
            for k, c in _about(polynomial, self.gauge.name, self.frame.center).items():
                chain = (*[d] * before, Link("polynomial", apply("^", z, number(k))), *[d] * after)
                try:
                    matrix = self._assembler(((Term("u", chain, c * (-1) ** before),),)).line
                except InputError:
                    raise Unproved("the solution decays too slowly for the coefficients") from None
                if not isinstance(matrix, Band):
                    raise Unproved("the basis gives polynomials no banded matrices")
                found.append(matrix)
        return found

    def total(self, bands: Iterable[Band]) -> Band:
        return sum(bands, Band.diagonal(np.zeros(self.wide.size)))

    def widened(self, coefficients: Array) -> Array:
        return resized(coefficients, self.frame.family, self.wide.size)

    def narrowed(self, coefficients: Array) -> Array:
        return resized(coefficients, self.frame.family, self.frame.size)

    def jets(self, series: Array) -> Array:
        """Of series at the wide size, whose last coefficients are zero."""
        slopes = self.derivative.apply(series)
        return np.array([series.astype(slopes.dtype), slopes])

    @cached_property
    def _measure(self) -> "Band | Table":
        """The Gram matrix of N, if its weights are polynomials, and else a table."""
        weights = self.gauge.weights
        if all(powers(weight, self.gauge.name) is not None for weight in weights):
            return self.total(self.terms([(k, weight, k) for k, weight in enumerate(weights)]))
        return Table(self, Mesh(self.edges, POINTS))

    def norms(self, series: Array) -> Array:
        """Of series at the wide size: (..., size) to (2, ...)."""
        if isinstance(measure := self._measure, Table):
            jets = self.jets(series)
            return np.asarray(measure.quadrature(measure.values(jets)) + self.outside_of(jets))
        top, unit = _normalised(series)
        own = np.abs((unit.conj() * measure.apply(unit)).sum(axis=-1))
        return np.asarray(top * np.sqrt([squared(unit).sum(axis=-1), own]))

    @cached_property
    def _own_norms(self) -> Array:
        """About N of each function, squared."""
        if isinstance(measure := self._measure, Band):
            return np.asarray(np.abs(measure.data[measure.width]))
        values, slopes = map(measure.diagonal, measure.quadrature.weights)
        return np.asarray(values + Band(squared(self.derivative.data)).adjoint().apply(slopes))

    def spread_norms(self, sizes: Array) -> Array:
        """The typical norms of series whose coefficients have these moduli, as rounding has."""
        return np.array([lengths(sizes), lengths(sizes, self._own_norms)])

    def outside(self, series: Array, factor: Formula, order: int) -> Array:
        """The norms beyond the edges of a formula times series, as part `order` of a jet."""
        if (factor, order) not in self._outside:
            self._outside[factor, order] = self.gauge.outside(self.exterior, factor, order)
        heights = self._decay.heights(series) / self.frame.scale**0.5
        return np.asarray(np.multiply.outer(self._outside[factor, order], heights))

    def outside_of(self, jets: Array) -> Array:
        return np.asarray(self.outside(jets[0], ONE, 0) + self.outside(jets[1], ONE, 1))


class Table:
    """The functions of a span at the nodes of a mesh. Beyond its edges they count as zero.

    If it is used only `briefly`, a large table, or one that the family can do without, is not made.
    Unless `carried`, the values are divided by the frame's carrier wave.
    """

    def __init__(self, span: Span, mesh: Mesh, briefly: bool = False, carried: bool = True) -> None:
        frame = span.wide if carried else span.wide._replace(carrier=0.0)
        self.span, self.mesh = span, mesh
        self._inside = slice(*np.searchsorted(mesh.x, span.edges[[0, -1]]))
        z = mesh.x[self._inside] - frame.center
        self._y, self._envelope = z / frame.scale, frame.envelope(z)
        is_dear = frame.family.fast_transform or len(z) * frame.size > _TABULATED
        self._tabulates = not (briefly and is_dear)

    @cached_property
    def _values(self) -> Array:
        return self.span.frame.family.values(self._y, self.span.wide.size)

    @cached_property
    def quadrature(self) -> Quadrature:
        return Quadrature(self.span.gauge, self.mesh)

    def values(self, series: Array) -> Array:
        """(..., size) to (..., nodes)."""
        if self._tabulates:
            inside = product(series, self._values.T) * self._envelope
        else:
            inside = self.span.frame.family.evaluate(series, self._y) * self._envelope
        result = np.zeros((*series.shape[:-1], len(self.mesh.x)), inside.dtype)
        result[..., self._inside] = inside
        return result

    def moments(self, samples: Array) -> Array:
        """(..., nodes) to (..., size)."""
        weighted = (samples * self.mesh.weights)[..., self._inside].conj() * self._envelope
        if self._tabulates:
            return product(weighted, self._values).conj()
        return self.span.frame.family.moments(weighted.conj(), self._y, self.span.wide.size)

    def diagonal(self, weights: Array) -> Array:
        """Σ weights |φ_j|² over the nodes."""
        return np.asarray(weights[self._inside] @ squared(self._values) / self.span.frame.scale)

    def multiplication(self, samples: Array) -> Array:
        """The matrix of a function."""
        weighted = (samples * self.mesh.weights)[self._inside] / self.span.frame.scale
        return product(self._values.conj().T * weighted, self._values)
