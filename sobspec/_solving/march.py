"""Stepping across an interval, with the step and the basis under control."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, inf, isfinite, log2, prod

import numpy as np

from sobspec._arrays import EPS, Array, length
from sobspec._bases.frame import Space
from sobspec._equations.algebra import reach
from sobspec._galerkin.solvers import SolveError
from sobspec._galerkin.system import System
from sobspec._solving import gauge
from sobspec._solving.ledger import Ledger
from sobspec._solving.meter import Meter
from sobspec._solving.moving import Mover, transfer
from sobspec._solving.schedule import Interval
from sobspec._solving.setup import FINEST, Setup
from sobspec._stepping.collocation import Iteration
from sobspec._stepping.methods import Method
from sobspec._stepping.step import Step

_SAMPLED = 8  # with nothing to adapt, the error of one step in so many is measured
_STIFF = 3  # failures after which the Jacobian joins the preconditioner
_LARGEST_JACOBIAN = 1024


class Breakdown(Exception):
    """No step can be taken. The argument says why."""


@dataclass
class Pace:
    """The state of the step control. Plain data, for checkpoints."""

    h: float = inf  # the step to try next
    taken: float = 0.0  # the last step
    failures: int = 0  # of the iteration, since a step was last too long for the accuracy
    wait: int = 0  # steps before it may be doubled
    steps: int = 0
    largest: int = 0  # size of an axis so far
    unmeasured: int = 0  # steps since the error in time was measured
    error: float = 0.0  # as last measured, relative
    gain: float = 1.0  # from the L² norm of the tail to the max norm of what lies beyond it
    floored: bool = False  # whether the steps were too many to be made shorter


class March:
    """Steps are an interval over a power of two, so that factorisations are used again."""

    def __init__(
        self, setup: Setup, system: System, state: Array, ledger: Ledger, mover: Mover, pace: Pace
    ) -> None:
        self.setup, self.ledger, self.mover, self.pace = setup, ledger, mover, pace
        self.settings, self.planner = setup.settings, setup.planner
        self.t, self.state = self.settings.times[0], state
        self.duration = self.settings.times[-1] - self.settings.times[0]
        axes = range(len(system.space))
        self._free = [k for k in axes if not (self.planner.placed(k) and self.planner.pins[k].size)]
        self.adapts = bool(self._free)
        # A nonlinear run that outgrows every basis would only go on slowly, with nonsense.
        self._stranded = not any(pins.size for pins in self.planner.pins)
        self._couples = setup.model.has_rest or bool(setup.model.known_functions)
        self.spaces: list[Space] = []  # those not yet certified
        self._iteration = Iteration(0.0, 200 if self.settings.step else 30)
        self._enter(system)

    def _enter(self, system: System) -> None:
        settings, setup = self.settings, self.setup
        self.system, self.space = system, system.space
        self.method = Method(
            system,
            settings.method,
            settings.order,
            setup.tolerance,
            self._iteration,
            settings.times,
        )
        self.meter = Meter(
            setup.model, settings, system.space, system.norm, setup.real, setup.times
        )
        self.spaces.append(system.space)
        self.pace.largest = max(self.pace.largest, *(frame.size for frame in system.space))

    def velocity(self) -> Array:
        return self.system.pencil.unweigh(self.system.force(self.state, self.t))

    def across(self, interval: Interval) -> Iterator[None]:
        """Take the steps of an interval, pausing after each."""
        pace, span, fixed = self.pace, interval.span, self.settings.step
        count = max(1, ceil(span / fixed - 1e-9)) if fixed else 1
        done = 0.0  # in steps if they are fixed, else as a share of the interval
        while done < count:
            share = 1.0
            if not fixed:
                if self.method.exponential:
                    pace.h = min(pace.h, self.method.exponential.longest(self.state))
                share = 2.0 ** -max(ceil(log2(span / min(pace.h, span)) - 1e-6), 0)
                while done % share:
                    share /= 2
                if share < 1e-4 and self._is_stuck(share * span, share):
                    raise Breakdown("the step had to shrink to nothing")
            before = self.t
            self.t = interval.start + span * done / count
            last = done + share >= count
            if self._attempt(span * share / count, last and interval.number is not None):
                done += share
                self.t = interval.end if last else interval.start + span * done / count
                yield
            else:
                self.t = before

    def _is_stuck(self, h: float, share: float) -> bool:
        elapsed, first = self.t - self.settings.times[0], self.setup.peak
        if h < 1e-7 * elapsed and first and gauge.heights(self.space, self.state)[0] > 1e5 * first:
            return True
        return share < 1e-40 or (h < 1e-11 * elapsed and share < 1e-6)

    def _allowed(self, h: float) -> float:
        """The relative error that one step may make."""
        order, allowed = self.method.stepper.order, self.mover.level
        if 0 < order < 5:  # so many steps that their errors are budgeted by the unit of time
            allowed *= min(20 * h / self.duration, 1)
            self.pace.floored |= allowed < 3e-5 ** (order + 1)
        return max(allowed, FINEST, 3e-5 ** (order + 1), self.mover.limit / 10, self._lost / 10)

    @property
    def _lost(self) -> float:
        """The accuracy that is gone for good, and that no step need keep."""
        lost = self.ledger.causes["start"] + (self.ledger.tail if self.mover.cramped else 0.0)
        if self.ledger.probe is not None and not self.ledger.fades:
            lost = max(lost, length(self.ledger.probe) / (length(self.state) or inf) / 10)
        return lost if lost > self.setup.tolerance else 0.0

    def _shorten(self, h: float, halvings: int = 1) -> bool:
        self.pace.h, self.pace.wait = h / 2**halvings, 2
        return False

    def _attempt(self, h: float, saving: bool) -> bool:
        """Take a step; or, if that fails, prepare a better try and return False."""
        pace, fixed = self.pace, self.settings.step
        try:
            step, error = self._step(h, saving)
        except SolveError as failure:
            return self._recover(h, str(failure))
        new, weigh = step.states[0], self.ledger.weighed
        relative, lasting = pace.error, 0.0
        if error is not None:
            relative = length(weigh(error)) / (
                max(length(weigh(new)), length(weigh(self.state))) or 1.0
            )
            if fixed or not pace.steps:
                remaining = self.settings.times[-1] - self.t
                lasting = self.method.lasting(error, h, remaining) / (length(self.state) or inf)
                relative = relative if fixed else max(relative, lasting)
        lost = self._lost
        hopeless = lost > 1e-2 and 1000 * h < self.duration
        if not (fixed or relative <= self._allowed(h) or hopeless):
            excess = log2(min(relative / self._allowed(h), 1e30)) if isfinite(relative) else 99
            pace.failures = 0
            return self._shorten(h, min(ceil(excess / (self.method.stepper.order + 1)), 4))
        worst = weigh(new)
        if step.visited is not None and len(step.visited) > 1:
            worst = gauge.least_resolved(
                self.space, weigh(np.concatenate([step.visited, new[None]]))
            )
        tails = gauge.tails(self.space, worst)
        counted = self.mover.litter + (0.0 if fixed else relative)
        tail, hidden = self._beyond(worst, max(sum(tails) - counted, 0.0), sum(tails)), 0.0
        if self._couples and (self._free or saving):
            hidden = self.system.unseen(new, self.t + h) * self.duration
        limit = max(self.mover.aim(self.space), relative / 10 * (relative > 1e-2), lost / 10)
        if self._free and max(tail, hidden) > limit and lost < 0.03:
            crowded = [k for k in self._free if tails[k] >= 0.2 * max(tails) or hidden > limit]
            if crowded and self._make_room(
                h, worst, crowded, inf if hidden > limit else tail / limit
            ):
                return False
            self.mover.cramped, self.mover.limit = True, min(3 * max(tail, hidden), 0.1)
            if self.setup.model.has_rest and tail > 10 * self.setup.tolerance and self._stranded:
                raise Breakdown(
                    "the largest basis no longer resolves it, as at a shock or a collapse"
                )
        self._accept(h, step, error, relative)
        self.ledger.add_tail(
            tail, self.space, worst * (length(weigh(new)) / (length(worst) or 1.0))
        )
        self.ledger.hidden = max(self.ledger.hidden, min(hidden, 1.0), lasting * bool(fixed))
        self.ledger.causes["time"] = max(self.ledger.causes["time"], lasting * bool(fixed))
        if self._free and self.mover.is_due(self.planner, self.space, new):
            space = self.mover.plan(self.planner, self.space, weigh(new)[None], [], 0.0)
            if prod(f.size / g.size for f, g in zip(space, self.space, strict=True)) < 0.55:
                self._move(space)
        return True

    def _step(self, h: float, saving: bool) -> tuple[Step, Array | None]:
        """The step, and its error in time if that is measured."""
        settings, pace, model, order = (
            self.settings,
            self.pace,
            self.setup.model,
            self.method.stepper.order,
        )
        accuracy = max(self.mover.level / 3e3, min(pace.error, self.mover.level) / 100)
        if settings.step:  # Gauss keeps invariants only as well as it is iterated
            accuracy = (settings.tolerance or 1e-10) / 100 * min(settings.step / self.duration, 1)
            accuracy = max(accuracy, order % 2 * min(pace.error / 300, 1e-9))
        self._iteration.accuracy, self._iteration.jacobian = accuracy, pace.failures >= _STIFF
        step = self.method.stepper(self.ledger.batch(self.state, model.simple), self.t, h)
        if not length(step.states[0]) <= 1e150:
            raise SolveError("the solution overflowed")
        sampled = self.ledger.probe is None and not model.depends_on_time
        first = pace.steps == 0 and not model.simple
        last = saving and self.t + 1.5 * h > settings.times[-1]
        if not order or (sampled and not (first or last) and pace.unmeasured + 1 < _SAMPLED):
            return step, None
        breaks = self.setup.breaks if settings.step else ()
        inside = [t for t in breaks if self.t + 1e-9 * h < t < self.t + (1 - 1e-9) * h]
        return step, self.method.error(self.state, step.states[0], self.t, h, inside)

    def _recover(self, h: float, failure: str) -> bool:
        """Answer a failed step with a shorter one or, if that recurs, with the Jacobian."""
        pace, pencil = self.pace, self.system.pencil
        model = self.setup.model
        most = _LARGEST_JACOBIAN // (
            1 if self.settings.step or max(map(reach, model.rest)) > 1 else 4
        )
        small = model.has_rest and pencil.is_line and pencil.operator.size <= most
        if self.settings.step and small and pace.failures < _STIFF:
            pace.failures = _STIFF
            return False
        if self.settings.step or length(self.state) > 1e140:
            raise Breakdown(failure)
        # Only a step that was doubled for being too accurate shows stiffness.
        pace.failures = (pace.failures + (h > 1.5 * pace.taken > 0)) * small
        return self._shorten(h, 1 if h > pace.taken > 0 else 2)

    def _accept(self, h: float, step: Step, error: Array | None, relative: float) -> None:
        pace, ledger, new, flow = self.pace, self.ledger, step.states[0], self.method.exponential
        ledger.advance(self.state, step.states, self.setup.model.simple)
        ledger.note_sizes(new)
        pace.unmeasured += 1
        if error is not None:
            ledger.add("time", pace.unmeasured * length(error) / (length(new) or 1.0), error)
            pace.unmeasured = 0
            self.mover.scatter(relative)
        frequency = flow.slip / 4 if flow else 0.0
        if ledger.probe is not None:
            pencil = self.system.pencil
            frequency += length(pencil.operator(new)) / (length(pencil.weigh(new)) or 1.0)
        ledger.add_rounding(new, min(h * frequency, 1e12))
        self.state, self.mover.age = new, self.mover.age + 1
        pace.error, pace.steps, pace.wait, pace.taken = (
            relative,
            pace.steps + 1,
            max(pace.wait - 1, 0),
            h,
        )
        margin = max(0.5 ** (self.method.stepper.order + 1), 4e-3)
        if (
            not (self.settings.step or pace.wait)
            and relative <= self._allowed(h) * margin + 2 * EPS
        ):
            pace.h = max(pace.h, 2 * h)

    def _beyond(self, state: Array, new: float, tail: float) -> float:
        """The relative max norm of what the basis misses, measured whenever it may matter."""
        pace = self.pace
        if self._free and new * max(pace.gain, 1.0) > self.mover.limit / 10:
            peak, beyond = gauge.heights(self.space, state, gauge.remainder(self.space, state, 2.0))
            pace.gain = beyond / peak / tail if peak else 1.0
        return new * pace.gain

    def _make_room(self, h: float, reached: Array, axes: list[int], excess: float) -> bool:
        """Answer a step that lost resolution: move the basis, halve the step, or grow the basis.

        `excess` is the tail over its limit, and infinite for content that skipped the tail.
        """
        mover, state = self.mover, self.ledger.weighed(self.state)
        states = state[None]
        can_halve = not self.settings.step and bool(np.any(self.state))
        can_grow = mover.can_grow(self.planner, self.space, axes)
        reshaped = gauge.angle(state, reached) > 0.1
        space = None
        if excess == inf and can_grow:
            space = mover.sharpened(self.planner, self.space, axes)
        elif mover.age > 0 and (
            not can_grow or mover.is_cheap(self.space) or (reshaped and mover.age > 5)
        ):
            axes = [k for k in axes if self.planner.is_general(k)]
        elif can_halve and reshaped and (mover.age == 0 or excess > 1e4):
            return not self._shorten(h)
        elif not can_grow:
            return False
        else:  # the step shows which way the solution is spreading
            states = np.array([state, reached])
        space = space or mover.plan(self.planner, self.space, states, axes, 0.85)
        if mover.age == 0 and all(f.size <= g.size for f, g in zip(space, self.space, strict=True)):
            return False
        self._move(space)
        return True

    def _move(self, space: Space) -> None:
        old, ledger, self.mover.age = self.system, self.ledger, 0
        if space == old.space:
            return
        system = System(old.model, space, old.norm, old.real, old.times)
        carried = [self.state] if ledger.probe is None else [self.state, ledger.probe]
        series = transfer(old.space, space, np.array(carried))
        states = system.project(series)
        state = states[0]
        # The quadrature is exact only to rounding, and the proof of decay allows no rise at all.
        state = state * min(
            old.product.length(self.state) / (system.product.length(state) or 1.0), 1.0
        )
        lost = transfer(space, old.space, state, 0) - self.state
        peak, loss = gauge.heights(old.space, ledger.weighed(self.state), ledger.weighed(lost))
        self.mover.scatter(length(lost) / (length(state) or 1.0))
        if ledger.probe is not None:
            # What of the probe the new basis cannot hold is taken to be error still.
            kept, whole = length(states[1]), length(ledger.probe)
            ledger.probe = states[1] * min(whole / (kept or 1.0), 3.0)
        ledger.tail, self.state = 0.0, state
        ledger.add_unknown("space", loss / (peak or 1.0), space, state)
        self.mover.moves += 1
        self._enter(system)
