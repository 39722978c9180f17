"""solve, eigen, steady and run. Their options are the keys of a configuration."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from sobspec import _config
from sobspec._api.driver import Callback, PathLike, delivered, execute
from sobspec._api.earlier import read_job
from sobspec._api.solution import Solution
from sobspec._equations.problem import Problem
from sobspec._errors import InputError

Options: TypeAlias = Mapping[str, Any]
NormOption: TypeAlias = str | Sequence[Any] | None
Masses: TypeAlias = float | Sequence[float] | Mapping[str, float] | None
PerAxis: TypeAlias = Options | Sequence[Options] | None


def solve(
    problem: Problem,
    end: float | str | None = None,
    *,
    start: float | str | None = None,
    step: float | str | None = None,
    method: str | None = None,
    order: int | None = None,
    stops: ArrayLike | None = None,
    tolerance: float | None = None,
    guarantee: bool | None = None,
    norm: NormOption = None,
    basis: PerAxis | str = None,
    integrals: Options | None = None,
    checks: Options | None = None,
    snapshots: int | None = None,
    times: ArrayLike | None = None,
    grid: PerAxis = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    callback: Callback | None = None,
    progress: bool = False,
) -> Solution:
    """Evolve the problem to the time `end`. What is left out is chosen; what is given is obeyed.

    `callback(state)` is called after each step, and stops the run by returning True. `output`
    names an HDF5 file to write. With `guarantee`, a proved bound on the error has to meet the
    tolerance. An AccuracyWarning says if the tolerance was missed or a check failed.
    """
    time = _given(end=end, start=start, step=step, method=method, order=order, stops=stops)
    saved = _given(snapshots=snapshots, times=times, grid=grid)
    shared = tolerance, norm, basis, integrals, checks, saved
    job = _job(problem, "time", time, *shared, **_given(guarantee=guarantee))
    return delivered(execute(job, output, overwrite, callback, progress), job)


def eigen(
    problem: Problem,
    count: int | None = None,
    *,
    near: complex | str | None = None,
    value: str | None = None,
    mass: Masses = None,
    tolerance: float | None = None,
    norm: NormOption = None,
    basis: PerAxis | str = None,
    integrals: Options | None = None,
    grid: PerAxis = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Solution:
    """The `count` eigenvalues of smallest real part, with `solution[k]` the k-th eigenfunction.

    `value` is the eigenvalue's name in the equation. Only converged eigenvalues are returned.
    For `u_t = ...` they are those of the right-hand side, largest real part first. With `near`
    they are the nearest to that number instead, in order of distance.

    With a `mass` ∫|u|², or one for each unknown, the equation may be nonlinear. The result is its
    ground state, and the eigenvalues are the chemical potentials.
    """
    wanted = _given(count=count, near=near, value=value, mass=mass)
    job = _job(problem, "eigen", wanted, tolerance, norm, basis, integrals, None, _given(grid=grid))
    return delivered(execute(job, output, overwrite, None, progress), job)


def steady(
    problem: Problem,
    *,
    mass: Masses = None,
    free: str | Sequence[str] | None = None,
    stability: Options | bool | None = None,
    follow: Options | None = None,
    tolerance: float | None = None,
    norm: NormOption = None,
    basis: PerAxis | str = None,
    integrals: Options | None = None,
    grid: PerAxis = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Solution:
    """The steady state: of a linear problem, or by Newton's method from the problem's `initial`.

    `mass` is its integral, and `free` names the parameters that are unknown too. `stability` asks
    for eigenvalues of the linearisation, as {"count": 6, "near": 0} or True. `follow` gives a
    branch of states through its folds, as {"parameter": "mu", "to": 2}.
    """
    wanted = _given(mass=mass, free=free, follow=follow)
    wanted |= _given(stability=None if stability is False else stability)
    job = _job(
        problem, "steady", wanted, tolerance, norm, basis, integrals, None, _given(grid=grid)
    )
    return delivered(execute(job, output, overwrite, None, progress), job)


def run(
    config: PathLike | Options,
    *,
    output: PathLike | None = None,
    overwrite: bool = False,
    callback: Callback | None = None,
    progress: bool = False,
) -> Solution:
    """Run a configuration: the path of a YAML file, or a mapping with the same keys."""
    job = read_job(config)
    return delivered(execute(job, output, overwrite, callback, progress), job)


def _given(**options: object) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _job(
    problem: Problem, task: str, details: Options, *rest: object, **own: object
) -> _config.Job:
    if not isinstance(problem, Problem):
        raise InputError(
            f"expected a sobspec.Problem, and got {type(problem).__name__}.",
            "Make one with sobspec.Problem(equation, initial=...), or pass a configuration to "
            "sobspec.run.",
            "problem",
        )
    options: dict[str, Any] = {task: details, **own}
    for key, value in zip(_SHARED, rest, strict=True):
        if value is not None and (key != "output" or value):
            options[key] = value
    return _config.job(problem, options)


_SHARED = ("tolerance", "norm", "basis", "integrals", "checks", "output")
