"""A run at any of its times."""

import numpy as np

from sobspec import _config, _tasks
from sobspec._arrays import EPS
from sobspec._errors import InputError
from sobspec._files.record import Record
from sobspec._monitor.snapshot import Snapshot


class Timeline:
    """The saved snapshots, and those between them, to which the equation is integrated afresh."""

    def __init__(self, record: Record, job: _config.Job | None = None) -> None:
        self._record, self._job = record, job

    def at(self, t: float) -> Snapshot:
        record, times = self._record, self._record.t
        nearest = int(np.abs(times - t).argmin())
        if abs(times[nearest] - t) <= 8 * EPS * max(abs(times[nearest]), abs(times[0])):
            return record.snapshot(nearest)
        if record.task != "evolve":
            remedy = "solution[k] is the k-th eigenfunction." if record.task == "eigen" else ""
            raise InputError(f"this solution does not depend on time, but t = {t}.", remedy)
        if not times[0] < t < times[-1]:
            raise InputError(
                f"t = {t} lies outside the run, which covers {times[0]} to {times[-1]}.",
                "Ask for a time in that range, or solve over a longer one.",
            )
        remedy = f"Use a saved time (the nearest is {times[nearest]}), or add {t} to `times`."
        if self._job is None:
            if record.header.needs_code:
                raise InputError(
                    f"t = {t} is not a saved time, and to integrate up to it would need the "
                    "problem's Python code, which a loaded solution never runs.",
                    remedy,
                )
            self._job = _config.restore(record.header.config, run_code=False)
        earlier = record.snapshot(int(np.searchsorted(times, t)) - 1)
        snapshot = _tasks.between(self._job.problem, self._job.settings, earlier, t)
        if not snapshot.error <= record.report.tolerance:
            raise InputError(
                f"t = {t} is not a saved time, and the error there would be about "
                f"{snapshot.error:.1e}, above the tolerance {record.report.tolerance:g}.",
                remedy,
            )
        return snapshot
