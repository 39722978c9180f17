"""The slowest modes of an equation, wherever they sit."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from sobspec._accuracy.stationary import UNKNOWN, Estimate, Residuals, clusters
from sobspec._accuracy.tails import tails
from sobspec._arrays import Array, length
from sobspec._bases.frame import Space
from sobspec._galerkin.system import System
from sobspec._tasks.stationary import spectrum
from sobspec._tasks.stationary.candidate import RECOGNISABLE, Candidate, DeepWell
from sobspec._tasks.stationary.search import Search
from sobspec._tasks.stationary.trials import MARGIN, Trials, widened

_SPURIOUS = 0.2  # a mode with more of its norm in the tail belongs to the basis, not the equation
# Modes so close behind the last one wanted are its neighbours, relative to the equation's terms.
# That is well beyond the margin of rivals, so that a rival that the basis holds is among them.
_NEIGHBOURING = 5 * MARGIN
# The sparse solver is aimed below the rates last found, by this part of their spread or of the
# equation's terms: far enough for a lower rate to be among the nearest.
_BELOW = 0.3
_WIDENINGS = 2  # the first reaches every rival, and the second those that only then show
_TINY = 6  # functions that show whether an operator is Hermitian


class ModeSolver:
    """Solves for the `count` slowest modes, starting from trials in every well.

    It also keeps those neighbours of the last mode that bear on its error. They complete a multiple
    eigenvalue, or are the modes of other wells, whose gap may be the basis's own.
    """

    traps: Sequence[DeepWell] = ()

    def __init__(self, search: Search, count: int) -> None:
        self.search, self.count = search, count
        tiny = tuple(frame._replace(size=_TINY) for frame in search.planner.default_space())
        self._hermitian = spectrum.is_hermitian(search.system(tiny).pencil)
        self.trials = Trials(search, self._trial, count, self._hermitian)
        self.aim_at(self.trials.best)

    def aim_at(self, found: Candidate, rivals: Sequence[Candidate] = ()) -> None:
        """Expect modes like these from now on."""
        self._expected = np.concatenate([modes.values for modes in (found, *rivals)])
        self._rate = found.rate

    def _trial(self, system: System) -> Candidate:
        values, states = spectrum.modes(system.pencil, self.count, 0.0)
        true = (k for k, mode in enumerate(states) if self._tail(system.space, mode) < _SPURIOUS)
        chosen = list(islice(true, self.count))
        return Candidate.of(system, *spectrum.polished(system.pencil, values, states, chosen))

    def solve(self, system: System) -> Candidate:
        rates = self._expected.real
        shift = float(rates.min() - _BELOW * max(np.ptp(rates), _BELOW * self._rate))
        values, states = spectrum.modes(system.pencil, self.count, shift)
        true = (k for k, mode in enumerate(states) if self._is_true(system.space, values[k], mode))
        chosen = list(islice(true, self.count))
        if not chosen:
            return Candidate.of(system, values[:0], states[:0])
        ceiling = values[chosen[-1]].real + _NEIGHBOURING * self._rate
        chosen += [k for k in islice(true, self.count + spectrum.SPARE) if values[k].real < ceiling]
        found = Candidate.of(system, *spectrum.polished(system.pencil, values, states, chosen))
        if len(found) > self.count:
            found = found.only(self._bearing(found))
        self.aim_at(found)
        return found

    def _tail(self, space: Space, mode: Array) -> float:
        """What speaks against a mode. Every one of a Hermitian matrix bounds a true one."""
        return 0.0 if self._hermitian else sum(tails(space, mode))

    def _is_true(self, space: Space, value: complex, mode: Array) -> bool:
        """Whether a mode may belong to the equation.

        A strong drift gives the basis fast unstable modes of its own. They lie mostly in its last
        functions, or else are crude and come ahead of the modes expected, yet far from them.
        """
        tail, expected = self._tail(space, mode), self._expected
        if RECOGNISABLE < tail < _SPURIOUS and (value.real < expected.real).any():
            reach = self._rate + np.abs(expected - expected[0]).max()
            return bool(np.abs(expected - value).min() < reach)
        return tail < _SPURIOUS

    def _bearing(self, found: Candidate) -> Array:
        """Which modes are wanted, or are neighbours that matter. Those of a continuum do not."""
        number, last = np.arange(len(found)), self.count - 1
        groups = clusters(found.values, self._rate, self.search.tolerance)
        tied = next(group for group in groups if last in group)
        ceiling = found.values[last].real + _NEIGHBOURING * self._rate
        in_wells = self.trials.confirm(found, self.count, ceiling)
        neighbours = ((number <= tied[-1]) | in_wells) & (found.tails <= RECOGNISABLE)
        return np.asarray((number <= last) | neighbours)

    def estimate(self, found: Candidate, larger: System, states: Array) -> list[Estimate]:
        values = found.values[: len(states)]
        groups = clusters(values, found.rate, self.search.tolerance)
        # A trial's higher modes may be the continuum's, but its first is that of its well.
        return Residuals(larger).of_modes(
            values, states, groups, credible=lambda: self.trials.confirm(found, 1)[: len(states)]
        )


def slowest(solver: ModeSolver, alone: bool = False) -> Candidate:
    """The slowest modes. Those that a mode beyond the basis may precede have unknown errors.

    If the last is to be `alone`, a mode beyond the basis must not even come close to it.
    """
    search, trials = solver.search, solver.trials
    found = trials.best
    rivals: list[Candidate] = []
    for attempt in range(_WIDENINGS + 1):
        if rivals:
            solver.aim_at(found, rivals)
            found = solver.solve(search.system(widened(search, found, rivals), found))
        found = search.refined(solver, found)
        if not (len(found) and found.tails[0] <= max(RECOGNISABLE, search.tolerance)):
            return found
        done = int(np.clip(found.converged(search.tolerance), 1, solver.count))
        last, margin = found.values[done - 1].real, MARGIN * found.rate
        rivals = trials.rivals(found, last, last + margin * (alone or attempt < _WIDENINGS))
        if not rivals:
            return found
    lowest = min(rival.values.real.min() for rival in rivals) - margin
    pairs = zip(found.values.real, found.estimates, strict=False)
    return replace(found, estimates=tuple(e if rate < lowest else UNKNOWN for rate, e in pairs))


def normalised(space: Space, state: Array) -> Array:
    """Of unit L² norm, and real and positive at the last place where it is large."""
    values = state
    for axis, frame in enumerate(space, -len(space)):
        values = frame.synthesise(values.swapaxes(axis, -1), frame.size).swapaxes(axis, -1)
    flat = values.ravel()[::-1]
    lead = flat[np.argmax(np.abs(flat) > 0.5 * np.abs(flat).max())]
    return np.asarray(state * (abs(lead) / lead) / length(state))
