"""Recognising diffusion that vanishes with the solution, as in the porous medium equation."""

import numpy as np

from sobspec._equations.model import Model
from sobspec._equations.semilinear import order_of
from sobspec._equations.symbol import Symbol

_UNFELT = 1e-4  # what a wave of the problem's own length would lose over the run, if it is faint


def is_degenerate(model: Model, height: float, duration: float) -> bool:
    """Whether the highest derivatives, of even order, stand only in terms that faint waves miss."""
    order = max(map(order_of, model.rest))
    if order < 2 or order % 2 or any(term.order >= order for term in model.terms):
        return False
    xi = np.outer([0, 1], 1 / np.array(model.scales.lengths))
    gains = Symbol(model, height).gain(0 * xi, xi, model.start)
    return bool(abs(gains[1] - gains[0]) * duration < _UNFELT)
