"""Configurations that start from an earlier result."""

import warnings
from pathlib import Path

from sobspec import _config
from sobspec._api.timeline import Timeline
from sobspec._config.document import Overrides, Source
from sobspec._config.tables.request import Request
from sobspec._errors import AccuracyWarning, InputError
from sobspec._files import reader
from sobspec._monitor.snapshot import Snapshot


def read_job(source: Source, overrides: Overrides = (), base: Path | None = None) -> _config.Job:
    """The job of a configuration, whose files may be results."""
    return _config.read(source, overrides, base, _snapshot)


def _snapshot(path: Path, request: Request) -> tuple[Snapshot, int]:
    try:
        record = reader.read(path)
        if not len(record) or (request.t is None and record.status not in ("complete", "stopped")):
            raise InputError(
                f"the earlier run did not finish: its status is {record.status}.",
                "Resume it, or choose one of its saved times with `t`.",
            )
        if len(record.coordinates) != len(request.coordinates):
            cause = f"the earlier result is a function of {', '.join(record.coordinates)}."
            raise InputError(cause, "Use one with as many coordinates as this problem.")
        several = len(record.unknowns) > 1
        if (request.shared or several) and request.name not in record.unknowns:
            cause = f"the earlier result has {', '.join(record.unknowns)}, but no {request.name}."
            raise InputError(cause, "Use the same name in both problems.")
        last = 0 if record.task == "eigen" else len(record) - 1
        snapshot = record.snapshot(last) if request.t is None else Timeline(record).at(request.t)
    except InputError as error:
        raise InputError(error.cause, error.remedy, request.key) from None
    if not record.report.resolved:
        message = "did not meet its tolerance, and its error is carried into this run."
        warnings.warn(f"{request.key}: {path} {message}", AccuracyWarning, 2)
    return snapshot, record.unknowns.index(request.name) if several else 0
