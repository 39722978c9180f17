"""A run in time: attempts at rising strictness, each saving its snapshots as it goes."""

from collections.abc import Callable
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from sobspec._equations.problem import Problem
from sobspec._equations.settings import Settings
from sobspec._galerkin.system import System
from sobspec._monitor.checks import Monitor
from sobspec._monitor.excess import meter_of
from sobspec._monitor.meter import Meter
from sobspec._monitor.snapshot import Snapshot
from sobspec._tasks import integrals
from sobspec._tasks.evolution import resuming, routes
from sobspec._tasks.evolution.attempts import Plan
from sobspec._tasks.evolution.course import Course, Handover
from sobspec._tasks.evolution.loop import Breakdown
from sobspec._tasks.evolution.resuming import Outcome, Resumption
from sobspec._tasks.evolution.schedule import Interval, intervals
from sobspec._tasks.evolution.setup import Setup
from sobspec._tasks.result import Checkpoint, Recorder, Report, Status


class _Audience(NamedTuple):
    """Who is told of a run as it goes. With `history`, checkpoints can be resumed from."""

    record: Recorder
    history: bool = False
    callback: Callable[[Snapshot], object] | None = None
    progress: Callable[[float], None] | None = None


class _Attempt:
    """One pass over the saved times: it watches the course, and records what that reaches."""

    def __init__(self, course: Course, audience: _Audience) -> None:
        self._course, self._audience = course, audience
        self._setup, self._settings = course.setup, course.setup.settings
        # With size and step both fixed and no tolerance named, a miss is only a warning.
        pinned = self._settings.step and all(axis.size for axis in self._settings.basis)
        self._binding = bool(self._settings.tolerance or not pinned)
        self._monitor = Monitor(self._settings, self._setup.tolerance, audience.history)
        self._outcome, self._number, self._may_retry = Outcome(), 0, False
        self._metered: tuple[System, Meter] | None = None
        self._interim: Report | None = None

    def begin(self) -> None:
        """Record the initial value."""
        self._observe()
        misfit = self._course.misfit()
        if not self._course.is_rough:
            self._judge(misfit)
        self._save(self._snapshot(misfit))

    def resume(self, resumption: Resumption, number: int) -> None:
        self._outcome, self._number = resumption.outcome, number
        self._monitor.tallies = resumption.checks

    def finish(self, may_retry: bool = True) -> Report | Plan:
        """Go on to the end, or until a better plan is called for."""
        settings, t = self._settings, self._course.t
        self._may_retry = may_retry and self._binding and not self._outcome.obstacle
        ends = [end for end in self._course.stops if end < settings.times[-1]]
        stops = [*settings.stops, *(() if settings.step else (*self._setup.breaks, *ends))]
        try:
            for interval in intervals(sorted({*settings.times, t}), stops):
                if interval.end > t and (result := self._cross(interval)):
                    return result
        except Breakdown as failure:
            return self._better_plan(str(failure)) or self._report("failed", str(failure))
        return self._report("complete")

    def _cross(self, interval: Interval) -> Report | Plan | None:
        """Step through an interval, and save its end if that is due. None to go on."""
        course, stopped = self._course, False
        try:
            for _ in course.across(interval):
                if stopped := self._after_step():
                    break
                if self._may_retry and course.is_hopeless and (plan := self._better_plan()):
                    return plan
                if other := course.successor():
                    raise Handover(other)
        except Handover as handover:
            if isinstance(handover.other, Plan):
                return handover.other
            self._course, t = handover.other, handover.other.t
            return self._cross(interval._replace(start=t, span=interval.end - t))
        if interval.number is None and not stopped:
            return None
        error = course.error()
        if error > self._setup.tolerance and not stopped and (plan := self._better_plan()):
            return plan
        self._number += 1
        self._judge(error)
        self._save(self._snapshot(error))
        return self._report("stopped") if stopped else None

    def _better_plan(self, failure: str = "") -> Plan | None:
        """The plan of a further attempt, if this is the first miss and there is one."""
        may_retry, self._may_retry = self._may_retry, False
        return self._course.improved(failure) if may_retry else None

    @property
    def _meter(self) -> Meter:
        setup, system = self._setup, self._course.system
        if self._metered is None or self._metered[0] is not system:
            where = system.space, system.norm, setup.real, setup.times
            self._metered = system, meter_of(system.model, self._settings, *where)
        return self._metered[1]

    def _snapshot(self, error: float) -> Snapshot:
        return self._meter.snapshot(self._course.t, self._course.state, error)

    def _observe(self) -> None:
        if self._monitor.active:
            course = self._course
            self._monitor.observe(self._meter, course.state, course.t, course.velocity)

    def _after_step(self) -> bool:
        """Show a step to the monitor and the user. True if the user wants to stop."""
        course, (_, _, callback, progress) = self._course, self._audience
        self._observe()
        if progress:
            progress(course.t)
        return bool(callback and callback(self._snapshot(course.error())))

    def _judge(self, error: float) -> None:
        """Note the error at a saved time, and its cause if it is the first miss."""
        course, outcome = self._course, self._outcome
        if not error <= outcome.error:
            outcome = outcome._replace(error=error, worst=course.t)
        if outcome.error > self._setup.tolerance and not outcome.obstacle:
            outcome = outcome._replace(obstacle=course.obstacle())
        if self._settings.integrals:
            accuracy = max(self._setup.tolerance, error)
            doubtful = integrals.doubtful(self._meter, course.state, course.t, accuracy)
            outcome = outcome._replace(doubtful=sorted({*outcome.doubtful, *doubtful}))
        self._outcome = outcome

    def _save(self, snapshot: Snapshot) -> None:
        record, durable, _, _ = self._audience
        state, arrays = self._course.saved() if durable else ({}, {})
        if durable:
            state = resuming.saved(self._course.plan, self._outcome, self._monitor.tallies, state)
        if durable or self._interim is None:
            self._interim = self._report("running")
        history = self._monitor.history()
        record(Checkpoint(self._number, snapshot, history, state, arrays, self._interim))

    def _report(self, status: Status, failure: str = "") -> Report:
        course, outcome, tolerance = self._course, self._outcome, self._setup.tolerance
        account = course.account()
        report = Report(
            status,
            outcome.error <= tolerance and not failure,
            self._binding,
            tolerance,
            outcome.error,
            course.system.norm.name,
            account.norm_reason,
            account.growth_rate,
            account.method,
            account.steps,
            self._monitor.verdicts(),
            notes=account.notes,
            method_reason=account.method_reason,
        )
        if failure:
            report.warnings.append(course.breakdown(failure))
        if outcome.error > tolerance:
            report.warnings.append(
                f"not resolved: the estimated error is {outcome.error:.1e} at t = "
                f"{outcome.worst:.6g}, above the tolerance {tolerance:.0e}, because "
                f"{outcome.obstacle}"
            )
        report.warnings += [integrals.warning(name) for name in outcome.doubtful]
        return report


def _is_unbroken(snapshot: Snapshot) -> bool:
    return not any(frame.family.broken for frame in snapshot.space)


@np.errstate(all="ignore")
def evolve(
    problem: Problem,
    settings: Settings,
    record: Recorder,
    *,
    history: bool = False,
    resume: Checkpoint | None = None,
    strictness: float = 1.0,
    callback: Callable[[Snapshot], object] | None = None,
    progress: Callable[[float], None] | None = None,
) -> Report:
    """Run from the first saved time, or from a checkpoint, to the last.

    With `history`, every step is measured, and the checkpoints can be resumed from. `strictness`
    is the first attempt's factor on the level of local errors.
    """
    unbroken, watched = (
        bool(resume and _is_unbroken(resume.snapshot)),
        bool(callback or settings.checks),
    )
    setup = Setup(problem, settings, unbroken, watched)
    audience = _Audience(record, history, callback, progress)
    result: Report | Plan = Plan(strictness=strictness)
    if resume:
        resumption = Resumption(resume)
        attempt = _Attempt(routes.from_checkpoint(setup, resumption), audience)
        attempt.resume(resumption, resume.number)
        result = attempt.finish()
    while isinstance(result, Plan):
        attempt = _Attempt(routes.from_data(setup, result), audience)
        attempt.begin()
        result = attempt.finish()
    return result


@np.errstate(all="ignore")
def between(problem: Problem, settings: Settings, earlier: Snapshot, t: float) -> Snapshot:
    """The solution at a time that was not saved, integrated from the snapshot before it."""
    found: list[Checkpoint] = []
    settings = replace(settings, times=(settings.times[0], t), checks=())
    setup = Setup(problem, settings, _is_unbroken(earlier))
    is_of_use = settings.times[0] < earlier.t and earlier.error < setup.tolerance
    if is_of_use and (course := routes.from_snapshot(setup, earlier)):
        _Attempt(course, _Audience(found.append)).finish(may_retry=False)
    if not found or found[-1].snapshot.t != t or found[-1].snapshot.error > setup.tolerance:
        evolve(problem, setup.settings, found.append)
    last = found[-1].snapshot
    return last if last.t == t else replace(last, t=t, error=inf)
