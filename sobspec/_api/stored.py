"""load and resume."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sobspec import __version__, _config, _limits
from sobspec._api.driver import Callback, PathLike, delivered, drive
from sobspec._api.solution import Solution
from sobspec._equations.problem import Problem
from sobspec._errors import InputError
from sobspec._expressions import Scope
from sobspec._files import reader
from sobspec._files.output import Output
from sobspec._files.record import Header, Record

_OF_PROBLEM = ("equation", "initial", "parameters", "coordinates", "domain", "boundary", "problem")


def load(path: PathLike) -> Solution:
    """Read a result file, and return its `Solution`. No code is run.

    It has every snapshot that the run completed, even if that was killed or is still going.

    Parameters
    ----------
    path
        The HDF5 file that a run wrote.

    Examples
    --------
    >>> heat = sobspec.Problem("u_t = u_xx", initial="exp(-x^2)")
    >>> _ = sobspec.solve(heat, end=1, snapshots=2, output="heat.h5", overwrite=True)
    >>> print(f"{sobspec.load('heat.h5')(0, t=0.75):.5f}")
    0.50000
    """
    return Solution(reader.read(path))


def resume(
    path: PathLike,
    *,
    end: float | str | None = None,
    problem: Problem | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> Solution:
    """Go on with the run in a file as if it had never paused, and return its `Solution`.

    The file is extended. If the run's problem came from a script, the file's copy of it is run.

    Parameters
    ----------
    path
        The HDF5 file of a run in time.
    end
        A new final time. Further saved times keep their spacing. By default the run goes to
        the end that was planned.
    problem
        The run's `Problem` again. It is needed if it had Python functions, which no file
        keeps.
    callback
        A function that is called after each time step with the state, which is like
        `solution[k]`. The run stops if it returns True.
    progress
        Whether to show how far the run has come, once it has taken a second.

    Examples
    --------
    >>> heat = sobspec.Problem("u_t = u_xx", initial="exp(-x^2)")
    >>> _ = sobspec.solve(heat, end=1, snapshots=2, output="heat.h5", overwrite=True)
    >>> print(sobspec.resume("heat.h5", end=2).t)
    [0.  0.5 1.  1.5 2. ]
    """
    return delivered(*proceed(path, end, problem, callback, progress))


def proceed(
    path: PathLike,
    end: float | str | None = None,
    problem: Problem | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> tuple[Record, _config.Job | None]:
    with Output(path) as file:
        record = file.reopen()
        header, last = record.header, record.last
        if record.task != "evolve" or last is None:
            cause = "only an evolution in time can be resumed."
            raise InputError(cause, "Run it again, with --overwrite.", place=str(path))
        if end is not None:
            file.header = header = _ending(header, last.snapshot.t, constant(end, "end"))
        if record.status == "complete" and header.times == record.header.times:
            return file.close(), None if problem is None else _job(header, problem)
        try:
            job = _job(header, problem)
        except InputError as error:
            error.place = error.place or str(path)
            raise
        settings = replace(job.settings, times=header.times)
        file.header = header._replace(release=__version__)
        try:
            return file.finish(drive(job, settings, file, True, callback, progress, record)), job
        except (KeyError, TypeError) as error:
            if header.release == __version__:
                raise
            raise InputError(
                f"sobspec {header.release} left this run in a state that {__version__} cannot use.",
                "Resume it with that release, or start from it with `initial: {file: ...}`.",
                place=str(path),
            ) from error


def _job(header: Header, problem: Problem | None) -> _config.Job:
    config = header.config
    if problem is None:
        if header.needs_code and "problem" not in config:
            remedy = "Pass the problem again, in Python: sobspec.resume(path, problem=problem)."
            raise InputError("the run was given Python functions, which no file keeps.", remedy)
        return _config.restore(config, run_code=True)
    if not isinstance(problem, Problem):
        raise InputError(f"expected a sobspec.Problem, and got {type(problem).__name__}.")
    options = {key: value for key, value in config.items() if key not in _OF_PROBLEM}
    if _config.holds_function(options):
        raise InputError(
            "the run had Python functions among its options, which no file keeps.",
            "Make them parameters of the problem, name those in the options, and run it again.",
        )
    job = _config.job(problem, options)
    stated = [k for k in _OF_PROBLEM if k != "initial"] if "problem" not in config else []
    changed = [key for key in stated if job.config.get(key) != config.get(key)]
    if changed or (problem.scope.naming, problem.unknowns) != (header.naming, header.unknowns):
        raise InputError(
            f"this is not the problem of the run: it differs in its {(changed or ['names'])[0]}.",
            "Pass the same problem. To go on with another, solve it from this result.",
            "problem",
        )
    return job


def constant(value: float | str, key: str) -> float:
    """A real number, given as such or as an expression like 2*pi."""
    node = Scope((), (), {}).bind(value, key, ())
    if node.op != "number" or not isinstance(node.value, float) or not math.isfinite(node.value):
        raise InputError("expected a finite real number.", key=key)
    return node.value


def _ending(header: Header, reached: float, end: float) -> Header:
    """The header of the same run with another end. Further saved times keep the spacing."""
    times = np.array(header.times)
    gaps = np.diff(times)
    spacing = float(np.sort(gaps)[len(gaps) // 2])
    regular = np.abs(times - times[0] - spacing * np.round((times - times[0]) / spacing))
    on_lattice = np.flatnonzero(regular <= 1e-6 * spacing)
    # Times that were even, but for the odd ends of earlier extensions, go on along their lattice.
    if len(on_lattice) > len(times) / 2:
        anchor, latest = times[0], times[on_lattice[-1]]
        spacing = (latest - anchor) / round((latest - anchor) / spacing)
    else:
        anchor, spacing = times[-1], gaps[-1]
    near = 1e-9 * gaps.min() + 4 * np.spacing(abs(end))
    if abs(end - times[-1]) <= near:
        return header
    if end < reached - near:
        remedy = "Give a later end. What has been saved is never cut short."
        cause = f"the run has reached {header.naming.time} = {reached:g} already."
        raise InputError(cause, remedy, "end")
    first, after = math.floor((times[-1] - anchor) / spacing), (end - anchor) / spacing
    if len(times) + after - first > _limits.SNAPSHOTS + 2:
        cause = f"at the run's spacing this makes more than {_limits.SNAPSHOTS:,} snapshots."
        raise InputError(cause, "Choose an earlier end.", "end")
    more = anchor + spacing * np.arange(first, max(first, math.ceil(after)))
    times = np.concatenate([times, more[more > times[-1] + 1e-6 * spacing]])
    matching = times[np.abs(times - end) <= near]
    times = np.append(times[times < end - near], matching[0] if len(matching) else end)
    planned = tuple(times.tolist())
    return header._replace(times=planned, config=_with_times(header.config, planned))


def _with_times(config: Mapping[str, Any], times: tuple[float, ...]) -> dict[str, Any]:
    output = {k: v for k, v in config.get("output", {}).items() if k not in ("snapshots", "times")}
    even = np.linspace(times[0], times[-1], len(times))
    if np.abs(even - times).max() <= 1e-9 * (even[1] - even[0]):
        output["snapshots"] = len(times) - 1
    else:
        output["times"] = list(times)
    time = {**config["time"], "end": times[-1]}
    if "stops" in time:
        time["stops"] = [stop for stop in time["stops"] if stop <= times[-1]]
    return {**config, "time": time, "output": output}
