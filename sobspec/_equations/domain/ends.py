"""How an equation behaves at one end of an axis: what is singular, and how many conditions fit."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array
from sobspec._bases.pieces.span import Span
from sobspec._equations.domain.orders import Coefficients
from sobspec._errors import InputError
from sobspec._expressions import evaluate

# The nearer of two distances, a factor 10 apart, at which coefficients are sampled: as a share of
# the problem's length, or else of the end's own distance from 0, so that rounding leaves enough.
_NEAR, _NEAR_OF_PLACE = 1e-8, 1e-9
_POLE, _VANISHES = -0.9, 0.5  # powers of the distance: as strong as 1/x, and surely a zero
_BORDERLINE = 1e-5  # in the indicial equation, whose coefficients are known to about this
_POWER_SLACK = 0.05  # of an exponent that is read off two samples
# Wave numbers per length of the problem, so close that no determinant turns by π between two.
_WAVES = np.exp(np.arange(np.log(1e-10), np.log(1e16), 0.03))
_SHORT_WAVE = 1e3  # per length: no well-posed equation grows faster than this wave changes
_FAST = 10 * np.exp(0.3j)  # times that rate. It is not real, so that it suits both signs of Δ


class Singularity(NamedTuple):
    """An end at which a u″ + b u′ + c u is not regular. With x the distance from it, solutions go
    like x^s, where s(s − 1) + ks + q = 0, k = lim x b/a and q = lim x² c/a (Frobenius)."""

    row: int
    column: int
    k: float
    q: float
    degenerate: bool  # whether a vanishes, and b and c are bounded
    inflow: bool  # whether the drift then carries values in from outside
    infinite_potential: bool
    is_radius: bool = False  # whether b has the pole, and a does not vanish


class End:
    """The coefficients of L and M near one end.

    `elsewhere` has values of the other coordinates and of t, as arrays of one length.
    """

    def __init__(
        self,
        name: str,
        span: Span,
        side: int,
        length: float,
        operators: Sequence[Coefficients],
        elsewhere: Mapping[str, Array],
    ) -> None:
        self.place, self._length = f"{name} = {span.end(side):g}", length
        self._inward, end = 1 - 2 * side, span.end(side)
        x = end + self._inward * max(_NEAR * length, _NEAR_OF_PLACE * abs(end)) * np.array([1, 10])
        self._distances, self._points = np.abs(x - end)[:, None], len(elsewhere["t"])
        variables, shape = {**elsewhere, name: x[:, None]}, (2, self._points)
        self._linear, self._inertia = (
            {k: np.broadcast_to(evaluate(c, variables), shape) for k, c in found.items()}
            for found in operators
        )

    @np.errstate(all="ignore")
    def _power(self, values: Array) -> float:
        """The p of |x|^p that a coefficient goes like."""
        near, far = np.abs(values).max(axis=1)
        if not np.isfinite(near):
            return -np.inf if np.isinf(near) else 0.0
        return float(np.log10(far / near)) if near else np.inf

    @cached_property
    def has_pole(self) -> bool:
        found = (*self._linear.values(), *self._inertia.values())
        return any(self._power(values) < _POLE for values in found)

    @cached_property
    def singularities(self) -> list[Singularity]:
        """Of the terms of second order. An InputError if one is too strong to define a problem."""
        leading = [(i, j) for i, j, order in self._linear if order == 2]
        leading = [ij for ij in leading if not any(k[:2] == ij and k[2] > 2 for k in self._linear)]
        return [found for i, j in leading if (found := self._singularity(i, j))]

    @np.errstate(all="ignore")
    def _singularity(self, i: int, j: int) -> Singularity | None:
        zero = np.zeros((2, self._points))
        c, b, a = (self._linear.get((i, j, order), zero) for order in range(3))
        of_c, of_b, of_a = map(self._power, (c, b, a))
        k = self._limit(self._inward * self._distances * b / a, of_b - of_a + 1).min()
        q = self._limit(self._distances**2 * c / a, of_c - of_a + 2).max()
        if min(of_b, of_c) >= _POLE:
            inflow = bool(of_b < _VANISHES and (k < -_BORDERLINE or of_a == np.inf))
            return Singularity(i, j, k, q, True, inflow, False) if of_a > _VANISHES else None
        if not np.isfinite(k):
            raise InputError(
                f"the drift grows faster than 1/distance towards {self.place}, which is too "
                "strong a singularity to define the problem.",
                "Soften it, or end the domain short of that place.",
                "equation",
            )
        if 4 * q > (k - 1) ** 2 + _BORDERLINE:
            raise InputError(
                f"the attraction towards {self.place} is too strong a singularity to define the "
                f"problem: beyond {(k - 1) ** 2 / 4:.3g}/distance², in units of the coefficient of "
                "the second derivative, solutions fall into the centre (Hardy's inequality).",
                "Weaken or soften the term, or end the domain short of that place.",
                "equation",
            )
        return Singularity(i, j, k, q, False, False, of_c < _POLE, of_a < _VANISHES)

    def _limit(self, values: Array, power: float) -> Array:
        """The real part at the end itself, of a ratio that goes like that power of the distance."""
        near, far = np.nan_to_num(values.real)
        if power < -_POWER_SLACK:
            return np.asarray(np.where(near, np.copysign(np.inf, near), 0.0))
        return np.asarray((10 * near - far) / 9 * (power < _POWER_SLACK))

    def counts(self, group: Sequence[int]) -> set[tuple[int, int]]:
        """For some unknowns that the rest do not affect: the conditions needed here, and the order.

        There is a pair for each kind of point along the edge. The conditions are as many as the
        solutions exp(st + κx) that decay into the domain, for a large s (Hersh, J. Math. Mech. 12,
        1963). Those are counted by the argument principle, on det(sM − L) along the wave numbers.
        """
        linear, inertia = (self._polynomial(part, group) for part in (self._linear, self._inertia))
        xi = 1j * np.concatenate([-_WAVES[::-1], _WAVES])
        found = set()
        for point in np.unique(np.stack([linear, inertia], 1), axis=0):
            at_short = np.polynomial.polynomial.polyval(1j * _SHORT_WAVE, point.swapaxes(0, 1))
            rate = _largest_rate(np.linalg.pinv(at_short[1]) @ at_short[0]) or 1.0
            matrices = np.polynomial.polynomial.polyval(xi, _FAST * rate * point[1] - point[0])
            phases, logs = np.linalg.slogdet(np.moveaxis(matrices, -1, 0))
            order = np.nan_to_num((logs[-1] - logs[-2]) / np.log(_WAVES[-1] / _WAVES[-2]))
            turns = np.angle(phases[1:] * phases[:-1].conj()).sum() / np.pi
            found.add((round((order + turns) / 2), round(order)))
        return found

    def _polynomial(
        self, found: Mapping[tuple[int, int, int], Array], group: Sequence[int]
    ) -> Array:
        """The matrices of the powers of κ·length, inwards: (points, powers, unknowns, unknowns)."""
        most = max(order for _, _, order in (*self._linear, *self._inertia))
        result = np.zeros((self._points, most + 1, len(group), len(group)), complex)
        for (i, j, order), values in found.items():
            power = self._power(values)
            highest = not any(k[:2] == (i, j) and k[2] > order for k in found)
            counted = power >= _POLE or (highest and order)
            if i in group and j in group and counted and (power < _VANISHES or not order):
                scaled = np.nan_to_num(values[0]) * (self._inward / self._length) ** order
                result[:, order, group.index(i), group.index(j)] = scaled
        return result


def _largest_rate(matrix: Array) -> float:
    """About the spectral radius, as a root of the norm of a high power (Gelfand's formula)."""
    logarithm = 0.0
    for k in range(8):
        if not (size := float(np.abs(matrix).max())):
            return 0.0
        logarithm += np.log(size) / 2**k
        matrix = (matrix / size) @ (matrix / size)
    return float(np.exp(logarithm))
