"""The result of a run."""

import operator
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from sobspec import _config
from sobspec._api import summary
from sobspec._api.state import State, as_points, broadcast, position, real_array, values
from sobspec._api.timeline import Timeline
from sobspec._arrays import Array
from sobspec._errors import AccuracyWarning, InputError
from sobspec._files.record import PLACEMENT, Record, integrals, norms

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure


class Verdict(NamedTuple):
    """How a check came out. It is true if the check passed.

    Attributes
    ----------
    passed
        Whether the claim held at every step.
    claim
        The claim in words.
    detail
        How far the run was from breaking it, or where it did.

    Examples
    --------
    >>> heat = sobspec.Problem("u_t = u_xx", initial="exp(-x^2)")
    >>> solution = sobspec.solve(heat, end=2, snapshots=2, checks={"mass": "conserved"})
    >>> verdict = solution.checks["mass"]
    >>> bool(verdict), verdict.claim
    (True, 'is conserved')
    """

    passed: bool
    claim: str
    detail: str

    def __bool__(self) -> bool:
        return self.passed


class Unknown(Protocol):
    def __call__(
        self, *points: ArrayLike, t: ArrayLike | None = None, **time: ArrayLike
    ) -> Any: ...


class Solution:
    """What `solve`, `eigen`, `steady`, `run`, `load` and `resume` return. Only they make one.

    `solution(x, t=...)` evaluates it, `solution["v"]` is one unknown of a system, and
    `solution[k]` is the k-th saved state or eigenfunction. Printing it gives a summary. Trust it
    only if it is `resolved`.

    If the problem's `time_variable` is "z", then `z` is a second name for the argument and the
    attribute `t`.

    Examples
    --------
    The examples of the members go on from this one.

    >>> heat = sobspec.Problem("u_t = u_xx", initial="exp(-x^2)")
    >>> solution = sobspec.solve(heat, end=2, snapshots=2, checks={"mass": "conserved"})
    >>> print(f"{solution(0):.5f}", len(solution))
    0.33333 3
    """

    def __init__(self, record: Record, job: _config.Job | None = None) -> None:
        self._record, self._timeline = record, Timeline(record, job)

    def __call__(self, *points: ArrayLike, t: ArrayLike | None = None, **time: ArrayLike) -> Any:
        """The values at any points. The unknowns of a system are stacked along a first axis.

        Parameters
        ----------
        *points
            One array for each coordinate. They broadcast together.
        t
            A time within the run, or an array of them that broadcasts with the points. By
            default it is the last; after `eigen`, the first eigenfunction is evaluated. Between
            the saved times the equation is integrated afresh.
        **time
            The same as `t`, by the name of the problem's `time_variable`.

        Examples
        --------
        >>> print(solution([0, 1], t=0.75).round(4))
        [0.5    0.3894]
        """
        return self._evaluate(None, *points, t=t, **time)

    @overload
    def __getitem__(self, key: str) -> Unknown: ...
    @overload
    def __getitem__(self, key: int) -> State: ...
    def __getitem__(self, key: str | int) -> Unknown | State:
        """One unknown, which is called as the solution is, or one state.

        Parameters
        ----------
        key
            The name of an unknown; or the number, from 0, of a saved time, an eigenfunction or
            a point of a branch.

        Examples
        --------
        >>> print(solution[1].t, f"{solution['u'](0, t=0.75):.4f}")
        1.0 0.5000
        """
        record = self._record
        if isinstance(key, str):
            return partial(self._evaluate, position(key, record.unknowns))
        if not -len(record) <= operator.index(key) < len(record):
            kind = "converged eigenfunctions" if record.task == "eigen" else "snapshots"
            raise IndexError(f"there is no number {key} among {len(record)} {kind}")
        snapshot = self._timeline.snapshot(key % len(record))
        if hidden := record.annotations:
            measures = {k: v for k, v in snapshot.measures.items() if k not in hidden}
            snapshot = replace(snapshot, measure=lambda: measures)
        return State(snapshot, record.naming, record.unknowns, self.norm)

    def __len__(self) -> int:
        return len(self._record)

    def __iter__(self) -> Iterator[State]:
        return (self[k] for k in range(len(self)))

    if not TYPE_CHECKING:  # which would let every misspelt attribute pass

        def __getattr__(self, name):
            """`t` by the name of the problem's evolution variable."""
            if name[0] != "_" and name == self._record.naming.time:
                return self.t
            return object.__getattribute__(self, name)

    @property
    def t(self) -> Array:
        """The saved times. After `eigen`, and along a branch, they are 0, 1, 2, ...

        >>> print(solution.t)
        [0. 1. 2.]
        """
        return _read_only(self._record.t)

    @cached_property
    def norms(self) -> dict[str, Array]:
        """At each saved time: "L2", "H1", and the run's own, as "norm" and by its name.

        >>> print(solution.norms["L2"].round(4))
        [1.1195 0.7487 0.6464]
        """
        return {k: _read_only(v) for k, v in norms(self._record.measures, self.norm).items()}

    @cached_property
    def integrals(self) -> dict[str, Array]:
        """At each saved time: "mass", and the integrals that were asked for.

        >>> print(solution.integrals["mass"].round(4))
        [1.7725 1.7725 1.7725]
        """
        found, hidden = integrals(self._record.measures), self._record.annotations
        return {k: _read_only(v) for k, v in found.items() if k not in hidden}

    @property
    def parameters(self) -> dict[str, Any]:
        """The values of the parameters that were `free` or followed: arrays, along a branch.

        >>> bump = sobspec.Problem("u_t = u_xx - u + a*u^3", "sech(x)", {"a": 1.8})
        >>> found = sobspec.steady(bump, mass="pi", free="a", stability=True, tolerance=1e-4)
        >>> round(found.parameters["a"], 3)
        2.0
        """
        return {
            name: self._along_branch(self._record.measures[name]) for name in self._record.varied
        }

    @property
    def stable(self) -> Any:
        """Whether no mode of the linearisation grows: an array along a branch, None if unasked.

        >>> forced = sobspec.Problem("u_t = u_xx - x^2*u - u^3 + a*exp(-x^2)", 0, {"a": 1})
        >>> sobspec.steady(forced, stability=True, tolerance=1e-4).stable
        True
        """
        record = self._record
        if "stable" not in record.annotations or "stable" not in record.measures:
            return None
        return self._along_branch(record.measures["stable"] > 0)

    @property
    def folds(self) -> Array | None:
        """The values of the parameter at which a branch turns; None for other kinds of run.

        >>> forced = sobspec.Problem("u_t = u_xx - x^2*u + u^2 + a*exp(-x^2)", 0, {"a": 0.1})
        >>> branch = sobspec.steady(forced, follow={"parameter": "a", "to": 1}, tolerance=1e-3)
        >>> print(branch.folds.round(2))
        [0.36]
        """
        record = self._record
        if record.task != "follow":
            return None
        return np.asarray(record.measures[record.varied[-1]][record.measures["fold"] > 0])

    def _along_branch(self, column: Array) -> Any:
        return _read_only(column) if self._record.task == "follow" else column[0].item()

    @property
    def status(self) -> str:
        """One of complete, stopped (by the callback), failed, interrupted and running.

        >>> solution.status
        'complete'
        """
        return self._record.status

    @property
    def norm(self) -> str:
        """The name of the norm in which the equation was tested.

        >>> solution.norm
        'H1'
        """
        return self._record.report.norm

    @property
    def growth_rate(self) -> float | None:
        """The scheme's: μ with ‖u(t)‖ ≤ exp(μt) ‖u(0)‖ for the Galerkin equations of the run.

        It is in the run's norm, and None unless u_t = L u. The true solution can exceed it.

        >>> solution.growth_rate <= 0
        True
        """
        return self._record.report.growth_rate

    @property
    def equation_growth_rate(self) -> float | None:
        """μ with ‖u(t)‖ ≤ exp(μt) ‖u(0)‖ for every true solution, in the run's norm.

        With a source, that holds of the difference of two solutions. None if no rate is proved.

        >>> abs(solution.equation_growth_rate) < 1e-9
        True
        """
        return self._timeline.equation_rate

    @property
    def error_bound(self) -> float | None:
        """A proved bound on the error at every saved time, in the max norm, relative to max|u|.

        It is computed when it is first asked for. If it is None, the summary then says why.

        >>> solution.error_bound < 1e-7
        True
        """
        return self._timeline.error_bound()

    @property
    def error_estimate(self) -> float:
        """The largest error at a saved time, in the max norm, relative to max|u|.

        >>> solution.error_estimate < 1e-8
        True
        """
        return float(self._record.report.error_estimate)

    @property
    def resolved(self) -> bool:
        """Whether the tolerance was met.

        >>> solution.resolved
        True
        """
        return bool(self._record.report.resolved)

    @property
    def checks(self) -> dict[str, Verdict]:
        """For each quantity that was checked, a verdict with `passed`, `claim` and `detail`.

        >>> solution.checks["mass"].passed
        True
        """
        verdicts: dict[str, Verdict] = {}
        for quantity, claim, passed, detail in self._record.verdicts:
            if (other := verdicts.get(quantity)) is not None:
                passed = passed and other.passed
                claim, detail = f"{other.claim}; {claim}", f"{other.detail}; {detail}"
            verdicts[quantity] = Verdict(bool(passed), claim, detail)
        return verdicts

    @property
    def warnings(self) -> list[str]:
        """Why the result may not be trusted.

        >>> solution.warnings
        []
        """
        return self._record.doubts

    @property
    def eigenvalues(self) -> Array | None:
        """Those that converged, from `eigen` or with `stability`; None for other kinds of run.

        >>> modes = sobspec.eigen(sobspec.Problem("E*u = -u_xx + x^2*u"), count=2)
        >>> print(modes.eigenvalues.round(6))
        [1. 3.]
        """
        eigenvalues = self._record.report.eigenvalues
        return None if eigenvalues is None else _read_only(np.asarray(eigenvalues))

    @property
    def eigenvalue_errors(self) -> Array | None:
        """The estimated absolute error of each eigenvalue; None where there are no estimates.

        >>> modes = sobspec.eigen(sobspec.Problem("E*u = -u_xx + x^2*u"), count=2)
        >>> print(modes.eigenvalue_errors < 1e-8)
        [ True  True]
        """
        errors = self._record.report.eigenvalue_errors
        return None if errors is None else _read_only(np.asarray(errors))

    @property
    def size(self) -> int | tuple[int, ...]:
        """The final size of the basis: one for each coordinate, if there are several.

        >>> sobspec.solve(heat, end=0.1, basis={"size": 64}, snapshots=1).size
        64
        """
        if len(self):
            return self[-1].size
        return 0 if len(self._record.coordinates) == 1 else (0,) * len(self._record.coordinates)

    @property
    def sizes(self) -> Array:
        """The size of the basis at each saved time: a column a coordinate, if there are several.

        >>> solution.sizes.shape
        (3,)
        """
        return self._placement("size").astype(int)

    @property
    def scales(self) -> Array:
        """The scale of the basis, shaped as `sizes`.

        >>> print(solution.scales[-1] > solution.scales[0])  # it has followed the spreading
        True
        """
        return self._placement("scale")

    @property
    def centers(self) -> Array:
        """The centre of the basis, shaped as `sizes`.

        >>> print(abs(solution.centers).max() < 0.5)
        True
        """
        return self._placement("center")

    def plot(self, kind: str | None = None) -> "Figure":
        """A Matplotlib figure. It shows in a notebook; in a script, call its `savefig`.

        Parameters
        ----------
        kind
            By default, an overview. Otherwise one of "snapshots", "spacetime", "norms",
            "error", "marginals", "eigenfunctions", "eigenvalues", "branch", "spectrum" and
            "basis". If the run has no such plot, the error lists those that it has.

        Examples
        --------
        >>> solution.plot("snapshots").savefig("snapshots.png")
        """
        from sobspec._plots.figures import figure

        if kind == "error":
            self._timeline.error_bound()
        return figure(self._record, kind)

    def to_xarray(self) -> "xarray.Dataset":
        """The unknowns on the output grid, with the norms and integrals, at each saved time.

        The result is an `xarray.Dataset`, which needs the extra `sobspec[xarray]`.

        >>> solution.to_xarray().u.dims
        ('t', 'x')
        """
        from sobspec._files.dataset import dataset

        return cast("xarray.Dataset", dataset(self._record))

    def __repr__(self) -> str:
        return summary.summary(self._record)

    def __reduce__(self) -> tuple[Any, ...]:
        from sobspec._files import journal

        return _unpickled, (journal.dumps(self._record),)

    def _placement(self, name: str) -> Array:
        columns = self._record.placements[..., PLACEMENT.index(name)]
        return np.array(columns[:, 0] if columns.shape[1] == 1 else columns)

    def _evaluate(
        self, which: int | None, /, *given: ArrayLike, t: ArrayLike | None = None, **time: ArrayLike
    ) -> Any:
        record, name = self._record, self._record.naming.time
        points = as_points(given, record.naming)
        if time:
            if list(time) != [name] or t is not None:
                raise TypeError(f"a solution takes one keyword, {name}. Points go by position")
            t = time[name]
        if not len(record):
            raise InputError("the run found no solution to evaluate.", " ".join(self.warnings))
        if t is None:
            if record.report.status == "running":
                message = (
                    f"the run is unfinished: these are its values at {name} = {record.t[-1]:g}."
                )
                warnings.warn(message, AccuracyWarning, 3 if which is None else 2)
            snapshot = self._timeline.snapshot(0 if record.task == "eigen" else len(record) - 1)
            return values(snapshot, points, which)
        times = real_array(t, name)
        if not times.ndim:
            return values(self._timeline.at(float(times)), points, which)
        times, *points = broadcast([times, *points])
        if not times.size:
            return values(record.snapshot(0), points, which)
        order = np.argsort(times, axis=None)
        distinct, starts = np.unique(times.flat[order], return_index=True)
        parts = [
            values(self._timeline.at(float(when)), [x.flat[chosen] for x in points], which)
            for when, chosen in zip(distinct, np.split(order, starts[1:]), strict=True)
        ]
        result = np.concatenate(parts, axis=-1)[..., np.argsort(order)]
        return result.reshape(*result.shape[:-1], *times.shape)


def _read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


def _unpickled(data: bytes) -> Solution:
    from sobspec._files import journal

    return Solution(journal.loads(data))
