"""A run in time: attempts at rising strictness, each saving its snapshots as it goes."""

from collections.abc import Callable
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from sobspec._accuracy.tails import remainder
from sobspec._equations.limits.remainder import Remainder
from sobspec._equations.problem import Problem
from sobspec._equations.settings import Settings
from sobspec._galerkin.system import System
from sobspec._monitor.checks import Monitor
from sobspec._monitor.excess import meter_of
from sobspec._monitor.meter import Meter
from sobspec._monitor.snapshot import Snapshot
from sobspec._tasks.evolution import attempts, diagnosis, resuming
from sobspec._tasks.evolution.attempts import Plan
from sobspec._tasks.evolution.loop import Breakdown, TimeLoop
from sobspec._tasks.evolution.resuming import Outcome, Resumption
from sobspec._tasks.evolution.schedule import Interval, intervals
from sobspec._tasks.evolution.setup import Setup, Start
from sobspec._tasks.result import Checkpoint, Recorder, Report, Status


class _Audience(NamedTuple):
    """Who is told of a run as it goes. With `history`, checkpoints can be resumed from."""

    record: Recorder
    history: bool = False
    callback: Callable[[Snapshot], object] | None = None
    progress: Callable[[float], None] | None = None


class _Attempt:
    """One pass over the saved times: it watches the loop, and records what that reaches."""

    def __init__(self, plan: Plan, start: Start, loop: TimeLoop, audience: _Audience) -> None:
        self._plan, self._start, self._loop, self._audience = plan, start, loop, audience
        self._setup, self._settings = loop.setup, loop.setup.settings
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
        misfit = self._start.series.misfit
        if not self._loop.rough:
            self._judge(misfit)
        self._save(self._snapshot(misfit))

    def resume(self, resumption: Resumption, number: int) -> None:
        self._outcome, self._number = resumption.outcome, number
        self._monitor.tallies = resumption.checks

    def finish(self, may_retry: bool = True) -> Report | Plan:
        """Go on to the end, or until a better plan is called for."""
        loop, settings = self._loop, self._settings
        self._may_retry = may_retry and self._binding and not self._outcome.obstacle
        ends = [end for _, end in self._start.transients if end < settings.times[-1]]
        stops = [*settings.stops, *(() if settings.step else (*self._setup.breaks, *ends))]
        try:
            for interval in intervals(sorted({*settings.times, loop.t}), stops):
                if interval.end > loop.t and (result := self._cross(interval)):
                    return result
        except Breakdown as failure:
            return self._report("failed", str(failure))
        return self._report("complete")

    def _cross(self, interval: Interval) -> Report | Plan | None:
        """Step through an interval, and save its end if that is due. None to go on."""
        loop, stopped = self._loop, False
        for _ in loop.across(interval):
            if stopped := self._after_step():
                break
            if self._may_retry and attempts.is_hopeless(loop) and (plan := self._better_plan()):
                return plan
        if interval.number is None and not stopped:
            return None
        error = loop.estimate.error(loop.state, loop.t).total
        if error > self._setup.tolerance and not stopped and (plan := self._better_plan()):
            return plan
        self._number += 1
        self._judge(error)
        self._save(self._snapshot(error))
        return self._report("stopped") if stopped else None

    def _better_plan(self) -> Plan | None:
        """The plan of a further attempt, if this is the first miss and there is one."""
        loop, may_retry, self._may_retry = self._loop, self._may_retry, False
        if not may_retry:
            return None
        return attempts.improved(self._plan, loop, loop.estimate.error(loop.state, loop.t))

    @property
    def _meter(self) -> Meter:
        setup, system = self._setup, self._loop.system
        if self._metered is None or self._metered[0] is not system:
            where = system.space, system.norm, setup.real, setup.times
            self._metered = system, meter_of(system.model, self._settings, *where)
        return self._metered[1]

    def _snapshot(self, error: float) -> Snapshot:
        return self._meter.snapshot(self._loop.t, self._loop.state, error)

    def _observe(self) -> None:
        if self._monitor.active:
            system, state, t = self._loop.system, self._loop.state, self._loop.t
            self._monitor.observe(self._meter, state, t, lambda: system.velocity(state, t))

    def _after_step(self) -> bool:
        """Show a step to the monitor and the user. True if the user wants to stop."""
        loop, (_, _, callback, progress) = self._loop, self._audience
        self._observe()
        if progress:
            progress(loop.t)
        return bool(
            callback and callback(self._snapshot(loop.estimate.error(loop.state, loop.t).total))
        )

    def _judge(self, error: float) -> None:
        """Note the error at a saved time, and its cause if it is the first miss."""
        loop, outcome = self._loop, self._outcome
        if not error <= outcome.error:
            outcome = outcome._replace(error=error, worst=loop.t)
        if outcome.error > self._setup.tolerance and not outcome.obstacle:
            outcome = outcome._replace(
                obstacle=diagnosis.obstacle(loop, loop.estimate.error(loop.state, loop.t))
            )
        if self._settings.integrals:
            accuracy = max(self._setup.tolerance, error)
            rest = remainder(loop.system.space, loop.state)
            doubtful = self._meter.doubtful_integrals(loop.state, rest, loop.t, accuracy)
            outcome = outcome._replace(doubtful=sorted({*outcome.doubtful, *doubtful}))
        self._outcome = outcome

    def _save(self, snapshot: Snapshot) -> None:
        record, durable, _, _ = self._audience
        checks = self._monitor.tallies if durable else None
        state, arrays = (
            resuming.saved(self._plan, self._outcome, self._loop, checks) if durable else ({}, {})
        )
        if durable or self._interim is None:
            self._interim = self._report("running")
        history = self._monitor.history()
        record(Checkpoint(self._number, snapshot, history, state, arrays, self._interim))

    def _report(self, status: Status, failure: str = "") -> Report:
        loop, outcome, tolerance = self._loop, self._outcome, self._setup.tolerance
        report = Report(
            status,
            outcome.error <= tolerance and not failure,
            self._binding,
            tolerance,
            outcome.error,
            loop.system.norm.name,
            self._start.norm_reason,
            loop.certificate.rate,
            loop.integrator.label,
            loop.pace.steps,
            self._monitor.verdicts(),
        )
        if failure:
            report.warnings.append(diagnosis.breakdown(loop, failure))
        if outcome.error > tolerance:
            report.warnings.append(
                f"not resolved: the estimated error is {outcome.error:.1e} at t = "
                f"{outcome.worst:.6g}, above the tolerance {tolerance:.0e}, because "
                f"{outcome.obstacle}"
            )
        report.warnings += [diagnosis.doubtful_integral(name) for name in outcome.doubtful]
        if loop.rough:
            report.notes.append(diagnosis.ROUGH_START)
        if isinstance(loop.system.model, Remainder):
            report.notes.append(diagnosis.EXCESS)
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
    setup = Setup(problem, settings, bool(resume and _is_unbroken(resume.snapshot)))
    audience = _Audience(record, history, callback, progress)
    result: Report | Plan = Plan(strictness=strictness)
    if resume:
        resumption = Resumption(resume)
        start = resumption.plan.start(setup)
        attempt = _Attempt(resumption.plan, start, resumption.loop(setup, start), audience)
        attempt.resume(resumption, resume.number)
        result = attempt.finish()
    while isinstance(result, Plan):
        start = result.start(setup)
        attempt = _Attempt(result, start, attempts.from_data(setup, result, start), audience)
        attempt.begin()
        result = attempt.finish()
    return result


@np.errstate(all="ignore")
def between(problem: Problem, settings: Settings, earlier: Snapshot, t: float) -> Snapshot:
    """The solution at a time that was not saved, integrated from the snapshot before it."""
    found: list[Checkpoint] = []
    settings = replace(settings, times=(settings.times[0], t), checks=())
    setup = Setup(problem, settings, _is_unbroken(earlier))
    if settings.times[0] < earlier.t and earlier.error < setup.tolerance:
        start = Plan().start(setup)
        loop = attempts.from_snapshot(setup, Plan(), start, earlier)
        _Attempt(Plan(), start, loop, _Audience(found.append)).finish(may_retry=False)
    if not found or found[-1].snapshot.t != t or found[-1].snapshot.error > setup.tolerance:
        evolve(problem, setup.settings, found.append)
    last = found[-1].snapshot
    return last if last.t == t else replace(last, t=t, error=inf)
