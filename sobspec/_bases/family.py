"""What the solver needs from an L²-orthonormal parent family."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from math import inf
from typing import Any, NamedTuple

import numpy as np

from sobspec._arrays import Array, Function, chunks, product
from sobspec._bases import panels
from sobspec._bases.integration.leakage import leakage
from sobspec._bases.matrices.band import Band, Matrix, entries
from sobspec._bases.matrices.piecewise import Piecewise
from sobspec._bases.waves import Waves

I_POWERS = np.array([1, 1j, -1, -1j])
_SMOOTH = 2**40 * 3**25 * 5**17  # its divisors are the lengths that an FFT does best
_GRAM_POINTS = 512  # that are weighted at once, so that the copy stays in the cache


def weighted_gram(basis: Array, weights: Array) -> Array:
    """basisᴴ diag(weights) basis: where all is real, as two symmetric products at half the cost.

    Real weights have to come with the negative ones first.
    """
    if "c" in (basis.dtype.kind, weights.dtype.kind):
        return product(basis.conj().T * weights, basis)
    total, step = np.zeros((basis.shape[1],) * 2), max(_GRAM_POINTS, 2 * basis.shape[1])
    for start in range(0, len(weights), step):
        part = weights[start : start + step]
        scaled = basis[start : start + step] * np.sqrt(np.abs(part))[:, None]
        below, above = np.split(scaled, [(part < 0).sum()])
        if len(above):
            total += above.T @ above
        if len(below):
            total -= below.T @ below
    return total


class Decay(NamedTuple):
    """|series(y)| ≤ heights · exp(−rate (|y| − Y)) (Y/|y|)^power beyond Y, the last of `edges`."""

    heights: Function  # from coefficients of shape (..., n) to (...)
    rate: float = 0.0
    power: int = 0


class Family(ABC):
    """Functions φ_n(y), orthonormal in L², with a tridiagonal skew-Hermitian derivative.

    Every system of the paper spans the same spaces as such a family, the one of the weight |g|².
    Coefficients and samples run along the last axis of an array. A matrix acts on coefficients:
    entry (i, j) is ∫ conj(φ_i) Op φ_j dy, exact also in its last rows and columns.

    No caller asks which family it has. The defaults are for functions that are indexed from 0,
    decay fast and have no structure to exploit; a family overrides those that it differs in.
    """

    name: str

    # What the functions are like.
    real: bool
    two_sided: bool = False  # whether the indices run both ways from 0, one way for each sign of ξ
    band: tuple[float, float] | None = None  # the wave numbers spanned, where not all are
    heavy_tails: bool = False  # whether they fall off only like a power of y
    # Whether short waves are resolved near y = 0 only, and longer ones ever farther out:
    # n functions then span wave numbers from 1/n to n.
    graded: bool = False
    # The first n functions reach out to about n^reach_exponent, and resolve all of that stretch
    # equally well. So with the scale shrunk by that power, more of them go to shorter waves alone.
    reach_exponent: float = 0.0
    plane_waves: bool = False  # whether they are exp(ijy) for their `indices` j, on even nodes
    has_edges: bool = False  # whether they end at |y| = π, however many there are

    # What the axis is like.
    ends: tuple[float, float] = (-inf, inf)  # in y
    wraps: bool = False  # whether those are the ends of a period
    # Whether a series may jump at some joints, so that the Galerkin equations need constraints.
    broken: bool = False
    joints: tuple[float, ...] = ()  # in y
    strands: int = 1  # the series that take turns in the coefficients: one for each piece

    # What the nodes are good for.
    pointwise: bool = True  # whether `nodes` is a quadrature rule, and not just good for maxima
    interpolatory: bool = False  # whether `analyse` at q nodes gives the interpolant in q functions
    # Nodes per function for nonlinear terms in one dimension. Gauss's rule is exact for no product
    # of three functions, and with twice the nodes its error is below that of the series.
    density: float = 2.0

    # What the work costs.
    cost: float = 1.0  # of one function in a run, relative to a function of the other families
    fast_transform: bool = False  # whether `synthesise` and `analyse` cost q log q, and not q n
    has_large_products: bool = False  # whether it has a `large_multiplication`

    def describe(self) -> Mapping[str, Any]:
        """Plain data from which `catalogue.family` builds this family again."""
        return {"family": self.name}

    def indices(self, n: int) -> Array:
        """The index of each of n functions, in the order of their coefficients."""
        return np.arange(n)

    def degrees(self, n: int) -> Array:
        """For each of n functions, the number of functions that a basis needs before it."""
        return np.arange(n)

    def window(self, n: int, padded: int) -> slice:
        """Where n functions lie among a larger number of them."""
        return slice(0, n)

    def padded(self, n: int, reach: int) -> int:
        """A size that holds the image of n functions under an operator of that bandwidth."""
        return n + reach

    def even_band(self, n: int) -> float:
        """The wave number that n functions resolve wherever they reach, or 0 if there is none."""
        return 0.0

    def power(self, exponent: float, odd: bool, n: int) -> Matrix | None:
        """The matrix of the symbol |ξ|^exponent, times −i sign ξ if `odd`, if it is known.

        Otherwise it comes from the `waves`, as that of any symbol does.
        """
        return None

    def power_is_banded(self, exponent: float) -> bool:
        """Whether that matrix is a band."""
        return False

    def waves(self, n: int, within: float = inf) -> Waves | None:
        """The Fourier transforms of n functions, or None if no multiplier can act on them.

        Series that are known to end `within` some distance of 0 may need fewer waves.
        """
        return None

    def fast_length(self, q: int) -> int:
        """The least number of nodes, q or more, at which the transforms are at their fastest."""
        while self.fast_transform and _SMOOTH % q:
            q += 1
        return q

    def conjugated(self, coefficients: Array, axis: int) -> Array | None:
        """The coefficients of Σ c_j conj(φ_j) along an axis, or None if that leaves the span."""
        return coefficients if self.real else None

    def lean(self, coefficients: Array, axis: int) -> float:
        """Where the last terms of a series lie: from 1, far out in y, to −1, at short waves.

        A larger scale suits the first, and a smaller one the second. 0 if the family cannot tell.
        """
        return 0.0

    def far_field(self, coefficients: Array) -> Array:
        """The limit of y times the series, as |y| → ∞: (..., n) to (...).

        It is 0 unless the family knows its functions to fall off like 1/y.
        """
        return np.zeros(coefficients.shape[:-1])

    def measure(self, y: Array) -> Array | float:
        """The weight in every integral, which `nodes` and `rule` include."""
        return 1.0

    def softening(self, y: Array) -> Array | float:
        """A smooth factor, up to 1, that takes out any pole which coefficients have at the ends."""
        return 1.0

    def at_end(self, side: int, n: int) -> Array:
        """The functions at the lower (0) or the upper (1) end."""
        return np.zeros(n)

    def delta(self, side: int, n: int) -> Matrix:
        """The matrix of multiplication by a delta just inside that end."""
        return Band.diagonal(np.zeros(n))

    def cut(self, n: int, marks: Array) -> Array:
        """`edges`, with more at the marks."""
        return panels.cut(self.edges(n), marks)

    def extremes(self, coefficients: Array, q: int) -> Array:
        """The series at `nodes(q)`, and then at any other points where it is often largest."""
        return self.synthesise(coefficients, q)

    def decay(self, n: int) -> Decay | None:
        """A proved bound on series of n smooth functions beyond their `edges`, if one is known."""
        return None

    @abstractmethod
    def derivative(self, n: int) -> Band | Piecewise:
        """The matrix of d/dy: the transpose of the paper's D."""

    @abstractmethod
    def monomial(self, power: int, order: int, n: int) -> Matrix:
        """The matrix of y^power (d/dy)^order. An InputError where that leads out of L²."""

    @abstractmethod
    def integrals(self, n: int) -> Array:
        """∫ φ_j dy, as a principal value."""

    @abstractmethod
    def values(self, y: Array, n: int) -> Array:
        """φ_j(y), of shape (len(y), n)."""

    @abstractmethod
    def nodes(self, q: int) -> tuple[Array, Array]:
        """Ascending points and weights for ∫ f dy, right for products of the first q functions."""

    @abstractmethod
    def edges(self, n: int) -> Array:
        """Panels that cover n functions and resolve the product of any two."""

    def evaluate(self, coefficients: Array, y: Array) -> Array:
        """The series at any points: (..., n) to (..., len(y))."""
        n = coefficients.shape[-1]
        parts = [product(coefficients, self.values(y[part], n).T) for part in chunks(len(y), n)]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)

    def evaluate_evenly(self, coefficients: Array, y: Array) -> Array:
        """The same at evenly spaced points."""
        return self.evaluate(coefficients, y)

    def moments(self, weighted: Array, y: Array, n: int) -> Array:
        """Σ_k weighted_k conj(φ_j(y_k)): (..., len(y)) to (..., n)."""
        return np.asarray(
            sum(
                product(weighted[..., part], self.values(y[part], n).conj())
                for part in chunks(len(y), n)
            )
        )

    def at_first_node(self, q: int, n: int) -> Array:
        """Each of n functions at the first of `nodes(q)`."""
        return np.asarray(self.values(self.nodes(q)[0][:1], n)[0])

    def synthesise(self, coefficients: Array, q: int) -> Array:
        """The series at `nodes(q)`."""
        return self.evaluate(coefficients, self.nodes(q)[0])

    def analyse(self, samples: Array, q: int, n: int) -> Array:
        """The first n ≤ q coefficients of a function sampled at `nodes(q)`."""
        y, weights = self.nodes(q)
        return self.moments(samples * weights, y, n)

    def transforms(self, q: int, n: int, factor: Array | float) -> tuple[Function, Function]:
        """`synthesise` and `analyse`, made ready for n functions times a factor at the nodes."""
        return (
            lambda coefficients: self.synthesise(coefficients, q) * factor,
            lambda samples: self.analyse(samples / factor, q, n),
        )

    def rule(self, f: Function, n: int, marks: Array) -> tuple[Array, Array]:
        """Points and weights for ∫ f φ_i φ_j dy, however narrow or rough f is at the marks."""
        return panels.rule(panels.refine(f, self.cut(n, marks)))

    def project(self, f: Function, n: int, marks: Array) -> Array:
        """The first n coefficients of any square-integrable f."""
        y, weights = self.rule(f, n, marks)
        return self.moments(f(y) * weights, y, n)

    def multiplication(self, f: Function, n: int, marks: Array) -> Matrix:
        """The matrix of multiplication by f: Hermitian if f is real, and definite if f is."""
        y, weights = self.rule(f, n, marks)
        values = f(y)
        matters = np.abs(values) >= min(1e-19 * np.abs(values).max(), 1e-17)
        y, weighted = y[matters], (values * weights)[matters]
        order = np.argsort(~(weighted.real < 0), kind="stable")
        y, weighted = y[order], weighted[order]
        total: Any = 0
        for part in chunks(len(y), n):
            basis = self.values(y[part], n)
            total = total + weighted_gram(basis, weighted[part])
        return np.asarray(total)

    def large_multiplication(self, f: Function, n: int, marks: Array) -> Matrix | None:
        """The same as a band or by its products, or None if a dense matrix is the better."""
        return None

    def large_monomial(self, power: int, order: int, n: int) -> Matrix:
        """Likewise for `monomial`."""
        return self.monomial(power, order, n)

    def outside(self, f: Function, marks: Array) -> float:
        """The part of f that lies outside `band`, relative to f, in L²."""
        if self.band is None:
            return 0.0
        spread = float(np.abs(entries(self.derivative(2))).max())
        return leakage(f, self.band, spread, marks)
