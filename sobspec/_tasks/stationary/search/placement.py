"""Where the next frames of a search go, and how many functions they get."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

import numpy as np

from sobspec._accuracy.budget import local_level
from sobspec._adaptation.anchors import holding_functions
from sobspec._adaptation.data import Data
from sobspec._adaptation.planner import Planner
from sobspec._adaptation.profile import Profile
from sobspec._arrays import Array
from sobspec._bases.family import Family
from sobspec._bases.fitting.sizing import sized
from sobspec._bases.frame import Frame, Space
from sobspec._equations.model import Model
from sobspec._equations.settings import DEFAULT_TOLERANCE, Axis, Norm, Settings
from sobspec._tasks.stationary.candidate import Candidate, DeepWell
from sobspec._tasks.stationary.search import growth
from sobspec._tasks.stationary.search.allowed import Allowed
from sobspec._tasks.stationary.search.larger import larger_space

# Sizes by dimension, unless basis.max_size is given: a solve then takes seconds.
_LARGEST = (1536, 192, 60)
_GROWTH = 1.25  # of each basis over the last, at least
_NEARLY, _LAST_GROWTH = 10.0, 1.1  # an estimate within that many tolerances needs only this growth
# A state is trusted down to this multiple of its tail, and its main lobe always.
TRUST, CRUDEST = 3.0, 0.1
COMPARED_FROM = 90  # below this size a state is too crude to say which family suits it
# A state with a larger tail than this shows less than it will need; in a graded family any does,
# since a larger size gains little reach there. The frame is then stretched
# to the side of that tail, by this share of its growth, and the rest is left to the other side.
_CRUDE, _STRETCH = 3e-5, 2 / 3
_MOST_STRETCHED = 2.0  # of that growth: the tail may change sides beyond it
# Wave packets at the rim of the allowed region are held to the first level. The modes there are
# then recognisable. With a misfit above the second, they are not.
_RIM, _RIM_LOST = 0.03, 0.5
_RIM_PLACED = 1e-4  # the level at which their frame is placed: a cruder fit can miss a fast wave
_OFF_CENTER = 1e-12  # of a frame's scale: the rounding in the middle of a symmetric state


class Placement:
    """Chooses spaces for states that are known only as well as the last space allows.

    `centers` has, for each axis, the places where modes may sit.
    """

    def __init__(
        self,
        model: Model,
        settings: Settings,
        norm: Norm,
        centers: list[list[float]],
        allowed: Allowed,
    ) -> None:
        self._model, self._settings, self._norm = model, settings, norm
        self._centers, self._allowed = centers, allowed
        self._tolerance = settings.tolerance or DEFAULT_TOLERANCE
        self._level = local_level(self._tolerance, len(settings.basis))
        self.planner = self._planner(settings.basis)
        self._rim: list[Profile] = []

    def hold_sources(self) -> Data | None:
        """Make every frame hold the equation's sources, and give those as data."""
        self.planner, sources = holding_functions(self.planner, self._model.sources, self._level)
        return sources

    def _planner(self, pins: Sequence[Axis]) -> Planner:
        most = _LARGEST[len(pins) - 1]
        limited = tuple(replace(axis, max_size=axis.max_size or most) for axis in pins)
        return Planner(self._model, replace(self._settings, basis=limited), self._norm, True)

    def reach(self, rate: float, found: Candidate | None = None) -> Space | None:
        """Make every frame reach wherever a Hermitian operator's modes of that rate may live.

        Gives the least space that does, and is no smaller than that of `found`. None if there is no
        such region, or no end to it.
        """
        self._rim = self._allowed.packets(rate)
        frames = []
        for axis, packets in enumerate(self._rim):
            frame = self._centered(axis, self.planner.fit(axis, packets, _RIM_PLACED, 0).frame)
            frame = frame if frame.family.broken else sized(frame, packets, _RIM, frame.size).frame
            least = found.space[axis].size if found else 0
            frames.append(frame._replace(size=self.planner.roomy(axis, frame.size, least, 1.0)))
        return tuple(frames) or None

    def holds(self, found: Candidate, rate: float) -> bool:
        """Whether the space reaches that region."""
        pairs = zip(found.space, self._allowed.packets(rate), strict=False)
        return all(sized(f, packets, _RIM, f.size).misfit < _RIM_LOST for f, packets in pairs)

    def sizes(self, before: Candidate, found: Candidate, count: int) -> list[int]:
        """Those of the next space."""
        errors = [estimate.total for estimate in found.estimates[:count]]
        least = _LAST_GROWTH if max(errors, default=inf) < _NEARLY * self._tolerance else _GROWTH
        sizes = []
        for axis, factor in enumerate(growth.factors(before, found, count, self._tolerance)):
            size = found.space[axis].size
            if factor > 1 and len(found.space) > 1:  # a margin on the prediction costs too much
                sizes.append(self.planner.roomy(axis, 0, int(max(factor, _LAST_GROWTH) * size) + 1))
            elif factor:
                sizes.append(
                    self.planner.roomy(
                        axis, size, int(factor * size), _LAST_GROWTH if factor > 1 else least
                    )
                )
            else:
                sizes.append(self.planner.roomy(axis, 0, size))
        return sizes

    def after(self, found: Candidate, sizes: Sequence[int], attempt: int) -> Space:
        """A space of those sizes, placed for each state as far as that state can be trusted."""
        frames = []
        for axis, (frame, size) in enumerate(zip(found.space, sizes, strict=True)):
            size = max(size, self.planner.roomy(axis, 0, frame.size))
            if pinned := self.planner.placed(axis):
                frame = pinned
            elif attempt == 0 and self._is_ample(found, axis):
                pass
            elif np.any(found.states):
                # In more dimensions a second solve costs too much, and the planner has to judge.
                keep = len(sizes) == 1 or frame.size < COMPARED_FROM or attempt % 2
                is_kept = keep and frame.family in self.planner.options(axis)
                frame = self.fitted(found, axis, size, frame.family if is_kept else None)
                if frame.family.broken:  # new pieces may need far fewer functions than the old
                    old = found.space[axis].size
                    enough = max(_GROWTH * frame.size * size / old, _LAST_GROWTH * old)
                    size = self.planner.roomy(axis, 0, max(min(size, int(enough)), frame.size))
            frames.append(frame._replace(size=size))
        return tuple(frames)

    def _is_ample(self, found: Candidate, axis: int) -> bool:
        """Whether a first frame holds its states so well that no fit could improve on it."""
        is_allowed = found.space[axis].family in self.planner.options(axis)
        is_alone = not (self._rim or self.planner.anchors)
        return is_allowed and is_alone and bool(found.tails.max(initial=0.0) < self._level)

    def fitted(self, found: Candidate, axis: int, size: int, only: Family | None) -> Frame:
        old, levels = found.space[axis], np.clip(TRUST * found.tails, self._level, CRUDEST)
        level = float(levels.min())
        profile = found.profile(axis, level / levels)
        if self._rim:
            profile = _with_fainter(profile, self._rim[axis], level / max(_RIM, level))
        frame = self._centered(axis, self.planner.fit(axis, profile, level, 0, only).frame)
        is_short = levels.max() > (self._level if old.family.graded else _CRUDE)
        if frame.family != old.family or self.planner.pins[axis].scale or not is_short:
            return frame
        # Other axes share the blame for a crude state, and their sizes grow more slowly.
        lean = old.family.lean(found.states[levels.argmax()], axis + 1) / len(found.space) ** 2
        power = _STRETCH * lean * (1 - old.family.reach_exponent)
        return frame._replace(
            scale=frame.scale * float(np.clip(size / frame.size, 1, _MOST_STRETCHED)) ** power
        )

    def _centered(self, axis: int, frame: Frame) -> Frame:
        """The frame exactly on a well or on 0, if only rounding keeps it off.

        An even potential then couples no functions of unlike parity, and factors are far sparser.
        """
        if (
            not (frame.family.broken or frame.family.wraps)
            and self.planner.pins[axis].center is None
        ):
            for center in (0.0, *self._centers[axis]):
                if abs(frame.center - center) < _OFF_CENTER * frame.scale:
                    return frame._replace(center=center)
        return frame

    def larger(self, found: Candidate, traps: Sequence[DeepWell]) -> tuple[Space, DeepWell | None]:
        """The space of the residuals, and a trap that it cannot hold.

        A faint tail of a steady state may fill a distant well.
        """
        wells = self._centers if self._settings.task == "steady" else [[]] * len(found.space)
        most = _LARGEST[len(found.space) - 1] // 2
        # A band-limited state that twice as many other functions cannot hold rings at its band's
        # edge, and is wrong.
        sizes = [2 * f.size if f.family.band else max(most, f.size) for f in found.space]
        free = self._planner([Axis(max_size=size) for size in sizes])
        level = max(self._level, TRUST * found.tails[0])
        return larger_space(found, free, wells, traps, level)


def _with_fainter(profile: Profile, other: Profile, share: float) -> Profile:
    """The functions of both profiles, the other's at a share of their height."""

    def f(x: Array) -> Array:
        return np.concatenate([profile(x), share * other(x)])

    x = np.union1d(profile.x, other.x)
    return Profile(f, x, f(x))
