"""The slowest modes of an equation, or those nearest to a rate, wherever they sit."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from math import inf

import numpy as np

from sobspec._accuracy.stationary.errors import POLISHED, UNKNOWN, Estimate, Residuals, clusters
from sobspec._accuracy.tails import tails_of_each
from sobspec._arrays import Array, length
from sobspec._bases.frame import Space
from sobspec._errors import InputError
from sobspec._galerkin.solvers import SolveError
from sobspec._galerkin.spectra import Wanted, eigenpairs, is_hermitian, polished, remoteness
from sobspec._galerkin.system import System
from sobspec._galerkin.transfer import transfer
from sobspec._tasks.stationary.candidate import RECOGNISABLE, Candidate, DeepWell
from sobspec._tasks.stationary.search.loop import Search
from sobspec._tasks.stationary.search.trials import MARGIN, Trials, widened

_SPURIOUS = 0.2  # a mode with more of its norm in the tail belongs to the basis, not the equation
# Modes so close behind the last one wanted are its neighbours, relative to the equation's terms.
# That is well beyond the margin of rivals, so that a rival that the basis holds is among them.
# Where each takes an iteration of its own, it is less.
_NEIGHBOURING, _NEIGHBOURING_IN_SPACE = 5 * MARGIN, 2 * MARGIN
# The sparse solver is aimed below the rates last found, by this part of their spread or of the
# equation's terms: far enough for a lower rate to be among the nearest.
_BELOW = 0.3
# Beside the modes wanted, as many again and so many more are computed: some will be spurious, and
# the last one wanted may be multiple. On the line it is so no more often than there are wells.
_SPARE, _MOST_TIES_ON_LINE = 6, 10
_GUARDING = 3  # so many will do beside those of a basis that was no mere trial
_MORE, _ROUNDS = 4, 3  # if too few modes are true, so many times as many are computed, so often
# An iteration ends once its error is below this share of the level, or of the mode's own tail.
_OF_LEVEL, _OF_TAIL = 0.25, 0.05
# The rates of a continuum slide past each other from basis to basis, and their modes never have a
# tail below the second figure. A true rate stays within the first, as a part of their spacing.
_STAYING, _CLEAN = 0.01, 1e-4
_WIDENINGS = 2  # the first reaches every rival, and the second those that only then show
_MANY, _FEW = 8, 3  # modes that are semiclassical, and that a trial then looks for
# So many functions show whether an operator is Hermitian, as far as they reach. An absorber may lie
# beyond that, and shows at one of these multiples of their scale.
_TINY, _FARTHER = 6, (10.0, 1e2, 1e4)


class ModeSolver:
    """Solves for the `count` slowest modes, or the nearest, starting from trials in every well.

    It also keeps those neighbours of the last mode that bear on its error. They complete a multiple
    eigenvalue, or are the modes of other wells, whose gap may be the basis's own.
    """

    traps: Sequence[DeepWell] = ()

    def __init__(self, search: Search, count: int) -> None:
        self.search, self.count, self._near = search, count, search.near
        self.hermitian = _is_hermitian(search)
        # Whether every mode of a matrix stands for a true one, as those of Rayleigh and Ritz do.
        self.bounds_lowest = self.hermitian and self._near is None
        self._reach = _NEIGHBOURING if len(search.centers) == 1 else _NEIGHBOURING_IN_SPACE
        self._orbit = search.allowed.orbit(count) if self.bounds_lowest else None
        space = self._orbit and search.placement.around(self._orbit)
        # Where an orbit places many modes, the trials need only show the first of each well.
        self._sketched = _FEW if space and count >= _MANY else count
        self.trials = Trials(
            search,
            self._trial,
            self._sketched,
            self.bounds_lowest,
            self._orbit if self._sketched < count else None,
        )
        is_shown = self._sketched == count and self.trials.best.tails.max() < RECOGNISABLE
        self._first = None if is_shown else space
        # Whether modes around the target may belong to a continuous spectrum, and be passed over.
        self.has_continuum = self._near is not None and (
            self.hermitian or search.allowed.levels_off()
        )

    def start(self) -> Candidate:
        """The modes from which the search sets out: those around an orbit, or the best trial's."""
        best = self.trials.best
        if self._first and self._orbit:
            with suppress(SolveError):
                return self.solve(self.search.system(self._first, best, self._orbit.rate), best)
        return best

    def _wanted(self, space: Space, rate: float = 0.0, below: float = 0.0) -> Wanted:
        is_short = self.bounds_lowest and len(space) == 1
        spare = _SPARE + (min(self.count, _MOST_TIES_ON_LINE) if is_short else self.count)

        def aims(states: Array) -> Array:
            own = tails_of_each(space, states).max(axis=0)
            return np.asarray(np.maximum(_OF_TAIL * own, _OF_LEVEL * self.search.level))

        return Wanted(self.count, self._near, spare, self._reach * rate, rate, below, aims)

    def _trial(self, system: System) -> Candidate:
        pencil, space = system.pencil, system.space
        values, states = eigenpairs(
            pencil, self._wanted(space)._replace(number=self._sketched), None, space
        )
        is_true = self.bounds_lowest | (tails_of_each(space, states).sum(axis=0) < _SPURIOUS)
        chosen = np.flatnonzero(is_true)[: self._sketched].tolist()
        found = polished(pencil, values, states, chosen, self.hermitian, RECOGNISABLE**2)
        return replace(Candidate.of(system, *found), spectra=(values,))

    def solve(
        self, system: System, guess: Candidate, rivals: Sequence[Candidate] = ()
    ) -> Candidate:
        pencil, space = system.pencil, system.space
        expected = np.concatenate([modes.values for modes in (guess, *rivals)])
        if not len(guess):
            guess, expected = self.trials.best, self.trials.best.values
        below = expected.real.min() - _BELOW * max(np.ptp(expected.real), _BELOW * guess.rate)
        wanted, start = self._wanted(space, guess.rate, float(below)), None
        # A continuum grows denser with the basis.
        if (
            self._near is not None
            and guess.spectra
            and not (self.hermitian and self._is_discrete(guess))
        ):
            radius = remoteness(guess.values, self._near).max()
            ahead = int((remoteness(guess.spectra[0], self._near) < radius).sum()) + 1 - len(guess)
            denser = pencil.operator.size / guess.states[0].size
            wanted = wanted._replace(spare=wanted.spare + int(max(ahead, 0) * max(denser, 1)))
        if not pencil.is_line:
            if self.bounds_lowest and len(guess.spectra) > 1:  # it has shown which modes there are
                wanted = wanted._replace(spare=len(guess) - self.count + _GUARDING)
            known = (guess, *rivals[: self.count])
            start = np.concatenate([transfer(m.space, space, m.states, 0) for m in known])
        for _ in range(_ROUNDS):
            values, states = eigenpairs(pencil, wanted, start, space)
            chosen = self._chosen(space, values, states, guess, expected)
            if (
                len(chosen) >= self.count
                or self._near is None
                or len(values) == pencil.operator.size
            ):
                break
            wanted = wanted._replace(number=_MORE * wanted.number, spare=_MORE * wanted.spare)
        own = tails_of_each(space, states[chosen]).max(axis=0)
        aim = np.maximum(POLISHED * self.search.tolerance, _OF_TAIL * own)
        found = Candidate.of(system, *polished(pencil, values, states, chosen, self.hermitian, aim))
        spectra = (values, *guess.spectra[:1])
        found = replace(found, spectra=spectra, passed=self._passed(values, chosen[: self.count]))
        return found.only(self._bearing(found, guess.rate)) if len(found) > self.count else found

    def _chosen(
        self, space: Space, values: Array, states: Array, guess: Candidate, expected: Array
    ) -> list[int]:
        """The modes that are wanted, and those close behind them."""
        true, tails = list(range(len(values))), tails_of_each(space, states)
        if not self.bounds_lowest:
            # Below its continuum, every mode of a Hermitian matrix stands for a true one.
            sure = values.real < (self.search.allowed.threshold if self.hermitian else -inf)
            if sure[: 2 * self.count + _SPARE].all():
                true = true[: 2 * self.count + _SPARE]
            sizes = np.where(sure, 0.0, tails.sum(axis=0))
            true = [k for k in true if self._may_be_true(sizes[k], values[k], expected, guess.rate)]
        if self.has_continuum:
            firm = [k for k in true if _is_firm(k, values, sizes[k], guess.spectra)]
            # With too few of those, the likeliest others show where the next basis has to reach.
            others = [k for k in true if k not in firm][: max(self.count - len(firm), 0)]
            true = sorted(firm + others)
        first, far = true[: self.count], remoteness(values, self._near)
        ceiling = far[first].max(initial=-np.inf) + self._reach * guess.rate
        behind = [k for k in true[self.count : 2 * self.count + _SPARE] if far[k] < ceiling]
        return first + [k for k in behind if tails[:, k].max() <= RECOGNISABLE]

    def _may_be_true(self, tail: float, value: complex, expected: Array, rate: float) -> bool:
        """Whether a mode may belong to the equation.

        A strong drift gives the basis fast unstable modes of its own. They lie mostly in its last
        functions, or else are crude and come ahead of the modes expected, yet far from them.
        """
        is_ahead = self._near is None and (value.real < expected.real).any()
        if RECOGNISABLE < tail < _SPURIOUS and is_ahead:
            reach = rate + np.abs(expected - expected[0]).max()
            return bool(np.abs(expected - value).min() < reach)
        return tail < _SPURIOUS

    def _passed(self, values: Array, chosen: list[int]) -> float:
        """How near to the target the first mode is that was left out ahead of those chosen."""
        if self._near is None or not chosen:
            return inf
        ahead = np.setdiff1d(np.arange(chosen[-1]), chosen)
        return float(remoteness(values[ahead], self._near).min(initial=inf))

    def _bearing(self, found: Candidate, rate: float) -> Array:
        """Which modes are wanted, or are neighbours that matter. Those of a continuum do not."""
        number, last = np.arange(len(found)), self.count - 1
        groups = clusters(found.values, rate, self.search.tolerance)
        tied = next(group for group in groups if last in group)
        clean = found.tails <= RECOGNISABLE
        neighbours = (number <= tied[-1]) & clean
        if (clean & (number > tied[-1])).any():
            far = remoteness(found.values, self._near)[last]
            window = far - self._reach * rate, far + self._reach * rate
            if self.hermitian:  # the lowest modes of a continuum can look clean
                clean &= found.values.real < self.search.allowed.threshold
            neighbours |= self.trials.confirm(found, self.count, *window) & clean
        return np.asarray((number <= last) | neighbours)

    def _is_discrete(self, found: Candidate) -> bool:
        """Whether no continuum is as near to the target as these modes are."""
        near = self._near or 0.0
        return self.search.allowed.is_bounded(near.real + np.abs(found.values - near).max())

    def estimate(self, found: Candidate, larger: System, states: Array) -> list[Estimate]:
        values = found.values[: len(states)]
        groups = clusters(values, found.rate, self.search.tolerance)
        residuals = Residuals(larger, self.search.tolerance)

        def credible() -> Array:
            # A trial's higher modes may be the continuum's, but its first is that of its well.
            return self.trials.confirm(found, 1)[: len(states)]

        if self.hermitian and (self.bounds_lowest or self._is_discrete(found)):
            wanted = self._wanted(larger.space, found.rate, float(values.real.min() - found.rate))
            return residuals.of_ritz_pairs(values, states, groups, wanted, credible)
        return residuals.of_modes(values, states, groups, credible=credible)


def _is_hermitian(search: Search) -> bool:
    planner = search.planner
    tiny = tuple(f if f.family.broken else f._replace(size=_TINY) for f in planner.default_space())
    if not is_hermitian(search.system(tiny).pencil):
        return False
    for factor in () if search.allowed.has_only_real_wells else _FARTHER:
        space = tuple(
            planner.stretched(k, f, factor) if planner.can_stretch(k) else f
            for k, f in enumerate(tiny)
        )
        with suppress(InputError):  # a coefficient overflows there, or takes too large a grid
            if not is_hermitian(search.system(space).pencil):
                return False
    return True


def _is_firm(k: int, values: Array, tail: float, spectra: Sequence[Array]) -> bool:
    """Whether the k-th mode is clean, or earlier bases had its rate too: two, if it is crude."""
    if tail < _CLEAN:
        return True
    spacing = np.sort(np.abs(values - values[k]))[:3].max()
    earlier = spectra[: 1 if tail < RECOGNISABLE else 2]
    return all(np.abs(rates - values[k]).min() < _STAYING * spacing for rates in earlier)


def slowest(solver: ModeSolver, alone: bool = False) -> Candidate:
    """The slowest or nearest modes, with unknown errors where one beyond the basis may precede.

    If the last is to be `alone`, a mode beyond the basis must not even come close to it.
    """
    search, trials, near = solver.search, solver.trials, solver.search.near
    found = solver.start()
    is_fit = found is not trials.best
    rivals: list[Candidate] = []
    if near is not None and solver.hermitian and (space := search.placement.reach(near.real)):
        found = solver.solve(search.system(space), found)
    for attempt in range(_WIDENINGS + 1):
        if rivals:
            found = solver.solve(
                search.system(widened(search, found, rivals), found), found, rivals
            )
        found = search.refined(solver, found, is_fit and not attempt)
        if not (len(found) and found.tails[0] <= max(RECOGNISABLE, search.tolerance)):
            return found
        if not solver.has_continuum:
            found = _known_below(found, found.passed, near)
        done = int(np.clip(found.known(search.tolerance), 1, solver.count))
        last, margin = remoteness(found.values, near)[done - 1], MARGIN * found.rate
        rivals = trials.rivals(found, last, last + margin * (alone or attempt < _WIDENINGS))
        # Nor does a residual show modes of far shorter waves, as in a second valley of a symbol.
        may_lack = search.model.is_nonlocal if near is None else solver.hermitian
        highest = last + (near or 0.0).real
        if may_lack and not search.placement.holds(found, highest):
            if attempt == _WIDENINGS or not (space := search.placement.reach(highest, found)):
                return replace(found, estimates=(UNKNOWN,) * len(found.estimates))
            found, rivals = solver.solve(search.system(space, found), found), []
        elif not rivals:
            return found
    lowest = min(remoteness(rival.values, near).min() for rival in rivals) - margin
    return _known_below(found, lowest, near)


def _known_below(found: Candidate, limit: float, near: complex | None) -> Candidate:
    """With unknown errors in the modes that are no nearer, or no lower, than a limit."""
    pairs = zip(remoteness(found.values, near), found.estimates, strict=False)
    return replace(found, estimates=tuple(e if far < limit else UNKNOWN for far, e in pairs))


def normalised(space: Space, states: Array) -> Array:
    """Each of unit L² norm, and real and positive at the last place where it is large."""
    if not len(states):
        return states
    values = states
    for axis, frame in enumerate(space, -len(space)):
        values = frame.synthesise(values.swapaxes(axis, -1), frame.size).swapaxes(axis, -1)
    flat = values.reshape(len(states), -1)[:, ::-1]
    large = np.abs(flat) > 0.5 * np.abs(flat).max(axis=1, keepdims=True)
    leads = flat[np.arange(len(flat)), large.argmax(axis=1)]
    return np.asarray((states.T * (np.abs(leads) / leads) / list(map(length, states))).T)
