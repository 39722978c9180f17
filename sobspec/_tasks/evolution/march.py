"""Stepping across an interval, each step judged in time and then in space."""

from collections.abc import Iterator
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from sobspec._accuracy import tails as gauge
from sobspec._accuracy.ledger import Ledger
from sobspec._adaptation.moving import Mover, carry
from sobspec._arrays import Array, length
from sobspec._bases.frame import Space
from sobspec._galerkin.solvers import SolveError
from sobspec._galerkin.system import System
from sobspec._integrators.collocation import Iteration
from sobspec._integrators.methods import Method
from sobspec._integrators.step import Step
from sobspec._monitor.meter import Meter
from sobspec._tasks.evolution.pace import Pace
from sobspec._tasks.evolution.schedule import Interval
from sobspec._tasks.evolution.setup import Setup

_NONSENSE = 0.03  # with this much accuracy lost, the basis is no longer moved
_POLLUTION = 4  # a margin: one implicit step damps more of it than the flow does


class Breakdown(Exception):
    """No step can be taken. The argument says why."""


class _Reach(NamedTuple):
    """How well the basis has held a step. Sizes are relative to the solution."""

    state: Array  # the least resolved on the way, with its unknowns weighed
    tails: list[float]  # by axis, in L²
    beyond: float  # what the basis misses, in the max norm
    hidden: float  # what has skipped the tail: see System.unseen
    pollution: tuple[float, Array] | None  # see System.pollution


class March:
    def __init__(
        self, setup: Setup, system: System, state: Array, ledger: Ledger, mover: Mover, pace: Pace
    ) -> None:
        self.setup, self.ledger, self.mover, self.pace = setup, ledger, mover, pace
        self.settings, self.planner, self.model = setup.settings, setup.planner, setup.model
        self.t, self.state = self.settings.times[0], state
        self.spaces: list[Space] = []  # those not yet certified
        self._fixed = bool(self.settings.step)
        self._duration = self.settings.times[-1] - self.settings.times[0]
        self._iteration = Iteration(0.0, 200 if self._fixed else 30)
        self._enter(system)

    def _enter(self, system: System) -> None:
        settings, setup = self.settings, self.setup
        self.system, self.space = system, system.space
        self.method = Method(system, settings, self._iteration)
        self.meter = Meter(self.model, settings, self.space, system.norm, setup.real, setup.times)
        self.spaces.append(self.space)
        self.mover.largest = max(self.mover.largest, *(frame.size for frame in self.space))

    def velocity(self) -> Array:
        return self.system.pencil.unweigh(self.system.force(self.state, self.t))

    def across(self, interval: Interval) -> Iterator[None]:
        """Take the steps of an interval, pausing after each."""
        pace, span, step = self.pace, interval.span, self.settings.step
        count = max(1, ceil(span / step - 1e-9)) if step else 1
        done = 0.0  # in steps if they are fixed, else as a share of the interval
        while done < count:
            if not step and self.method.exponential:
                pace.h = min(pace.h, self.method.exponential.longest(self.state))
            share = 1.0 if step else pace.share(span, done)
            if share < 1e-4 and self._is_stuck(share * span, share):
                raise Breakdown("the step had to shrink to nothing")
            last = done + share >= count
            if self._attempt(span * share / count, last and interval.number is not None):
                done += share
                self.t = interval.end if last else interval.start + span * done / count
                yield

    def _is_stuck(self, h: float, share: float) -> bool:
        elapsed, first = self.t - self.settings.times[0], self.setup.peak
        if h < 1e-7 * elapsed and first and gauge.heights(self.space, self.state)[0] > 1e5 * first:
            return True
        return share < 1e-40 or (h < 1e-11 * elapsed and share < 1e-6)

    def _attempt(self, h: float, saving: bool) -> bool:
        """Take a step; or, if that fails, prepare a better try and return False."""
        pace, ledger, mover, order = self.pace, self.ledger, self.mover, self.method.stepper.order
        try:
            step, error = self._step(h, saving)
        except SolveError as failure:
            if length(self.state) < 1e140 and pace.recover(h, self.system, self._fixed):
                return False
            raise Breakdown(str(failure)) from None
        new, lost = step.states[0], ledger.lost(self.state, mover.cramped, self.setup.tolerance)
        relative, lasting = (pace.error, 0.0) if error is None else self._sizes(error, new, h)
        allowed = max(
            pace.allowed(mover.level, order, h / self._duration), mover.limit / 10, lost / 10
        )
        hopeless = lost > 1e-2 and 1000 * h < self._duration
        if not (self._fixed or hopeless or max(relative, lasting) <= allowed):
            pace.reject(h, max(relative, lasting) / allowed, order)
            return False

        reach = self._reach(step, h, 0.0 if self._fixed else relative, saving)
        probe = ledger.advanced(self.state, step.states, self.model.is_linear_autonomous)
        noise = ledger.amplified(probe, new)  # which no basis could resolve
        limit = max(mover.aim(self.space), noise, lost / 10, relative / 10 * (relative > 1e-2))
        crowded = self.planner.free and max(reach.beyond, reach.hidden) > limit and lost < _NONSENSE
        if crowded and self._make_room(h, reach, limit):
            return False

        mover.limit, mover.age = max(mover.limit, min(noise / 3, 0.1)), mover.age + 1
        self.state, ledger.probe = new, probe
        self._enter_errors(h, error, lasting, reach)
        if error is not None:
            mover.scatter(relative)
        pace.accept(h, None if error is None else relative, allowed, order)
        if space := mover.smaller(self.planner, self.space, ledger.weighed(new)):
            self._move(space)
        return True

    def _step(self, h: float, saving: bool) -> tuple[Step, Array | None]:
        """The step, and its error in time if that is measured."""
        pace, model, order = self.pace, self.model, self.method.stepper.order
        self._iteration.accuracy = pace.accuracy(self.settings, self.mover.level, order)
        self._iteration.jacobian = pace.is_stiff
        step = self.method.stepper(
            self.ledger.batch(self.state, model.is_linear_autonomous), self.t, h
        )
        if not length(step.states[0]) <= 1e150:
            raise SolveError("the solution overflowed")
        sampled = self.ledger.probe is None and not model.depends_on_time
        first = pace.steps == 0 and not model.is_linear_autonomous
        last = saving and self.t + 1.5 * h > self.settings.times[-1]
        if not order or (sampled and not (first or last or pace.is_sample_due)):
            return step, None
        breaks = self.setup.breaks if self._fixed else ()
        inside = [t for t in breaks if self.t + 1e-9 * h < t < self.t + (1 - 1e-9) * h]
        return step, self.method.error(self.state, step.states[0], self.t, h, inside)

    def _sizes(self, error: Array, new: Array, h: float) -> tuple[float, float]:
        """The relative size of a step's error, and of its part that Method.lasting finds."""
        weigh, lasting = self.ledger.weighed, 0.0
        if self._fixed or not self.pace.steps:  # later, no step is more than twice a good one
            remaining = self.settings.times[-1] - self.t
            lasting = self.method.lasting(error, h, remaining) / (length(self.state) or inf)
        size = max(length(weigh(new)), length(weigh(self.state))) or 1.0
        return length(weigh(error)) / size, lasting

    def _reach(self, step: Step, h: float, counted: float, saving: bool) -> _Reach:
        """Gauge a step, leaving out errors that are `counted` elsewhere."""
        system, space, weigh, new = self.system, self.space, self.ledger.weighed, step.states[0]
        worst = weigh(new)
        if step.visited is not None and len(step.visited) > 1:
            worst = gauge.least_resolved(space, weigh(np.concatenate([step.visited, new[None]])))
            worst = worst * (length(weigh(new)) / (length(worst) or 1.0))
        tails = gauge.tails(space, worst)
        tail, free = sum(tails), bool(self.planner.free)
        beyond, hidden, pollution = self.mover.beyond(space, worst, tail, counted, free), 0.0, None
        if (self.model.has_rest or self.model.known_functions) and (free or saving):
            hidden = system.unseen(new, self.t + h) * self._duration
        matters = tail > max(1e-15, self.mover.level / (10 * space[0].size ** 2))
        wanted = self.ledger.probe is not None or (saving and tail < self.setup.tolerance)
        if matters and wanted and system.pollutes:
            # On average and at the end, since either may happen to be near zero.
            passed = self.state[None] if step.visited is None else step.visited
            both = np.array([(passed.sum(0) + new) / (len(passed) + 1), new])
            error = _POLLUTION * max(system.pollution(both, h), key=length)
            peak, height = gauge.heights(space, weigh(new), weigh(error))
            pollution = height / (peak or 1.0), error
            beyond = max(beyond, pollution[0])
        return _Reach(worst, tails, beyond, hidden, pollution)

    def _enter_errors(self, h: float, error: Array | None, lasting: float, reach: _Reach) -> None:
        """Add the errors of the step just taken to the ledger."""
        ledger, state, flow = self.ledger, self.state, self.method.exponential
        ledger.note_sizes(state)
        if error is not None:
            steps = self.pace.unmeasured + 1
            ledger.add("time", steps * length(error) / (length(state) or 1.0), error)
        if self._fixed:
            ledger.add_lasting(lasting)
        frequency, pencil = flow.slip / 4 if flow else 0.0, self.system.pencil
        if ledger.probe is not None:
            frequency += length(pencil.operator(state)) / (length(pencil.weigh(state)) or 1.0)
        ledger.add_rounding(state, min(h * frequency, 1e12))
        ledger.add_tail(reach.beyond, self.space, reach.state)
        if reach.pollution:
            ledger.add("space", *reach.pollution)
        ledger.hidden = max(ledger.hidden, min(reach.hidden, 1.0))

    def _make_room(self, h: float, reach: _Reach, limit: float) -> bool:
        """Answer a step that lost resolution. False if nothing is left but to accept it."""
        mover, planner, tails = self.mover, self.planner, reach.tails
        hidden, state = reach.hidden > limit, self.ledger.weighed(self.state)
        axes = [k for k in planner.free if hidden or tails[k] >= 0.2 * max(tails)]
        excess = inf if hidden else reach.beyond / limit
        answer = mover.answer(
            planner, self.space, state, reach.state, axes, excess, not self._fixed
        )
        if answer == "halve":
            self.pace.shorten(h)
        elif answer:
            self._move(answer)
        else:
            mover.cramped, mover.limit = True, min(3 * max(reach.beyond, reach.hidden), 0.1)
            # A nonlinear run that outgrows every basis would only go on slowly, with nonsense.
            unpinned = not any(pins.size for pins in planner.pins)
            if self.model.has_rest and unpinned and reach.beyond > 10 * self.setup.tolerance:
                raise Breakdown("the largest basis no longer resolves it, as at a shock")
        return bool(answer)

    def _move(self, space: Space) -> None:
        old, self.mover.age = self.system, 0
        if space != old.space:
            system = System(old.model, space, old.norm, old.real, old.times)
            self.state, loss = carry(old, system, self.state, self.ledger)
            self.mover.scatter(loss)
            self.mover.moves += 1
            self._enter(system)
