"""Steady states of linear problems: the response to a source, or the mode of rate 0."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import inf, prod

import numpy as np

from sobspec._accuracy.stationary.bordered import Bordered
from sobspec._accuracy.stationary.errors import (
    Estimate,
    Residuals,
    clusters,
    term_operators,
    term_size,
)
from sobspec._arrays import Array, length
from sobspec._bases.frame import Space
from sobspec._equations.limits.response import with_limits
from sobspec._equations.model import Model
from sobspec._equations.problem import Problem
from sobspec._equations.settings import Settings
from sobspec._errors import InputError
from sobspec._galerkin.spectra import factorised
from sobspec._galerkin.system import System
from sobspec._galerkin.transfer import transfer
from sobspec._tasks.result import Recorder, Report
from sobspec._tasks.stationary.candidate import RECOGNISABLE, Candidate, DeepWell
from sobspec._tasks.stationary.forms.flux import FluxSolver, flux_form
from sobspec._tasks.stationary.limits import response
from sobspec._tasks.stationary.modes import ModeSolver, normalised, slowest
from sobspec._tasks.stationary.reporting import explained, recorded
from sobspec._tasks.stationary.search.loop import Progress, Search

# A rate counts as 0 up to this multiple of the state's error times the equation's terms, since the
# terms magnify the short waves of that error.
_ZERO_RATE = 30.0
# For a state of unit norm, in the frame's own variable: the least integral that counts as a mass,
# and the least coefficient that counts as a tail like 1/x. True ones are of order 1.
_LEAST_MASS, _LEAST_TAIL = 1e-6, 1e-3
_OF_WIDTH = 3.0  # the first scale for a state with heavy tails
_OF_LEVEL, _FINEST = 0.01, 1e-13  # where an iteration ends: far below the level, but above rounding


@explained()
def steady(
    problem: Problem, settings: Settings, record: Recorder, progress: Progress | None = None
) -> Report:
    """The solution of L u + f = 0; without a source, the one of the given mass."""
    model = Model(problem)
    if settings.mass is None and (split := with_limits(model, problem.initial)):
        split, found = response(split, settings, lambda m, s: _driven(Search(m, s, progress)))
        search = Search(split, settings)
    else:
        search = Search(model, settings, progress)
        found = _driven(search) if search.model.sources else _balanced(search)
    return recorded(search, found, record, search.model.real, _warnings(search, found))


def _warnings(search: Search, found: Candidate) -> list[str]:
    estimate = found.estimates[0]
    if found.unseen:
        pairs = zip(search.model.coordinates, found.unseen.center, strict=True)
        place = ", ".join(f"{name} = {x:.3g}" for name, x in pairs)
        return [
            f"not resolved: no basis holds both the state and the well near {place}, so that "
            "well's share of it is unknown. Step the equation in time from an initial value."
        ]
    if estimate.total <= search.tolerance:
        return []
    cause = "It may not decay, or it needs more functions (basis.max_size)."
    if any(error.is_rounding(search.tolerance) for error in estimate):
        cause = (
            "That is rounding, magnified by a mode of very small rate: wells exchange slowly, or "
            "a source is close to resonance. Raise the tolerance."
        )
    return [
        f"not resolved: the estimated error of the steady state is {estimate.total:.1e}, above "
        f"the tolerance {search.tolerance:.0e}. {cause}"
    ]


class _ResponseSolver:
    """Solves L u + f = 0, in bases that hold the sources."""

    count, bounds_lowest = 1, False
    traps: Sequence[DeepWell] = ()

    def __init__(self, search: Search) -> None:
        self._search, self._sources = search, search.placement.sources
        self.first_space = (
            self._sources.fit(search.planner, search.level).space
            if self._sources
            else search.planner.default_space()
        )

    def solve(self, system: System, guess: Candidate | None = None) -> Candidate:
        zero = np.zeros((1, *system.shape), system.dtype)
        lift = zero - system.unlifted(zero, 0.0)  # which has the given values on the edges
        pencil, force = system.pencil, system.force(lift, 0.0)
        if pencil.is_direct:
            states = factorised(pencil, 0.0)(force)
        else:
            like = transfer(guess.space, system.space, guess.states, 0) if guess else force
            rate = term_size(term_operators(system, system.model.linear), like[0])
            tolerance = max(_OF_LEVEL * self._search.level, _FINEST)
            start = like - lift if guess else 0 * force
            residual = force + pencil.operator(start)
            tolerance = min(tolerance * length(force) / (length(residual) or 1.0), RECOGNISABLE)
            states = start + Bordered(pencil, 0.0, force[:0], rate, like, tolerance)(residual)[0]
        found = Candidate.of(system, np.empty(0), lift + states)
        missed = self._sources.missed(system.space) if self._sources else 0.0
        return replace(found, tails=found.tails + missed)

    def estimate(self, found: Candidate, larger: System, states: Array) -> list[Estimate]:
        return [Residuals(larger, self._search.tolerance).of_response(states[0])]


def _driven(search: Search) -> Candidate:
    if search.settings.mass is not None:
        raise InputError(
            "the source fixes the steady state, and so its mass.",
            "Leave the mass out.",
            "steady.mass",
        )
    solver = _ResponseSolver(search)
    return search.refined(solver, solver.solve(search.system(solver.first_space)))


class _BalanceSolver(ModeSolver):
    """Solves for the slowest mode, which is to be normalised by its mass."""

    def __init__(self, search: Search) -> None:
        super().__init__(search, 1)
        self.traps = self.trials.traps()

    def solve(
        self, system: System, guess: Candidate, rivals: Sequence[Candidate] = ()
    ) -> Candidate:
        found = super().solve(system, guess, rivals)
        if (far := self._far_fields(found)) is None:
            return found
        # Of the two, only the combination without a tail like 1/x has a mass.
        (a, b), (first, second) = far / length(far), found.states
        states = np.array([b * first - a * second, a.conjugate() * first + b.conjugate() * second])
        return replace(found, states=states, tails=np.full(2, found.tails.max()))

    def _far_fields(self, found: Candidate) -> Array | None:
        """The coefficients of 1/x in two modes of one rate on the line, if they have such tails."""
        if found.states.shape[:-1] != (2, 1):
            return None
        if len(clusters(found.values, found.rate, self.search.tolerance)) > 1:
            return None
        far = found.space[0].family.far_field(found.states[:, 0])
        return far if length(far) > _LEAST_TAIL else None

    def estimate(self, found: Candidate, larger: System, states: Array) -> list[Estimate]:
        # However close another rate may be, its mode is no steady state.
        groups = np.arange(len(states)).reshape(-1, 1 if self._far_fields(found) is None else 2)
        has_mass = self.search.model.real and _has_mass(found.space, found.states[0])
        size = partial(_mass, larger.space) if has_mass else None
        residuals = Residuals(larger, self.search.tolerance)
        return residuals.of_modes(found.values[: len(states)], states, list(groups), size)


def _mass(space: Space, state: Array) -> complex:
    """∫u, summed over the unknowns."""
    for frame in reversed(space):
        state = state @ frame.family.integrals(frame.size) * frame.scale**0.5
    return complex(state.sum())


def _has_mass(space: Space, state: Array) -> bool:
    unit = length(state) * prod(frame.scale for frame in space) ** 0.5
    return bool(abs(_mass(space, state)) > _LEAST_MASS * unit)


def _balanced(search: Search) -> Candidate:
    model, mass = search.model, 1.0 if search.settings.mass is None else search.settings.mass
    if search.is_unbounded:  # in 0 = L u the sign means nothing, and the dissipative one is wanted
        rows = tuple(tuple(t._replace(scalar=-t.scalar) for t in row) for row in model.linear)
        search = Search(model.with_linear(rows), search.settings, search.progress)
    if (found := _without_flux(search)) is not None:
        return replace(found, states=mass * found.states)
    found = slowest(_BalanceSolver(search), alone=True)
    if _changes(search, found) and found.values[0].real < 0:  # a later mode may be the steady one
        search = Search(search.model, replace(search.settings, near=0.0), search.progress)
        found = slowest(_BalanceSolver(search), alone=True)
    _require_steady(search, found)
    if found.unseen:  # all of the true state may lie there
        found = found.with_estimates(list(found.estimates[:1]), np.ones(1))
    state = normalised(found.space, found.states[:1])[0]
    if not model.real:
        return replace(found, states=state[None] * abs(mass) ** 0.5)
    if not _has_mass(found.space, state):
        raise InputError(
            "the steady state has no mass to fix.", "Use `eigen` for it.", "steady.mass"
        )
    return replace(found, states=state[None] * (mass / _mass(found.space, state)))


def _without_flux(search: Search) -> Candidate | None:
    """The state of unit mass, where only its flux opens the problem to the family that it needs."""
    if search.planner.options(0)[0].heavy_tails or not search.is_free:
        return None
    if (form := flux_form(search.model)) is None:
        return None
    model, center, width = form
    search, solver = Search(model, search.settings, search.progress), FluxSolver()
    (frame,) = search.planner.default_space()
    if not frame.family.heavy_tails:
        return None
    first = search.system((frame._replace(center=center, scale=_OF_WIDTH * width),))
    return search.refined(solver, solver.solve(first))


def _is_sharp(found: Candidate) -> bool:
    """Whether the first mode is known well enough to be called a state."""
    if not len(found) or found.tails[0] > RECOGNISABLE:
        return False
    # The noise of rounding differs between processors, so its expected size decides.
    state = found.estimates[0].state
    return (state.rounding if state.is_rounding(0.0) else state.total) <= RECOGNISABLE


def _changes(search: Search, found: Candidate) -> bool:
    """Whether the first mode's rate has converged, and is not 0."""
    if not len(found) or found.tails[0] > RECOGNISABLE:
        return False
    state, value = found.estimates[0]
    error = max(search.level, value.total, state.total if _is_sharp(found) else found.tails[0])
    return value.total <= RECOGNISABLE and abs(found.values[0]) > _ZERO_RATE * error * found.rate


def _is_one_of_several(found: Candidate) -> bool:
    """Whether a mode is in doubt for its neighbours' sake, and not for want of functions."""
    if not len(found) or found.tails[0] > RECOGNISABLE:
        return False
    state, value = found.estimates[0]
    is_mixed = len(found) > 1 and value.truncation <= RECOGNISABLE
    return is_mixed or state.total == inf or state.is_rounding(0.0)


def _require_steady(search: Search, found: Candidate) -> None:
    """Refuse a mode that is not steady, has not converged, or is not told from the next one."""
    if _changes(search, found):
        raise InputError(
            "the equation has no steady state that decays at infinity: its slowest mode changes "
            f"at the rate {abs(found.values[0]):.3g}.",
            "Check the sign of the drift, and that it confines the solution.",
            "equation",
        )
    if _is_sharp(found):
        return
    if not _is_one_of_several(found):
        raise InputError(
            "no steady state was found, as the search did not converge. There may still be one.",
            "Check that the drift confines the solution. If the state decays slowly, raise "
            "basis.max_size.",
            "equation",
        )
    raise InputError(
        "the equation has wells that exchange too slowly, or not at all, so that their shares of "
        "the steady state cannot be computed.",
        "Step it in time from an initial value, which fixes the shares.",
        "equation",
    )
