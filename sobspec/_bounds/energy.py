"""The energy method: the least μ that can be shown to have Re⟨L u, u⟩ ≤ μ ‖u‖² for all u.

The norm is ‖u‖² = Σ_l ∫ w_l |∇ˡu|². Integration by parts brings Re⟨L u, u⟩ to a form

    Σ_i ∫ s_i |y_i|²  +  Σ_(i, j) Re ∫ g_ij conj(y_i) y_j

in derivatives y_i of the unknowns, whose orders differ by at most 1 in each product. Young's
inequality moves the products onto the squares, and then μ = max_i sup s_i/w_i. A square that the
norm lacks must have s_i ≤ 0.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import product
from math import inf
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array
from sobspec._bounds.enclosures.arithmetic import enclose
from sobspec._bounds.enclosures.formula import ZERO, Formula, constant, variable
from sobspec._bounds.enclosures.intervals import Interval
from sobspec._bounds.enclosures.reading import modulus, times
from sobspec._bounds.enclosures.suprema import Region
from sobspec._bounds.operators import Derivative, Row, differentiated, gathered, scaled

_HALF = Fraction(1, 2)
_MOST_PERIODS = 128  # each costs a proof one step at least
_INSTANTS = 64  # intervals of time in each period, on which a function of t alone is enclosed


def _paths(coordinates: Sequence[str], order: int) -> Counter[tuple[str, ...]]:
    """The derivatives in |∇^order u|², and how often each occurs."""
    return Counter(tuple(sorted(path)) for path in product(coordinates, repeat=order))


def _halves(path: tuple[str, ...]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    return path[1::2], path[::2]


def _paired(left: Derivative, factor: Formula, right: Derivative) -> Row:
    """The row of the operator whose form is ∫ factor conj(left) right."""
    return differentiated({right: factor * (-1) ** len(left.path)}, left.path)


class Form(NamedTuple):
    """Re⟨L u, u⟩ by its squares and its products, with the weights of the squares in the norm."""

    squares: Row
    products: dict[tuple[Derivative, Derivative], Formula]
    weights: Row

    @classmethod
    def of(
        cls, rows: Sequence[Row], coordinates: Sequence[str], weights: Sequence[Formula]
    ) -> "Form":
        own = gathered(
            (Derivative(unknown, path), weight * count)
            for unknown in range(len(rows))
            for order, weight in enumerate(weights)
            for path, count in _paths(coordinates, order).items()
        )
        # The operator H with ⟨u, H u⟩ = 2 Re⟨L u, u⟩, which is symmetric.
        hermitian: list[Row] = [{} for _ in rows]

        def add(left: Derivative, factor: Formula, right: Derivative) -> None:
            for a, g, b in ((left, factor, right), (right, factor.conjugate(), left)):
                terms = [*hermitian[a.unknown].items(), *_paired(a, g, b).items()]
                hermitian[a.unknown] = gathered(terms)

        for left, weight in own.items():
            for right, c in scaled(differentiated(rows[left.unknown], left.path), weight).items():
                add(left, c, right)
        # Each leading term of H is that of one square or product, which is taken off in turn.
        form = cls({}, {}, own)
        while any(hermitian):
            entries = ((k, key) for k, row in enumerate(hermitian) for key in row)
            k, top = max(entries, key=lambda entry: (len(entry[1].path), entry))
            first, second = _halves(top.path)
            left, right = Derivative(k, first), Derivative(top.unknown, second)
            factor = hermitian[k][top] * (-1) ** len(first) * (_HALF if k == top.unknown else 1)
            add(left, -factor, right)
            assert top not in hermitian[k]
            if left == right:
                form.squares[left] = factor
            else:
                form.products[left, right] = factor
        return form

    def plus(self, other: "Form", factor: Formula) -> "Form":
        """The form in the sum of its norm and a constant multiple of another."""
        products = dict(self.products)
        for pair, g in other.products.items():
            products[pair] = products.get(pair, ZERO) + factor * g
        return Form(
            gathered([*self.squares.items(), *scaled(other.squares, factor).items()]),
            {pair: g for pair, g in products.items() if g},
            gathered([*self.weights.items(), *scaled(other.weights, factor).items()]),
        )

    def periods(self, span: tuple[float, float]) -> Array:
        """Times between which the rate changes so little that its suprema waste about an e-fold."""
        periods = np.array(span)
        clocked = _clocked(self.squares.get(Derivative(0), ZERO))
        while clocked and len(periods) <= _MOST_PERIODS:
            values = _by_period(clocked, periods)
            waste = (values.high - values.low) * np.diff(periods) / 2
            middles = ((periods[1:] + periods[:-1]) / 2)[waste >= waste.max() / 2]
            if waste.sum() <= 1 or np.isin(middles, periods).all():
                break
            periods = np.union1d(periods, middles)
        return periods

    def rates(self, region: Region, periods: Array, sharp: bool = False) -> Array:
        """μ for each period between the given times, or inf.

        On the line, and with constant weights, the Fourier transform lets one square pay for
        another. That is used if nothing else gives a rate, or if `sharp`.
        """
        squares = self._absorbed(self.products, region)
        rates: Array = np.full(len(periods) - 1, inf)
        if squares is not None and all(
            region.supremum(s, 0.0) <= 0 for key, s in squares.items() if key not in self.weights
        ):
            ratios = [
                _suprema(times(squares.get(key, ZERO), weight.power(-1)), region, periods)
                for key, weight in self.weights.items()
            ]
            rates[:] = np.max(ratios, axis=0)
            if not self.products and (rates == ratios[0]).all():  # long waves attain it
                return rates
        is_plain = len(region.lengths) == 1 and all(
            weight.value is not None and not key.unknown for key, weight in self.weights.items()
        )
        if is_plain and (sharp or rates.max() == inf):
            return np.asarray(np.minimum(rates, self._by_symbol(region, periods)))
        return rates

    def _absorbed(
        self, pairs: Iterable[tuple[Derivative, Derivative]], region: Region
    ) -> Row | None:
        """The squares, with these products moved onto them. None if one finds no room."""
        squares, weights = dict(self.squares), self.weights
        mixed = []
        for i, j in pairs:
            if (i in weights) != (j in weights):
                mixed.append(
                    (i, j, self.products[i, j]) if i in weights else (j, i, self.products[i, j])
                )
                continue
            # 2 |y_i y_j| ≤ θ |y_i|² + |y_j|²/θ, with the θ that raises both rates alike.
            if i in weights:
                theta = weights[i].power(_HALF) * weights[j].power(-_HALF)
            else:
                theta = constant(min(region.lengths.values()) ** (len(i.path) - len(j.path)))
            size = modulus(self.products[i, j]) * _HALF
            squares[i] = squares.get(i, ZERO) + size * theta
            squares[j] = squares.get(j, ZERO) + size * theta.power(-1)
        # A square −d |y_j|² outside the norm is spent on its n products, in equal shares:
        # |g y_i y_j| ≤ d |y_j|²/n + n |g y_i|²/(4d).
        shares = Counter(j for _, j, _ in mixed)
        if not all(j in squares and region.supremum(squares[j], 0.0) <= 0 for j in shares):
            return None
        for i, j, g in mixed:
            if not squares[j]:
                return None
            size = (g.real.power(2) + g.imag.power(2)) * Fraction(shares[j], 4)
            squares[i] = squares.get(i, ZERO) + times(size, (-squares[j]).power(-1))
        return {key: s for key, s in squares.items() if key not in shares}

    def _by_symbol(self, region: Region, periods: Array) -> Array:
        """sup over ξ of Σ_j S_j ξ^(2j) / Σ_j w_j ξ^(2j), where S_j = sup s_j.

        A constant product is an odd power of ξ: conj(y_j) y_(j+1) has the symbol i ξ^(2j+1).
        """
        varying = [pair for pair, g in self.products.items() if g.names]
        rates: Array = np.full(len(periods) - 1, inf)
        if (squares := self._absorbed(varying, region)) is None:
            return rates
        xi = variable("xi")
        odd = ZERO
        for (i, j), g in self.products.items():
            odd = odd if g.names else odd - g.imag * xi.power(len(i.path) + len(j.path))
        below = sum((w * xi.power(2 * len(key.path)) for key, w in self.weights.items()), ZERO)
        tops = {2 * len(key.path): _suprema(s, region, periods) for key, s in squares.items()}
        waves = region._replace(lengths={"xi": 1 / min(region.lengths.values())})
        found: dict[Formula, float] = {}
        for k in range(len(rates)):
            if all(top[k] < inf for top in tops.values()):
                above = sum((constant(top[k]) * xi.power(p) for p, top in tops.items()), odd)
                if above not in found:
                    found[above] = waves.supremum(times(above, below.power(-1)))
                rates[k] = found[above]
        return rates


def _clocked(formula: Formula) -> Formula:
    """The terms in t alone. Only they are followed through time."""
    return Formula(term for term in formula.terms.items() if Formula([term]).names == {"t"})


def _by_period(formula: Formula, periods: Array) -> Interval:
    """A function of t between each of the times and the next."""
    instants = np.linspace(periods[:-1], periods[1:], _INSTANTS + 1, axis=1)
    values = enclose(formula, {"t": Interval.between(instants[:, :-1], instants[:, 1:])})
    low, high = values.low.reshape(-1, _INSTANTS), values.high.reshape(-1, _INSTANTS)
    return Interval.between(low.min(axis=1), high.max(axis=1))


def _suprema(formula: Formula, region: Region, periods: Array) -> Array:
    """A bound in each period."""
    if len(periods) == 2 or not (clocked := _clocked(formula)):
        return np.full(len(periods) - 1, region.supremum(formula))
    rest = Interval.between(-inf, region.supremum(formula - clocked))
    return (_by_period(clocked, periods) + rest).high
