"""Descent on a landscape, by preconditioned L-BFGS (Nocedal and Wright, algorithm 7.4).

Steps are judged by the slope of the energy alone, whose differences would drown in rounding.
"""

from collections import deque

import numpy as np

from sobspec._accuracy.tails import tails
from sobspec._arrays import Array, Function, length
from sobspec._tasks.nonlinear.ground.landscape import Landscape, Place

_MEMORY, _ITERATIONS = 12, 1500  # vortices take about a thousand steps to find their lattice
_LONGEST = 0.25  # of the state: over a longer step its slopes at both ends say little
# A step is accepted if the slope at its end, over that at its start, lies between these.
_OVERSHOT, _UNDERSHOT, _TRIALS, _LONGER = -0.6, 0.95, 6, 4.0
# The state has outgrown its space when its tail has passed this, and its kinetic energy has changed
# by that factor, as it does in a collapse or a spreading.
_OUTGROWN, _CHANGE = 0.02, 4.0


def _dot(a: Array, b: Array) -> float:
    return float(np.vdot(a, b).real)


def descended(landscape: Landscape, state: Array, accuracy: float) -> tuple[Place, bool]:
    """Where the descent ends, and whether that is at rest, rather than for want of room.

    It rests once its steps and the preconditioned gradient are that small beside the state.
    """
    place, space = landscape.place(state), landscape.discrete.space
    metric, first = landscape.metric(place.state), landscape.kinetic(place.state)
    pairs: deque[tuple[Array, Array, float]] = deque(maxlen=_MEMORY)
    for _ in range(_ITERATIONS):
        direction = landscape.along(place.state, _direction(place.gradient, pairs, metric))
        if not _dot(direction, place.gradient) < 0:
            if not pairs:
                break
            pairs.clear()
            continue
        if length(direction) <= accuracy * length(place.state):
            break
        before, place = place, _searched(landscape, place, direction)
        step, change = place.state - before.state, place.gradient - before.gradient
        if (curvature := _dot(step, change)) > 0:
            pairs.append((step, change, curvature))
        else:
            pairs.clear()
        is_crude = sum(tails(space, place.state)) > _OUTGROWN
        if is_crude and not 1 / _CHANGE < landscape.kinetic(place.state) / first < _CHANGE:
            return place, False
    return place, True


def _direction(
    gradient: Array, pairs: deque[tuple[Array, Array, float]], metric: Function
) -> Array:
    """Minus the inverse Hessian that the last steps and changes of the gradient imply, times it."""
    shares = []
    for step, change, curvature in reversed(pairs):
        shares.append(_dot(step, gradient) / curvature)
        gradient = gradient - shares[-1] * change
    direction = metric(gradient)
    for (step, change, curvature), share in zip(pairs, reversed(shares), strict=True):
        direction = direction + (share - _dot(change, direction) / curvature) * step
    return -direction


def _searched(landscape: Landscape, start: Place, direction: Array) -> Place:
    """A place along the direction at which the slope has levelled off."""
    slope, longest = (
        _dot(start.gradient, direction),
        _LONGEST * length(start.state) / length(direction),
    )
    share, (low, at_low), bracketed = min(1.0, longest), (0.0, 1.0), False
    for _ in range(_TRIALS):
        place = landscape.place(start.state + share * direction)
        ratio = _dot(place.gradient, direction) / slope
        if not ratio > _OVERSHOT:
            secant = at_low / (at_low - ratio) if np.isfinite(ratio) else 0.0
            share, bracketed = low + (share - low) * max(secant, 0.1), True
        elif ratio > _UNDERSHOT and share < longest and not bracketed:
            low, at_low, share = share, ratio, min(_LONGER * share, longest)
        else:
            break
    return place
