"""Gauss and Radau IIA for G a′ = A a: Padé approximants of exp, one solve for each pole."""

from functools import cache
from math import comb, perm

import numpy as np

from sobspec._arrays import Array, Function
from sobspec._galerkin.solvers import Pencil
from sobspec._integrators.step import Recent, Step

_LARGE = 2**13


def _roots(degree: int, order: int) -> list[complex]:
    """The zeros of the numerator of that degree, those above the real axis alone."""
    c = [comb(degree, k) / perm(order, k) * float(order) ** k for k in range(degree, -1, -1)]
    return sorted((complex(z) * order for z in np.roots(c) if z.imag >= 0), key=lambda z: z.imag)


@cache
def factors(order: int, paired: bool) -> tuple[Array, list[complex]]:
    """Shifts γ and weights w with R(z) = Π (1 + w z / (1 − γz)).

    If `paired`, a factor stands for itself and its conjugate: 1 + Re(w z / (1 − γz)) for real z.
    An even order is Gauss, and an odd one Radau IIA.
    """
    poles = [-z.conjugate() for z in _roots((order + 1) // 2, order)]
    zeros = _roots(order // 2, order)

    def both(roots: list[complex]) -> list[complex]:
        """Reciprocals, with each conjugate pair together and a real root last."""
        pairs = [r for z in roots[::-1] if z.imag for r in (1 / z, 1 / z.conjugate())]
        return [*pairs, *[1 / z for z in roots if not z.imag], 0j]

    gammas, deltas = both(poles)[:-1], both(zeros)
    if order % 2 == 0:
        deltas = [-gamma.conjugate() for gamma in gammas]  # then each factor alone is unitary
    if not paired:
        return np.array(gammas), [g - d for g, d in zip(gammas, deltas, strict=False)]
    shifts, weights = gammas[::2], []
    for k, g in enumerate(shifts):
        if g.imag:
            residue = (g - deltas[2 * k]) * (g - deltas[2 * k + 1]) / (g - g.conjugate())
            weights.append(2 * residue)
        else:
            weights.append(g - deltas[2 * k])
    return np.array(shifts), weights


class Pade:
    """A-stable. L-stable if the order is odd, and unitary for a skew A if it is even."""

    def __init__(self, pencil: Pencil, order: int, real: bool) -> None:
        self.order, self._pencil, self._real = order, pencil, real
        self._shifts, self._weights = factors(order, real)
        self._solvers = Recent(self._factorise, 3 if pencil.operator.size < _LARGE else 1)

    def _factorise(self, h: float) -> list[Function]:
        shifts = [np.array([h * (z if z.imag else z.real)]) for z in self._shifts]
        return [self._pencil.solver(shift) for shift in shifts]

    def __call__(self, states: Array, t: float, h: float) -> Step:
        pencil = self._pencil
        for solve, shift, weight in zip(self._solvers(h), self._shifts, self._weights, strict=True):
            if pencil.operator.size < _LARGE:  # this form rounds less, and the other costs less
                change = (h * weight) * solve(pencil.operator(states)[:, None])[:, 0]
            else:
                change = solve(pencil.weigh(states)[:, None])[:, 0]
                change = change.astype(complex, copy=False)
                change -= states
                change *= weight / shift
            states = states + (change.real if self._real else change)
        return Step(states)
