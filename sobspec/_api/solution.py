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
    """How a check came out. True if it passed."""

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
    """What `solve`, `eigen`, `steady`, `run`, `load` and `resume` return.

    `solution(x, t=...)` evaluates it, `solution["v"]` is one unknown of a system, and
    `solution[k]` is the k-th snapshot or eigenfunction. Printing it gives a summary.
    """

    def __init__(self, record: Record, job: _config.Job | None = None) -> None:
        self._record, self._timeline = record, Timeline(record, job)

    def __call__(self, *points: ArrayLike, t: ArrayLike | None = None, **time: ArrayLike) -> Any:
        """The values at points that broadcast together, one array for each coordinate.

        By default at the last time, or of the first eigenfunction. The unknowns of a system are
        stacked along a first axis.
        """
        return self._evaluate(None, *points, t=t, **time)

    @overload
    def __getitem__(self, key: str) -> Unknown: ...
    @overload
    def __getitem__(self, key: int) -> State: ...
    def __getitem__(self, key: str | int) -> Unknown | State:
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
        """The saved times."""
        return _read_only(self._record.t)

    @cached_property
    def norms(self) -> dict[str, Array]:
        """At each saved time: "L2", "H1", and the run's own, as "norm" and by its name."""
        return {k: _read_only(v) for k, v in norms(self._record.measures, self.norm).items()}

    @cached_property
    def integrals(self) -> dict[str, Array]:
        """At each saved time: "mass", and the integrals that were asked for."""
        found, hidden = integrals(self._record.measures), self._record.annotations
        return {k: _read_only(v) for k, v in found.items() if k not in hidden}

    @property
    def parameters(self) -> dict[str, Any]:
        """The values of those that were free or followed: arrays, along a branch."""
        return {
            name: self._along_branch(self._record.measures[name]) for name in self._record.varied
        }

    @property
    def stable(self) -> Any:
        """Whether no mode of the linearisation grows: an array along a branch, None if unasked."""
        record = self._record
        if "stable" not in record.annotations or "stable" not in record.measures:
            return None
        return self._along_branch(record.measures["stable"] > 0)

    @property
    def folds(self) -> Array | None:
        """The values of the parameter at which a branch turns; None for other kinds of run."""
        record = self._record
        if record.task != "follow":
            return None
        return np.asarray(record.measures[record.varied[-1]][record.measures["fold"] > 0])

    def _along_branch(self, column: Array) -> Any:
        return _read_only(column) if self._record.task == "follow" else column[0].item()

    @property
    def status(self) -> str:
        """One of complete, stopped (by the callback), failed, interrupted and running."""
        return self._record.status

    @property
    def norm(self) -> str:
        """The name of the norm in which the equation was tested."""
        return self._record.report.norm

    @property
    def growth_rate(self) -> float | None:
        """The scheme's: μ with ‖u(t)‖ ≤ exp(μt) ‖u(0)‖ for the Galerkin equations of the run.

        It is in the run's norm, and None unless u_t = L u. The true solution can exceed it.
        """
        return self._record.report.growth_rate

    @property
    def equation_growth_rate(self) -> float | None:
        """μ with ‖u(t)‖ ≤ exp(μt) ‖u(0)‖ for every true solution, in the run's norm.

        With a source, that holds of the difference of two solutions. None if no rate is proved.
        """
        return self._timeline.equation_rate

    @property
    def error_bound(self) -> float | None:
        """A proved bound on the error at every saved time, in the max norm, relative to max|u|.

        It is computed when it is first asked for. If it is None, the summary then says why.
        """
        return self._timeline.error_bound()

    @property
    def error_estimate(self) -> float:
        """The largest error at a saved time, in the max norm, relative to max|u|."""
        return float(self._record.report.error_estimate)

    @property
    def resolved(self) -> bool:
        """Whether the tolerance was met."""
        return bool(self._record.report.resolved)

    @property
    def checks(self) -> dict[str, Verdict]:
        """The verdict on each quantity that was checked."""
        verdicts: dict[str, Verdict] = {}
        for quantity, claim, passed, detail in self._record.verdicts:
            if (other := verdicts.get(quantity)) is not None:
                passed = passed and other.passed
                claim, detail = f"{other.claim}; {claim}", f"{other.detail}; {detail}"
            verdicts[quantity] = Verdict(bool(passed), claim, detail)
        return verdicts

    @property
    def warnings(self) -> list[str]:
        """Why the result may not be trusted."""
        return self._record.doubts

    @property
    def eigenvalues(self) -> Array | None:
        """The converged ones, smallest real part or nearest first; None for other kinds of run."""
        eigenvalues = self._record.report.eigenvalues
        return None if eigenvalues is None else _read_only(np.asarray(eigenvalues))

    @property
    def eigenvalue_errors(self) -> Array | None:
        """The estimated absolute error of each eigenvalue; None where there are no estimates."""
        errors = self._record.report.eigenvalue_errors
        return None if errors is None else _read_only(np.asarray(errors))

    @property
    def size(self) -> int | tuple[int, ...]:
        """The final size of the basis: one for each coordinate, if there are several."""
        if len(self):
            return self[-1].size
        return 0 if len(self._record.coordinates) == 1 else (0,) * len(self._record.coordinates)

    @property
    def sizes(self) -> Array:
        """The size of the basis at each saved time: a column a coordinate, if there are several."""
        return self._placement("size").astype(int)

    @property
    def scales(self) -> Array:
        """The scale of the basis, shaped as `sizes`."""
        return self._placement("scale")

    @property
    def centers(self) -> Array:
        """The centre of the basis, shaped as `sizes`."""
        return self._placement("center")

    def plot(self, kind: str | None = None) -> "Figure":
        """A Matplotlib figure: an overview, or the one of that kind. pyplot is not involved."""
        from sobspec._plots.figures import figure

        if kind == "error":
            self._timeline.error_bound()
        return figure(self._record, kind)

    def to_xarray(self) -> "xarray.Dataset":
        """The unknowns on the output grid, with the norms and integrals, at each saved time."""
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
