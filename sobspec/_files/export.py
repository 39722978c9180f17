"""A run as CSV, with every digit."""

import csv
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TextIO

import numpy as np

from sobspec._arrays import Array
from sobspec._files import grid, text
from sobspec._files.layout import leading, leading_values
from sobspec._files.record import Record
from sobspec._monitor.snapshot import Snapshot

_ROWS = 2**14  # formatted at a time


def values(stream: TextIO, record: Record, only: Snapshot | None = None) -> None:
    """A row for each snapshot and point of the output grid; of `only`, a row for each point."""
    axes = grid.choose(record)
    real = all(snapshot.real for snapshot in record.snapshots())
    points = [x.ravel() for x in np.meshgrid(*axes, indexing="ij")]
    names = [*record.coordinates, *record.unknowns]
    kinds = [True] * len(axes) + [real] * len(record.unknowns)
    timed = only is None and record.task != "steady"
    _heading(stream, [leading(record.header)] * timed + names, [True] * timed + kinds)
    blocks = grid.sample(record.snapshots() if only is None else [only], axes)
    for number, field in enumerate(field for block in blocks for field in block):
        columns = [*points, *(u.ravel().astype(float if real else complex) for u in field)]
        if timed:
            columns.insert(0, np.full(math.prod(map(len, axes)), leading_values(record)[number]))
        _rows(stream, columns)


def measures(stream: TextIO, record: Record) -> None:
    """A row for each snapshot, with its norms and integrals."""
    columns: Mapping[str, Array] = {
        leading(record.header): leading_values(record),
        **record.measures,
    }
    if record.report.eigenvalues is not None and record.spectrum_dimensions:
        table = np.atleast_2d(record.report.eigenvalues).T
        columns = {**columns, **{f"eigenvalue_{k}": values for k, values in enumerate(table)}}
    elif record.report.eigenvalues is not None:
        columns = {**columns, "eigenvalues": record.report.eigenvalues[: len(record)]}
    _heading(stream, columns, [column.dtype.kind != "c" for column in columns.values()])
    _rows(stream, list(columns.values()))


def _heading(stream: TextIO, names: Iterable[str], real: Iterable[bool]) -> None:
    suffixes = {True: [""], False: ["_real", "_imag"]}
    cells = [text.cell(n + s) for n, r in zip(names, real, strict=True) for s in suffixes[r]]
    csv.writer(stream, lineterminator="\n").writerow(cells)


def _rows(stream: TextIO, columns: Sequence[Array]) -> None:
    parts = [p for c in columns for p in ((c.real, c.imag) if c.dtype.kind == "c" else (c,))]
    for start in range(0, len(parts[0]), _ROWS):
        rows = zip(*(part[start : start + _ROWS].tolist() for part in parts), strict=True)
        csv.writer(stream, lineterminator="\n").writerows(rows)
