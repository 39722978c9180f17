"""Finding the jumps of a function of one variable, in any units.

The change f(p + h) − f(p − h) across a place p falls with h where f is continuous, and levels off
where it jumps. A steep front levels off too, for h above its width, so each such bracket is then
narrowed until its ends are neighbouring floating-point numbers. A jump is a change that survives.
A kink is a jump of the derivative, which `differentiate` takes piece by piece.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sobspec._arrays import EPS, Array, Function
from sobspec._equations.features.landmarks import landmarks
from sobspec._expressions import evaluate
from sobspec._expressions.polynomials import degree
from sobspec._expressions.tree import Node, names

# Half-widths of the brackets: about every decade, far beyond the lengths of any system of units.
# Neither their ratio nor that of the two sides is rational, so that no period is in step with them.
_WIDTHS = (3 * np.pi) ** np.arange(-62.0, 32.0)
_SIDES = np.array([-1.0, 0.5**0.5])
# A change is level if its two ends move by less than a hundredth of it in each of three decades.
# The continuous |x|^α sign(x) moves more for α > 0.005, and noise is never level for so long.
_LEVEL, _DECADES = 0.01, 3
# The factor within which the last bracket must hold the change. sign(0) = 0 splits a jump in
# halves, and a far larger change is the noise of a formula that cancels.
_SURVIVES = 4.0
_ROUNDING = 1e3 * EPS  # changes below this, relative to the values, may be the evaluation's own
_SECTIONS = 16  # into which a bracket is cut at a time: one call of f gains four bits
# Where an expression's other variables are held: so near 0 that it is near in any units, and at two
# values of no special meaning, for the factors that vanish at 0.
_NEAR_ZERO, _ELSEWHERE = 3.7e-30, (0.037, 0.071)


@np.errstate(all="ignore")
def jumps(f: Function, places: Array, negligible: float = 1e-7) -> Array:
    """The ascending points at which f is discontinuous, sought around the given places.

    `f` maps points of shape (q,) to values of shape (q,), or (functions, q) for several. A place
    may miss its jump by a millionth of the length on which f otherwise varies. Jumps below
    `negligible` times the largest value of a function between the places are left out.
    It is f as evaluated that counts: (1 − cos x)/x² does drop to 0 where the cosine rounds to 1.
    """
    places = np.unique(places)
    if not len(places):
        return places
    rows, left, right, change = _level_brackets(f, places, negligible)
    found = [np.empty(0)]
    while len(rows):
        left, right, remaining = _steepest_section(f, rows, left, right)
        alive = (remaining > change / _SURVIVES) & (remaining < change * _SURVIVES)
        narrowest = right - left <= _resolution(right)
        found.append(right[alive & narrowest])
        rows, left, right, change = (a[alive & ~narrowest] for a in (rows, left, right, change))
    return _distinct(np.concatenate(found), places)


def jumps_of(node: Node, name: str) -> Array:
    """Where a known function jumps along one of its variables."""
    if degree(node) is not None or name not in names(node):
        return np.empty(0)
    places = np.append(landmarks([node], name), 0.0)

    def found(held: float) -> Array:
        others = dict.fromkeys(names(node), held)
        return jumps(lambda x: evaluate(node, others | {name: x}), places)

    if len(names(node)) == 1:
        return found(_NEAR_ZERO)
    # A front that has moved far may be narrower than the spacing of floats there. So away from 0,
    # only the jumps that stay in place count.
    here, there = map(found, _ELSEWHERE)
    return np.union1d(found(_NEAR_ZERO), np.intersect1d(here, there))


def _resolution(x: Array) -> Array:
    """The distance below which points near x are not told apart."""
    return np.asarray(np.maximum(2 * EPS * np.abs(x), _WIDTHS[0]))


def _values(f: Function, x: Array) -> Array:
    """The functions along a new first axis, with nan for whatever is not finite.

    A lone undefined point, as 0 is for x/abs(x), takes the value beside it.
    """
    values = np.reshape(f(x.ravel()), (-1, *x.shape))
    if np.isnan(values).any():
        beside = np.reshape(f((x + _resolution(x)).ravel()), values.shape)
        values = np.where(np.isnan(values), beside, values)
    return np.where(np.isfinite(values), values, np.nan)


def _level_brackets(f: Function, places: Array, negligible: float) -> tuple[Array, ...]:
    """For each function and place, the narrowest bracket from which on the change is level.

    Gives the index of the function, the two ends, and the modulus of the change.
    """
    ends = places[:, None] + np.multiply.outer(_SIDES, _WIDTHS)[:, None]
    values = _values(f, ends)  # (functions, sides, places, widths)
    moduli, change = np.nan_to_num(np.abs(values)), values[:, 1] - values[:, 0]
    between = (ends >= places[0]) & (ends <= places[-1])
    size = moduli.max(axis=(1, 2, 3), where=between, initial=0.0)[:, None, None]
    matters = np.abs(change) > np.maximum(negligible * size, _ROUNDING * moduli.max(axis=1))
    steady = np.abs(np.diff(values)).sum(axis=1) < _LEVEL * np.abs(change[..., :-1])
    level = matters[..., :-_DECADES] & sliding_window_view(steady, _DECADES, -1).all(axis=-1)
    rows, which = np.nonzero(level.any(axis=-1))
    width = level[rows, which].argmax(axis=-1)
    return rows, *ends[:, which, width], np.abs(change[rows, which, width])


def _steepest_section(f: Function, rows: Array, left: Array, right: Array) -> tuple[Array, ...]:
    """The section of each bracket across which its function changes most, and that change."""
    x, each = np.linspace(left, right, _SECTIONS + 1, axis=-1), np.arange(len(rows))
    values = _values(f, x)[rows, each]
    changes = np.nan_to_num(np.abs(np.diff(values)))
    steepest = changes.argmax(axis=-1)
    return x[each, steepest], x[each, steepest + 1], changes[each, steepest]


def _distinct(found: Array, places: Array) -> Array:
    """Each jump once, and exactly at a given place if it cannot be told from that."""
    nearest = places[np.searchsorted((places[1:] + places[:-1]) / 2, found)]
    found = np.sort(np.where(np.abs(found - nearest) <= 2 * _resolution(found), nearest, found))
    return np.asarray(found[np.diff(found, prepend=-np.inf) > 2 * _resolution(found)])
