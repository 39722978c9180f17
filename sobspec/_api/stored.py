"""load and resume."""

from dataclasses import replace

from sobspec import __version__, _config
from sobspec._api.driver import Callback, PathLike, delivered, drive
from sobspec._api.extension import with_end
from sobspec._api.solution import Solution
from sobspec._equations.problem import Problem
from sobspec._errors import InputError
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
            file.header = header = with_end(header, last.snapshot.t, _config.constant(end, "end"))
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
