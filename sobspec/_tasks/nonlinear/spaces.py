"""Choosing ever better spaces for states that are known only as well as the last space allows."""

from collections.abc import Callable
from dataclasses import replace
from math import log
from typing import TypeAlias

import numpy as np

from sobspec._accuracy.budget import local_level
from sobspec._accuracy.tails import tails
from sobspec._adaptation.anchors import functions, holding_functions
from sobspec._adaptation.planner import SMALLEST, Planner
from sobspec._adaptation.profile import Profile
from sobspec._arrays import Array, length
from sobspec._bases.frame import Frame, Space
from sobspec._galerkin.norms import L2
from sobspec._tasks.nonlinear.discrete import Discrete
from sobspec._tasks.nonlinear.equations import Equations, Point

_LARGEST = (1536, 320, 96)  # by dimension, unless basis.max_size is given: a solve takes seconds
# A series is trusted down to this multiple of its tail, and its main lobe always.
_TRUST, _CRUDEST = 3.0, 0.1
# A basis grows by the ratio of the digits wanted to those that it gives, as a spectral error
# suggests, within these limits. A crude state says too little for a long leap.
_LEAST_GROWTH, _MOST_GROWTH = 1.1, 1.5
_BLAMELESS = 0.03  # of the largest tail: an axis with less need not grow
# A state with a larger tail than this shows less than it will need. The frame is then stretched to
# the side of that tail, by a power of its growth that leaves some of it to the other side.
_CRUDE, _STRETCH = 1e-2, 1 / 2
_TREND = (0.6, 1.5)  # the most that a scale changes for twice the digits; a power law gives 0.7
_ROOM = 4  # functions that the planner adds for a tail, which a state's own size already has
_COMPARED_FROM = 48  # below this size a state is too crude to say which family suits it
FURTHER = (1 / 3, 1 / 4, 1 / 6)  # by dimension, the share of further functions in an estimate
_FEWEST = 8  # of those: they hold the image of the last function under a low polynomial
_KEPT = 3  # spaces whose matrices are kept: a branch goes to and fro between two

Progress: TypeAlias = Callable[[str], None] | None


class Spaces:
    """The rules by which the spaces of one problem are chosen. Every one holds the sources."""

    def __init__(self, equations: Equations, progress: Progress) -> None:
        self._progress, self._sought = progress, "the state"
        self.equations, settings, model = equations, equations.settings, equations.generic
        self.level = local_level(equations.tolerance, len(settings.basis))
        most = _LARGEST[len(settings.basis) - 1]
        pins = tuple(replace(axis, max_size=axis.max_size or most) for axis in settings.basis)
        planner = Planner(model, replace(settings, basis=pins), L2, True)
        anchors = functions(planner, settings.integrals.values(), self.level)
        self.planner, self.sources = holding_functions(planner, anchors, self.level)
        self._discrete: dict[Space, Discrete] = {}

    def announce(self, sought: str) -> None:
        """Say what the next spaces are for, where progress is shown."""
        self._sought = sought

    def discrete(self, space: Space) -> Discrete:
        if self._progress:
            sizes = " × ".join(str(frame.size) for frame in space)
            self._progress(f"seeking {self._sought} in {sizes} functions")
        found = self._discrete.pop(space, None) or Discrete(self.equations, space)
        self._discrete = dict([*self._discrete.items(), (space, found)][-_KEPT:])
        return found

    def is_largest(self, space: Space) -> bool:
        return all(frame.size >= self.planner.largest(k) for k, frame in enumerate(space))

    def larger(self, space: Space) -> Space:
        """The space of the residual: the same frames with more functions, whatever is pinned."""
        share, frames = FURTHER[len(space) - 1], []
        for frame in space:
            further = max(share * frame.size, _FEWEST * frame.family.strands / 2, _FEWEST)
            frames.append(frame._replace(size=frame.size + 2 * int(further / 2)))
        return tuple(frames)

    def smaller(self, point: Point, level: float) -> Space:
        """A space that holds a state only to a cruder level, as far as sizes are free."""
        frames = []
        for axis, frame in enumerate(point.space):
            profile, least = (
                Profile.of_series(point.space, point.state, axis),
                SMALLEST[len(point.space) - 1],
            )
            fit = (
                self.planner.fit(axis, profile, level, least).frame if point.state.any() else frame
            )
            frames.append(fit._replace(size=self.planner.roomy(axis, fit.size, least)))
        return tuple(frames)

    def after(self, space: Space, states: Array, error: float = 0.0, grow: bool = True) -> Space:
        """The next space for states, each placed as far as it can be trusted.

        It is larger if it is to `grow`, by as much as their tails or a known `error` call for.
        """
        own = np.array([Point(space, state, np.empty(0)).tail for state in states])
        levels = np.clip(_TRUST * own, self.level, _CRUDEST)
        sizes = np.array([length(state) or 1.0 for state in states])
        weighted = (states.T * (levels.min() / levels / sizes)).T
        crudest = states[own.argmax()]
        digits = log(float(np.clip(max(own.max(), error), self.level, _CRUDEST)))
        growth = float(np.clip(log(self.level) / digits, _LEAST_GROWTH, _MOST_GROWTH))
        blame = np.array(tails(space, crudest))
        frames = []
        for axis, old in enumerate(space):
            grows = grow and (blame[axis] >= _BLAMELESS * blame.max() or error > own.max())
            size = self._size(axis, old.size, growth) if grows else old.size
            if pinned := self.planner.placed(axis):
                frames.append(pinned._replace(size=size))
                continue
            if not states.any():
                frames.append(old._replace(size=size))
                continue
            profile, level = Profile.of_series(space, weighted, axis), float(levels.min())
            keeps = old.size < _COMPARED_FROM and old.family in self.planner.options(axis)
            frame = self.planner.fit(axis, profile, level, 0, old.family if keeps else None).frame
            needed = self._size(axis, frame.size, growth)
            if frame.family.name != old.family.name and grow:
                size = needed
            elif frame.family.broken or not grow:
                size = max(size, needed)
            if grow and frame.family == old.family and not self.planner.pins[axis].scale:
                lean = old.family.lean(crudest, axis + 1) / len(space)
                factor = self._stretch(axis, profile, level, frame, size / old.size, lean)
                frame = self.planner.stretched(axis, frame, factor)
            frames.append(frame._replace(size=size))
        return tuple(frames)

    def sharpened(self, space: Space, larger: Space) -> Space:
        """A space of the larger's sizes with the first's reach, for coefficients that are fine."""
        return tuple(
            old.sharpened(new.size) if new.size > old.size and not pins.scale else new
            for old, new, pins in zip(space, larger, self.planner.pins, strict=True)
        )

    def _size(self, axis: int, size: int, growth: float) -> int:
        return self.planner.roomy(axis, size - _ROOM, 0, growth)

    def _stretch(
        self, axis: int, profile: Profile, level: float, frame: Frame, growth: float, lean: float
    ) -> float:
        """The factor on the scale of a frame, fitted at a level, for the digits that are to come.

        A crude state is stretched to the side of its tail. For any other, the scale goes on as it
        has from half of the digits to all of them.
        """
        if level > _CRUDE:
            return float(growth ** (_STRETCH * lean))
        if frame.family.graded or frame.family.broken:
            return 1.0
        cruder = self.planner.fit(axis, profile, level**0.5, 0, frame.family).frame
        return float(np.clip(frame.scale / cruder.scale, *_TREND) ** np.log2(growth))
