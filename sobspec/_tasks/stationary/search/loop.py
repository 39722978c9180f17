"""Finding a basis for a problem without time: ever better ones, until the estimate is met."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import inf
from typing import TypeAlias

import numpy as np

from sobspec._accuracy.budget import local_level
from sobspec._accuracy.stationary.errors import peaks
from sobspec._adaptation.planner import Planner
from sobspec._bases.frame import Space
from sobspec._equations.model import Model
from sobspec._equations.posed import ill_posed, require_integrable
from sobspec._equations.settings import DEFAULT_TOLERANCE, Axis, Norm, Settings
from sobspec._errors import InputError
from sobspec._expressions.structure import has_unknown
from sobspec._galerkin.assembly import Assembler
from sobspec._galerkin.memory import require_memory
from sobspec._galerkin.norms import L2
from sobspec._galerkin.solvers import SolveError
from sobspec._galerkin.system import System
from sobspec._galerkin.transfer import transfer
from sobspec._tasks.stationary.candidate import RECOGNISABLE, Candidate, Solver
from sobspec._tasks.stationary.forms.doubling import Undoubled, has_doubles
from sobspec._tasks.stationary.forms.tempering import tempered
from sobspec._tasks.stationary.forms.walls import Walls, penetration
from sobspec._tasks.stationary.search import growth
from sobspec._tasks.stationary.search.allowed import Allowed
from sobspec._tasks.stationary.search.centers import centers
from sobspec._tasks.stationary.search.placement import CRUDEST, TRUST, Placement

_ATTEMPTS = 16  # enough for that growth to lead from the trials to the largest size
# Of families, on the line and in more dimensions. A crude state looks like the family it is in.
_COMPARISONS = (3, 1)
_PATIENCE = 3  # large bases in which the next mode spreads, before it is put down to the continuum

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
        self.allowed = Allowed(self.model, self.centers)
        self.placement = Placement(
            self._walls.first, settings, self.norm, self.centers, self.allowed
        )

    @property
    def planner(self) -> Planner:
        return self.placement.planner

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

    @property
    def is_unbounded(self) -> bool:
        """Whether short waves have rates below any bound, so that no mode is the slowest."""
        return ill_posed(self.model, self.planner.default_space(), 0.0) is not None

    def system(self, space: Space, near: Candidate | None = None, rate: float = -inf) -> System:
        """The Galerkin system of a space, with its walls set for states like those of `near`.

        They also allow for modes up to the `rate`.
        """
        require_memory(self.model, space, 1)
        return self._system(self._walls.around(space, near, rate), space, self.norm, near)

    def _system(
        self, model: Model, space: Space, norm: Norm, near: Candidate | None, finer: float = 1.0
    ) -> System:
        """With quadratures within the error that the eigenvalues of a better basis will have."""
        tail = CRUDEST / 2 if near is None else near.tails.min(initial=RECOGNISABLE)
        accuracy = max(self.level, float(tail) ** 2 / TRUST) / finer
        shapes = near.shapes if near and len(space) > 1 and near.states.any() else ()
        assembler = Assembler(space, model.coordinates, model.unknowns, accuracy, shapes)
        kind = Undoubled if self.near is not None and has_doubles(model) else System
        return kind(model, space, norm, model.real, assembler=assembler)

    def refined(self, solver: Solver, start: Candidate, is_fit: bool = False) -> Candidate:
        """The best states of a sequence of growing bases, with their estimates.

        Tails flatter, so a candidate that has only those is estimated if it promises more.
        If the start `is_fit` to be the answer, it is the first of the sequence.
        """
        merit = partial(self._merit, count=solver.count)
        ranked = sorted(self._growing(solver, start, is_fit), key=merit)[::-1]
        best = self._estimated(solver, ranked[0])
        for found in ranked[1:]:
            if found.estimates or merit(found)[1] > merit(best)[0]:
                best = max(best, self._estimated(solver, found), key=merit)
        return best

    def _growing(self, solver: Solver, found: Candidate, is_fit: bool) -> Iterator[Candidate]:
        """The states in ever larger bases, estimated once their tails are all small enough."""
        before, count, comparisons = found, solver.count, _COMPARISONS[len(found.space) > 1]
        spread, at_limit = 0, False
        for attempt in range(_ATTEMPTS):
            space, is_last = found.space, at_limit  # the largest size is placed twice
            if attempt or not is_fit:
                sizes = self.placement.sizes(before, found, count)
                space = self.placement.after(self._guide(solver, found), sizes, attempt)
                try:
                    before, found = found, solver.solve(self.system(space, found), found)
                except SolveError:
                    if not attempt:
                        raise
                    return
            rooms = [self.planner.largest(k) / frame.size for k, frame in enumerate(space)]
            grown = [k for k, f in enumerate(space) if f.size > before.space[k].size]
            at_limit = all(rooms[k] <= 1 for k in grown) and found is not before
            is_open = found.converged(self.tolerance) < count or found.passed < inf
            if is_open and comparisons and self.placement.is_comparable(space):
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
            is_last |= at_limit and len(space) == 3  # where a second time would take seconds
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
        """The states in whichever family does best with as many functions."""
        best = found
        for space in self.placement.alternatives(found):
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

    def _guide(self, solver: Solver, found: Candidate) -> Candidate:
        """What the next space is placed for: states that reach all that the residuals have seen."""
        if found.estimates:
            space, _ = self.placement.larger(found, solver.traps)
            if any(f._replace(size=g.size) != g for f, g in zip(space, found.space, strict=True)):
                with suppress(SolveError):
                    return solver.solve(self.system(space, found), found)
        return found

    def _estimated(self, solver: Solver, found: Candidate) -> Candidate:
        """With the estimates of the states up to the first that is too crude to have one."""
        if found.estimates or not len(found):
            return found
        count = max(int(np.cumprod(found.tails <= max(RECOGNISABLE, self.tolerance)).sum()), 1)
        space, unseen = self.placement.larger(found, solver.traps)
        require_memory(self.model, space, 1)
        larger = self._system(found.system.model, space, L2, found, TRUST)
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
