"""The steady state of a linear equation whose sources, or whose guess, have limits at infinity."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sobspec._arrays import EPS
from sobspec._equations.limits.limit import Limit, right_sides
from sobspec._equations.limits.posing import first_leg, has_limits, limits_of
from sobspec._equations.limits.reading import INFINITY
from sobspec._equations.limits.remainder import Remainder
from sobspec._equations.model import Model
from sobspec._equations.survey import at_time
from sobspec._errors import InputError
from sobspec._expressions.algebra import ZERO, add, subtract
from sobspec._expressions.tree import Node

_CANCELLED = 64 * EPS  # of its terms: a sum that vanishes


class Response(Remainder):
    """The equation of the decaying part, for which all of the background is a source."""

    @cached_property
    def sources(self) -> list[Node]:
        plain = self.on(self.leg._replace(bump=0 * self.leg.bump))
        bumps = map(subtract, self.backgrounds.values(), plain.backgrounds.values())
        return [*super().sources, *(bump for bump in bumps if bump != ZERO)]


def with_limits(model: Model, guess: Sequence[Node]) -> Response | None:
    """The model of the decaying part; None if the steady state has no limits but 0.

    The limits balance the equation at infinity. Where that leaves them open they are the guess's.
    """
    data = [at_time(node, 0.0) for node in guess] or [ZERO] * len(model.unknowns)
    if model.depends_on_time or not (found := limits_of(model, data)):
        return None
    given, _, x, _ = found
    if not has_limits(given).any() and not all(_has_coefficients(model, s.side) for s in given):
        return None  # a coefficient that grows holds the state down, whatever the source does
    balanced = {limit: _balanced(model, limit) for limit in given}
    limits = [balanced[limit][0] for limit in given]
    if not has_limits(limits).any():
        return None
    for limit in dict.fromkeys(limits):
        limit.require_settled(right_sides(model), "equation")
    rate = max(rate for _, rate in balanced.values())
    # The guess's shape says nothing of a linear equation's state. Without lengths in the
    # coefficients, that varies on the one at which the derivatives match this rate.
    interval = 1 / rate if rate and not any(model.scales.features) else 0.0
    values = np.zeros((len(data), len(x)))
    return Response(model, limits, first_leg(model, limits, x, values, interval))


def _operators(model: Model) -> list[Node]:
    return [add(term.node() for term in row) for row in model.linear]


def _has_coefficients(model: Model, side: int) -> bool:
    """Whether the matrix A of the equation at infinity exists."""
    probe = Limit(model, side, np.ones(len(model.unknowns)))
    return all(map(probe.is_settled, _operators(model)))


def _balanced(model: Model, limit: Limit) -> tuple[Limit, float]:
    """The nearest limit with A u + f = 0, the equation at infinity; and the size of A."""
    start, count = limit(0.0), len(model.unknowns)
    probes = [Limit(model, limit.side, unit) for unit in np.eye(count)]
    matrix = np.array([[probe.value(row) for probe in probes] for row in _operators(model)])
    sources = np.array([limit.value(source) for source in model.rest])
    scales = np.abs(matrix).max(axis=1, keepdims=True)
    scales = np.where(scales, scales, 1.0)
    excess = (matrix @ start + sources) / scales[:, 0]
    values = start - np.linalg.lstsq(matrix / scales, excess)[0]
    values = np.where(np.abs(values) > _CANCELLED * np.abs(start), values, 0)
    sizes = np.abs(matrix) @ (np.abs(values) + np.abs(start)) + np.abs(sources)
    if (np.abs(matrix @ values + sources) > _CANCELLED * sizes).any():
        raise InputError(
            f"as {model.coordinates[0]} → {INFINITY[limit.side]} nothing balances the source, so "
            "a steady state would grow without bound.",
            "Let the source decay, or subtract a profile that grows alike.",
            "equation",
        )
    return Limit(model, limit.side, values), float(np.abs(matrix).max())
