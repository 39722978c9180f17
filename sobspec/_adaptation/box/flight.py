"""How far the solution's waves would fly in a stride, if nothing were in their way.

Short waves are born in its midst, and have crossed it before its extent shows any trend.
"""

from functools import lru_cache
from math import ceil, inf, pi, prod

import numpy as np

from sobspec._arrays import Array, squared
from sobspec._bases.frame import Space
from sobspec._equations.model import Model
from sobspec._equations.semilinear import semilinear
from sobspec._equations.symbol import frozen

_LINES = (1, 16, 8)  # by dimension: the waves of each other axis that stand for all of them
_ROOM = 2  # times the box: the stretch in which the waves fly
_ACROSS = 0.3  # of each other axis: what the waves that come furthest are taken to cover


@lru_cache(maxsize=2)
def disperses(model: Model) -> bool:
    """Whether each unknown has waves of its own, with many speeds and no damping."""
    parts = semilinear(model)
    plain = not (model.inertia or parts.is_coupled)
    return plain and parts.orders[0] > 1 and parts.is_reversible


def flown(model: Model, space: Space, state: Array, span: float, height: float) -> Array:
    """The reach in x at that height, after the flow of the symbol along each axis alone."""
    reach = np.full((len(space), 4), -inf)
    if not all(frame.family.plane_waves for frame in space):
        return reach
    steps = [ceil(frame.size / _LINES[len(space) - 1]) for frame in space]
    some = [slice(f.size // 2 % step, None, step) for f, step in zip(space, steps, strict=True)]
    # By Parseval's identity, from a sum over those waves to a mean square across the axis.
    densities = [step / (_ACROSS * 2 * pi * f.scale) for f, step in zip(space, steps, strict=True)]
    for axis, frame in enumerate(space):
        if not frame.family.has_edges:
            continue
        n, lines = frame.size, state[(slice(None), *some[:axis], slice(None), *some[axis + 1 :])]
        values = frame.family.synthesise(lines.swapaxes(axis + 1, -1).reshape(len(state), -1, n), n)
        xi = np.zeros((_ROOM * n, len(space)))
        xi[:, axis] = frame.carrier + np.fft.fftfreq(_ROOM * n, frame.scale / n)
        rates = frozen(model, semilinear(model).constant, {}, xi).imag.diagonal(0, 1, 2).T
        values = np.fft.ifft(np.fft.fft(values, _ROOM * n) * np.exp(1j * span * rates)[:, None])
        density = prod(densities) / densities[axis] / frame.scale
        (above,) = np.nonzero(squared(values / height).sum(axis=(0, 1)) * density > 1)
        if len(above):
            # Counted from the middle of the box, with half of the further room on each side.
            cells = (above + (_ROOM - 1) * n // 2) % (_ROOM * n) + (1 - _ROOM * n) / 2
            cell = 2 * pi * frame.scale / n
            reach[axis, :2] = (
                cell * (0.5 - cells.min()) - frame.center,
                cell * (0.5 + cells.max()) + frame.center,
            )
    return reach
