"""How fast errors can grow, in a norm that controls the maximum.

The norm is N(e)² = ∫ w₀ |e|² + w₁ |e_x|², with weights above a positive number. Several are tried.
Each is as valid as any other, so the choice affects only how sharp the bound is.
"""

from collections.abc import Iterator
from math import inf, log, pi, sqrt
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array
from sobspec._bounds.enclosures.arithmetic import sampled
from sobspec._bounds.enclosures.formula import ONE, ZERO, Formula, Unproved, constant, variable
from sobspec._bounds.enclosures.suprema import Region
from sobspec._bounds.energy import Form
from sobspec._bounds.operators import Derivative, Linear

# The weight of |e|² rises by this factor from one trial to the next. Each rise may loosen the
# bound by its fourth root, except the first, since errors have shorter waves than the solution.
_RISE, _RISES = 16, 8
_GOOD_ENOUGH = 3.0  # e-folds of growth over the run, which another norm's overheads would eat up
_MOMENTS = (1, 3, 6, 10)  # k in the weight (1 + x²)^k: 6 holds a cubic drift, and 10 a quintic
_MOMENT_COST = 0.5  # e-folds by which each power of that weight loosens the bound, roughly
_LOG_OVERFLOW = 700.0


class Stability(NamedTuple):
    """Each solution of e_t = L e has N(e(t)) ≤ `factor` · exp(∫ μ) N(e(s)), for s ≤ t.

    `rates[0]` is the rate in L², with no factor, and may be inf. `rates[1]` is μ. Each has a value
    for each period between the times in `periods`.
    """

    weights: tuple[Formula, Formula]
    least: tuple[float, float]  # the infima of the weights
    periods: Array
    rates: Array
    factor: float = 1.0

    def exponent(self, t: Array | float) -> Array:
        """∫ μ from the start."""
        sums = np.append(0.0, np.cumsum(self.rates[1] * np.diff(self.periods)))
        return np.asarray(np.interp(t, self.periods, sums))

    def height(self, norms: Array) -> Array:
        """A bound on max|e| from bounds on ‖e‖ and N(e), which lie along the first axis.

        Agmon's inequality is max|e|² ≤ ‖e‖ ‖e_x‖.
        """
        plain, own = norms
        (w0, w1), root = self.least, np.sqrt(own) / self.least[1] ** 0.25
        return np.asarray(np.fmin(np.sqrt(plain) * root, own / (4 * w0 * w1) ** 0.25))


class _Trial(NamedTuple):
    cost: float  # the logarithm of about how much it magnifies a residual
    stability: Stability


def stability(equation: Linear, region: Region, heavy_tails: bool = False) -> Stability:
    """The best estimate that is found. With `heavy_tails`, only one whose weights are constant."""
    search = _Search(equation, region)
    best, reason = None, "the equation has no finite growth rate in any norm that was tried"
    for norms in _norms(equation, region):
        if best and best.cost <= max(_GOOD_ENOUGH, norms.overhead):
            break
        if heavy_tails and (norms.potential.names or norms.base.names):
            continue
        try:
            for trial in search.trials(norms):
                best = trial if not best or trial.cost < best.cost else best
        except Unproved as obstacle:
            reason = str(obstacle)
    if not best:
        raise Unproved(reason)
    found = best.stability
    if not found.exponent(found.periods).max() < _LOG_OVERFLOW:
        raise Unproved(f"the equation's growth rate, {found.rates[1].max():.3g}, is too large")
    return found


class _Norms(NamedTuple):
    """Those with w₀ = potential + γ base, for any γ > 0, and w₁ = slope."""

    potential: Formula  # at least 0
    slope: Formula
    base: Formula = ONE  # 1, or a power of 1 + (x − center)²/width²
    width: float = 0.0
    overhead: float = 0.0  # e-folds by which the weights themselves loosen the bound


def _norms(equation: Linear, region: Region) -> Iterator[_Norms]:
    yield _Norms(ZERO, ONE)
    ((name, length),) = region.lengths.items()
    a, b, c = (equation.coefficient(order) for order in (2, 1, 0))
    if a.imag:  # the Hamiltonian of i u_t = −(p u_x)_x + V u, as it is at the start
        p, potential = (_frozen(f, region.span[0]) for f in (a.imag, -c.imag))
        sign = 1 if sampled(p, {name: 0.0}) > 0 else -1
        for well in (potential * sign, potential * -sign):
            if (lowest := region.infimum(well)) > -inf:
                yield _Norms(well - constant(lowest), p * sign)
                break
    if equation.order == 2 and name in b.real.names:
        center, spread = _stagnation(b.real, name, region)
        for k in _MOMENTS:
            width = max(length, spread) * k**0.5  # near the center it is then about exp(x²/spread²)
            y = (variable(name) - constant(center)) * constant(1 / width)
            moment = (ONE + y.power(2)).power(k)
            yield _Norms(ZERO, moment, moment, width, _MOMENT_COST * k)


def _frozen(formula: Formula, t: float) -> Formula:
    """A formula with its factors in t alone taken at one time, and without other terms in t."""
    total = ZERO
    for monomial, coefficient in (
        formula.expanded() if "t" in formula.names else formula
    ).terms.items():
        clock = Formula([(tuple(p for p in monomial if p[0].names == {"t"}), coefficient)])
        shape = Formula([(tuple(p for p in monomial if p[0].names != {"t"}), 1)])
        if "t" not in shape.names:
            total += shape * (constant(sampled(clock, {"t": t}).item()) if clock.names else clock)
    return total


def _stagnation(drift: Formula, name: str, region: Region) -> tuple[float, float]:
    """About the middle of the places where a drift changes sign, and their distance from it."""
    side = region.lengths[name] * 2.0 ** np.arange(-4, 40, 1 / 16)
    x = np.concatenate([-side[::-1], side])
    b = sampled(drift, {name: x, "t": region.span[0]})
    k = np.flatnonzero(np.sign(b[1:]) * np.sign(b[:-1]) < 0)
    zeros = x[k] - b[k] * (x[k + 1] - x[k]) / (b[k + 1] - b[k])
    if not (len(k) and np.isfinite(zeros).all()):
        return 0.0, 0.0
    return float(zeros.max() + zeros.min()) / 2, float(np.ptp(zeros)) / 2


class _Search:
    """The rates of one equation in the norms that are tried."""

    def __init__(self, equation: Linear, region: Region) -> None:
        self._equation, self._region = equation, region
        ((self._name, self._length),) = region.lengths.items()
        self._in_l2 = self._form(ONE, ZERO)
        self._periods = self._in_l2.periods(region.span)
        self._plain = self._in_l2.rates(region, self._periods)

    def _form(self, *weights: Formula) -> Form:
        return Form.of(self._equation.rows, [self._name], weights)

    def _growth(self, rates: Array) -> float:
        return float(rates @ np.diff(self._periods))

    def trials(self, norms: _Norms) -> Iterator[_Trial]:
        """The estimates for rising γ, while that pays."""
        potential, slope, base, width, overhead = norms
        region, periods = self._region, self._periods
        if not (least := region.infimum(slope)) > 0:
            return
        fixed = self._form(potential, slope)
        scaled = self._in_l2 if base == ONE else self._form(base, ZERO)
        floor = min(self._growth(self._plain), 0.0)  # of what any norm is likely to give
        last = inf
        for rise in range(_RISES):
            gamma = least / self._length**2 * _RISE**rise
            form = fixed.plus(scaled, constant(gamma))
            rates = form.rates(region, periods)
            if (growth := self._growth(rates)) == inf:
                return
            weights = potential + constant(gamma) * base, slope
            found = Stability(weights, (gamma, least), periods, np.array([self._plain, rates]))
            damped = self._by_mass(form, found, width) if width else None
            if damped and (gain := self._growth(damped.rates[1]) + log(damped.factor)) < growth:
                found, growth = damped, gain
            cost = growth - floor + max(rise - 1, 0) * log(_RISE) / 4
            if cost < last:
                yield _Trial((last := cost) + overhead, found)
            elif damped or not width:  # else diffusion may yet prevail, at a larger γ
                return
            if cost < 1:
                return

    def _by_mass(self, form: Form, found: Stability, width: float) -> Stability | None:
        """The estimate of a confining drift, whose rate is that in L¹ and whose factor is above 1.

        For real e_t = a e_xx + b e_x + c e, the norm ‖e‖₁ has the rate sup(c − b′ + a″), which is 0
        for a Fokker–Planck equation. With λ = 1/duration, κ = sup(s₀ + λw₀), D = inf(−s₁ − λw₁),

            Re⟨L e, e⟩ + λN² ≤ κ‖e‖² − D‖e_x‖² ≤ K ‖e‖₁²,    K = 2κ^(3/2) / (3π √D),

        by Plancherel, since |ê| ≤ ‖e‖₁. So N(t) ≤ N(0) + √(K/λ) max ‖e‖₁. And by Cauchy–Schwarz
        ‖e‖₁ ≤ √(π width/γ) N, since w₀ ≥ γ (1 + (x − center)²/width²).
        """
        region, name = self._region, self._name
        a, b, c = (self._equation.coefficient(order) for order in (2, 1, 0))
        if a.imag or b.imag or c.imag or region.infimum(a) < 0:
            return None
        rate = region.supremum(c - b.derivative(name) + a.derivative(name).derivative(name), 0.0)
        decay = 1 / (region.span[1] - region.span[0])
        kappa, minus_d = (
            region.supremum(form.squares.get(key, ZERO) + weight * constant(decay))
            for key, weight in zip(
                (Derivative(0), Derivative(0, (name,))), found.weights, strict=True
            )
        )
        if not (rate < inf and kappa < inf and minus_d < 0):
            return None
        forcing = 2 * max(kappa, 0.0) ** 1.5 / (3 * pi * sqrt(-minus_d))
        factor = 1 + sqrt(forcing / decay * pi * width / found.least[0])
        rates = np.array([self._plain, np.full_like(self._plain, rate)])
        return found._replace(rates=rates, factor=factor)
