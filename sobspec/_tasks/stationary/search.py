"""Finding a basis for a problem without time: ever better ones, until the estimate is met."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from math import inf
from typing import TypeAlias

import numpy as np

from sobspec._accuracy.budget import local_level
from sobspec._accuracy.stationary import peaks
from sobspec._adaptation.anchors import holding_functions
from sobspec._adaptation.data import Data
from sobspec._adaptation.planner import Planner
from sobspec._adaptation.profile import Profile
from sobspec._adaptation.suitability import Suitability
from sobspec._arrays import Array
from sobspec._bases.family import Family
from sobspec._bases.fitting.sizing import sized
from sobspec._bases.frame import Frame, Space
from sobspec._equations.model import Model
from sobspec._equations.posed import ill_posed, require_integrable
from sobspec._equations.settings import DEFAULT_TOLERANCE, Axis, Settings
from sobspec._errors import InputError
from sobspec._expressions.structure import has_unknown
from sobspec._galerkin.memory import require_memory
from sobspec._galerkin.norms import L2
from sobspec._galerkin.solvers import SolveError
from sobspec._galerkin.system import System
from sobspec._galerkin.transfer import transfer
from sobspec._tasks.stationary import growth
from sobspec._tasks.stationary.allowed import Allowed
from sobspec._tasks.stationary.candidate import RECOGNISABLE, Candidate, DeepWell, Solver
from sobspec._tasks.stationary.centers import centers
from sobspec._tasks.stationary.larger import larger_space
from sobspec._tasks.stationary.tempering import tempered
from sobspec._tasks.stationary.walls import Walls, penetration

# Sizes by dimension, unless basis.max_size is given: a solve then takes seconds.
_LARGEST = (1536, 192, 60)
_GROWTH = 1.25  # of each basis over the last, at least
_NEARLY, _LAST_GROWTH = 10.0, 1.1  # an estimate within that many tolerances needs only this growth
_ATTEMPTS = 16  # enough for that growth to lead from the trials to the largest size
# A state is trusted down to this multiple of its tail, and its main lobe always.
_TRUST, _CRUDEST = 3.0, 0.1
# Below this size a state is too crude to say which family suits it. From there on the line's other
# families are tried, so many times at most, since a crude state looks like the family it is in.
_COMPARED_FROM, _COMPARISONS = 90, 3
# A state with a larger tail than this shows less than it will need; in a graded family any does,
# since a larger size gains little reach there. The frame is then stretched
# to the side of that tail, by this share of its growth, and the rest is left to the other side.
_CRUDE, _STRETCH = 3e-5, 2 / 3
_MOST_STRETCHED = 2.0  # of that growth: the tail may change sides beyond it
_PATIENCE = 3  # large bases in which the next mode spreads, before it is put down to the continuum
# Wave packets at the rim of the allowed region are held to the first level. The modes there are
# then recognisable. With a misfit above the second, they are not.
_RIM, _RIM_LOST = 0.03, 0.5
_RIM_PLACED = 1e-4  # the level at which their frame is placed: a cruder fit can miss a fast wave
_OFF_CENTER = 1e-12  # of a frame's scale: the rounding in the middle of a symmetric state

Progress: TypeAlias = Callable[[str], None]


class Search:
    """A problem without time, and the rules by which its bases are chosen.

    `near` is the rate whose nearest modes are wanted, if any. `progress` is told of each basis.
    """

    def __init__(self, model: Model, settings: Settings, progress: Progress | None = None) -> None:
        if model.depends_on_time or any(has_unknown(node) for node in model.rest):
            raise InputError(
                f"{settings.task} is for linear equations that do not depend on t.",
                "Linearise the equation, or step it in time until it settles.",
                "equation",
            )
        require_integrable(model, 0.0)
        self.model, self.settings, self.norm = model, settings, settings.norm or L2
        self.tolerance = settings.tolerance or DEFAULT_TOLERANCE
        self.level = local_level(self.tolerance, len(settings.basis))
        self.centers = [centers(model, axis) for axis in range(len(settings.basis))]
        self.model = self._for_heavy_tails() or model
        self.near = settings.near and (-settings.near if model.evolves else settings.near)
        self.progress = progress
        self._walls = Walls(
            self.model,
            [own[0] for own in self.centers],
            settings.count,
            abs(self.near or 0),
            self.level,
        )
        self.planner = self._planner(settings.basis)
        self._rim: list[Profile] = []

    @cached_property
    def allowed(self) -> Allowed:
        return Allowed(self.model, self.centers)

    @property
    def is_free(self) -> bool:
        """Whether the user has pinned neither the norm nor any part of the basis."""
        pins = (replace(axis, max_size=None) for axis in self.settings.basis)
        return not self.settings.norm and all(axis == Axis() for axis in pins)

    def _for_heavy_tails(self) -> Model | None:
        """Another form of an eigenproblem with nothing pinned, if its modes' tails need that."""
        settings = self.settings
        if settings.task != "eigen" or not self.is_free:
            return None
        model = tempered(self.model, self.centers[0][0])
        helps = model and Planner(model, settings, self.norm, True).options(0)[0].heavy_tails
        return model if helps else None

    def hold_sources(self) -> Data | None:
        """Make every frame hold the equation's sources, and give those as data."""
        self.planner, sources = holding_functions(self.planner, self.model.sources, self.level)
        return sources

    def _planner(self, pins: Sequence[Axis]) -> Planner:
        most = _LARGEST[len(pins) - 1]
        limited = tuple(replace(axis, max_size=axis.max_size or most) for axis in pins)
        return Planner(self._walls.first, replace(self.settings, basis=limited), self.norm, True)

    @property
    def is_unbounded(self) -> bool:
        """Whether short waves have rates below any bound, so that no mode is the slowest."""
        return ill_posed(self.model, self.planner.default_space(), 0.0) is not None

    def system(self, space: Space, near: Candidate | None = None) -> System:
        """The Galerkin system of a space, with its walls set for states like those of `near`."""
        require_memory(self.model, space, 1)
        model = self._walls.around(near)
        return System(model, space, self.norm, self.model.real, accuracy=self._accuracy(near))

    def _accuracy(self, found: Candidate | None) -> float:
        """Of quadratures: within the error that the eigenvalues of a better basis will have."""
        tail = _CRUDEST / 2 if found is None else found.tails.min(initial=RECOGNISABLE)
        return max(self.level, float(tail) ** 2 / _TRUST)

    def reach(self, rate: float, found: Candidate | None = None) -> Space | None:
        """Make every frame reach wherever a Hermitian operator's modes of that rate may live.

        Gives the least space that does, and is no smaller than that of `found`. None if there is no
        such region, or no end to it.
        """
        self._rim = self.allowed.packets(rate)
        frames = []
        for axis, packets in enumerate(self._rim):
            frame = self._centered(axis, self.planner.fit(axis, packets, _RIM_PLACED, 0).frame)
            frame = frame if frame.family.broken else sized(frame, packets, _RIM, frame.size).frame
            least = found.space[axis].size if found else 0
            frames.append(frame._replace(size=self.planner.roomy(axis, frame.size, least, 1.0)))
        return tuple(frames) or None

    def holds(self, found: Candidate, rate: float) -> bool:
        """Whether the space reaches that region."""
        pairs = zip(found.space, self.allowed.packets(rate), strict=False)
        return all(sized(f, packets, _RIM, f.size).misfit < _RIM_LOST for f, packets in pairs)

    def refined(self, solver: Solver, start: Candidate) -> Candidate:
        """The best states of a sequence of growing bases, with their estimates.

        Tails flatter, so a candidate that has only those is estimated if it promises more.
        """
        merit = partial(self._merit, count=solver.count)
        ranked = sorted(self._growing(solver, start), key=merit)[::-1]
        best = self._estimated(solver, ranked[0])
        for found in ranked[1:]:
            if found.estimates or merit(found)[1] > merit(best)[0]:
                best = max(best, self._estimated(solver, found), key=merit)
        return best

    def _growing(self, solver: Solver, found: Candidate) -> Iterator[Candidate]:
        """The states in ever larger bases, estimated once their tails are all small enough."""
        spread, comparisons, at_limit, count = 0, _COMPARISONS, False, solver.count
        before = found
        for attempt in range(_ATTEMPTS):
            space = self._next(
                self._guide(solver, found), self._sizes(before, found, count), attempt
            )
            is_last = at_limit  # the largest size is placed twice, unless that takes seconds
            grown = [k for k, f in enumerate(space) if f.size > found.space[k].size]
            rooms = [self.planner.largest(k) / frame.size for k, frame in enumerate(space)]
            at_limit = all(rooms[k] <= 1 for k in grown)
            try:
                before, found = found, solver.solve(self.system(space, found), found)
            except SolveError:
                if not attempt:
                    raise
                return
            is_open = found.converged(self.tolerance) < count or found.passed < inf
            if is_open and comparisons and len(space) == 1 and space[0].size >= _COMPARED_FROM:
                found = self._in_best_family(solver, found)
                comparisons = (comparisons - 1) * (found.space == space)
            self._tell(found, count)
            # In a small basis, a true mode cannot be told from those of a continuum.
            is_sure = found.passed == inf or growth.is_large(found) or at_limit
            is_hopeless = growth.only_values_can_converge(
                before, found, count, self.tolerance, max(rooms)
            )
            if is_sure and (
                is_hopeless or growth.is_promising(before, found, count, self.tolerance)
            ):
                found = self._estimated(solver, found)
            if is_sure or is_last:
                yield found
            spread = spread + 1 if growth.is_spreading(before, found, self.tolerance) else 0
            is_last |= at_limit and len(space) == 3
            is_last |= growth.has_stalled(before, found, count, self.tolerance)
            if self.near is None and len(space) == 1 and growth.is_large(found):
                edges = self.allowed.limits
                is_last |= growth.has_run_out(found, self.tolerance, edges, solver.bounds_lowest)
            if is_last or spread >= _PATIENCE or self._is_final(found, count, is_hopeless):
                return

    def _tell(self, found: Candidate, count: int) -> None:
        if self.progress:
            sizes = " × ".join(str(frame.size) for frame in found.space)
            done = min(found.converged(self.tolerance), count)
            tail = found.tails[:count].max(initial=0.0)
            self.progress(f"{sizes} functions: {done} of {count} converged, error about {tail:.0e}")

    def _in_best_family(self, solver: Solver, found: Candidate) -> Candidate:
        """The states on the line in whichever family does best with as many functions."""
        (frame,), best = found.space, found
        if self.planner.placed(0) or not np.any(found.states):
            return found
        suitability = Suitability(self.planner.model, self.settings, self.norm)
        for family in self.planner.movable(0):
            if family != frame.family and suitability.integrates(family, 0):
                space = (self._fitted(found, 0, frame.size, family)._replace(size=frame.size),)
                with suppress(SolveError):
                    other = solver.solve(self.system(space, found), found)
                    best = other if growth.is_better(other, best, solver.count, self.near) else best
        return best

    def _merit(self, found: Candidate, count: int) -> tuple[int, int, float]:
        """How many eigenvalues have converged; if all, how many states; minus the next error."""
        errors = [estimate.total for estimate in found.estimates] or found.tails
        done = min(found.converged(self.tolerance), count)
        known = min(found.known(self.tolerance), count)
        k = known if known < count and found.estimates else done
        return known, k, -float(errors[k]) if k < min(len(errors), count) else -inf

    def _is_final(self, found: Candidate, count: int, is_hopeless: bool) -> bool:
        """Whether all has converged that can, short of rounding or of a band of wave numbers."""
        if not found.estimates:
            return False
        if any(frame.family.band for frame in found.space):
            return True
        done = found.known(self.tolerance) if is_hopeless else found.converged(self.tolerance)
        return done >= count or found.estimates[done].value.is_rounding(self.tolerance)

    def _sizes(self, before: Candidate, found: Candidate, count: int) -> list[int]:
        """Those of the next space."""
        errors = [estimate.total for estimate in found.estimates[:count]]
        least = _LAST_GROWTH if max(errors, default=inf) < _NEARLY * self.tolerance else _GROWTH
        sizes = []
        for axis, factor in enumerate(growth.factors(before, found, count, self.tolerance)):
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

    def _next(self, found: Candidate, sizes: Sequence[int], attempt: int) -> Space:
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
                keep = len(sizes) == 1 or frame.size < _COMPARED_FROM or attempt % 2
                is_kept = keep and frame.family in self.planner.options(axis)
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
        return is_allowed and is_alone and bool(found.tails.max(initial=0.0) < self.level)

    def _fitted(self, found: Candidate, axis: int, size: int, only: Family | None) -> Frame:
        old, levels = found.space[axis], np.clip(_TRUST * found.tails, self.level, _CRUDEST)
        level = float(levels.min())
        profile = found.profile(axis, level / levels)
        if self._rim:
            profile = _with_fainter(profile, self._rim[axis], level / max(_RIM, level))
        frame = self._centered(axis, self.planner.fit(axis, profile, level, 0, only).frame)
        is_short = levels.max() > (self.level if old.family.graded else _CRUDE)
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
            for center in (0.0, *self.centers[axis]):
                if abs(frame.center - center) < _OFF_CENTER * frame.scale:
                    return frame._replace(center=center)
        return frame

    def _larger(self, solver: Solver, found: Candidate) -> tuple[Space, DeepWell | None]:
        """The space of the residuals, and a trap that it cannot hold.

        A faint tail of a steady state may fill a distant well.
        """
        wells = self.centers if self.settings.task == "steady" else [[]] * len(found.space)
        most = _LARGEST[len(found.space) - 1] // 2
        # A band-limited state that twice as many other functions cannot hold rings at its band's
        # edge, and is wrong.
        sizes = [2 * f.size if f.family.band else max(most, f.size) for f in found.space]
        free = self._planner([Axis(max_size=size) for size in sizes])
        level = max(self.level, _TRUST * found.tails[0])
        return larger_space(found, free, wells, solver.traps, level)

    def _guide(self, solver: Solver, found: Candidate) -> Candidate:
        """What the next space is placed for: states that reach all that the residuals have seen."""
        if found.estimates:
            space, _ = self._larger(solver, found)
            if any(f._replace(size=g.size) != g for f, g in zip(space, found.space, strict=True)):
                with suppress(SolveError):
                    return solver.solve(self.system(space, found), found)
        return found

    def _estimated(self, solver: Solver, found: Candidate) -> Candidate:
        """With the estimates of the states up to the first that is too crude to have one."""
        if found.estimates or not len(found):
            return found
        count = max(int(np.cumprod(found.tails <= max(RECOGNISABLE, self.tolerance)).sum()), 1)
        space, unseen = self._larger(solver, found)
        require_memory(self.model, space, 1)
        accuracy = self._accuracy(found) / _TRUST
        larger = System(found.system.model, space, L2, self.model.real, accuracy=accuracy)
        states = transfer(found.space, space, found.states[:count], 0)
        floors = penetration(found)[:count]
        if any(f._replace(size=g.size) != g for f, g in zip(space, found.space, strict=True)):
            # What a state loses on its way to other frames is not in its residual.
            lost = found.states[:count] - transfer(space, found.space, states, 0)
            peak, loss = peaks(found.space, np.concatenate([found.states[:count], lost])).reshape(
                2, -1
            )
            floors = np.maximum(floors, loss / np.where(peak, peak, 1.0))
        estimates = solver.estimate(found, larger, states)
        return replace(found.with_estimates(estimates, floors), unseen=unseen)


def _with_fainter(profile: Profile, other: Profile, share: float) -> Profile:
    """The functions of both profiles, the other's at a share of their height."""

    def f(x: Array) -> Array:
        return np.concatenate([profile(x), share * other(x)])

    x = np.union1d(profile.x, other.x)
    return Profile(f, x, f(x))
