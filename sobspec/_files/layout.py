"""The names and attributes that a result has, which its file, its dataset and its CSV share."""

import zlib
from collections.abc import Iterable
from typing import Any

from sobspec import __version__
from sobspec._arrays import Array
from sobspec._errors import InputError
from sobspec._files import entries
from sobspec._files.record import Header, Record

FORMAT = 2  # of files that a reader of format 1 would misread: with a background, or without t
_NUMBERED = {"eigen": "mode", "follow": "branch"}  # the tasks whose snapshots have no times


def leading(header: Header) -> str:
    """The name of the dimension along which the snapshots lie."""
    return _NUMBERED.get(header.task, header.naming.time)


def leading_type(task: str) -> type:
    return int if task in _NUMBERED else float


def leading_values(record: Record) -> Array:
    return record.t.astype(leading_type(record.task))


def history_path(name: str, header: Header) -> str:
    """The dataset that holds one column of a checkpoint's history."""
    return f"history/{header.naming.time if name == 't' else name}"


def check_names(header: Header, measures: Iterable[str]) -> None:
    """Refuse names that would need the same dataset, or that HDF5 cannot hold."""
    taken = {"snapshots", "history"}
    if header.task == "eigen" or "stability" in header.config.get("steady", ()):
        taken |= {"eigenvalues", "eigenvalue_errors", "mode"}
    for key, names in (
        ("time.variable", [] if header.task == "eigen" else [leading(header)]),
        ("coordinates", header.coordinates),
        ("equation", header.unknowns),
        ("integrals", measures),
    ):
        for name in names:
            if name in taken or "/" in name or not name.isprintable() or not name.strip("."):
                cause = f"the output file cannot give the name {name!r} to a dataset of its own."
                raise InputError(cause, "Choose another name.", key)
            taken.add(name)


def checksum(arrays: Iterable[Array]) -> int:
    total = 0
    for array in arrays:
        total = zlib.crc32(array.tobytes(), total)
    return total


def attributes(record: Record, status: str) -> dict[str, Any]:
    """Those that describe the run, whatever holds it."""
    report = record.report
    proved = {
        "growth_rate": None if report.status == "running" else report.growth_rate,
        "equation_growth_rate": report.equation_rate and report.equation_rate.value,
        "error_bound": report.bound and report.bound.largest,
    }
    return {
        "sobspec_version": __version__,
        "config": entries.to_json(record.header.config),
        "status": status,
        "norm_name": report.norm,
        "resolved": int(report.resolved),
        "tolerance": float(report.tolerance),
        "error_estimate": float(report.error_estimate),
        **{name: value for name, value in proved.items() if value is not None},
    }
