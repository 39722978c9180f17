"""Where the next frames of a search go, and how many functions they get."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from math import inf

import numpy as np

from sobspec._accuracy.budget import local_level
from sobspec._adaptation.anchors import functions, holding_functions, packets
from sobspec._adaptation.planner import Planner
from sobspec._adaptation.profile import Profile
from sobspec._adaptation.suitability import Suitability
from sobspec._arrays import Array
from sobspec._bases.family import Family
from sobspec._bases.fitting.movable import Movable
from sobspec._bases.fitting.sizing import sized
from sobspec._bases.frame import Frame, Space
from sobspec._equations import bands
from sobspec._equations.model import Model
from sobspec._equations.settings import DEFAULT_TOLERANCE, Axis, Norm, Settings
from sobspec._equations.symbol import eigenvalues
from sobspec._expressions.tree import Node
from sobspec._tasks.stationary.candidate import RECOGNISABLE, Candidate, DeepWell
from sobspec._tasks.stationary.search import growth
from sobspec._tasks.stationary.search.allowed import Allowed
from sobspec._tasks.stationary.search.larger import larger_space
from sobspec._tasks.stationary.search.orbit import Orbit

# Sizes by dimension, unless basis.max_size is given: a solve then takes seconds.
_LARGEST = (1536, 192, 72)
_GROWTH = 1.25  # of each basis over the last, at least
_NEARLY, _LAST_GROWTH = 10.0, 1.1  # an estimate within that many tolerances needs only this growth
# A state is trusted down to this multiple of its tail, and its main lobe always.
TRUST, CRUDEST = 3.0, 0.1
_COMPARED_FROM = (90, 32, 24)  # by dimension: a smaller basis cannot tell which family suits
# A state with a larger tail than this shows less than it will need; in a graded family any does,
# since a larger size gains little reach there. The frame is then stretched
# to the side of that tail, by this share of its growth, and the rest is left to the other side.
_CRUDE, _STRETCH = 3e-5, 2 / 3
_MOST_STRETCHED = 2.0  # of that growth: the tail may change sides beyond it
# Wave packets at the rim of the allowed region are held to the first level. The modes there are
# then recognisable. With a misfit above the second, they are not.
_RIM, _RIM_LOST = 0.03, 0.5
_RIM_PLACED = 1e-4  # the level at which their frame is placed: a cruder fit can miss a fast wave
_FIRST = 80  # functions around an orbit, at least: fewer would save less than they might lack
_OUTCLASSED = 1.5  # times a size: a family that needs so many for the orbit alone is no alternative
# Of a frame's scale: the rounding in the middle of a symmetric state, and the grain of an orbit.
_OFF_CENTER, _NEARLY_CENTERED = 1e-12, 0.1
# A graded frame's scale falls by no more than this power of its growth. Its states' slow tails may
# be held far below the level of the fit, and will have to be.
_MOST_NARROWED = 1 / 3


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
        planner = self._planner(settings.basis)
        waves = _resonant(model, [own[0] for own in centers]) if settings.task == "steady" else []
        anchors = functions(planner, settings.integrals.values(), self._level, waves=waves)
        self.planner, self.sources = holding_functions(planner, anchors, self._level)
        self._rim: list[Profile] = []
        self._orbit: Orbit | None = None
        self._classical: dict[Family, Frame] = {}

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
        for axis, rim in enumerate(self._rim):
            frame = self._centered(axis, self.planner.fit(axis, rim, _RIM_PLACED, 0).frame)
            frame = frame if frame.family.broken else sized(frame, rim, _RIM, frame.size).frame
            least = found.space[axis].size if found else 0
            frames.append(frame._replace(size=self.planner.roomy(axis, frame.size, least, 1.0)))
        return tuple(frames) or None

    def around(self, orbit: Orbit) -> Space | None:
        """The cheapest space that holds an orbit, unless its place is pinned."""
        pins = self.planner.pins[0]
        if pins.scale or pins.center is not None or pins.carrier:
            return None
        frames = (orbit.frame(family, self._level) for family in self._families())
        self._orbit, self._classical = orbit, {frame.family: frame for frame in frames if frame}
        if not self._classical:
            return None
        frame = min(self._classical.values(), key=lambda f: f.family.cost * f.size)
        size = self.planner.roomy(0, frame.size, _FIRST, 1.0)
        return (self._centered(0, frame, _NEARLY_CENTERED)._replace(size=size),)

    def _families(self, axis: int = 0) -> list[Movable]:
        suitability = Suitability(self._model, self._settings, self._norm)
        families = [] if self.planner.placed(axis) else self.planner.movable(axis)
        return [family for family in families if suitability.integrates(family, axis)]

    @cached_property
    def _has_choice(self) -> bool:
        return any(len(self._families(axis)) > 1 for axis in range(len(self._centers)))

    def is_comparable(self, space: Space) -> bool:
        """Whether states in a space are good enough to say which family suits them."""
        return max(frame.size for frame in space) >= _COMPARED_FROM[len(space) - 1]

    def alternatives(self, found: Candidate) -> Iterator[Space]:
        """Spaces of the same sizes, in another family along every axis that allows it."""
        if not (self._has_choice and np.any(found.states)):
            return
        options = [self._families(axis) for axis in range(len(found.space))]
        for family in dict.fromkeys(chain(*options)):
            least = self._classical[family].size if family in self._classical else 0
            space = tuple(
                self._fitted(found, axis, own.size, family)._replace(size=own.size)
                if family != own.family
                and family in options[axis]
                and least < _OUTCLASSED * own.size
                else own
                for axis, own in enumerate(found.space)
            )
            if space != found.space:
                yield space

    def holds(self, found: Candidate, rate: float) -> bool:
        """Whether the space reaches that region."""
        pairs = zip(found.space, self._allowed.packets(rate), strict=False)
        return all(sized(f, rim, _RIM, f.size).misfit < _RIM_LOST for f, rim in pairs)

    def sizes(self, before: Candidate, found: Candidate, count: int) -> list[int]:
        """Those of the next space."""
        errors = [estimate.total for estimate in found.estimates[:count]]
        least = _LAST_GROWTH if max(errors, default=inf) < _NEARLY * self._tolerance else _GROWTH
        sizes, factors = [], growth.factors(before, found, count, self._tolerance)
        if before is found and (classical := self._classical_growth(found, count)):
            factors = [min(factors[0], classical)]
        for axis, factor in enumerate(factors):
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
        if len(sizes) > 1 and self._has_choice and not self.is_comparable(found.space):
            most = _COMPARED_FROM[len(sizes) - 1]  # beyond which a second solve would be dear
            sizes = [min(size, self.planner.roomy(k, 0, most)) for k, size in enumerate(sizes)]
        return sizes

    def _classical_growth(self, found: Candidate, count: int) -> float | None:
        """The factor on a size that takes the orbit from the states' tail to the level."""
        family, tail = found.space[0].family, float(found.tails[:count].max(initial=0.0))
        if not (self._orbit and isinstance(family, Movable) and self._level < tail < RECOGNISABLE):
            return None
        now, wanted = (self._orbit.frame(family, level) for level in (tail, self._level))
        return now and wanted and max(wanted.size / now.size, _LAST_GROWTH)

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
                is_kept = frame.family in self.planner.options(axis)
                frame = self._fitted(found, axis, size, frame.family if is_kept else None)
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

    def _fitted(self, found: Candidate, axis: int, size: int, only: Family | None) -> Frame:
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
        lean = old.family.lean(found.states[levels.argmax()], axis + 1)
        lean /= 1 if old.family.graded else len(found.space) ** 2
        power = _STRETCH * lean * (1 - old.family.reach_exponent)
        scale = frame.scale * float(np.clip(size / frame.size, 1, _MOST_STRETCHED)) ** power
        if old.family.graded and levels.max() < CRUDEST:
            scale = max(scale, old.scale * (old.size / size) ** _MOST_NARROWED)
        return frame._replace(scale=scale)

    def _centered(self, axis: int, frame: Frame, slack: float = _OFF_CENTER) -> Frame:
        """The frame exactly on a well or on 0, if it is within so many scales.

        An even potential then couples no functions of unlike parity, and factors are far sparser.
        """
        if (
            not (frame.family.broken or frame.family.wraps)
            and self.planner.pins[axis].center is None
        ):
            for center in (0.0, *self._centers[axis]):
                if abs(frame.center - center) < slack * frame.scale:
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


def _resonant(model: Model, place: Sequence[float]) -> list[Node]:
    """Packets of the short waves that respond most to a source, as the rate of one nears 0."""

    def gains(xi: Array) -> Array:
        matrices = bands.about(model, np.array(place), np.zeros(len(model.unknowns)), xi)
        return np.asarray(-np.log(np.abs(eigenvalues(matrices)).min(axis=1) + 1e-300))

    return packets(model, np.array(place), np.array(model.scales.widths(place)), gains)


def _with_fainter(profile: Profile, other: Profile, share: float) -> Profile:
    """The functions of both profiles, the other's at a share of their height."""

    def f(x: Array) -> Array:
        return np.concatenate([profile(x), share * other(x)])

    x = np.union1d(profile.x, other.x)
    return Profile(f, x, f(x))
