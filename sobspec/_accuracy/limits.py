"""The error of a solution with limits at infinity, from that of its decaying part."""

from math import inf

import numpy as np

from sobspec._accuracy.tails import heights
from sobspec._arrays import Array
from sobspec._equations.limits.remainder import Remainder
from sobspec._galerkin.system import System

_SAFETY = 2  # on the error of the limits, which moves the solution between them about as much


def height_of(system: System, state: Array, t: float) -> float:
    """max|u|, where the state may be only the part of u that decays."""
    if not isinstance(system.model, Remainder):
        return heights(system.space, state)[0]
    (frame,), background = system.space, system.model.background(t)
    values = frame.synthesise(state, frame.size) + background(frame.points(frame.size))
    return float(max(np.abs(part).max() for part in (values, background.left, background.right)))


def in_whole(system: System, state: Array, t: float, height: float) -> tuple[float, float]:
    """What turns an error relative to the `height` of v into one relative to u = b + v.

    That is a factor, and the error of the limits to add: 1 and 0 if there is no background.
    """
    if not isinstance(system.model, Remainder):
        return 1.0, 0.0
    of_limits = max(limit.error(t) for limit in system.model.limits)
    return height / (height_of(system, state, t) or inf), _SAFETY * of_limits
