"""What a run came to, in words."""

import textwrap
from collections.abc import Iterator
from decimal import ROUND_CEILING, Context
from itertools import groupby

import numpy as np

from sobspec._config.tables.embedded import descriptions
from sobspec._files import text
from sobspec._files.record import Record
from sobspec._monitor.snapshot import Snapshot
from sobspec._tasks.result import SAYS_LITTLE, Bound, Report

_LISTED = 12  # eigenvalues


def succeeded(report: Report) -> bool:
    """False where the command line exits with status 3."""
    passed = all(verdict.passed for verdict in report.verdicts)
    return passed and report.status != "failed" and (report.resolved or not report.binding)


def row(label: str, line: str) -> str:
    body = text.one_line(line, 4096)
    wrapped = textwrap.wrap(body, 86, break_long_words=False, break_on_hyphens=False)
    return f"{label:<13}" + ("\n" + " " * 13).join(wrapped)


def summary(record: Record) -> str:
    return "\n".join(row(*parts) for parts in _rows(record))


def _rows(record: Record) -> Iterator[tuple[str, str]]:
    report, config, shown = record.report, record.header.config, record.naming.shown
    equations = config.get("equation") or []
    for equation in equations if isinstance(equations, list | tuple) else [equations]:
        yield "equation", text.one_line(equation)
    if isinstance(script := config.get("problem"), dict):
        yield "problem", text.one_line(script.get("file"))
    yield from (("table", description) for description in descriptions(config))
    yield "status", f"{record.status}: {_extent(record)}"
    if len(record):
        yield from _basis(record, record.snapshot(len(record) - 1))
    if report.method_reason:
        yield "method", f"{report.method.partition(',')[0]}: {shown(report.method_reason)}"
    yield "norm", report.norm + (f": {shown(report.norm_reason)}" if report.norm_reason else "")
    if record.task == "evolve" and report.status != "running":
        yield from _rates(record)
    verdict = "resolved" if report.resolved else "NOT RESOLVED"
    yield "error", f"about {report.error_estimate:.1e}, tolerance {report.tolerance:g}: {verdict}"
    if report.bound:
        yield "error bound", shown(_bound(report.bound))
    yield from _steady_states(record)
    if report.eigenvalues is not None and record.task != "follow":
        listed = [text.number(value, 10) for value in report.eigenvalues[:_LISTED]]
        yield (
            "eigenvalues",
            ", ".join(listed + ["..."] * (len(report.eigenvalues) > _LISTED)) or "none",
        )
    errors = report.eigenvalue_errors
    if errors is not None and len(errors) and record.task != "follow":
        listed = [f"{error:.0e}" for error in errors[:_LISTED]]
        yield "their errors", ", ".join(listed + ["..."] * (len(errors) > _LISTED))
    for check in record.verdicts:
        outcome = "passed" if check.passed else "FAILED"
        yield "check", f"{check.quantity} {check.claim}: {outcome} ({check.detail})"
    yield from (("note", shown(note)) for note in report.notes)
    yield from (("warning", doubt) for doubt in record.doubts)


def _steady_states(record: Record) -> Iterator[tuple[str, str]]:
    """The parameters that were found, the folds of a branch, and what is stable."""
    if not (len(record) and record.annotations) or record.status == "failed":
        return
    measures, names = record.measures, record.varied
    for name in names:
        ends = dict.fromkeys(text.number(value, 10) for value in measures[name][[0, -1]])
        yield "parameter", f"{name} = {' to '.join(ends)}"
    if record.task == "steady":
        if "stable" in record.annotations and "stable" in measures:
            yield "stability", "stable: no mode grows" if measures["stable"][0] else "unstable"
        return
    values, folds = measures[names[-1]], measures["fold"] > 0
    yield from (("fold", f"{names[-1]} = {text.number(value, 10)}") for value in values[folds])
    stretches = groupby(np.flatnonzero(~folds), lambda k: measures["stable"][k])
    words = [
        f"{'stable' if stable else 'unstable'} at {names[-1]} = "
        + " to ".join(dict.fromkeys(text.number(v, 4) for v in values[list(numbers)][[0, -1]]))
        for stable, numbers in stretches
    ]
    yield "stability", "; ".join(words)


def _rates(record: Record) -> Iterator[tuple[str, str]]:
    """The equation's rate, and the scheme's. Only the first is a fact about the true solution."""
    equation, scheme = record.report.equation_rate, record.report.growth_rate
    duration = record.t[-1] - record.t[0] if len(record) else 0.0

    def caveat(rate: float) -> str:
        return ", but too large to say much" if rate * duration > SAYS_LITTLE else ""

    if equation is None or equation.value is None:
        cause = f": {record.naming.shown(equation.reason)}" if equation else ""
        yield "growth rate", f"none is proved for the equation{cause}"
    else:
        subject = "differences of the equation's solutions" if equation.forced else "the equation"
        rate = _rounded_up(equation.value, 6)
        yield "growth rate", f"{rate:.6g}, proved for {subject} in this norm{caveat(rate)}"
    if scheme is not None and record.report.has_telling_scheme_rate(duration):
        yield "scheme rate", f"{scheme:.6g}, certified for this run's Galerkin equations only"
    elif scheme is not None:
        yield "scheme rate", f"{scheme:.6g} in this run's bases, which says nothing of the solution"


def _bound(bound: Bound) -> str:
    if bound.largest is None:
        return f"none is proved, because {bound.reason}"
    return f"{_rounded_up(bound.largest, 2):.1e}, proved in the max norm at every saved time"


def _rounded_up(value: float, digits: int) -> float:
    """So that what is printed is a bound too, but for the last bits."""
    return float(Context(digits, ROUND_CEILING).create_decimal(f"{value:.13g}"))


def _extent(record: Record) -> str:
    count, report = len(record), record.report
    if record.task != "evolve" and report.status == "failed" and count == 1:
        return "the last iterate"
    if record.task == "follow":
        return f"a branch of {count} steady state{'s' * (count != 1)}"
    if record.is_ground_state:
        return "a ground state"
    if record.task == "eigen":
        return f"{count} eigenfunction{'s' * (count != 1)}"
    if record.task == "steady":
        return "a steady state" if count else "no steady state was found"
    if not count:
        return "no snapshot"
    start, reached, end = record.t[0], record.t[-1], record.header.times[-1]
    span = f"{record.naming.time} = {start:.10g} to {reached:.10g}"
    span += f" of {end:.10g}" if reached != end else ""
    steps = f"{report.steps} step{'s' * (report.steps != 1)}"
    method = f" ({report.method})" if report.method else ""
    return f"{span}, {count} snapshot{'s' * (count != 1)}, {steps}{method}"


def _basis(record: Record, snapshot: Snapshot) -> Iterator[tuple[str, str]]:
    for axis, (name, frame) in enumerate(zip(record.coordinates, snapshot.space, strict=True)):
        line = f"{frame.family.name}, size {frame.size}, scale {frame.scale:.4g}"
        line += f", center {round(frame.center / frame.scale, 6) * frame.scale + 0.0:.6g}"
        line += f", carrier {frame.carrier:.4g}" if abs(frame.carrier * frame.scale) > 1e-4 else ""
        placements = record.placements[:, axis]
        if (placements != placements[0]).any():
            least, most = int(placements[:, 0].min()), int(placements[:, 0].max())
            line += f" (at the end{f'; sizes {least} to {most}' * (least != most)})"
        yield "basis", line if len(snapshot.space) == 1 else f"{name}: {line}"
