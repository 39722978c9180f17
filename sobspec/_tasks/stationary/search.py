"""Finding a basis for a problem without time: ever better ones, until the estimate is met."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import inf

import numpy as np

from sobspec._accuracy.budget import local_level
from sobspec._accuracy.tails import heights
from sobspec._adaptation.anchors import holding_functions
from sobspec._adaptation.data import Data
from sobspec._adaptation.planner import Planner
from sobspec._adaptation.profile import Profile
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
from sobspec._tasks.stationary.candidate import RECOGNISABLE, Candidate, DeepWell, Solver
from sobspec._tasks.stationary.centers import centers
from sobspec._tasks.stationary.larger import larger_space
from sobspec._tasks.stationary.tempering import tempered
from sobspec._tasks.stationary.walls import penetration, walled

# Sizes by dimension, unless basis.max_size is given: a solve then takes seconds.
_LARGEST = (1536, 128, 48)
_GROWTH = 1.25  # of each basis over the last
_NEARLY, _LAST_GROWTH = 10.0, 1.1  # an estimate within that many tolerances needs only this growth
_ATTEMPTS = 16  # enough for that growth to lead from the trials to the largest size
# A state is trusted down to this multiple of its tail, and its main lobe always.
_TRUST, _CRUDEST = 3.0, 0.1
# Below this size a state is too crude to say which family suits it. From there on the families
# are compared at every second attempt, since that costs as much as a solve.
_COMPARED_FROM = 90
# A state with a larger tail than this shows less than it will need. The frame is then stretched
# to the side of that tail, by a power of its growth that leaves some of it to the other side.
_CRUDE, _STRETCH = 3e-5, 1 / 3
# A mode of the continuum spreads with every basis: it keeps a visible tail, and that or the change
# of its rate is large. The search ends when the next mode has done so in several large bases.
_VISIBLE, _SPREAD, _PATIENCE, _LARGE = 1e-3, 0.02, 3, 200


class Search:
    """A problem without time, and the rules by which its bases are chosen."""

    def __init__(self, model: Model, settings: Settings) -> None:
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
        self.planner = self._planner(settings.basis)

    def _for_heavy_tails(self) -> Model | None:
        """Another form of an eigenproblem with nothing pinned, if its modes' tails need that."""
        settings = self.settings
        is_free = all(replace(pins, max_size=None) == Axis() for pins in settings.basis)
        if settings.task != "eigen" or settings.norm or not is_free:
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
        return Planner(self.model, replace(self.settings, basis=limited), self.norm, True)

    @property
    def is_unbounded(self) -> bool:
        """Whether short waves have rates below any bound, so that no mode is the slowest."""
        return ill_posed(self.model, self.planner.default_space(), 0.0) is not None

    def system(self, space: Space, near: Candidate | None = None) -> System:
        """The Galerkin system of a space, with its walls set for states like those of `near`."""
        require_memory(self.model, space, 1)
        model = walled(self.model, near, self.centers[0][0], self.settings.count)
        return System(model, space, self.norm, self.model.real)

    def refined(self, solver: Solver, start: Candidate) -> Candidate:
        """The best states of a sequence of growing bases, with their estimates.

        Tails flatter, so a candidate that has only those is estimated if it promises more.
        """
        merit = partial(self._merit, count=solver.count)
        ranked = sorted(self._growing(solver, start), key=merit)[::-1]
        best = self._estimated(solver, ranked[0])
        for found in ranked[1:]:
            if found.estimates or merit(found)[0] > merit(best)[0]:
                best = max(best, self._estimated(solver, found), key=merit)
        return best

    def _growing(self, solver: Solver, found: Candidate) -> Iterator[Candidate]:
        """The states in ever larger bases, estimated once their tails are all small enough."""
        spread, at_limit = 0, False
        for attempt in range(_ATTEMPTS):
            errors = [estimate.total for estimate in found.estimates[: solver.count]]
            nearly = max(errors, default=inf) < _NEARLY * self.tolerance
            growth = _LAST_GROWTH if nearly else _GROWTH
            space = self._next(self._guide(solver, found), attempt, growth)
            is_last = at_limit  # the largest size is placed twice
            at_limit = all(f.size >= self.planner.largest(k) for k, f in enumerate(space))
            try:
                before, found = found, solver.solve(self.system(space, found))
            except SolveError:
                if not attempt:
                    raise
                return
            if found.converged(self.tolerance) >= solver.count:
                found = self._estimated(solver, found)
            yield found
            spread = spread + 1 if self._is_spreading(before, found) else 0
            if is_last or spread >= _PATIENCE or self._is_final(found, solver.count):
                return

    def _merit(self, found: Candidate, count: int) -> tuple[int, float]:
        """How many of the states wanted have converged, and then how small the next error is."""
        errors = [estimate.total for estimate in found.estimates] or found.tails
        done = min(found.converged(self.tolerance), count)
        return done, -float(errors[done]) if done < min(len(errors), count) else -inf

    def _is_spreading(self, before: Candidate, found: Candidate) -> bool:
        """Whether the first mode that has not converged behaves like one of the continuum."""
        if found.estimates or not len(found.values) or found.space[0].size <= _LARGE:
            return False
        k = found.converged(self.tolerance)
        if k >= min(len(found), len(before)):
            return True
        moved = abs(found.values[k] - before.values[k]) > _SPREAD * abs(found.values[k])
        return bool(found.tails[k] > (_VISIBLE if moved else _SPREAD))

    def _is_final(self, found: Candidate, count: int) -> bool:
        """Whether all has converged, or is held back by rounding or by a band of wave numbers."""
        if not found.estimates:
            return False
        if any(frame.family.band for frame in found.space):
            return True
        done = found.converged(self.tolerance)
        return done >= count or found.estimates[done].value.is_rounding(self.tolerance)

    def _next(self, found: Candidate, attempt: int, growth: float) -> Space:
        """A larger space, placed for each state as far as that state can be trusted."""
        frames = []
        for axis, frame in enumerate(found.space):
            size = self.planner.roomy(axis, frame.size, 0, growth)
            if pinned := self.planner.placed(axis):
                frame = pinned
            elif np.any(found.states):
                frame = self._fitted(found, axis, size, attempt)
            frames.append(frame._replace(size=size))
        return tuple(frames)

    def _fitted(self, found: Candidate, axis: int, size: int, attempt: int) -> Frame:
        old, levels = found.space[axis], np.clip(_TRUST * found.tails, self.level, _CRUDEST)
        weighted = (found.states.T * (levels.min() / levels)).T
        profile = Profile.of_series(found.space, weighted, axis)
        keep = old.size < _COMPARED_FROM or attempt % 2
        only = old.family if keep and old.family in self.planner.options(axis) else None
        frame = self.planner.fit(axis, profile, float(levels.min()), 0, only).frame
        if frame.family != old.family or self.planner.pins[axis].scale or levels.max() <= _CRUDE:
            return frame
        # Other axes share the blame for a crude state, and their sizes grow more slowly.
        lean = old.family.lean(found.states[levels.argmax()], axis + 1) / len(found.space) ** 2
        return frame._replace(scale=frame.scale * max(size / frame.size, 1) ** (_STRETCH * lean))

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
                    return solver.solve(self.system(space, found))
        return found

    def _estimated(self, solver: Solver, found: Candidate) -> Candidate:
        """With the estimates of the states up to the first that is too crude to have one."""
        if found.estimates or not len(found):
            return found
        count = max(int(np.cumprod(found.tails <= max(RECOGNISABLE, self.tolerance)).sum()), 1)
        space, unseen = self._larger(solver, found)
        require_memory(self.model, space, 1)
        larger = System(found.system.model, space, L2, self.model.real)
        states = transfer(found.space, space, found.states[:count], 0)
        # What a band-limited state loses on its way to a complete family is not in its residual.
        lost = found.states[:count] - transfer(space, found.space, states, 0)
        sizes = [heights(found.space, *pair) for pair in zip(found.states, lost, strict=False)]
        losses = [loss / (peak or 1.0) for peak, loss in sizes]
        floors = np.maximum(losses, penetration(found)[:count])
        estimates = solver.estimate(found, larger, states)
        return replace(found.with_estimates(estimates, floors), unseen=unseen)
