"""Following a front with its background, and with the frame of reference."""

from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array
from sobspec._equations.limits.background import Background, Variation, units_of, with_bump
from sobspec._equations.limits.posing import has_limits
from sobspec._equations.limits.remainder import Leg, Remainder
from sobspec._equations.settings import Settings
from sobspec._expressions.tree import names
from sobspec._galerkin.grid import Grid
from sobspec._galerkin.system import System

# A new leg costs as much as a few steps. So the background stays until the front is so many widths
# away, or so many times as wide or as narrow, or the decaying part is out of this proportion to u.
_AWAY, _RESHAPED, _PROPORTION = 2.0, 1.6, (1 / 6, 4.0)
_CALMER = 0.5  # a speed is taken up if the solution changes no more than this much as fast in it
_FLAT = 1e3  # times the level: a solution that varies by less shows no place, only its errors
_HELD = 0.5  # of the level: what the basis may miss of the change of background
_PROBES = 53  # across each background, at which that is measured


class Change(NamedTuple):
    """A new split of the same solution: v becomes v + before − after."""

    model: Remainder
    before: Background
    after: Background

    def series(self, system: System) -> tuple[Array, float]:
        """What is added to the system's states, and the relative height of what they miss of it."""
        (frame,) = system.space
        grid = Grid(system.space, system.model.coordinates, [frame.size])
        y = grid.axes[0].points
        series = grid.analyse(self.before(y) - self.after(y))
        y = np.append(self.before.probes(_PROBES), self.after.probes(_PROBES))
        y = y[system.model.domain.spans[0].contains(y)]
        missed = frame.evaluate(series, y) - (self.before(y) - self.after(y))
        return series, float(np.abs(missed / units_of(self.after(y))).max())


class Follower:
    """Looks at the states of one system, and decides when and how to split them anew.

    The coordinate travels with the front if the equation is the same everywhere, and nothing that
    the user has pinned refers to the place or the steps. A travelling wave then stands still.
    On a half-line only the height of the bump changes.
    """

    def __init__(self, system: System, settings: Settings) -> None:
        assert isinstance(system.model, Remainder)
        self._system, self._model, self._end = system, system.model, settings.times[-1]
        sizes = [frame.size for frame in system.space]
        self._grid = Grid(system.space, system.model.coordinates, sizes, real=system.real)
        pins, weights = settings.basis[0], system.norm.weights
        pinned = settings.step or pins.center is not None or any(map(names, weights))
        self._may_travel = self._model.is_homogeneous and not pinned

    def change(self, state: Array, t: float, level: float) -> Change | None:
        """A better split at time t, if one is due and the basis holds it to the `level`."""
        model, y = self._model, self._grid.axes[0].points
        background, remainder = model.background(t), self._grid.synthesise(state)
        values = remainder + background(y)
        heights = np.abs(values).max(axis=1) * has_limits(model.limits)
        proportions = np.abs(remainder).max(axis=1)[heights > 0] / heights[heights > 0]
        counts = heights[heights > 0] >= units_of(values)[heights > 0, 0]
        due = ((proportions < _PROPORTION[0]) | (proportions > _PROPORTION[1]))[counts].any()

        variation, places, speed = Variation(y, values), [background[:2]], 0.0
        if model.domain.is_whole and variation.steps.sum() > _FLAT * level:
            center, width = variation.center, variation.width
            speed = self._gain_in_speed(variation, state, t)
            moved = abs(center - background.center) > _AWAY * width
            if moved or not 1 / _RESHAPED < width / background.width < _RESHAPED:
                places = [(center, width), *places[: bool(due or speed)]]
                due = True
        for center, width in places if due or speed else ():
            plain = Background(center, width, background.left, background.right, 0 * heights)
            after = with_bump(plain, y, values, heights)
            if Change(model, background, after).series(self._system)[1] <= _HELD * level:
                return self._to(after, speed, t)
        return self._to(background, speed, t) if speed else None

    def _gain_in_speed(self, variation: Variation, state: Array, t: float) -> float:
        """The speed of the front in the present coordinate, if that is worth taking up."""
        if not self._may_travel:
            return 0.0
        rates = self._grid.synthesise(self._system.velocity(state, t))
        rates = rates + self._model.background_rate(t)(self._grid.axes[0].points)
        speed, unrest = variation.motion(rates)
        matters = abs(speed) * (self._end - t) > variation.width
        return speed if matters and unrest < _CALMER else 0.0

    def _to(self, after: Background, gain: float, t: float) -> Change:
        old = self._model.leg
        leg = Leg(after.center, after.width, after.bump, old.speed + gain, t, old.shift(t))
        return Change(self._model.on(leg), self._model.background(t), after)
