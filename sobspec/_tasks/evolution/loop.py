"""The loop in time: each step is tried, judged in time and in space, and then taken or redone."""

from collections.abc import Callable, Iterator, Sequence
from math import ceil, hypot, inf
from typing import NamedTuple

from sobspec._accuracy.companion import OVERFLOW
from sobspec._accuracy.estimate import ErrorEstimate, Lookahead
from sobspec._accuracy.tails import heights
from sobspec._adaptation.adapter import FrameAdapter, Remedy
from sobspec._adaptation.follower import Follower
from sobspec._adaptation.layers import Transient
from sobspec._adaptation.shortfall import Shortfall
from sobspec._arrays import Array, length
from sobspec._bases.frame import Space
from sobspec._equations.limits.remainder import Remainder
from sobspec._expressions.structure import has_unknown
from sobspec._galerkin.mass import Masses
from sobspec._galerkin.solvers import SolveError
from sobspec._galerkin.system import System
from sobspec._galerkin.transfer import carried, fitted
from sobspec._integrators import registry
from sobspec._integrators.controller import Pace, StepController
from sobspec._integrators.protocol import Integrator, Request, Step
from sobspec._tasks.evolution.certificate import Certificate
from sobspec._tasks.evolution.schedule import Interval
from sobspec._tasks.evolution.setup import Setup

_BELOW = 10  # local errors are kept so many times below an error that is there anyway
_ROUNDINGS = 10  # two steps differ by up to so many times their rounding, whatever their length
_DAMPED_ROUNDING = 1e-12  # in the last modes under diffusion: that of one solve, not of all steps
_NONSENSE = 0.03  # with this much of the solution lost, nothing is refined any more
_FEW_STEPS = 1000  # that a run which has turned to nonsense may still take
_LOOSER = 5  # an error is wanted to one digit, and so the steps that measure it are iterated less
_OUTGROWN = 10  # times the tolerance: a nonlinear run that leaves this beyond every basis ends
_NEAR_OVERFLOW = 1e-9 * OVERFLOW  # from here a shorter step would only put the end off
_EDGE = 1e-9  # of a step: a time this close to its end is on it
_BLOWN_UP = 1e5  # times its first height: the solution is then expected to have a singularity


class Breakdown(Exception):
    """No step can be taken. The argument says why."""


class Tally(NamedTuple):
    """The relative local errors by their cause, which tell what to tighten or to blame."""

    start: float = 0.0  # the misfit of the initial value, unless that is rough
    time: float = 0.0  # the sum over the steps
    space: float = 0.0  # the largest tail


class Position(NamedTuple):
    """Where a run stands, apart from its estimate and its adapter."""

    t: float
    state: Array
    masses: Sequence[float]  # that the solution is held to
    pace: Pace = Pace()
    tally: Tally = Tally()
    increments: Array | None = None  # of the last step's stages, from which the next are guessed


class _Trial(NamedTuple):
    """A step that is being tried."""

    h: float
    request: Request
    breaks: list[float]  # inside it
    may_double: bool  # whether its interval has room for a longer one


class TimeLoop:
    """Owns the solution. The controller and the adapter only advise it.

    `rough` says that the data were smoothed, so that a large error at first is expected to fade.
    So is one during the `transients`, in which the basis stands still.
    """

    def __init__(
        self,
        setup: Setup,
        integrator: Integrator,
        position: Position,
        estimate: ErrorEstimate,
        adapter: FrameAdapter,
        certificate: Certificate,
        rough: bool,
        transients: Sequence[Transient] = (),
    ) -> None:
        self._transients = transients
        self.setup, self.estimate, self.adapter = setup, estimate, adapter
        self.certificate, self.rough = certificate, rough
        self.t, self.state, self._targets, self.pace, self.tally, self._increments = position
        settings = setup.settings
        self._fixed = settings.step
        self._controller = StepController(
            adapter.level, setup.duration, settings.step, settings.tolerance
        )
        self._enter(integrator)
        self._distance = estimate.distance(self.state)  # from the companion: relative, in L²

    def _enter(self, integrator: Integrator) -> None:
        self.integrator, self.system = integrator, integrator.system
        self._partner: Integrator | None = None
        self._masses = Masses(self.system, self.setup.surroundings.conservation.groups)
        self.certificate.note_space(self.system)
        has_limits = isinstance(self.system.model, Remainder)
        self._follower = Follower(self.system, self.setup.settings) if has_limits else None

    @property
    def position(self) -> Position:
        return Position(self.t, self.state, self._targets, self.pace, self.tally, self._increments)

    @property
    def elapsed(self) -> float:
        """The share of the run that lies behind."""
        return (self.t - self.setup.model.start) / self.setup.duration

    @property
    def is_astray(self) -> bool:
        """Whether the solution has lost nearly all of its accuracy."""
        fades = self.rough or self._is_transient()
        return not fades and max(self._distance, self.estimate.totals.overlooked) > _NONSENSE

    def _is_transient(self, h: float = 0.0) -> bool:
        """Whether layers are too young for the basis, from now until h later."""
        t = self.t + (1 - _EDGE) * h
        return any(start <= self.t and t < end for start, end in self._transients)

    def across(
        self, interval: Interval, before_move: Callable[[Space], None] | None = None
    ) -> Iterator[None]:
        """Take the steps of an interval, pausing after each.

        `before_move` is told of each space that a step asks for, and may end the loop by raising.
        """
        self._before_move = before_move
        span = interval.span
        count = max(1, ceil(span / self._fixed - _EDGE)) if self._fixed else 1
        done = 0.0  # in steps if they are fixed, else as a share of the interval
        self._follow()
        while done < count:
            share = 1.0 if self._fixed else self._share(span, done)
            if self._try_step(span * share / count, may_double=share < 1):
                done += share
                self.t = interval.end if done >= count else interval.start + span * done / count
                yield
                if done < count:
                    self._follow()

    def _share(self, span: float, done: float) -> float:
        if not self.pace.steps and self.pace.h == inf:
            self.pace = self.pace._replace(h=self.integrator.first_step(self.state))
        share = self._controller.share(self.pace, span, done)
        elapsed = self.t - self.setup.model.start
        if self._controller.is_stuck(share * span, share, elapsed, self._has_blown_up):
            raise Breakdown("the step had to shrink to nothing")
        return share

    def _has_blown_up(self) -> bool:
        return heights(self.system.space, self.state)[0] > _BLOWN_UP * self.setup.peak > 0

    def _try_step(self, h: float, may_double: bool) -> bool:
        """Take a step; or, if it is not good enough, prepare a better try and return False."""
        request = self._controller.request(self.pace, self.integrator)
        trial = _Trial(h, request, self._breaks_in(h), may_double)
        if self.estimate.totals.rounding > 1 and self.is_astray:
            raise Breakdown("rounding errors have added up until no digit is left")
        try:
            # An exact step cannot be rejected for itself, and waits for the verdict on its basis.
            step = None if self.integrator.is_exact else self._step(trial)
            ahead = self._look_ahead(trial, step)
            error = None if step else 0.0
            if step and self._is_check_due(trial, step, ahead):
                error = self._error_in_time(trial, step, ahead)
                if self._is_too_long(trial, error):
                    return False
            shortfall = self._shortfall(trial, ahead, error)
            is_judged = not self._is_transient(h)
            if is_judged and self._makes_room(trial, ahead, shortfall):
                return False
            step = step or self._step(trial)
        except SolveError as failure:
            self._recover(h, failure)
            return False
        self._accept(trial, step, ahead, error, shortfall.height * is_judged)
        state = self.estimate.weights(self.estimate.state)
        may_shrink = is_judged and not shortfall.short_waves
        if may_shrink and (smaller := self.adapter.smaller(state, self.elapsed)):
            self._move(smaller)
        return True

    def _breaks_in(self, h: float) -> list[float]:
        """Where a coefficient changes abruptly within a fixed step. Other steps end there."""
        breaks = self.setup.breaks if self._fixed else ()
        return [t for t in breaks if self.t + _EDGE * h < t < self.t + (1 - _EDGE) * h]

    @property
    def _lost(self) -> float:
        """The relative error by which the tolerance is missed for good, if it is."""
        tally, tolerance = self.tally, self.setup.tolerance
        unheld = tally.start + tally.space * self.adapter.experience.at_size_limit
        lost = max(unheld, 0.0 if self.rough or self._is_transient() else self._distance / _BELOW)
        return lost if lost > tolerance else 0.0

    def _step(self, trial: _Trial) -> Step:
        guess = None
        if self._increments is not None:
            guess = self.integrator.predicted(self._increments, trial.h / self.pace.taken)
        step = self.integrator.step(self.state, self.t, trial.h, trial.request, guess)
        if not length(step.state) <= OVERFLOW:
            raise SolveError("the solution overflowed")
        return step

    def _look_ahead(self, trial: _Trial, step: Step | None) -> Lookahead:
        """The companion's step. Its failure shortens the step, where that may still help."""
        h, request, breaks, _ = trial
        try:
            guess = step.stages if step else None
            return self.estimate.look_ahead(self.t, h, _looser(request), guess, breaks)
        except SolveError:
            if not (self._fixed or self._lost):
                raise
            return self.estimate.standing_in((step or self._step(trial)).state)

    def _allowed(self, trial: _Trial) -> float:
        """The error that a step may make in time: no less than others that it makes anyway."""
        others = max(self.adapter.experience.limit, self._lost) / _BELOW
        # An error in a young layer is gone by the time that the layer is resolved.
        ages = [
            (end - start) / (self.t + trial.h - start)
            for start, end in self._transients
            if start <= self.t
        ]
        own = self._controller.allowed(trial.h, self.integrator.order)
        return max(own, min(own * max(ages, default=1.0), _NONSENSE), others)

    def _is_check_due(self, trial: _Trial, step: Step, ahead: Lookahead) -> bool:
        """Whether the controller asks for the step's error, or the companion suggests one."""
        order = self.integrator.order
        if trial.breaks or self._controller.is_check_due(
            self.pace, trial.h, order, trial.may_double
        ):
            return True
        expected = hypot(self._distance, self._allowed(trial))
        return not self._fixed and self.estimate.distance(step.state, ahead) > expected

    def _error_in_time(self, trial: _Trial, step: Step, ahead: Lookahead) -> float:
        """The step's relative difference from a sharper one in the same space, beyond rounding."""
        h, request, breaks, _ = trial
        self._partner = self._partner or self.integrator.sharper(self.system)
        guess = ahead.stages and ahead.stages._replace(
            increments=fitted(self.system.space, ahead.stages.increments)
        )
        try:
            sharper = self._partner.across(self.state, self.t, h, _looser(request), guess, breaks)
        except SolveError:
            if self._fixed:
                return 1.0
            raise
        weigh, difference = self.estimate.weights, step.state - sharper.state
        size = max(length(weigh(step.state)), length(weigh(self.state))) or 1.0
        error = length(weigh(difference)) / size
        if not self.pace.steps:  # later, no step is more than twice a good one
            remaining = self.setup.settings.times[-1] - self.t
            lasting = self.integrator.overlooked(difference, h, remaining, first=True)
            error = max(error, lasting / (length(self.state) or inf))
        return max(error - _ROUNDINGS * self.estimate.rounding(self.t, h), 0.0)

    def _is_too_long(self, trial: _Trial, error: float) -> bool:
        """Whether the step is rejected for its error, and the next try shortened."""
        h, allowed = trial.h, self._allowed(trial)
        hopeless = self._lost > _NONSENSE and _FEW_STEPS * h < self.setup.duration
        if error <= allowed or self._fixed or hopeless:
            return False
        self.pace = self._controller.rejected(self.pace, h, error / allowed, self.integrator.order)
        return True

    def _shortfall(self, trial: _Trial, ahead: Lookahead, error: float | None) -> Shortfall:
        estimate, adapter, duration = self.estimate, self.adapter, self.setup.duration
        counted = adapter.experience.counted_error + (0.0 if self._fixed else error or 0.0)
        rounding = estimate.totals.rounding + estimate.rounding(self.t, trial.h)
        counted += min(rounding, _DAMPED_ROUNDING) if self.setup.model.diffuses else rounding
        lasting = min(ahead.forcing.rate * duration, 1.0)
        lasting = max(lasting - _ROUNDINGS * estimate.rounding(self.t, duration), 0.0)
        limit = adapter.limit if adapter.planner.free else inf
        gains = adapter.planner.gains(estimate.companion.space, limit)
        return Shortfall.of(estimate, ahead, counted, lasting, limit, gains)

    def _makes_room(self, trial: _Trial, ahead: Lookahead, shortfall: Shortfall) -> bool:
        """Whether the basis fell short, and the step is to be tried again as the adapter says."""
        h, request, _, _ = trial
        lost, adapter = self._lost, self.adapter
        limit = max(adapter.limit, lost / _BELOW)
        if shortfall.height <= limit or lost > _NONSENSE or not adapter.planner.free:
            return False
        noise = self.estimate.magnified_noise(ahead, self.state, self.t, h, request)
        if _BELOW * noise > sum(shortfall.shares):  # which no basis could resolve
            return False
        decision = adapter.decide(shortfall, limit, self.elapsed, may_shorten=not self._fixed)
        if decision is Remedy.SHORTER_STEP:
            self.pace = self._controller.shortened(self.pace, h)
        elif isinstance(decision, tuple):
            if self._before_move:
                self._before_move(decision)
            self._move(decision)
        elif self._has_outgrown_every_basis(shortfall):
            raise Breakdown("the largest basis no longer resolves it, as at a shock")
        return decision is not Remedy.NONE

    def _has_outgrown_every_basis(self, shortfall: Shortfall) -> bool:
        """A nonlinear run would then only go on slowly, with nonsense."""
        setup = self.setup
        if not any(map(has_unknown, setup.model.rest)):  # sources and edges steepen nothing
            return False
        chosen = not any(axis.size for axis in setup.settings.basis)
        own = not (shortfall.short_waves or self.adapter.experience.at_rounding)
        return chosen and own and shortfall.height > _OUTGROWN * setup.tolerance

    def _recover(self, h: float, failure: SolveError) -> None:
        guessed, self._increments = self._increments is not None, None
        if guessed and h <= self.pace.taken:
            return  # the guess may have been at fault
        finite = length(self.state) < _NEAR_OVERFLOW
        if not (finite and (pace := self._controller.recovered(self.pace, h, self.system))):
            raise Breakdown(str(failure)) from None
        self.pace = pace

    def _accept(
        self, trial: _Trial, step: Step, ahead: Lookahead, error: float | None, tail: float
    ) -> None:
        """Take the step, and tell each part of it."""
        h, allowed, first = trial.h, self._allowed(trial), not self.pace.steps
        self.state, self._increments = step.state, step.stages and step.stages.increments
        conservation = self.setup.surroundings.conservation
        if conservation.has_leaked(self._masses, self.state, self._targets):
            self.state = self._masses.rescaled(self.state, self._targets)
            self.certificate.note_change(step.state, self.state, h)
        elif self._targets:
            self.state = self._masses.rotated(self.state, self._targets)
        self.estimate.accept(ahead, self.state, self.t + h, h)
        if self._fixed:
            self.estimate.note_unchecked_step(self.state, self.t + h, h, first)
        self.pace = self._controller.accepted(self.pace, h, error, allowed, self.integrator.order)
        self.adapter.note_step(self.pace.error)
        start, time, space = self.tally
        self.tally = Tally(start, time + self.pace.error, max(space, tail))
        self._distance = self.estimate.distance(self.state)

    def _move(self, space: Space) -> None:
        self.adapter.note_move(space)
        if space != self.system.space:
            system: System = self.system.on(space)
            self.state, self._increments = carried(self.system, system, self.state), None
            self._enter(registry.choose(system, self.setup.settings, self.state))
            self.estimate.move(self.integrator, self.state)
            self._distance = self.estimate.distance(self.state)

    def _follow(self) -> None:
        """Split a solution with limits at infinity anew, if the follower says so."""
        change = self._follower and self._follower.change(self.state, self.t, self.adapter.limit)
        if change:
            old, added = self.system, change.series(self.estimate.companion.system)
            system = System(change.model, old.space, old.norm, old.real, old.times)
            self.state = system.admitted(self.state + change.series(old)[0], self.t)
            self._increments = None
            self._enter(registry.choose(system, self.setup.settings, self.state))
            self.estimate.shift(self.integrator, self.state, self.t, *added)
            self._distance = self.estimate.distance(self.state)


def _looser(request: Request) -> Request:
    return request._replace(accuracy=_LOOSER * request.accuracy)
