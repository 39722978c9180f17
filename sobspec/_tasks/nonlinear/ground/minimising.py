"""Descents from several starts side by side, in spaces that follow the lowest of them."""

from collections.abc import Iterator
from enum import Enum
from math import inf
from typing import NamedTuple

import numpy as np

from sobspec._accuracy.tails import heights
from sobspec._arrays import Array, length
from sobspec._bases.frame import Space
from sobspec._galerkin.transfer import transfer
from sobspec._tasks.nonlinear.discrete import Discrete
from sobspec._tasks.nonlinear.equations import Point
from sobspec._tasks.nonlinear.ground.descent import descended
from sobspec._tasks.nonlinear.ground.landscape import Landscape
from sobspec._tasks.nonlinear.ground.starts import keeps_real
from sobspec._tasks.nonlinear.refinement import RECOGNISABLE, fills_any_basis
from sobspec._tasks.nonlinear.spaces import Spaces

_ROUNDS = 30  # each follows a collapse by a factor of about two, or grows the space by half
# A descent goes on to this share of the state's tail, within limits. The steps away from a saddle
# start small, so the cruder limit is well below the starts' asymmetry.
_OF_TAIL, _ACCURACY = 1e-2, (1e-7, 1e-4)
# Newton's method takes over at the first tail where one state is left, and at the second anyhow.
_SHAPED, _TIED = 2e-3, 1e-5
# The error of an energy: this multiple of the square of the tail, in the larger of the kinetic and
# the nonlinear energy. The second sets the width of a vortex, which pays for each wave it lacks.
_MARGIN = 30.0
_SHAPELESS = 1.0  # a lowest state with such a tail is running away, and the others will follow
_ALIKE = 1e-2  # the relative distance of two moduli within which they are one state's
# Copies under a symmetry agree in energy, to this share of the kinetic one and that of the error.
_SAME_ENERGY, _OF_MARGIN = 1e-9, 1e-4
# No minimiser has a kinetic energy so many times above or below that of the best Gaussian. The
# second factor still tells a collapse from a spreading.
_RUN_AWAY, _NARROWED = 1e4, 10.0
_UNIFORM = 1e-5  # of its energy: what stands in for the kinetic energy of a uniform state
_SIGN = 1e-6  # of its peak: a lobe of the other sign that is lower than this is a ripple


class Fate(Enum):
    RESTS = "rests"
    MOVES = "needs another space to go on"
    COLLAPSES = "collapses"
    SPREADS = "spreads"


class Low(NamedTuple):
    """Where a descent has got to. The point's values are the multipliers."""

    point: Point
    energy: float
    kinetic: float
    nonlinear: float
    fate: Fate = Fate.RESTS


def lowest(
    spaces: Spaces, space: Space, states: list[Array], values: Array, weights: Array
) -> Iterator[Low]:
    """The lowest state, each time in a better space, once it is fit for Newton's method.

    The last one may instead show that there is no minimum to be found.
    """
    first, before, accuracy = 0.0, inf, _ACCURACY[1]
    height = _height(space, states[0])
    for _ in range(_ROUNDS):
        landscape = Landscape(spaces.discrete(space), values, weights)
        first = first or landscape.kinetic(landscape.place(states[0]).state)
        kept = _contenders(landscape.discrete, [_descent(landscape, s, accuracy) for s in states])
        best, at_rest = kept[0], all(low.fate is Fate.RESTS for low in kept)
        tail, narrowing = best.point.tail, best.kinetic / first
        at_limit = at_rest and spaces.is_largest(space)
        has_run_away = not 1 / _RUN_AWAY < narrowing < _RUN_AWAY and tail > _SHAPED
        if has_run_away or (at_rest and fills_any_basis(best.point, before)):
            # A state that a rotation flings out gains kinetic energy too, but no height.
            collapses = narrowing > _NARROWED and _height(space, best.point.state) > height
            yield best._replace(fate=Fate.COLLAPSES if collapses else Fate.SPREADS)
            return
        if at_limit or (at_rest and tail < (_SHAPED if len(kept) == 1 else _TIED)):
            yield best
            if at_limit:
                return
        before, accuracy = tail if at_rest else inf, float(np.clip(_OF_TAIL * tail, *_ACCURACY))
        stacked = np.stack([low.point.state for low in kept])
        old, space = space, spaces.after(space, stacked, grow=at_rest)
        states = list(transfer(old, space, stacked, 0))
    yield best._replace(fate=Fate.RESTS if tail < RECOGNISABLE else Fate.SPREADS)


def _height(space: Space, state: Array) -> float:
    """The peak of a state at unit mass."""
    return float(heights(space, state)[0]) / length(state)


def _descent(landscape: Landscape, state: Array, accuracy: float) -> Low:
    """One descent. A ground state of real terms has one sign, so its modulus is tried too.

    Between wells that hardly exchange, no descent would remove a change of sign.
    """
    discrete = landscape.discrete
    low = _low(landscape, discrete.admissible(state), accuracy)
    if not (
        low.fate is Fate.RESTS
        and discrete.equations.has_multipliers
        and keeps_real(discrete, low.point.state)
    ):
        return low
    samples = discrete.sampled(low.point.state).real
    signs = np.array([np.sign(u.flat[np.abs(u).argmax()]) for u in samples])
    positive = discrete.by_unknown(signs) * np.abs(samples)
    if np.abs(positive - samples).max() <= max(_SIGN, 4 * low.point.tail) * np.abs(samples).max():
        return low
    other = _low(landscape, discrete.state_of(positive), accuracy)
    return other if other.energy < low.energy + _margin(low) else low


def _low(landscape: Landscape, state: Array, accuracy: float) -> Low:
    place, rests = descended(landscape, state, accuracy)
    linear, nonlinear, kinetic = landscape.energies(place.state)
    point = Point(landscape.discrete.space, place.state, place.multipliers)
    energy = float(np.nan_to_num(linear + nonlinear, nan=inf))
    kinetic += _UNIFORM * abs(energy)
    return Low(point, energy, kinetic, abs(nonlinear), Fate.RESTS if rests else Fate.MOVES)


def _margin(low: Low) -> float:
    error = _MARGIN * low.point.tail**2 * max(low.kinetic, low.nonlinear)
    return error + _SAME_ENERGY * low.kinetic


def _contenders(discrete: Discrete, lows: list[Low]) -> list[Low]:
    """Those that may prove lowest, the lowest first, without copies of one another."""
    best = min(lows, key=lambda low: low.energy)
    if best.point.tail > _SHAPELESS:
        return [best]
    kept: list[tuple[Low, Array]] = []
    for low in lows:  # in the order of the starts, so that rounding does not choose among copies
        modulus = np.abs(discrete.sampled(low.point.state))
        is_copy = any(
            abs(low.energy - other.energy) < _SAME_ENERGY * low.kinetic + _OF_MARGIN * _margin(low)
            or length(modulus - theirs) < _ALIKE * length(modulus)
            for other, theirs in kept
        )
        if not is_copy and (low.fate is Fate.MOVES or low.energy <= best.energy + _margin(low)):
            kept.append((low, modulus))
    return sorted((low for low, _ in kept), key=lambda low: low.energy)
