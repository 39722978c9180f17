"""A branch of steady states, each saved as it is found, with its stability."""

from dataclasses import replace
from itertools import chain

import numpy as np

from sobspec._arrays import Array
from sobspec._tasks.nonlinear import reporting
from sobspec._tasks.nonlinear.branch.arclength import Continuation, End, Station
from sobspec._tasks.nonlinear.jacobian import Anchor
from sobspec._tasks.nonlinear.refinement import Result, Solver
from sobspec._tasks.nonlinear.spectra.stability import Judge, Spectrum, analysed
from sobspec._tasks.result import Recorder, Report


def followed(
    solver: Solver,
    first: Result,
    anchor: Anchor,
    doubts: list[str],
    notes: list[str],
    record: Recorder,
) -> Report:
    """The branch through the first state, unless there are `doubts` of that."""
    equations, start = solver.equations, Station(first, anchor)
    if doubts:
        report = reporting.report(equations, [first], doubts, notes)
        reporting.save(equations, first, 0, record, report, {"stable": 0.0, "fold": 0.0})
        return report
    continuation, judge = Continuation(solver, start), Judge(solver)
    results: list[Result] = []
    spectra: list[Spectrum] = []
    lacking: list[str] = []  # the first doubts of a spectrum, which stand for all
    for number, station in enumerate(chain([start], continuation)):
        results.append(station.result)
        where = f"at {equations.names[-1]} = {station.result.point.values[-1]:.6g}, "
        solver.spaces.announce(f"the branch {where[:-2]}")
        doubts += [where + doubt for doubt in reporting.doubts(solver, station.result)]
        point, spectrum = station.result.point, None
        if wanted := equations.settings.stability:
            spectra.append(spectrum := analysed(solver, point, station.anchor, wanted))
            lacking = lacking or [where + doubt for doubt in spectrum.doubts]
        stable = judge(point, station.anchor, spectrum)
        marks = {"stable": float(stable), "fold": float(station.is_fold)}
        running = replace(reporting.report(equations, results, doubts, []), status="running")
        reporting.save(equations, station.result, number, record, running, marks)
    notes = notes + (spectra[0].notes if spectra else [])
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
    report = reporting.report(equations, results, doubts + lacking, notes)
    if spectra:
        report.eigenvalues = _table([spectrum.values for spectrum in spectra])
        report.eigenvalue_errors = _table([spectrum.absolute_errors for spectrum in spectra])
        errors = np.concatenate([spectrum.errors for spectrum in spectra])
        report.error_estimate = float(errors.max(initial=report.error_estimate))
    return report


def _table(rows: list[Array]) -> Array:
    """The eigenvalues by point, with nan in place of those that have not converged."""
    table = np.full((len(rows), max(map(len, rows))), np.nan, np.result_type(*rows))
    for line, values in zip(table, rows, strict=True):
        line[: len(values)] = values
    return table
