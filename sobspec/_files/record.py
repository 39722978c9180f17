"""All that is kept of a run, wherever it is kept."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sobspec import __version__
from sobspec._arrays import Array
from sobspec._config import Job
from sobspec._equations.settings import MARKS, Grid
from sobspec._expressions.naming import Naming
from sobspec._monitor.snapshot import Snapshot, Verdict
from sobspec._tasks.result import Bound, Checkpoint, Report

PLACEMENT = ("size", "scale", "center", "carrier", "chirp")  # a Frame, after its family
_NORM = re.compile(r"norm(?:_(L2|H\d+))?")


class Header(NamedTuple):
    """What is known of a run before it starts."""

    task: str
    coordinates: tuple[str, ...]
    unknowns: tuple[str, ...]
    grid: tuple[Grid, ...]
    times: tuple[float, ...]  # as planned
    config: Mapping[str, Any]
    needs_code: bool
    release: str = __version__  # of the solver whose state the checkpoints hold

    @classmethod
    def of(cls, job: Job) -> "Header":
        problem, settings = job.problem, job.settings
        names = problem.coordinates, problem.unknowns
        return cls(settings.task, *names, settings.grid, settings.times, job.config, job.needs_code)

    @property
    def naming(self) -> Naming:
        return Naming(self.coordinates, self.config.get("time", {}).get("variable", "t"))


class Record(ABC):
    """The snapshots of a run, each fetched when it is asked for, and the run's report."""

    task: str
    coordinates: tuple[str, ...]
    unknowns: tuple[str, ...]
    naming: Naming
    header: Header
    report: Report  # in the solver's names, which `naming.shown` turns into the user's
    last: Checkpoint | None  # the one written last, from which the run would go on
    live = False  # whether a process was still at work on it when it was read

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def checkpoint(self, number: int) -> Checkpoint:
        """A snapshot with the steps that led to it. Only `last` is sure to have its state."""

    def snapshot(self, number: int) -> Snapshot:
        return self.checkpoint(number).snapshot

    def snapshots(self) -> Iterator[Snapshot]:
        return map(self.snapshot, range(len(self)))

    def describe(self, header: Header) -> None:
        self.header = header
        self.task, self.coordinates, self.unknowns = header[:3]
        self.naming = header.naming

    def note_bound(self, bound: Bound) -> None:
        """Add a bound that was asked for after the run. A file is left as it is."""
        self.report = replace(self.report, bound=bound)

    @property
    def status(self) -> str:
        cut_short = self.report.status == "running" and not self.live
        return "interrupted" if cut_short else self.report.status

    @property
    def doubts(self) -> list[str]:
        """The reasons not to trust the result, failed checks aside."""
        report = self.report
        if report.warnings:
            return [self.naming.shown(warning) for warning in report.warnings]
        if report.status == "failed":
            return ["the run failed before its end."]
        return [] if report.resolved else [f"the tolerance {report.tolerance:g} was not met."]

    @property
    def verdicts(self) -> list[Verdict]:
        """Those of the report, in the user's names."""
        return [v._replace(detail=self.naming.shown(v.detail)) for v in self.report.verdicts]

    @property
    def is_ground_state(self) -> bool:
        return self.task == "eigen" and "mass" in self.header.config["eigen"]

    @property
    def varied(self) -> list[str]:
        """The parameters among the measures: the free ones, and last the one that is followed."""
        if self.task not in ("steady", "follow"):
            return []
        section = self.header.config["steady"]
        followed = [section["follow"]["parameter"]] if "follow" in section else []
        return [*section.get("free", ()), *followed]

    @property
    def annotations(self) -> list[str]:
        """The measures that are neither norms nor integrals."""
        section = self.header.config["steady"] if self.task in ("steady", "follow") else {}
        return self.varied + [*MARKS] * bool(section.keys() & {"stability", "follow"})

    @property
    def spectrum_dimensions(self) -> tuple[str, ...]:
        """Those of the eigenvalues, or none if each snapshot has its own eigenvalue."""
        values = self.report.eigenvalues
        if values is None or (self.task == "eigen" and len(values) <= len(self)):
            return ()
        return {"eigen": ("unknown",), "follow": ("branch", "mode")}.get(self.task, ("mode",))

    @cached_property
    def t(self) -> Array:
        return np.fromiter((snapshot.t for snapshot in self.snapshots()), float, len(self))

    @cached_property
    def placements(self) -> Array:
        """Of shape (snapshots, coordinates, PLACEMENT)."""
        result = np.empty((len(self), len(self.coordinates), len(PLACEMENT)))
        for row, snapshot in zip(result, self.snapshots(), strict=True):
            row[:] = [frame[1:] for frame in snapshot.space]
        return result

    @cached_property
    def measures(self) -> dict[str, Array]:
        """Each measure at every snapshot."""
        return _columns(snapshot.measures for snapshot in self.snapshots())

    def history(self) -> dict[str, Array]:
        """The time "t" and the measures at every step, or else at every snapshot."""
        parts = [part for k in range(len(self)) if (part := self.checkpoint(k).history)]
        if not parts or any("norm" not in part or "t" not in part for part in parts):
            return {"t": self.t, **self.measures}
        names = [name for name in parts[0] if all(name in part for part in parts)]
        return {name: np.concatenate([part[name] for part in parts]) for name in names}


class Memory(Record):
    """A run that writes no file. It is its own recorder."""

    def __init__(self, job: Job) -> None:
        self.job, self.last = job, None
        self.task = job.settings.task
        self.coordinates, self.unknowns = job.problem.coordinates, job.problem.unknowns
        self.naming = job.problem.scope.naming
        self._checkpoints: list[Checkpoint] = []

    def __call__(self, checkpoint: Checkpoint, /) -> None:
        self._checkpoints[checkpoint.number : checkpoint.number + 1] = (checkpoint,)
        self.last = checkpoint

    def finish(self, report: Report) -> Record:
        self.report = report
        if self.last is not None:
            del self._checkpoints[self.last.number + 1 :]
        return self

    def __len__(self) -> int:
        return len(self._checkpoints)

    def checkpoint(self, number: int) -> Checkpoint:
        return self._checkpoints[number]

    @cached_property
    def header(self) -> Header:  # type: ignore[override]
        return Header.of(self.job)


def _columns(rows: Iterable[Mapping[str, complex]]) -> dict[str, Array]:
    columns: dict[str, list[complex]] = {}
    for number, row in enumerate(rows):
        for name in {**columns, **row}:
            if name not in columns:
                columns[name] = [np.nan] * number
            columns[name].append(row.get(name, np.nan))
    return {name: np.array(column) for name, column in columns.items()}


def norms(measures: Mapping[str, Any], own: str = "norm") -> dict[str, Any]:
    """The norms among the measures, as users name them. `own` is the name of the run's norm."""
    found = {match[1] or "norm": measures[match[0]] for match in filter(None, map(_norm, measures))}
    if "norm" in found:
        found.setdefault(own, found["norm"])
    return found


def integrals(measures: Mapping[str, Any]) -> dict[str, Any]:
    """The other measures."""
    return {name: value for name, value in measures.items() if not _norm(name)}


def _norm(name: str) -> re.Match[str] | None:
    return _NORM.fullmatch(name)
