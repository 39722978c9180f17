"""Bands of short waves that a nonlocal equation magnifies.

A basis that holds the solution need not hold them, and then neither it nor its estimate sees them.
"""

from collections.abc import Callable, Mapping
from math import inf
from typing import Any

import numpy as np

from sobspec._arrays import Array
from sobspec._equations.model import Model
from sobspec._equations.multipliers.operator import symbol_of
from sobspec._equations.survey import at_time
from sobspec._equations.symbol import frozen, solved_for_rates
from sobspec._expressions import differentiate, evaluate
from sobspec._expressions.structure import has_unknown
from sobspec._expressions.tree import Node, walk

_E_FOLDS = 3.0  # a band that gains more than the longest and the shortest waves by so many counts
_SHORT = 3.5  # radians in its width: even a Gaussian has enough of longer waves to show them
_LONGER = 2.0 ** np.arange(13)  # times the given width: those that are tried for a packet


def _is_change(node: Node) -> bool:
    return node.op == "d" and node.value == "t"


def _varied(model: Model, node: Node, at: Mapping[str, Any], u: Array, du: Array, xi: Array) -> Any:
    """The change of an expression at the uniform state u, by a faint wave of the amplitudes du."""

    def other(part: Node) -> Any:
        if part.op == "unknown":
            return u[model.unknowns.index(part.value)]
        if _is_change(part):
            return du[model.unknowns.index(part.args[0].value)]
        if part.op == "integral":  # which does not act where the wave is
            return 0.0
        waves = xi if any(map(_is_change, walk(part))) else 0 * xi[:1]
        factor = symbol_of(part.op, part.value, waves, model.coordinates)
        return factor * evaluate(part.args[0], at, other)

    return np.nan_to_num(evaluate(differentiate(node, "t"), at, other), posinf=0.0, neginf=0.0)


@np.errstate(all="ignore")
def about(
    model: Model, place: Array, u: Array, xi: Array, t: float = 0.0, factors: Array | float = 1.0
) -> Array:
    """The matrices of the rates of faint waves on a uniform state, with each row times a factor.

    A complex equation acts on cos(ξ·x) times a real and an imaginary part, as in Bogoliubov's
    theory. Its odd derivatives are then taken for phases, and add no growth.
    """
    at = dict(zip(model.coordinates, place, strict=True)) | {"t": t}
    rows = [at_time(node, t) for node in model.rest]
    parts = []
    for unit in (1.0,) if model.real else (1.0, 1j):
        matrix = unit * frozen(model, model.linear, at, xi)
        for row, column in np.ndindex(matrix.shape[1:]):
            if has_unknown(rows[row]):
                du = unit * np.eye(len(u))[column]
                matrix[:, row, column] += _varied(model, rows[row], at, u, du, xi)
        parts.append(solved_for_rates(model, matrix, at, xi) * np.reshape(factors, (-1, 1)))
    whole = np.concatenate(parts, axis=-1)
    return whole if model.real else np.concatenate([whole.real, whole.imag], axis=-2)


def standing_out(
    xi: Array, gains: Callable[[Array], Array], widths: Array
) -> list[tuple[Array, Array]]:
    """The wave vector and the widths of a packet that gains most, and of any that reach furthest.

    There are none unless short waves stand out. `gains` are in e-folds. Waves that turn by less
    than a radian in the given `widths` are long. A packet is so long that it loses no e-fold.
    """
    found, radians = gains(xi), np.linalg.norm(xi * widths, axis=1)
    least = found[(radians <= 1) | (radians == radians.max())].max() + _E_FOLDS
    found = np.where(radians > _SHORT, found, -inf)
    if not len(band := xi[found > least]):
        return []
    best, lengths = xi[found.argmax()], []
    for step in np.diag(1 / widths):
        beside = [gains(best + sign * np.outer(1 / _LONGER, step)) for sign in (1, -1)]
        fits = np.maximum(*beside) > found.max() - 1
        lengths.append(_LONGER[fits].min(initial=_LONGER[-1]))
    outermost = np.unique(np.abs(band).argmax(axis=0))
    return [(best, widths * lengths), *((band[k], widths) for k in outermost)]
