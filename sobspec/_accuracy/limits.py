"""The error of a solution with limits at infinity, from that of its decaying part."""

from math import inf

import numpy as np

from sobspec._arrays import Array
from sobspec._equations.limits.remainder import Remainder
from sobspec._galerkin.system import System

_SAFETY = 2  # on the error of the limits, which moves the solution between them about as much


def in_whole(system: System, state: Array, t: float, height: float) -> tuple[float, float]:
    """What turns an error relative to the `height` of v into one relative to u = b + v.

    That is a factor, and the error of the limits to add: 1 and 0 if there is no background.
    """
    model = system.model
    if not isinstance(model, Remainder):
        return 1.0, 0.0
    (frame,), background = system.space, model.background(t)
    values = frame.synthesise(state, frame.size) + background(frame.points(frame.size))
    whole = np.abs([*values.ravel(), *background.left, *background.right]).max()
    return float(height / (whole or inf)), _SAFETY * max(limit.error(t) for limit in model.limits)
