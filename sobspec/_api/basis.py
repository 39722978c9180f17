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
from sobspec._bases.band import Band
from sobspec._bases.parameters import real_number
from sobspec._bases.sobolev import expansion
from sobspec._bases.sobolev.named import named_system
from sobspec._bases.sobolev.systems import Sobolev, System
from sobspec._errors import AccuracyWarning, InputError
from sobspec._expressions.spelling import quote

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

    The `family` gives a weight w, stretched so that the functions are built on
    (x − center)/scale. The `norm` is "L2", "H1", "H2", ..., or the weights v_l of ∫|u⁽ˡ⁾|² dx, and
    has the symbol v = Σ v_l ξ^(2l). In the first `kind` the p_n are orthonormal for w and
    g = √(w/v). In the second they are orthonormal for vw, and g = √w.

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
    | custom             | an expression in xi, a callable | weight, support, phase    |

    `norm` and `kind` have no effect on hermite_infinity, which has its own norm, or on chebyshev.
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
        """The n of each function: 0, ..., size − 1, or from −⌊size/2⌋ upwards for laguerre."""
        return self._system.indices

    @property
    def b(self) -> Array:
        """b_n for each index n."""
        return self._system.recurrence()[0] / self.scale

    @property
    def c(self) -> Array:
        """c_n for each index n."""
        return self._system.recurrence()[1] / self.scale

    def _differentiated(self, derivative: int) -> tuple[System, list[Band]]:
        """A system that holds the derivatives of this one, and D once for each of them."""
        order = _whole(derivative, "derivative", 0, _HIGHEST)
        if not order:
            return self._system, []
        system = self._system.extended(order)
        return system, [system.derivative() * (1 / self.scale)] * order

    def __call__(self, x: ArrayLike, derivative: int = 0) -> Array:
        """The functions, or a derivative of them, at x: of shape (*x.shape, size)."""
        points = _points(x, "x")
        system, factors = self._differentiated(derivative)
        values = system.values((points.ravel() - self.center) / self.scale)
        for factor in factors:
            values = factor.apply(values)
        values = values[:, self._system.window(system.size)] / self.scale**0.5
        return np.reshape(values, (*points.shape, self.size))

    def evaluate(self, coefficients: ArrayLike, x: ArrayLike, derivative: int = 0) -> Array:
        """Σ a_n φ_n, or a derivative of it, at x: (..., size) to (..., *x.shape)."""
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
        """The inner products ⟨f, φ_n⟩ in the norm, of a callable or an expression in x.

        Warns with `AccuracyWarning` if the series is plainly not f.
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
        """
        return (self._system.derivative() * (1 / self.scale)).sparse()

    def connection_matrix(self, inverse: bool = False) -> Any:
        """The sparse C with ψ = Cφ, for the L²-orthonormal ψ that span the same spaces.

        For the second kind ψ is the same basis with norm="L2". The inverse is a dense array.
        """
        matrix = self._sobolev.connection(inverse)
        if isinstance(matrix, np.ndarray) and not inverse:
            from scipy.sparse import csr_array

            return csr_array(matrix)
        return matrix

    def polynomials(self, xi: ArrayLike) -> Array:
        """p_n(ξ), of shape (*xi.shape, size). For laguerre each is zero off its own half-line."""
        points = _points(xi, "xi")
        values = self._system.polynomials(self.scale * points.ravel())
        return values.reshape(*points.shape, self.size)

    def mollifier(self, xi: ArrayLike) -> Array:
        """g(ξ)."""
        points = _points(xi, "xi")
        values = self._system.mollifier(self.scale * points.ravel())
        return np.reshape(self.scale**0.5 * values, points.shape)

    def orthonormality_defect(self) -> float:
        """The largest |⟨φ_m, φ_n⟩ − δ_mn| for |m|, |n| < 1000, by quadrature in ξ."""
        return self._sobolev.defect()

    def plot(self, x: ArrayLike | None = None) -> "Figure":
        """A figure of the first six functions, at the given points or where they live."""
        from sobspec._plots.basis import basis_figure

        return basis_figure(self, None if x is None else _points(x, "x").ravel())
