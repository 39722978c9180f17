"""A run in time: attempts at rising strictness, each saving its snapshots as it goes."""

import inspect
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import asdict, dataclass, replace
from math import inf
from typing import Any, TypeVar

import numpy as np

from sobspec._accuracy.budget import FINEST, local_level
from sobspec._accuracy.ledger import Ledger
from sobspec._adaptation.moving import Mover
from sobspec._arrays import length
from sobspec._bases.frame import Space
from sobspec._equations.problem import Problem
from sobspec._equations.settings import Settings
from sobspec._galerkin.certificate import growth_rate
from sobspec._galerkin.system import System
from sobspec._monitor.checks import Monitor
from sobspec._monitor.snapshot import Snapshot
from sobspec._tasks.evolution import diagnosis
from sobspec._tasks.evolution.march import Breakdown, March
from sobspec._tasks.evolution.pace import Pace
from sobspec._tasks.evolution.schedule import intervals
from sobspec._tasks.evolution.setup import Setup
from sobspec._tasks.result import Checkpoint, Recorder, Report, Status

_ATTEMPTS = 4
_T = TypeVar("_T")


@dataclass
class _Plan:
    """How an attempt is made, and how it has gone. Plain data, for checkpoints."""

    attempt: int = 0
    strictness: float = 1.0
    smooth: bool = True  # whether rough data may be smoothed
    ceiling: int = 0  # on the sizes, if any: a basis that grows far beyond the last chases rounding
    error: float = 0.0  # the largest at a saved time
    worst: float = 0.0  # that time
    obstacle: str = ""  # to the tolerance, when it was first missed
    growth_rate: float = -inf
    doubtful: tuple[str, ...] = ()  # integrals that depend on the tail


def _restored(kind: type[_T], saved: Mapping[str, Any]) -> _T:
    """A dataclass from a checkpoint, which another release may have written with other fields."""
    known = inspect.signature(kind).parameters
    return kind(**{name: deepcopy(value) for name, value in saved.items() if name in known})


class _Run:
    def __init__(self, setup: Setup, plan: _Plan, history: bool) -> None:
        self.setup, self.plan, self.settings = setup, plan, setup.settings
        settings = setup.settings
        level = local_level(setup.tolerance, len(settings.basis), plan.strictness)
        setup.planner.ceiling = plan.ceiling
        self.series = series = setup.series(level, plan.attempt, plan.smooth)
        system, self.reason = setup.system(series)
        state = system.project(series.coefficients, 1e-7)
        pinned = settings.step and all(axis.size for axis in settings.basis)
        self.binding = bool(settings.tolerance or not pinned)
        ledger = Ledger(np.zeros_like(state) if self.binding or series.doubt is not None else None)
        ledger.note_sizes(state)
        ledger.fades = series.doubt is not None
        if series.doubt is None:
            ledger.add_unknown("start", series.misfit, series.space, state)
        else:
            ledger.add("start", 0.0, series.doubt.real if system.dtype is float else series.doubt)
        ledger.hidden = setup.sources.missed(series.space) if setup.sources else 0.0
        self.march = March(
            setup, system, state, ledger, Mover.starting(series.space, level), Pace()
        )
        self.monitor = Monitor(settings, setup.tolerance, history)
        self.first_size = length(state)
        self._interim: Report

    def restore(self, checkpoint: Checkpoint) -> None:
        snapshot, saved, old = checkpoint.snapshot, checkpoint.state, self.march.system
        system = System(old.model, snapshot.space, old.norm, old.real, old.times)
        ledger = _restored(Ledger, saved["ledger"] | {"probe": checkpoint.arrays.get("probe")})
        ledger.note_sizes(snapshot.coefficients)
        mover, pace = _restored(Mover, saved["mover"]), _restored(Pace, saved["pace"])
        self.march = March(self.setup, system, snapshot.coefficients, ledger, mover, pace)
        self.march.t = snapshot.t
        self.monitor.tallies = [dict(tally) for tally in saved["tallies"]]

    def snapshot(self) -> Snapshot:
        march = self.march
        error = march.ledger.estimate(march.space, march.state)
        return march.meter.snapshot(march.t, march.state, error)

    def certify(self) -> float | None:
        march, model = self.march, self.setup.model
        if not model.is_linear_autonomous or model.inertia:
            return None
        while march.spaces:
            space: Space = march.spaces.pop()
            system = march.system
            if space != system.space:
                system = System(model, space, system.norm, system.real)
            self.plan.growth_rate = max(self.plan.growth_rate, growth_rate(system.pencil))
        return self.plan.growth_rate

    def report(self, status: Status, failure: str = "") -> Report:
        march, plan, tolerance = self.march, self.plan, self.setup.tolerance
        report = Report(
            status,
            plan.error <= tolerance and not failure,
            self.binding,
            tolerance,
            plan.error,
            march.system.norm.name,
            self.reason,
            self.certify,
            march.method.name,
            march.pace.steps,
            self.monitor.verdicts(),
        )
        if failure:
            report.warnings.append(diagnosis.breakdown(march, failure, self.first_size))
        if plan.error > tolerance:
            report.warnings.append(
                f"not resolved: the estimated error is {plan.error:.1e} at t = {plan.worst:.6g}, "
                f"above the tolerance {tolerance:.0e}, because {plan.obstacle}"
            )
        report.warnings += [diagnosis.doubtful_integral(name) for name in plan.doubtful]
        if self.series.doubt is not None:
            report.notes.append(diagnosis.ROUGH_START)
        return report

    def save(self, number: int, snapshot: Snapshot, record: Recorder, durable: bool) -> None:
        march, plan, ledger = self.march, self.plan, self.march.ledger
        judged = number > 0 or self.series.doubt is None
        if judged and not snapshot.error <= plan.error:
            plan.error, plan.worst = snapshot.error, snapshot.t
        if plan.error > self.setup.tolerance and not plan.obstacle:
            plan.obstacle = diagnosis.obstacle(march, self.series, plan.error)
        if self.settings.integrals:
            doubtful = diagnosis.doubtful_integrals(
                march, max(self.setup.tolerance, snapshot.error)
            )
            plan.doubtful = tuple(sorted({*plan.doubtful, *doubtful}))
        state: dict[str, Any] = {}
        if durable:
            self.certify()
            state = {"plan": asdict(plan), "mover": asdict(march.mover), "pace": asdict(march.pace)}
            state["ledger"] = ledger.saved()
            state["tallies"] = [dict(tally) for tally in self.monitor.tallies]
        arrays = {} if ledger.probe is None else {"probe": ledger.probe}
        if durable or not number:
            self._interim = self.report("running")
        record(Checkpoint(number, snapshot, self.monitor.history(), state, arrays, self._interim))

    def stricter(self, error: float) -> _Plan | None:
        """The plan of a further attempt, if one could do better than this error."""
        march, plan, rough = self.march, self.plan, self.series.doubt is not None
        if plan.attempt + 1 >= _ATTEMPTS or not self.binding:
            return None
        if rough:
            last = plan.attempt + 2 == _ATTEMPTS or any(axis.size for axis in self.settings.basis)
            if last and error < self.setup.direct.misfit:
                return None
            return _Plan(plan.attempt + 1, plan.strictness / 3, not last)
        cause, adapts = diagnosis.main_cause(march), bool(march.planner.free)
        adjustable = {
            "time": not (self.settings.step or march.pace.floored),
            "space": adapts and not march.mover.cramped,
            "start": adapts and self.series.misfit < 30 * march.mover.level,
        }
        if not adjustable.get(cause) or march.mover.level <= FINEST or march.mover.cramped:
            return None
        if march.mover.level * self.setup.tolerance / error < FINEST / 100:
            return None
        factor = min(self.setup.tolerance / error, 1.0) * 10.0 ** -(1 + plan.attempt)
        return _Plan(
            plan.attempt + 1,
            plan.strictness * factor,
            False,
            plan.ceiling or 4 * march.mover.largest,
        )


def evolve(
    problem: Problem,
    settings: Settings,
    record: Recorder,
    *,
    history: bool = False,
    resume: Checkpoint | None = None,
    callback: Callable[[Snapshot], object] | None = None,
    progress: Callable[[float], None] | None = None,
) -> Report:
    """Run from the first saved time, or from a checkpoint, to the last.

    With `history`, every step is measured, and the checkpoints can be resumed from.
    """
    with np.errstate(all="ignore"):
        setup = Setup(problem, settings)
        outcome: Report | _Plan = _restored(_Plan, resume.state["plan"]) if resume else _Plan()
        while isinstance(outcome, _Plan):
            run = _Run(setup, outcome, history)
            if resume:
                run.restore(resume)
            outcome = _attempt(run, record, history, resume, callback, progress)
            resume = None
    return outcome


def _attempt(
    run: _Run,
    record: Recorder,
    durable: bool,
    resume: Checkpoint | None,
    callback: Callable[[Snapshot], object] | None,
    progress: Callable[[float], None] | None,
) -> Report | _Plan:
    march, monitor, settings = run.march, run.monitor, run.settings

    def observe() -> None:
        if monitor.active:
            monitor.observe(march.meter, march.state, march.t, march.velocity)

    if resume is None:
        observe()
        run.save(0, march.meter.snapshot(march.t, march.state, run.series.misfit), record, durable)
    number = resume.number if resume else 0
    stops = [*settings.stops, *(() if settings.step else run.setup.breaks)]
    times = sorted({*settings.times, march.t})
    for interval in intervals(times, stops):
        if interval.end <= march.t:
            continue
        stopped = False
        try:
            for _ in march.across(interval):
                observe()
                if progress:
                    progress(march.t)
                if callback and (stopped := bool(callback(run.snapshot()))):
                    break
        except Breakdown as failure:
            return run.report("failed", str(failure))
        if interval.number is None and not stopped:
            continue
        snapshot, number = run.snapshot(), number + 1
        first_miss = snapshot.error > run.setup.tolerance >= run.plan.error
        if first_miss and not stopped and (plan := run.stricter(snapshot.error)):
            return plan
        run.save(number, snapshot, record, durable)
        if stopped:
            return run.report("stopped")
    return run.report("complete")


def between(problem: Problem, settings: Settings, earlier: Snapshot, t: float) -> Snapshot:
    """The solution at a time that was not saved, integrated from the snapshot before it."""
    found: list[Checkpoint] = []
    span = (settings.times[0], t)
    with np.errstate(all="ignore"):
        setup = Setup(problem, replace(settings, times=span, checks=()))
        run = _Run(setup, _Plan(), False)
        if span[0] < earlier.t and earlier.error < setup.tolerance:
            old, mover = run.march.system, Mover.starting(earlier.space, run.march.mover.level)
            system = System(old.model, earlier.space, old.norm, old.real, old.times)
            ledger = Ledger(np.zeros_like(earlier.coefficients))
            ledger.note_sizes(earlier.coefficients)
            ledger.add_unknown("start", earlier.error / 1.5, earlier.space, earlier.coefficients)
            run.march = March(setup, system, earlier.coefficients, ledger, mover, Pace())
            run.march.t, run.plan.attempt = earlier.t, _ATTEMPTS
            _attempt(run, found.append, False, None, None, None)
    if not found or found[-1].snapshot.t != t or found[-1].snapshot.error > setup.tolerance:
        evolve(problem, setup.settings, found.append)
    last = found[-1].snapshot
    return last if last.t == t else replace(last, t=t, error=inf)
