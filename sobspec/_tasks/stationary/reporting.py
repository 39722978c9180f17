"""Handing stationary states, and failures to find them, to the caller."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from sobspec._errors import InputError
from sobspec._galerkin.solvers import SolveError
from sobspec._monitor.excess import meter_of
from sobspec._tasks import integrals
from sobspec._tasks.result import Checkpoint, Recorder, Report
from sobspec._tasks.stationary.candidate import Candidate
from sobspec._tasks.stationary.search.loop import Search


@contextmanager
def explained() -> Iterator[None]:
    """Turn a failure of linear algebra into advice. Overflow shows in the estimates."""
    try:
        with np.errstate(all="ignore"):
            yield
    except SolveError as error:
        raise InputError(
            f"no solution was found: {error}.",
            "Check that the equation confines and damps its solutions, or pin a basis.",
            "equation",
        ) from None


def recorded(
    search: Search, found: Candidate, record: Recorder, real: bool, warnings: list[str]
) -> Report:
    """Record each state as a snapshot, and give the report."""
    errors = [estimate.total for estimate in found.estimates[: len(found)]]
    report = Report(
        status="complete",
        resolved=not warnings,
        binding=True,
        tolerance=search.tolerance,
        error_estimate=max(errors, default=min([1.0, *(e.total for e in found.estimates[:1])])),
        norm=search.norm.name,
        norm_reason="as asked" if search.settings.norm else "no decay in time is at stake",
        certify=lambda: None,
        warnings=warnings,
    )
    meter = meter_of(search.model, search.settings, found.space, search.norm, real, (0.0,))
    states = found.states.real if real and all(f.real for f in found.space) else found.states
    for number, (state, error) in enumerate(zip(states, errors, strict=True)):
        if search.settings.integrals:
            integrals.warn_of(meter, state, max(search.tolerance, error), report.warnings)
        record(Checkpoint(number, meter.snapshot(float(number), state, error), {}, {}, {}, report))
    return report
