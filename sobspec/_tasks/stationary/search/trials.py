"""Small trial bases in every well, and the modes that only those show.

No residual can reveal a mode in a well that the basis does not reach.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import islice, product
from math import inf

import numpy as np

from sobspec._adaptation.planner import Planner
from sobspec._adaptation.profile import Profile
from sobspec._arrays import Array
from sobspec._bases.frame import Frame, Space
from sobspec._equations.model import Model
from sobspec._errors import InputError
from sobspec._galerkin.solvers import SolveError
from sobspec._galerkin.spectra import remoteness
from sobspec._galerkin.system import System
from sobspec._galerkin.transfer import transfer
from sobspec._tasks.stationary.candidate import RECOGNISABLE, Candidate, DeepWell
from sobspec._tasks.stationary.forms.doubling import has_doubles
from sobspec._tasks.stationary.search.loop import Search
from sobspec._tasks.stationary.search.orbit import Orbit

# By dimension: the size of a trial, at which a dense solve takes a few milliseconds. It has at
# least half as many functions again as there are modes wanted.
_SIZES, _ROOM = (40, 12, 6), 1.5
_MOST_PLACES = 9  # at which trials are made, which take most of the time of an easy problem
# The scales of the trials, in the width at which the equation's terms balance, are powers of this
# step: by dimension, these. Neighbours are so close that one of them gives a recognisable mode.
_STEP, _POWERS = 2.5, (range(-8, 7), range(-4, 4), range(-4, 4))
_OCCUPIED = 0.1  # of their peak: where modes are this high, every basis for them will reach
_CLEAR = 1e-3  # a first mode with a smaller tail needs no better trial to serve as a rival
# Steps that are tried where little is to be expected: narrower than the width, and at later places
# also wider, since much wider trials would repeat those of the first place.
_AROUND = 2
_WIDE = 3  # steps between the trials that look for modes far wider than the best trial's
# In a trial's score, the sum of the logarithms of its tails: the tail that counts as none, and
# what a missing mode costs, which is more than any tail does.
_EXACT, _MISSING = 1e-13, 3.0
# Rates closer than this, relative to the equation's terms, are alike for a trial's accuracy.
MARGIN = 0.02
_LARGER, _HALF_STEPS = 26, (0.0, 0.5)  # of trials that take a tenth of a second
_VAGUE = 0.1  # a mode with a larger tail has no rate to speak of
_NEW = 0.25  # the part of its squared norm that a rival has outside the modes found
_SHOWN = _NEW / 4  # the part along one mode that shows it: a few less ones make no rival
_STRICTLY = 1e-6  # of the margin: by so much a bound must be lower, or it may be a tie
# A mode of the equation keeps its rate in a trial of half the size more, and its tail falls at
# least by this factor, unless it is as small as a dense solve leaves it.
_IMPROVED, _SETTLED = 0.4, 1e-9
# A basis is widened for the rivals with tails below the first, and the modes found with tails
# below the second. It holds them down to a multiple of their tails, within limits that keep it
# small, and has room to spare since the trials are crude.
_FAIR_RIVAL, _FAIR_MODE = 0.03, 1e-3
_TRUST, _LEVELS, _HEADROOM = 3.0, (1e-5, 0.1), 1.5


class Trials:
    """Modes in small bases of many scales around each centre, and the best of them to start from.

    For the lowest modes of a `hermitian` problem, every trial's rates are upper bounds. The lowest
    are best, and the scale can be walked towards them. Otherwise the smallest tails are best, and
    every scale is tried. Modes beyond the `count` may be known to occupy an `orbit`.
    """

    def __init__(
        self,
        search: Search,
        solve: Callable[[System], Candidate],
        count: int,
        hermitian: bool,
        orbit: Orbit | None = None,
    ) -> None:
        self._search, self._solve, self._count, self._hermitian = search, solve, count, hermitian
        self._orbit = orbit
        self._solved: list[Candidate] = []
        self._failure = InputError(
            "no basis gave a solution.", "Check the equation, or pin a basis.", "equation"
        )
        places = _distinct(search, islice(product(*search.centers), _MOST_PLACES))
        winners = [found for place in places if (found := self._around(*place)) is not None]
        if hermitian and winners:
            best = min(winners, key=self._score)
            winners += self._wider(best)
        winners.sort(key=self._score)
        is_vague = not winners or winners[0].tails[0] > _VAGUE
        if search.near is not None and len(search.centers) == 2 and is_vague and not hermitian:
            winners = sorted(winners + self._larger(), key=self._score)
        if search.near is not None and _has_clean_continuum(search.model):
            winners = self._nearest() + winners
        self.best = self._first_allowed(winners)

    def _score(self, found: Candidate) -> float:
        if self._hermitian:
            return float(found.values.real.sum())
        missing = self._count - len(found)
        return float(np.log(found.tails + _EXACT).sum() + _MISSING * missing)

    def _far(self, found: Candidate) -> Array:
        return remoteness(found.values, self._search.near)

    def _best_of(self, spaces: Iterable[Space]) -> Candidate | None:
        solved = []
        for space in spaces:
            try:
                solved.append(self._solve(self._search.system(space)))
            except SolveError:
                pass
            except InputError as error:
                self._failure = error
        solved = [found for found in solved if len(found) and self._score(found) < inf]
        self._solved += solved
        return min(solved, key=self._score, default=None)

    def _around(self, place: Array, widths: Array) -> Candidate | None:
        """The best trial at one place, with the scale chosen axis by axis."""
        planner, dimensions = self._search.planner, len(place)
        size = max(_SIZES[dimensions - 1], int(_ROOM * self._count ** (1 / dimensions)))
        found, is_first = None, not self._solved
        space = tuple(
            planner.trial(k, float(place[k]), float(widths[k]), size) for k in range(dimensions)
        )
        for axis in range(dimensions):
            powers = _POWERS[dimensions - 1] if planner.can_stretch(axis) else range(1)
            spaces = {k: _scaled(planner, space, k, [axis]) for k in powers}
            if self._hermitian:
                found = self._walked(spaces, found)
            else:
                goes_wide = is_first and not _has_clean_continuum(self._search.model)
                found = self._scanned(spaces, max(spaces) if goes_wide else _AROUND)
            space = space if found is None else found.space
        return found

    def _scanned(self, spaces: dict[int, Space], widest: int) -> Candidate | None:
        """The best of the spaces up to a number. Narrow ones are tried while they help."""
        best, idle = self._best_of(spaces[k] for k in spaces if 0 <= k <= widest), 0
        for k in range(-1, min(spaces) - 1, -1):
            found = self._best_of([spaces[k]])
            helps = found and not (best and self._score(best) <= self._score(found))
            best, idle = (found, 0) if helps else (best, idle + bool(best))
            if idle == _AROUND:
                break
        return best

    def _walked(self, spaces: dict[int, Space], best: Candidate | None) -> Candidate | None:
        """The best of the spaces, from number 0 in either direction for as long as they improve."""
        rival = min(self._solved, key=self._score, default=None)
        if best is None and (best := self._best_of([spaces[0]])) and rival:
            is_shown = best.tails[0] < _CLEAR or _occupies(rival, self._orbit, best.space)
            if is_shown and self._score(rival) <= self._score(best):
                return best  # its well's modes will be seen, and it is not the one to start from
        for direction in (-1, 1):
            k = direction
            while k in spaces:
                found = self._best_of([spaces[k]])
                if best and not (found and self._score(found) < self._score(best)):
                    break
                best, k = found, k + direction
            if best and k != direction:
                break
        return best

    def _wider(self, best: Candidate) -> list[Candidate]:
        """Trials at much larger scales, if the potential falls below the rates again far away."""
        search, dimensions = self._search, len(best.space)
        if search.allowed.is_bounded(best.values.real.max()):
            return []
        axes = [axis for axis in range(dimensions) if search.planner.can_stretch(axis)]
        powers = range(_WIDE, _POWERS[dimensions - 1].stop, _WIDE) if axes else ()
        found = self._best_of(_scaled(search.planner, best.space, k, axes) for k in powers)
        return [found] if found else []

    def _larger(self) -> list[Candidate]:
        """Trials in the plane that hold the outgoing waves of a resonance, amid the centres.

        Those are the wells of a potential's real part, and a barrier lies between them.
        """
        search, planner = self._search, self._search.planner
        place = [float(np.clip(0.0, min(own), max(own))) for own in search.centers]
        pairs = enumerate(zip(place, search.model.scales.widths(place), strict=True))
        space = tuple(planner.trial(k, x, width, _LARGER) for k, (x, width) in pairs)
        axes = [axis for axis in range(len(space)) if planner.can_stretch(axis)]
        found = self._best_of(dict.fromkeys(_scaled(planner, space, k, axes) for k in _HALF_STEPS))
        return [found] if found else []

    def _nearest(self) -> list[Candidate]:
        """The trials whose modes are nearest to the target. A vague mode counts as farthest."""
        distances = [self._far(trial)[trial.tails < _VAGUE] for trial in self._solved]
        farthest = max((own.max(initial=0.0) for own in distances), default=0.0)
        gains = np.array([(farthest - own).sum() for own in distances])
        chosen = np.flatnonzero(gains >= gains.max(initial=0.0) - MARGIN * farthest)
        return sorted((self._solved[k] for k in chosen), key=self._score)

    def _first_allowed(self, ranked: list[Candidate]) -> Candidate:
        """The first trial that still has modes once it is moved to where the user pinned it."""
        for found in ranked:
            pinned = tuple(map(self._pinned, found.space, range(len(found.space))))
            allowed = found if pinned == found.space else self._best_of([pinned])
            if allowed is not None:
                return allowed
        raise self._failure

    def _pinned(self, frame: Frame, axis: int) -> Frame:
        planner = self._search.planner
        if placed := planner.placed(axis):
            return placed._replace(size=frame.size)
        pins = planner.pins[axis]
        center = frame.center if pins.center is None else pins.center
        return frame._replace(scale=pins.scale or frame.scale, center=center)

    def traps(self) -> list[DeepWell]:
        """The wells in which a trial has a clean mode whose rate is small beside its terms."""
        found: list[DeepWell] = []
        clean = (trial for trial in self._solved if trial.tails[0] < RECOGNISABLE)
        for trial in sorted(clean, key=lambda trial: trial.tails[0]):
            axes = range(len(trial.space))
            profiles = [Profile.of_series(trial.space, trial.states[0], axis) for axis in axes]
            peak = [float(profile.x[profile.amplitude.argmax()]) for profile in profiles]
            known = (np.abs(np.subtract(peak, trap.center)) < trap.widths for trap in found)
            if not any(map(all, known)) and abs(trial.values[0]) < MARGIN * trial.rate:
                found.append(DeepWell(peak, self._search.model.scales.widths(peak)))
        return found

    def confirm(
        self, found: Candidate, count: int, floor: float = -inf, ceiling: float = inf
    ) -> Array:
        """Which modes are needed to make up a clean one of the first `count` modes of some trial.

        Only those with rates between the floor and the ceiling are looked at.
        """
        shown = np.zeros(len(found), bool)
        for trial in self._solved if all(f.family.pointwise for f in found.space) else ():
            far = self._far(trial)
            clean = np.flatnonzero((floor < far) & (far < ceiling) & (trial.tails < RECOGNISABLE))
            if len(clean := clean[clean < count]):
                shown |= (_shares(trial.only(clean), found, False) > _SHOWN).any(axis=0)
        return shown

    def rivals(self, found: Candidate, last: float, ceiling: float) -> list[Candidate]:
        """The modes of trials that `found` lacks, the cleanest first.

        They prove that there is a rate below `last`, or are true modes with one below the ceiling.
        """
        if not all(frame.family.pointwise for frame in found.space):
            return []
        variational = self._hermitian and not found.system.pencil.gram
        # A crude Ritz vector still gives bounds, but any other crude mode may hide a true one.
        known = found if variational else found.only(found.tails <= RECOGNISABLE)
        rivals = []
        for trial in self._solved:
            if self._far(trial).min() >= ceiling:
                continue
            shares = _shares(trial, known, variational)
            own, values = 1 - shares.sum(axis=1), self._far(trial)
            if variational:  # the Rayleigh quotient of the part that is new
                values = (values - shares @ known.values.real) / own
            proved = variational & (values < last - _STRICTLY * (ceiling - last)) & (own > _NEW)
            likely = (own > _NEW) & (values < ceiling) & (trial.tails < RECOGNISABLE) & ~proved
            new = proved | (likely & self._persist(trial, found.rate) if likely.any() else likely)
            if new.any():
                rivals.append((replace(trial, values=values) if variational else trial).only(new))
        return sorted(rivals, key=lambda rival: rival.tails.min())

    def _persist(self, trial: Candidate, rate: float) -> Array:
        """Which modes of a trial belong to the equation: those of the basis do not converge."""
        space = tuple(frame._replace(size=frame.size * 3 // 2) for frame in trial.space)
        again = self._solve(self._search.system(space))
        alike = np.abs(trial.values[:, None] - again.values) < MARGIN * (abs(again.values) + rate)
        better = again.tails < _IMPROVED * trial.tails[:, None] + _SETTLED
        return np.asarray((alike & better).any(axis=1))


def _has_clean_continuum(model: Model) -> bool:
    """Whether a very wide trial takes the edge of a continuum for a clean mode.

    So it does for a first-order system, and where the eigenvalue stands before the highest
    derivatives, as in Rayleigh's equation.
    """
    order = max((term.order for row in model.inertia or () for term in row), default=0)
    return has_doubles(model) or 0 < order >= max((term.order for term in model.terms), default=0)


def _distinct(search: Search, places: Iterable[Sequence[float]]) -> list[tuple[Array, Array]]:
    """The places with the widths of their states, but for those that another's trials cover."""
    found: list[tuple[Array, Array]] = []
    for place in places:
        here, widths = np.array(place), np.array(search.model.scales.widths(place))
        if not any(
            (np.abs(here - there) < own).all()
            and (np.abs(np.log(widths / own)) < np.log(_STEP)).all()
            for there, own in found
        ):
            found.append((here, widths))
    return found


def _occupies(found: Candidate, orbit: Orbit | None, space: Space) -> bool:
    """Whether the modes reach the centre of another space, and are no wider than its trials."""
    axes = range(len(space))
    extents = (
        [orbit.extent(_OCCUPIED)] if orbit else [found.profile(k).extent(_OCCUPIED) for k in axes]
    )
    return all(
        low < frame.center < high and own.scale < _STEP**2 * frame.scale
        for (low, high), frame, own in zip(extents, space, found.space, strict=True)
    )


def _scaled(planner: Planner, space: Space, steps: float, axes: Sequence[int]) -> Space:
    """The space with its scale changed by so many steps along some axes."""
    return tuple(
        planner.stretched(k, f, _STEP**steps) if k in axes else f for k, f in enumerate(space)
    )


def _shares(trial: Candidate, found: Candidate, orthogonal: bool) -> Array:
    """The part of each trial mode's squared norm along each orthonormalised mode of `found`."""
    span = found.states.reshape(len(found), found.system.pencil.operator.size).T
    span = span / np.linalg.norm(span, axis=0) if orthogonal else np.linalg.qr(span)[0]
    moved = transfer(trial.space, found.space, trial.states, 0).reshape(len(trial), -1)
    norms = np.linalg.norm(trial.states.reshape(len(trial), -1), axis=1, keepdims=True)
    return np.asarray((np.abs(moved @ span.conj()) / norms) ** 2)


def widened(search: Search, found: Candidate, rivals: list[Candidate]) -> Space:
    """A space that holds the modes found, and reaches their rivals too."""
    # The cleanest around each centre: a crude one would claim all of its own basis.
    cleanest = {tuple(f.center for f in r.space): r for r in reversed(rivals)}.values()
    fair = [r for r in cleanest if r.tails.min() <= max(_FAIR_RIVAL, rivals[0].tails.min())]
    series = [(rival.space, rival.states[rival.tails.argmin()]) for rival in fair]
    series.append((found.space, found.states[found.tails <= max(_FAIR_MODE, found.tails.min())]))
    level = float(np.clip(_TRUST * max(rival.tails.min() for rival in fair), *_LEVELS))
    frames = []
    for axis in range(len(found.space)):
        profile = Profile.joined([Profile.of_series(*pair, axis) for pair in series])
        frame = search.planner.fit(axis, profile, level, 0).frame
        frames.append(frame._replace(size=search.planner.roomy(axis, frame.size, 0, _HEADROOM)))
    return tuple(frames)
