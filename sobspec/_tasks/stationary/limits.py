"""Linear steady states with limits at infinity: the response to the terms of a background."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sobspec._accuracy.limits import in_whole
from sobspec._accuracy.stationary.errors import Error, Estimate
from sobspec._accuracy.tails import heights
from sobspec._equations.limits.background import HIGHER
from sobspec._equations.limits.posing import first_leg
from sobspec._equations.limits.response import Response
from sobspec._equations.settings import DEFAULT_TOLERANCE, Settings
from sobspec._tasks.stationary.candidate import Candidate

_CRUDE = 1e-3  # the tolerance of a first solution, which only shows where the background belongs


def response(
    model: Response, settings: Settings, solve: Callable[[Response, Settings], Candidate]
) -> tuple[Response, Candidate]:
    """The split that suits the state, and the decaying part with the error of the whole."""
    crude = solve(model, replace(settings, tolerance=_CRUDE))
    if crude.estimates[0].total <= HIGHER * _CRUDE:
        (frame,) = crude.space
        x, values = frame.points(2 * frame.size), frame.synthesise(crude.states[0], 2 * frame.size)
        values = (values.real if model.real else values) + model.background(0.0)(x)
        model = model.on(first_leg(model.origin, model.limits, x, values, 0.0))
    tolerance = (settings.tolerance or DEFAULT_TOLERANCE) / HIGHER
    found = solve(model, replace(settings, tolerance=tolerance))
    state = found.states[0]
    share = in_whole(found.system, state, 0.0, heights(found.space, state)[0])[0]
    error = Error(*np.multiply(share, found.estimates[0].state).tolist())
    return model, replace(found, estimates=(Estimate(error),))
