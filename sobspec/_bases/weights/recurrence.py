"""Orthonormal polynomials of any weight, by the Stieltjes process on panels that resolve them."""

from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array
from sobspec._bases.panels import POINTS
from sobspec._bases.tables import table
from sobspec._bases.weights.mesh import Mesh
from sobspec._bases.weights.weight import Weight
from sobspec._errors import InputError

_LEAST, MOST = 40, 2560  # polynomials in the coarsest and the finest discretisation
_RESCALE = 4  # steps between rescalings


class Polynomials(NamedTuple):
    """ξ p_n = b_{n−1} p_{n−1} + c_n p_n + b_n p_{n+1}, from p_0 = exp(−log_mass/2)."""

    b: Array
    c: Array
    log_mass: float
    mesh: Mesh  # it resolves each p_n g


class _Scaled:
    """Two successive terms of a recurrence at many points, with their exponents kept apart."""

    def __init__(self, log_start: Array) -> None:
        self.exponent = np.rint(np.clip(log_start, -1e15, 1e15) / np.log(2))
        self.current = np.exp(np.minimum(log_start - self.exponent * np.log(2), 1))
        self.previous = np.zeros_like(self.current)

    def rescale(self) -> Array:
        """Bring the terms near 1, and return the factor that restores them."""
        shift = np.frexp(np.maximum(np.abs(self.current), np.abs(self.previous)))[1]
        self.current = np.ldexp(self.current, -shift)
        self.previous = np.ldexp(self.previous, -shift)
        self.exponent += shift
        return np.exp2(np.where(self.exponent < -400, -np.inf, self.exponent))


def recur(b: Array, c: Array, xi: Array, log_start: Array, back: Array | None = None) -> Array:
    """p_0, ..., p_{len(b)−1} at ξ, of shape (len(ξ), len(b)), from p_0 = exp(log_start).

    `back` stands in for b as the factor of p_{n−1}.
    """
    terms, rows = _Scaled(log_start), np.empty((len(b), len(xi)))
    for n, behind in enumerate(np.r_[0, (b if back is None else back)[:-1]]):
        if n % _RESCALE == 0:
            factor = terms.rescale()
        np.multiply(terms.current, factor, out=rows[n])
        following = ((xi - c[n]) * terms.current - behind * terms.previous) / b[n]
        terms.previous, terms.current = terms.current, following
    return rows.T


def _stieltjes(weight: Weight, mesh: Mesh, n: int) -> tuple[Polynomials, Array]:
    """The polynomials of the discrete weight, and samples of a few typical sums of p_j g."""
    xi, weights, log = mesh.nodes(), mesh.weights(), mesh.log(weight)
    log_mass = float(log.max() + np.log(weights @ np.exp(log - log.max())))
    terms = _Scaled((log - log_mass) / 2)
    b, c, typical = np.zeros(n), np.zeros(n), np.zeros((4, len(xi)))
    for j in range(n):
        if j % _RESCALE == 0:
            factor = terms.rescale()
            measure = weights * factor**2
            typical[min(j, 1)] += terms.current * factor * (2 / n**0.5 if j else 1)
        following = xi * terms.current - b[j - 1] * terms.previous
        if not weight.real:
            c[j] = (measure * terms.current) @ following
            following -= c[j] * terms.current
        b[j] = max(((measure * following) @ following) ** 0.5, 1e-30)
        terms.previous, terms.current = terms.current, following / b[j]
    typical[2:] = terms.previous * factor, terms.current * factor
    if weight.phase is not None:
        return Polynomials(b, c, log_mass, mesh), typical * np.exp(1j * weight.phase(xi))
    return Polynomials(b, c, log_mass, mesh), typical


def _first_mesh(weight: Weight) -> Mesh:
    """Panels on which the weight itself, where it is large, varies moderately."""
    mesh = Mesh.of(weight)
    for _ in range(60):
        log = mesh.log(weight).reshape(-1, POINTS)
        steep = (np.ptp(log, axis=1) > 100) & (log.max(axis=1) > log.max() - 100)
        if not steep.any():
            break
        mesh = mesh.split(steep)
    return mesh


@table
def _resolved(weight: Weight, n: int) -> tuple[Polynomials, Mesh]:
    """n polynomials, and their mesh together with the panels on which they are still negligible."""
    mesh = _first_mesh(weight) if n == _LEAST else _resolved(weight, n // 2)[1]
    for _ in range(60):
        with np.errstate(all="ignore"):
            found, typical = _stieltjes(weight, mesh, n)
            # A weight far from 0 loses digits to the rounding of its nodes.
            noise = 1e-15 * n * np.clip(0.1 * abs(found.c[0]) / found.b[0], 1, 1e5)
            rough = ~(mesh.roughness(typical) < noise) & (mesh.powers(weight) == 0)
        if not rough.any() or len(rough) > 4 * n + 4000:
            break
        mesh = mesh.split(rough)
    sizes = np.abs(typical).max(axis=0).reshape(-1, POINTS) * np.sqrt(mesh.half)[:, None]
    ends = {item.point for item in weight.breaks}
    for end, size in zip(weight.reach, (sizes[0, 0], sizes[-1, -1]), strict=True):
        if end not in ends and size > 1e-15:
            raise InputError(
                f"polynomials of degree {n} reach past ξ = {end:.4g}, beyond which the weight "
                "underflows or is too small to be known.",
                "Use fewer functions, or write the weight as an expression in xi.",
                "basis.size",
            )
    if rough.any():
        raise InputError(
            f"the weight or the phase is too rough to integrate near ξ = "
            f"{mesh.middle[rough][0]:.4g} with polynomials of degree {n}.",
            "Use a smoother one, or fewer functions.",
            "basis.weight",
        )
    live = (sizes.max(axis=1) > 1e-19) | (mesh.powers(weight) != 0)
    return found._replace(mesh=mesh.take(live)), mesh


def polynomials(weight: Weight, n: int) -> Polynomials:
    """At least n orthonormal polynomials of a weight."""
    if n > MOST:
        raise InputError(
            f"this family is built by quadrature, which stops at {MOST} functions, those needed "
            "for its derivatives included.",
            "Use fewer, or hermite or laguerre of the second kind, which have no such limit.",
            "basis.size",
        )
    count = _LEAST
    while count < n:
        count *= 2
    return _resolved(weight, count)[0]
