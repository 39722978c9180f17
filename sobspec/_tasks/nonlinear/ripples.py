"""Short waves that would grow on a state of a nonlocal equation, but lie beyond its basis."""

import numpy as np

from sobspec._arrays import Array
from sobspec._bases.frame import on_grid
from sobspec._equations import bands
from sobspec._equations.multipliers.dispersion import wave_vectors
from sobspec._equations.symbol import eigenvalues
from sobspec._tasks.nonlinear.equations import Equations, Point

_HELD = 0.7  # of the wave number that nodes resolve: a basis has a packet of such waves
_ROUNDING = 1e-6  # of a rate: the real part that a double eigenvalue gains


def _peak(point: Point) -> tuple[Array, Array, Array]:
    """Where a state is highest, its values there, and the wave numbers that its basis has there."""
    axes = [frame.points(frame.size) for frame in point.space]
    values = on_grid(point.space, point.state, axes)
    index = np.unravel_index(np.abs(values).sum(axis=0).argmax(), values.shape[1:])
    place = np.array([x[k] for x, k in zip(axes, index, strict=True)])
    gaps = np.array([np.gradient(x)[k] for x, k in zip(axes, index, strict=True)])
    return place, values[(slice(None), *index)], _HELD * np.pi / gaps


def unseen(equations: Equations, point: Point) -> list[str]:
    """A doubt of a state's stability, or that it has the least energy, if there are such waves."""
    settings, model = equations.settings, equations.posed(point.values)[1]
    is_judged = equations.has_multipliers or settings.stability or settings.follow
    if not (is_judged and model.is_nonlocal):
        return []
    place, u, band = _peak(point)
    xi = wave_vectors(model.multipliers, (1 / band).tolist())
    xi, u = xi[(np.abs(xi) > band).any(axis=1)], u.real if model.real else u
    factors = 1 / equations.phases if equations.has_multipliers else 1.0
    rates = eigenvalues(bands.about(model, place, u, xi, factors=np.real_if_close(factors)))
    growths = (rates.real - _ROUNDING * np.abs(rates)).max(axis=1)
    if growths.max() + (point.values.min() if equations.has_multipliers else 0.0) <= 0:
        return []
    wave = np.abs(xi[growths.argmax()])
    pairs = zip(wave, model.coordinates, strict=True)
    ripple = "*".join(f"cos({k:.3g}*{name})" for k, name in pairs if k)
    if equations.has_multipliers:
        return [
            f"a ripple like {ripple} may lower the energy, and is too short for the basis. Give an "
            f"`initial` of this state's width, times 1 + {ripple}."
        ]
    # The wave numbers of plane waves go with their number, and those of Hermite functions its root.
    rows = zip(point.space, np.maximum(wave / band / _HELD, 1), strict=True)
    size = max(f.size * ratio ** (1 if f.family.plane_waves else 2) for f, ratio in rows)
    return [
        f"a ripple like {ripple} may grow, and is too short for the basis, so stability is in "
        f"doubt. Give basis.size: {size:.0f}."
    ]
