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
    """Evolve a problem in time, and return its `Solution`.

    What is left out is chosen, and what is given is obeyed. A number may also be given as an
    expression, such as "2*pi". Bad input raises `InputError`. If the tolerance is missed or a check
    fails, there is an `AccuracyWarning`, and the solution is still returned.

    Parameters
    ----------
    problem
        A `Problem` with a time derivative and an initial value.
    end
        The final time. By default it is the last of `times`.
    start
        The initial time, by default 0.
    step
        A fixed time step. By default the steps are chosen to meet the tolerance.
    method
        The integrator: "backward_euler", "crank_nicolson", "gauss", "radau", "exponential",
        "splitting" or "etd" (exponential time differencing).
    order
        The order of "gauss" (up to 24), "radau" (up to 23), "splitting" or "etd" (up to 8).
        One that the method lacks is rounded up.
    stops
        Times that a step must land on, such as the edges of a pulse.
    tolerance
        The largest error allowed, in the max norm and relative to max|u|. It lies between
        1e-14 and 0.1, and is 1e-8 by default.
    guarantee
        If True, the run is refined until a proved bound on its error meets the tolerance.
        This needs one linear differential equation on the whole line.
    norm
        The norm in which the equation is tested: "L2", "H1", "H2", ..., or a list of
        weights of |u|², |u_x|², ..., which may depend on the coordinates.
    basis
        What is fixed of the basis: a mapping with any of "family", "size", "max_size",
        "scale", "center", "carrier", "kind" and the family's own parameters, or the name of
        a family alone. With several coordinates, give one value for all, a list, or a
        mapping for each coordinate.
    integrals
        Integrands by name, such as {"moment": "x^2*u"}. Their integrals over all of space
        are in `solution.integrals`.
    checks
        Claims to judge at every step, by the name of a norm or an integral. A claim is
        "decays", "conserved", {"decays": rate}, {"conserved": drift} or {"rate": integral},
        or a list of these.
    snapshots
        The number of equal intervals between the saved times, by default 50. With 1, only
        the start and the end are saved, which is fastest.
    times
        The times to save, in place of `snapshots`. The start and the end are added.
    grid
        The points at which the file and the plots show the solution, as {"from": -5, "to":
        5, "points": 201}. It has no effect on the accuracy.
    output
        The path of an HDF5 file to write. By default nothing is written.
    overwrite
        Whether `output` may replace a file that exists.
    callback
        A function that is called after each time step with the state, which is like
        `solution[k]`. The run stops if it returns True.
    progress
        Whether to show how far the run has come, once it has taken a second.

    Examples
    --------
    >>> heat = sobspec.Problem("u_t = u_xx", initial="exp(-x^2)")
    >>> solution = sobspec.solve(heat, end=2, tolerance=1e-6, checks={"mass": "conserved"})
    >>> print(f"{solution(0):.5f}", solution.resolved, solution.checks["mass"].passed)
    0.33333 True True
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
    """Find eigenvalues and eigenfunctions, or the ground state of a nonlinear equation.

    In the `Solution`, `eigenvalues` has those that converged, and `solution[k]` is the k-th
    eigenfunction. If there are fewer than `count`, an `AccuracyWarning` says why.

    Parameters
    ----------
    problem
        A `Problem` such as "E*u = -u_xx + x^2*u", whose eigenvalues of smallest real part
        are found. For "u_t = ..." they are those of the right-hand side, largest real part
        first.
    count
        How many eigenvalues to find, by default 4.
    near
        A real or complex number. If it is given, the eigenvalues are the nearest to it, in
        order of distance.
    value
        The eigenvalue's name in the equation. By default it is the one name left undefined.
    mass
        The integral of |u|², or a list or mapping with one for each unknown. With it the
        equation may be nonlinear. The result is then its ground state, and the eigenvalues
        are the chemical potentials.
    tolerance
        The largest error allowed, in the max norm and relative to max|u|. It lies between
        1e-14 and 0.1, and is 1e-8 by default.
    norm
        The norm in which the equation is tested: "L2", "H1", "H2", ..., or a list of
        weights of |u|², |u_x|², ..., which may depend on the coordinates.
    basis
        What is fixed of the basis: a mapping with any of "family", "size", "max_size",
        "scale", "center", "carrier", "kind" and the family's own parameters, or the name of
        a family alone. With several coordinates, give one value for all, a list, or a
        mapping for each coordinate.
    integrals
        Integrands by name, such as {"moment": "x^2*u"}. Their integrals over all of space
        are in `solution.integrals`.
    grid
        The points at which the file and the plots show the solution, as {"from": -5, "to":
        5, "points": 201}. It has no effect on the accuracy.
    output
        The path of an HDF5 file to write. By default nothing is written.
    overwrite
        Whether `output` may replace a file that exists.
    progress
        Whether to show how far the run has come, once it has taken a second.

    Examples
    --------
    >>> oscillator = sobspec.Problem("E*u = -u_xx + x^2*u")
    >>> modes = sobspec.eigen(oscillator, count=3)
    >>> print(modes.eigenvalues.round(6), f"{abs(modes[0](0)):.5f}")
    [1. 3. 5.] 0.75113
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
    """Find a steady state, and return it as a `Solution`.

    That of a nonlinear equation is found by Newton's method, with the problem's `initial` as the
    guess. If none is found, or it misses the tolerance, an `AccuracyWarning` says why.

    Parameters
    ----------
    problem
        A `Problem` whose coefficients do not depend on time. Time derivatives are set to 0.
    mass
        The integral of u, or of |u|² if u is complex; or a list or mapping with one for
        each unknown. A linear equation without a source needs it to fix the size of the
        state.
    free
        The name of a parameter that is unknown too, as a wave's speed is, or a list of such
        names. Their values are in `solution.parameters`.
    stability
        True, or a mapping such as {"count": 6, "near": 0}, to find eigenvalues of the
        equation linearised at the state. They are in `solution.eigenvalues`.
    follow
        A mapping such as {"parameter": "mu", "to": 2}, to follow the state through any
        folds as that parameter changes. `solution[k]` is then the k-th state of the branch.
    tolerance
        The largest error allowed, in the max norm and relative to max|u|. It lies between
        1e-14 and 0.1, and is 1e-8 by default.
    norm
        The norm in which the equation is tested: "L2", "H1", "H2", ..., or a list of
        weights of |u|², |u_x|², ..., which may depend on the coordinates.
    basis
        What is fixed of the basis: a mapping with any of "family", "size", "max_size",
        "scale", "center", "carrier", "kind" and the family's own parameters, or the name of
        a family alone. With several coordinates, give one value for all, a list, or a
        mapping for each coordinate.
    integrals
        Integrands by name, such as {"moment": "x^2*u"}. Their integrals over all of space
        are in `solution.integrals`.
    grid
        The points at which the file and the plots show the solution, as {"from": -5, "to":
        5, "points": 201}. It has no effect on the accuracy.
    output
        The path of an HDF5 file to write. By default nothing is written.
    overwrite
        Whether `output` may replace a file that exists.
    progress
        Whether to show how far the run has come, once it has taken a second.

    Examples
    --------
    >>> density = sobspec.steady(sobspec.Problem("p_t = p_xx + dx(x*p)"), mass=1)
    >>> print(f"{density(0):.5f}")
    0.39894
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
    """Run a configuration as the command `sobspec run` does, and return its `Solution`.

    Parameters
    ----------
    config
        The path of a YAML file, or a mapping with the same keys. Its key `time`, `eigen` or
        `steady` says what is to be done.
    output
        The path of an HDF5 file to write. By default nothing is written.
    overwrite
        Whether `output` may replace a file that exists.
    callback
        A function that is called after each time step with the state, which is like
        `solution[k]`. The run stops if it returns True.
    progress
        Whether to show how far the run has come, once it has taken a second.

    Examples
    --------
    >>> config = {"equation": "u_t = u_xx", "initial": "exp(-x^2)", "time": {"end": 2}}
    >>> solution = sobspec.run(config)
    >>> print(f"{solution(0):.5f}")
    0.33333
    """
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
