"""From a validated job to the record of its run."""

import os
import warnings
from collections.abc import Callable
from contextlib import closing
from typing import TypeAlias

from sobspec import _tasks
from sobspec._accuracy.coverage import Coverage
from sobspec._api.progress import Progress, Status
from sobspec._api.solution import Solution
from sobspec._api.state import State
from sobspec._config import Job
from sobspec._equations.settings import Settings
from sobspec._errors import AccuracyWarning, InputError
from sobspec._files.record import Header, Memory, Record
from sobspec._monitor.snapshot import Snapshot
from sobspec._tasks.result import Checkpoint, Recorder, Report

Callback: TypeAlias = Callable[[State], object]
PathLike: TypeAlias = str | os.PathLike[str]


def execute(
    job: Job,
    output: PathLike | None = None,
    overwrite: bool = False,
    callback: Callback | None = None,
    progress: bool = False,
) -> Record:
    """Run the job, in memory or into a file."""
    if output is None:
        memory = Memory(job)
        return memory.finish(drive(job, job.settings, memory, False, callback, progress))
    from sobspec._files.output import Output

    with Output(output) as file:
        file.create(Header.of(job), overwrite)
        return file.finish(drive(job, job.settings, file, True, callback, progress))


def drive(
    job: Job,
    settings: Settings,
    recorder: Recorder,
    history: bool,
    callback: Callback | None,
    progress: bool,
    resume: Record | None = None,
) -> Report:
    """Run the job, perhaps from a record's last checkpoint, and see to what its estimate cannot."""
    if not (coverage := Coverage(job.problem, settings.integrals.values())):
        return _solved(job, settings, recorder, history, callback, progress, resume)

    def watched(checkpoint: Checkpoint) -> None:
        coverage.note(checkpoint.snapshot)
        recorder(checkpoint)

    for snapshot in resume.snapshots() if resume else ():
        coverage.note(snapshot)
    report = _solved(job, settings, watched, history, callback, progress, resume)
    if doubts := coverage.warnings(report.tolerance):
        report.resolved, report.warnings = False, report.warnings + doubts
    return report


def _solved(
    job: Job,
    settings: Settings,
    recorder: Recorder,
    history: bool,
    callback: Callback | None,
    progress: bool,
    resume: Record | None,
) -> Report:
    """Hand the job to the solver of its task."""
    problem = job.problem
    if callback is not None and not (callable(callback) and settings.task == "evolve"):
        raise InputError(
            "a callback is a function that is called after each time step.",
            "Pass a function of one argument, to a run that has `time`.",
            "callback",
        )
    if settings.task != "evolve":
        with job.located(), closing(Status()) as status:
            solver = _tasks.eigen if settings.task == "eigen" else _tasks.steady
            solver = _tasks.nonlinear_state if _tasks.is_nonlinear(problem, settings) else solver
            return solver(problem, settings, recorder, status if progress else None)

    def after_step(snapshot: Snapshot) -> object:
        assert callback is not None
        norm = settings.norm.name if settings.norm else "norm"
        return callback(State(snapshot, problem.scope.naming, problem.unknowns, norm))

    bar = (
        Progress(settings.times[0], settings.times[-1], problem.time_variable) if progress else None
    )
    try:
        with job.located():
            return _tasks.evolve(
                problem,
                settings,
                recorder,
                history=history,
                earlier=() if resume is None else resume.snapshots(),
                resume=None if resume is None else resume.last,
                callback=None if callback is None else after_step,
                progress=bar,
            )
    finally:
        if bar is not None:
            bar.close()


def delivered(record: Record, job: Job | None, stacklevel: int = 3) -> Solution:
    """The solution for a caller in Python, who is warned of whatever is wrong with it."""
    messages = record.doubts
    for quantity, claim, passed, detail in record.verdicts:
        if not passed:
            messages.append(f"the check that {quantity} {claim} failed: {detail}")
    for message in messages:
        warnings.warn(message, AccuracyWarning, stacklevel)
    return Solution(record, job)
