"""What a run came to, in words."""

import textwrap
from collections.abc import Iterator

from sobspec._config.tables.embedded import descriptions
from sobspec._files import text
from sobspec._files.record import Record
from sobspec._monitor.snapshot import Snapshot
from sobspec._tasks.result import Report

_LISTED = 12  # eigenvalues


def succeeded(report: Report) -> bool:
    """False where the command line exits with status 3."""
    passed = all(verdict.passed for verdict in report.verdicts)
    return passed and report.status != "failed" and (report.resolved or not report.binding)


def doubts(report: Report) -> list[str]:
    """The reasons not to trust a result, failed checks aside."""
    if report.warnings:
        return list(report.warnings)
    if report.status == "failed":
        return ["the run failed before its end."]
    if not report.resolved:
        return [f"the tolerance {report.tolerance:g} was not met."]
    return []


def row(label: str, line: str) -> str:
    body = text.one_line(line, 4096)
    wrapped = textwrap.wrap(body, 86, break_long_words=False, break_on_hyphens=False)
    return f"{label:<13}" + ("\n" + " " * 13).join(wrapped)


def summary(record: Record) -> str:
    return "\n".join(row(*parts) for parts in _rows(record))


def _rows(record: Record) -> Iterator[tuple[str, str]]:
    report, config = record.report, record.header.config
    equations = config.get("equation") or []
    for equation in equations if isinstance(equations, list | tuple) else [equations]:
        yield "equation", text.one_line(equation)
    if isinstance(script := config.get("problem"), dict):
        yield "problem", text.one_line(script.get("file"))
    yield from (("table", description) for description in descriptions(config))
    yield "status", f"{record.status}: {_extent(record)}"
    if len(record):
        yield from _basis(record, record.snapshot(len(record) - 1))
    yield "norm", report.norm + (f": {report.norm_reason}" if report.norm_reason else "")
    if record.task == "evolve" and report.status != "running":
        rate = report.growth_rate
        bound = "none is certified" if rate is None else f"{rate:.6g}, certified for this norm"
        if rate is not None and len(record) and rate * (record.t[-1] - record.t[0]) > 30:
            bound += ", but too large to say much"
        yield "growth rate", bound
    verdict = "resolved" if report.resolved else "NOT RESOLVED"
    yield "error", f"about {report.error_estimate:.1e}, tolerance {report.tolerance:g}: {verdict}"
    if report.eigenvalues is not None:
        listed = [text.number(value, 10) for value in report.eigenvalues[:_LISTED]]
        yield "eigenvalues", ", ".join(listed + ["..."] * (len(record) > _LISTED)) or "none"
    if report.eigenvalue_errors is not None and len(errors := report.eigenvalue_errors):
        listed = [f"{error:.0e}" for error in errors[:_LISTED]]
        yield "their errors", ", ".join(listed + ["..."] * (len(errors) > _LISTED))
    for check in report.verdicts:
        outcome = "passed" if check.passed else "FAILED"
        yield "check", f"{check.quantity} {check.claim}: {outcome} ({check.detail})"
    yield from (("note", note) for note in report.notes)
    yield from (("warning", doubt) for doubt in doubts(report))


def _extent(record: Record) -> str:
    count, report = len(record), record.report
    if record.task == "eigen":
        return f"{count} eigenfunction{'s' * (count != 1)}"
    if record.task == "steady":
        return "a steady state" if count else "no steady state was found"
    if not count:
        return "no snapshot"
    start, reached, end = record.t[0], record.t[-1], record.header.times[-1]
    span = f"t = {start:.10g} to {reached:.10g}" + (f" of {end:.10g}" if reached != end else "")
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
