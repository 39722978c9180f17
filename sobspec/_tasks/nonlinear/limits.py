"""Steady states with limits at infinity, such as fronts: a background, and a part that decays.

The limits are those of the guess, moved to the nearest uniform steady state. They follow it as the
parameters change, while the background keeps its place and its width.
"""

from collections.abc import Sequence

import numpy as np

from sobspec._arrays import EPS, Array, length
from sobspec._equations.limits.limit import INTEGRAL, Limit, right_sides, summands
from sobspec._equations.limits.posing import read_limits, sampled, split
from sobspec._equations.limits.reading import INFINITY, plainly_vanishes
from sobspec._equations.limits.remainder import Remainder
from sobspec._equations.model import Model
from sobspec._errors import InputError
from sobspec._expressions import evaluate
from sobspec._expressions.tree import Node

_ITERATIONS = 60  # Newton's method only halves the distance to a double root
_NUDGE = 1e-6  # the relative step of a central difference
_CANCELLED = 16 * EPS  # of its terms: an equation that holds
_RANK = 1e-8  # a direction with a smaller singular value is one along a family, as a phase is


class Limits:
    """Splits the models of one problem. `parts` are the decaying parts of the guess."""

    def __init__(self, model: Model, limits: Sequence[Limit], guess: Sequence[Node]) -> None:
        x, values = sampled(model, guess)
        heights = np.abs(values).max(axis=1)
        self._units = np.where(heights, heights, heights.max() or 1.0)
        self._values = [limit(0.0) for limit in limits]
        self._real = model.real and not np.iscomplexobj(values)
        # A guess that jumps gets the width on which the derivatives act in the limits' own time.
        slopes = [self._slopes(_far_rows(model, limit), limit(0.0)) for limit in limits]
        ratios = np.resize(self._units, slopes[0].shape[1]) / self._units[:, None]
        rates = [np.abs(own * ratios).max() for own in slopes]
        remainder, self.parts = split(model, limits, guess, x, values, 1 / (max(rates) or 1.0))
        self._leg = remainder.leg

    @classmethod
    def of(cls, model: Model, guess: Sequence[Node]) -> "Limits | None":
        """None if the guess decays, or has no limits to speak of."""
        if len(model.coordinates) > 1 or not model.domain.is_whole:
            return None
        if all(plainly_vanishes(n, model.coordinates[0], {}) for n in guess):
            return None
        limits = read_limits(model, guess, sampled(model, guess)[1])
        return cls(model, limits, guess) if limits and any(s(0.0).any() for s in limits) else None

    def split(self, model: Model) -> Remainder:
        """The model of the decaying part."""
        limits = []
        for side, start in zip(INFINITY, self._values, strict=True):
            limit = Limit(model, side, start)
            limit.require_settled(right_sides(model), "equation")
            limits.append(Limit(model, side, self._equilibrium(model, limit)))
        self._values = [limit(0.0) for limit in limits]
        return Remainder(model, limits, self._leg)

    def _equilibrium(self, model: Model, limit: Limit) -> Array:
        """By Gauss–Newton steps, which are the shortest where the equilibria form a family."""
        rows, values = _far_rows(model, limit), limit(0.0)
        for _ in range(_ITERATIONS):
            terms = _terms(rows, values)
            rates, slopes = np.array([sum(row) for row in terms]), self._slopes(rows, values)
            sizes = np.array([sum(map(abs, row)) for row in terms])
            if not np.isfinite(slopes).all():
                break
            floors = _CANCELLED * np.maximum(
                sizes, np.abs(slopes) @ np.resize(self._units, slopes.shape[1]) / 16
            )
            if (np.abs(rates) <= floors).all():
                return np.where(np.abs(values) > _CANCELLED * self._units, values, 0)
            matrix = (
                slopes
                * np.resize(self._units, slopes.shape[1])
                / np.where(floors, floors, 1)[:, None]
            )
            rates = rates / np.where(floors, floors, 1)
            step = np.linalg.lstsq(
                np.vstack([matrix.real, matrix.imag]), np.r_[rates.real, rates.imag], _RANK
            )[0]
            step = step / max(length(step), 1.0)
            values = values - self._units * (step if self._real else [1, 1j] @ step.reshape(2, -1))
        raise InputError(
            f"the equation has no uniform steady state near the guess's limit as "
            f"{model.coordinates[0]} → {INFINITY[limit.side]}.",
            "Give a guess that tends to such a state on each side.",
            "initial",
        )

    def _slopes(self, rows: "_Rows", values: Array) -> Array:
        """The derivatives of the rows in each unknown, and then in its imaginary part."""
        steps = np.diag(_NUDGE * self._units)
        steps = steps if self._real else np.concatenate([steps, 1j * steps])
        above, below = (
            np.array([[sum(row) for row in _terms(rows, values + sign * step)] for step in steps])
            for sign in (1, -1)
        )
        return np.asarray((above - below).T / (2 * np.abs(steps).sum(axis=1)))


_Rows = dict[str, tuple[Node, ...]]  # for each unknown, the summands of its equation far out


def _far_rows(model: Model, limit: Limit) -> _Rows:
    rows = (summands(limit.far(row)) for row in right_sides(model))
    return dict(zip(model.unknowns, rows, strict=True))


def _terms(rows: _Rows, values: Array) -> list[list[complex]]:
    variables = dict(zip(rows, values, strict=True)) | {INTEGRAL: 1.0}
    return [[evaluate(part, variables) for part in row] for row in rows.values()]
