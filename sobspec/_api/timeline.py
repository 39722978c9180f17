"""A run at any of its times."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from sobspec import _config, _tasks
from sobspec._arrays import EPS, Array
from sobspec._equations.problem import Problem
from sobspec._equations.settings import Settings
from sobspec._equations.survey import sample
from sobspec._errors import AccuracyWarning, InputError
from sobspec._files.record import Record
from sobspec._monitor.snapshot import Snapshot
from sobspec._tasks.result import Bound


class Timeline:
    """The saved snapshots, and those between them, to which the equation is integrated afresh."""

    def __init__(self, record: Record, job: _config.Job | None = None) -> None:
        self._record, self._job = record, job

    def snapshot(self, number: int) -> Snapshot:
        """A saved one. If the first is a smoothed stand-in for rough data, it has those too."""
        snapshot, report = self._record.snapshot(number), self._record.report
        unjudged = snapshot.error > max(report.tolerance, report.error_estimate)
        if number == 0 and self._record.task == "evolve" and unjudged:
            return replace(snapshot, data=partial(self._initial, snapshot))
        return snapshot

    def _initial(self, snapshot: Snapshot, unknown: int, points: Sequence[Array]) -> Array | None:
        """The initial value as it was given, or None with a warning if that would need code."""
        naming = self._record.naming
        if (job := self._restored()) is None:
            warnings.warn(
                f"the values at {naming.time} = {snapshot.t:g} are a smoothed series, off by about "
                f"{snapshot.error:.0e}: the data themselves need the problem's Python code.",
                AccuracyWarning,
                stacklevel=4,
            )
            return None
        variables = dict(zip(naming.axes, points, strict=True)) | {"t": snapshot.t}
        return np.asarray(sample(job.problem.initial[unknown], variables))

    def _restored(self) -> _config.Job | None:
        """The run's job, unless it is not at hand and has Python code, which loading never runs."""
        if self._job is None and not self._record.header.needs_code:
            self._job = _config.restore(self._record.header.config, run_code=False)
        return self._job

    def _stated(self) -> tuple[Problem, Settings] | None:
        """The problem, and the settings with the times to which the run has been extended."""
        if (job := self._restored()) is None:
            return None
        return job.problem, replace(job.settings, times=self._record.header.times)

    @cached_property
    def equation_rate(self) -> float | None:
        """From the report, or afresh for a run that is unfinished or of an earlier release."""
        report = self._record.report
        rate = report.equation_rate
        if rate is None and self._record.task == "evolve" and (stated := self._stated()):
            rate = _tasks.equation_rate(*stated, report.norm)
        return rate.value if rate else None

    def error_bound(self) -> float | None:
        """From the report, where it is put when it is first asked for."""
        record = self._record
        if record.task != "evolve" or not len(record):
            return None
        if (bound := record.report.bound) is None:
            if stated := self._stated():
                bound = _tasks.error_bound(*stated, list(record.snapshots()))
            else:
                bound = Bound((), "the problem is Python code, which a loaded result never runs")
            record.note_bound(bound)
        return bound.largest

    def at(self, t: float) -> Snapshot:
        with self._record.naming.showing():
            return self._at(t)

    def _at(self, t: float) -> Snapshot:
        record, times = self._record, self._record.t
        nearest = int(np.abs(times - t).argmin())
        if abs(times[nearest] - t) <= 8 * EPS * max(abs(times[nearest]), abs(times[0])):
            return self.snapshot(nearest)
        if record.task != "evolve":
            member = {"eigen": "eigenfunction", "follow": "state of the branch"}.get(record.task)
            remedy = f"solution[k] is the k-th {member}." if member else ""
            raise InputError(f"this solution does not depend on time, but t = {t}.", remedy)
        if not times[0] < t < times[-1]:
            raise InputError(
                f"t = {t} lies outside the run, which covers {times[0]} to {times[-1]}.",
                "Ask for a time in that range, or solve over a longer one.",
            )
        remedy = f"Use a saved time (the nearest is {times[nearest]}), or add {t} to `times`."
        if (job := self._restored()) is None:
            raise InputError(
                f"t = {t} is not a saved time, and to integrate up to it would need the "
                "problem's Python code, which a loaded solution never runs.",
                remedy,
            )
        earlier = record.snapshot(int(np.searchsorted(times, t)) - 1)
        snapshot = _tasks.between(job.problem, job.settings, earlier, t)
        if not snapshot.error <= record.report.tolerance:
            raise InputError(
                f"t = {t} is not a saved time, and the error there would be about "
                f"{snapshot.error:.1e}, above the tolerance {record.report.tolerance:g}.",
                remedy,
            )
        return snapshot
