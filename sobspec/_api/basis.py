"""The public face of every system of the paper."""

import operator
import re
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sobspec import _limits
from sobspec._arrays import Array
from sobspec._bases import catalogue
from sobspec._bases.matrices.band import Band
from sobspec._bases.parameters import real_number
from sobspec._bases.sobolev import expansion
from sobspec._bases.sobolev.named import named_system
from sobspec._bases.sobolev.systems import Sobolev, System
from sobspec._errors import AccuracyWarning, InputError
from sobspec._expressions.text.spelling import quote

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Expression = str | float | Callable[..., Any]
_HIGHEST = 64  # order of a norm


def _whole(value: Any, key: str, least: int, most: int) -> int:
    try:
        number = int(value) if isinstance(value, float) and value.is_integer() else value
        if not isinstance(value, bool) and least <= operator.index(number) <= most:
            return operator.index(number)
    except TypeError:
        pass
    raise InputError(
        f"expected a whole number from {least} to {most}, not {quote(value)}.", "", key
    )


def _weights(norm: Any) -> tuple[float, ...]:
    remedy = f"Give L2, H1, ..., H{_HIGHEST}, or constant weights of |u|², |u_x|², ... as [1, 0.5]."
    if isinstance(norm, str):
        found = re.fullmatch(r"l\^?2|h\^?(\d{1,2})", norm.strip().lower())
        weights = (1.0,) * (int(found[1] or 0) + 1) if found else ()
    elif isinstance(norm, Sequence) or getattr(norm, "ndim", 0) == 1:
        weights = catalogue.trimmed(tuple(real_number(v, "norm") for v in norm))
    else:
        weights = ()
    if not 0 < len(weights) <= _HIGHEST + 1:
        raise InputError(f"{quote(norm)} is not a norm.", remedy, "norm")
    if min(weights) < 0:
        raise InputError(f"the weight {min(weights):g} is negative.", remedy, "norm")
    return weights


def _points(x: ArrayLike, key: str) -> Array:
    points = np.asarray(x)
    if points.dtype.kind not in "biuf" or np.isnan(points).any():
        raise InputError("the points must be real numbers.", "", key)
    return np.asarray(np.clip(points.astype(float, copy=False), -1e180, 1e180))


class Basis:
    """`size` functions on the line, orthonormal in a Sobolev norm, with a tridiagonal derivative.

        φ_n(x) = iⁿ/√(2π) ∫ exp(i(x − center)ξ) p_n(ξ) g(ξ) dξ
        φ_n′ = −b_{n−1} φ_{n−1} + i c_n φ_n + b_n φ_{n+1}

    The polynomials p_n and the function g come from the family's weight w and the norm's symbol v.

    Parameters
    ----------
    family
        One of these names:

        | family             | w                               | parameters                |
        |--------------------|---------------------------------|---------------------------|
        | hermite            | exp(−ξ²)                        |                           |
        | laguerre           | exp(−|ξ|), each half by itself  |                           |
        | shifted_hermite    | exp(−(ξ − rho)²)                | rho                       |
        | hermite_infinity   | exp(−ξ²), for v = exp(sigma ξ²) | sigma                     |
        | bilateral_laguerre | exp(−|ξ|)                       |                           |
        | legendre           | 1 on (−1, 1)                    |                           |
        | ultraspherical     | (1 − ξ²)^alpha on (−1, 1)       | alpha                     |
        | chebyshev          | (values only: not in L²)        |                           |
        | custom             | your own                        | weight, support, phase    |

    size
        The number of functions.
    norm
        "L2", "H1", "H2", ..., or the constant weights v_l of ∫|u⁽ˡ⁾|² dx. Its symbol is
        v = Σ v_l ξ^(2l). It has no effect on hermite_infinity or on chebyshev.
    kind
        In the "first" kind the p_n are orthonormal for w, and g = √(w/v). In the "second" they
        are orthonormal for vw, and g = √w. It has no effect where `norm` has none.
    scale
        A length. The weight is stretched so that the functions are built on (x − center)/scale.
    center
        The point about which the functions lie.
    rho
        The shift of shifted_hermite in wave number.
    sigma
        The exponent in the norm of hermite_infinity, between 0 and 1.
    alpha
        The exponent of ultraspherical, above −1.
    weight
        The w of custom: an expression in xi, or a Python function. It must not be negative.
    support
        The two ends of the interval on which that weight lives. By default it is the whole line.
    phase
        For custom, θ in g = |g| exp(iθ), given as `weight` is. By default it is 0.

    Attributes
    ----------
    family, size, norm, kind, scale, center
        The arguments of these names.

    Examples
    --------
    The examples of the members go on from this one.

    >>> basis = sobspec.Basis("hermite", 32, norm="H1")
    >>> a = basis.expand("exp(-x^2)")
    >>> print(basis.evaluate(a, [0, 1]).round(4))
    [1.     0.3679]
    """

    def __init__(
        self,
        family: str,
        size: int,
        *,
        norm: str | Sequence[float] = "H1",
        kind: str = "second",
        scale: float = 1.0,
        center: float = 0.0,
        rho: float | None = None,
        sigma: float | None = None,
        alpha: float | None = None,
        weight: Expression | None = None,
        support: Sequence[float | None] | None = None,
        phase: Expression | None = None,
    ) -> None:
        self.family = name = catalogue.first_name(family)
        self.size = _whole(size, "basis.size", 1, _limits.SIZE)
        weights = _weights(norm)
        self.norm = norm if isinstance(norm, str) else list(weights)
        self.kind = str(kind).strip().lower()
        self.scale = real_number(scale, "basis.scale")
        self.center = real_number(center, "basis.center")
        if self.kind not in catalogue.KINDS:
            raise InputError(f"{quote(kind)} is not a kind.", "Give first or second.", "basis.kind")
        if self.scale <= 0 or abs(np.log10(self.scale)) * max(len(weights) - 1, 1) > 120:
            remedy = "Give a positive length, whose powers in the norm do not overflow."
            raise InputError(f"the scale is {self.scale:g}.", remedy, "basis.scale")
        given = dict(rho=rho, sigma=sigma, alpha=alpha, weight=weight, support=support, phase=phase)
        self._parameters = {key: value for key, value in given.items() if value is not None}
        for key in self._parameters.keys() & {"rho", "sigma", "alpha"}:
            self._parameters[key] = real_number(given[key], f"basis.{key}")
        self._system = named_system(
            name, self.size, self.kind, self._parameters, weights, self.scale
        )

    def __repr__(self) -> str:
        shown: dict[str, Any] = {}
        if self._system.depends_on_norm:
            shown = {"norm": self.norm, "kind": self.kind}
        if (self.scale, self.center) != (1, 0):
            shown |= {"scale": self.scale, "center": self.center}
        rest = "".join(f", {key}={value!r}" for key, value in (shown | self._parameters).items())
        return f"Basis({self.family!r}, {self.size}{rest})"

    @property
    def _sobolev(self) -> Sobolev:
        if not isinstance(self._system, Sobolev):
            raise catalogue.not_square_integrable()
        return self._system

    @property
    def indices(self) -> Array:
        """The n of each function: 0, ..., size − 1, or from −⌊size/2⌋ upwards for laguerre.

        >>> print(sobspec.Basis("laguerre", 4).indices)
        [-2 -1  0  1]
        """
        return self._system.indices

    @property
    def b(self) -> Array:
        """The b_n in the formula for the derivative, for each index n.

        >>> print(sobspec.Basis("hermite", 3, norm="L2").b.round(4))
        [0.7071 1.     1.2247]
        """
        return self._system.recurrence()[0] / self.scale

    @property
    def c(self) -> Array:
        """The c_n in the formula for the derivative, for each index n.

        >>> print(sobspec.Basis("shifted_hermite", 3, norm="L2", rho=2).c.round(4))
        [2. 2. 2.]
        """
        return self._system.recurrence()[1] / self.scale

    def _differentiated(self, derivative: int) -> tuple[System, list[Band]]:
        """A system that holds the derivatives of this one, and D once for each of them."""
        order = _whole(derivative, "derivative", 0, _HIGHEST)
        if not order:
            return self._system, []
        system = self._system.extended(order)
        return system, [system.derivative() * (1 / self.scale)] * order

    def __call__(self, x: ArrayLike, derivative: int = 0) -> Array:
        """The functions, or a derivative of them, at x: of shape (*x.shape, size).

        Parameters
        ----------
        x
            Real points, in an array of any shape.
        derivative
            The order of the derivative.

        Examples
        --------
        >>> basis([0, 1, 2], derivative=1).shape
        (3, 32)
        """
        points = _points(x, "x")
        system, factors = self._differentiated(derivative)
        values = system.values((points.ravel() - self.center) / self.scale)
        for factor in factors:
            values = factor.apply(values)
        values = values[:, self._system.window(system.size)] / self.scale**0.5
        return np.reshape(values, (*points.shape, self.size))

    def evaluate(self, coefficients: ArrayLike, x: ArrayLike, derivative: int = 0) -> Array:
        """Σ a_n φ_n, or a derivative of it, at x: (..., size) to (..., *x.shape).

        Parameters
        ----------
        coefficients
            The a_n, along the last axis.
        x
            Real points, in an array of any shape.
        derivative
            The order of the derivative.

        Examples
        --------
        >>> print(basis.evaluate(basis.expand("exp(-x^2)"), [1], derivative=1).round(4))
        [-0.7358]
        """
        points, given = _points(x, "x"), np.asarray(coefficients)
        if given.dtype.kind not in "biufc" or given.shape[-1:] != (self.size,):
            raise InputError(
                f"expected {self.size} numbers along the last axis, not an array of shape "
                f"{given.shape} and type {given.dtype}.",
                key="coefficients",
            )
        system, factors = self._differentiated(derivative)
        series = np.zeros((*given.shape[:-1], system.size), np.result_type(given, float))
        series[..., self._system.window(system.size)] = given
        for factor in factors:
            series = factor.adjoint().apply(series.conj()).conj()
        values = system.series(series, (points.ravel() - self.center) / self.scale)
        return np.reshape(values / self.scale**0.5, (*given.shape[:-1], *points.shape))

    def expand(self, f: Expression) -> Array:
        """The inner products ⟨f, φ_n⟩ in the norm, which are the coefficients of f.

        There is an `AccuracyWarning` if the series is plainly not f.

        Parameters
        ----------
        f
            An expression in x, or a Python function. No derivative of it is needed.

        Examples
        --------
        >>> basis.expand(lambda x: np.exp(-(x**2))).shape
        (32,)
        """
        sample = expansion.sampler(f, self.scale, self.center)
        coefficients, doubts = expansion.expand(self._sobolev, sample)
        for doubt in doubts:
            warnings.warn(doubt, AccuracyWarning, stacklevel=2)
        coefficients *= self.scale**0.5
        return coefficients

    def differentiation_matrix(self) -> Any:
        """The sparse, tridiagonal, skew-Hermitian D with φ′ = Dφ.

        The last function, and the first of laguerre, also need one from outside the basis.

        >>> D = basis.differentiation_matrix().toarray()
        >>> np.allclose(D, -D.conj().T)
        True
        """
        return (self._system.derivative() * (1 / self.scale)).sparse()

    def connection_matrix(self, inverse: bool = False) -> Any:
        """The sparse C with ψ = Cφ, for the L²-orthonormal ψ that span the same spaces.

        For the second kind, ψ is the same basis with norm="L2".

        Parameters
        ----------
        inverse
            Whether to give the inverse of C instead, as a dense array.

        Examples
        --------
        >>> plain = sobspec.Basis("hermite", 32, norm="L2")
        >>> np.allclose(basis.connection_matrix() @ basis(0.5), plain(0.5))
        True
        """
        matrix = self._sobolev.connection(inverse)
        if isinstance(matrix, np.ndarray) and not inverse:
            from scipy.sparse import csr_array

            return csr_array(matrix)
        return matrix

    def polynomials(self, xi: ArrayLike) -> Array:
        """p_n(ξ), of shape (*xi.shape, size). For laguerre each is zero off its own half-line.

        Parameters
        ----------
        xi
            Wave numbers, in an array of any shape.

        Examples
        --------
        >>> basis.polynomials([0, 1]).shape
        (2, 32)
        """
        points = _points(xi, "xi")
        values = self._system.polynomials(self.scale * points.ravel())
        return values.reshape(*points.shape, self.size)

    def mollifier(self, xi: ArrayLike) -> Array:
        """The function g(ξ), which multiplies each polynomial.

        Parameters
        ----------
        xi
            Wave numbers, in an array of any shape.

        Examples
        --------
        >>> print((basis.mollifier(1) / basis.mollifier(0)).round(4))
        0.6065
        """
        points = _points(xi, "xi")
        values = self._system.mollifier(self.scale * points.ravel())
        return np.reshape(self.scale**0.5 * values, points.shape)

    def orthonormality_defect(self) -> float:
        """The largest |⟨φ_m, φ_n⟩ − δ_mn| for |m|, |n| < 1000, by quadrature in ξ.

        >>> print(basis.orthonormality_defect() < 1e-12)
        True
        """
        return self._sobolev.defect()

    def plot(self, x: ArrayLike | None = None) -> "Figure":
        """A Matplotlib figure of the first six functions.

        Parameters
        ----------
        x
            The points at which to draw them. By default, wherever they are large.

        Examples
        --------
        >>> basis.plot().savefig("hermite.png")
        """
        from sobspec._plots.basis import basis_figure

        return basis_figure(self, None if x is None else _points(x, "x").ravel())
