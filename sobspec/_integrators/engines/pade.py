"""Padé approximants of exp(h G⁻¹A) in factors, with one solve for each pole."""

from functools import cache
from math import comb, perm

import numpy as np

from sobspec._arrays import Array, Function
from sobspec._galerkin.solvers import Pencil
from sobspec._integrators.engines.recent import Recent

_LARGE = 2**13  # unknowns from which memory and arithmetic, not calls, are the cost of a step
_LARGE_IN_PIECES = 256  # from which a product with the matrix costs more than a sparse solve
_LOOSE = 1e-8  # a tolerance that leaves room for the digits which such a solve loses


def _roots(degree: int, order: int) -> list[complex]:
    """The zeros of the numerator of that degree, those above the real axis alone."""
    c = [comb(degree, k) / perm(order, k) * float(order) ** k for k in range(degree, -1, -1)]
    return sorted((complex(z) * order for z in np.roots(c) if z.imag >= 0), key=lambda z: z.imag)


@cache
def _factors(above: int, below: int, paired: bool) -> tuple[Array, list[complex]]:
    """Shifts γ and weights w with R(z) = Π (1 + w z / (1 − γz)).

    If `paired`, a factor stands for itself and its conjugate: 1 + Re(w z / (1 − γz)) for real z.
    `above` and `below` are the degrees of the numerator and the denominator.
    """
    poles = [-z.conjugate() for z in _roots(below, above + below)]
    zeros = _roots(above, above + below)

    def both(roots: list[complex]) -> list[complex]:
        """Reciprocals, with each conjugate pair together and a real root last."""
        pairs = [r for z in roots[::-1] if z.imag for r in (1 / z, 1 / z.conjugate())]
        return [*pairs, *[1 / z for z in roots if not z.imag], 0j]

    gammas, deltas = both(poles)[:-1], both(zeros)
    if above == below:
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
    """The approximant with a numerator of degree `above` and a denominator of degree `below`."""

    def __init__(
        self, pencil: Pencil, above: int, below: int, real: bool, tolerance: float
    ) -> None:
        self._pencil, self._real = pencil, real
        reduced = pencil.operator.reduced
        is_loose = reduced and not reduced.is_steep and tolerance >= _LOOSE
        self._large = _LARGE_IN_PIECES if is_loose else _LARGE
        self._shifts, self._weights = _factors(above, below, real)
        self._solvers = Recent(self._factorise, 3 if pencil.operator.size < _LARGE else 1)

    def _factorise(self, h: float) -> list[Function]:
        shifts = [np.array([h * (z if z.imag else z.real)]) for z in self._shifts]
        return [self._pencil.solver(shift) for shift in shifts]

    def __call__(self, state: Array, h: float) -> Array:
        pencil = self._pencil
        for solve, shift, weight in zip(self._solvers(h), self._shifts, self._weights, strict=True):
            if (
                pencil.operator.size < self._large
            ):  # this form rounds less, and the other costs less
                change = (h * weight) * solve(pencil.operator(state)[None, None])[0, 0]
            else:
                change = solve(pencil.weigh(state)[None, None])[0, 0].astype(complex, copy=False)
                change -= state
                change *= weight / shift
            state = state + (change.real if self._real else change)
        return state
