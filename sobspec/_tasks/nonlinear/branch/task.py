"""A branch of steady states, each saved as it is found, with its stability."""

from dataclasses import replace
from itertools import chain

import numpy as np

from sobspec._arrays import Array
from sobspec._equations.settings import Stability
from sobspec._galerkin.solvers import SolveError
from sobspec._tasks.nonlinear import reporting
from sobspec._tasks.nonlinear.branch.arclength import Continuation, End, Station
from sobspec._tasks.nonlinear.jacobian import Anchor
from sobspec._tasks.nonlinear.refinement import Result, Solver
from sobspec._tasks.nonlinear.spectra.modes import Linearisation, Modes
from sobspec._tasks.nonlinear.spectra.stability import DEFAULT_COUNT, Spectrum, analysed, verdict
from sobspec._tasks.result import Recorder, Report


def followed(
    solver: Solver, first: Result, anchor: Anchor, doubts: list[str], record: Recorder
) -> Report:
    """The branch through the first state, unless there are `doubts` of that."""
    equations, start = solver.equations, Station(first, anchor)
    if doubts:
        report = reporting.report(equations, [first], doubts, [])
        reporting.save(equations, first, 0, record, report, {"stable": 0.0, "fold": 0.0})
        return report
    continuation, judge = Continuation(solver, start), _Judge(solver)
    results: list[Result] = []
    for number, station in enumerate(chain([start], continuation)):
        results.append(station.result)
        where = f"at {equations.names[-1]} = {station.result.point.values[-1]:.6g}, "
        solver.spaces.announce(f"the branch {where[:-2]}")
        doubts += [where + doubt for doubt in reporting.doubts(solver, station.result)]
        marks = {"stable": float(judge(station, where)), "fold": float(station.is_fold)}
        running = replace(reporting.report(equations, results, doubts, []), status="running")
        reporting.save(equations, station.result, number, record, running, marks)
    notes = list(judge.notes)
    if continuation.end is not End.ARRIVED:
        assert equations.settings.follow
        name, reached = equations.names[-1], results[-1].point.values[-1]
        ending = (
            f"the branch does not reach {name} = {equations.settings.follow.to:.10g}. It ends at "
            f"{name} = {reached:.6g}, where it {continuation.end.value}."
        )
        # A fold short of the end is an answer, whatever happens on the way back.
        is_answer = continuation.is_returning or continuation.end is End.CLOSED
        (notes if is_answer else doubts).append(ending)
    report = reporting.report(equations, results, doubts + judge.doubts[:1], notes)
    if judge.spectra:
        report.eigenvalues = _table([spectrum.values for spectrum in judge.spectra])
        report.eigenvalue_errors = _table([spectrum.absolute_errors for spectrum in judge.spectra])
        errors = np.concatenate([spectrum.errors for spectrum in judge.spectra])
        report.error_estimate = float(errors.max(initial=report.error_estimate))
    return report


class _Judge:
    """Says whether each point is stable: by its own space, or by its spectrum if that is wanted."""

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self._modes: Modes | None = None
        self.spectra: list[Spectrum] = []
        self.doubts: list[str] = []
        self.notes: dict[str, None] = {}

    def __call__(self, station: Station, where: str) -> bool:
        solver, point = self._solver, station.result.point
        if wanted := solver.equations.settings.stability:
            spectrum = analysed(solver, point, station.anchor, wanted)
            self.spectra.append(spectrum)
            self.doubts += [where + doubt for doubt in spectrum.doubts]
            self.notes |= dict.fromkeys(spectrum.notes[: not self.notes])
            if not spectrum.is_stable or wanted.near is None:
                return spectrum.is_stable
        linearisation = Linearisation(solver.spaces.discrete(point.space), solver.symmetries, point)
        try:
            self._modes = linearisation.modes(DEFAULT_COUNT // 2, None, self._modes)
        except SolveError:
            self.doubts.append(where + "the stability could not be computed.")
            return False
        if (stable := verdict(self._modes, solver.equations.tolerance)) is None:
            return analysed(solver, point, station.anchor, Stability(2, None)).is_stable
        return stable


def _table(rows: list[Array]) -> Array:
    """The eigenvalues by point, with nan in place of those that have not converged."""
    table = np.full((len(rows), max(map(len, rows))), np.nan, np.result_type(*rows))
    for line, values in zip(table, rows, strict=True):
        line[: len(values)] = values
    return table
